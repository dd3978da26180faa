"""Rounding and ties in a test of normality."""

from collections.abc import Callable

import numpy as np

from edfcore import Table
from edfcore.authoring import Floats, Note, Resolution, tie_notes
from edfcore.transforms import whitening

_FEWEST_LEVELS = 4


def rounding_notes(
    table: Table, resolution: Resolution, transform: Callable[[Floats], Floats]
) -> list[str]:
    """Warnings of rounding that distorts the test, or that leaves it nothing to see."""
    n, p = table.values.shape

    def simulate(size: int, rng: np.random.Generator) -> Floats:
        mean = table.values.mean(axis=0)
        standard = rng.standard_normal((size, p, n)).swapaxes(1, 2)
        return mean + standard @ whitening(table.values - mean).root

    notes = tie_notes(table, resolution, simulate, transform, can_unround=True)
    if resolution is None:
        return notes
    few = np.array([len(np.unique(column)) < _FEWEST_LEVELS for column in table.values.T])
    if few.any():
        notes.append(
            Note(
                "few_levels",
                f"There are fewer than {_FEWEST_LEVELS} distinct values in "
                f"{table.name_columns(few)}. A rounded normal law fits almost any such column, so "
                "passing says little.",
            )
        )
    return notes
