"""A column's histogram in each group, or against the one that the hypothesis expects."""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.results.findings import has_groups, has_reference, quantile_ranks
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import (
    FLAGGED,
    INK,
    PLAIN,
    QUIET,
    add_caption,
    add_legend,
    get_axes,
    set_title,
    shortened,
)
from edfcore.results.plots.parts import GroupValues, has_parts, key_of
from edfcore.results.plots.qq import has_quantiles
from edfcore.results.plots.scales import NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OVERLAID, _MOST_GROUPS = 3, 24
_FEWEST_BINS, _MOST_BINS = 8, 50
_SHARE = "share of the rows"


@attrs.frozen(eq=False)
class _Bins:
    """Bins of one width. The first and the last also take any values that are far beyond."""

    edges: Floats

    @classmethod
    def of(cls, x: Floats, rows: float) -> "_Bins":
        """For histograms of some `rows` each, whose values together are `x`."""
        x = x[np.isfinite(x)]
        low, high = _bulk(x)
        middle = np.ptp(np.quantile(x, [0.25, 0.75])) or np.inf
        spans = max(2.2, (high - low) / (2 * middle))  # more bins where a long tail takes the room
        count = int(np.clip(spans * rows ** (1 / 3), _FEWEST_BINS, _MOST_BINS))
        levels = np.unique(x[(x >= low) & (x <= high)])
        step = _step(levels)
        if not step:
            return cls(np.linspace(low, high, count + 1))
        # Rounded values need as many steps in each bin, or the bars are a comb.
        steps = round((levels[-1] - levels[0]) / step) + 1
        each = 1 if steps <= max(count, 25) else round(steps / count)
        return cls(levels[0] + step * (each * np.arange(-(-steps // each) + 1) - 0.5))

    def shares(self, x: Floats) -> Floats:
        inside = np.clip(x, self.edges[0], self.edges[-1])
        return np.histogram(inside, self.edges)[0] / max(len(x), 1)

    def caption(self, x: Floats) -> str:
        beyond = {"first": x[x < self.edges[0]], "last": x[x > self.edges[-1]]}
        return " ".join(
            f"The {end} bar includes {len(far):,} beyond it, as far as "
            f"{far.min() if end == 'first' else far.max():.6g}."
            for end, far in beyond.items()
            if len(far)
        )


def _bulk(x: Floats) -> tuple[float, float]:
    """The range, without the few values so far out that they would crush the rest."""
    low, high = np.quantile(x, [0.025, 0.975], method="nearest")
    reach = 0.5 * (high - low) or np.inf
    near = x[(x >= low - reach) & (x <= high + reach)]
    return float(near.min()), float(near.max())


def _step(levels: Floats) -> float:
    """What sorted distinct values are rounded to, or 0."""
    if len(levels) == 1:
        return 1.0
    gaps = np.diff(levels)
    steps = gaps / gaps.min()
    is_lattice = steps.sum() < 1e5 and np.abs(steps - np.round(steps)).max() < 0.01
    return float(np.ptp(levels) / np.round(steps).sum()) if is_lattice else 0.0


def has_histogram(found: xr.Dataset, columns: sample.Columns) -> bool:
    """Whether these are one column of numbers with something to compare, or that and a category."""
    drawn = _drawn(found, columns)
    if len(drawn) != 1 or sample.levels(found, drawn[0]):
        return False
    comparable = has_parts(found, columns) or has_quantiles(found)[drawn[0]]
    return bool(comparable and len(sample.complete_rows(found, columns)))


def _drawn(found: xr.Dataset, columns: sample.Columns) -> sample.Columns:
    if not has_parts(found, columns):
        return columns
    return tuple(j for j in columns if j != key_of(found, columns))


def plot_histogram(
    found: xr.Dataset,
    columns: sample.Columns | None,
    ax: "Axes | None",
    batch: xr.Dataset | None = None,
) -> "Axes":
    """The panels of a `batch` have the same bins."""
    named = _columns(found, columns)
    (j,) = _drawn(found, named)
    x = sample.drawn(found, named)[sample.complete_rows(found, named), j]
    parts = GroupValues.of(found, named, _MOST_GROUPS) if has_parts(found, named) else None
    if batch is None or sample.is_drawn_as_tested(found, named):
        bins = _Bins.of(x, float(np.median([*map(len, parts.values)])) if parts else len(x))
    else:
        bins = _Bins.of(_in_batch(batch, j), float(batch["n"].median()))
    if parts is None:
        ax, meaning = _against_hypothesis(ax, found, j, bins, x), ""
    elif len(parts.labels) <= _MOST_OVERLAID:
        ax, meaning = _overlaid(ax, parts, bins), ""
    else:
        ax = _stacked(ax, parts, bins, x)
        meaning = "Bars: shares of the group, all on one scale. Line: all the groups together."
    name = shortened(sample.column_names(found), 40)[j]
    ax.set_xlabel(sample.axis_label(found, j, name, named), **PLAIN)
    ax.locator_params(axis="x", nbins=6)
    set_title(ax, *sample.title(found, named))
    add_caption(ax, meaning, bins.caption(x), *(parts.captions if parts else []))
    return ax


def _columns(found: xr.Dataset, columns: sample.Columns | None) -> sample.Columns:
    each = [(j,) for j in range(found.sizes["column"] - has_groups(found))]
    ranked = [columns] if columns else [*sample.strongest(found, 1), *each]
    for wanted in ranked if columns else [*ranked, *sample.strongest(found, 2)]:
        if has_histogram(found, wanted):
            return wanted
    raise InputError(
        "A histogram shows one column of numbers: in each group, at each level of a category that "
        "is named with it, or against the law that the hypothesis gives it. Pass such a subset, or "
        "draw 'groups' for a category, or 'scatter' for a pair."
    )


def _in_batch(batch: xr.Dataset, j: int) -> Floats:
    names = ["observed", "reference_values"] if has_reference(batch) else ["observed"]
    return np.concatenate([batch[name].isel(column=j).values.ravel() for name in names])


def _against_hypothesis(
    ax: "Axes | None", found: xr.Dataset, j: int, bins: _Bins, x: Floats
) -> "Axes":
    ax = get_axes(ax, 5.4, 4.4)
    seen = ax.stairs(bins.shares(x), bins.edges, fill=True, color=QUIET, alpha=0.7)
    expected = ax.stairs(_expected(found, j, bins, len(x)), bins.edges, color=INK, linewidth=1.4)
    add_legend(ax, [seen, expected], ["observed", f"expected under {found.attrs['hypothesis']}"])
    ax.set_ylabel(_SHARE)
    ax.set_ymargin(0.22)  # room for the legend
    return ax


def _expected(found: xr.Dataset, j: int, bins: _Bins, n: int) -> Floats:
    """Each bin's chance, from the quantiles that are expected of a sample of `n`."""
    quantiles = found["qq"].isel(column=j).sel(qq_curve="expected").values
    scores = ndtri((quantile_ranks(n) + 2 / 3) / (n + 1 / 3))  # the median of an order statistic
    below = ndtr(np.interp(bins.edges, quantiles, scores, left=-np.inf, right=np.inf))
    x = sample.observed(found)[sample.own_rows(found), j]
    # What lies beyond the bins belongs to an end bin only if that takes the data's far values too.
    below[0] *= not (x < bins.edges[0]).any()
    below[-1] = 1 if (x > bins.edges[-1]).any() else below[-1]
    return np.diff(below)


def _overlaid(ax: "Axes | None", parts: GroupValues, bins: _Bins) -> "Axes":
    ax = get_axes(ax, 5.7, 4.4)
    drawn = []
    for k, part in enumerate(parts.values):
        style: dict[str, Any] = {
            "edgecolor": f"C{k}",
            "facecolor": (f"C{k}", 0.22),
            "linewidth": 1.4,
        }
        drawn.append(ax.stairs(bins.shares(part[:, 0]), bins.edges, fill=True, **style))
    add_legend(ax, drawn, parts.labels, parts.key)
    ax.set_ylabel("share of the group")
    return ax


def _stacked(ax: "Axes | None", parts: GroupValues, bins: _Bins, x: Floats) -> "Axes":
    """A histogram for each group, one below the other. The group that stands out is coloured."""
    count = len(parts.labels)
    ax = get_axes(ax, 5 + 0.065 * max(map(len, parts.labels)), 1.9 + min(0.6 * count, 6.5))
    shares, pooled = np.array([bins.shares(part[:, 0]) for part in parts.values]), bins.shares(x)
    unit = 0.92 / max(shares.max(), pooled.max())
    bases = np.arange(count)[::-1]
    for k, base in enumerate(bases):
        color = FLAGGED if k == parts.odd else QUIET
        ax.stairs(base + unit * shares[k], bins.edges, baseline=base, fill=True, color=(color, 0.6))
        ax.stairs(base + unit * pooled, bins.edges, baseline=None, color=INK, linewidth=0.7)
    ax.set_yticks(bases + 0.3, parts.labels, fontsize=8.5, **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(-0.1, count)
    ax.set_ylabel(parts.key, **PLAIN)
    ax.yaxis.set_gid(NAMES)
    return ax
