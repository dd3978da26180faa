"""Miniatures of samples whose null law depends on their values."""

import numpy as np

from edfcore.base.arrays import Floats

_FEWEST_EXPECTED = 20
_LATTICE_STEPS = 12  # in a standard deviation, which keeps a 5% test within half a point


def thinned(columns: Floats, size: int) -> Floats:
    """`size` evenly spaced order statistics of each column of an (n, p) sample."""
    return np.sort(columns, axis=0)[((np.arange(size) + 0.5) * len(columns) / size).astype(int)]


def thinned_rows(observed: Floats, size: int, rng: np.random.Generator) -> Floats:
    """`size` rows with the dependence of a random few of the (n, p) ones, and `thinned` margins."""
    rows = observed[rng.permutation(np.lexsort(observed.T))[:size]]
    np.put_along_axis(
        rows, np.argsort(rows, axis=0, kind="stable"), thinned(observed, size), axis=0
    )
    return rows


def thinning_size(ranked: Floats, size: int) -> int:
    """The rows, `size` at least, that a miniature of these ranked columns needs.

    Rare values make the counts of their coincidences Poisson, not normal. The miniature must still
    expect many rows in which the three most lopsided columns all leave their commonest value. And
    two binary columns have a statistic on a lattice, which must be fine next to its spread.
    """
    n = len(ranked)
    counts = [np.unique(column, return_counts=True)[1] for column in ranked.T]
    rare = sorted(1 - count.max() / n for count in counts)
    needed = _FEWEST_EXPECTED / max(np.prod(rare[:3]), 1e-300)
    variances = sorted(np.prod(count / n) for count in counts if len(count) == 2)
    if len(variances) > 1:
        needed = max(needed, _LATTICE_STEPS**2 / (variances[0] * variances[1]))
    return max(size, int(min(n, needed)))
