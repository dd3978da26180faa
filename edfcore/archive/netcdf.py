"""A Dataset as netCDF that any reader understands, and back without loss.

netCDF has no MultiIndex, categories, time zones or widths of text, and few kinds of attribute.
Each variable is written in its nearest netCDF form, and one JSON attribute holds the rest.
"""

import json
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, BinaryIO

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.archive.tagging import dtype_of, tag, tag_dtype, untag, with_dtype
from edfcore.base.errors import InputError

_LAYOUT = "edfcore_layout"
_EPOCH = " since 1970-01-01"
_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")
_HDF5_ATTRIBUTES = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}
_NO_FORM = (TypeError, ValueError, KeyError, OverflowError, NotImplementedError, RecursionError)


def write(dataset: xr.Dataset, file: BinaryIO, marks: Mapping[str, object]) -> None:
    """Write `dataset`. `marks` are attributes of the file, which `read` leaves out."""
    names = _stored_names([*dataset.dims, *dataset.variables])
    stacked = {
        dim: list(index.names)
        for dim, index in dataset.indexes.items()
        if isinstance(index, pd.MultiIndex) and dim in dataset.dims
    }
    layout: dict[str, Any] = {
        "attrs": _tagged(dataset.attrs, "the attributes"),
        "names": {stored: _tagged(name, "the names") for name, stored in names.items()},
        "coords": [names[name] for name in dataset.coords],
        "indexed": [names[name] for name in dataset.xindexes],
        "stacked": [[names[level] for level in levels] for levels in stacked.values()],
        "variables": {},
    }
    with h5netcdf.File(file, "w") as out:
        out.dimensions = {names[dim]: size for dim, size in dataset.sizes.items()}
        for name, variable in dataset.variables.items():
            if name in stacked:  # its levels are variables of their own
                continue
            try:
                values, conventions, record = _encode(variable)
                _check_return(variable, values, record)
            except _NO_FORM as error:
                raise _refusal(f"the values of {name!r}", error) from None
            record["attrs"] = _tagged(variable.attrs, f"the attributes of {name!r}")
            layout["variables"][names[name]] = record
            dtype = h5py.string_dtype() if values.dtype == object else values.dtype
            stored = out.create_variable(names[name], [names[d] for d in variable.dims], dtype)
            if values.size:
                stored[...] = values
            stored.attrs.update(_plain_attrs(variable.attrs) | conventions)
        labels = [names[name] for name in dataset.coords if name not in dataset.dims]
        out.attrs.update(_plain_attrs(dataset.attrs) | dict(marks))
        if listed := " ".join(label for label in labels if " " not in label):
            out.attrs["coordinates"] = listed
        out.attrs[_LAYOUT] = json.dumps(layout)


def read(file: BinaryIO) -> tuple[xr.Dataset, str]:
    """The Dataset that `write` was given, and the file's mark of what it holds."""
    variables = {}
    with h5netcdf.File(file, "r", decode_vlen_strings=True) as source:
        layout, content = json.loads(source.attrs[_LAYOUT]), source.attrs["edfcore_content"]
        names = {stored: untag(name) for stored, name in layout["names"].items()}
        for name, record in layout["variables"].items():
            stored = source.variables[name]
            values = _decode(np.asarray(stored[...]), record)
            dims = [names[dim] for dim in stored.dimensions]
            # Without the fast path, xarray would give objects that are dates a dtype of their own.
            objects = isinstance(values, np.ndarray) and values.dtype == object
            variables[name] = xr.Variable(dims, values, untag(record["attrs"]), fastpath=objects)
    coords = {names[name]: variables.pop(name) for name in layout["coords"] if name in variables}
    dataset = xr.Dataset(
        {names[name]: variable for name, variable in variables.items()},
        coords,
        untag(layout["attrs"]),
    )
    for levels in layout["stacked"]:
        dataset = dataset.set_xindex([names[level] for level in levels])
    indexed = [names[name] for name in layout["indexed"]]
    dataset = dataset.drop_indexes([name for name in dataset.xindexes if name not in indexed])
    for name in indexed:
        if name not in dataset.xindexes:
            dataset = dataset.set_xindex([name])
    return dataset, content


def _encode(variable: xr.Variable) -> tuple[np.ndarray, dict[str, str], dict[str, Any]]:
    """Values that netCDF holds, the attributes that explain them, and what `_decode` needs."""
    record: dict[str, Any] = {"dtype": tag_dtype(variable.dtype)}
    native = isinstance(variable.dtype, np.dtype)
    values = np.asarray(variable.values) if native else np.asarray(variable.data, dtype=object)
    kind = values.dtype.kind
    if kind in "iu" or values.dtype in (np.float32, np.float64):
        return values, {}, record
    if kind == "b":
        return values.astype(np.int8), {"dtype": "bool"}, record
    if kind in "mM":
        units = _UNITS[np.datetime_data(values.dtype)[0]]
        calendar = {"units": units + _EPOCH, "calendar": "proleptic_gregorian"}
        duration = {"units": units, "dtype": str(values.dtype)}
        return values.astype(np.int64), calendar if kind == "M" else duration, record
    items = values.ravel().tolist()
    if items and all(type(item).__module__.startswith("cftime") for item in items):
        import cftime

        record |= {"calendar": items[0].calendar, "has_year_zero": items[0].has_year_zero}
        conventions = {"units": "microseconds" + _EPOCH, "calendar": items[0].calendar}
        return np.asarray(cftime.date2num(values, **conventions), np.int64), conventions, record
    if not all(isinstance(item, str) and not _UNWRITABLE.search(item) for item in items):
        record["values"] = tag(items)
    texts = [_UNWRITABLE.sub("\ufffd", str(item)) for item in items]
    return np.array(texts, dtype=object).reshape(values.shape), {}, record


def _decode(values: np.ndarray, record: dict[str, Any]) -> np.ndarray | pd.Index:
    if "calendar" in record:
        import cftime

        dates = cftime.num2date(
            values,
            "microseconds" + _EPOCH,
            record["calendar"],
            has_year_zero=record["has_year_zero"],
        )
        return np.asarray(dates, dtype=object)
    if "values" in record:
        values = np.fromiter(untag(record["values"]), dtype=object).reshape(values.shape)
    return with_dtype(values, dtype_of(record["dtype"], values.flat))


def _check_return(variable: xr.Variable, values: np.ndarray, record: dict[str, Any]) -> None:
    """Raise now, while the values are still at hand, if `read` would not give them back."""
    fault = f"values of the dtype {_printed(variable.dtype)} can't be read back as they are"
    try:
        back = _decode(values, record)
    except _NO_FORM as error:
        raise TypeError(fault) from error
    if isinstance(back, pd.Index):
        given = pd.Index(variable.data, dtype=variable.dtype)
        # Floats always come back, and Arrow's NaN would equal nothing.
        same = back.dtype.kind == "f" or back.array.equals(given.array)
        if not same or _printed(back.dtype) != _printed(variable.dtype):
            raise TypeError(fault)


def _printed(dtype: object) -> str:
    if isinstance(dtype, pd.CategoricalDtype):
        return f"category of {dtype.categories.dtype}"
    return str(dtype)


def _stored_names(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """A distinct name that netCDF allows for each, which is the same one where possible."""
    stored: dict[Hashable, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: _legal(name) != name):
        legal = _legal(name)
        while legal in stored.values():
            legal += "_"
        stored[name] = legal
    return stored


def _legal(name: Hashable) -> str:
    return re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]|^\W|\s$|^$", "_", str(name))


def _plain_attrs(attributes: Mapping[Any, object]) -> dict[str, object]:
    """The attributes that netCDF holds as they are."""

    def fits(value: object) -> bool:
        if isinstance(value, str):
            return not _UNWRITABLE.search(value)
        if not isinstance(value, int | float | np.number | np.ndarray):
            return False
        return np.ndim(value) < 2 and np.asarray(value).dtype.char in "bBhHiIlLqQfd"

    return {
        key: str(value) if isinstance(value, str) else value
        for key, value in attributes.items()
        if key == _legal(key) and key[0] != "_" and key not in _HDF5_ATTRIBUTES and fits(value)
    }


def _tagged(value: object, where: str) -> object:
    try:
        tagged = tag(value)
        untag(tagged)  # what can't be read must not be written
        return tagged
    except _NO_FORM as error:
        raise _refusal(where, error) from None


def _refusal(where: str, error: Exception) -> InputError:
    return InputError(f"Can't save {where}: {error}. Convert that to text or numbers, or drop it.")
