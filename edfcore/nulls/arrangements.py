"""The floor that a null with few outcomes puts under a p-value, however many samples are drawn."""

from math import exp, lgamma

import numpy as np
from scipy.special import gammaln

from edfcore.base.arrays import Floats
from edfcore.nulls.design import Design

_LONGEST = 200  # rows, beyond which permutations are taken to be countless
_NEVER_MET = 1e-9


def floor_of_permutations(design: Design, observed: Floats) -> float:
    """One in the number of ways to arrange an (n, p) sample, or 0 if its null does not shuffle."""
    width, n = design.subsets.width, len(observed)
    blocks = design.hypothesis.shuffled(width) if n <= _LONGEST else None
    if blocks is None or observed.shape[1] < width or not design.hypothesis.capabilities.columnwise:
        return 0.0
    values = np.nan_to_num(design.with_groups(observed[None, :, :width], observed[None])[0])
    blocks += [[width]] * design.mixed.compare
    ways: list[float] = []  # their logarithms
    for block in blocks:
        ways.append(lgamma(n + 1) - _repeats(values[:, block]))
        # The blocks are arranged relative to each other, so the one with the most ways may stay.
        if (floor := exp(max(ways) - sum(ways))) < _NEVER_MET:
            return 0.0
    return floor


def _repeats(rows: Floats) -> float:
    """The logarithm of the number of permutations that change nothing."""
    ordered = rows[np.lexsort(rows.T)]
    starts = np.flatnonzero(np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1)))
    return float(gammaln(np.diff(starts, append=len(rows)) + 1).sum())
