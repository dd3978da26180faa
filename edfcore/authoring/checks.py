"""Faults in the data that several hypotheses refuse or warn about."""

from collections.abc import Sequence

import numpy as np
from scipy.special import pdtrc

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError
from edfcore.contract.table import Table


def require_columns(columns: Sequence[str], name: str, least: int = 2) -> None:
    """Refuse too few columns for the hypothesis of this name."""
    if len(columns) < least:
        raise InputError(
            f"The test of {name} needs at least {least} columns, but the data has "
            f"{len(columns)}. Pass one column for each variable."
        )


def untied(samples: Floats) -> Mask:
    """Which of the (..., n, p) samples repeat no value in any column."""
    ordered = np.sort(samples.swapaxes(-1, -2), axis=-1)
    return (ordered[..., 1:] != ordered[..., :-1]).all(axis=(-2, -1))


def has_ties(values: Floats) -> bool:
    """Whether any column of an (n, p) sample repeats a value."""
    return not untied(values)


def largest_ties(values: Floats) -> Floats:
    """The share of the rows that each column's commonest value fills, or 0 where none repeats."""
    counts = np.array([np.unique(column, return_counts=True)[1].max() for column in values.T])
    return np.where(counts > 1, counts / len(values), 0.0)


def duplicate_notes(table: Table) -> list[str]:
    """A warning if whole rows repeat far more often than the ties in each column explain."""
    values = table.values
    n, p = values.shape
    pairs = n * (n - 1) / 2
    chances = []
    for column in values.T:
        levels, counts = np.unique(column, return_counts=True)
        if len(levels) == n:
            return []
        chances.append(counts @ (counts - 1.0) / 2 / pairs)
    if p == 1:  # its own ties can't vouch for a single column, so go by its finest step
        middle = np.ptp(np.quantile(values, [0.25, 0.75]))
        chances = [min(1.0, np.diff(levels).min() / middle) if middle else 1.0]
    order = np.lexsort(values.T)
    repeats = np.append(False, (values[order[1:]] == values[order[:-1]]).all(axis=1))
    expected, found = pairs * np.prod(chances), int(repeats.sum())
    if found <= 50 * expected or pdtrc(found - 1, 50 * expected) > 0.01 * found**2:
        return []
    copies = np.zeros(n, dtype=bool)
    copies[order[repeats]] = True
    return [
        f"The data has {found:,} duplicated {'row' if found == 1 else 'rows'} "
        f"({table.name_rows(copies)}), which the hypothesis says can't occur. Copies count as new "
        "evidence, so the p-values may be too small. If they are copies, drop them."
    ]
