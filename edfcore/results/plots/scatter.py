"""A pair of columns, coloured by where it departs, or by a third column."""

from typing import TYPE_CHECKING

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError, counted, listing
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import (
    INK,
    PLAIN,
    QUIET,
    add_caption,
    get_axes,
    inches,
    set_title,
    shortened,
)
from edfcore.results.plots.labels import MOST_LABELS, label_rows
from edfcore.results.plots.matrix import color_bar
from edfcore.results.summary.diagnosis import ranked_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection

_MOST_DOTS = 3000  # beyond which near rows share a dot
_STEPS = 50  # of the grid that they then lie on
_FEW_LEVELS = 12  # that each get a tick


@attrs.frozen(eq=False)
class _Dots:
    """The (dot, 2) places of the dots, how many rows each has, and each row's dot."""

    places: Floats
    counts: Ints
    of_row: Ints
    pooled: bool

    @classmethod
    def of(cls, points: Floats) -> "_Dots":
        levels, codes = zip(*(np.unique(x, return_inverse=True) for x in points.T), strict=True)
        pooled = len(np.unique(codes[0] * len(levels[1]) + codes[1])) > _MOST_DOTS
        if pooled:
            snapped = [_on_grid(x, len(v)) for x, v in zip(points.T, levels, strict=True)]
            levels, codes = zip(*(np.unique(x, return_inverse=True) for x in snapped), strict=True)
        cells, of_row, counts = np.unique(
            codes[0] * len(levels[1]) + codes[1], return_inverse=True, return_counts=True
        )
        across, up = np.divmod(cells, len(levels[1]))
        return cls(np.column_stack([levels[0][across], levels[1][up]]), counts, of_row, pooled)

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_row, values) / self.counts, dtype=np.float64)

    def areas(self, side: float) -> Floats:
        """In square points, for axes of this side in inches. The largest fills its cell."""
        levels = max(len(np.unique(x)) for x in self.places.T)
        largest = max((0.8 * 72 * side / (min(levels, _STEPS) + 1)) ** 2, 45)
        single = float(np.clip(9000 / len(self.counts), 7, 26))
        if levels > _FEW_LEVELS and single * self.counts.max() < 3 * largest and not self.pooled:
            return single * self.counts.astype(np.float64)
        return np.maximum(min(largest, 1200) * self.counts / self.counts.max(), 5)


def plot_scatter(found: xr.Dataset, columns: sample.Columns | None, ax: "Axes | None") -> "Axes":
    """One dot for each distinct place, with an area that counts its rows."""
    columns = _columns(found, columns)
    rows, names = sample.complete_rows(found, columns), shortened(sample.column_names(found), 36)
    if not len(rows):
        raise InputError(
            f"No row has a value in all of {listing(repr(names[j]) for j in columns)}, so there "
            "is nothing to draw. Pass other columns as subset=."
        )
    values = sample.observed(found)[:, columns]
    dots = _Dots.of(values[rows, :2])
    ax = get_axes(ax, 5.7, 4.8)
    drawn = ax.scatter(
        dots.places[:, 0],
        dots.places[:, 1],
        s=dots.areas(min(inches(ax))),
        edgecolors="0.45",
        linewidths=0.15 if dots.pooled else 0.3,
        rasterized=len(dots.counts) > 500,
    )
    held = np.flatnonzero(found["pictured_pair"].values == sample.subset_label(found, columns))
    if len(columns) == 3:
        drawn.set_array(dots.mean(values[rows, 2]))
        levels = sample.levels(found, columns[2])[:_FEW_LEVELS]
        ticks = {float(code): name[:16] for code, name in enumerate(levels)}
        color_bar(ax, drawn, names[columns[2]], ticks or None)
        meaning = ""
    elif len(held):
        _color_by_excess(ax, drawn, dots.mean(found["excess"].isel(pictured=held[0]).values[rows]))
        meaning = "Red: more rows than the hypothesis expects there. Blue: fewer."
    else:
        drawn.set_facecolor(QUIET)
        meaning = "Not coloured: the diagnosis has no map of where this pair departs."
    _mark_axes(ax, dots, [sample.axis_label(found, names[j]) for j in columns])
    for axis, j in zip((ax.xaxis, ax.yaxis), columns, strict=False):
        sample.name_levels(axis, found, j)
    set_title(ax, *sample.finding(found, columns).splitlines())
    strays = ranked_rows(found)
    if len(strays := strays[np.isin(strays, rows)][:MOST_LABELS]):
        ax.scatter(
            values[strays, 0],
            values[strays, 1],
            s=70,
            facecolors="none",
            edgecolors=INK,
            linewidths=0.8,
        )
        label_rows(ax, found, strays, values[strays, :2])
    shared = f"A dot's area counts the rows {'near' if dots.pooled else 'at'} it"
    most = dots.counts.max()
    gaps = len(sample.own_rows(found)) - len(rows)
    add_caption(
        ax,
        meaning,
        f"{shared}, up to {most:,}." if most > 1 else "",
        f"Not drawn: {counted(gaps, 'row')} with a gap." if gaps else "",
    )
    return ax


def _columns(found: xr.Dataset, columns: sample.Columns | None) -> sample.Columns:
    if found.sizes["column"] < 2:
        raise InputError("A scatter needs two columns, and this diagnosis has one. Draw 'qq'.")
    if columns is None:
        return next(iter(sample.strongest(found, 2)), (0, 1))
    if len(columns) not in (2, 3):
        raise InputError(
            f"A scatter shows two columns, or three with the last as colour, and subset= has "
            f"{len(columns)}. Pass two or three, or draw 'qq' for one."
        )
    return columns


def _on_grid(x: Floats, levels: int) -> Floats:
    """Round to steps that suit the bulk of the values, so that far ones stay where they are."""
    if levels <= _STEPS:
        return x
    low, high = np.quantile(x, [0.0005, 0.9995])
    step = ((high - low) or np.ptp(x)) / _STEPS
    return low + step * np.round((x - low) / step)


def _color_by_excess(ax: "Axes", drawn: "PathCollection", excess: Floats) -> None:
    """On a scale of ratios, where half and double are equally far from none."""
    doublings = np.log2(np.maximum(1 + excess, 1 / 8))
    reach = int(np.clip(np.ceil(doublings.max()), 1, 3))
    drawn.set(array=doublings, cmap="RdBu_r", clim=(-reach, reach))
    ticks = {float(k): f"{2**k}" if k >= 0 else f"1/{2**-k}" for k in range(-reach, reach + 1)}
    color_bar(ax, drawn, "density of rows, over that expected", ticks)


def _mark_axes(ax: "Axes", dots: _Dots, names: list[str]) -> None:
    for axis, x, name in zip((ax.xaxis, ax.yaxis), dots.places.T, names, strict=False):
        axis.set_label_text(name, **PLAIN)
        levels = np.unique(x)
        if 1 < len(levels) <= _FEW_LEVELS and np.diff(levels).min() > np.ptp(levels) / 15:
            axis.set_ticks(levels)
            ax.set(**{"xmargin" if axis is ax.xaxis else "ymargin": 0.6 / len(levels)})
