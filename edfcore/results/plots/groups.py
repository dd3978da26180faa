"""One or two columns in each of the groups that were compared, or at each level of a category."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.results.findings import has_groups
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import PLAIN, add_caption, get_axes, set_title, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS, _MOST_LEVELS = 8, 12
_MOST_DOTS = 1500  # of each group
_QUANTILES = np.linspace(0, 1, 401)


def has_picture(found: xr.Dataset, columns: sample.Columns) -> bool:
    """Whether these columns can be drawn group by group."""
    if has_groups(found):
        return len(columns) in (1, 2) and found.sizes["column"] - 1 not in columns
    is_pair = len(columns) == 2 <= found.sizes["column"]
    return is_pair and any(sample.levels(found, j) for j in columns)


def plot_groups(found: xr.Dataset, columns: sample.Columns | None, ax: "Axes | None") -> "Axes":
    """A column's distribution function or its levels' shares, or a pair's scatter."""
    order = 1 if has_groups(found) else 2
    named = columns or next(iter(sample.strongest(found, order)), tuple(range(order)))
    if not has_picture(found, named):
        raise InputError(
            "The picture 'groups' shows one or two columns of a test that compares groups, or a "
            "pair with a category in it. Pass such a subset, or draw 'scatter'."
        )
    by = (
        found.sizes["column"] - 1
        if order == 1
        else max(j for j in named if sample.levels(found, j))
    )
    columns = tuple(j for j in named if j != by)
    values, names = sample.observed(found)[sample.own_rows(found)], sample.column_names(found)
    groups = _shown(found, values[:, by], sample.levels(found, by), named)
    ax = get_axes(ax, 5.7, 4.6)
    for k, (name, rows) in enumerate(groups.items()):
        part = values[rows][:, columns]
        if len(columns) == 2:
            dots = part[:: max(1, len(part) // _MOST_DOTS)]
            ax.scatter(
                dots[:, 0], dots[:, 1], s=9, alpha=0.6, linewidths=0, label=name, rasterized=True
            )
        elif levels := sample.levels(found, columns[0])[:_MOST_LEVELS]:
            shares = (part == np.arange(len(levels))).mean(axis=0)
            width = 0.8 / len(groups)
            ax.bar(np.arange(len(levels)) + (k + 0.5) * width - 0.4, shares, width, label=name)
        else:
            steps = np.quantile(part, _QUANTILES, method="inverted_cdf")
            ax.step(steps, _QUANTILES, where="pre", label=name)
    ax.set_ylabel("share of the group" + " at or below" * (not sample.levels(found, columns[0])))
    for axis, j in zip((ax.xaxis, ax.yaxis), columns, strict=False):
        axis.set_label_text(shortened(names, 36)[j], **PLAIN)
        sample.name_levels(axis, found, j)
    legend = ax.legend(title=names[by], fontsize=8.5)
    for text in (legend.get_title(), *legend.get_texts()):
        text.set(**PLAIN)
    set_title(ax, *sample.finding(found, named).splitlines())
    if (count := len(np.unique(values[:, by]))) > len(groups):
        add_caption(ax, f"{len(groups)} of the {count} groups are shown.")
    return ax


def _shown(
    found: xr.Dataset, codes: Floats, names: list[str], columns: sample.Columns
) -> dict[str, np.ndarray]:
    """The rows of the group that stands out, and of the largest others."""
    here = found["subset"].values == sample.subset_label(found, columns)
    said = "".join(found["departure"].values[here])  # which ends in the group's name
    present = sorted(
        np.unique(codes).astype(int), key=lambda code: not said.endswith(repr(names[code]))
    )
    labels = shortened(names, 24)
    return {labels[code]: codes == code for code in sorted(present[:_MOST_GROUPS])}
