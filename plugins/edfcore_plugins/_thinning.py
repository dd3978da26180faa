"""Miniatures of samples whose null law depends on their values."""

import numpy as np

from edfcore_plugins._options import Floats

_FEWEST_EXPECTED = 20


def thinned(columns: Floats, size: int) -> Floats:
    """`size` evenly spaced order statistics of each column."""
    return np.sort(columns, axis=0)[((np.arange(size) + 0.5) * len(columns) / size).astype(int)]


def thinning_size(ranked: Floats, size: int) -> int:
    """The rows, `size` at least, that a miniature of these ranked columns needs.

    Rare values make the counts of their coincidences Poisson, not normal. The miniature must still
    expect many rows in which the three most lopsided columns all leave their commonest value.
    """
    n = len(ranked)
    rare = sorted(1 - np.unique(column, return_counts=True)[1].max() / n for column in ranked.T)
    return max(size, int(min(n, _FEWEST_EXPECTED / max(np.prod(rare[:3]), 1e-300))))
