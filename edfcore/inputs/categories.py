"""Columns of labels as numbers: each level's code, the commonest first.

Equally common levels are numbered as they first appear. So no code depends on the levels' names,
or on the order that a categorical type gives them.
"""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, warn
from edfcore.inputs.arrays import converting, to_masked
from edfcore.inputs.frames import column_names
from edfcore.inputs.tables import as_column, as_frame, frame_of, require_table

#: The names of each categorical column's levels, by their codes. Under None, of all the columns.
Levels: TypeAlias = dict[str | None, tuple[str, ...]]

_FEW_LEVELS, _MOST_LEVELS = 10, 2000


def coded(column: pd.Series) -> tuple[Floats, tuple[str, ...]]:
    """Each row's code, or NaN for a missing label, and the levels' names."""
    codes, levels = pd.factorize(column)
    ranking = np.argsort(-np.bincount(codes[codes >= 0], minlength=len(levels)), kind="stable")
    renumbered = np.append(np.argsort(ranking), np.nan)  # a missing label has the code -1
    return renumbered[codes], tuple(_name(levels[k]) for k in ranking)


def _name(level: object) -> str:
    if isinstance(level, bytes):
        return level.decode(errors="replace")
    whole = isinstance(level, float | np.floating) and float(level).is_integer()
    return f"{level:.0f}" if whole else str(level)


def too_many_levels(codes: Floats, levels: tuple[str, ...], *, counted: bool = False) -> str:
    """Why a column's levels are too many to test, or nothing. Rows may stand for `counted` ones."""
    rows = np.count_nonzero(~np.isnan(codes))
    if not counted and len(levels) > max(_FEW_LEVELS, rows / 2):
        return (
            f"{len(levels):,} different values in {rows:,} rows, so they are nearly all different"
        )
    if len(levels) > _MOST_LEVELS:
        return f"{len(levels):,} different values, and the limit is {_MOST_LEVELS:,}"
    return ""


def with_codes(data: Any, *, counted: bool) -> tuple[Any, Levels]:
    """The data with codes in place of text, booleans and unordered categories."""
    if isinstance(data, xr.DataArray):
        found = _coded_array(data, "The data", counted)
        return (data, {}) if found is None else (found[0], {None: found[1]})
    levels: Levels = {}
    if isinstance(data, xr.Dataset):
        for key, name in zip(list(data.data_vars), map(str, data.data_vars), strict=True):
            if found := _coded_array(data[key], f"Column {name!r}", counted):
                data, levels[name] = data.assign({key: found[0]}), found[1]
        return data, levels
    frame = as_frame(data)
    if frame is None:
        array = to_masked(data)
        require_table(array)
        if array.dtype.kind in "biuf":
            return array, levels
        frame = frame_of(array)
    frame = frame.copy(deep=False)
    for j, name in enumerate(column_names(frame.columns)):
        with converting(data):
            column = _coded_column(frame.iloc[:, j], f"Column {name!r}", counted)
        if column is not None:
            frame.isetitem(j, column[0])
            levels[name] = column[1]
    return frame, levels


def _coded_array(
    array: xr.DataArray, subject: Hashable, counted: bool
) -> tuple[xr.DataArray, tuple[str, ...]] | None:
    if isinstance(array.dtype, np.dtype) and (array.dtype.kind not in "OUSTb" or array.chunks):
        return None
    column = as_column(array) if array.ndim == 1 else pd.Series(array.values.ravel())
    found = _coded_column(column, subject, counted)
    if found is None:
        return None
    codes, levels = found
    return xr.DataArray(codes.reshape(array.shape), array.coords, array.dims, array.name), levels


def _coded_column(
    column: pd.Series, subject: Hashable, counted: bool
) -> tuple[Floats, tuple[str, ...]] | None:
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if categorical and column.dtype.ordered:
        return None
    if not categorical and pd.api.types.infer_dtype(column) not in ("string", "bytes", "boolean"):
        return None
    codes, levels = coded(column)
    fault = too_many_levels(codes, levels, counted=counted)
    if not fault:
        if not categorical:
            _warn_of_numbers(levels, subject)
        return codes, levels
    if categorical and pd.api.types.infer_dtype(column.dtype.categories) != "string":
        return None  # numbers or dates, which can be tested as such
    raise InputError(
        f"{subject} is text with {fault}. Leave it out if it is an ID, convert it if it holds "
        "numbers or dates, or join its rare levels."
    )


def _warn_of_numbers(levels: tuple[str, ...], subject: Hashable) -> None:
    """One word among numbers makes a reader take them all for text, and their order is lost."""
    is_number = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").notna().to_numpy()
    if 3 * is_number.sum() <= 2 * len(levels) or (is_number.all() and len(levels) <= _FEW_LEVELS):
        return
    word = "" if is_number.all() else f", and {levels[int(np.argmin(is_number))]!r}"
    warn(
        f"{subject} holds numbers as text{word}. It is tested as categories, without their order. "
        'Convert it with pandas.to_numeric(errors="coerce"), or if they are labels, with '
        '.astype("category").'
    )
