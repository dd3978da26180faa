"""Any library's table or column in pandas, with its holes, its order and its exact integers."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, counted
from edfcore.inputs.arrays import converting, filled, library_of, to_masked


def as_frame(data: Any) -> pd.DataFrame | None:
    """`data` as a pandas frame, if it is a table with named columns or a typed column."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if type(data) is np.ndarray and data.dtype.names is None:
        return None
    with converting(data):
        return _from_library(data)


def frame_of(data: Any) -> pd.DataFrame:
    """A table, or an array of one or two dimensions whose columns are then numbered."""
    frame = as_frame(data)
    if frame is not None:
        return frame
    if isinstance(data, list | tuple) and not any(map(pd.api.types.is_list_like, data)):
        return as_column(data).to_frame()
    array = to_masked(data)
    if array.dtype.names:
        return _from_columns({name: array[name] for name in array.dtype.names})
    require_table(array)
    return _from_columns(dict(enumerate(array.T if array.ndim == 2 else [array])))


def require_table(array: np.ndarray) -> None:
    """Refuse an array that is neither a column nor rows of columns."""
    if array.ndim not in (1, 2):
        raise InputError(
            f"The data has {counted(array.ndim, 'dimension')}, but a sample has rows and "
            "columns. For a batch, pass an xarray DataArray with sample_dim and feature_dim."
        )


def as_column(values: Any) -> pd.Series:
    """One value for each row, under the name that the container has for them, if any."""
    if isinstance(values, pd.Series):
        return values
    with converting(values):
        name = getattr(values, "name", None) if library_of(values) != "dask" else None
        return _column(values).rename(name if isinstance(name, Hashable) and name != "" else None)


def find_column(frame: pd.DataFrame, values: pd.Series) -> Hashable | None:
    """The column that holds just these values. ``frame["g"]`` is then as good as its name."""
    bare = values.reset_index(drop=True)
    for name, column in sorted(frame.items(), key=lambda item: item[0] != values.name):
        if column.dtype == bare.dtype and column.reset_index(drop=True).equals(bare):
            return name
    return None


def _from_library(data: Any) -> pd.DataFrame | None:
    library = library_of(data)
    if library == "dask" and hasattr(data, "divisions"):
        return as_frame(data.compute())
    if library == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        data = data.to_frame() if hasattr(data, "to_frame") else data
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if library == "pyarrow" and hasattr(data, "column_names"):
        return _from_arrow(data)
    if library == "pyarrow" or isinstance(data, pd.api.extensions.ExtensionArray):
        return _column(data).to_frame()
    if hasattr(data, "colnames") and hasattr(data, "to_pandas"):  # astropy's tables
        return data.to_pandas(index=False)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _from_columns({name: data[name] for name in data.dtype.names})
    return _from_columns(data) if isinstance(data, Mapping) and library != "xarray" else None


def _from_columns(columns: Mapping[Hashable, Any]) -> pd.DataFrame:
    def entry(name: Hashable, values: Any) -> object:
        is_column = pd.api.types.is_list_like(values) or getattr(values, "shape", ())
        if isinstance(values, pd.Series | dict) or not is_column:
            return values  # pandas aligns these, or repeats them
        try:
            return as_column(values).array
        except InputError as error:
            raise InputError(f"Column {name!r} can't be used. {error}") from error

    entries = {name: entry(name, values) for name, values in columns.items()}
    try:
        return pd.DataFrame(entries)
    except ValueError as error:
        raise InputError(f"The data is not a table of equal columns: {error}.") from None


def _column(values: Any) -> pd.Series:
    library = library_of(values)
    if library == "polars":
        return _from_polars(values)
    if library == "pyarrow":
        return _from_arrow(values)
    if library == "xarray" and not isinstance(values.dtype, np.dtype):
        return pd.Series(values.data)
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    if isinstance(values, list | tuple) and not any(hasattr(item, "unit") for item in values[:1]):
        items = pd.Series([None if item is np.ma.masked else item for item in values], dtype=object)
        whole = pd.api.types.infer_dtype(items.dropna()) == "integer"
        return items if whole and items.hasnans else items.infer_objects()
    return _from_numpy(to_masked(values))


def _from_numpy(array: np.ndarray) -> pd.Series:
    if array.ndim != 1:
        raise InputError(f"It is shaped {array.shape}, but a column has one value for each row.")
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if array.dtype.kind in "biu" and np.ma.is_masked(array):
        nullable = pd.arrays.BooleanArray if array.dtype.kind == "b" else pd.arrays.IntegerArray
        return pd.Series(nullable(np.ma.getdata(array), np.ma.getmaskarray(array)))
    return pd.Series(filled(array))


def _from_polars(column: Any) -> pd.Series:
    if column.dtype.is_integer() and (column.null_count() or "128" in str(column.dtype)):
        return pd.Series(column.to_list(), dtype=object)
    if type(column.dtype).__name__ == "Enum":
        levels = column.dtype.categories.to_list()
        return pd.Series(pd.Categorical(column.to_list(), levels, ordered=True))
    return pd.Series(column.to_list() if column.dtype.is_nested() else column.to_numpy())


def _from_arrow(data: Any) -> Any:
    """A frame for a table, and a series for an array."""
    return data.to_pandas(integer_object_nulls=True, date_as_object=False)
