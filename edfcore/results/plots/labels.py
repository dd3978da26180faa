"""The user's row labels beside their points."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.results.plots.canvas import INK, PLAIN, shortened
from edfcore.results.summary.phrases import key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 8
_LINE = 0.05  # of the axes' height


def label_rows(ax: "Axes", found: xr.Dataset, rows: Ints, points: Floats) -> None:
    """Label the first few `rows`, which are drawn at (row, 2) `points`, without overlaps.

    Call it once the axes have their limits.
    """
    rows, points = rows[:MOST_LABELS], points[:MOST_LABELS]
    if not len(rows):
        return
    texts = shortened([key(found.indexes["row"][i]) for i in rows], 24)
    ax.get_xlim(), ax.get_ylim()  # reading the limits settles them
    places = (ax.transScale + ax.transLimits).transform(points)
    for inward in (1, -1):
        side = np.flatnonzero((places[:, 0] < 0.5) == (inward == 1))
        side = side[np.argsort(-places[side, 1], kind="stable")]
        # The labels of a side line up clear of all its points, so that none covers one.
        edge = inward * (0.06 + np.max(inward * places[side, 0], initial=-1))
        for i, height in zip(side, _apart(places[side, 1]), strict=True):
            ax.annotate(
                texts[i],
                tuple(points[i]),
                (edge, height),
                textcoords="axes fraction",
                ha="left" if inward == 1 else "right",
                va="center",
                fontsize=8.5,
                color=INK,
                arrowprops={"arrowstyle": "-", "color": "0.6", "linewidth": 0.6, "shrinkB": 3},
                **PLAIN,
            )


def _apart(falling: Floats) -> Floats:
    """Heights near these that are a line apart, and inside the axes."""
    steps = _LINE * np.arange(len(falling))
    heights = np.minimum.accumulate(np.minimum(falling, 1 - _LINE / 2) + steps) - steps
    return np.maximum(heights, _LINE / 2 + steps[::-1])
