"""What the report says, and in which order."""

import numpy as np
import xarray as xr

from edfcore._version import __version__
from edfcore.base.arrays import Floats
from edfcore.results.findings import has_groups, has_reference, is_diagnosis
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import require_matplotlib
from edfcore.results.plots.panels import sample_at
from edfcore.results.plots.telling import Picture, most_telling
from edfcore.results.plots.windows import has_windows
from edfcore.results.report import markup
from edfcore.results.report.drawing import figure
from edfcore.results.summary import summarise
from edfcore.results.summary.diagnosis import ranked_rows, share
from edfcore.results.summary.layout import Listing
from edfcore.results.summary.phrases import SHOWN, key
from edfcore.results.windows import as_stacked

_MOST_SAMPLES = 3  # of a batch that get a section
_PICTURES_EACH = 2
_WIDE = 6  # coordinates, from which the matrix of pairs is worth its room
_EFFECTS = (
    "An effect is a distance from the hypothesis that does not grow with the number of rows. "
    "Compare columns with columns and pairs with pairs: "
)
_SCALE = "a column's is seldom above 0.3, and a pair's is 1 for perfect dependence."
_SCALE_OF_GROUPS = "a column's is near 1 if it tells two groups apart without fail."


def page(result: xr.Dataset, alpha: float) -> str:
    """The HTML for a result that is in memory."""
    require_matplotlib()
    summary = summarise(result, alpha)
    title, *facts = summary.heading
    rejected = bool((result["pvalue"].sel(rule="adaptive") <= alpha).any())
    body = [
        markup.element("h1", title),
        *(markup.element("p", fact, "fact") for fact in facts),
        markup.element("p", " ".join(summary.verdict), "verdict" + " rejected" * rejected),
        *(markup.element("p", f"Warning: {text}", "warning") for text in summary.warnings),
        *(markup.element("p", text, "fact") for text in summary.notes),
        *map(markup.block, summary.findings),
        *(_batch(result, alpha) if result["n"].dims else _details(result, alpha, "picture")),
    ]
    if is_diagnosis(result) and result["effect"].notnull().any():
        scale = _SCALE_OF_GROUPS if has_groups(result) else _SCALE
        body.append(markup.element("p", _EFFECTS + scale, "fact"))
    body.append(markup.element("footer", f"{summary.footing} Written by edfcore {__version__}."))
    return markup.document(title, body)


def _batch(result: xr.Dataset, alpha: float) -> list[str]:
    """The p-values, and a section for each of the samples that are rejected most clearly."""
    pvalues = result["pvalue"].sel(rule="adaptive").transpose(*result["n"].dims).values
    if not pvalues.size:
        return []
    kinds = ["windows"] * (has_reference(result) and has_windows(result)) + ["pvalues"]
    parts = [markup.gallery([figure(result, (k, None), alpha, f"batch-{k}") for k in kinds])]
    rejected = int((pvalues <= alpha).sum())
    chosen = np.argsort(pvalues, axis=None, kind="stable")[: min(rejected, _MOST_SAMPLES)]
    if rejected > len(chosen):
        text = f"Below are {len(chosen)} of the {rejected:,}, with the smallest p-values."
        parts.append(markup.element("p", text))
    for place in chosen:
        name, one = sample_at(result, tuple(map(int, np.unravel_index(place, pvalues.shape))))
        summary = summarise(one, alpha)
        parts += [
            markup.element("h2", name),
            *map(markup.block, [*summary.verdict, *summary.findings]),
            *_details(one, alpha, f"sample{place}", _PICTURES_EACH),
        ]
    return parts


def _details(result: xr.Dataset, alpha: float, name: str, most: int | None = None) -> list[str]:
    """The rows that stand out in one sample, and its pictures."""
    if result["reason"].item() or not result.sizes["subset"]:
        return []
    parts, result = [], as_stacked(result)
    pictures: list[Picture] = [("dependogram", None)]
    if is_diagnosis(result):
        pictures = most_telling(result)
        parts += [markup.block(_rows(result))] if result["stands_out"].any() else []
    elif result.sizes["coordinate"] >= _WIDE and (result["order"] == 2).any():
        pictures.append(("pairs", None))
    drawn = [figure(result, each, alpha, f"{name}-{k}") for k, each in enumerate(pictures[:most])]
    return [*parts, markup.gallery(drawn)]


def _rows(found: xr.Dataset) -> Listing:
    """Each row that stands out, with the cell to check first."""
    values, names = sample.observed(found), sample.column_names(found)
    middle, scale = np.transpose([_usual(column) for column in values[sample.own_rows(found)].T])
    chosen = ranked_rows(found)
    rows = [["row", "share of the evidence", "its most unusual value", "that column's median"]]
    for i in chosen[:SHOWN]:
        j = int(np.nanargmax(np.abs(values[i] - middle) / scale))
        value, usual = f"{values[i, j]:.6g}", f"{middle[j]:.6g}"
        if levels := sample.levels(found, j):
            value, usual = levels[int(values[i, j])], "-"
        rows.append([key(found.indexes["row"][i]), share(found, i), f"{names[j]} = {value}", usual])
    return Listing(rows, f"and {len(chosen) - SHOWN:,} more" if len(chosen) > SHOWN else "")


def _usual(column: Floats) -> tuple[float, float]:
    """The median of the known values, and how far they tend to lie from it."""
    known = column[~np.isnan(column)]
    if not len(known):
        return np.nan, 1.0
    spread = np.abs(known - np.median(known))
    return float(np.median(known)), float(np.median(spread) or spread.mean() or 1)
