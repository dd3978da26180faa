"""A pair of columns, coloured by where it departs, or by a third column."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError, counted, listing
from edfcore.results.findings import has_own_points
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
from edfcore.results.plots.cross_tables import FEW_LEVELS, Dots
from edfcore.results.plots.labels import MOST_LABELS, label_rows
from edfcore.results.plots.matrix import color_bar
from edfcore.results.plots.scales import NUMBERS
from edfcore.results.summary.diagnosis import ranked_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection

_DOUBLINGS = 3  # that the colours reach, either way
_COLORS = 10  # of levels


def plot_scatter(found: xr.Dataset, columns: sample.Columns | None, ax: "Axes | None") -> "Axes":
    """One dot for each distinct place, with an area that counts its rows."""
    columns = _columns(found, columns)
    rows, names = sample.complete_rows(found, columns), shortened(sample.column_names(found), 36)
    if not len(rows):
        raise InputError(
            f"No row has a value in all of {listing(repr(names[j]) for j in columns)}, so there "
            "is nothing to draw. Pass other columns as subset=."
        )
    values = sample.drawn(found, columns)[:, columns]
    dots = Dots.of(values[rows, :2])
    ax = get_axes(ax, 5.7, 5)
    drawn = ax.scatter(
        dots.places[:, 0],
        dots.places[:, 1],
        s=dots.areas(min(inches(ax))),
        edgecolors="0.45",
        linewidths=0.15 if dots.pooled else 0.3,
        rasterized=len(dots.counts) > 500,
    )
    if len(columns) == 3:
        third = values[rows, 2], names[columns[2]], sample.levels(found, columns[2])
        meaning = _color_by_column(ax, drawn, dots, *third)
    else:
        meaning = _color_by_ratio(ax, drawn, dots, _ratios(found, columns, rows, dots))
    _mark_axes(ax, dots, [sample.axis_label(found, j, names[j], columns) for j in columns])
    for axis, j in zip((ax.xaxis, ax.yaxis), columns, strict=False):
        sample.name_levels(axis, found, j)
    set_title(ax, *sample.title(found, columns))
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
        sample.raw_caption(found, columns),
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


def _color_by_column(
    ax: "Axes", drawn: "PathCollection", dots: Dots, values: Floats, name: str, levels: list[str]
) -> str:
    """The mean of a dot's numbers, or the commonest of its levels. Codes have no mean."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    if levels:
        names = shortened(levels, 16)
        names = names if len(names) <= _COLORS else [*names[: _COLORS - 1], "(others)"]
        palette = ListedColormap(colormaps["tab10"](np.arange(len(names))))
        codes = dots.commonest(np.minimum(values, len(names) - 1))
        drawn.set(array=codes, cmap=palette, clim=(-0.5, len(names) - 0.5))
        color_bar(ax, drawn, name, dict(enumerate(names)))
    else:
        drawn.set(array=dots.mean(values), label=NUMBERS)
        color_bar(ax, drawn, name)
    summary = "commonest level" if levels else "mean"
    return f"Colour: the {summary} of a dot's rows." if dots.counts.max() > 1 else ""


def _ratios(found: xr.Dataset, columns: sample.Columns, rows: Ints, dots: Dots) -> Floats | None:
    """Each dot's rows over those expected, as far as the diagnosis can tell."""
    held, smooth = sample.pictured(found, columns), None
    if has_own_points(found) and any(sample.levels(found, j) for j in columns):
        return None  # a category's codes still follow the covariates
    if held is not None:
        smooth = 1 + dots.mean(found["excess"].isel(pictured=held).values[rows])
    if sample.against_margins(found) and sample.has_effect(found, columns):
        return dots.ratios(smooth)
    # A smooth density may be high around a cell that has too few rows.
    return None if min(dots.levels) <= FEW_LEVELS else smooth


def _color_by_ratio(ax: "Axes", drawn: "PathCollection", dots: Dots, ratios: Floats | None) -> str:
    """On a scale where half and double are equally far from as many as expected."""
    if ratios is None:
        drawn.set_facecolor(QUIET)
        return "Not coloured: the diagnosis has no map of where this pair departs."
    doublings = np.log2(np.maximum(ratios, 2.0**-_DOUBLINGS))
    reach = int(np.clip(np.ceil(doublings.max()), 1, _DOUBLINGS))
    drawn.set(array=doublings, cmap="RdBu_r", clim=(-reach, reach), label=NUMBERS)
    steps = range(-_DOUBLINGS, _DOUBLINGS + 1)
    ticks = {float(k): f"{2**k}" if k >= 0 else f"1/{2**-k}" for k in steps}
    color_bar(ax, drawn, "rows, over those expected", ticks)
    where = "there" if max(dots.levels) <= FEW_LEVELS else "around there"
    return f"Red: more rows than the hypothesis expects {where}. Blue: fewer."


def _mark_axes(ax: "Axes", dots: Dots, names: list[str]) -> None:
    for axis, x, name in zip((ax.xaxis, ax.yaxis), dots.places.T, names, strict=False):
        axis.set_label_text(name, **PLAIN)
        levels = np.unique(x)
        if 1 < len(levels) <= FEW_LEVELS and np.diff(levels).min() > np.ptp(levels) / 15:
            axis.set_ticks(levels)
            ax.set(**{"xmargin" if axis is ax.xaxis else "ymargin": 0.6 / len(levels)})
