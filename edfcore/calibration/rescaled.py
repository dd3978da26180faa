"""Stage one where the null keeps the columns' dependence, as it does for groups and for blocks.

Each subset then has a law of its own, but those of alike columns differ in little but their size.
So each gets its own mean, and they share a shape. That makes the tails far less noisy.
"""

from collections.abc import Sequence
from math import log

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, by_columns
from edfcore.base.sorting import tie_counts
from edfcore.calibration.pools import Pools
from edfcore.calibration.rules import Scorer
from edfcore.calibration.scale import Scale
from edfcore.contract.views import View
from edfcore.engine.subsets import Subsets

_LABELS = 4  # for each factor of e in the chance that two values differ
_MANY_GAPS = 30  # from which their count is nearly normal


def shape_pools(observed: Floats, subsets: Subsets, nominal: tuple[int, ...]) -> Pools:
    """Subsets whose columns are alike in their ties, their levels and their gaps."""
    traits = []
    for j, column in enumerate(by_columns(observed)[: subsets.width]):
        counts = tie_counts(column)
        differ = 1 - counts @ (counts - 1.0) / max(counts.sum(), 1) ** 2
        ties = round(_LABELS * log(max(float(differ), 1e-9)))
        gaps = min(len(column) - counts.sum(), counts.sum(), _MANY_GAPS)
        traits.append((ties, len(counts) * (j in nominal), int(gaps).bit_length()))
    return Pools.of(subsets, np.unique(traits, axis=0, return_inverse=True)[1].ravel())


def fit_rescaled(null: Floats, pools: Pools, views: Sequence[View], folds: int) -> Scorer:
    """Fit to null statistics shaped (replicate, subset, view), which are used up."""
    means = null.mean(axis=0)
    varies = np.ptp(null, axis=0) > 1e-9 * np.maximum(means, 12.0 ** -pools.orders[:, None])
    sizes = np.where(varies, means, 1.0)
    null /= sizes
    pools = attrs.evolve(pools, pool_of=_told_apart(pools.pool_of, varies))
    scorer = Scorer.fit(null, pools, views, folds)
    rows, shared = scorer.sums.scale_rows, scorer.sums.scale
    own = Scale(shared.knots[rows] * sizes.reshape(-1, 1), shared.scores[rows])
    sums = attrs.evolve(scorer.sums, pool_of=np.arange(len(sizes)), scale=own)
    return attrs.evolve(scorer, sums=sums)


def _told_apart(pool_of: Ints, varies: np.ndarray) -> Ints:
    """A statistic that never varies has no shape to share."""
    return np.unique(np.column_stack([pool_of, varies]), axis=0, return_inverse=True)[1].ravel()
