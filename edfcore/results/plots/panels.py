"""One picture for each sample of a small batch."""

from collections.abc import Callable
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError, listing
from edfcore.base.wording import worded
from edfcore.results.plots.canvas import PLAIN, new_figure, offscreen, printable, shortened
from edfcore.results.plots.scales import share_scales
from edfcore.results.summary.phrases import key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 24

Draw = Callable[[xr.Dataset, "Axes | None"], "Axes"]


def sample_at(result: xr.Dataset, index: tuple[int, ...]) -> tuple[str, xr.Dataset]:
    """The name and the result of one sample of a batch."""
    where = dict(zip(result["n"].dims, index, strict=True))
    name = ", ".join(f"{dim} = {key(result.get_index(dim)[i])}" for dim, i in where.items())
    return name, result.isel(where)


def plot_panels(result: xr.Dataset, draw: Draw, ax: "Axes | None") -> "Axes":
    """Draw each sample in a new figure, or say why not, and return the first panel."""
    dims, count = result["n"].dims, result["n"].size
    if ax is not None or count > MOST_PANELS:
        limit = "ax= holds one picture" if ax is not None else f"{MOST_PANELS} panels are the most"
        raise InputError(
            f"This result is a batch of {count:,} along {listing(map(repr, dims))}, and {limit}. "
            f"Select one, as in result.isel({dict.fromkeys(dims, 0)}), or draw 'pvalues'."
        )
    result = result.compute()
    cells = np.ndindex(result["n"].shape)
    names, samples = zip(*(sample_at(result, index) for index in cells), strict=True)
    width, height = _panel_size(samples, draw)
    across = count if count <= 3 else min(ceil(count**0.5), 4)
    down = ceil(count / across)
    figure = new_figure(width * across, (height + 0.2) * down, "constrained")
    for i, (name, sample) in enumerate(zip(shortened(names, 56), samples, strict=True)):
        panel = figure.add_subplot(down, across, i + 1)
        try:
            draw(sample, panel)
        except InputError as refusal:
            panel.set_axis_off()
            why = fill(printable(worded(refusal.note)), 50)
            panel.text(0.5, 0.5, why, ha="center", va="center", **PLAIN)
        title = f"{name}\n{panel.get_title()}".strip()
        panel.set_title(title, fontsize=10.5, **PLAIN)
    share_scales(figure.axes)
    return figure.axes[0]


def _panel_size(samples: tuple[xr.Dataset, ...], draw: Draw) -> tuple[float, float]:
    """The inches that a lone picture takes. If no sample has one, the first's refusal stands."""
    refusals = []
    for sample in sorted(samples, key=lambda sample: bool(sample["reason"].item())):
        try:
            with offscreen():
                figure = draw(sample, None).figure
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi
    raise refusals[0]
