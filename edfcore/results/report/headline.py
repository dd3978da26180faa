"""The top of the page: the verdict, and what a reader must know before trusting it."""

import numpy as np
import xarray as xr

from edfcore.base.errors import counted, listing
from edfcore.results.findings import has_tolerance, is_diagnosis
from edfcore.results.report import markup
from edfcore.results.report.lists import in_words
from edfcore.results.summary.diagnosis import ranked_faults
from edfcore.results.summary.outline import Summary
from edfcore.results.verdict import Verdict, failing, verdicts

_WARNINGS_SHOWN = 4


def fault_word(found: xr.Dataset) -> str:
    """What a set that the diagnosis names is said to be."""
    return "beyond the tolerance" if has_tolerance(found) else "at fault"


def upheld(found: xr.Dataset, alpha: float) -> xr.Dataset:
    """A batch in which only failing samples name columns, since among many, chance names some."""
    counts = xr.Variable(found["n"].dims, failing(found, alpha))
    return found.assign(at_fault=found["at_fault"] & counts)


def banner(result: xr.Dataset, summary: Summary, alpha: float) -> str:
    """The summary's verdict, and the columns that it comes down to."""
    lead, *details = summary.verdict
    gist = ""
    if is_diagnosis(result):
        gist = _most_often(upheld(result, alpha)) if result["n"].dims else _named(result)
    lines = filter(None, [gist, " ".join(details)])
    parts = [markup.element("p", lead, "verdict"), *(markup.element("p", line) for line in lines)]
    return markup.around("div", parts, f"banner {_tone(result, alpha)}")


def warnings(summary: Summary) -> list[str]:
    """The warnings. Those of a batch's many samples can be opened."""
    parts = [markup.element("p", f"Warning: {text}", "warning") for text in summary.warnings]
    shown, rest = parts[:_WARNINGS_SHOWN], parts[_WARNINGS_SHOWN:]
    if len(rest) < 2:
        return parts
    return [*shown, markup.folded(f"Show {len(rest):,} more warnings", rest)]


def _tone(result: xr.Dataset, alpha: float) -> str:
    """The banner's class: green only if every sample is shown to be within a tolerance."""
    if failing(result, alpha).any():
        return "flagged"
    each = verdicts(result, alpha)
    return "cleared" if each.size and (each == Verdict.WITHIN).all() else ""


def _lead(found: xr.Dataset) -> str:
    return "Beyond it" if has_tolerance(found) else "At fault"


def _most_often(found: xr.Dataset) -> str:
    counts = found["at_fault"].sum(found["n"].dims).values
    ranking = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    labels = found["subset"].values
    sets = [f"{in_words(labels[i])} in {counted(int(counts[i]), 'sample')}" for i in ranking[:3]]
    lead = f"Most often {_lead(found).lower()}" if len(ranking) > 3 else _lead(found)
    return f"{lead}: {'; '.join(sets)}." if sets else ""


def _named(result: xr.Dataset) -> str:
    if not result["at_fault"].any():
        return ""
    faults = ranked_faults(result)
    labels, orders = result["subset"].values[faults], result["order"].values[faults]
    columns, sets = [in_words(label) for label in labels[orders == 1]], labels[orders > 1]
    parts = [listing(columns, most=5)] if columns else []
    if len(sets) == 1:
        parts.append(f"{in_words(sets[0])}, taken together")
    elif len(sets):
        noun = "pair" if orders.max() == 2 else "set"
        parts.append(f"{counted(len(sets), noun)} of columns, led by {in_words(sets[0])}")
    return f"{_lead(result)}: {'; also '.join(parts)}."
