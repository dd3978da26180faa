"""The rows' robust distances against the quantiles of χ²."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy.special import chdtri

from edfcore.base.arrays import Ints
from edfcore.base.errors import InputError, counted
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import FLAGGED, INK, QUIET, add_caption, get_axes, set_title
from edfcore.results.plots.labels import label_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 1500
_FAR = 0.01  # the chance that any row of a normal sample is called far out


def has_distances(found: xr.Dataset) -> bool:
    """Whether the robust fit gave any."""
    return bool(np.isfinite(found["distance"].values).any())


def plot_distances(found: xr.Dataset, ax: "Axes | None") -> "Axes":
    """Colour the rows that stand out, and label them and any others that are far out."""
    if not has_distances(found):
        raise InputError(
            "This diagnosis has no distances: the complete rows are too few, or too many are tied "
            "or in a plane. Draw 'scatter' to see the rows."
        )
    squares = found["distance"].values
    rows = np.flatnonzero(np.isfinite(squares))
    p, gaps = _measured(found, rows), len(sample.own_rows(found)) - len(rows)
    rows = rows[np.argsort(-squares[rows], kind="stable")]
    n, stands_out = len(rows), found["stands_out"].values[rows]
    ranks = np.union1d(_ranks(n), np.flatnonzero(stands_out)[:_MOST_DOTS])
    rows, flagged = rows[ranks], stands_out[ranks]
    points = np.column_stack([chdtri(p, (ranks + 0.5) / n), squares[rows]])
    limit = float(chdtri(p, _FAR / n))

    ax = get_axes(ax, 5, 4.6)
    ax.plot(points[::-1, 0], points[::-1, 0], color=QUIET, linewidth=1)
    colors, sizes = np.where(flagged, FLAGGED, INK), np.where(flagged, 28, 10)
    ax.scatter(
        points[:, 0],
        points[:, 1],
        s=sizes,
        c=colors,
        linewidths=0,
        zorder=3,
        rasterized=len(rows) > 500,
    )
    if points[0, 1] > 20 * limit:  # one gross error would flatten all the rest
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(limit)), linscale=2)
    ax.set_xlabel(f"quantile of χ² with {counted(p, 'degree')} of freedom")
    ax.set_ylabel("squared robust distance from the centre")
    count = int(stands_out.sum())
    verb = "stands" if count == 1 else "stand"
    set_title(ax, "Distances", f"{counted(count, 'row') if count else 'no rows'} {verb} out")
    named = np.flatnonzero(flagged | (points[:, 1] > limit))
    named = named[np.argsort(~flagged[named], kind="stable")]
    label_rows(ax, found, rows[named], points[named])
    labelled = "Labelled: far out for a normal law, or (red) with much of the evidence."
    add_caption(
        ax,
        "Normal rows follow the line. Others need not.",
        labelled if len(named) else "",
        f"Not drawn: {counted(gaps, 'row')} with a gap." if gaps else "",
    )
    return ax


def _measured(found: xr.Dataset, rows: Ints) -> int:
    """How many columns count in a distance: the numbers that vary."""
    varies = np.ptp(sample.observed(found)[rows], axis=0) > 0
    return sum(not sample.levels(found, j) for j in np.flatnonzero(varies).tolist())


def _ranks(n: int) -> Ints:
    """From the farthest row in: all of a short sample, and of a long one the tail and a spread."""
    if n <= _MOST_DOTS:
        return np.arange(n)
    spread = np.r_[np.geomspace(1, n, _MOST_DOTS // 2), np.linspace(1, n, _MOST_DOTS // 2)]
    return np.unique(spread.round().astype(np.intp)) - 1
