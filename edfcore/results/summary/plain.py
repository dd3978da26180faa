"""A result of `edf_test` in plain words."""

from functools import partial

import attrs
import numpy as np
import xarray as xr

from edfcore.base.errors import listing
from edfcore.results.provenance import is_selection
from edfcore.results.summary import phrases
from edfcore.results.summary.batch import of_batch
from edfcore.results.summary.outline import Block, Listing, Summary
from edfcore.results.summary.phrases import SHOWN, format_pvalue
from edfcore.results.verdict import Verdict, verdict_of

_TO_DIAGNOSE = (
    "A fault in one subset can make others stand out too, so these are leads, not findings. "
    "{} names the columns at fault."
)


def summary(result: xr.Dataset, alpha: float, diagnoser: str) -> Summary:
    """What was tested, the verdict, and the subsets that stand out.

    The `diagnoser` is what the reader should turn to for the columns at fault.
    """
    meaning = result.attrs.get("coordinate_meaning")
    names = listing(result["coordinate"].values, most=SHOWN)
    start = [
        *phrases.heading(result, "Test"),
        f"Coordinates: {names}" + (f" ({meaning})" if meaning else ""),
    ]
    if result["n"].dims:
        batch = of_batch(result, alpha, start, "subsets that stand out", partial(_names, alpha))
        if not (result["adjusted_pvalue"] <= alpha).any():
            return batch
        return attrs.evolve(batch, findings=[*batch.findings, _TO_DIAGNOSE.format(diagnoser)])
    start.append(phrases.rows_line(result))
    if verdict_of(result, alpha) is Verdict.NOT_TESTED:
        return Summary(start, [phrases.not_tested(result)])
    verdict, findings = phrases.exact_verdict(result, alpha), _subsets(result, alpha, diagnoser)
    return Summary(start, verdict, findings, phrases.footing(result), phrases.warnings(result))


def _names(alpha: float, cell: xr.Dataset) -> str:
    flagged = _ranked(cell, cell["adjusted_pvalue"].values <= alpha)
    return listing(cell["subset"].values[flagged], most=3)


def _subsets(result: xr.Dataset, alpha: float, diagnoser: str) -> list[Block]:
    rejected = verdict_of(result, alpha) is Verdict.REJECTED
    adjusted = result["adjusted_pvalue"].values
    flagged = _ranked(result, adjusted <= alpha)
    if result.attrs["min_pvalue"] > alpha or (rejected and not len(adjusted)):
        return []
    if len(flagged):
        lead = "These subsets of the coordinates stand out" if rejected else "Yet these stand out"
        return [
            f"{lead}, lowest order first:",
            _table(result, flagged),
            _TO_DIAGNOSE.format(diagnoser),
        ]
    if is_selection(result):
        return ["None of the selected subsets stands out."]
    if not rejected:
        return [phrases.NO_PROOF]
    own = result["subset_pvalue"].values
    strongest = np.argsort(own, kind="stable")[: min(3, np.count_nonzero(~np.isnan(own)))]
    return [
        "No subset of the coordinates stands out. The strongest are:",
        _table(result, _ranked(result, np.isin(np.arange(len(adjusted)), strongest))),
        f"{diagnoser} looks for the columns at fault.",
    ]


def _ranked(result: xr.Dataset, chosen: np.ndarray) -> np.ndarray:
    order = np.lexsort((result["subset_pvalue"].values, result["order"].values))
    return order[chosen[order]]


def _table(result: xr.Dataset, positions: np.ndarray) -> Listing:
    floors = {
        "subset_pvalue": phrases.first_floor(result),  # below which it is extrapolated
        "adjusted_pvalue": result.attrs["min_pvalue"],
    }
    rows = [["subset", "p", "adjusted p"]] + [
        [str(result["subset"].values[i])]
        + [format_pvalue(result[v].values[i], floor) for v, floor in floors.items()]
        for i in positions[:SHOWN]
    ]
    more = len(positions) - SHOWN
    return Listing(rows, f"and {more:,} more" if more > 0 else "")
