"""Columns whose types the file itself stores, as the body of a table. Rows count from 1."""

from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from edfcore.base.errors import InputError
from edfcore.cli.files.table import Body, Cell
from edfcore.inputs.columns import numbers

# A float holds every whole number of up to 15 digits, and is printed with that many.
_EXACT = 10**15


def stored_body(
    columns: list[tuple[object, pd.Series]],
    index: Collection[int] = (),
    units: Mapping[int, str] | None = None,
) -> Body:
    """From names and columns. `index` has the positions of those that name the rows."""
    if not columns or not len(columns[0][1]):
        raise InputError("The file has no rows of data. Check that it was saved whole.")
    cells = [_cells(values) for _, values in columns]
    return Body(
        names=[_name(name) for name, _ in columns],
        cells=cells,
        rows=np.arange(1, len(cells[0]) + 1),
        index=frozenset(index),
        stored={j: values for j, (_, values) in enumerate(columns) if cells[j].dtype == object},
        units=dict(units or {}),
    )


def as_cell(value: object) -> Cell:
    """A number where a float holds it, and else text. A long ID so keeps its digits."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").rstrip()
    if isinstance(value, bool | np.timedelta64) or not isinstance(
        value, int | float | Decimal | np.integer | np.floating
    ):
        return str(value)
    inexact = isinstance(value, float | np.floating)
    return float(value) if inexact or -_EXACT < value < _EXACT else str(value)


def _name(label: object) -> str:
    cell = as_cell(label)
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _cells(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "iuf":
        values = numbers(column)
        if column.dtype.kind == "f" or not (np.abs(values) >= _EXACT).any():
            return values
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # lists and records can't be hashed
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    return np.array([*map(as_cell, distinct), ""], dtype=object)[codes]
