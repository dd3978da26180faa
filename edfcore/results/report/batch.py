"""The parts of a page that are about a batch: its discoveries first."""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints
from edfcore.base.errors import listing
from edfcore.results.discoveries import Discoveries
from edfcore.results.findings import has_reference, is_diagnosis
from edfcore.results.plots.effect_trends import has_windows
from edfcore.results.plots.panels import sample_at
from edfcore.results.plots.telling import Picture
from edfcore.results.report import columns, lists, markup, single, trends
from edfcore.results.report.headline import banner, fault_word, upheld
from edfcore.results.report.optional import optional
from edfcore.results.report.writer import Writer
from edfcore.results.summary import summarise
from edfcore.results.summary.outline import Listing, Summary
from edfcore.results.summary.phrases import format_pvalue
from edfcore.results.verdict import failing
from edfcore.results.window_rows import as_stacked

_MOST_SAMPLES = 3  # that get a section
_PICTURES_EACH = 2


def sections(result: xr.Dataset, summary: Summary, writer: Writer) -> list[str]:
    """The effects over any windows, the samples, the columns, and the clearest samples in full."""
    if not result["n"].size:
        return []
    parts, explain = [], writer.glossary.explain
    found = upheld(result, writer.alpha) if is_diagnosis(result) else result
    charts = (
        optional("This section", lambda: trends.charts(found)) if is_over_windows(result) else []
    )
    if charts:
        dim = max(result["n"].dims, key=result.sizes.__getitem__)
        parts += [markup.element("h2", f"Effects by {dim}"), *charts]
        parts.append(explain(*_fault_terms(result), "Effect", "95% interval"))
    parts += [markup.element("h2", "The samples"), writer.easel.gallery(result, pictures(result))]
    parts += findings(result, summary, writer.alpha)
    kinds = found["departure"].values[found["at_fault"].values] if is_diagnosis(result) else []
    parts.append(explain(*_fault_terms(result), kinds=kinds))
    if is_diagnosis(result):
        parts.append(markup.element("h2", "Every column"))
        parts += optional("The table", lambda: columns.of_batch(found, writer.glossary))
    return parts + optional("A closer look at some samples", lambda: _clearest(result, writer))


def is_over_windows(result: xr.Dataset) -> bool:
    """Whether these are the diagnoses of a run of windows against a reference."""
    return is_diagnosis(result) and has_reference(result) and has_windows(result)


def pictures(result: xr.Dataset) -> list[Picture]:
    """Those of the whole batch, the most telling first."""
    # The picture of windows has a line for each column, or for each set that is at fault.
    has_lines = is_over_windows(result) and ((result["order"] == 1) | result["at_fault"]).any()
    return [("windows" if has_lines else "pvalues", None)]


def findings(result: xr.Dataset, summary: Summary, alpha: float) -> list[str]:
    """The summary's table, and where that leaves samples out, a longer one to open."""
    parts = [lists.block(each, keys=result["n"].ndim) for each in summary.findings]
    listed = sum(len(each.rows) - 1 for each in summary.findings if isinstance(each, Listing))
    count = result["n"].size
    if listed == count:
        return parts
    ranking = _ranked(result, alpha)[: lists.MOST_LISTED]
    which = "all" if len(ranking) == count else f"the first {len(ranking):,} of the"
    label = f"Show {which} {count:,} samples, the clearest first"
    tables = [i for i, each in enumerate(summary.findings) if isinstance(each, Listing)]
    after = tables[-1] + 1 if tables else len(parts)
    return [*parts[:after], markup.folded(label, [_table(result, ranking, alpha)]), *parts[after:]]


def _fault_terms(result: xr.Dataset) -> list[str]:
    if not is_diagnosis(result):
        return ["Subset"]
    return ["At fault"] if fault_word(result) == "at fault" else []


def _ranked(result: xr.Dataset, alpha: float) -> Ints:
    """The flat places of the samples: those that call for action, by p-value and then by effect."""
    pvalues = Discoveries.of(result, alpha).pvalues.ravel()
    sizes = np.zeros(len(pvalues))
    if is_diagnosis(result):
        sizes = lists.by_sample(result, result["effect"]) * lists.by_sample(
            result, result["at_fault"]
        )
        sizes = np.nan_to_num(sizes).max(axis=1, initial=0)
    return np.lexsort((-sizes, pvalues, ~failing(result, alpha).ravel()))


def _table(result: xr.Dataset, places: Ints, alpha: float) -> str:
    discoveries = Discoveries.of(result, alpha)
    pvalues, found = discoveries.pvalues.ravel(), discoveries.found.ravel()
    if is_diagnosis(result):
        title, named = fault_word(result), lists.by_sample(result, result["at_fault"])
    else:
        title, named = (
            "subsets that stand out",
            lists.by_sample(result, result["adjusted_pvalue"]) <= alpha,
        )
    labels, floor = result["subset"].values, result.attrs["min_pvalue"]
    rows = [
        [
            lists.sample_name(result, i),
            "not tested" if np.isnan(pvalues[i]) else format_pvalue(pvalues[i], floor),
            "yes" if found[i] else "-",
            listing(labels[named[i]], most=3) or "-",
        ]
        for i in places
    ]
    marked = range(int(failing(result, alpha).sum()))
    return markup.table(["sample", "p-value", "discovery", title], rows, marked)


def _clearest(result: xr.Dataset, writer: Writer) -> list[str]:
    """A section for each of the first few samples that call for action."""
    count = int(failing(result, writer.alpha).sum())
    if not count or (result.sizes["subset"] == 1 and not is_diagnosis(result)):  # all is said
        return []
    chosen = _ranked(result, writer.alpha)[: min(count, _MOST_SAMPLES)]
    some = f": the clearest {len(chosen)} of {count:,}" if count > len(chosen) else ""
    parts = [markup.element("h2", f"A closer look{some}")]
    for place in chosen:
        name, one = sample_at(result, tuple(map(int, np.unravel_index(place, result["n"].shape))))
        summary, one = summarise(one, writer.alpha, for_page=True), as_stacked(one)
        parts += [markup.element("h3", name), banner(one, summary, writer.alpha)]
        if single.is_tested(one):
            parts += single.findings(one, summary, writer)
            parts.append(writer.easel.gallery(one, single.of_largest_effects(one)[:_PICTURES_EACH]))
    return parts
