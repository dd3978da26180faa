"""Uniformity of a series: each column's normal scores follow an autoregression of their own.

A column's mean is tested here, and its variance hangs on the dependence far more than a shape's
does. So no dependence is ever rounded to none, and each null sample draws its own coefficients from
their sampling law, as Student's t allows for an estimated variance.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from edfcore import Resampler
from edfcore.authoring import Floats

_MOST_LAGS = 8
_PENALTY = 3.0  # for each lag: between AIC's and BIC's
_ROWS_FOR_MEMORY = 100


def uniform_series(points: Floats, from_cube: Callable[[Floats], Floats]) -> Resampler:
    """The null for an (n, p) series in the cube. `from_cube` takes points to the data's box."""
    n = len(points)
    # The scores of the ranks would be noisier, and so understate a strong dependence.
    scores = ndtri(np.clip(points, 0.1 / n, 1 - 0.1 / n))
    most = int(np.clip(n // 15, 1, _MOST_LAGS))
    partials = _partial_correlations(scores - scores.mean(axis=0), most)
    gains = np.cumsum(-n * np.log1p(-(partials**2)) - _PENALTY, axis=0)
    used = np.arange(most)[:, None] <= np.argmax(gains, axis=0)
    partials[0] += (1 + 3 * partials[0]) / n  # the bias that taking out the mean leaves
    partials = (np.clip(partials, -0.99, 0.99) * used)[: used.sum(axis=0).max()]
    errors = used[: len(partials)] / np.sqrt(n * (1 - partials**2))  # of their Fisher transforms
    memory = np.prod((1 + np.abs(partials)) / (1 - np.abs(partials)), axis=0).max()
    draw = partial(_draw, np.arctanh(partials), errors, from_cube)
    return Resampler(draw=draw, fewest_rows=int(min(n, _ROWS_FOR_MEMORY * memory)))


def _partial_correlations(x: Floats, lags: int) -> Floats:
    """Burg's estimates for centred (n, p) series, shaped (lag, p)."""
    forward, backward, found = x[1:], x[:-1], []
    for _ in range(lags):
        energy = np.maximum(np.sum(forward**2 + backward**2, axis=0), 1e-300)
        r = np.clip(2 * np.sum(forward * backward, axis=0) / energy, -0.999, 0.999)
        forward, backward = (forward - r * backward)[1:], (backward - r * forward)[:-1]
        found.append(r)
    return np.array(found)


def _draw(
    centres: Floats,
    errors: Floats,
    from_cube: Callable[[Floats], Floats],
    size: int,
    n: int,
    rng: np.random.Generator,
) -> Floats:
    """Durbin and Levinson's recursion, which keeps the variance at 1 from the first row on."""
    lags, p = centres.shape
    partials = np.tanh(centres[:, None] + errors[:, None] * rng.standard_normal((lags, size, p)))
    series = rng.standard_normal((n, size, p))
    oldest_first, spread = np.empty((0, size, p)), np.ones((size, p))
    for t in range(1, n):
        if t <= lags:
            r = partials[t - 1]
            oldest_first = np.concatenate([r[None], oldest_first - r * oldest_first[::-1]])
            spread = spread * np.sqrt(1 - r**2)
        series[t] *= spread
        series[t] += (oldest_first * series[t - len(oldest_first) : t]).sum(axis=0)
    return from_cube(ndtr(series).swapaxes(0, 1))
