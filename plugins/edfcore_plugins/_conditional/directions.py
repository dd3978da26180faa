"""Finding the few directions of the covariates along which a column changes.

A smooth fit is made of Gaussian bumps. The mean outer product of its gradients then stretches the
space where the fit changes, and the next fit sees more detail there.
"""

import numpy as np

from edfcore.authoring import Floats, Ints
from edfcore_plugins._conditional import shapes
from edfcore_plugins._conditional.ridge import Basis, orthonormal

_ROUNDS = 3
_MOST_ROWS = 1500  # that the directions are learnt from
_PILOT_BUMPS, _MOST_BUMPS = 48, 160
_WIDTH = 0.8  # of a bump, where the rows' mean squared distance from their centre is 1
_LEAST_STRETCH = 1e-3  # of any direction's variance, as a share of the first one's
_CURVES = 12


def along_directions(target: Floats, position: Floats) -> tuple[list[Floats], Floats]:
    """Groups of functions for an (n,) target, and how much each axis of the position matters.

    The groups are bumps, a curve along the first direction, and how that curve changes if the
    direction turns. With the last, a fit can correct the direction.
    """
    # An order that follows the rows' values, and not their places in the table.
    mixed = (position * np.sin(np.arange(1.0, len(position) + 1))[:, None]).sum(axis=0)
    order, n = np.lexsort((target, mixed.round(9))), len(target)
    some = _evenly(order, min(n, _MOST_ROWS))
    stretch = _stretch(position[:, some], target[some])
    points = stretch @ position
    centres = points[:, _evenly(order, min(int(2.4 * n**0.45), _MOST_BUMPS, n // 2))]
    index = shapes.over_range(points[0])
    turning = _slope(index, target) * position
    groups = [_bumps(points, centres), shapes.curves(index, _CURVES), turning]
    return groups, np.linalg.norm(stretch, axis=0)


def _evenly(order: Ints, count: int, offset: float = 0.5) -> Ints:
    return order[((np.arange(count) + offset) * len(order) / count).astype(np.intp)]


def _bumps(points: Floats, centres: Floats) -> Floats:
    """The (centre, row) bumps at (axis, row) points, around (axis, centre) centres."""
    exponents = (centres.T / _WIDTH**2) @ points
    exponents -= np.square(points).sum(axis=0) / (2 * _WIDTH**2)
    exponents -= np.square(centres).sum(axis=0)[:, None] / (2 * _WIDTH**2)
    return np.exp(np.maximum(exponents, -40, out=exponents), out=exponents)


def _stretch(position: Floats, target: Floats) -> Floats:
    """The (direction, axis) map, strongest first, for the target's mean and its spread."""
    width, n = position.shape
    constant, targets = Basis(orthonormal(np.ones((1, n)))), target[None]
    stretch = np.eye(width) / np.sqrt(1.5 * np.square(position).sum() / n)
    for turn in range(_ROUNDS):
        points = stretch @ position
        count = min(_PILOT_BUMPS, n // 2)
        centres = points[:, _evenly(np.arange(n), count, (turn + 0.5) / _ROUNDS)]
        bumps = _bumps(points, centres)
        fit = constant.extended([position, bumps]).fit(targets, 2)
        outer = np.zeros((width, width))
        for coefficients, rest in zip(fit.coefficients.T, fit.residuals, strict=True):
            slopes, heights = coefficients[:width, None], coefficients[width:]
            inner = ((centres * heights) @ bumps - (heights @ bumps) * points) / _WIDTH**2
            gradients = slopes + stretch.T @ inner
            outer += gradients @ gradients.T / max(rest.var(), 1e-12)
        variances, directions = np.linalg.eigh(outer)
        shares = np.maximum(variances / max(variances[-1], 1e-300), 0) + _LEAST_STRETCH
        stretch = (directions * np.sqrt(shares)).T[::-1]
        stretch = stretch / max(np.sqrt(np.square(stretch @ position).sum() / n), 1e-12)
        targets = np.stack([target, shapes.standardised(np.abs(fit.residuals[0]))])
    return stretch


def _slope(index: Floats, target: Floats) -> Floats:
    """The slope of a curve of the target along an index from 0 to 1, standardised."""
    line = orthonormal(np.stack([np.ones_like(index), index]))
    fit = Basis(line).extended([shapes.curves(index, _CURVES)]).fit(target[None], 2)
    grid = np.linspace(0, 1, 101)
    slopes = np.gradient(fit.coefficients[:, 0] @ shapes.curves(grid, _CURVES))
    return shapes.standardised(np.interp(index, grid, slopes / max(np.abs(slopes).max(), 1e-300)))
