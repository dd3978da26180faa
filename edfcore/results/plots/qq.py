"""A column's quantiles against those that the hypothesis expects."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError
from edfcore.results.findings import QQ_CURVES
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import (
    FLAGGED,
    INK,
    PLAIN,
    QUIET,
    add_caption,
    get_axes,
    printable,
    set_title,
    shortened,
)
from edfcore.results.plots.labels import MOST_LABELS, label_rows
from edfcore.results.summary.diagnosis import ranked_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def has_quantiles(found: xr.Dataset) -> Mask:
    """The columns of which the hypothesis says enough for a Q-Q plot."""
    return found["qq"].notnull().all(["qq_curve", "qq_rank"]).values


def plot_qq(found: xr.Dataset, columns: sample.Columns | None, ax: "Axes | None") -> "Axes":
    """The observed quantiles in the null's band, coloured where they leave it."""
    j = _column(found, columns)
    seen, expected, low, high = (
        found["qq"].isel(column=j).sel(qq_curve=curve).values for curve in QQ_CURVES
    )
    outside = (seen < low) | (seen > high)
    ax = get_axes(ax, 5, 4.6)
    ax.fill_between(expected, low, high, color=QUIET, alpha=0.3, linewidth=0)
    ax.plot(expected, expected, color=QUIET, linewidth=1)
    ax.scatter(expected, seen, s=13, c=np.where(outside, FLAGGED, INK), linewidths=0, zorder=3)
    name = shortened(sample.column_names(found), 40)[j]
    ax.set_xlabel(printable(f"expected under {found.attrs['hypothesis']}"), **PLAIN)
    ax.set_ylabel(sample.axis_label(found, j, name), **PLAIN)
    set_title(ax, *sample.title(found, (j,)))
    _label_strays(ax, found, j, np.column_stack([expected, seen])[outside])
    add_caption(ax, "Band: where each quantile falls 95% of the time under the hypothesis.")
    return ax


def _column(found: xr.Dataset, columns: sample.Columns | None) -> int:
    if columns is not None and len(columns) != 1:
        raise InputError(
            f"A Q-Q plot shows one column, and subset= has {len(columns)}. Pass one, or draw "
            "'scatter'."
        )
    drawable = has_quantiles(found)
    wanted = [columns] if columns else [*sample.strongest(found, 1), *np.argwhere(drawable)]
    for (j,) in wanted:
        if drawable[j]:
            return int(j)
    which = f"column {sample.column_names(found)[columns[0]]!r}" if columns else "any one column"
    raise InputError(
        f"This diagnosis of {found.attrs['hypothesis']} expects no quantiles of {which}, so there "
        "is no Q-Q plot. Call .edf.plot() with no arguments for a picture that applies."
    )


def _label_strays(ax: "Axes", found: xr.Dataset, j: int, strays: Floats) -> None:
    """Name the rows that stand out, where one is a quantile outside the band."""
    rows, values = ranked_rows(found)[:MOST_LABELS], sample.observed(found)[:, j]
    # A tied quantile is no one row's.
    rows = rows[(values[rows, None] == values[sample.own_rows(found)]).sum(axis=1) == 1]
    matches = values[rows, None] == strays[:, 1]
    if matches.any():
        drawn = matches.any(axis=1)
        label_rows(ax, found, rows[drawn], strays[matches.argmax(axis=1)[drawn]])
