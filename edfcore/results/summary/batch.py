"""A batch of results in plain words."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints, Mask
from edfcore.base.errors import counted, listing
from edfcore.results.discoveries import Alarms, Discoveries, check_of
from edfcore.results.findings import has_tolerance
from edfcore.results.summary.outline import Block, Listing, Summary
from edfcore.results.summary.phrases import (
    SHOWN,
    floor_caution,
    footing,
    format_pvalue,
    key,
    own_rows,
    warnings_in,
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
    alarms = Alarms.of(_flat(result, "notes"), discoveries)
    findings: list[Block] = [*lead, Listing(rows, rest if unlisted else "")]
    findings += _chance_alarms(result, alarms, discoveries.tested)
    verdict = [*_tolerance_lines(result, discoveries), *_discovery_lines(result, discoveries)]
    return Summary(heading, verdict, findings, footing(result), _warnings(result, alarms))


def _discovery_lines(result: xr.Dataset, discoveries: Discoveries) -> list[str]:
    alpha, tested = discoveries.alpha, discoveries.tested
    lines = [discoveries.headline()]
    if caution := floor_caution(result, alpha):
        lines += caution
    elif discoveries.held_back.any():
        lines.append(discoveries.floor_warning())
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


def _flat(result: xr.Dataset, name: str) -> list[str]:
    return list(result[name].transpose(*result["n"].dims).values.ravel())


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


def _warnings(result: xr.Dataset, alarms: Alarms) -> list[str]:
    """What all the samples share, then each check's warning once, and then the others."""
    said = alarms.standing
    shared = [line for line in said[0] if all(line in own for own in said)] if said else []
    checked: dict[object, list[tuple[int, str]]] = {}
    others: list[tuple[int, str]] = []
    for i, (reason, own) in enumerate(zip(_flat(result, "reason"), said, strict=True)):
        for line in (line for line in [*warnings_in(reason), *own] if line not in shared):
            if check := check_of(line):  # the samples' figures differ, but not a kind's remedy
                checked.setdefault((check, line.rpartition(". ")[2]), []).append((i, line))
            else:
                others.append((i, line))
    warnings = list(shared)
    for (i, line), *more in checked.values():
        alike = f", and likewise {counted(len(more), 'other sample')}" if more else ""
        warnings.append(f"{', '.join(_keys(result, i))}{alike}: {line}")
    if len(said) <= _SHOWN_CELLS:
        return warnings + [f"{', '.join(_keys(result, i))}: {line}" for i, line in others]
    counts = Counter(line for _, line in others)
    commonest = counts.most_common(_SHOWN_WARNINGS)
    warnings += [f"{counted(count, 'sample')}: {line}" for line, count in commonest]
    if len(counts) > len(commonest):
        warnings.append("There are more in the result's 'reason' and 'notes'.")
    return warnings
