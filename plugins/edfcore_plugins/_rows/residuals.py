"""Errors of a linear model. edfcore fits the model to each null sample again."""

import numpy as np

from edfcore import InputError, Resampler, authoring
from edfcore.authoring import Floats, Note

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
            Note(
                "nearly_collinear",
                f"The residuals of the columns at positions {involved} are nearly collinear.",
                "If one of them was computed from the others and the covariates, the test sees "
                "only its rounding errors, and may reject for them: leave it out.",
            ),
        )
    if authoring.negligible_leverage(leverage) and not notes:
        return None
    return Resampler(
        draw=lambda size, n, rng: rng.standard_normal((size, n, p)),
        notes=notes,
    )


def _thinnest(residuals: Floats) -> tuple[float, list[int]]:
    """The least eigenvalue of the correlation matrix, and the columns that its axis involves."""
    scaled = residuals / np.abs(residuals).max(axis=0)
    scaled /= np.linalg.norm(scaled, axis=0)
    values, axes = np.linalg.eigh(scaled.T @ scaled)
    return values[0], np.flatnonzero(axes[:, 0] ** 2 > max(values[0], 1e-8)).tolist()
