"""A batch of results in plain words."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import xarray as xr

from edfcore.base.errors import counted
from edfcore.results.summary.layout import Block, Listing, Summary
from edfcore.results.summary.phrases import (
    SHOWN,
    floor_caution,
    footing,
    format_pvalue,
    key,
    own_rows,
    warnings_in,
)

_SHOWN_CELLS = 40


def of_batch(
    result: xr.Dataset,
    alpha: float,
    heading: list[str],
    title: str,
    found_in: Callable[[xr.Dataset], str],
) -> Summary:
    """How many samples were rejected, and a line for each, with what `found_in` says of it."""
    dims = result["n"].dims
    pvalue = result["pvalue"].sel(rule="adaptive").transpose(*dims).values
    untested = int(np.isnan(pvalue).sum())
    lines = [
        f"Rejected at the {100 * alpha:g}% level in {int((pvalue <= alpha).sum()):,} of "
        f"{counted(pvalue.size - untested, 'sample')}, with no adjustment across them.",
    ]
    if untested:
        lines.append(f"Another {untested:,} could not be tested.")
    lines += floor_caution(result, alpha)
    cells = np.arange(pvalue.size)
    findings: list[Block] = []
    if pvalue.size > _SHOWN_CELLS:
        cells = np.argsort(pvalue, axis=None, kind="stable")[:SHOWN]
        findings.append("The smallest p-values:")
    said = [warnings_in(text) for text in dict.fromkeys(result["notes"].values.ravel())]
    shared = [line for line in said[0] if all(line in each for each in said)] if said else []
    size = "n in the data" if "n_reference" in result else "n"
    rows, notes = [[*map(str, dims), size, "p", title]], []
    for index in zip(*np.unravel_index(cells, pvalue.shape), strict=True):
        cell = result.isel(dict(zip(dims, index, strict=True)))
        keys = [key(result.get_index(dim)[i]) for dim, i in zip(dims, index, strict=True)]
        reason = cell["reason"].item()
        shown = "not tested" if reason else format_pvalue(pvalue[index], cell.attrs["min_pvalue"])
        rows.append([*keys, f"{own_rows(cell):,}", shown, found_in(cell) or "-"])
        own = [line for line in warnings_in(reason or cell["notes"].item()) if line not in shared]
        notes += [f"{', '.join(keys)}: {line}" for line in own]
    if len(cells) < pvalue.size:  # the cells that are not listed have their say too
        texts = [*result["reason"].values.ravel(), *result["notes"].values.ravel()]
        counts = Counter(line for text in texts for line in warnings_in(text) if line not in shared)
        notes = [f"{counted(count, 'sample')}: {line}" for line, count in counts.most_common(3)]
        if len(counts) > 3:
            notes.append("There are more in the result's 'reason' and 'notes'.")
    return Summary(heading, lines, [*findings, Listing(rows)], footing(result), shared + notes)
