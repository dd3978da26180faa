"""Deciding what a column holds, from its values alone."""

from collections.abc import Hashable, Iterable
from numbers import Number

import attrs
import numpy as np
import pandas as pd

from edfcore.inputs.data_table import Array, Column, Content
from edfcore.inputs.precision import Precision

#: What netCDF leaves in a float that was never written. No measurement has this value.
UNWRITTEN = np.float64(9.969209968386869e36)
FEW_LEVELS = 10

_CONTENTS: dict[str, Content] = {  # by the types that pandas infers
    **dict.fromkeys(("integer", "floating", "mixed-integer-float", "decimal", "empty"), "numbers"),
    **dict.fromkeys(("datetime", "datetime64", "date", "period"), "dates"),
    **dict.fromkeys(("timedelta", "timedelta64", "time"), "durations"),
    **dict.fromkeys(("string", "bytes"), "text"),
    "boolean": "flags",
}


def without_unwritten(values: np.ndarray) -> np.ndarray:
    """NaN for netCDF's default fill value, which outlives any attribute. It copies only then."""
    if values.dtype.kind != "f":
        return values
    unwritten = values == UNWRITTEN
    return np.where(unwritten, np.nan, values) if unwritten.any() else values


def of_numbers(label: Hashable, values: Array) -> Column:
    """The column of an array of real numbers."""
    return Column(label, values, precision=Precision.of(values.dtype))


def of_series(label: Hashable, values: pd.Series) -> Column:
    """The column of any values. Whatever pandas takes for missing is missing."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = values.dtype.categories
        column = Column(label, values.cat.codes.to_numpy(np.intp), _content(levels), levels)
        return attrs.evolve(column, declared="ordered" if values.dtype.ordered else "category")
    try:
        if values.dtype == object and pd.api.types.infer_dtype(values).startswith("mixed"):
            values = values.mask(np.array([item is np.ma.masked for item in values]))
        if values.dtype.kind == "f" or pd.api.types.infer_dtype(values) == "floating":
            dtype = getattr(values.dtype, "numpy_dtype", values.dtype)
            numbers = values.to_numpy(np.float32 if dtype == np.float32 else float, na_value=np.nan)
            column = of_numbers(label, without_unwritten(numbers))
            return attrs.evolve(column, precision=Precision.of(dtype))
        if values.dtype.kind in "iu" and not values.hasnans:
            return of_numbers(label, np.asarray(values))
        return _of_levels(label, values)
    except (TypeError, ArithmeticError):
        fault = "holds lists or arrays, or values that can't be compared. Give each row one value."
        return Column(label, np.full(len(values), np.nan), fault=f"Column {label!r} {fault}")


def _of_levels(label: Hashable, values: pd.Series) -> Column:
    codes, levels = pd.factorize(values)
    content = _content(levels)
    try:
        ranks, levels = pd.factorize(levels, sort=True)
    except TypeError:  # labels of several types have no order, but must not follow that of the rows
        order = np.argsort(levels.map(repr))
        ranks, levels = np.argsort(order), levels[order]
        content = content if content in ("text", "numbers") else "other"
    return Column(label, np.append(ranks, -1)[codes], content, levels)


def _content(levels: pd.Index) -> Content:
    content = _CONTENTS.get(pd.api.types.infer_dtype(levels))
    if content is None:
        numbers = sum(map(is_real, levels))
        words = sum(isinstance(level, str | bytes) for level in levels)
        if all(type(level).__module__.startswith("cftime") for level in levels):
            return "dates"
        if numbers + words < len(levels) or (words and numbers > max(FEW_LEVELS, 2 * words)):
            return "other"  # so a word among measurements does not make them labels
        content = "text" if words else "numbers"
    if content == "numbers" and levels.dtype == object:
        try:
            np.asarray(levels, float)
        except OverflowError:
            return "other"
    return content


def is_real(value: object) -> bool:
    """Whether it is a number that a float could stand for."""
    unreal = isinstance(value, complex | np.complexfloating | np.timedelta64)
    return isinstance(value, Number | np.bool_) and not unreal


def relabelled(column: Column, labels: Iterable[object]) -> Column:
    """The column with these values for its `coded` levels. Equal ones merge, and None is a gap."""
    new = of_series(column.label, pd.Series([*labels, None], dtype=object))
    precision = column.precision if column.content == new.content else Precision()
    values = new.values[column.coded()[0]]
    return attrs.evolve(
        column, values=values, content=new.content, levels=new.levels, precision=precision
    )


def level_name(level: object) -> str:
    """A level as text, the same whether a whole number is held as a float or not."""
    if isinstance(level, bytes):
        return level.decode(errors="replace")
    whole = isinstance(level, float | np.floating) and float(level).is_integer()
    return f"{level:.0f}" if whole else str(level)


def as_numbers(texts: Iterable[object]) -> np.ndarray:
    """What each level reads as, or NaN."""
    return pd.to_numeric(pd.Series(map(level_name, texts), dtype=object), errors="coerce").values
