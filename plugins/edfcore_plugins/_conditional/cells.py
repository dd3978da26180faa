"""Small cells of like rows, for a long table.

The more rows there are, the smaller the error of a smooth fit that passes for a link. Taking out
each cell's mean removes such errors at any scale that the rows can show.
"""

import numpy as np

from edfcore.authoring import Floats, Ints

_FEWEST_ROWS = 3000  # below which the smooth fit has more detail than the cells would
_ROWS_IN_A_CELL = 24  # on average, at least
_MOST_AXES = 6


def cells_of(position: Floats, weights: Floats) -> Ints | None:
    """Each row's cell, from halving (axis, row) places again and again where they are widest.

    An axis counts by its weight. Tied rows stay together.
    """
    n, axes = position.shape[1], np.argsort(-weights, kind="stable")[:_MOST_AXES]
    if n < _FEWEST_ROWS or not len(axes):
        return None
    points = position[axes] * weights[axes, None]
    cells, rows = np.zeros(n, np.intp), np.arange(n)
    for _ in range(int(np.log2(n / _ROWS_IN_A_CELL))):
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
