"""Columns that hold no numbers, but have an order: flags, categories, durations and dates."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from edfcore.cli.files.cells import is_missing, tidy
from edfcore.cli.files.table import Column
from edfcore.inputs.columns import has_only_order

_FLAGS = {"true": 1.0, "false": 0.0}
# Only spellings that can't be read in two ways, as 01/02/2024 and 10:30 can.
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?")
_DURATION = re.compile(r"(-?\d+ days?,? ?)?(\+?\d+:\d\d:\d\d(\.\d+)?)?")


def ordered_values(column: Column, na: tuple[str, ...]) -> pd.Series | None:
    """The column as Python would hold it, with 1 and 0 for true and false. None for other text."""
    if column.stored is not None and has_only_order(column.stored):
        return column.stored.mask(pd.Series(column.cells).isin(na).to_numpy())
    if column.numbers is not None or column.fault:
        return None
    first = next((cell for cell in column.cells if not is_missing(cell, na)), None)
    if first is None or _read([tidy(first)]) is None:
        return None
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    known = np.array([not is_missing(cell, na) for cell in distinct])
    values = _read([tidy(cell) for cell in distinct[known]])
    if values is None:
        return None
    return values.set_axis(np.flatnonzero(known)).reindex(codes).reset_index(drop=True)


def holds_dates(values: pd.Series) -> bool:
    """Of ordered values: whether they are points in time, which mostly just label the rows."""
    return values.dtype.kind in "MO" and not isinstance(values.dtype, pd.CategoricalDtype)


def _read(texts: list[str]) -> pd.Series | None:
    if all(text.lower() in _FLAGS for text in texts):
        return pd.Series([_FLAGS[text.lower()] for text in texts])
    with suppress(ValueError, OverflowError):
        if all(map(_DATE.fullmatch, texts)):
            return pd.Series(pd.to_datetime(texts, format="ISO8601", utc=True))
        if all(map(_DURATION.fullmatch, texts)):
            return pd.Series(pd.to_timedelta(texts))
    return None
