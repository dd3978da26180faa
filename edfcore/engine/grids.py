"""Exact centred statistics of order 2 and 3 from the grid of the columns' distinct values.

The centred process is constant between one value and the next. So T_H is a weighted sum of squares
over that grid, which is far smaller than the pairs of rows if the columns have many ties.
"""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled

_WORK_OF_A_NODE = 4  # in the units of `statistics.cost`
_MOST_NODES = 2**22  # of the plane that is held


@attrs.frozen(eq=False)
class Axis:
    """A column's distinct values."""

    codes: Ints  # (n,): each row's, from 0
    below: Floats  # the share of the rows at or below each
    widths: Floats  # from each to the next, and 0 for the last

    @classmethod
    def of(cls, column: Floats) -> "Axis | None":
        """A column's axis, or None if too few values are tied for a grid to be small."""
        values = np.unique(column)
        if 2 * len(values) > len(column):
            return None
        codes = np.searchsorted(values, column)
        below = np.cumsum(np.bincount(codes)) / len(column)
        return cls(codes, below, np.diff(values, append=values[-1]))


def work(axes: list[Axis | None]) -> float:
    """The work that `on_grid` takes, or infinity if it can't serve."""
    sizes = sorted(len(axis.below) if axis else np.inf for axis in axes)
    if sizes[0] * sizes[1] > _MOST_NODES or axes[0] is None:
        return np.inf
    return float(_WORK_OF_A_NODE * np.prod(sizes) + len(axes[0].codes) * (20 + sizes[0]))


def on_grid(axes: list[Axis], watson: bool) -> float:
    """T_H of two or three columns."""
    z, y, *swept = sorted(axes, key=lambda axis: len(axis.below))
    plane, n = (y.below, y.widths, z.below, z.widths, float(watson)), len(z.codes)

    def running(weights: Floats | None = None) -> Floats:
        shape = len(y.below), len(z.below)
        table = np.bincount(y.codes * shape[1] + z.codes, weights, shape[0] * shape[1])
        return table.reshape(shape).cumsum(axis=1, dtype=np.float64)

    whole = running()
    if not swept:
        return _squares(whole, whole, 0.0, *plane) / n
    (x,) = swept
    order = np.argsort(x.codes)
    total = _sweep(y.codes[order], z.codes[order], x.below, x.widths, whole, *plane)
    if watson:  # whose kernel is less the product of the centred values
        values = np.cumsum(x.widths)[x.codes] - x.widths[x.codes]
        total -= _squares(running(values - values.mean()), whole, 0.0, *plane)
    return total / n


@compiled
def _sweep(
    ys: Ints, zs: Ints, below: Floats, widths: Floats, whole: Floats,
    y_below: Floats, y_widths: Floats, z_below: Floats, z_widths: Floats, cross: float,
) -> float:  # fmt: skip
    """The planes' sum along the third column, in whose order the rows come."""
    part, start, total = np.zeros(whole.shape), 0, 0.0
    for a in range(len(below) - 1):
        stop = round(below[a] * len(ys))
        for i in range(start, stop):
            row = part[ys[i], zs[i] :]
            for c in range(len(row)):
                row[c] += 1.0
        squares = _squares(part, whole, below[a], y_below, y_widths, z_below, z_widths, cross)
        start, total = stop, total + widths[a] * squares
    return total


@compiled
def _squares(
    part: Floats, whole: Floats, share: float,
    y_below: Floats, y_widths: Floats, z_below: Floats, z_widths: Floats, cross: float,
) -> float:  # fmt: skip
    """One plane's integral, for the table `part` less a `share` of `whole`, each summed along z."""
    rows, columns = part.shape
    last, run, over_y = np.zeros(columns), np.zeros(columns), np.zeros(columns)
    for b in range(rows):
        for c in range(columns):
            last[c] += part[b, c] - share * whole[b, c]
    total = over_both = 0.0
    for b in range(rows):
        lower, width = y_below[b], y_widths[b]
        margin = run[-1] + part[b, -1] - share * whole[b, -1] - lower * last[-1]
        squares = over_z = 0.0
        for c in range(columns):
            run[c] += part[b, c] - share * whole[b, c]
            value = run[c] - lower * last[c] - z_below[c] * margin
            squares += z_widths[c] * value * value
            over_z += z_widths[c] * value
            over_y[c] += width * value
        total += width * (squares - cross * over_z * over_z)
        over_both += width * over_z
    return total - cross * (np.sum(z_widths * over_y * over_y) - over_both * over_both)
