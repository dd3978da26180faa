"""Any library's array, or a nested list, as a NumPy array that is masked where it was."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from edfcore.base.errors import EdfError, InputError
from edfcore.inputs.adapters.conventions import Conventions
from edfcore.inputs.columns import without_unwritten
from edfcore.inputs.units import Unit

_ROWS = {list, tuple}


def library_of(data: object) -> str:
    """The package that defines the type of `data`. None of them need be imported to ask."""
    return type(data).__module__.partition(".")[0]


@contextmanager
def converting(data: object) -> Iterator[None]:
    """Other libraries raise all manner of errors for what they can't convert."""
    try:
        yield
    except (EdfError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"The {type(data).__name__} can't be read as rows and columns "
            f"({str(error).rstrip('.')}). Pass one value for each row and column."
        ) from error


def filled(array: np.ndarray) -> np.ndarray:
    """A plain array, with NaN or NaT for whatever is marked as missing."""
    values, kind = np.asarray(np.ma.getdata(array)), array.dtype.kind
    if array.dtype.names is None and np.ma.is_masked(array):
        blank = np.array("NaT", array.dtype) if kind in "mM" else np.nan
        values = values if kind in "biufmM" else values.astype(object)
        values = np.where(np.ma.getmaskarray(array), blank, values)
    return without_unwritten(values)


def to_masked(data: Any) -> np.ndarray:
    """The exact values, without any unit. The array is masked if the container can mark holes."""
    if type(data) is np.ndarray:
        return data
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(
            "The data must be an array or a frame, not text or a path. Read the file first, or "
            "use the command `edfcore test`."
        )
    with converting(data):
        return _from_items(data) if isinstance(data, list | tuple) else _from_container(data)


def unit_of(array: Any) -> Unit:
    """The unit of a quantity of astropy or pint, or of a ``units`` attribute."""
    library = library_of(array)
    if library == "xarray":
        # A variable that is still in its file is no quantity, and need not be read to tell.
        inner = Unit() if "source" in array.encoding else unit_of(array.data)
        return inner if inner.text else Unit.of(array.attrs.get("units"))
    if library == "pint":
        return Unit.of(str(array.units), lambda x, to: type(array)(x, array.units).to(to).magnitude)
    if library == "astropy" and getattr(array, "unit", None) is not None:
        convert = partial(_by_astropy, array.unit) if hasattr(array, "to_value") else None
        return Unit.of(str(array.unit), convert)
    if isinstance(array, np.ma.MaskedArray):
        return unit_of(array.data) if library == "numpy" else Unit()
    attributes = getattr(array, "attrs", None)
    if isinstance(attributes, Mapping):
        return Unit.of(attributes.get("units"))
    return Unit.of(getattr(array, "units", ""))


def _by_astropy(unit: Any, values: np.ndarray, to: str) -> np.ndarray:
    return unit.to({"degrees": "deg", "radians": "rad"}.get(to, to), values)


def _from_container(data: Any) -> np.ndarray:
    library = library_of(data)
    if library == "dask":
        return to_masked(data.compute())
    if library == "pint":
        return to_masked(data.magnitude)
    if library == "netCDF4":  # it applies the attributes itself, unless that is switched off
        return to_masked(data[...]) if data.scale else _decoded(data[...], data.__dict__, data)
    if library == "scipy" and hasattr(data, "typecode"):  # a variable of scipy.io.netcdf_file
        return _decoded(data.data, vars(data), data)
    if library in ("h5py", "h5netcdf", "xarray"):
        return _decoded(data.data if library == "xarray" else data[...], data.attrs, data)
    if hasattr(data, "as_void"):  # a row of an astropy table
        return to_masked(data.table[data.index : data.index + 1].as_array()).reshape(())
    if hasattr(data, "toarray"):
        return data.toarray()
    mask = getattr(data, "mask", None)
    if isinstance(mask, np.ndarray | np.generic):
        bare = np.ma.getdata(data) if np.ma.isMaskedArray(data) else getattr(data, "unmasked", data)
        return np.ma.array(np.asarray(bare), mask=np.asarray(mask))
    return np.asarray(data)


def _decoded(values: Any, attributes: Mapping[Any, Any], variable: object) -> np.ndarray:
    stored = to_masked(values)
    in_file = {"dtype": stored.dtype} if library_of(variable) in ("netCDF4", "h5netcdf") else {}
    name = getattr(variable, "name", None) or "data"
    conventions = Conventions(name, dict(attributes), getattr(variable, "encoding", in_file))
    return conventions.decoded(stored)


def _from_items(items: Sequence[Any]) -> np.ndarray:
    """NumPy would drop the masks and the units of the items."""
    types = set(map(type, items))
    if types <= _ROWS:
        types = set(map(type, chain.from_iterable(items)))
    try:
        if all(map(_is_plain, types)):
            array = np.asarray(items)
            return np.asarray(items, dtype=object) if array.dtype.kind in "US" else array
        return _stacked([_item(item) for item in items])
    except InputError:
        raise
    except ValueError:
        raise InputError("The rows differ in length. Give every row the same columns.") from None


def _is_plain(kind: type) -> bool:
    if kind is np.ndarray or issubclass(kind, np.generic):
        return True
    return kind not in _ROWS and not hasattr(kind, "__array__") and not hasattr(kind, "magnitude")


def _item(item: Any) -> np.ndarray:
    if library_of(item) == "pint" or (library_of(item) == "astropy" and hasattr(item, "to_value")):
        raise InputError(
            "The data is a list of quantities, whose units may differ. Join them in one quantity, "
            "or pass a dict with one for each column."
        )
    if isinstance(item, pd.Series):
        return item.to_numpy()
    return np.array(item, dtype=object) if isinstance(item, str | bytes) else to_masked(item)


def _stacked(parts: list[np.ndarray]) -> np.ndarray:
    # The constant `masked` is a float, and must not turn the integers beside it into floats.
    known = [part for part in parts if part.dtype.names or not np.ma.getmaskarray(part).all()]
    dtype = np.result_type(*{part.dtype for part in known or parts})
    values = np.stack([np.ma.getdata(part).astype(dtype) for part in parts])
    return np.ma.array(values, mask=np.stack([np.ma.getmaskarray(part) for part in parts]))
