"""The lines and the wording that every summary shares."""

import json
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.errors import counted, listing
from edfcore.base.wording import worded
from edfcore.results.note_records import notes_of_sample, notes_of_samples
from edfcore.results.provenance import is_selection
from edfcore.results.verdict import exact_verdict_of

SHOWN = 12  # lines of a table
_NAMED_BY_THE_METHOD = {"simulation", "miniature", "buckets", "shifts", "none"}
NO_PROOF = "That is a lack of evidence against the hypothesis, not proof of it."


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


def heading(result: xr.Dataset, title: str) -> list[str]:
    """The hypothesis, with its options and its claim."""
    options = json.loads(result.attrs["options"])
    shown = ", ".join(
        f"{k}={v}" for k, v in options.items() if v is not False and v not in (None, "default")
    )
    lines = [f"{title} of {result.attrs['hypothesis']}" + (f" ({shown})" if shown else "")]
    if result.attrs.get("claim"):
        lines.append(f"Hypothesis: {result.attrs['claim']}.")
    if result.attrs.get("rows") not in (None, "", "independent"):
        lines.append(f"The rows are taken as: {result.attrs['rows']}.")
    return lines


def rows_line(result: xr.Dataset) -> str:
    """How many rows of one sample were tested."""
    dropped = int(result["n_dropped"])
    rows = f"{own_rows(result):,}"
    if "n_reference" in result:
        rows += f" in the data and {int(result['n_reference']):,} in the reference"
    return f"Rows: {rows}" + (f" ({dropped:,} left out)" if dropped else "")


def own_rows(result: xr.Dataset) -> int:
    """The rows of one sample that were tested, without those of a reference."""
    return int(result["n"]) - int(result.get("n_reference", 0))


def exact_verdict(result: xr.Dataset, alpha: float, start: str = "") -> list[str]:
    """One sample's verdict on the hypothesis itself, after the words that `start` the sentence.

    A caution follows if the resamples could never reject.
    """
    floor, pvalue = result.attrs["min_pvalue"], float(result["pvalue"].sel(rule="adaptive"))
    verdict = exact_verdict_of(result, alpha)
    start = f"{start} {verdict}" if start else verdict.capitalize()
    line = f"{start} at the {100 * alpha:g}% level: {stated(pvalue, floor)}."
    return [line, *floor_caution(result, alpha)]


def counted_sets(orders: np.ndarray, more: str = "") -> str:
    """Such as "2 columns and 1 pair", for the sets' sizes."""
    counts = np.bincount(np.minimum(orders, 3), minlength=4)[1:].tolist()
    nouns = zip(counts, ("column", "pair", "larger set"), strict=True)
    return listing(counted(count, f"{more}{noun}") for count, noun in nouns if count)


def first_floor(result: xr.Dataset) -> float:
    """The floor of the resamples that every sample gets, whatever `min_pvalue` was asked for."""
    resamples = result.attrs["n_resamples"]
    counted_once = resamples and not isinstance(resamples, str)  # joined results have "mixed"
    return float(1 / (resamples + 1) if counted_once else result.attrs["min_pvalue"])


def floor_caution(result: xr.Dataset, alpha: float) -> list[str]:
    """A line if no p-value could have reached `alpha`."""
    floor = result.attrs["min_pvalue"]
    few = "rows or clusters" if result.attrs.get("few_outcomes") else "resamples"
    caution = f"No p-value can be below {floor:.3g} with so few {few}. Use more."
    return [caution] if floor > alpha else []


def not_tested(result: xr.Dataset) -> str:
    """The verdict of one sample that was not tested, with the reason."""
    return f"Not tested. {worded(notes_of_sample(result).reason or '')}".strip()


def warnings(result: xr.Dataset) -> list[str]:
    """The warnings about one sample."""
    return [worded(note) for note in notes_of_sample(result).warnings]


def remarks(result: xr.Dataset) -> list[str]:
    """The remarks of all the samples, each once. Most are about the table, and so are shared."""
    notes = (note for sample in notes_of_samples(result) for note in sample.remarks)
    return [worded(note) for note in dict.fromkeys(notes)]


def footing(result: xr.Dataset, spell: Callable[[str], str] = str) -> str:
    """How the test was run. `spell` words the names of the methods and of the null's sources."""
    orders = np.unique(result["order"].values)
    sizes = f" of order {listing(orders, most=12)}" if len(orders) else ""
    noun = "selected subset" if is_selection(result) else "subset"
    sentences = [f"{counted(result['order'].size, noun)}{sizes}.", _calibration(result, spell)]
    if sources := _distinct(result, "null_source") - _NAMED_BY_THE_METHOD:
        sentences.append(f"Null: {listing(map(spell, sorted(sources)))}.")
    if other := result.attrs.get("alone_calibrator"):
        sentences.append(f"The sets were tested alone by {spell(other)}, not by that calibrator.")
    return " ".join(sentences)


def _calibration(result: xr.Dataset, spell: Callable[[str], str]) -> str:
    """The sentence that names the calibration, with its options, resamples and seed."""
    methods, resamples = _distinct(result, "method"), result.attrs["n_resamples"]
    text = f"Calibration: {listing(map(spell, sorted(methods))) or 'none'}"
    options = result.attrs.get("calibrator_options", "{}")
    if options not in ("{}", "mixed"):
        text += f" ({', '.join(f'{k}={v}' for k, v in json.loads(options).items())})"
    if not resamples:
        return f"{text}."
    text += f", {'at most ' if 'stopped_early' in methods else ''}{resamples:,} resamples"
    if result.attrs.get("extrapolated"):
        text += " and an extrapolated tail"
    elif result.attrs["min_pvalue"] < first_floor(result):
        text += " and more for small p-values"
    return f"{text}, seed {result.attrs['seed']}."


def _distinct(result: xr.Dataset, name: str) -> set[str]:
    """The texts that the tested samples have in a variable, which an older result may lack."""
    return set(np.ravel(result[name].values).tolist()) - {""} if name in result else set()


def key(label: object) -> str:
    """A label of a row or of a sample as text."""
    if isinstance(label, tuple):
        return ", ".join(map(key, label))
    return str(label).removesuffix(" 00:00:00" if isinstance(label, pd.Timestamp) else "")
