"""One column as floats: its numbers, or the places of its values in their order."""

from numbers import Number

import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats
from edfcore.inputs.arrays import library_of
from edfcore.inputs.conventions import without_unwritten

_TIMES = ("datetime", "datetime64", "date", "time", "timedelta", "timedelta64", "period")
_REAL = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


def has_only_order(column: pd.Series) -> bool:
    """Whether it holds dates, durations, or ordered categories that aren't rising numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.dtype.categories
        if not column.dtype.ordered:
            return has_only_order(pd.Series(levels))
        return not (levels.dtype.kind in "biuf" and levels.is_monotonic_increasing)
    if column.dtype.kind != "O":
        return column.dtype.kind in "mM"
    known = column.dropna()
    return pd.api.types.infer_dtype(known) in _TIMES or (
        len(known) > 0 and library_of(known.iloc[0]) == "cftime"
    )


def places(column: pd.Series) -> Floats:
    """Evenly spaced in (0, 1), in the order of the values. TypeError if they can't be compared."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
        column = column.astype(object)
    codes, levels = pd.factorize(column, sort=True)
    return np.where(codes < 0, np.nan, (codes + 1) / (len(levels) + 1))


def numbers(column: pd.Series) -> Floats:
    """With NaN for what is missing. TypeError says what it holds instead."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return numbers(column.astype(object))
    if dtype.kind in "biuf":
        return without_unwritten(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if dtype.kind in "cmM":
        raise TypeError("complex numbers" if dtype.kind == "c" else "dates or times")
    items = column.to_numpy(dtype=object)
    try:
        missing = column.isna().to_numpy()
        if pd.api.types.infer_dtype(items[~missing]) not in _REAL:
            missing = missing | np.array([item is np.ma.masked for item in items])
            _require_real(column, items, missing)
        return without_unwritten(np.where(missing, np.nan, items).astype(np.float64))
    except (ArithmeticError, ValueError):
        raise TypeError("a value that no float can hold") from None


def _require_real(column: pd.Series, items: np.ndarray, missing: np.ndarray) -> None:
    for i in np.flatnonzero(~missing).tolist():
        unreal = isinstance(items[i], complex | np.complexfloating | np.timedelta64)
        if unreal or not isinstance(items[i], Number | np.bool_):
            i = _first_word(items, missing, i) if isinstance(items[i], str) else i
            kind = "text" if isinstance(items[i], str) else type(items[i]).__name__
            raise TypeError(f"{kind} {items[i]!r} in row {column.index[i]}")


def _first_word(items: np.ndarray, missing: np.ndarray, fallback: int) -> int:
    """The entry that turned a column of numbers into text, if there is one."""
    unreadable = pd.to_numeric(pd.Series(items).map(str), errors="coerce").isna() & ~missing
    return int(np.argmax(unreadable)) if unreadable.any() else fallback
