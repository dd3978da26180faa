"""One or two columns in each of the groups that were compared, or at each level of a category."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.results.findings import has_groups
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import (
    PLAIN,
    add_caption,
    add_legend,
    get_axes,
    inches,
    set_title,
    shortened,
)
from edfcore.results.plots.cross_tables import FEW_LEVELS, Dots
from edfcore.results.plots.parts import GroupValues, has_parts

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_GROUPS, _MOST_LEVELS = 8, 12
_COARSE = 31  # distinct values of a column, up to which its rows pile up
_MOST_DOTS = 1500  # of each group
_QUANTILES = np.linspace(0, 1, 401)

Drawn = tuple[list["Artist"], str]  # a mark for each group, and a caption


def plot_groups(found: xr.Dataset, columns: sample.Columns | None, ax: "Axes | None") -> "Axes":
    """A column's distribution function or its levels' shares, or a pair's scatter."""
    order = 1 if has_groups(found) else 2
    named = columns or next(iter(sample.strongest(found, order)), tuple(range(order)))
    if not has_parts(found, named):
        raise InputError(
            "The picture 'groups' shows one or two columns of a test that compares groups, or a "
            "pair with a category in it. Pass such a subset, or draw 'scatter'."
        )
    parts, names = (
        GroupValues.of(found, named, _MOST_GROUPS),
        shortened(sample.column_names(found), 36),
    )
    ax = get_axes(ax, 5.7 if len(parts.columns) == 1 else 6.4, 4.8)
    if len(parts.columns) == 2:
        marks, caption = _draw_dots(ax, parts)
        sample.name_levels(ax.xaxis, found, parts.columns[0])
        sample.name_levels(ax.yaxis, found, parts.columns[1])
    elif levels := sample.levels(found, parts.columns[0]):
        marks, caption = _draw_shares(ax, parts, levels)
    else:
        marks, caption = _draw_distributions(ax, parts)
    for axis, j in zip((ax.xaxis, ax.yaxis), parts.columns, strict=False):
        axis.set_label_text(sample.axis_label(found, j, names[j], named), **PLAIN)
    add_legend(ax, marks, parts.labels, parts.key, beside=len(parts.columns) == 2)
    set_title(ax, *sample.title(found, named))
    if caption or parts.captions:
        add_caption(ax, caption, *parts.captions)
    return ax


def _draw_dots(ax: "Axes", parts: GroupValues) -> Drawn:
    """Where rows are tied, one group would paint over the others, so each has its own place."""
    levels = [np.unique(x) for x in np.concatenate(parts.values).T]
    coarse = [k for k, x in enumerate(levels) if 1 < len(x) <= _COARSE]
    if len(coarse) == 2:
        return _draw_cells(ax, parts, levels)
    marks: list[Artist] = []
    for k, part in enumerate(parts.values):
        dots = part[:: max(1, len(part) // _MOST_DOTS)].copy()
        for axis in coarse:
            dots[:, axis] += _aside(k, len(parts.values)) * np.diff(levels[axis]).min()
        marks.append(
            ax.scatter(dots[:, 0], dots[:, 1], s=9, alpha=0.6, linewidths=0, rasterized=True)
        )
    return marks, "At each value, the groups are set side by side." if len(coarse) else ""


def _draw_cells(ax: "Axes", parts: GroupValues, levels: list[Floats]) -> Drawn:
    """In each cell of the table, a dot for each group, with its share as the area."""
    from matplotlib.lines import Line2D

    across = int(np.ceil(len(parts.values) ** 0.5))
    down = -(-len(parts.values) // across)
    steps = np.array([np.diff(x).min() for x in levels])
    cells = min(max(np.ptp(x) / step for x, step in zip(levels, steps, strict=True)), _COARSE)
    largest = (0.75 * 72 * min(inches(ax)) / (cells + 1.5) / across) ** 2
    tables = {k: Dots.of(part) for k, part in enumerate(parts.values) if len(part)}
    top = max(dots.counts.max() / len(dots.of_row) for dots in tables.values())
    for k, dots in tables.items():
        places = dots.places + steps * [_aside(k % across, across), -_aside(k // across, down)]
        areas = largest * dots.counts / len(dots.of_row) / top
        ax.scatter(places[:, 0], places[:, 1], s=areas, color=f"C{k}", linewidths=0)
    for axis, x in zip((ax.xaxis, ax.yaxis), levels, strict=True):
        axis.set_ticks(x[:: -(-len(x) // FEW_LEVELS)])
    ax.margins(0.7 / (cells + 1.5))
    marks = [Line2D([], [], color=f"C{k}", marker="o", ls="") for k in range(len(parts.values))]
    return [*marks], "A dot's area is the share of its group that has those two values."


def _aside(k: int, count: int) -> float:
    """How far from the middle of a cell of width 1 the `k`-th of `count` marks lies."""
    return 0.8 * ((k + 0.5) / count - 0.5)


def _draw_distributions(ax: "Axes", parts: GroupValues) -> Drawn:
    marks: list[Artist] = []
    for name, part in zip(parts.labels, parts.values, strict=True):
        heights = _QUANTILES if len(part) else _QUANTILES[:0]  # an empty group keeps its label
        steps = np.quantile(part, heights, method="inverted_cdf") if len(part) else heights
        marks += ax.step(steps, heights, where="pre", label=name)
    ax.locator_params(axis="x", nbins=6)  # or long labels, such as years, run into each other
    ax.set_ylabel("share of the group at or below")
    return marks, ""


def _draw_shares(ax: "Axes", parts: GroupValues, levels: list[str]) -> Drawn:
    """The levels that the kind names, and then those whose shares differ most."""
    counts = np.array(
        [np.bincount(x[:, 0].astype(int), minlength=len(levels)) for x in parts.values]
    )
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    unnamed = [repr(level) not in parts.said for level in levels]
    shown = np.sort(np.lexsort((-np.ptp(shares, axis=0), unnamed))[:_MOST_LEVELS])
    marks: list[Artist] = []
    for k, own in enumerate(shares):
        places = np.arange(len(shown)) + _aside(k, len(shares))
        marks.append(ax.bar(places, own[shown], 0.8 / len(shares))[0])
    sample.name_ticks(ax.xaxis, [levels[code] for code in shown])
    ax.set_ylabel("share of the group")
    cut = f"Of the {len(levels):,} levels, these {_MOST_LEVELS} differ most."
    return marks, cut * (len(levels) > _MOST_LEVELS)
