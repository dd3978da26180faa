"""What the matrices of pairs share: their cells, names, dots and colour bars."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Mask
from edfcore.results.plots.canvas import INK, PLAIN, get_axes, inches, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_CELL = 0.13  # the inches that a name needs along an axis
_NAME = 26  # characters


def as_matrix(result: xr.Dataset, values: Floats | Mask) -> Floats:
    """Values along ``subset`` as pairs, with single coordinates on the diagonal, and else NaN."""
    low = np.flatnonzero(result["order"].values <= 2)
    members = result["members"].transpose("subset", "coordinate").values[low]
    width = members.shape[1]
    first, last = members.argmax(axis=1), width - 1 - members[:, ::-1].argmax(axis=1)
    matrix = np.full((width, width), np.nan)
    matrix[first, last] = matrix[last, first] = values[low]
    return matrix


def matrix_axes(ax: "Axes | None", names: list[str]) -> "Axes":
    """Axes with room for these names, hatched where no cell is drawn."""
    side, margin = _side(len(names)), 0.065 * max(map(len, shortened(names, _NAME)))
    ax = get_axes(ax, 1.07 * side + margin + 1.9, side + margin + 1.3)
    ax.patch.set(hatch="////", edgecolor="0.8")
    return ax


def mark_cells(ax: "Axes", marked: Mask) -> None:
    """Put a dot that shows on any colour in each marked cell."""
    dot = np.clip(0.3 * 72 * _room(ax, len(marked)) / len(marked), 0.5, 6)
    down, across = np.nonzero(marked)
    ax.scatter(
        across,
        down,
        s=dot**2,
        color="white",
        edgecolors=INK,
        linewidths=dot / 10,
        rasterized=len(down) > 500,
    )


def cross_cells(ax: "Axes", marked: Mask, marker: str = "x") -> None:
    """Put a small dark sign in each marked cell."""
    size = np.clip(0.45 * 72 * _room(ax, len(marked)) / len(marked), 0.5, 8)
    down, across = np.nonzero(marked)
    ax.scatter(
        across,
        down,
        s=size**2,
        marker=marker,
        color=INK,
        linewidths=size / 7 if marker == "x" else 0,
        rasterized=len(down) > 500,
    )


def name_cells(ax: "Axes", names: list[str], strength: Floats) -> None:
    """Name the rows and columns that there is room for: the strongest where they compete."""
    names, gap = shortened(names, _NAME), np.ceil(_CELL * len(names) / _room(ax, len(names)))
    shown: list[int] = []
    for j in np.argsort(-strength, kind="stable").tolist():
        if all(abs(j - other) >= gap for other in shown):
            shown.append(j)
    shown.sort()
    labels = [names[j] for j in shown]
    rotation = 90 if max(map(len, names)) > 3 else 0
    ax.set_xticks(shown, labels, rotation=rotation, fontsize=8.5, **PLAIN)
    ax.set_yticks(shown, labels, fontsize=8.5, **PLAIN)


def color_bar(
    ax: "Axes",
    colored: "ScalarMappable",
    label: str,
    ticks: Mapping[Any, str] | None = None,
    span: tuple[float, float] = (0, 1),
) -> "Axes":
    """A scale to the right of the axes, along the `span` of their height."""
    beside = ax.inset_axes((1.03, span[0], 0.04, span[1] - span[0]))
    bar = ax.figure.colorbar(colored, cax=beside, spacing="proportional")
    if ticks is not None:
        ends = beside.get_ylim()
        bar.set_ticks(list(ticks), labels=list(ticks.values()), **PLAIN)
        beside.set_ylim(ends)  # ticks beyond them wait for a scale that is shared
    bar.minorticks_off()
    beside.tick_params(labelsize=8.5)
    bar.set_label(label, fontsize=9, **PLAIN)
    return beside


def _side(width: int) -> float:
    return float(np.clip(0.2 * width, 3, 9))


def _room(ax: "Axes", width: int) -> float:
    return min(_side(width), *inches(ax))
