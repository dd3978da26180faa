"""The matrix of effect sizes, with related columns together."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError, counted
from edfcore.results.plots.canvas import add_caption, set_title
from edfcore.results.plots.matrix import as_matrix, color_bar, mark_cells, matrix_axes, name_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The colours, the label, and the least top of the scale, which keeps mere noise pale.
_PAIRS = ("Oranges", "effect of a pair", 0.3)
_COLUMNS = ("Purples", "effect of a column", 0.06)
_MOST_ORDERED = 300  # columns whose clusters are turned to face each other, at a cubic cost


def plot_effects(found: xr.Dataset, ax: "Axes | None") -> "Axes":
    """Pairs off the diagonal and single columns on it, each on a scale of their own."""
    effects = as_matrix(found, found["effect"].values)
    if np.isnan(effects).all():
        raise InputError(
            "This diagnosis has no effect for any column or pair, since none was tested alone. "
            "Call .edf.plot() with no arguments for a picture that applies."
        )
    order = _related_together(effects)
    cells = np.ix_(order, order)
    effects, at_fault = effects[cells], as_matrix(found, found["at_fault"].values)[cells] == 1
    names = found["coordinate"].values[order].tolist()
    diagonal = np.eye(len(order), dtype=bool)
    layers = [
        (np.where(where, effects, np.nan), *style)
        for where, style in ((~diagonal, _PAIRS), (diagonal, _COLUMNS))
        if not np.isnan(effects[where]).all()
    ]
    ax = matrix_axes(ax, names)
    spans = [(0.0, 1.0)] if len(layers) == 1 else [(0.54, 1.0), (0.0, 0.46)]
    for (values, colors, label, least), span in zip(layers, spans, strict=True):
        top = max(least, np.nanmax(values))
        image = ax.imshow(values, cmap=colors, vmin=0, vmax=top, interpolation="none")
        color_bar(ax, image, label, span=span)
    mark_cells(ax, at_fault)
    name_cells(ax, names, at_fault.any(axis=1) + np.nan_to_num(effects).max(axis=1))
    set_title(ax, f"Departures from {found.attrs['hypothesis']}, by size")
    larger = int((found["at_fault"] & (found["order"] > 2)).sum())
    add_caption(
        ax,
        "Dots: at fault." if at_fault.any() else "No column or pair is shown to be at fault.",
        "Hatched: not looked at alone." if np.isnan(effects).any() else "",
        f"Not shown: {counted(larger, 'larger set')} at fault." if larger else "",
    )
    return ax


def _related_together(effects: Floats) -> Ints:
    """The columns in the order of an average-linkage tree, where a large effect means near."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    pairs = np.nan_to_num(effects[np.triu_indices(len(effects), 1)])
    if len(effects) < 3 or not pairs.any():
        return np.arange(len(effects))
    tree = linkage(pairs.max() - pairs, "average", optimal_ordering=len(effects) <= _MOST_ORDERED)
    return leaves_list(tree)
