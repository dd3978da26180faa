"""Small cells of like rows, which show the errors of a smooth fit.

The more rows there are, the smaller the error of a smooth fit that passes for a link. Taking out
each cell's mean removes such errors at any scale that the rows can show.
"""

import numpy as np

from edfcore.authoring import Floats, Ints

_FEWEST_ROWS = 3000  # below which the smooth fit has more detail than the cells would
_ROWS_IN_A_CELL = 24  # on average, at least
_MOST_AXES = 6
_NEIGHBOURS, _MOST_CHECKED_AXES = 3, 12
_LINKED, _PLAIN = 2.0, 3.0  # standard errors
_MUCH = 0.15  # of the link


def cells_of(position: Floats, weights: Floats) -> Ints | None:
    """Each row's cell, if the table is long enough. Each axis counts by its weight."""
    n, axes = position.shape[1], np.argsort(-weights, kind="stable")[:_MOST_AXES]
    if n < _FEWEST_ROWS or not len(axes):
        return None
    return _halved(position[axes] * weights[axes, None], _ROWS_IN_A_CELL)


def shared_by_neighbours(x: Floats, y: Floats, position: Floats) -> bool:
    """Whether much of the link between two residuals also holds between neighbouring rows.

    A true link holds within a row alone. An error of the fit is alike in the rows around it.
    """
    products = x * y
    link = products.sum()
    if not 0 < len(position) <= _MOST_CHECKED_AXES or link**2 <= _LINKED**2 * products @ products:
        return False
    cells = _halved(position, _NEIGHBOURS)
    sx, sy, sxy, sxx, syy, both = (
        np.bincount(cells, each) for each in (x, y, products, x * x, y * y, products**2)
    )
    weights = 1 / np.maximum(np.bincount(cells) - 1, 1)
    between = np.sign(link) * weights @ (sx * sy - sxy)
    variance = weights**2 @ (sxx * syy + sxy**2 - 2 * both)
    return bool(between > max(_MUCH * abs(link), _PLAIN * abs(float(variance)) ** 0.5))


def _halved(points: Floats, least_size: int) -> Ints:
    """Cells from halving (axis, row) points again and again where they are widest.

    Tied rows stay together.
    """
    n = points.shape[1]
    cells, rows = np.zeros(n, np.intp), np.arange(n)
    for _ in range(int(np.log2(n / least_size))):
        centred = less_means(points, cells)
        widest = np.argmax([np.bincount(cells, np.square(axis)) for axis in centred], axis=0)
        halves = 2 * cells + (centred[widest[cells], rows] > 1e-10)
        cells = (np.cumsum(np.bincount(halves) > 0) - 1)[halves]
    return cells


def less_means(functions: Floats, cells: Ints) -> Floats:
    """Each function less its mean in each cell."""
    sizes = np.bincount(cells)
    return functions - np.array([(np.bincount(cells, each) / sizes)[cells] for each in functions])


def cell_leverage(cells: Ints, clusters: Ints) -> float:
    """The share of a shift of one cluster that the cells' means would take up, on average."""
    count = int(clusters.max()) + 1
    both, shared = np.unique(cells * count + clusters, return_counts=True)
    return float(np.sum(shared**2 / np.bincount(cells)[both // count]) / len(cells))
