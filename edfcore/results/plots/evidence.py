"""The scale on which the pictures of a result show each subset's evidence."""

from typing import TYPE_CHECKING

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Mask
from edfcore.results.findings import has_tolerance, is_diagnosis
from edfcore.results.plots.canvas import FLAGGED, QUIET, printable
from edfcore.results.summary.phrases import format_pvalue, stated, warnings
from edfcore.results.verdict import exact_verdict_of, verdict_of

if TYPE_CHECKING:
    from matplotlib.colors import Colormap, Normalize


@attrs.frozen(eq=False)
class Evidence:
    """Heights that reach `threshold` exactly where the adjusted p-value is at most alpha.

    A height is -log10 of the adjusted p-value, up to `edge`: the Monte Carlo floor, or a p-value
    so small that smaller ones would crowd out the threshold. The subsets that get there are ranked
    between `edge` and `top` by their own p-values, which have no floor.
    """

    heights: Floats
    flagged: Mask
    threshold: float
    edge: float
    top: float
    ticks: dict[float, str]
    title: str
    caption: tuple[str, ...]

    @classmethod
    def of(cls, result: xr.Dataset, alpha: float) -> "Evidence":
        """The scale for the result of one sample."""
        adjusted, own = result["adjusted_pvalue"].values, result["subset_pvalue"].values
        floor = result.attrs["min_pvalue"]
        least = max(floor, min(1e-4, alpha / 10))
        threshold, edge = float(-np.log10(alpha)), float(-np.log10(least))
        # Where the floor is above alpha nothing is significant, so nothing may reach the threshold.
        room = 0.4 * edge if least <= alpha else 0.7 * (threshold - edge)
        heights = -np.log10(np.maximum(adjusted, least))
        beyond = adjusted <= least
        excess = np.log1p(np.maximum(np.log10(least) - np.log10(own[beyond]), 0))
        heights[beyond] += room * excess / excess.max(initial=2.0)

        ticks = {threshold: f"{alpha:g}"}
        others = {edge: format_pvalue(least, least).replace("<= ", "≤"), 0.0: "1"}
        others |= {float(k): f"{10.0**-k:g}" for k in range(1, int(edge) + 1) if k != edge}
        for height, text in others.items():
            if all(abs(height - taken) > 0.12 * (edge + room) for taken in ticks):
                ticks[height] = text

        headline = float(result["pvalue"].sel(rule="adaptive"))
        verdict = exact_verdict_of(result, alpha)
        title = f"{printable(result.attrs['hypothesis'])}: {verdict}, {stated(headline, floor)}"
        if has_tolerance(result):  # the picture shows the test alone
            title += f"\nagainst the tolerance: {verdict_of(result, alpha)}"
        if floor > alpha:
            title += f"\ntoo few resamples to reach {alpha:g}"
        if "notes" in result and warnings(result):
            title += "\nwith a warning: see the summary"
        return cls(
            heights,
            adjusted <= alpha,
            threshold,
            edge,
            edge + room,
            ticks,
            title.replace("<=", "≤"),
            _caption(result),
        )


def _caption(result: xr.Dataset) -> tuple[str, ...]:
    """What the coordinates are, and how far to trust those that stand out."""
    meaning = result.attrs.get("coordinate_meaning")
    source = "The diagnosis" if is_diagnosis(result) else "A diagnosis"
    return (
        f"Coordinates: {meaning}." if meaning else "",
        f"These are leads, not findings. {source} names the columns at fault.",
    )


def level_colors(threshold: float, top: float) -> "tuple[Colormap, Normalize]":
    """For heights from 0 to `top`: greys below the threshold, and reds from it up."""
    from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap

    steps = 32
    quiet, loud = (
        LinearSegmentedColormap.from_list("", ends)(np.linspace(0, 1, steps))
        for ends in (["#f8fafc", QUIET], ["#f59e5b", FLAGGED, "#5c1505"])
    )
    bounds = [*np.linspace(0, threshold, steps + 1)[:-1], *np.linspace(threshold, top, steps + 1)]
    return ListedColormap(np.vstack([quiet, loud])), BoundaryNorm(bounds, 2 * steps)
