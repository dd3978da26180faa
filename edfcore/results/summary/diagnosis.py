"""A diagnosis in plain words."""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints
from edfcore.base.errors import counted, listing
from edfcore.results.findings import has_groups, has_tolerance, undecided
from edfcore.results.note_records import notes_of_sample
from edfcore.results.provenance import is_selection
from edfcore.results.summary import phrases, tolerance
from edfcore.results.summary.batch import of_batch
from edfcore.results.summary.outline import Block, Listing, Summary
from edfcore.results.summary.phrases import SHOWN
from edfcore.results.verdict import Verdict, exact_verdict_of, verdict_of

_ROWS_SHOWN = 5
_MOST_DIGITS = 6
_UNDECIDED_SHOWN = 5
_IN_BRIEF = {Verdict.WITHIN: "within the tolerance", Verdict.UNDECIDED: "too few rows to say"}


def summary(found: xr.Dataset) -> Summary:
    """The verdict, the sets at fault, and the rows that stand out."""
    alpha = found.attrs["alpha"]
    start = phrases.heading(found, "Diagnosis")
    columns = found["column"].values[: -1 if has_groups(found) else None]
    start.append(f"Columns: {listing(columns, most=SHOWN)}")
    if found["n"].dims:
        title = "beyond the tolerance" if has_tolerance(found) else "at fault"
        return of_batch(found, alpha, start, title, _in_brief)
    start.append(phrases.rows_line(found))
    if verdict_of(found, alpha) is Verdict.NOT_TESTED:
        return Summary(start, [phrases.not_tested(found)])
    if has_tolerance(found):
        verdict, sets = tolerance.verdict_lines(found), _against_tolerance(found)
    else:
        verdict, sets = phrases.exact_verdict(found, alpha), _sets(found)
    findings = [*sets, *_row_sentences(found)]
    return Summary(start, verdict, findings, phrases.footing(found), phrases.warnings(found))


def ranked_faults(found: xr.Dataset) -> Ints:
    """The places of one sample's sets at fault: the smallest first, and then by their effect."""
    order = np.lexsort((-np.nan_to_num(found["effect"].values), found["order"].values))
    return order[found["at_fault"].values[order]]


def ranked_rows(found: xr.Dataset) -> Ints:
    """The places of one sample's rows that stand out, the largest share of the evidence first."""
    chosen = np.flatnonzero(found["stands_out"].values)
    return chosen[np.argsort(-found["influence"].values[chosen], kind="stable")]


def rows_explain(found: xr.Dataset) -> bool:
    """Whether one sample is far from rejected without the rows that stand out."""
    return bool(found["pvalue_without"] > 2 * found.attrs["alpha"])


def share(found: xr.Dataset, row: int) -> str:
    """A row's share of the evidence, as a percentage."""
    # Other rows can count against the evidence, so that a share may pass 1.
    return f"{np.clip(found['influence'].values[row], 0, 1):.0%}"


def fault_cells(found: xr.Dataset, i: int) -> list[str]:
    """The columns, the effect with its interval, the kind, and the p-value or the tolerance."""
    size, low, high = (found[name].values[i] for name in ("effect", "effect_low", "effect_high"))
    digits = 2 if found["order"].values[i] > 1 else 3
    if found["at_fault"].values[i] and size > 0:  # it must not read as 0
        digits = int(np.clip(np.ceil(-np.log10(size)), digits, _MOST_DIGITS))
    interval = "" if np.isnan(low) else f" ({low:.{digits}f} to {high:.{digits}f})"
    effect = f"{size:.{digits}f}{interval}"
    if has_tolerance(found):
        last = f"{found['tolerance'].values[i]:g}"
    else:  # strong evidence stops at the floor of its own resamples, so every value is a bound
        last = f"<= {_rounded_up(found['alone_pvalue'].values[i]):.2g}"
    name, kind = str(found["subset"].values[i]), found["departure"].values[i] or "unclear"
    return [name, "-" if np.isnan(size) else effect, kind, last]


def fault_header(found: xr.Dataset) -> list[str]:
    """What `fault_cells` are."""
    last = "tolerance" if has_tolerance(found) else "p alone"
    return ["columns", "effect (95% interval)", "kind", last]


def _rounded_up(pvalue: float) -> float:
    step = 10 ** (np.floor(np.log10(pvalue)) - 1)
    return float(np.ceil(pvalue / step - 1e-9) * step)


def _rejected(found: xr.Dataset) -> bool:
    return exact_verdict_of(found, found.attrs["alpha"]) is Verdict.REJECTED


def _in_brief(cell: xr.Dataset) -> str:
    kinds, names = cell["departure"].values, cell["subset"].values
    sets = [f"{names[i]} ({kinds[i]})" if kinds[i] else names[i] for i in ranked_faults(cell)]
    pattern = f"{cell['pattern'].item()} {cell['pattern_where'].item()}".strip()
    verdict = verdict_of(cell, cell.attrs["alpha"])
    parts = [_IN_BRIEF.get(verdict) or listing(sets, most=2) or pattern]
    if rows_explain(cell):
        rows = [phrases.key(cell.indexes["row"][i]) for i in ranked_rows(cell)]
        parts.append(f"explained by row{'s' if len(rows) > 1 else ''} {listing(rows, most=3)}")
    return "; ".join(filter(None, parts))


def _sets(found: xr.Dataset) -> list[Block]:
    faults = ranked_faults(found)
    if not len(faults):
        return [_without_sets(found)]
    lead = "The smallest sets" if _rejected(found) else "Yet on their own, some sets"
    return [
        f"{lead} of columns {'' if _rejected(found) else 'are '}at fault, largest effect first:",
        _listed(found, faults),
        _guarantee(found),
        *tolerance.suggestion(found),
    ]


def _listed(found: xr.Dataset, faults: Ints) -> Listing:
    rows = [fault_header(found), *(fault_cells(found, i) for i in faults[:SHOWN])]
    others = found["order"].values[faults[SHOWN:]]
    return Listing(rows, f"and {phrases.counted_sets(others, 'more ')}" if len(others) else "")


def _against_tolerance(found: xr.Dataset) -> list[Block]:
    """The sets beyond it, then those that may be, or else the largest of those within it."""
    blocks: list[Block] = []
    if len(faults := ranked_faults(found)):
        lead = "The smallest sets of columns beyond it, largest effect first:"
        blocks += [lead, _listed(found, faults), _guarantee(found)]
    if len(unsure := tolerance.largest_first(found, undecided(found))):
        sets = (" ".join(fault_cells(found, i)[:2]) for i in unsure)
        shown = listing(sets, most=_UNDECIDED_SHOWN)
        blocks.append(f"These may be beyond it or within it. More rows would tell: {shown}.")
    within = tolerance.largest_first(found, found["within_tolerance"])
    if len(within) and blocks:
        blocks.append(f"Within it: {phrases.counted_sets(found['order'].values[within])}.")
    elif len(within):
        name, effect = fault_cells(found, within[0])[:2]
        blocks.append(f"The nearest to it is {name}, with an effect of {effect}.")
    names, kinds = found["subset"].values, found["departure"].values
    if real := [f"{names[i]} ({kinds[i]})" for i in within if kinds[i]]:
        blocks.append(f"Real, but within it: {listing(real, most=_UNDECIDED_SHOWN)}.")
    if not len(faults) and _rejected(found):
        blocks.append("An effect is about the bulk of the rows. A few outliers hardly move it.")
    return blocks


def _guarantee(found: xr.Dataset) -> str:
    chance = f"chance that any set is named wrongly is at most {100 * found.attrs['alpha']:g}%."
    if not any(note.code == "uneven_gaps" for note in notes_of_sample(found).warnings):
        return f"The {chance}"
    return (
        f"For the complete rows alone, the {chance} Those are not like the rest, so a column may "
        "be named for another's gaps."
    )


def _without_sets(found: xr.Dataset) -> str:
    """What there is to say of one sample for which no set is named."""
    if is_selection(found):
        return "None of the selected sets is named."
    if not _rejected(found):
        return phrases.NO_PROOF
    if kind := found["pattern"].item():
        return f"The departure looks like {kind} {found['pattern_where'].item()}".strip() + "."
    if not found.attrs["can_name_columns"]:
        return (
            "No columns can be named. That needs a hypothesis with restrict, whose coordinates are "
            "the columns."
        )
    looked_at = found["order"].values[~np.isnan(found["alone_pvalue"].values)]
    if not len(looked_at):
        return "No set of columns here could be tested alone."
    return (
        f"No set of up to {counted(int(looked_at.max()), 'column')} is clearly at fault alone. The "
        "departure is spread thinly over the columns, or takes more of them or more rows to place."
    )


def _row_sentences(found: xr.Dataset) -> list[str]:
    """The rows of one sample that stand out, and whether they explain its rejection."""
    chosen = ranked_rows(found)
    if not len(chosen):
        return []
    labels = found.indexes["row"]
    rows = [f"{phrases.key(labels[i])} ({share(found, i)})" for i in chosen]
    sentences = [
        f"Rows that stand out, with their share of the evidence: {listing(rows, most=_ROWS_SHOWN)}."
    ]
    without, them = float(found["pvalue_without"]), "it" if len(chosen) == 1 else "them"
    if rows_explain(found):
        sentences.append(
            f"{'That row explains' if len(chosen) == 1 else 'Those rows explain'} the rejection: "
            f"without {them}, p = {without:.2g}. Check {them} for errors. Dropping "
            "rows because of this result makes a second test, that p-value included, invalid."
        )
    elif without <= found.attrs["alpha"]:
        sentences.append(f"The hypothesis is rejected without {them} too.")
    return sentences
