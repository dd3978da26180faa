"""The matrix of pairs, with single coordinates on its diagonal."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError
from edfcore.results.plots.canvas import FLAGGED, PLAIN, QUIET, get_axes, inches, shortened
from edfcore.results.plots.evidence import Evidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap, Normalize

_CELL = 0.13  # the inches that a name needs along an axis


def plot_pairs(result: xr.Dataset, ax: "Axes | None", alpha: float) -> "Axes":
    """Colour each cell by its evidence, dot the significant ones, and hatch the untested."""
    low = np.flatnonzero(result["order"].values <= 2)
    if not len(low):
        raise InputError(
            "This result has no subsets of order 1 or 2, so it has no pairs. Draw the dependogram, "
            "or test with orders=[1, 2]."
        )
    evidence = Evidence.of(result, alpha)
    members = result["members"].transpose("subset", "coordinate").values[low]
    width = members.shape[1]
    first, last = members.argmax(axis=1), width - 1 - members[:, ::-1].argmax(axis=1)
    heights, flagged = np.full((width, width), np.nan), np.zeros((width, width), dtype=bool)
    heights[first, last] = heights[last, first] = evidence.heights[low]
    flagged[first, last] = flagged[last, first] = evidence.flagged[low]

    names = shortened(result["coordinate"].values.tolist(), 26)
    side, margin = np.clip(0.2 * width, 3, 9), 0.065 * max(map(len, names))
    ax = get_axes(ax, 1.07 * side + margin + 1.6, side + margin + 0.7)
    top = max(evidence.top, 1.05 * evidence.threshold)
    colors, norm = _colors(evidence.threshold, top)
    image = ax.imshow(heights, cmap=colors, norm=norm, interpolation="nearest")
    ax.patch.set(hatch="////", edgecolor="0.8")
    room = min(side, *inches(ax))
    dot = np.clip(0.25 * 72 * room / width, 0.5, 6)
    across, down = np.nonzero(flagged)
    ax.scatter(across, down, s=dot**2, color="white", linewidths=0)

    shown = _spaced(np.nan_to_num(heights).max(axis=1), int(np.ceil(_CELL * width / room)))
    labels = [names[j] for j in shown]
    ax.set_xticks(shown, labels, rotation=90 if margin > 0.2 else 0, fontsize=8.5, **PLAIN)
    ax.set_yticks(shown, labels, fontsize=8.5, **PLAIN)
    ax.set_title(evidence.title, **PLAIN)
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), spacing="proportional")
    bar.set_ticks(list(evidence.ticks), labels=list(evidence.ticks.values()), fontsize=8.5)
    bar.minorticks_off()
    bar.set_label("adjusted p-value (dots: significant)", fontsize=9)
    return ax


def _colors(threshold: float, top: float) -> "tuple[Colormap, Normalize]":
    """Greys below the threshold, and reds from it up."""
    from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap

    steps = 32
    quiet, loud = (
        LinearSegmentedColormap.from_list("", ends)(np.linspace(0, 1, steps))
        for ends in (["#f8fafc", QUIET], ["#f59e5b", FLAGGED, "#5c1505"])
    )
    bounds = [*np.linspace(0, threshold, steps + 1)[:-1], *np.linspace(threshold, top, steps + 1)]
    return ListedColormap(np.vstack([quiet, loud])), BoundaryNorm(bounds, 2 * steps)


def _spaced(strength: np.ndarray, gap: int) -> list[int]:
    """Coordinates to name, at least `gap` apart: the strongest where they compete."""
    chosen: list[int] = []
    for j in np.argsort(-strength, kind="stable").tolist():
        if all(abs(j - other) >= gap for other in chosen):
            chosen.append(j)
    return sorted(chosen)
