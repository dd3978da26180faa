"""Which rows carry the evidence, and where in a pair there are too many."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import chdtri

from edfcore.base.arrays import Floats, Mask
from edfcore.running.diagnosis import components
from edfcore.running.diagnosis.kinds import normal_scores
from edfcore.running.diagnosis.sets import Positions
from edfcore.transforms import radii, robust_fit

_SMOOTH = 6  # frequencies in the picture of a pair


def row_parts(points: Floats, subsets: Iterable[Positions], *, centred: bool) -> Floats:
    """Each row's part of the subsets' evidence, in units of a statistic's null mean.

    A row's part of T_H is its sum over the pairs that it is in. That is bounded, so a single
    coordinate also counts with its scores' skewness and kurtosis, which see how far out a row is.
    With `centred`, a larger subset counts for its dependence alone.
    """
    parts = np.zeros(len(points))
    for subset in subsets:
        count = components.frequencies(len(subset))
        factors = [6**0.5 * components.features(points[:, j], count) for j in subset]
        if len(subset) == 1:
            factors = [np.vstack([factors[0], *_tail_features(points[:, subset[0]])])]
        elif centred:
            factors = [factor - factor.mean(axis=1, keepdims=True) for factor in factors]
        parts += components.along(factors, components.mean_products(factors))
    return parts


def _tail_features(u: Floats) -> list[Floats]:
    """The third and the fourth orthonormal Hermite polynomials of the normal scores."""
    z = normal_scores(u)
    return [(z**3 - 3 * z) / 6**0.5, (z**4 - 6 * z**2 + 3) / 24**0.5]


def distances(values: Floats) -> Floats:
    """Squared Mahalanobis distances from a robust fit, scaled to the median of χ². NaN if none."""
    n, p = values.shape
    if n <= p + 2 or not p:
        return np.full(n, np.nan)
    with np.errstate(all="ignore"):
        fit = robust_fit(values)
        squares = radii(fit.whitened.points)[:, 0] ** 2
    median = np.median(squares)
    return squares * chdtri(p, 0.5) / median if fit.converged and median else np.full(n, np.nan)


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
        factors = [components.cosines(points[:, j], _SMOOTH) for j in subset]
        if centred:
            factors = [factor - factor.mean(axis=1, keepdims=True) for factor in factors]
        means = components.mean_products(factors)
        shrunk = means * np.maximum(1 - 4 / np.maximum(n * means**2, 1e-300), 0)
        found += components.along(factors, shrunk)
    return np.maximum(found, -1)
