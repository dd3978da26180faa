"""How large a departure is: the L² distance from the null, with an interval that holds at zero.

The mean features c have an error with some covariance C. Then D = |c|² - trace C estimates the
squared distance without bias, with a variance of 4 c'Cc + 2 trace C². The first term shrinks with
the distance, so the interval holds each distance that is within its own standard errors of D. A
larger distance may lie in another direction than c, so the upper end allows for a noisier one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import stdtrit

from edfcore.base.arrays import Floats
from edfcore.running.diagnosis import components
from edfcore.running.diagnosis.sets import Alone

_GROUPS, _GROUPS_FOR_ONE = 40, 100  # of the jackknife; one column is cheap
_MOST_ROWS = 5000  # that the jackknife looks at, since the covariance only scales with more
_QUANTILE, _BEYOND_DOUBT = 0.975, 0.99999  # of an interval's end
_ROUNDING = 1e-14  # a squared length below this has no direction


@attrs.frozen
class Effect:
    """An estimate and its 95% interval."""

    size: float
    low: float
    high: float


class Square(NamedTuple):
    """The squared `length` of a mean of standardised features, and how far to trust it."""

    length: float
    noise: float  # what chance adds to the length, on average
    variance: float  # c'Cc
    floor: float  # 2 trace C² under the null
    diagonal: float  # trace C under the null
    rows: float  # of equal weight that would be as precise

    @classmethod
    def of(cls, along: Floats, diagonal: Floats, weights: Floats, rows: float) -> "Square":
        """From each row's features: their product with the weighted mean, and with themselves."""
        length, squares = float(weights @ along), weights**2
        # Centring takes a degree of freedom, and the more dependent the columns the less noise is
        # left.
        noise = max(float(squares / (1 - weights) @ (diagonal - 2 * along + length)), 0)
        variance = float(squares @ np.square(along - length))
        return cls(length, noise, variance, 2 / rows**2, float(squares @ diagonal), rows)


def of_squares(squares: Sequence[Square], *, bounded: bool) -> Effect:
    """The effect whose square is the sum of these independent ones. If `bounded`, at most 1."""
    found = _of_sum(squares)
    ends = found.size, found.low, found.high
    if len(squares) > 1:  # a part that rests on a few rows must not hide one that is beyond doubt
        least = max(_of_sum([square], _BEYOND_DOUBT).low for square in squares)
        ends = max(found.size, least), max(found.low, least), max(found.high, least)
    return Effect(*(min(end, 1.0) if bounded else end for end in ends))


def _of_sum(squares: Sequence[Square], quantile: float = _QUANTILE) -> Effect:
    length, noise, variance, floor, diagonal, _ = map(sum, zip(*squares, strict=True))
    rows = min(square.rows for square in squares)
    slope = 4 * variance / length if length > _ROUNDING else 0.0
    slopes = slope, _upper_slope(slope, 4 / rows, diagonal, length)
    return _with_interval(length - noise, slopes, floor, rows, quantile)


def of_dependence(factors: Sequence[Floats]) -> Effect:
    """The effect for `standardised` features of each column: 1 for a pair of equal columns."""
    n = factors[0].shape[-1]
    along = components.along(factors, components.mean_products(factors))
    diagonal = np.prod([np.einsum("fi,fi->i", factor, factor) for factor in factors], axis=0)
    square = Square.of(along, diagonal, np.full(n, 1 / n), n)
    return of_squares([square], bounded=len(factors) == 2)


def of_set(alone: Alone, rng: np.random.Generator | None) -> Effect:
    """The effect of all the components of a set alone.

    With `rng`, a jackknife allows for what the map estimates. Without, the points count as given.
    """
    points = alone.to_cube(alone.accepted.observed[None])
    if rng is None:
        return of_points(alone, points[0])
    errors = _jackknife(alone, rng)
    return _from_errors(_means(alone, points)[0], errors, len(errors) - 1)


def of_points(alone: Alone, points: Floats) -> Effect:
    """The same for any (n, d) points of the set, which count as given."""
    n = len(points)
    parts = _parts(alone, points[:: max(1, n // _MOST_ROWS)])
    rows = np.vstack([components.products(factors) for factors in parts]).T
    errors = (rows - rows.mean(axis=0)) / np.sqrt((len(rows) - 1) * n)
    return _from_errors(_means(alone, points[None])[0], errors, n)


def _from_errors(means: Floats, errors: Floats, freedom: int) -> Effect:
    length = float(means @ means)
    slope = 4 * np.square(errors @ means).sum() / max(length, 1e-300)
    gram = errors @ errors.T if len(errors) < errors.shape[1] else errors.T @ errors
    upper = _upper_slope(slope, 4 * np.linalg.eigvalsh(gram)[-1], np.trace(gram), length)
    return _with_interval(
        length - np.trace(gram), (slope, upper), 2 * np.square(gram).sum(), freedom
    )


def _parts(alone: Alone, points: Floats) -> list[list[Floats]]:
    """The factors of each component, for points shaped (..., n, d)."""
    # One column keeps the plain distance. In a larger set each component is on a pair's scale.
    unit = 1.0 if len(alone.positions) == 1 else components.NORM**-0.5
    return [
        [unit * components.features(points[..., j], components.frequencies(len(s))) for j in s]
        for s in alone.design.subsets.members
    ]


def _means(alone: Alone, points: Floats) -> Floats:
    """The mean features of (batch, n, d) points, a bounded number of rows at a time."""
    n, step = points.shape[1], max(1, 2**16 // len(points))
    if len(alone.positions) == 1 == points.shape[2]:
        return components.binned_means(points[..., 0])
    total = 0.0
    for start in range(0, n, step):
        piece = points[:, start : start + step]
        means = [components.mean_products(factors) for factors in _parts(alone, piece)]
        total = total + np.hstack(means) * piece.shape[1] / n
    return np.asarray(total)


def _jackknife(alone: Alone, rng: np.random.Generator) -> Floats:
    """Vectors whose outer products add up to the covariance of the mean features."""
    observed = alone.accepted.observed
    shuffled = rng.permutation(observed[np.lexsort(observed.T)])[:_MOST_ROWS]
    groups = min(_GROUPS_FOR_ONE if observed.shape[1] == 1 else _GROUPS, len(shuffled))
    size = len(shuffled) // groups
    samples = np.stack(
        [np.delete(shuffled, np.s_[g * size : (g + 1) * size], 0) for g in range(groups)]
    )
    means = _means(alone, alone.to_cube(samples))
    scale = samples.shape[1] / size / groups * len(shuffled) / len(observed)
    return (means - means.mean(axis=0)) * np.sqrt(scale)


def _upper_slope(slope: float, steepest: float, noise: float, length: float) -> float:
    """Nearer to the steepest, the less sure the direction is: fully, within three errors of 0."""
    unsure = min(1.0, 10 * noise / max(length, 1e-300))
    return slope + unsure * max(steepest - slope, 0)


def _with_interval(
    squared: float,
    slopes: tuple[float, float],
    floor: float,
    freedom: float,
    quantile: float = _QUANTILE,
) -> Effect:
    """Solve (squared - D)² = t² (slope D + floor) for D, with a slope for each end; take roots."""
    t2, estimate, slope = stdtrit(freedom, quantile) ** 2, max(squared, 0), np.array(slopes)
    reach = np.sqrt(t2 * (slope * estimate + floor) + (t2 * slope / 2) ** 2)
    low, high = np.sqrt(np.maximum(estimate + t2 * slope / 2 + [-1, 1] * reach, 0)).tolist()
    return Effect(estimate**0.5, low, high)
