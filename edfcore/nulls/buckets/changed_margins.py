"""Telling which margins differ between the groups, and keeping that out of their pairs."""

import numpy as np
from scipy.special import chdtrc, gammaincc

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.compiling import compiled
from edfcore.engine.waves import waves

_WAVES = 4  # in which a change is looked for
_LEAST_VARIANCE = 0.1  # of a wave. Rare values would make its means far from normal.
_PLAIN_CHANGE = 1e-3  # the chance that any column of like groups is taken for changed
_DOUBT = 0.02  # a wave's p-value, below which its margin may have changed
_SHORTEST_RUN = 15  # rows, that a group must have for the others to be cut to its length
_NEARLY_NAMED = 0.5  # how many sound subsets look large enough to be checked, in each view
_AGREEMENT = 0.6  # the share of a statistic that must remain without the margins


def pvalue_of_change(column: Floats, groups: Ints) -> float:
    """The least χ² p-value for a difference between the groups' means of a wave of the points."""
    found = waves(column, _WAVES, periodic=False, weighted=False)
    rows, sums, squares = _by_group(found, groups)
    if np.count_nonzero(rows) < 2:
        return 1.0
    means = sums.sum(axis=1) / rows.sum()
    variances = np.maximum(squares / rows.sum() - means**2, _LEAST_VARIANCE)
    evidence = (np.square(sums - np.outer(means, rows)) / np.maximum(rows, 1)).sum(axis=1)
    return float(chdtrc(np.count_nonzero(rows) - 1, (evidence / variances).max()))


def plainly_changed(pvalues: Floats, columns: int) -> Mask:
    """Which of these p-values of change leave no doubt, among so many numeric columns."""
    return pvalues < _PLAIN_CHANGE / (_WAVES * max(columns, 1))


def runs_of_one_length(groups: Ints) -> Ints:
    """Each row's run: the larger groups are cut into runs about as long as the smallest.

    A tight link looks weaker in the ranks of fewer rows, which must not pass for a difference.
    """
    sizes = np.bincount(groups)
    length = sizes[sizes >= min(_SHORTEST_RUN, sizes.max())].min()
    counts = np.maximum(np.rint(sizes / length).astype(np.intp), 1)
    if counts.max() == 1:
        return groups
    place = np.empty_like(groups)  # in its group, whose rows are in a random order
    place[np.argsort(groups, kind="stable")] = np.concatenate([np.arange(size) for size in sizes])
    return (np.cumsum(counts) - counts)[groups] + place % counts[groups]


def nearly_named(statistics: Floats, null: Floats) -> Mask:
    """The (subset, view) statistics that lie far out in a Gamma law fitted to a few null ones."""
    mean, variance = null.mean(axis=0), null.var(axis=0)
    rate = np.divide(mean, variance, out=np.zeros(mean.shape), where=variance > 0)
    far = statistics > mean + np.sqrt(variance)
    tail = gammaincc((mean * rate)[far], (statistics * rate)[far])
    far[far] = ~(tail > min(0.05, _NEARLY_NAMED / len(statistics)))
    return far


def ceiling(pooled: Floats, aligned: Floats, pvalues: Floats) -> Floats:
    """The most that (subset, view) statistics of the pooled ranks should count for.

    They yield to those without the margins if much of them goes, or if a margin is in doubt.
    """
    yields = (aligned < _AGREEMENT * pooled) | (pvalues < _DOUBT)[:, None]
    return np.where(yields, aligned, np.inf)


@compiled
def _by_group(features: Floats, groups: Ints) -> tuple[Floats, Floats, Floats]:
    """Outside the gaps: the groups' rows, the (feature, group) sums, and the sums of squares."""
    rows = np.zeros(groups.max() + 1)
    sums, squares, start = np.zeros((len(features), len(rows))), np.zeros(len(features)), 0
    for stop in range(1, len(groups) + 1):
        if stop < len(groups) and groups[stop] == groups[start]:
            continue
        for f in range(len(features)):
            known = total = square = 0.0
            for i in range(np.uintp(start), np.uintp(stop)):
                value = features[f, i]
                known += 1.0 if value == value else 0.0
                value = value if value == value else 0.0
                total, square = total + value, square + value * value
            sums[f, groups[start]] += total
            squares[f] += square
        rows[groups[start]] += known
        start = stop
    return rows, sums, squares
