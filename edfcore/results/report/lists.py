"""The summary's tables at their full length, and in words."""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import listing
from edfcore.engine.subsets import split_label
from edfcore.results.findings import is_diagnosis
from edfcore.results.plots import sample
from edfcore.results.report import markup
from edfcore.results.report.column_words import at_place, orders
from edfcore.results.summary.diagnosis import (
    fault_cells,
    fault_header,
    ranked_faults,
    ranked_rows,
    share,
)
from edfcore.results.summary.outline import Block, Listing
from edfcore.results.summary.phrases import SHOWN, first_floor, format_pvalue, key

MOST_LISTED = 1000  # rows of a table, open or not
_IN_WORDS = {
    "p": "p-value",
    "p alone": "adjusted p-value",
    "adjusted p": "adjusted p-value",
    "n": "rows",
    "n in the data": "rows",
}


def in_words(label: object) -> str:
    """A subset's columns, as a sentence would name them."""
    return listing(split_label(str(label)), most=SHOWN)


def sample_name(result: xr.Dataset, place: int) -> str:
    """The name of a batch's sample, given its flat place."""
    where = zip(result["n"].dims, np.unravel_index(place, result["n"].shape), strict=True)
    return ", ".join(f"{dim} = {key(result.get_index(dim)[i])}" for dim, i in where)


def by_sample(result: xr.Dataset, variable: xr.DataArray) -> np.ndarray:
    """A variable of a batch, shaped (flat place of the sample, subset)."""
    values = variable.transpose(*result["n"].dims, "subset").values
    return values.reshape(result["n"].size, result.sizes["subset"])


def findings(result: xr.Dataset, blocks: list[Block], alpha: float) -> list[str]:
    """What a summary says of one sample, with its first table given whole."""
    whole = _faults(result) if is_diagnosis(result) else _subsets(result, alpha)
    first = next((each for each in blocks if isinstance(each, Listing)), None)
    return [whole if whole and each is first else block(each) for each in blocks]


def block(content: Block, keys: int = 1) -> str:
    """A paragraph, or a table whose first `keys` columns are named by the user."""
    if isinstance(content, str):
        return markup.element("p", content)
    header, *rows = content.rows
    header = [*header[:keys], *(_IN_WORDS.get(text, text) for text in header[keys:])]
    rest = markup.element("p", content.rest, "fact") if content.rest else ""
    return markup.table(header, rows) + rest


def _faults(found: xr.Dataset) -> str:
    faults = ranked_faults(found)
    header = [_IN_WORDS.get(text, text) for text in fault_header(found)]
    cells = (fault_cells(found, i) for i in faults[:MOST_LISTED])
    rows = [[in_words(label), *rest] for label, *rest in cells]
    return markup.long_table(header, rows, SHOWN, len(faults)) if rows else ""


def _subsets(result: xr.Dataset, alpha: float) -> str:
    own, adjusted = result["subset_pvalue"].values, result["adjusted_pvalue"].values
    ranking = np.lexsort((own, result["order"].values))
    flagged = ranking[adjusted[ranking] <= alpha]
    labels, floor = result["subset"].values, first_floor(result)
    rows = [
        [
            in_words(labels[i]),
            format_pvalue(own[i], floor),
            format_pvalue(adjusted[i], result.attrs["min_pvalue"]),
        ]
        for i in flagged[:MOST_LISTED]
    ]
    header = ["subset", "p-value", "adjusted p-value"]
    return markup.long_table(header, rows, SHOWN, len(flagged)) if rows else ""


def unusual_rows(found: xr.Dataset) -> str:
    """Each row that stands out, with the cell to check first."""
    values, names = sample.observed(found), sample.column_names(found)
    middle, scale = np.transpose([_usual(column) for column in values[sample.own_rows(found)].T])
    chosen, rows = ranked_rows(found), []
    for i in chosen[:MOST_LISTED]:
        j = int(np.nanargmax(np.abs(values[i] - middle) / scale))
        value, usual = f"{values[i, j]:.6g}", f"{middle[j]:.6g}"
        if levels := sample.levels(found, j):
            value, usual = levels[int(values[i, j])], "-"
        elif (order := orders(found).get(names[j])) is not None:
            value, usual = at_place(values[i, j], order), at_place(middle[j], order)
        rows.append([key(found.indexes["row"][i]), share(found, i), f"{names[j]} = {value}", usual])
    header = ["row", "share of the evidence", "its most unusual value", "that column's median"]
    return markup.long_table(header, rows, SHOWN, len(chosen))


def _usual(column: Floats) -> tuple[float, float]:
    """The median of the known values, and how far they tend to lie from it."""
    known = column[~np.isnan(column)]
    if not len(known):
        return np.nan, 1.0
    spread = np.abs(known - np.median(known))
    return float(np.median(known)), float(np.median(spread) or spread.mean() or 1)
