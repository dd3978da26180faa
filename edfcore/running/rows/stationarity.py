"""Signs that a sample is not one stationary series: gaps, a trend, a season, or a unit root."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from edfcore.authoring import unit_ranks
from edfcore.base.arrays import Floats, Ints, Labels, Mask
from edfcore.base.errors import InputError, counted
from edfcore.base.notes import Note
from edfcore.base.wording import CLUSTERS
from edfcore.contract.table import Table

FEWEST_ROWS = 20
_UNIT_ROOT = 15  # a random walk has n (1 - r) below this in 19 of 20 samples
_LONG_WEEKEND = 5  # steps between times that are not yet a gap
_FALSE_ALARM = 2e-4
_NEIGHBOURS = 12  # frequencies on each side that a peak is compared with


def series_notes(table: Table, positions: Ints) -> list[str]:
    """Warnings about a series whose rows had these positions in the data."""
    n = len(table.values)
    if n < FEWEST_ROWS:
        raise InputError(
            f"A series of {counted(n, 'row')} is too short to tell how its rows depend on each "
            f"other. Pass at least {FEWEST_ROWS}."
        )
    return _order_notes(table, positions) + _stationarity_notes(table)


def _order_notes(table: Table, positions: Ints) -> list[str]:
    notes: list[str] = []
    steps = np.diff(positions)
    after_gap = np.append(False, (steps > steps.min()) | _skips(pd.Index(table.rows)))
    if after_gap.any():
        notes.append(
            Note(
                "broken_series",
                f"The series has {counted(int(after_gap.sum()), 'gap')} (before "
                f"{table.name_rows(after_gap)}), and the rows on the two sides were joined as "
                "if they were neighbours. Many gaps hide dependence, and make the p-values too "
                "small.",
                "Test an unbroken stretch, or the stretches with " + CLUSTERS + ".",
            )
        )
    if out_of_order(table.rows):
        notes.append(
            Note(
                "unsorted_times",
                "The rows are not in the order of their times.",
                "Sort them before the test.",
            )
        )
    return notes


def out_of_order(labels: Labels) -> bool:
    """Whether the rows' labels are times that neither rise nor fall."""
    if not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return False
    return not (labels.is_monotonic_increasing or labels.is_monotonic_decreasing)


def centred_scores(values: Floats) -> Floats:
    """The normal scores of (n, p) values about their means, with 0 in the gaps."""
    scores, known = np.nan_to_num(ndtri(unit_ranks(values[None])[0])), ~np.isnan(values)
    return (scores - scores.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known


def _skips(labels: pd.Index) -> Mask:
    """Where sorted row numbers or times show that rows were dropped before the data came here."""
    times = isinstance(labels, pd.DatetimeIndex)
    if not (times or labels.dtype.kind in "iu") or not labels.is_monotonic_increasing:
        return np.zeros(len(labels) - 1, dtype=bool)
    steps = np.diff(labels.asi8 if times else labels.to_numpy())
    return steps > max(np.median(steps), 1) * (_LONG_WEEKEND if times else 1)


def _stationarity_notes(table: Table) -> list[str]:
    n = len(table.values)
    x = centred_scores(table.values)
    trend = _trending(x)
    persistence = np.abs(lag_one(x))
    wandering = (n * (1 - persistence) < _UNIT_ROOT) & (persistence > 0.6) & ~trend
    periods = _periods(x)
    seasonal = ~np.isnan(periods) & ~trend
    cycle = f"has a cycle of about {periods[np.argmax(seasonal)]:.3g} rows"
    faults = {
        "trend": (trend, "has a trend", "Take the trend out, or test the differences."),
        "persistence": (
            wandering,
            "is too persistent for its length",
            "Test its differences, or a longer series.",
        ),
        "cycle": (seasonal, cycle, "Take out the mean of each season first."),
    }
    return [
        Note(
            code,
            f"The series {fault} in {table.name_columns(where)}, so it may not be stationary, and "
            "the p-values may be far off.",
            remedy,
        )
        for code, (where, fault, remedy) in faults.items()
        if where.any()
    ]


def lag_one(x: Floats) -> Floats:
    """The correlation of each centred column with itself one row earlier."""
    return np.sum(x[1:] * x[:-1], axis=0) / np.maximum(np.sum(x * x, axis=0), 1e-300)


def _trending(x: Floats) -> Mask:
    """Whether the slope is far beyond what an autoregression about the line explains."""
    n, p = x.shape
    time = np.linspace(-1, 1, n)
    time /= np.linalg.norm(time)
    slope = time @ x
    rest = x - np.outer(time, slope)
    r = lag_one(rest)
    r = np.clip(r + (2 + 4 * r) / n + np.sqrt((1 - r**2) / n), 0, 1 - 1 / n)  # erring upwards
    return np.abs(slope) > -ndtri(_FALSE_ALARM / (2 * p)) * rest.std(axis=0) * np.sqrt(
        (1 + r) / (1 - r)
    )


def _periods(x: Floats) -> Floats:
    """For each column, the period of a sharp peak in its spectrum, or NaN."""
    flattened = x[1:] - lag_one(x) * x[:-1]
    power = np.abs(np.fft.rfft(flattened - flattened.mean(axis=0), axis=0)[1:]) ** 2
    found = np.full(x.shape[1], np.nan)
    if len(power) <= 2 * _NEIGHBOURS:
        return found
    for j, spectrum in enumerate(power.T):
        peak = int(np.argmax(spectrum))
        start = int(np.clip(peak - _NEIGHBOURS, 0, len(spectrum) - 2 * _NEIGHBOURS - 1))
        ratio = spectrum[peak] / max(
            np.median(spectrum[start : start + 2 * _NEIGHBOURS + 1]), 1e-300
        )
        # The chance that one exponential value is so many times the median of its neighbours.
        ranks = np.arange(_NEIGHBOURS, 2 * _NEIGHBOURS + 1)
        if np.prod(ranks / (ranks + ratio)) * power.size < 10 * _FALSE_ALARM and peak > 1:
            found[j] = len(flattened) / (peak + 1)
    return found
