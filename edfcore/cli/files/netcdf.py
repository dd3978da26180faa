"""netCDF files."""

import importlib.util
import io
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import attrs
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, choices, listing
from edfcore.cli.files.contents import Body, ReadOptions, stored_body
from edfcore.cli.files.size import BYTES_A_VALUE, check_size
from edfcore.inputs.adapters.conventions import attached
from edfcore.inputs.adapters.labelled import variable_column
from edfcore.inputs.columns import relabelled
from edfcore.inputs.data_table import Column
from edfcore.inputs.units import SECONDS, Unit

# xarray would turn integers with a fill value into floats, and fail on a calendar that it lacks.
_AS_STORED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta"), False
)


def read_netcdf(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read variables along one dimension, or a variable shaped (rows, columns)."""
    with _opened(data, options.max_size) as dataset:
        if "format_version" in dataset.attrs and "hypothesis" in dataset.attrs:
            raise InputError(
                "The file is a saved result or null table, not data. Open it with edfcore.load."
            )
        metadata = {k: why for k, why in attached(dataset).items() if k not in options.variables}
        variables = _choose_variables(dataset.drop_vars(metadata), options.variables)
        dim = _row_dimension(variables[0])
        labels = [coord for coord in dataset.coords.values() if coord.dims == (dim,)]
        _check_arrays([*labels, *variables], options.max_size)
        columns = [column for each in (*labels, *variables) for column in _columns(each, dim)]
        wide = [variable.name for variable in variables if variable.ndim == 2]
        notes += [f"Read {name!r} with a row for each {dim!r}." for name in wide]
        others = set(dataset.data_vars) - {variable.name for variable in variables}
        reason = "not in --variable" if options.variables else "a single value"
        left_out = {str(k): metadata.get(k, reason) for k in dataset.data_vars if k in others}
    return attrs.evolve(stored_body(columns, len(labels)), left_out=left_out)


@contextmanager
def _opened(data: bytes, limit: int) -> Iterator[xr.Dataset]:
    """xarray reads coordinates and text as it opens a file, so their size is checked first."""
    source: Any = io.BytesIO(data)
    if data.startswith(b"CDF\x05"):
        source, engine = _cdf5_store(data, limit), "store"
    elif data.startswith(b"CDF"):
        engine = "scipy"
    else:
        engine = "h5netcdf"
        with h5py.File(io.BytesIO(data)) as file:
            arrays = [item for item in file.values() if isinstance(item, h5py.Dataset)]
            _check_arrays((a for a in arrays if a.is_scale or a.dtype.kind in "OS"), limit)
    with xr.open_dataset(source, engine=engine, **_AS_STORED) as dataset:
        for variable in dataset.variables.values():
            variable.encoding.setdefault("dtype", variable.dtype)  # the mark of a stored variable
        yield dataset


def _cdf5_store(data: bytes, limit: int) -> "xr.backends.NetCDF4DataStore":
    if importlib.util.find_spec("netCDF4") is None:
        raise InputError(
            "Reading the CDF-5 kind of netCDF needs netCDF4. Install it with: pip install "
            '"edfcore[netcdf]"'
        )
    import netCDF4

    file = netCDF4.Dataset("data.nc", memory=data)
    _check_arrays((v for name, v in file.variables.items() if name in file.dimensions), limit)
    return xr.backends.NetCDF4DataStore(file)


def _check_arrays(arrays: Iterable[Any], limit: int) -> None:
    size = sum(prod(a.shape or ()) * max(a.dtype.itemsize, BYTES_A_VALUE) for a in arrays)
    check_size(size, limit, "The variables inflate to")


def _columns(variable: xr.DataArray, dim: Hashable) -> list[Column]:
    if variable.ndim == 1:
        return [_with_dates(variable_column(variable.name, variable, dim), variable)]
    (across,) = set(variable.dims) - {dim}
    codes, names = _columns(variable[across], across)[0].coded()
    parts = (variable.isel({across: j}, drop=True) for j in range(len(codes)))
    pairs = zip(parts, names[codes], strict=True)
    return [attrs.evolve(_columns(part, dim)[0], label=name) for part, name in pairs]


def _with_dates(column: Column, variable: xr.DataArray) -> Column:
    """Times as dates. In a calendar that can't be decoded, their numbers have the same order."""
    if " since " not in column.unit.text or column.content != "numbers":
        return column
    numbers = np.asarray(column.coded()[1].tolist())
    calendar = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            dates = pd.Index(
                xr.decode_cf(xr.Dataset({"t": ("row", numbers, calendar)}))["t"].values
            )
    except (ValueError, ImportError, OverflowError):
        return column
    if numbers.dtype.kind == "f" and dates.dtype.kind == "M" and len(numbers):
        # A float misses most instants, so round to the first unit that is safely coarser.
        since = SECONDS.get(Unit.of(column.unit.text.split()[0]).symbol, 1)
        error = since * column.precision.error(numbers).max()
        dates = dates.round(next((u for u in ("us", "ms", "s") if SECONDS[u] > 8 * error), "min"))
    return attrs.evolve(relabelled(column, dates), unit=Unit())


def _choose_variables(dataset: xr.Dataset, names: tuple[str, ...]) -> list[xr.DataArray]:
    for name in names:
        if name not in dataset.data_vars:
            raise InputError(
                f"There is no variable {name!r}. Pass --variable with {choices(dataset.data_vars)}."
            )
    variables = [dataset[name] for name in names] or [v for v in dataset.values() if v.ndim]
    if not variables:
        raise InputError("The file has no variable with a dimension. Save the data in one.")
    shapes = listing(f"{v.name!r} ({', '.join(map(str, v.dims))})" for v in variables)
    if len(variables) == 1 and variables[0].ndim not in (1, 2):
        raise InputError(
            f"The variable {shapes} is not a table. To test a batch, open it with xarray and "
            "call edfcore.edf_test with sample_dim and feature_dim."
        )
    if (
        any(variable.ndim not in (1, 2) for variable in variables)
        or sum(variable.ndim == 2 for variable in variables) > 1
        or len(set(map(_row_dimension, variables))) > 1
    ):
        raise InputError(
            f"The variables {shapes} don't make one table. Pass --variable for one with two "
            "dimensions, or once for each of several along the same dimension."
        )
    return variables


def _row_dimension(variable: xr.DataArray) -> Hashable:
    """Take the longer dimension, since a sample has more rows than columns."""
    return max(variable.dims, key=lambda dim: variable.sizes[dim])
