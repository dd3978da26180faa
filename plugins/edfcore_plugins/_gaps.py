"""A sample with gaps, checked and prepared one column at a time."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from edfcore import Hypothesis, Table
from edfcore.authoring import Floats

Restrict: TypeAlias = Callable[[tuple[int, ...]], Hypothesis | None]

_FEWEST_VALUES = 5  # a column with fewer is in no subset that is tested


def has_gaps(values: Floats) -> bool:
    """Whether any value is missing."""
    return bool(np.isnan(values).any())


def checked(restrict: Restrict, table: Table) -> list[str]:
    """The warnings about each column's own values."""
    found = (alone.check(column) for _, alone, column in _columns(restrict, table))
    return [note for notes in found for note in notes or ()]


def prepared(restrict: Restrict, table: Table, rng: np.random.Generator) -> Floats:
    """The values to test, with the same gaps."""
    values = table.values.copy()
    for j, alone, column in _columns(restrict, table):
        values[~np.isnan(values[:, j]), j] = alone.prepare(column, rng)[:, 0]
    return values


def around_gaps(function: Callable[[Floats], Floats], columns: Floats) -> Floats:
    """A map to the unit interval, for (batch, n) columns that all have the same gaps."""
    known = ~np.isnan(columns[0])
    if known.all():
        return function(columns)
    found = np.full(columns.shape, np.nan)
    found[:, known] = function(columns[:, known]) if known.sum() >= _FEWEST_VALUES else 0.5
    return found


def redrawn(draw: Callable[[Floats], Floats], column: Floats, size: int) -> Floats:
    """(size, n) null values from a column's own, with its gaps."""
    known, found = ~np.isnan(column), np.tile(column, (size, 1))
    if known.all() or known.sum() >= _FEWEST_VALUES:
        found[:, known] = draw(column[known])
    return found


def _columns(restrict: Restrict, table: Table) -> Iterator[tuple[int, Hypothesis, Table]]:
    for j in range(len(table.columns)):
        alone, column = restrict((j,)), table.complete_rows([j])
        if alone is not None and len(column.values) >= _FEWEST_VALUES:
            yield j, alone, column
