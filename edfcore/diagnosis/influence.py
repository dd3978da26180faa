"""Which rows carry the evidence, and where in a pair there are too many."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import chdtri

from edfcore.base.arrays import Floats, Mask, binary_units
from edfcore.diagnosis import cosine_basis
from edfcore.diagnosis.kinds import normal_scores
from edfcore.diagnosis.numbers import Number, along, sum_products
from edfcore.diagnosis.sets import Positions
from edfcore.transforms import radii, robust_fit
from edfcore.transforms.robust import RobustFit

_SMOOTH = 6  # frequencies in the picture of a pair
_FITTED_ROWS = 20_000  # which settle a centre and a scatter to about 1%


def row_parts(points: Floats, subsets: Iterable[Positions], *, centred: bool) -> Floats:
    """Each row's part of the subsets' evidence, in units of a statistic's null mean.

    A row's part of T_H is its sum over the pairs that it is in. That is bounded, so a single
    coordinate also counts with its scores' skewness and kurtosis, which see how far out a row is.
    With `centred`, a larger subset counts for its dependence alone.
    """
    parts = np.zeros(len(points))
    for subset in subsets:
        count = cosine_basis.frequencies(len(subset))
        numbers = [_number(points[:, j], cosine_basis.features, count) for j in subset]
        if centred and len(subset) > 1:
            numbers = [number.centred() for number in numbers]
        parts += 6 ** len(subset) * along(numbers, sum_products(numbers) / len(points))
        if len(subset) == 1:
            parts += sum(tail.mean() * tail for tail in _tail_features(points[:, subset[0]]))
    return parts


def _number(u: Floats, basis: Callable[[Floats, int], Floats], count: int) -> Number:
    points, places = cosine_basis.coarsened(u)
    return Number(basis(points, count), places)


def _tail_features(u: Floats) -> list[Floats]:
    """The third and the fourth orthonormal Hermite polynomials of the normal scores."""
    z = normal_scores(u)
    return [(z**3 - 3 * z) / 6**0.5, (z**4 - 6 * z**2 + 3) / 24**0.5]


def distances(values: Floats) -> Floats:
    """Squared Mahalanobis distances from a robust fit, scaled to the median of χ². NaN if none."""
    n, p = values.shape
    if n <= p + 2 or not p:
        return np.full(n, np.nan)
    most = max(_FITTED_ROWS, 100 * p)
    with np.errstate(all="ignore"):  # a scatter collapses if most rows lie in one hyperplane
        values = values / binary_units(values)
        fit = robust_fit(values if n <= most else values[cosine_basis.scattered(n, most)])
        if not fit.converged:
            return np.full(n, np.nan)
        squares = radii(fit.whitened.points)[:, 0] ** 2 if n <= most else _squares(values, fit)
        median = np.median(squares)
        return squares * chdtri(p, 0.5) / median if median else np.full(n, np.nan)


def _squares(values: Floats, fit: RobustFit) -> Floats:
    """The squared distances of any rows from this fit."""
    unit = np.abs(fit.whitened.root).max(axis=0)  # or columns in far apart units would lose digits
    inverse, found = np.linalg.inv(fit.whitened.root / unit), np.empty(len(values))
    for rows in cosine_basis.pieces(slice(0, len(values))):
        points = (values[rows] - fit.center) / unit @ inverse
        found[rows] = np.einsum("ij,ij->i", points, points)
    return found


def standing_out(influence: Floats, squares: Floats, p: int) -> Mask:
    """The few rows that carry much of the evidence, with any outliers that those may mask."""
    n = len(influence)
    most = max(3, n // 50)
    heavy = influence > max(0.1, 12 / n)
    both = heavy | (squares > chdtri(max(p, 1), 0.01 / n))
    chosen = both if heavy.any() and both.sum() <= most else heavy
    return chosen if chosen.sum() <= most else np.zeros(n, dtype=bool)


def excess(points: Floats, subsets: Sequence[Positions], *, centred: bool) -> Floats:
    """The density of (n, d) points at each row, less 1, from the components that stand clear."""
    n = len(points)
    found = np.zeros(n)
    for subset in subsets:
        numbers = [_number(points[:, j], cosine_basis.cosines, _SMOOTH) for j in subset]
        if centred:
            numbers = [number.centred() for number in numbers]
        means = sum_products(numbers) / n
        shrunk = means * np.maximum(1 - 4 / np.maximum(n * means**2, 1e-300), 0)
        found += along(numbers, shrunk)
    return np.maximum(found, -1)
