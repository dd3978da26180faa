"""A batch of results in plain words."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import xarray as xr

from edfcore.base.errors import counted
from edfcore.results.dataset import UNEVEN_GAPS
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
        keys = _keys(result, index)
        reason = cell["reason"].item()
        shown = "not tested" if reason else format_pvalue(pvalue[index], cell.attrs["min_pvalue"])
        rows.append([*keys, f"{own_rows(cell):,}", shown, found_in(cell) or "-"])
        own = _own_warnings(reason or cell["notes"].item(), shared)
        notes += [f"{', '.join(keys)}: {line}" for line in own]
    if len(cells) < pvalue.size:  # the cells that are not listed have their say too
        texts = [*result["reason"].values.ravel(), *result["notes"].values.ravel()]
        counts = Counter(line for text in texts for line in _own_warnings(text, shared))
        notes = [f"{counted(count, 'sample')}: {line}" for line, count in counts.most_common(3)]
        if len(counts) > 3:
            notes.append("There are more in the result's 'reason' and 'notes'.")
    notes = [*shared, *_gap_warnings(result, shared), *notes]
    return Summary(heading, lines, [*findings, Listing(rows)], footing(result), notes)


def _keys(result: xr.Dataset, index: tuple[int, ...]) -> list[str]:
    return [key(result.get_index(dim)[i]) for dim, i in zip(result["n"].dims, index, strict=True)]


def _own_warnings(text: str, shared: list[str]) -> list[str]:
    lines = (line for line in warnings_in(text) if line not in shared)
    return [line for line in lines if not line.startswith(UNEVEN_GAPS)]


def _gap_warnings(result: xr.Dataset, shared: list[str]) -> list[str]:
    """Each kind once. The samples' own figures differ, but a kind always ends in its remedy."""
    kinds: dict[str, list[tuple[tuple[int, ...], str]]] = {}
    for index, text in np.ndenumerate(result["notes"].transpose(*result["n"].dims).values):
        for line in warnings_in(text):
            if line.startswith(UNEVEN_GAPS) and line not in shared:
                kinds.setdefault(line.rpartition(". ")[2], []).append((index, line))
    warnings = []
    for (index, line), *others in kinds.values():
        alike = f", and likewise {counted(len(others), 'other sample')}" if others else ""
        warnings.append(f"{', '.join(_keys(result, index))}{alike}: {line}")
    return warnings
