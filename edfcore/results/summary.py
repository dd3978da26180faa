"""A result in plain words."""

import json
from collections import Counter
from textwrap import fill

import numpy as np
import xarray as xr

from edfcore.base.errors import counted, listing

_SHOWN = 12
_SHOWN_CELLS = 40
_TOO_FEW = "No p-value can be below {:.3g} with so few resamples. Use more."


def format_pvalue(value: float, floor: float) -> str:
    """A p-value, as a bound where it is at or below the smallest that can be resolved."""
    if value <= floor * (1 + 1e-9):
        shown = float(f"{floor:.3g}")
        if shown < floor * (1 - 1e-9):  # a bound is rounded up
            shown += 10 ** (np.floor(np.log10(floor)) - 2)
        return f"<= {shown:.3g}"
    return f"{value:.3g}"


def stated(value: float, floor: float) -> str:
    """``"p = 0.12"``, or ``"p <= 0.001"`` at the floor."""
    shown = format_pvalue(value, floor)
    return f"p {shown}" if "<" in shown else f"p = {shown}"


def summarize(result: xr.Dataset, alpha: float) -> str:
    """What was tested, the verdict, and the subsets behind it."""
    describe = _batch if result["n"].dims else _single
    return "\n".join(describe(result.compute(), alpha))


def _heading(result: xr.Dataset) -> list[str]:
    options = json.loads(result.attrs["options"])
    shown = ", ".join(
        f"{k}={v}" for k, v in options.items() if v is not False and v not in (None, "default")
    )
    lines = [f"Test of {result.attrs['hypothesis']}" + (f" ({shown})" if shown else "")]
    if result.attrs.get("claim"):
        lines.append(f"Hypothesis: {result.attrs['claim']}.")
    return [*lines, _wrap(f"Coordinates: {listing(result['coordinate'].values, most=12)}")]


def _footing(result: xr.Dataset) -> str:
    methods = listing(sorted(set(np.ravel(result["method"].values)) - {""})) or "none"
    resamples = result.attrs["n_resamples"]
    drawn = f", {resamples:,} resamples, seed {result.attrs['seed']}" if resamples else ""
    orders = np.unique(result["order"].values)
    sizes = f" of order {listing(orders, most=12)}" if len(orders) else ""
    return _wrap(
        f"{counted(result['order'].size, 'subset')}{sizes}. Calibration: {methods}{drawn}."
    )


def _single(result: xr.Dataset, alpha: float) -> list[str]:
    dropped = int(result["n_dropped"])
    lines = _heading(result)
    lines.append(f"Rows: {int(result['n']):,}" + (f" ({dropped:,} left out)" if dropped else ""))
    if result["reason"].item():
        return [*lines, "", _wrap(f"Not tested. {result['reason'].item()}")]
    floor, pvalue = result.attrs["min_pvalue"], float(result["pvalue"].sel(rule="adaptive"))
    verdict = f"at the {100 * alpha:g}% level: {stated(pvalue, floor)}."
    lines += ["", f"{'Rejected' if pvalue <= alpha else 'Not rejected'} {verdict}"]
    adjusted = result["adjusted_pvalue"].values
    flagged = _ranked(result, adjusted <= alpha)
    if floor > alpha:
        lines.append(_TOO_FEW.format(floor))
    elif pvalue > alpha and not len(flagged):
        lines.append("That is a lack of evidence against the hypothesis, not proof of it.")
    elif len(flagged):
        lines.append(
            "The subsets behind it, lowest order first:"
            if pvalue <= alpha
            else "Yet on their own, these subsets stand out:"
        )
        lines += _table(result, flagged)
        if len(np.unique(result["order"].values[flagged])) > 1:
            lines.append("A departure in a small subset can also show in the larger ones.")
    elif len(adjusted):
        lines.append("No subset stands out alone: the departure is spread out. The strongest are:")
        strongest = np.argsort(result["subset_pvalue"].values, kind="stable")[:3]
        lines += _table(result, _ranked(result, np.isin(np.arange(len(adjusted)), strongest)))
    lines += ["", _footing(result)]
    return lines + [_wrap(f"Warning: {note}") for note in result["notes"].item().splitlines()]


def _ranked(result: xr.Dataset, chosen: np.ndarray) -> np.ndarray:
    order = np.lexsort((result["subset_pvalue"].values, result["order"].values))
    return order[chosen[order]]


def _table(result: xr.Dataset, positions: np.ndarray) -> list[str]:
    floor = result.attrs["min_pvalue"]
    rows = [["subset", "p", "adjusted p"]] + [
        [str(result["subset"].values[i])]
        + [format_pvalue(result[v].values[i], floor) for v in ("subset_pvalue", "adjusted_pvalue")]
        for i in positions[:_SHOWN]
    ]
    more = len(positions) - _SHOWN
    return _aligned(rows) + ([f"  and {more:,} more"] if more > 0 else [])


def _batch(result: xr.Dataset, alpha: float) -> list[str]:
    dims = result["n"].dims
    pvalue = result["pvalue"].sel(rule="adaptive").transpose(*dims).values
    untested = int(np.isnan(pvalue).sum())
    lines = [
        *_heading(result),
        "",
        f"Rejected at the {100 * alpha:g}% level in {int((pvalue <= alpha).sum()):,} of "
        f"{counted(pvalue.size - untested, 'sample')}, with no adjustment across them.",
    ]
    if untested:
        lines.append(f"Another {untested:,} could not be tested.")
    if result.attrs["min_pvalue"] > alpha:
        lines.append(_TOO_FEW.format(result.attrs["min_pvalue"]))
    cells = np.arange(pvalue.size)
    if pvalue.size > _SHOWN_CELLS:
        cells = np.argsort(pvalue, axis=None, kind="stable")[:_SHOWN]
        lines.append("The smallest p-values:")
    rows, notes = [[*map(str, dims), "n", "p", "subsets behind it"]], []
    for index in zip(*np.unravel_index(cells, pvalue.shape), strict=True):
        cell = result.isel(dict(zip(dims, index, strict=True)))
        keys = [_key(result.get_index(dim)[i]) for dim, i in zip(dims, index, strict=True)]
        flagged = cell["subset"].values[_ranked(cell, cell["adjusted_pvalue"].values <= alpha)]
        reason = cell["reason"].item()
        shown = "not tested" if reason else format_pvalue(pvalue[index], cell.attrs["min_pvalue"])
        rows.append([*keys, f"{int(cell['n']):,}", shown, listing(flagged, most=3) or "-"])
        notes += [f"{', '.join(keys)}: {t}" for t in (reason or cell["notes"].item()).splitlines()]
    if len(cells) < pvalue.size:  # the cells that are not listed have their say too
        texts = [*result["reason"].values.ravel(), *result["notes"].values.ravel()]
        counts = Counter(line for text in texts for line in text.splitlines())
        notes = [f"{counted(count, 'sample')}: {line}" for line, count in counts.most_common(3)]
        if len(counts) > 3:
            notes.append("There are more in the result's 'reason' and 'notes'.")
    warnings = [_wrap(f"Warning: {note}") for note in notes]
    return [*lines, *_aligned(rows), "", _footing(result), *warnings]


def _key(label: object) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  "
        + "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def _wrap(text: str) -> str:
    return fill(text, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
