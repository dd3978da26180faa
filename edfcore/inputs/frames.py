"""Arrays and frames to one labelled float64 sample."""

from collections.abc import Hashable, Iterable
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, counted, listing
from edfcore.inputs.samples import Sample


def as_frame(data: Any) -> pd.DataFrame | None:
    """`data` as a pandas frame, if it is a table with named columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        data = data.to_frame() if hasattr(data, "to_frame") else data
        return pd.DataFrame({column.name: column.to_numpy() for column in data.get_columns()})
    if library == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas()
    structured = isinstance(data, np.ndarray) and data.dtype.names
    if structured or isinstance(data, dict):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The data is not a table of equal columns: {error}.") from None
    return None


def to_sample(data: Any) -> Sample:
    """Read an array or a frame. The input is never changed."""
    frame = as_frame(data)
    if frame is None:
        array = to_array(data)
        if array.ndim not in (1, 2):
            raise InputError(
                f"The data has {counted(array.ndim, 'dimension')}, but a sample has rows and "
                "columns. For a batch, pass an xarray DataArray with sample_dim and feature_dim."
            )
        array = array[:, None] if array.ndim == 1 else array
        if array.dtype.kind in "biuf":
            values = np.ascontiguousarray(array, dtype=np.float64)
            return Sample(values, column_names(range(array.shape[1])), range(len(array)))
        frame = pd.DataFrame(array)
    names = column_names(frame.columns)
    values = np.empty(frame.shape)
    faults = []
    for j, name in enumerate(names):
        try:
            values[:, j] = _numbers(frame.iloc[:, j])
        except TypeError as error:
            faults.append(f"{name!r} ({error})")
    if faults:
        subject = "Column {} is" if len(faults) == 1 else "Columns {} are"
        raise InputError(
            f"{subject.format(listing(faults))} not numeric. Convert to numbers, or pass only the "
            'numeric columns, as frame.select_dtypes("number") does.'
        )
    return Sample(values, names, frame.index)


def to_array(data: Any) -> np.ndarray:
    """An array, with NaN for masked entries."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(
            "The data must be an array or a frame, not text or a path. Read the file first, or "
            "use the command `edfcore test`."
        )
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(
            data.astype(np.float64 if data.dtype.kind in "biuf" else object), np.nan
        )
    if hasattr(data, "toarray"):
        return data.toarray()
    try:
        array = np.asarray(data)
        return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array
    except ValueError:
        raise InputError("The rows differ in length. Give every row the same columns.") from None


def column_names(labels: Iterable[Hashable]) -> tuple[str, ...]:
    """Distinct text names."""
    names = tuple(
        "_".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels
    )
    if not names:
        raise InputError("The data has no columns. Pass one column for each variable.")
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(
            f"More than one column is named {listing(map(repr, repeated))}. Rename them, so that "
            "the result can say which is which."
        )
    return names


def _numbers(column: pd.Series) -> Floats:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _numbers(column.astype(object))
    if dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if dtype.kind in "cmM":
        raise TypeError("complex numbers" if dtype.kind == "c" else "dates or times")
    missing = column.isna().to_numpy()
    items = column.to_numpy(dtype=object)
    for i in np.flatnonzero(~missing).tolist():
        if not isinstance(items[i], Number | np.bool_) or isinstance(items[i], complex):
            i = _first_word(items, missing, i)
            kind = "text" if isinstance(items[i], str) else type(items[i]).__name__
            raise TypeError(f"{kind} {items[i]!r} in row {column.index[i]}")
    return np.where(missing, np.nan, items).astype(np.float64)


def _first_word(items: np.ndarray, missing: np.ndarray, fallback: int) -> int:
    """The entry that turned a column of numbers into text, if there is one."""
    unreadable = pd.to_numeric(pd.Series(items).astype(str), errors="coerce").isna() & ~missing
    return int(np.argmax(unreadable)) if unreadable.any() else fallback
