"""Samples that can't be split into radii and directions, or only roughly."""

import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Floats, Note, option
from edfcore.transforms import RobustFit, radii

_FEWEST_ROWS = 20


def few_rows_notes(n: int) -> list[str]:
    """A warning if there are too few rows to trust a test that estimates."""
    if n >= _FEWEST_ROWS:
        return []
    return [
        Note(
            "few_rows",
            f"With {n} rows the estimates are rough, and the level of this test is known to hold "
            f"only from {_FEWEST_ROWS}.",
            "Read its p-values as approximate.",
        )
    ]


def require_converged(fit: RobustFit, name: str) -> None:
    """Refuse a sample that has no robust fit."""
    if not fit.converged:
        raise InputError(
            "Most of the rows lie on one point, line or plane, so no robust centre and "
            f"scatter exist, and {name} with a continuous radius can't hold. Look for "
            "a column that mostly repeats one value, and leave it out."
        )


def require_directions(table: Table, standardised: Floats, *, estimated: bool) -> None:
    """Refuse a point at the centre, which is known to within rounding if it is `estimated`."""
    lengths = radii(standardised)[:, 0]
    central = lengths <= (1e-12 * np.median(lengths) if estimated else 0)
    if central.any():
        raise InputError(
            f"The data has a point at the centre, in {table.name_rows(central)}, which has no "
            "direction. Leave it out, or set " + option("center") + " to another point."
        )


def heavy_tail_notes(standardised: Floats) -> list[str]:
    """A warning if Mardia's kurtosis is three standard errors above that of normal data."""
    n, p = standardised.shape
    lengths = radii(standardised)
    squares = (lengths / lengths.max()) ** 2
    kurtosis = p * p * np.mean(squares**2) / np.mean(squares) ** 2
    if kurtosis - p * (p + 2) * (n - 1) / (n + 1) < 3 * np.sqrt(8 * p * (p + 2) / n):
        return []
    return [
        Note(
            "heavy_tails",
            "The data has heavy tails. The published variant is calibrated on normal samples, "
            "so it rejects such data far too often.",
            "Use " + option("variant", "default") + ", which keeps the observed radii.",
        )
    ]
