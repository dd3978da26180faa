"""The matrix of pairs, with single coordinates on its diagonal."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError
from edfcore.base.wording import argument
from edfcore.results.plots.canvas import PLAIN, add_caption
from edfcore.results.plots.evidence import Evidence, level_colors
from edfcore.results.plots.matrix import as_matrix, color_bar, mark_cells, matrix_axes, name_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_pairs(result: xr.Dataset, ax: "Axes | None", alpha: float) -> "Axes":
    """Colour each cell by its evidence, dot those that stand out, and hatch the untested."""
    if not (result["order"] <= 2).any():
        raise InputError(
            "This result has no subsets of order 1 or 2, so it has no pairs. Draw the "
            "dependogram, or test with " + argument("orders", [1, 2]) + "."
        )
    evidence = Evidence.of(result, alpha)
    heights = as_matrix(result, evidence.heights)
    names = result["coordinate"].values.tolist()
    ax = matrix_axes(ax, names)
    colors, norm = level_colors(evidence.threshold, max(evidence.top, 1.05 * evidence.threshold))
    image = ax.imshow(heights, cmap=colors, norm=norm, interpolation="nearest")
    mark_cells(ax, as_matrix(result, evidence.flagged) == 1)
    name_cells(ax, names, np.nan_to_num(heights).max(axis=1))
    ax.set_title(evidence.title, **PLAIN)
    color_bar(ax, image, "adjusted p-value (dots: stand out)", evidence.ticks)
    add_caption(ax, *evidence.caption)
    return ax
