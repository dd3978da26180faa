"""The top of the page: the verdict, and what a reader must know before trusting it."""

import numpy as np
import xarray as xr

from edfcore.base.errors import counted, listing
from edfcore.results.discoveries import Discoveries
from edfcore.results.findings import has_tolerance, is_diagnosis, undecided
from edfcore.results.report import markup
from edfcore.results.report.lists import in_words
from edfcore.results.summary.diagnosis import ranked_faults
from edfcore.results.summary.outline import Summary

_WARNINGS_SHOWN = 4


def fault_word(found: xr.Dataset) -> str:
    """What a set that the diagnosis names is said to be."""
    return "beyond the tolerance" if has_tolerance(found) else "at fault"


def flagged(result: xr.Dataset, alpha: float) -> np.ndarray:
    """Which samples call for action. One sample is a discovery if it is rejected."""
    if has_tolerance(result):
        return result["at_fault"].any("subset").transpose(*result["n"].dims).values
    return Discoveries.of(result, alpha).found


def upheld(found: xr.Dataset, alpha: float) -> xr.Dataset:
    """A batch in which only flagged samples name columns, since among many, chance names some."""
    counts = xr.Variable(found["n"].dims, flagged(found, alpha))
    return found.assign(at_fault=found["at_fault"] & counts)


def banner(result: xr.Dataset, summary: Summary, alpha: float) -> str:
    """The summary's verdict, and the columns that it comes down to."""
    lead, *details = summary.verdict
    tone = "flagged" if flagged(result, alpha).any() else "cleared" if _is_within(result) else ""
    gist = ""
    if is_diagnosis(result):
        gist = _most_often(upheld(result, alpha)) if result["n"].dims else _named(result)
    lines = filter(None, [gist, " ".join(details)])
    parts = [markup.element("p", lead, "verdict"), *(markup.element("p", line) for line in lines)]
    return markup.around("div", parts, f"banner {tone}")


def warnings(summary: Summary) -> list[str]:
    """The warnings. Those of a batch's many samples can be opened."""
    parts = [markup.element("p", f"Warning: {text}", "warning") for text in summary.warnings]
    shown, rest = parts[:_WARNINGS_SHOWN], parts[_WARNINGS_SHOWN:]
    if len(rest) < 2:
        return parts
    return [*shown, markup.folded(f"Show {len(rest):,} more warnings", rest)]


def _is_within(result: xr.Dataset) -> bool:
    """Whether every sample, none being beyond a tolerance, is shown to be within it."""
    if not has_tolerance(result) or not result["n"].size:
        return False
    return bool(result["within_tolerance"].any("subset").all() and not undecided(result).any())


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
