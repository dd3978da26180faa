"""The adapters of frames and plain arrays. A library's frame goes through pandas."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, counted
from edfcore.base.notes import note_of
from edfcore.inputs.adapters.arrays import converting, filled, library_of, to_masked, unit_of
from edfcore.inputs.columns import of_numbers, of_series
from edfcore.inputs.data_table import Column, DataTable
from edfcore.inputs.units import Unit


def from_plain(data: Any) -> DataTable:
    """The table of anything that has no dimensions of its own."""
    frame = as_frame(data)
    if frame is None:
        array = to_masked(data)
        if array.dtype.names is None:
            return _from_array(array, unit_of(data))
        frame = _from_columns({name: array[name] for name in array.dtype.names})
    units = _units(data)
    columns = [attrs.evolve(to_column(k, values), unit=units(k)) for k, values in frame.items()]
    index = {
        name: partial(_level, frame.index, name) for name in frame.index.names if name is not None
    }
    return DataTable(columns, frame.index, index)


def _level(index: pd.Index, name: Hashable) -> Column:
    return to_column(name, index.get_level_values(name))


def to_column(label: Hashable, values: Any) -> Column:
    """Any library's column, with its holes, its order and its exact integers."""
    with converting(values):
        return of_series(label, _series(values))


def _from_array(array: np.ndarray, unit: Unit) -> DataTable:
    if array.ndim not in (1, 2):
        raise InputError(
            f"The data has {counted(array.ndim, 'dimension')}, but a sample has rows and "
            "columns. For a batch, pass an xarray DataArray with sample_dim and feature_dim."
        )
    array, block = array[:, None] if array.ndim == 1 else array, None
    if array.dtype.kind == "f" or (array.dtype.kind in "iu" and not np.ma.is_masked(array)):
        block = filled(array)
        columns = [of_numbers(j, values) for j, values in enumerate(block.T)]
    else:
        columns = [to_column(j, values) for j, values in enumerate(array.T)]
    columns = [attrs.evolve(column, unit=unit) for column in columns] if unit.text else columns
    return DataTable(columns, range(len(array)), has_names=False, block=block)


def _units(data: Any) -> Callable[[Hashable], Unit]:
    """Each column's unit, by its label."""
    if isinstance(data, pd.DataFrame | pd.Series):
        given = data.attrs.get("units")
        if not isinstance(given, Mapping):
            return lambda label: Unit.of(given)
        return lambda label: Unit.of(given.get(label, given.get(str(label))))
    has_columns = hasattr(data, "colnames") or isinstance(data, Mapping)
    return lambda label: unit_of(data[label] if has_columns else data)


def _from_dask(data: Any) -> pd.DataFrame | None:
    return as_frame(data.compute()) if hasattr(data, "divisions") else None


def _from_polars(data: Any) -> pd.DataFrame:
    data = data.collect() if hasattr(data, "collect") else data
    data = data.to_frame() if hasattr(data, "to_frame") else data
    return pd.DataFrame({column.name: _series(column) for column in data.get_columns()})


def _from_arrow(data: Any) -> pd.DataFrame:
    return _arrow_in_pandas(data) if hasattr(data, "column_names") else _series(data).to_frame()


def _from_pandas(data: Any) -> pd.DataFrame | None:
    data = pd.Series(data) if isinstance(data, pd.api.extensions.ExtensionArray) else data
    return data.to_frame() if isinstance(data, pd.Series) else None


#: By library. Each gives None for an object that is no frame, which is then read as an array.
_FRAMES: dict[str, Callable[[Any], pd.DataFrame | None]] = {
    "dask": _from_dask,
    "polars": _from_polars,
    "pyarrow": _from_arrow,
}


def as_frame(data: Any) -> pd.DataFrame | None:
    """`data` as a pandas frame, if it is a table with named columns or a typed column."""
    if isinstance(data, pd.DataFrame):
        return data
    with converting(data):
        if hasattr(data, "colnames") and hasattr(data, "to_pandas"):  # astropy's tables
            return data.to_pandas(index=False)
        if isinstance(data, Mapping):
            return _from_columns(data)
        return _FRAMES.get(library_of(data), _from_pandas)(data)


def _from_columns(columns: Mapping[Hashable, Any]) -> pd.DataFrame:
    def entry(name: Hashable, values: Any) -> object:
        is_column = pd.api.types.is_list_like(values) or getattr(values, "shape", ())
        if isinstance(values, pd.Series | dict) or not is_column:
            return values  # pandas aligns these, or repeats them
        try:
            with converting(values):
                return _series(values).array
        except InputError as error:
            raise InputError(f"Column {name!r} can't be used. " + note_of(error)) from error

    entries = {name: entry(name, values) for name, values in columns.items()}
    try:
        return pd.DataFrame(entries)
    except ValueError as error:
        raise InputError(f"The data is not a table of equal columns: {error}.") from None


def _series(values: Any) -> pd.Series:
    library = library_of(values)
    if library == "polars":
        return _polars_in_pandas(values)
    if library == "pyarrow":
        return _arrow_in_pandas(values)
    if library == "xarray" and not isinstance(values.dtype, np.dtype):
        values = values.data
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        series = pd.Series(values, copy=False)
        is_arrow = isinstance(series.dtype, pd.ArrowDtype)
        return _arrow_in_pandas(series.array.__arrow_array__()) if is_arrow else series
    if isinstance(values, list | tuple) and not any(hasattr(item, "unit") for item in values[:1]):
        items = pd.Series([None if item is np.ma.masked else item for item in values], dtype=object)
        whole = pd.api.types.infer_dtype(items.dropna()) == "integer"
        return items if whole and items.hasnans else items.infer_objects()
    return _numpy_in_pandas(to_masked(values))


def _numpy_in_pandas(array: np.ndarray) -> pd.Series:
    if array.ndim != 1:
        raise InputError(f"It is shaped {array.shape}, but a column has one value for each row.")
    array = array.astype(object if array.dtype.kind == "T" else array.dtype.newbyteorder("="))
    if array.dtype.kind in "biu" and np.ma.is_masked(array):
        nullable = pd.arrays.BooleanArray if array.dtype.kind == "b" else pd.arrays.IntegerArray
        return pd.Series(nullable(np.ma.getdata(array), np.ma.getmaskarray(array)))
    return pd.Series(filled(array), copy=False)


def _polars_in_pandas(column: Any) -> pd.Series:
    if column.dtype.is_integer() and (column.null_count() or "128" in str(column.dtype)):
        return pd.Series(column.to_list(), dtype=object)
    if type(column.dtype).__name__ == "Enum":
        levels = column.dtype.categories.to_list()
        return pd.Series(pd.Categorical(column.to_list(), levels, ordered=True))
    values = pd.Series(column.to_list() if column.dtype.is_nested() else column.to_numpy())
    return values.astype("category") if type(column.dtype).__name__ == "Categorical" else values


def _arrow_in_pandas(data: Any) -> Any:
    """A frame for a table, and a series for an array."""
    return data.to_pandas(integer_object_nulls=True, date_as_object=False)
