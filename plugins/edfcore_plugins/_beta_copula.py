"""The empirical beta copula (Segers, Sibuya and Tsukahara, 2017).

It has a sample's own dependence, and margins that are exactly uniform.
"""

import numpy as np

from edfcore.authoring import Floats, in_canonical_order, thinned_rows

_FEWEST_ROWS = 1000  # of a miniature that stands for the columns' dependence


def draw(observed: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Samples shaped (size, n, p) in the unit cube, from the copula of an (n, p) sample."""
    n = len(observed)
    rows = rng.permutation(in_canonical_order(observed))  # which breaks any ties
    ranks = np.argsort(np.argsort(rows, axis=0, kind="stable"), axis=0) + 1.0
    drawn = ranks[rng.integers(n, size=(size, n))]
    known = np.count_nonzero(~np.isnan(rows), axis=0)  # gaps sort last, and come with their rows
    return np.where(drawn > known, np.nan, rng.beta(drawn, np.maximum(known + 1 - drawn, 1)))


def miniature(observed: Floats, size: int, rng: np.random.Generator) -> Floats:
    """At least `size` of the rows, with nearly the same copula."""
    return thinned_rows(observed, min(len(observed), max(size, _FEWEST_ROWS)), rng)
