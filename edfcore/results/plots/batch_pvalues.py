"""The headline p-values of a batch on a logarithmic scale, with its discoveries in red."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, counted
from edfcore.results.discoveries import Discoveries
from edfcore.results.plots.canvas import (
    FLAGGED,
    INK,
    PLAIN,
    QUIET,
    add_caption,
    get_axes,
    inches,
    set_title,
    shortened,
)
from edfcore.results.plots.evidence import level_colors
from edfcore.results.plots.matrix import color_bar
from edfcore.results.summary.phrases import format_pvalue, key

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colors import Colormap, Normalize

_MOST_NAMED = 40
_MOST_TICKS = 12
_LABEL = "p-value"


def plot_pvalues(result: xr.Dataset, ax: "Axes | None", alpha: float) -> "Axes":
    """A map for two dimensions, and otherwise a mark for each sample."""
    if not result["n"].dims:
        raise InputError(
            "The picture 'pvalues' compares the samples of a batch, and this result has one. Call "
            ".edf.plot() with no arguments."
        )
    pvalues = result["pvalue"].sel(rule="adaptive").transpose(*result["n"].dims).compute()
    pvalues = pvalues.squeeze() if pvalues.size > 1 else pvalues
    discoveries = Discoveries(pvalues.values, alpha, settings=result.attrs)
    cutoff = discoveries.cutoff
    least = max(result.attrs["min_pvalue"], min(1e-4, cutoff / 10))
    heights = -np.log10(np.maximum(pvalues.values, least))
    threshold = float(-np.log10(cutoff))
    top = max(float(-np.log10(least)), 1.05 * threshold)
    ticks = _ticks([cutoff, alpha], least, top)
    if pvalues.ndim == 2:
        ax = _draw_map(ax, pvalues, heights, level_colors(threshold, top), ticks)
        marks = "Red: discoveries." + _ring(ax, discoveries)
    else:
        draw = _draw_bars if pvalues.size <= _MOST_NAMED else _draw_dots
        colors = np.where(discoveries.found.ravel(), FLAGGED, QUIET).tolist()
        ax, scale = draw(ax, pvalues, heights.ravel(), colors)
        line = ax.axvline if scale is ax.xaxis else ax.axhline
        line(threshold, color="0.1", linestyle="--", linewidth=1)
        line(-np.log10(alpha), color="0.4", linestyle=":", linewidth=1)
        scale.set_ticks(list(ticks), list(ticks.values()))
        scale.set_label_text(_LABEL)
        ax.set(**{"xlim" if scale is ax.xaxis else "ylim": (-0.02 * top, 1.04 * top)})
        marks = f"Red, from the dashed line on: discoveries. Dotted: {alpha:g}."
    _explain(ax, result.attrs["hypothesis"], discoveries, marks)
    return ax


def _explain(ax: "Axes", hypothesis: str, discoveries: Discoveries, marks: str) -> None:
    alpha, tested, count = discoveries.alpha, discoveries.tested, int(discoveries.found.sum())
    noun = "discovery" if count == 1 else "discoveries"
    set_title(
        ax,
        f"{hypothesis}: {count:,} {noun} in {counted(tested, 'sample')}",
        f"at a false discovery rate of {100 * alpha:g}%",
    )
    rejected, untested = (
        int(discoveries.unadjusted.sum()),
        discoveries.pvalues.size - tested,
    )
    add_caption(
        ax,
        marks,
        f"Rejected without adjustment: {rejected:,}. {discoveries.by_chance()}",
        discoveries.floor_warning() if discoveries.held_back.any() else "",
        f"{untested:,} could not be tested." if untested else "",
    )


def _draw_map(
    ax: "Axes | None",
    pvalues: xr.DataArray,
    heights: Floats,
    scale: "tuple[Colormap, Normalize]",
    ticks: dict[float, str],
) -> "Axes":
    ax = get_axes(ax, 6.6, 5.3)
    image = ax.imshow(heights, *scale, origin="lower", aspect="auto", interpolation="nearest")
    ax.patch.set(hatch="////", edgecolor="0.8")
    mark_dimension(ax.yaxis, pvalues, pvalues.dims[0])
    mark_dimension(ax.xaxis, pvalues, pvalues.dims[1])
    first = pvalues.get_index(pvalues.dims[0])
    if not (pd.api.types.is_numeric_dtype(first) and first.is_monotonic_increasing):
        ax.invert_yaxis()  # so that north is up, and names read downward
    color_bar(ax, image, _LABEL, ticks)
    return ax


def _ring(ax: "Axes", discoveries: Discoveries) -> str:
    """Mark the cells of a map that are at the floor and yet no discoveries, and say so."""
    at_floor = discoveries.pvalues <= discoveries.settings["min_pvalue"] * (1 + 1e-9)
    down, across = np.nonzero(at_floor & discoveries.held_back)
    if not len(down):
        return ""
    size = np.clip(0.6 * 72 * min(inches(ax)) / max(at_floor.shape), 2, 9)
    ax.scatter(across, down, s=size**2, facecolors="none", edgecolors=INK, linewidths=size / 7)
    return " Rings: perhaps held back by the floor."


def _ticks(levels: list[float], least: float, top: float) -> dict[float, str]:
    """The `levels` first, and then the floor and the powers of ten that there is room for."""
    powers = [(10.0**-k, f"{10.0**-k:g}") for k in range(int(-np.log10(least)) + 1)]
    floor = least, format_pvalue(least, least).replace("<= ", "≤")
    ticks: dict[float, str] = {}
    for pvalue, text in [*((level, f"{level:.2g}") for level in levels), floor, *powers]:
        height = float(-np.log10(pvalue))
        if all(abs(height - taken) > 0.11 * top for taken in ticks):
            ticks[height] = text
    return ticks


def _draw_bars(
    ax: "Axes | None", pvalues: xr.DataArray, heights: Floats, colors: list[str]
) -> "tuple[Axes, Axis]":
    indexes = [pvalues.get_index(dim) for dim in pvalues.dims]
    cells = np.ndindex(pvalues.shape)
    keys = [[key(index[i]) for index, i in zip(indexes, c, strict=True)] for c in cells]
    names = shortened([", ".join(parts) for parts in keys], 30)
    ax = get_axes(ax, 4.8 + 0.065 * max(map(len, names)), 2.1 + 0.22 * max(len(names), 4))
    ax.barh(range(len(names)), np.nan_to_num(heights), height=0.7, color=colors)
    for y in np.flatnonzero(np.isnan(heights)).tolist():
        ax.text(0, y, "not tested", va="center", fontsize=8.5, color="0.4")
    ax.set_yticks(range(len(names)), names, fontsize=8.5, **PLAIN)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_ylabel(_dimensions(pvalues.dims), **PLAIN)
    return ax, ax.xaxis


def _draw_dots(
    ax: "Axes | None", pvalues: xr.DataArray, heights: Floats, colors: list[str]
) -> "tuple[Axes, Axis]":
    ax = get_axes(ax, 7, 4.7)
    many = len(heights) > 500
    ax.scatter(range(len(heights)), heights, s=5 if many else 14, c=colors, rasterized=many)
    if pvalues.ndim == 1:
        mark_dimension(ax.xaxis, pvalues, pvalues.dims[0])
    else:
        ax.set_xlabel(f"samples, in the order of {_dimensions(pvalues.dims)}", **PLAIN)
    return ax, ax.yaxis


def _dimensions(dims: tuple[Hashable, ...]) -> str:
    return ", ".join(shortened([str(dim) for dim in dims], 30))


def mark_dimension(axis: "Axis", pvalues: xr.DataArray, dim: Hashable) -> None:
    """Label some of the cells that lie at 0, 1, 2... along a dimension."""
    index = pvalues.get_index(dim)
    shown = np.arange(0, len(index), -(-len(index) // _MOST_TICKS))
    if isinstance(index, pd.DatetimeIndex):
        index = index.astype(str)  # without the time of day, where there is none
    texts = [f"{value:.6g}" if isinstance(value, float) else key(value) for value in index[shown]]
    if len(set(texts)) < len(texts):  # such as times in seconds, which differ in late digits
        texts = [key(value) for value in index[shown]]
    texts = shortened(texts, 20)
    upright = axis is axis.axes.xaxis and sum(map(len, texts)) > 45
    axis.set_ticks(shown, texts, fontsize=8.5, rotation=90 if upright else 0, **PLAIN)
    axis.set_label_text(_dimensions((dim,)), **PLAIN)
