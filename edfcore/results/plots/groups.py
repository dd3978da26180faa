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

Parts = dict[str, Floats]  # the (row, column) values of each group, by its label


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
    values = values[~np.isnan(values[:, by])]
    said = _said(found, named)
    groups = _shown(values[:, by], sample.levels(found, by), said)
    parts = _without_gaps({name: values[rows][:, columns] for name, rows in groups.items()})
    ax = get_axes(ax, 5.7, 4.6)
    levels = sample.levels(found, columns[0])
    if len(columns) == 2:
        _draw_dots(ax, parts)
        sample.name_levels(ax.xaxis, found, columns[0])
        sample.name_levels(ax.yaxis, found, columns[1])
    elif levels:
        _draw_shares(ax, parts, levels, said)
    else:
        _draw_distributions(ax, parts)
    for axis, j in zip((ax.xaxis, ax.yaxis), columns, strict=False):
        axis.set_label_text(shortened(names, 36)[j], **PLAIN)
    legend = ax.legend(title=names[by], fontsize=8.5)
    for text in (legend.get_title(), *legend.get_texts()):
        text.set(**PLAIN)
    set_title(ax, *sample.finding(found, named).splitlines())
    count, cut = len(np.unique(values[:, by])), len(columns) == 1 and len(levels) > _MOST_LEVELS
    captions = [
        f"{len(groups)} of the {count} groups are shown." * (count > len(groups)),
        f"Of the {len(levels):,} levels, these {_MOST_LEVELS} differ most." * cut,
        "Rows with a gap are not drawn." * (parts.keys() != groups.keys()),
    ]
    if any(captions):
        add_caption(ax, *captions)
    return ax


def _said(found: xr.Dataset, columns: sample.Columns) -> str:
    """The set's kind, which ends in the name of the group that stands out."""
    return "".join(
        found["departure"].values[found["subset"].values == sample.subset_label(found, columns)]
    )


def _shown(codes: Floats, names: list[str], said: str) -> dict[str, np.ndarray]:
    """The rows of the group that stands out, and of the largest others."""
    present = sorted(
        np.unique(codes).astype(int), key=lambda code: not said.endswith(repr(names[code]))
    )
    labels = shortened(names, 24)
    return {labels[code]: codes == code for code in sorted(present[:_MOST_GROUPS])}


def _without_gaps(parts: Parts) -> Parts:
    """Each group's complete rows. If any has gaps, the labels give every group's share of them."""
    gaps = {name: np.isnan(part).any(axis=1) for name, part in parts.items()}
    if not any(rows.any() for rows in gaps.values()):
        return parts
    return {
        f"{name} ({_percentage(rows.mean())} missing)": parts[name][~rows]
        for name, rows in gaps.items()
    }


def _percentage(share: float) -> str:
    """With the digits that tell it from none and from all."""
    nearest = min(share, 1 - share)
    return f"{share:.{max(0, int(-np.log10(nearest))) if nearest else 0}%}"


def _draw_dots(ax: "Axes", parts: Parts) -> None:
    for name, part in parts.items():
        dots = part[:: max(1, len(part) // _MOST_DOTS)]
        ax.scatter(
            dots[:, 0], dots[:, 1], s=9, alpha=0.6, linewidths=0, label=name, rasterized=True
        )


def _draw_distributions(ax: "Axes", parts: Parts) -> None:
    for name, part in parts.items():
        heights = _QUANTILES if len(part) else _QUANTILES[:0]  # an empty group keeps its label
        steps = np.quantile(part, heights, method="inverted_cdf") if len(part) else heights
        ax.step(steps, heights, where="pre", label=name)
    ax.locator_params(axis="x", nbins=6)  # or long labels, such as years, run into each other
    ax.set_ylabel("share of the group at or below")


def _draw_shares(ax: "Axes", parts: Parts, levels: list[str], said: str) -> None:
    """The levels that the kind names, and then those whose shares differ most."""
    counts = np.array(
        [np.bincount(x[:, 0].astype(int), minlength=len(levels)) for x in parts.values()]
    )
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    unnamed = [repr(level) not in said for level in levels]
    shown = np.sort(np.lexsort((-np.ptp(shares, axis=0), unnamed))[:_MOST_LEVELS])
    width = 0.8 / len(parts)
    for k, name in enumerate(parts):
        ax.bar(np.arange(len(shown)) + (k + 0.5) * width - 0.4, shares[k, shown], width, label=name)
    sample.name_ticks(ax.xaxis, [levels[code] for code in shown])
    ax.set_ylabel("share of the group")
