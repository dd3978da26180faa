"""A result of `edf_test` in plain words."""

from functools import partial

import numpy as np
import xarray as xr

from edfcore.base.errors import listing
from edfcore.results.summary import phrases
from edfcore.results.summary.batch import batch_lines
from edfcore.results.summary.phrases import SHOWN, aligned, format_pvalue, wrap

_TO_DIAGNOSE = (
    "A fault in one subset can make others stand out too, so these are leads, not findings. "
    "edfcore.diagnose names the columns at fault."
)


def lines(result: xr.Dataset, alpha: float) -> list[str]:
    """What was tested, the verdict, and the subsets that stand out."""
    meaning = result.attrs.get("coordinate_meaning")
    names = listing(result["coordinate"].values, most=SHOWN)
    start = [
        *phrases.heading(result, "Test"),
        wrap(f"Coordinates: {names}" + (f" ({meaning})" if meaning else "")),
    ]
    if result["n"].dims:
        return [
            *start,
            "",
            *batch_lines(result, alpha, "subsets that stand out", partial(_names, alpha)),
        ]
    start += [phrases.rows_line(result), ""]
    if result["reason"].item():
        return [*start, wrap(f"Not tested. {result['reason'].item()}")]
    end = ["", phrases.footing(result), *phrases.warning_lines(result)]
    return [*start, *phrases.verdict(result, alpha), *_subsets(result, alpha), *end]


def _names(alpha: float, cell: xr.Dataset) -> str:
    flagged = _ranked(cell, cell["adjusted_pvalue"].values <= alpha)
    return listing(cell["subset"].values[flagged], most=3)


def _subsets(result: xr.Dataset, alpha: float) -> list[str]:
    rejected = result["pvalue"].sel(rule="adaptive") <= alpha
    adjusted = result["adjusted_pvalue"].values
    flagged = _ranked(result, adjusted <= alpha)
    if result.attrs["min_pvalue"] > alpha or (rejected and not len(adjusted)):
        return []
    if len(flagged):
        lead = "These subsets of the coordinates stand out" if rejected else "Yet these stand out"
        return [f"{lead}, lowest order first:", *_table(result, flagged), wrap(_TO_DIAGNOSE)]
    if not rejected:
        return [phrases.NO_PROOF]
    strongest = np.argsort(result["subset_pvalue"].values, kind="stable")[:3]
    return [
        "No subset of the coordinates stands out. The strongest are:",
        *_table(result, _ranked(result, np.isin(np.arange(len(adjusted)), strongest))),
        "edfcore.diagnose looks for the columns at fault.",
    ]


def _ranked(result: xr.Dataset, chosen: np.ndarray) -> np.ndarray:
    order = np.lexsort((result["subset_pvalue"].values, result["order"].values))
    return order[chosen[order]]


def _table(result: xr.Dataset, positions: np.ndarray) -> list[str]:
    floor = result.attrs["min_pvalue"]
    rows = [["subset", "p", "adjusted p"]] + [
        [str(result["subset"].values[i])]
        + [format_pvalue(result[v].values[i], floor) for v in ("subset_pvalue", "adjusted_pvalue")]
        for i in positions[:SHOWN]
    ]
    more = len(positions) - SHOWN
    return aligned(rows) + ([f"  and {more:,} more"] if more > 0 else [])
