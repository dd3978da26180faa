"""How much a sample's ties would distort a test of a continuous hypothesis."""

from collections.abc import Callable

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.notes import Note
from edfcore.contract.table import Table

_HEAVY = 0.02  # of `lumpiness`: an eighth of the statistic's null mean


def lumpiness(values: Floats) -> Floats:
    """What the ties in each column of an (n, p) sample add to its Cramér-von Mises statistic.

    Values with shares f add about n Σ f³ / 12.

    >>> lumpiness(np.array([[1.0, 1.0], [1.0, 2.0], [1.0, 3.0]])).round(3)
    array([0.056, 0.   ])
    """
    counts = [np.unique(column, return_counts=True)[1].astype(np.float64) for column in values.T]
    triples = np.array([np.sum(count * (count - 1) * (count - 2)) for count in counts])
    return triples / (12 * len(values) ** 2)


def unexpected_ties(
    table: Table, name: str, simulate: Callable[[Floats, int, np.random.Generator], Floats]
) -> list[str]:
    """For a hypothesis with no check of its own: heavy ties that its null samples lack."""
    tied = lumpiness(table.values) > _HEAVY
    if tied.any():
        tied &= lumpiness(simulate(table.values, 1, np.random.default_rng(0))[0]) == 0
    if not tied.any():
        return []
    return [
        Note(
            "unexpected_ties",
            f"Many values are tied in {table.name_columns(tied)}, but not in the null samples of "
            f"{name!r}, so the test may reject for the ties alone.",
            "Use finer measurements, or a hypothesis whose null samples are rounded as the data "
            "is.",
        )
    ]
