"""Each column's effect from window to window, as small charts on one scale.

They are drawn here and not by matplotlib, so that they stretch to any width while their words keep
their size.
"""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import counted
from edfcore.results.findings import has_tolerance, undecided
from edfcore.results.report import markup
from edfcore.results.report.headline import fault_word
from edfcore.results.report.lists import in_words
from edfcore.results.summary.phrases import key

_COLUMNS_SHOWN, _SETS_SHOWN, _MOST = 12, 3, 60  # charts
_LEAST_TOP = 0.2  # of the scale, which keeps mere noise flat
_MOST_DOTS = 60
_SIZE = 1000  # of a chart's own units, each way


def charts(found: xr.Dataset) -> list[str]:
    """For a batch along one dimension: the columns, and the larger sets that are ever at fault."""
    found = found.isel({dim: 0 for dim, size in found["n"].sizes.items() if size == 1})
    (dim,) = found["n"].dims
    effect, at_fault = (found[v].transpose("subset", dim).values for v in ("effect", "at_fault"))
    is_column, is_named = found["order"].values == 1, at_fault.any(axis=1)
    ranking = np.lexsort((-np.nan_to_num(effect).max(axis=1), ~is_named))
    ranking = ranking[~np.isnan(effect).all(axis=1)[ranking]]
    columns = _on_one_scale(found, ranking[is_column[ranking]], _COLUMNS_SHOWN)
    sets = _on_one_scale(found, ranking[(is_named & ~is_column)[ranking]], _SETS_SHOWN)
    if not columns and not sets:
        return []
    dots = fault_word(found) if has_tolerance(found) else "at fault in a discovery"
    legend = (
        f"Each chart follows one effect from the first {dim} to the last. The band is its 95% "
        f"interval. Large orange dots are {dots}."
    )
    if has_tolerance(found):
        legend += " The dashed line is the tolerance."
    of_sets = (
        "Columns taken together have a scale of their own. A line breaks where they were not "
        f"looked at, as when one of them is {fault_word(found)} alone."
    )
    between = [markup.element("p", of_sets)] if sets else []
    return [markup.element("p", legend), *columns, *between, *sets]


def _on_one_scale(found: xr.Dataset, places: Ints, shown: int) -> list[str]:
    """The charts of these sets. Those past the first `shown` can be opened."""
    if not len(places):
        return []
    top = _top(found.isel(subset=places[:_MOST]))
    drawn = [_chart(found.isel(subset=i), top) for i in places[:_MOST]]
    parts = [markup.around("div", drawn[:shown], "trends")]
    if rest := drawn[shown:]:
        of = f", of the other {len(places) - shown:,}" if len(places) > _MOST else ""
        label = f"Show {counted(len(rest), 'more chart')}{of}"
        parts.append(markup.folded(label, [markup.around("div", rest, "trends")]))
    return parts


def _top(found: xr.Dataset) -> float:
    """A round number above every effect and tolerance. A wide interval may be cut off there."""
    names = ["effect", "tolerance"] if has_tolerance(found) else ["effect"]
    sizes = np.concatenate([found[name].values.ravel() for name in names])
    largest = 1.1 * sizes[np.isfinite(sizes)].max()
    return float(max(np.ceil(10 * largest) / 10, _LEAST_TOP))


def _chart(one: xr.Dataset, top: float) -> str:
    """The figure of one set, whose variables lie along the windows."""
    (dim,) = one["n"].dims
    labels = [key(label) for label in one.get_index(dim)]
    across = np.linspace(0, _SIZE, len(labels))
    effect, low, high = (
        _SIZE * (1 - np.clip(one[name].values / top, 0, 1))
        for name in ("effect", "effect_low", "effect_high")
    )
    band = (
        _line(np.r_[across[run], across[run][::-1]], np.r_[low[run], high[run][::-1]]) + "Z"
        for run in _runs(low + high)
    )
    runs = _runs(effect)
    dotted = [i for run in runs for i in run if len(run) == 1 or len(labels) <= _MOST_DOTS]
    faults = np.flatnonzero(one["at_fault"].values & ~np.isnan(effect))
    paths = {
        "grid": f"M0 0H{_SIZE}M0 {_SIZE // 2}H{_SIZE}M0 {_SIZE}H{_SIZE}",
        "band": "".join(band),
        "limit": _limit(one, top),
        "line": "".join(_line(across[run], effect[run]) for run in runs),
        "dots": _dots(across[dotted], effect[dotted]),
        "faults": _dots(across[faults], effect[faults]),
    }
    lines = "".join(f'<path class="edf-{name}" d="{d}"/>' for name, d in paths.items() if d)
    box = f'viewBox="0 0 {_SIZE} {_SIZE}" preserveAspectRatio="none"'
    chart = [
        _spans([f"{top:g}", f"{top / 2:g}", "0"], "scale"),
        f'<svg {box} role="img" aria-label="trend: the effect in each sample">{lines}</svg>',
        _spans([labels[0], labels[-1]], "ends"),
    ]
    parts = [
        markup.element("p", in_words(one["subset"].item()), "name"),
        markup.around("div", chart, "chart"),
        markup.element("p", _story(one, [f"{dim} = {label}" for label in labels]), "fact"),
    ]
    return markup.around("figure", parts)


def _story(one: xr.Dataset, names: list[str]) -> str:
    """When the set was at fault, and how it last was."""
    faults, word = np.flatnonzero(one["at_fault"].values), fault_word(one)
    if not len(faults):
        unsure = int(undecided(one).sum()) if has_tolerance(one) else 0
        doubt = f" Too few rows to say in {unsure:,} of {len(names):,}." if unsure else ""
        return f"Never shown to be {word}.{doubt}"
    kind = one["departure"].values[faults[-1]]
    last = f"{names[faults[-1]]} ({kind})" if kind else names[faults[-1]]
    if len(faults) == 1:
        return f"{word.capitalize()} only in {last}."
    count = f"{len(faults):,} of {len(names):,}"
    return f"{word.capitalize()} in {count}: first in {names[faults[0]]}, last in {last}."


def _limit(one: xr.Dataset, top: float) -> str:
    tolerance = float(one["tolerance"].max()) if has_tolerance(one) else np.nan
    return f"M0 {_SIZE * (1 - tolerance / top):.0f}H{_SIZE}" if np.isfinite(tolerance) else ""


def _runs(heights: Floats) -> list[Ints]:
    """The stretches of windows that have a value."""
    known = np.flatnonzero(~np.isnan(heights))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []


def _line(across: Floats, heights: Floats) -> str:
    return "M" + "L".join(f"{x:.0f} {y:.0f}" for x, y in zip(across, heights, strict=True))


def _dots(across: Floats, heights: Floats) -> str:
    """Strokes of no length, whose round ends stay round however the chart is stretched."""
    return "".join(f"M{x:.0f} {y:.0f}h0" for x, y in zip(across, heights, strict=True))


def _spans(texts: list[str], classes: str) -> str:
    return markup.around("div", (markup.element("span", text) for text in texts), classes)
