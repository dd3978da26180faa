"""The floor that few permutations put under a p-value, however many null samples are drawn."""

from math import exp, lgamma, log

import numpy as np
from scipy.special import gammaln

from edfcore.base.arrays import Floats, Ints, has_gaps
from edfcore.nulls.design import Design

_LONGEST = 200  # rows, beyond which permutations are taken to be countless
_NEVER_MET = 1e-9


def floor_of_permutations(design: Design, observed: Floats) -> float:
    """The share of an (n, p) sample's arrangements that are sure to tie with any one of them.

    The blocks are arranged relative to each other, so any one block may stay. Each of the others
    has some arrangements, and some symmetries that leave every statistic as it is.
    """
    width, n = design.subsets.width, len(observed)
    if n > _LONGEST or observed.shape[1] < width or not design.hypothesis.capabilities.columnwise:
        return 0.0
    values = design.with_groups(observed[None, :, :width], observed[None])[0]
    blocks = list(map(list, design.kind.blocks))
    if design.kind.compares:
        blocks.append([width])
    ways: list[float] = []  # their logarithms
    for block in blocks:
        repeats = gammaln(_repeats(values[:, block]) + 1).sum()
        ways.append(lgamma(n + 1) - repeats - _symmetries(design, observed, values, block))
        if (floor := exp(max(ways) - sum(ways))) < _NEVER_MET:
            return 0.0
    return min(floor, 1.0)


def _repeats(rows: Floats) -> Ints:
    """How often each distinct row occurs, in their sorted order."""
    known = np.where(np.isnan(rows), -np.inf, rows)
    ordered = known[np.lexsort(known.T)]
    starts = np.flatnonzero(np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1)))
    return np.diff(starts, append=len(rows))


def _symmetries(design: Design, observed: Floats, values: Floats, block: list[int]) -> float:
    """The logarithm of the number of ways to rename a block's values that no kernel can see.

    Groups or levels of one size can swap their names. Points that lie symmetrically in the unit
    interval can be reflected.
    """
    whole_sample = any(view.statistic for view in design.views)  # which may see anything
    if len(block) > 1 or whole_sample or has_gaps(values[:, block]):
        return 0.0
    (j,), counts = block, _repeats(values[:, block])
    if j == design.subsets.width or j in design.mixed.nominal:
        return float(gammaln(np.bincount(counts) + 1).sum())
    if len(counts) < 2 or not design.kind.points_move:
        return 0.0
    maps = design.hypothesis.points(observed[None], design.views, design.subsets.width)
    points = [np.sort(maps[view.map][0, :, j]) for view in design.views]
    return log(2) if all(np.allclose(u, 1 - u[::-1]) and np.ptp(u) for u in points) else 0.0
