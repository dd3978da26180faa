"""Errors of a linear model. edfcore fits the model to each null sample again."""

import numpy as np

from edfcore.authoring.ranks import permuted_columns
from edfcore.base.arrays import Floats
from edfcore.contract.resampling import Resampler

_LONG = 1000  # rows, from which a model may be small enough to ignore


def permuted_errors(residuals: Floats, leverage: Floats) -> Resampler | None:
    """Each column's residuals, scaled to one variance and permuted."""
    if negligible_leverage(leverage):
        return None
    free = leverage < 1 - 1e-9  # the residual of any other row is 0, whatever its error
    errors = residuals[free] / np.sqrt(1 - leverage[free, None])

    def draw(size: int, n: int, rng: np.random.Generator) -> Floats:
        samples = np.zeros((size, n, errors.shape[1]))
        samples[:, free] = permuted_columns(errors, size, rng)
        return samples

    return Resampler(draw=draw)


def negligible_leverage(leverage: Floats) -> bool:
    """Whether the residuals are as good as the errors: barely correlated, and of one variance."""
    n = len(leverage)
    return n > _LONG and leverage.mean() < 0.01 and np.sqrt(n) * np.mean(leverage**2) < 0.01
