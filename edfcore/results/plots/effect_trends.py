"""Each column's effect over the windows of a batch."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import InputError, counted
from edfcore.results.discoveries import Discoveries
from edfcore.results.findings import has_tolerance, undecided
from edfcore.results.plots.batch_pvalues import mark_dimension
from edfcore.results.plots.canvas import (
    INK,
    PLAIN,
    add_caption,
    get_axes,
    inches,
    set_title,
    shortened,
)
from edfcore.results.plots.matrix import color_bar
from edfcore.results.plots.tolerance import (
    UNDECIDED,
    mark_tolerances,
    tolerance_caption,
    tolerances,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS, _MOST_SETS = 40, 6  # that get a line
_LEAST_TOP = 0.2  # of the scale, which keeps mere noise pale


def has_windows(found: xr.Dataset) -> bool:
    """Whether a diagnosis has several samples along one dimension, and an effect in any."""
    return sum(size > 1 for size in found["n"].shape) == 1 and bool(found["effect"].notnull().any())


def plot_windows(found: xr.Dataset, ax: "Axes | None") -> "Axes":
    """A line of cells for each column, and below them for the larger sets that are at fault."""
    if not has_windows(found):
        raise InputError(
            "The picture 'windows' needs a batch along one dimension, with effects. Select along "
            "the others, or call .edf.plot() with no arguments for a picture that applies."
        )
    found = found.isel({dim: 0 for dim, size in found["n"].sizes.items() if size == 1})
    (dim,) = found["n"].dims
    effect, at_fault = (found[v].transpose("subset", dim).values for v in ("effect", "at_fault"))
    is_column = found["order"].values == 1
    is_set = ~is_column & at_fault.any(axis=1)
    columns = _strongest(is_column, effect, at_fault, _MOST_COLUMNS)
    sets = _strongest(is_set, effect, at_fault, _MOST_SETS if len(columns) else _MOST_COLUMNS)
    lines = np.concatenate([columns, sets])
    if not len(lines):
        raise InputError("No column has an effect, and no set is at fault. Draw 'pvalues'.")
    effect, at_fault = effect[lines], at_fault[lines]
    names = shortened(found["subset"].values[lines].tolist(), 30)

    across = float(np.clip(0.16 * found.sizes[dim], 4, 9))
    ax = get_axes(ax, across + 0.07 * max(map(len, names)) + 1.5, 2.6 + 0.22 * max(len(lines), 4))
    ax.patch.set(hatch="////", edgecolor="0.8")
    limits = tolerances(found, np.isin(np.arange(len(is_column)), lines))
    top = float(np.fmax.reduce(effect, axis=None, initial=max([_LEAST_TOP, *1.2 * limits])))
    image = ax.imshow(effect, cmap="Oranges", vmin=0, vmax=top, aspect="auto", interpolation="none")
    mark_tolerances(color_bar(ax, image, "effect"), limits)
    if has_tolerance(found):
        _mark_faults(ax, at_fault)
        _mark_doubts(ax, undecided(found).transpose("subset", dim).values[lines], UNDECIDED)
        marks = [tolerance_caption(limits)]
    else:
        marks = _mark_discoveries(ax, at_fault, Discoveries.of(found, found.attrs["alpha"]))
    if len(columns) and len(sets):
        ax.axhline(len(columns) - 0.5, color=INK, linewidth=1)
    ax.set_yticks(range(len(lines)), names, fontsize=8.5, **PLAIN)
    for label, faulty in zip(ax.get_yticklabels(), at_fault.any(axis=1), strict=True):
        label.set_fontweight("bold" if faulty else "normal")
    mark_dimension(ax.xaxis, found["n"], dim)

    against = "the reference" if "n_reference" in found else found.attrs["hypothesis"]
    set_title(ax, f"Departures from {against}, by {dim}")
    hidden = {"column": is_column.sum() - len(columns), "larger set": is_set.sum() - len(sets)}
    add_caption(
        ax,
        *marks,
        "Hatched: not looked at alone." if np.isnan(effect).any() else "",
        *(f"Not shown: {counted(int(k), f'weaker {noun}')}." for noun, k in hidden.items() if k),
    )
    return ax


def _strongest(wanted: Mask, effect: Floats, at_fault: Mask, most: int) -> Ints:
    """Those most often at fault, and then with the largest effects, in their own order."""
    ranking = np.lexsort((-np.nan_to_num(effect).max(axis=1), -at_fault.sum(axis=1)))
    return np.sort(ranking[wanted[ranking]][:most])


def _mark_discoveries(ax: "Axes", at_fault: Mask, discoveries: Discoveries) -> list[str]:
    """Tell the faults of the discoveries from those that so many samples may give by chance."""
    sure, doubtful = at_fault & discoveries.found, at_fault & ~discoveries.found
    _mark_faults(ax, sure)
    _mark_doubts(ax, doubtful, "+")
    return [
        discoveries.headline(),
        "Dots: at fault in a discovery." if sure.any() else "",
        "Crosses: at fault in another sample, which may be chance." if doubtful.any() else "",
        "No column is shown to be at fault." if not at_fault.any() else "",
        discoveries.floor_warning() if discoveries.held_back.any() else "",
    ]


def _mark_size(ax: "Axes", shape: tuple[int, ...]) -> float:
    """The width in points of a mark that fits its cell."""
    (width, height), (lines, samples) = inches(ax), shape
    return float(np.clip(0.45 * 72 * min(width / samples, height / lines), 1, 5))


def _mark_doubts(ax: "Axes", marked: Mask, marker: str) -> None:
    size, (down, across) = 1.3 * _mark_size(ax, marked.shape), np.nonzero(marked)
    ax.scatter(
        across,
        down,
        s=size**2,
        marker=marker,
        color=INK,
        linewidths=0 if marker == UNDECIDED else size / 7,
        rasterized=len(down) > 500,
    )


def _mark_faults(ax: "Axes", at_fault: Mask) -> None:
    """A dot that shows on any colour, and fits its cell."""
    dot = _mark_size(ax, at_fault.shape)
    down, across = np.nonzero(at_fault)
    ax.scatter(
        across,
        down,
        s=dot**2,
        color="white" if dot > 2 else INK,
        edgecolors=INK,
        linewidths=dot / 7,
        rasterized=len(down) > 500,
    )
