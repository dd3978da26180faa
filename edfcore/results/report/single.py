"""The parts of a page that are about one sample."""

import numpy as np
import xarray as xr

from edfcore.results.findings import has_tolerance, is_diagnosis
from edfcore.results.plots import sample
from edfcore.results.plots.histogram import has_histogram
from edfcore.results.plots.telling import Picture, most_telling
from edfcore.results.report import columns, lists, markup
from edfcore.results.report.optional import optional
from edfcore.results.report.writer import Writer
from edfcore.results.summary.outline import Listing, Summary

_WIDE = 6  # coordinates, from which the matrix of pairs is worth its room


def sections(result: xr.Dataset, summary: Summary, writer: Writer) -> list[str]:
    """What was found, a row for every column, and the pictures."""
    if not is_tested(result):
        return [*map(lists.block, summary.findings)]
    found = [*filter(None, findings(result, summary, writer))]
    parts = [markup.element("h2", "What was found"), *found] if found else []
    if is_diagnosis(result):
        parts.append(markup.element("h2", "Every column"))
        parts += optional("The table", lambda: columns.of_sample(result, writer.glossary))
    parts.append(markup.element("h2", "Pictures"))
    return parts + optional("This section", lambda: _galleries(result, writer))


def _galleries(result: xr.Dataset, writer: Writer) -> list[str]:
    return [writer.easel.gallery(result, row) for row in _rows_of_pictures(result)]


def is_tested(result: xr.Dataset) -> bool:
    """Whether there is anything to list or to draw."""
    return not result["reason"].item() and bool(result.sizes["subset"])


def findings(result: xr.Dataset, summary: Summary, writer: Writer) -> list[str]:
    """The summary's findings and the rows that stand out, each with its terms."""
    parts, explain = lists.findings(result, summary.findings, writer.alpha), writer.glossary.explain
    if not is_diagnosis(result):
        has_table = any(isinstance(each, Listing) for each in summary.findings)
        return [*parts, explain("Subset", "Adjusted p-value") if has_table else ""]
    kinds = [kind or "unclear" for kind in result["departure"].values[result["at_fault"].values]]
    if has_tolerance(result):
        parts.append(explain("95% interval", kinds=kinds))
    elif kinds:
        parts.append(explain("Effect", "95% interval", "Adjusted p-value", kinds=kinds))
    if result["stands_out"].any():
        parts += optional("The table of rows", lambda: [lists.unusual_rows(result)])
        parts.append(explain("Share of the evidence"))
    return parts


def pictures(result: xr.Dataset) -> list[Picture]:
    """The most telling first, and one for each set: its histogram, if it has one."""
    return [_histogram(result, picture) or picture for picture in _telling(result)]


def of_largest_effects(result: xr.Dataset) -> list[Picture]:
    """The pictures of single sets by their effects, and then any others."""

    def size(picture: Picture) -> float:
        if picture[1] is None:
            return 0
        is_drawn = result["subset"].values == sample.subset_label(result, picture[1])
        return float(np.nansum(result["effect"].values[is_drawn]))

    chosen = pictures(result)
    leading = int(chosen[0][0] != "effects" and chosen[0][1] is None)  # such as the rows' distances
    return [*chosen[:leading], *sorted(chosen[leading:], key=size, reverse=True)]


def _telling(result: xr.Dataset) -> list[Picture]:
    if is_diagnosis(result):
        return most_telling(result)
    has_pairs = result.sizes["coordinate"] >= _WIDE and (result["order"] == 2).any()
    return [("dependogram", None), *([("pairs", None)] if has_pairs else [])]


def _histogram(result: xr.Dataset, picture: Picture) -> Picture | None:
    kind, subset = picture
    is_law = kind in ("qq", "groups") and subset is not None and has_histogram(result, subset)
    return ("histogram", subset) if is_law else None


def _rows_of_pictures(result: xr.Dataset) -> list[list[Picture]]:
    """A distribution's two pictures have a row to themselves, and the others share."""
    rows: list[list[Picture]] = [[]]
    for picture in _telling(result):
        if histogram := _histogram(result, picture):
            rows += [[histogram, picture], []]
        else:
            rows[-1].append(picture)
    return [row for row in rows if row]
