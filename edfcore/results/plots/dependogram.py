"""The dependogram: every subset against the family-wise threshold, grouped by order."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints, Mask
from edfcore.base.errors import counted
from edfcore.results.plots.canvas import (
    FLAGGED,
    PLAIN,
    QUIET,
    add_caption,
    get_axes,
    inches,
    shortened,
)
from edfcore.results.plots.evidence import Evidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 31  # every subset of five coordinates
_LABEL_SIZE = 56  # characters
_ROW = 0.15  # the inches that a row's label needs


def plot_dependogram(result: xr.Dataset, ax: "Axes | None", alpha: float) -> "Axes":
    """A named bar for each subset that there is room for, and a row of dots for the others."""
    evidence = Evidence.of(result, alpha)
    orders = result["order"].values
    ranked = np.lexsort((result["subset_pvalue"].values, -evidence.heights))
    most = _MOST_ROWS if ax is None else min(2 * _MOST_ROWS, int(inches(ax)[1] / _ROW))
    named = _named(ranked, orders, evidence.flagged, most)
    rows: list[Ints] = []  # the subsets in each row
    for order in np.unique(orders):
        group = ranked[orders[ranked] == order]
        rows += list(group[named[group], None])
        rows += [] if named[group].all() else [group[~named[group]]]
    labels = [_label(result, row, evidence.flagged) for row in rows]
    ax = get_axes(ax, 5.2 + 0.065 * max(map(len, labels)), 1.9 + 0.22 * max(len(rows), 4))

    colors = np.where(evidence.flagged, FLAGGED, QUIET)
    for y, row in enumerate(rows):
        if len(row) == 1:
            ax.barh(y, evidence.heights[row[0]], height=0.7, color=colors[row[0]], zorder=2)
        else:
            spread = 0.7 * ((np.arange(len(row)) * 0.618 + 0.5) % 1 - 0.5)
            ax.scatter(
                evidence.heights[row],
                y + spread,
                s=7,
                c=colors[row],
                linewidths=0,
                zorder=2,
                clip_on=False,
                in_layout=False,
                rasterized=len(row) > 5000,
            )
    ax.set_yticks(range(len(rows)), labels, fontsize=8.5, **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    _mark_orders(ax, orders[[row[0] for row in rows]])
    _mark_scale(ax, evidence)
    return ax


def _named(ranked: Ints, orders: Ints, flagged: Mask, most: int) -> Mask:
    """Each order's strongest, then the significant from the lowest order up, then the strongest."""
    if len(orders) <= most:
        return np.ones(len(orders), dtype=bool)
    sizes, first = np.unique(orders[ranked], return_index=True)
    priority = np.where(flagged, orders, sizes[-1] + 1)
    priority[ranked[first]] = 0
    count = min(most - len(sizes), max(12, len(sizes) + int(flagged.sum())))
    named = np.zeros(len(orders), dtype=bool)
    named[ranked[np.argsort(priority[ranked], kind="stable")[: max(count, 0)]]] = True
    return named


def _label(result: xr.Dataset, row: Ints, flagged: Mask) -> str:
    if len(row) > 1:
        found = int(flagged[row].sum())
        return f"({counted(len(row), 'other')}" + (f", {found:,} past the line)" if found else ")")
    members = np.flatnonzero(result["members"].isel(subset=row[0]).values)
    names = shortened(result["coordinate"].values.tolist(), max(6, _LABEL_SIZE // len(members) - 2))
    left_out = np.isnan(result["subset_pvalue"].values[row[0]])
    label = " × ".join(names[j] for j in members)
    return f"{label} (left out)" if left_out else label


def _mark_orders(ax: "Axes", orders: Ints) -> None:
    for order, start, count in zip(
        *np.unique(orders, return_index=True, return_counts=True), strict=True
    ):
        if start:
            ax.axhline(start - 0.5, color="0.7", linewidth=0.6)
        ax.annotate(
            f"order {order}",
            (1, start + (count - 1) / 2),
            (4, 0),
            va="center",
            fontsize=8.5,
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
        )


def _mark_scale(ax: "Axes", evidence: Evidence) -> None:
    ax.axvline(evidence.threshold, color="0.1", linestyle="--", linewidth=1, zorder=3)
    caption = "adjusted p-value (dashed: family-wise threshold)"
    end = max(evidence.edge, evidence.threshold)
    if (evidence.heights > evidence.edge).any():
        end = max(evidence.top, evidence.threshold)
        ax.axvspan(evidence.edge, evidence.top + 0.03 * end, color="0.5", alpha=0.15, linewidth=0)
        caption += "\nshaded: off the scale, ranked by the subset's own p-value"
    ax.set_xticks(list(evidence.ticks), list(evidence.ticks.values()))
    ax.set_xlim(0, 1.03 * end)
    ax.set_xlabel(caption, fontsize=9)
    ax.set_title(evidence.title, **PLAIN)
    add_caption(ax, *evidence.caption)
