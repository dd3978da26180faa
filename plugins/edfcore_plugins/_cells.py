"""Undoing the rounding of a column: each value is drawn from its marginal, within its cell.

For a known marginal that is exact. A fitted one takes its parameters from their posterior given
the cells. Their best estimate would fit the cells too well, and make the test conservative.
"""

from collections.abc import Callable

import numpy as np

from edfcore.authoring import Floats, Mask
from edfcore_plugins._marginals import Marginal, Parameters

_EMPTY = 1e-12  # the probability of a cell below which the distribution function has no digits left
_MOST_CELLS = 101
_WALKERS, _MOVES = 24, 40


def cell_middles(marginal: Marginal, column: Floats, step: float) -> Floats:
    """The values, but with a cell that the support cuts off at the middle of what is left."""
    return np.mean(_cells(marginal, column, step), axis=0) if step else column


def spread(marginal: Marginal, column: Floats, step: float, rng: np.random.Generator) -> Floats:
    """The (n,) column as it may have been before it was rounded to this step."""
    low, high = _cells(marginal, column, step)
    shares = rng.random(len(column))
    values = marginal.off_the_bound(low + (high - low) * shares)
    parameters = marginal.fit(values)
    if marginal.free:
        parameters = _posterior_draw(marginal, parameters, column, step, rng)
    below, upto = marginal.cdf(parameters, low), marginal.cdf(parameters, high)
    possible: Mask = upto - below > _EMPTY  # an outlier stays uniform in its cell
    values[possible] = marginal.ppf(parameters, (below + (upto - below) * shares)[possible])
    return marginal.off_the_bound(np.clip(values, low, high))


def _cells(marginal: Marginal, column: Floats, step: float) -> tuple[Floats, Floats]:
    bounds = marginal.bounds()
    return np.clip(column - step / 2, *bounds), np.clip(column + step / 2, *bounds)


def _posterior_draw(
    marginal: Marginal, start: Parameters, column: Floats, step: float, rng: np.random.Generator
) -> Parameters:
    """Under a prior that is flat in the location, the shapes and the logarithm of the scale."""
    from scipy.optimize import minimize

    names = sorted(marginal.free)
    edges, counts = _histogram(column, step)
    width = max(step, np.ptp(np.quantile(column, [0.25, 0.75])))

    def parameters_at(offsets: Floats) -> Parameters:
        """Offsets from the start, shaped (..., parameter), in units of about equal effect."""
        moved = dict(start)
        for name, offset in zip(names, np.moveaxis(offsets, -1, 0)[..., None], strict=True):
            unit = width if name == "loc" else np.maximum(np.abs(start[name]), 0.1)
            scaled = name == "scale"
            moved[name] = start[name] * np.exp(offset) if scaled else start[name] + unit * offset
        return moved

    def log_likelihood(offsets: Floats) -> Floats:
        with np.errstate(all="ignore"):
            chances = np.diff(marginal.cdf(parameters_at(offsets), edges))
            return np.log(np.fmax(chances, 1e-300)) @ counts  # NaN marks invalid parameters

    origin, error = np.zeros(len(names)), len(column) ** -0.5
    simplex = np.vstack([origin, 0.1 * np.eye(len(names))])
    options = {"initial_simplex": simplex, "xatol": error, "fatol": 0.1}
    best = minimize(lambda x: -log_likelihood(x), origin, method="Nelder-Mead", options=options).x
    walkers = best + error * rng.standard_normal((_WALKERS, len(names)))
    return parameters_at(_walk(log_likelihood, walkers, rng))


def _histogram(column: Floats, step: float) -> tuple[Floats, Floats]:
    """Edges and counts. The end cells and the well-filled ones stay, and the others are merged."""
    kept = np.quantile(column, np.linspace(0, 1, _MOST_CELLS), method="nearest")
    edges = np.union1d(kept - step / 2, kept + step / 2)
    return edges, np.histogram(column, edges)[0].astype(np.float64)


def _walk(
    log_density: Callable[[Floats], Floats], walkers: Floats, rng: np.random.Generator
) -> Floats:
    """One draw, by Metropolis steps along the differences between (walker, parameter) points.

    Such steps find their own size and direction, and need no derivative, which the likelihood
    lacks where an end of the support is fitted.
    """
    count, size = walkers.shape
    heights = log_density(walkers)
    for _ in range(_MOVES):
        gaps = walkers[rng.permutation(count)] - walkers[rng.permutation(count)]
        proposed = walkers + gaps * rng.uniform(0.2, 2, (count, 1)) / np.sqrt(size)
        reached = log_density(proposed)
        taken = reached - heights > -rng.exponential(size=count)
        walkers = np.where(taken[:, None], proposed, walkers)
        heights = np.where(taken, reached, heights)
    arrived = heights > heights.max() - 8 - size  # a walker can be stuck outside the support
    return np.asarray(walkers[np.argmax(arrived)])
