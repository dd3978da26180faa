"""Columns that determine each other: exactly, or but for their rounding."""

import attrs
import numpy as np
from scipy.special import ndtr

from edfcore.authoring.checks import untied
from edfcore.authoring.digits import last_places
from edfcore.authoring.options import Resolution
from edfcore.authoring.rounding import grid_step, stated_steps
from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.contract.table import Table

# Eigenvalues of a correlation matrix.
_COLLINEAR = 1e-11  # the smallest that still leaves 5 digits
_SUSPECT = 1e-6  # below it, rounding that left no trace in the digits may be all there is
_THIN = 0.01  # as a share of the smallest that independent columns would have

_LEAST_FREEDOM = 10  # with fewer rows to spare, chance alone can give a very thin direction
_HARMFUL_DRIFT = 0.04  # of the Cramér-von Mises statistic along one direction
_NOT_NORMAL = 0.2  # that statistic's upper half percent, with mean and variance fitted


@attrs.frozen(eq=False)
class _Combination:
    """A linear combination of the standardised columns that hardly varies."""

    values: Floats  # (n,)
    variance: float
    rounding: float  # the share of that variance which the columns' rounding would give
    involved: Mask


def require_full_rank(table: Table, center: Floats | None = None, spare: int = 2) -> None:
    """Refuse a sample whose covariance can't be inverted, or could not but for its rounding.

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
    if (large := _too_large(columns)).any():
        raise InputError(
            f"The values in {table.name_columns(large)} are too large to add up. Divide them by a "
            "power of ten."
        )
    origin = columns.mean(axis=1) if center is None else center
    smallest = _spectrum(columns - origin[:, None])[0][0]
    if smallest <= _COLLINEAR:
        _refuse_exact(table, columns, center)
    if smallest <= _thin(n, p) and n - p >= _LEAST_FREEDOM:
        _refuse_rounded(table, center)


def collinear_notes(table: Table, resolution: Resolution = None) -> list[str]:
    """A warning if columns are so nearly collinear that whitening magnifies their rounding.

    It is for samples that pass `require_full_rank`, and for rounding too fine for `tie_notes`.
    """
    if full_rank(table.values[None])[0]:
        return []
    stated = stated_steps(table, resolution) > 0
    seen = stated | np.array([grid_step(column) > 0 for column in table.values.T])
    covered = seen if not untied(table.values) else stated  # `tie_notes` looks only at ties
    involved = np.zeros(len(table.columns), dtype=bool)
    for found in _thin_combinations(table.values, None):
        if _distorted(found) and not covered[found.involved].all():
            involved |= found.involved
    if not involved.any():
        return []
    return [
        Note(
            "nearly_collinear",
            f"The {table.name_columns(involved)} are so nearly collinear that their rounding may "
            "be much of what is left between them, so the test may reject for that alone.",
            "If one was computed from the others, leave it out. If not, use more digits.",
        )
    ]


def full_rank(samples: Floats) -> Mask:
    """Which (batch, n, p) samples plainly pass `require_full_rank` and `collinear_notes`."""
    _, n, p = samples.shape
    columns = np.ascontiguousarray(samples.swapaxes(1, 2))
    if _too_large(columns).any():
        return np.zeros(len(samples), dtype=bool)
    smallest = _spectrum(columns - columns.mean(axis=2, keepdims=True))[0][:, 0]
    return (smallest > 1.01 * _thin(n, p)) & (n >= p + 2)


def _too_large(columns: Floats) -> Mask:
    """Which (..., n) columns have sizes that add up to more than a float can hold."""
    with np.errstate(over="ignore"):
        return np.isinf(np.abs(columns).sum(axis=-1))


def _refuse_exact(table: Table, columns: Floats, center: Floats | None) -> None:
    # One far outlier also makes the columns look collinear, so look again with it pulled in.
    median, spread = _median_and_spread(columns)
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


def _refuse_rounded(table: Table, center: Floats | None) -> None:
    n, p = table.values.shape
    # What rounding alone leaves, in units of its own variance, with four standard errors to spare.
    most = (n - p) / n * (1.2 + 4 * np.sqrt(2 / (n - p)))
    found = [each for each in _thin_combinations(table.values, center) if each.rounding * most > 1]
    if found:
        involved = np.any([each.involved for each in found], axis=0)
        raise InputError(
            f"The {table.name_columns(involved)} are collinear but for rounding: one is a linear "
            "function of the others to its last digit, so the test would see only rounding errors. "
            "Leave one of them out."
        )


def _thin_combinations(values: Floats, center: Floats | None) -> list[_Combination]:
    """Those of an (n, p) sample, chosen so that rounding has its largest share in one of them."""
    standard, steps = _standardised(values, center)
    variances, axes = np.linalg.eigh(standard @ standard.T / len(values))
    thin = variances <= _thin(*values.shape)
    whitener = axes[:, thin] / np.sqrt(np.maximum(variances[thin], 1e-16))
    noise = np.minimum(np.mean(steps**2, axis=1) / 12, 1)
    shares, turn = np.linalg.eigh(whitener.T * noise @ whitener)
    # With weights that give a variance of 1, a column that takes no part has one of about 1/√n.
    return [
        _Combination(weights @ standard, 1 / (weights @ weights), share, np.abs(weights) > 1)
        for weights, share in zip((whitener @ turn).T, shares, strict=True)
    ]


def _standardised(values: Floats, center: Floats | None) -> tuple[Floats, Floats]:
    """The (p, n) columns with variance 1 and far rows pulled in, and their rounding steps alike."""
    columns = np.ascontiguousarray(values.T)
    median, spread = _median_and_spread(columns)
    scaled = (columns - median) / spread
    pull = 1 / np.maximum(1, np.abs(scaled).max(axis=0) / 6)
    if center is None:
        origin = np.average(scaled, axis=1, weights=pull**2)[:, None]
    else:
        origin = (center[:, None] - median) / spread
    pulled = (scaled - origin) * pull
    steps = np.array([last_places(column) for column in columns]) / spread * pull
    deviation = np.sqrt(np.mean(pulled**2, axis=1, keepdims=True))
    return pulled / deviation, steps / deviation


def _distorted(found: _Combination) -> bool:
    """Whether its rounding is coarse for this n, or it is minute and looks unlike any noise."""
    n = len(found.values)
    if n * 12 * found.rounding / 130 > _HARMFUL_DRIFT:  # as for a lone column on a grid
        return True
    gaps = np.sort(ndtr(found.values)) - (np.arange(n) + 0.5) / n
    return bool(found.variance < _SUSPECT and gaps @ gaps > _NOT_NORMAL)


def _thin(n: int, p: int) -> float:
    return float(max(_THIN * (1 - np.sqrt(p / n)) ** 2, 2 * _COLLINEAR))


def _median_and_spread(columns: Floats) -> tuple[Floats, Floats]:
    median = np.median(columns, axis=1, keepdims=True)
    gaps = np.abs(columns - median)
    spread = np.median(gaps, axis=1, keepdims=True)
    return median, np.where(spread > 0, spread, gaps.mean(axis=1, keepdims=True))


def _spectrum(centred: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of the correlation matrix of (..., p, n) columns."""
    centred = centred / np.abs(centred).max(axis=-1, keepdims=True)
    products = centred @ centred.swapaxes(-1, -2)
    scale = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    return np.linalg.eigh(products / scale[..., None] / scale[..., None, :])
