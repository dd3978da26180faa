"""How large a departure is: the L² distance from the null, with an interval that holds at zero.

The mean features c have an error with some covariance C. Then D = |c|² - trace C estimates the
squared distance without bias, with a variance of 4 c'Cc + 2 trace C². The first term shrinks with
the distance, so the interval holds each distance that is within its own standard errors of D. A
larger distance may lie in another direction than c, so the upper end allows for a noisier one.
"""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy.special import stdtrit

from edfcore.base.arrays import Floats
from edfcore.running.diagnosis import components
from edfcore.running.diagnosis.sets import Alone

_GROUPS, _GROUPS_FOR_ONE = 40, 100  # of the jackknife; one column is cheap
_MOST_ROWS = 5000  # that the jackknife looks at, since the covariance only scales with more


@attrs.frozen
class Effect:
    """An estimate and its 95% interval."""

    size: float
    low: float
    high: float


def of_dependence(factors: Sequence[Floats]) -> Effect:
    """The effect for `standardised` features of each column: 1 for a pair of equal columns."""
    n = factors[0].shape[-1]
    means = components.mean_products(factors)
    length = float(means @ means)
    diagonal = np.prod([np.square(factor).sum(axis=0) for factor in factors], axis=0).mean()
    # Centring takes a degree of freedom, and the more dependent the columns the less noise is left.
    squared = length - max(diagonal - length, 0) / (n - 1)
    slope = 4 * components.along(factors, means).var() / max(length, 1e-300) / n
    found = _with_interval(
        squared, (slope, _upper_slope(slope, 4 / n, diagonal / n, length)), 2 / n**2, n
    )
    return (
        Effect(*(min(value, 1.0) for value in attrs.astuple(found))) if len(factors) == 2 else found
    )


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
    squared: float, slopes: tuple[float, float], floor: float, freedom: int
) -> Effect:
    """Solve (squared - D)² = t² (slope D + floor) for D, with a slope for each end; take roots."""
    t2, estimate, slope = stdtrit(freedom, 0.975) ** 2, max(squared, 0), np.array(slopes)
    reach = np.sqrt(t2 * (slope * estimate + floor) + (t2 * slope / 2) ** 2)
    low, high = np.sqrt(np.maximum(estimate + t2 * slope / 2 + [-1, 1] * reach, 0)).tolist()
    return Effect(estimate**0.5, low, high)
