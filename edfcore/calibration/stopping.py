"""Monte Carlo that stops once a sample is plainly not rejected.

Dependent rows give every sample a null of its own, and in a grid most samples are far from
rejection. Stopping only where the p-values are large can't make a small one more likely.
"""

from math import sqrt

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.calibration.model import NullModel
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.rules import Scores

_STAGE_ONE, _FOLDS = 99, 5
_FIRST_BLOCK = 49
_OF_INTEREST = 0.05
_ERRORS = 2.5  # standard errors above that, for every rule


def stopping_early(statistics: Floats, null: NullModel) -> Calibration:
    """P-values for one sample's statistics, shaped (1, subset, view)."""
    score = null.scorer(_STAGE_ONE, _FOLDS) if null.n_resamples > _STAGE_ONE else null.scorer()
    observed = score(statistics)
    blocks: list[Scores] = []
    drawn, reached = 0, np.zeros(observed.rule.shape[1], dtype=int)
    while drawn < null.n_resamples and not _plainly_above(int(reached.min()), drawn):
        size = min(max(_FIRST_BLOCK, drawn + 1), null.n_resamples - drawn)
        blocks.append(score(null.simulate(size, stream=len(blocks))))
        reached += blocks[-1].reaches(observed.rule[0]).sum(axis=0)
        drawn += size
    replicates = Scores.concatenate(blocks)
    found = replicates.calibrate(observed)
    if drawn < null.n_resamples:
        return attrs.evolve(found, method="stopped_early")
    found = null.refine(found, statistics, score, replicates)
    return attrs.evolve(found, method=null.source.method)


def _plainly_above(reached: int, drawn: int) -> bool:
    expected = _OF_INTEREST * drawn
    return reached >= expected + _ERRORS * sqrt(expected) + 2
