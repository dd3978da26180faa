"""The matrix of effect sizes, with related columns together."""

from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import InputError, counted
from edfcore.results.findings import has_own_points, has_tolerance, undecided
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import add_caption, set_title
from edfcore.results.plots.matrix import (
    as_matrix,
    color_bar,
    cross_cells,
    mark_cells,
    matrix_axes,
    name_cells,
)
from edfcore.results.plots.scales import NUMBERS
from edfcore.results.plots.tolerance import (
    UNDECIDED,
    mark_tolerances,
    tolerance_caption,
    tolerances,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_TOP = {1: 0.06, 2: 0.3}  # of the scale of each order, which keeps mere noise pale
_MOST_ORDERED = 300  # columns whose clusters are turned to face each other, at a cubic cost
_ONE_WAY = 0.5  # of a pair's effect that its rank correlation must reach to give it a sign
_CROWDED = 20  # cells with a dot, from which it may be clearer to mark the others


@attrs.frozen(eq=False)
class _Layer:
    """The cells that share a colour bar. The others are NaN."""

    values: Floats
    order: int
    colors: str
    label: str
    signed: bool = False


def plot_effects(found: xr.Dataset, ax: "Axes | None") -> "Axes":
    """Pairs off the diagonal and single columns on it, each on a scale of their own."""
    effects = as_matrix(found, found["effect"].values)
    if np.isnan(effects).all():
        raise InputError(
            "This diagnosis has no effect for any column or pair, since none was tested alone. "
            "Call .edf.plot() with no arguments for a picture that applies."
        )
    order = related_together(effects)
    cells = np.ix_(order, order)
    layers = _layers(effects[cells], signs_of_pairs(found, effects)[cells])
    effects, at_fault = effects[cells], as_matrix(found, found["at_fault"].values)[cells] == 1
    names = found["coordinate"].values[order].tolist()
    ax = matrix_axes(ax, names)
    _draw_layers(ax, found, layers)
    if has_tolerance(found):
        mark_cells(ax, at_fault)
        cross_cells(ax, as_matrix(found, undecided(found).values)[cells] == 1, UNDECIDED)
        marks = tolerance_caption(tolerances(found, found["order"].values <= 2))
    else:
        marks = _mark_faults(ax, at_fault, ~np.isnan(effects))
    name_cells(ax, names, at_fault.any(axis=1) + np.nan_to_num(effects).max(axis=1))
    set_title(ax, f"Departures from {found.attrs['hypothesis']}, by size")
    larger = int((found["at_fault"] & (found["order"] > 2)).sum())
    unnamed = "not named, " if has_own_points(found) else ""
    has_green = any(layer.colors == "Greens" for layer in layers)
    signs = "Red: the two rise together. Blue: one falls as the other rises."
    add_caption(
        ax,
        signs if layers[0].signed else "",
        f"Green: in no one direction, {unnamed}or with a category." if has_green else "",
        marks,
        "Hatched: not looked at alone." if np.isnan(effects).any() else "",
        f"Not shown: {counted(larger, 'larger set')} at fault." if larger else "",
    )
    return ax


def signs_of_pairs(found: xr.Dataset, effects: Floats) -> Floats:
    """That of each pair's rank correlation, or 0 where the departure has no one direction."""
    width = len(effects)
    if has_own_points(found):  # the data's own correlation may have the other sign
        kinds = found["departure"].values
        signs = 1.0 * (kinds == "monotone, rising") - (kinds == "monotone, falling")
        return np.nan_to_num(as_matrix(found, signs))
    if not sample.against_margins(found) or found.sizes["column"] != width:
        return np.zeros_like(effects)
    ranks = pd.DataFrame(sample.observed(found)[sample.own_rows(found)]).rank()
    known, x = ranks.notna().to_numpy(float), (ranks - ranks.mean()).fillna(0).to_numpy()
    rows, sums, squares = np.maximum(known.T @ known, 1), x.T @ known, (x**2).T @ known
    spreads = np.maximum(squares - sums**2 / rows, 1e-9)  # over the rows that both columns have
    correlation = (x.T @ x - sums * sums.T / rows) / np.sqrt(spreads * spreads.T)
    is_number = np.array([not sample.levels(found, j) for j in range(width)])
    one_way = (np.abs(correlation) >= _ONE_WAY * effects) & np.outer(is_number, is_number)
    return np.where(one_way, np.copysign(1, correlation), 0)


def _layers(effects: Floats, signs: Floats) -> list[_Layer]:
    pairs = np.where(np.eye(len(effects), dtype=bool), np.nan, effects)
    one_way, other = np.where(signs, signs * pairs, np.nan), np.where(signs, np.nan, pairs)
    rest = (
        ("Oranges", "effect of a pair") if np.isnan(one_way).all() else ("Greens", "no direction")
    )
    layers = [
        _Layer(one_way, 2, "RdBu_r", "effect of a pair, with its sign", signed=True),
        _Layer(other, 2, *rest),
        _Layer(np.where(np.isnan(pairs), effects, np.nan), 1, "Purples", "effect of a column"),
    ]
    return [layer for layer in layers if not np.isnan(layer.values).all()]


def _draw_layers(ax: "Axes", found: xr.Dataset, layers: list[_Layer]) -> None:
    lengths = np.array([1.0 + layer.signed for layer in layers])
    ends = 1.08 * (1 - np.r_[0, np.cumsum(lengths)] / lengths.sum())
    for k, layer in enumerate(layers):
        limits = tolerances(found, found["order"].values == layer.order)
        alike = [np.nanmax(np.abs(each.values)) for each in layers if each.order == layer.order]
        top = max(_LEAST_TOP[layer.order], *alike, *1.2 * limits)
        image = ax.imshow(layer.values, cmap=layer.colors, interpolation="none", label=NUMBERS)
        image.set_clim(-top * layer.signed, top)
        bar = color_bar(ax, image, layer.label, span=(ends[k + 1], ends[k] - 0.08))
        mark_tolerances(bar, np.r_[limits, -limits] if layer.signed else limits)


def _mark_faults(ax: "Axes", at_fault: Mask, sized: Mask) -> str:
    """Mark the sets at fault or the others, whichever leaves the colours more room."""
    sound = sized & ~at_fault
    if at_fault.sum() <= max(_CROWDED, sound.sum()):
        mark_cells(ax, at_fault)
        return "Dots: at fault." if at_fault.any() else "No column or pair is shown to be at fault."
    cross_cells(ax, sound)
    return "All are at fault, but for the crosses." if sound.any() else "All are at fault."


def related_together(effects: Floats) -> Ints:
    """The columns in the order of an average-linkage tree, where a large effect means near."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    pairs = np.nan_to_num(effects[np.triu_indices(len(effects), 1)])
    if len(effects) < 3 or not pairs.any():
        return np.arange(len(effects))
    tree = linkage(pairs.max() - pairs, "average", optimal_ordering=len(effects) <= _MOST_ORDERED)
    return leaves_list(tree)
