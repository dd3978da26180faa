"""Rules on two covariates, such as "old and heavy", for samples too small for a fine surface."""

import numpy as np

from edfcore.authoring import Floats
from edfcore_plugins._conditional import shapes
from edfcore_plugins._conditional.covariates import Given
from edfcore_plugins._conditional.ridge import without

_CUTS, _MOST_STEPS = 15, 240  # of each covariate, and of all
_CANDIDATES = 40
_CLEAR = 3.0  # standard deviations, for a single pair of covariates


def corner(given: Given, fixed: Floats, residuals: Floats) -> Floats | None:
    """The (1, row) indicator of the quadrant that best explains a linear model's residuals.

    `fixed` are that model's orthonormal functions. It is None if no quadrant plainly helps.
    """
    columns = given.curved
    if not 2 <= len(columns) <= _MOST_STEPS // 3:
        return None
    count = min(_CUTS, _MOST_STEPS // len(columns))
    cuts = np.arange(1, count + 1)[:, None] / (count + 1)
    above = np.vstack([column.values > np.quantile(column.values, cuts) for column in columns])
    sides = np.vstack([above, ~above]).astype(np.float32)
    errors, n = shapes.standardised(residuals), given.n
    sums, sizes = (sides * errors.astype(np.float32)) @ sides.T, sides @ sides.T
    # As if the linear model took up none of a quadrant. The best few are then scored exactly.
    rough = np.triu(np.square(sums) / np.maximum(sizes * (1 - sizes / n), 1), 1)
    best = np.argpartition(-rough.ravel(), _CANDIDATES)[:_CANDIDATES]
    quadrants = np.prod(sides[list(np.unravel_index(best, rough.shape))], axis=0, dtype=np.float64)
    lengths = np.square(without(fixed, quadrants)).sum(axis=1)
    scores = np.square(quadrants @ errors) / np.maximum(lengths, 1)
    if scores.max() <= _CLEAR**2 + 2 * np.log(len(columns) ** 2):
        return None
    return shapes.standardised(quadrants[[scores.argmax()]])
