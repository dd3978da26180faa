"""Errors of a linear model. edfcore fits the model to each null sample again."""

import numpy as np

from edfcore import InputError, Resampler, authoring
from edfcore.authoring import Floats

_LONG = 1000  # rows, from which a model may be small enough to ignore
_COLLINEAR, _THIN = 2e-11, 1e-3  # eigenvalues of the residuals' correlation matrix


def normal_errors(residuals: Floats, leverage: Floats) -> Resampler | None:
    """Exact: the whitened residuals' law is free of the coefficients and the covariance."""
    n, p = residuals.shape
    freedom = round(n - leverage.sum())
    smallest, involved = _thinnest(residuals)
    if freedom < p + 2 or smallest <= _COLLINEAR:
        raise InputError(
            f"The residuals have {freedom} degrees of freedom for {p} columns, and their "
            "covariance can't be inverted. Use fewer covariates or columns, and leave out a column "
            "that the others and the covariates determine"
            + (f": one of those at positions {involved}." if freedom >= p + 2 else ".")
        )
    notes: tuple[str, ...] = ()
    # Residuals have lost the digits that would tell rounding from an honest small error.
    if smallest <= _THIN * (1 - np.sqrt(p / freedom)) ** 2:
        notes = (
            f"The residuals of the columns at positions {involved} are nearly collinear. If one of "
            "them was computed from the others and the covariates, the test sees only its rounding "
            "errors, and may reject for them: leave it out.",
        )
    if _negligible(leverage) and not notes:
        return None
    return Resampler(
        draw=lambda size, n, rng: rng.standard_normal((size, n, p)),
        notes=notes,
    )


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


def _thinnest(residuals: Floats) -> tuple[float, list[int]]:
    """The least eigenvalue of the correlation matrix, and the columns that its axis involves."""
    scaled = residuals / np.abs(residuals).max(axis=0)
    scaled /= np.linalg.norm(scaled, axis=0)
    values, axes = np.linalg.eigh(scaled.T @ scaled)
    return values[0], np.flatnonzero(axes[:, 0] ** 2 > max(values[0], 1e-8)).tolist()


def _negligible(leverage: Floats) -> bool:
    """Whether the residuals are as good as the errors: barely correlated, and of one variance."""
    n = len(leverage)
    return n > _LONG and leverage.mean() < 0.01 and np.sqrt(n) * np.mean(leverage**2) < 0.01
