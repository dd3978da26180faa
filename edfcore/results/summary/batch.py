"""A batch of results in plain words."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints, Mask
from edfcore.base.errors import counted, listing
from edfcore.base.notes import Note
from edfcore.base.wording import worded
from edfcore.results.discoveries import CHECKS, Alarms, Discoveries
from edfcore.results.findings import has_tolerance
from edfcore.results.note_records import notes_of_samples
from edfcore.results.summary.outline import Block, Listing, Summary
from edfcore.results.summary.phrases import (
    SHOWN,
    floor_caution,
    footing,
    format_pvalue,
    key,
    own_rows,
)
from edfcore.results.verdict import Verdict, exact_verdicts, verdicts

_SHOWN_CELLS = 40
_SHOWN_WARNINGS = 3


def of_batch(
    result: xr.Dataset,
    alpha: float,
    heading: list[str],
    title: str,
    found_in: Callable[[xr.Dataset], str],
) -> Summary:
    """The discoveries, and a line for each sample, with what `found_in` says of it."""
    dims, discoveries = result["n"].dims, Discoveries.of(result, alpha)
    pvalues, exact = discoveries.pvalues.ravel(), exact_verdicts(result, alpha).ravel()
    found = exact == Verdict.REJECTED
    cells, lead = _listed(result, discoveries)
    size = "n in the data" if "n_reference" in result else "n"
    rows = [[*map(str, dims), size, "p", "discovery", title]]
    for i in cells.tolist():
        cell = result.isel(dict(zip(dims, np.unravel_index(i, result["n"].shape), strict=True)))
        shown = format_pvalue(pvalues[i], cell.attrs["min_pvalue"])
        shown = "not tested" if exact[i] == Verdict.NOT_TESTED else shown
        said = ["yes" if found[i] else "-", found_in(cell) or "-"]
        rows.append([*_keys(result, i), f"{own_rows(cell):,}", shown, *said])
    unlisted = int(found.sum() - found[cells].sum())
    rest = f"and {unlisted:,} more {'discovery' if unlisted == 1 else 'discoveries'}"
    samples = notes_of_samples(result)
    alarms = Alarms.of((sample.notes for sample in samples), discoveries)
    findings: list[Block] = [*lead, Listing(rows, rest if unlisted else "")]
    findings += _chance_alarms(result, alarms, discoveries.tested)
    verdict = [*_tolerance_lines(result, discoveries), *_discovery_lines(result, discoveries)]
    warnings = _warnings(result, [sample.reason for sample in samples], alarms.standing)
    return Summary(heading, verdict, findings, footing(result), list(map(worded, warnings)))


def _discovery_lines(result: xr.Dataset, discoveries: Discoveries) -> list[str]:
    alpha, tested = discoveries.alpha, discoveries.tested
    lines = [discoveries.headline()]
    if caution := floor_caution(result, alpha):
        lines += caution
    elif discoveries.held_back.any():
        lines.append(worded(discoveries.floor_warning()))
    lines += [
        f"Rejected at the {100 * alpha:g}% level in {int(discoveries.unadjusted.sum()):,} "
        f"of {counted(tested, 'sample')}, with no adjustment across them.",
        discoveries.by_chance(),
    ]
    if untested := discoveries.pvalues.size - tested:
        lines.append(f"Another {untested:,} could not be tested.")
    return lines


def _beyond_tolerance(result: xr.Dataset, alpha: float) -> Mask:
    """Which samples, by their flat places, have that verdict."""
    return verdicts(result, alpha).ravel() == Verdict.BEYOND


def _tolerance_lines(result: xr.Dataset, discoveries: Discoveries) -> list[str]:
    if not has_tolerance(result):
        return []
    beyond = _beyond_tolerance(result, discoveries.alpha)
    return [
        f"Beyond the tolerance in {int(beyond.sum()):,} of {counted(discoveries.tested, 'sample')}"
        f", at the {100 * discoveries.alpha:g}% level in each.",
        "The p-values and the discoveries count departures of any size.",
    ]


def _listed(result: xr.Dataset, discoveries: Discoveries) -> tuple[Ints, list[str]]:
    """The flat places of the samples that get a line, and what to call them if some get none."""
    pvalues = discoveries.pvalues.ravel()
    if pvalues.size <= _SHOWN_CELLS:
        return np.arange(pvalues.size), []
    rising = np.argsort(pvalues, kind="stable")
    for wanted, name in (
        (_beyond_tolerance(result, discoveries.alpha), "Beyond the tolerance"),
        (discoveries.found.ravel(), "The discoveries"),
    ):
        if wanted.any():
            return rising[wanted[rising]][:SHOWN], [f"{name}, the smallest p-values first:"]
    return rising[:SHOWN], ["The smallest p-values:"]


def _keys(result: xr.Dataset, place: int) -> list[str]:
    index = np.unravel_index(place, result["n"].shape)
    return [key(result.get_index(dim)[i]) for dim, i in zip(result["n"].dims, index, strict=True)]


def _chance_alarms(result: xr.Dataset, alarms: Alarms, tested: int) -> list[str]:
    """These are no warnings. Yet any one may be real, so the samples are named."""
    sentences = []
    for check, places in alarms.by_chance.items():
        names = [f"({', '.join(_keys(result, i))})" for i in places]
        sentences.append(
            f"A check saw {check.finding} in {counted(len(places), 'sample')}, which chance "
            f"explains among {tested:,}. See the result's 'notes' at {listing(names, most=3)}."
        )
    return sentences


def _warnings(result: xr.Dataset, reasons: list[Note | None], said: list[list[Note]]) -> list[str]:
    """What all the samples share, then each check's warning once, and then the others."""
    shared = [note for note in said[0] if all(note in own for own in said)] if said else []
    checked: dict[tuple[str, str], list[tuple[int, Note]]] = {}
    others: list[tuple[int, Note]] = []
    for i, (reason, own) in enumerate(zip(reasons, said, strict=True)):
        others += [(i, reason)] if reason else []
        for note in (note for note in own if note not in shared):
            if note.code in CHECKS:  # the samples' facts differ, but seldom their remedies
                checked.setdefault((note.code, note.remedy), []).append((i, note))
            else:
                others.append((i, note))
    warnings: list[str] = list(shared)
    for (i, note), *more in checked.values():
        alike = f", and likewise {counted(len(more), 'other sample')}" if more else ""
        warnings.append(f"{', '.join(_keys(result, i))}{alike}: " + note)
    if len(said) <= _SHOWN_CELLS:
        return warnings + [f"{', '.join(_keys(result, i))}: " + note for i, note in others]
    counts = Counter(note for _, note in others)
    commonest = counts.most_common(_SHOWN_WARNINGS)
    warnings += [f"{counted(count, 'sample')}: " + note for note, count in commonest]
    if len(counts) > len(commonest):
        warnings.append("There are more in the result's 'reason' and 'notes'.")
    return warnings
