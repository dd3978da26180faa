"""Faults in the data that several hypotheses refuse or warn about."""

from collections.abc import Sequence

import numpy as np
from scipy.special import pdtrc

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError
from edfcore.contract.table import Table

_COLLINEAR = 1e-11  # the smallest eigenvalue of a correlation matrix that still leaves 5 digits


def require_columns(columns: Sequence[str], name: str, least: int = 2) -> None:
    """Refuse too few columns for the hypothesis of this name."""
    if len(columns) < least:
        raise InputError(
            f"The test of {name} needs at least {least} columns, but the data has "
            f"{len(columns)}. Pass one column for each variable."
        )


def require_full_rank(table: Table, center: Floats | None = None, spare: int = 2) -> None:
    """Refuse a sample whose covariance can't be estimated and inverted.

    It is taken about `center`, by default the mean, and needs `spare` more rows than columns.
    """
    n, p = table.values.shape
    if n < p + spare:
        raise InputError(
            f"The data has {n} rows and {p} columns, which is too few rows to estimate their "
            f"covariance and test anything. Is it transposed? Pass at least {p + spare} rows, or "
            "fewer columns."
        )
    columns = np.ascontiguousarray(table.values.T)
    origin = columns.mean(axis=1) if center is None else center
    if _spectrum(columns - origin[:, None])[0][0] > _COLLINEAR:
        return
    # One far outlier also makes the columns look collinear, so look again with it pulled in.
    median = np.median(columns, axis=1, keepdims=True)
    spread = np.median(np.abs(columns - median), axis=1, keepdims=True)
    spread = np.where(spread > 0, spread, np.abs(columns - median).mean(axis=1, keepdims=True))
    if center is None:
        center = columns[:, np.abs((columns - median) / spread).max(axis=0).argmin()]
    scaled = (columns - center[:, None]) / spread
    values, vectors = _spectrum(scaled / np.maximum(1, np.abs(scaled).max(axis=0)))
    if values[0] <= _COLLINEAR:
        involved = np.abs(vectors[:, values <= _COLLINEAR]).max(axis=1) > 1e-4
        raise InputError(
            f"The {table.name_columns(involved)} are collinear: one is a linear function of the "
            "others, so their covariance can't be inverted. Leave one of them out."
        )


def _spectrum(centred: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of the correlation matrix of (..., p, n) columns."""
    centred = centred / np.abs(centred).max(axis=-1, keepdims=True)
    products = centred @ centred.swapaxes(-1, -2)
    scale = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    return np.linalg.eigh(products / scale[..., None] / scale[..., None, :])


def full_rank(samples: Floats) -> Mask:
    """Which of the (batch, n, p) samples plainly pass `require_full_rank`."""
    _, n, p = samples.shape
    columns = np.ascontiguousarray(samples.swapaxes(1, 2))
    smallest = _spectrum(columns - columns.mean(axis=2, keepdims=True))[0][:, 0]
    return (smallest > 2 * _COLLINEAR) & (n >= p + 2)


def untied(samples: Floats) -> Mask:
    """Which of the (..., n, p) samples repeat no value in any column."""
    ordered = np.sort(samples.swapaxes(-1, -2), axis=-1)
    return (ordered[..., 1:] != ordered[..., :-1]).all(axis=(-2, -1))


def has_ties(values: Floats) -> bool:
    """Whether any column of an (n, p) sample repeats a value."""
    return not untied(values)


def largest_ties(values: Floats) -> Floats:
    """The share of the rows that each column's commonest value fills, or 0 where none repeats."""
    counts = np.array([np.unique(column, return_counts=True)[1].max() for column in values.T])
    return np.where(counts > 1, counts / len(values), 0.0)


def duplicate_notes(table: Table) -> list[str]:
    """A warning if whole rows repeat far more often than the ties in each column explain."""
    values = table.values
    n, p = values.shape
    pairs = n * (n - 1) / 2
    chances = []
    for column in values.T:
        levels, counts = np.unique(column, return_counts=True)
        if len(levels) == n:
            return []
        chances.append(counts @ (counts - 1.0) / 2 / pairs)
    if p == 1:  # its own ties can't vouch for a single column, so go by its finest step
        middle = np.ptp(np.quantile(values, [0.25, 0.75]))
        chances = [min(1.0, np.diff(levels).min() / middle) if middle else 1.0]
    order = np.lexsort(values.T)
    repeats = np.append(False, (values[order[1:]] == values[order[:-1]]).all(axis=1))
    expected, found = pairs * np.prod(chances), int(repeats.sum())
    if found <= 50 * expected or pdtrc(found - 1, 50 * expected) > 0.01 * found**2:
        return []
    copies = np.zeros(n, dtype=bool)
    copies[order[repeats]] = True
    return [
        f"The data has {found:,} duplicated {'row' if found == 1 else 'rows'} "
        f"({table.name_rows(copies)}), which the hypothesis says can't occur. Copies count as new "
        "evidence, so the p-values may be too small. If they are copies, drop them."
    ]
