"""Errors of a linear model. edfcore fits the model to each null sample again."""

import numpy as np

from edfcore import InputError, Resampler, authoring
from edfcore.authoring import Floats

_LONG = 1000  # rows, from which a model may be small enough to ignore


def normal_errors(residuals: Floats, leverage: Floats) -> Resampler | None:
    """Exact: the whitened residuals' law is free of the coefficients and the covariance."""
    n, p = residuals.shape
    if round(n - leverage.sum()) < p + 2 or not authoring.full_rank(residuals[None])[0]:
        raise InputError(
            f"The residuals have {round(n - leverage.sum())} degrees of freedom for {p} columns, "
            "and their covariance can't be inverted. Use fewer covariates or columns, and leave "
            "out a column that the others and the covariates determine."
        )
    if _negligible(leverage):
        return None
    return Resampler(draw=lambda size, n, rng: rng.standard_normal((size, n, p)))


def permuted_errors(residuals: Floats, leverage: Floats) -> Resampler | None:
    """Each column's residuals, scaled to one variance and permuted."""
    if _negligible(leverage):
        return None
    free = leverage < 1 - 1e-9  # the residual of any other row is 0, whatever its error
    errors = residuals[free] / np.sqrt(1 - leverage[free, None])

    def draw(size: int, n: int, rng: np.random.Generator) -> Floats:
        samples = np.zeros((size, n, errors.shape[1]))
        samples[:, free] = authoring.permuted_columns(errors, size, rng)
        return samples

    return Resampler(draw=draw)


def _negligible(leverage: Floats) -> bool:
    """Whether the residuals are as good as the errors: barely correlated, and of one variance."""
    n = len(leverage)
    return n > _LONG and leverage.mean() < 0.01 and np.sqrt(n) * np.mean(leverage**2) < 0.01
