"""Faults in the data that several hypotheses refuse or warn about."""

from collections.abc import Sequence
from math import ceil, inf

import numpy as np
from scipy.special import binom, pdtrc

from edfcore.base.arrays import Floats, Ints, Mask, plain
from edfcore.base.compiling import compiled
from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.contract.table import Table

_MOST_COMPARED = 2 * 10**7  # values, in looking for the neighbours of repeated rows
_COARSE = 0.02  # the chance of a tie, from which a column is like an answer on a scale
_SET_ANSWERS, _SET_ANSWERS_SHARE = 7, 0.05  # ways to answer by rote, and the rows that one may fill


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
    """A warning if whole rows repeat far more often than ties explain, in dependent columns too."""
    values = table.values
    n, p = values.shape
    pairs = n * (n - 1) / 2
    chances, steps = np.empty(p), np.empty(p)  # that two values tie, and their finest difference
    for j, column in enumerate(values.T):
        levels, counts = np.unique(column, return_counts=True)
        if len(levels) == n:
            return []
        chances[j], steps[j] = counts @ (counts - 1.0) / 2 / pairs, np.diff(levels).min(initial=inf)
    if p == 1:  # its own ties can't vouch for a single column, so go by its finest step
        middle = np.ptp(np.quantile(values, [0.25, 0.75]))
        chances[0] = min(1.0, steps[0] / middle) if middle else 1.0
    order = np.lexsort(values.T)
    repeats = np.append(False, (values[order[1:]] == values[order[:-1]]).all(axis=1))
    expected, found = pairs * np.prod(chances), int(repeats.sum())
    if found <= 50 * expected or pdtrc(found - 1, 50 * expected) > 0.01 * found**2:
        return []
    # That is too many for independent columns. Dependent ones crowd the rows into fewer cells.
    firsts = np.flatnonzero(~repeats)
    if _crowding_explains(values[order[firsts]], np.diff(firsts, append=n) - 1, chances, steps):
        return []
    copies = np.zeros(n, dtype=bool)
    copies[order[repeats]] = True
    return [
        Note(
            "duplicated_rows",
            f"The data has {found:,} duplicated {'row' if found == 1 else 'rows'} "
            f"({table.name_rows(copies)}), more than the ties in its columns explain. Copies "
            "count as new evidence, so the p-values may be too small.",
            "If they are copies, drop them.",
        )
    ]


def _crowding_explains(distinct: Floats, repeats: Ints, chances: Floats, steps: Floats) -> bool:
    """Whether the distinct rows that repeat lie so near to others that chance would repeat them.

    Chance repeats a row where rows nearly repeat too. A copy is as likely to be of a lonely row.
    """
    kept = _free_columns(distinct, chances)
    distinct, chances, steps = distinct[:, kept], chances[kept], steps[kept]
    n, repeated = len(distinct) + repeats.sum(), np.flatnonzero(repeats)
    probes = repeated[:: ceil(len(repeated) / max(10, min(200, _MOST_COMPARED // distinct.size)))]
    ways, distinct = binom(len(kept), np.arange(len(kept) + 1)), plain(distinct)
    twins = np.array([1 / _cells_to_a_twin(distinct, i, 1 / chances, steps, ways) for i in probes])
    # Of the rows that are at least as lonely as each probe: how many repeat, and how many may.
    loneliest = np.argsort(twins, kind="stable")
    rows = 1 + np.arange(len(probes)) * len(repeated) / len(probes)
    copies, by_chance = rows - 1 + repeats[probes[loneliest]], n * twins[loneliest]
    too_many = (rows > 2 * by_chance) & (pdtrc(rows - 1, by_chance) < 0.01)
    if chances.min() > _COARSE:  # some people tick one box throughout, and so give lonely rows
        too_many &= (rows > _SET_ANSWERS) | (copies > 1 + _SET_ANSWERS_SHARE * n)
    return not too_many.any()


def _free_columns(values: Floats, chances: Floats) -> Ints:
    """The columns, less any that follow from others, as a total or a change of scale does."""
    ranks = (np.unique(column, return_inverse=True)[1] for column in values.T)
    by_ranks = {np.abs(each - each[0]).tobytes(): j for j, each in enumerate(ranks)}
    kept = np.array(sorted(by_ranks.values(), key=lambda j: -chances[j]))  # a total comes last
    if len(values) <= 2 * len(kept) or not np.isfinite(values).all():
        return kept
    kept = kept[np.ptp(values[:, kept], axis=0) > 0]
    scaled = (values[:, kept] - values[0, kept]) / np.ptp(values[:, kept], axis=0)
    return kept[np.abs(np.diagonal(np.linalg.qr(scaled, mode="r"))) > 1e-6]


@compiled
def _cells_to_a_twin(
    distinct: Floats, i: int, widest: Floats, steps: Floats, ways: Floats
) -> float:
    """The number of cells that are as near to row `i` as its nearest other row is.

    They are those of the box that reaches it, times the `ways` to choose the columns that differ.
    A far value is no rarer than a tie in its column, whose levels may have no order.
    """
    fewest = inf
    for other in range(len(distinct)):
        cells, changed = 1.0, 0
        for j in range(distinct.shape[1]):
            if distinct[other, j] != distinct[i, j]:
                width = 1 + 2 * abs(distinct[other, j] - distinct[i, j]) / steps[j]
                cells, changed = cells * (width if width < widest[j] else widest[j]), changed + 1
                if cells >= fewest:
                    break
        if changed:
            fewest = min(fewest, cells * ways[changed])
    return fewest
