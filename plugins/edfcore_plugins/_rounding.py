"""Rounded data: noticing when it distorts a test, and undoing it under the hypothesis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from edfcore import InputError, Table
from edfcore_plugins._checks import duplicate_notes, has_ties
from edfcore_plugins._options import Floats, per_column

_OFF_GRID = 0.02  # of a step: room for float32 and for printed values
# Rounding adds a constant to T_H of order 1, whose null standard deviation is 0.035 to 0.15. This
# much, summed over the columns and divided by √d, takes a 5% test to about 7%.
_HARMFUL_DRIFT = 0.02

Simulate = Callable[[int, np.random.Generator], Floats]
Transform = Callable[[Floats], Floats]


def grid_step(column: Floats) -> float:
    """The step of the even grid that a column's values lie on, or 0 if there is none."""
    levels = np.unique(column)
    gaps = np.sort(np.diff(levels))
    gaps = gaps[gaps > 1e-13 * np.abs(levels).max()]  # 0.1 + 0.2 is 0.3
    if len(gaps) == 0 or (len(levels) == len(column) and len(gaps) < 8):
        return 0.0
    for divisor in (1, 2, 3, 4, 5):
        step = gaps[0] / divisor
        near = gaps[gaps < 20 * step]
        step = near.sum() / np.rint(near / step).sum()
        if _on_grid(gaps, step):
            return float(f"{step:.10g}")
    return 0.0


def _on_grid(gaps: Floats, step: float) -> bool:
    multiples = gaps / step
    return bool((np.abs(multiples - np.rint(multiples)) <= _OFF_GRID + 1e-5 * multiples).all())


def steps_of(table: Table, resolution: Any) -> Floats:
    """The ``resolution`` option as a step for each column. Values off their grid are refused."""
    if resolution == "auto":
        return np.array([grid_step(column) for column in table.values.T])
    steps = stated_steps(table, resolution)
    for name, column, step in zip(table.columns, table.values.T, steps, strict=True):
        if step and not _on_grid(np.diff(np.unique(column)), step):
            raise InputError(
                f"The values of column {name!r} are not multiples of {step:g} apart, so they were "
                'not rounded to that step. Pass resolution="auto", or a step for each column with '
                "0 where it was not rounded."
            )
    return steps


def stated_steps(table: Table, resolution: Any) -> Floats:
    """The steps that the option gives, whether or not the values lie on them."""
    if resolution == "auto":
        return steps_of(table, resolution)
    if isinstance(resolution, dict):
        for name in resolution:
            if name not in table.columns:
                raise InputError(
                    f"resolution names the column {name!r}, but the columns are "
                    f"{', '.join(map(repr, table.columns))}."
                )
        return np.array([resolution.get(name, 0.0) for name in table.columns])
    return per_column("resolution", resolution or 0.0, len(table.columns))


def in_canonical_order(values: Floats) -> Floats:
    """The rows sorted, so that what is drawn for them does not depend on their order."""
    return values[np.lexsort(values.T)]


def spread_uniformly(
    values: Floats, steps: Floats, lower: Any, upper: Any, rng: np.random.Generator
) -> Floats:
    """Draw each value uniformly from the part of its cell that lies between the bounds."""
    low, high = (np.clip(values + side * steps / 2, lower, upper) for side in (-1, 1))
    return low + (high - low) * rng.random(values.shape)


def spread_normally(values: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Draw each row within its cell, from a normal law that is fitted along the way.

    Each sweep refits the law and redraws one column at a time given the others (stochastic EM).
    Coarser cells need more sweeps to forget the uniform start.
    """
    mean, scale = values.mean(axis=0), np.ptp(values, axis=0)
    cells, widths = ((values - mean) / scale).T, steps / scale
    x = cells + widths[:, None] * (rng.random(cells.shape) - 0.5)
    for sweep in range(100):
        centre = x.mean(axis=1, keepdims=True)
        precision = np.linalg.pinv(np.atleast_2d(np.cov(x)), hermitian=True)
        if sweep >= 3 + 6 * (widths**2 * precision.diagonal()).max():
            break
        for j in np.flatnonzero(steps):
            sd = precision[j, j] ** -0.5
            expected = x[j] - precision[j] @ (x - centre) / precision[j, j]
            offset = (cells[j] - expected) / sd
            x[j] = expected + sd * _truncated_normal(offset, widths[j] / sd / 2, rng)
    return x.T * scale + mean


def _truncated_normal(middle: Floats, half: float, rng: np.random.Generator) -> Floats:
    # Mirrored into the lower tail and kept in logarithms, so that outliers stay in their cells.
    low, high = log_ndtr(-np.abs(middle) - half), log_ndtr(-np.abs(middle) + half)
    drawn = ndtri_exp(high + np.log1p(rng.random(len(middle)) * np.expm1(low - high)))
    return np.where(middle > 0, -drawn, drawn)


def tie_notes(
    table: Table,
    resolution: Any,
    model: Callable[[], tuple[Simulate, Transform]],
    *,
    can_unround: bool,
) -> list[str]:
    """Warnings about duplicated rows, and about ties that will distort the test at this n.

    `model` gives a sampler of the fitted null in the data's own units, and the map to the cube.
    """
    if not has_ties(table.values):
        return []
    values = table.values
    free = stated_steps(table, resolution) == 0
    steps = np.array([grid_step(column) for column in values.T]) * free
    lumpy = np.array([_lumpiness(column) > 0.03 for column in values.T]) & free & (steps == 0)
    notes = duplicate_notes(table)
    if lumpy.any():
        notes.append(
            f"Many values are tied in {table.name_columns(lumpy)}, though not on an even grid. The "
            "hypothesis is continuous, so the test may reject for the ties alone. If the values "
            "were rounded and then transformed, test finer measurements."
        )
    coarse = _coarse_columns(values, steps, model) if steps.any() else steps > 0
    if coarse.any():
        remedy = (
            'Set the option resolution="auto" (in Python, with get_hypothesis) to test the '
            "hypothesis as it was before rounding."
            if can_unround
            else "Use finer measurements, or read a rejection with that in mind."
        )
        sizes = ", ".join(f"{step:g}" for step in steps[coarse][:12])
        notes.append(
            f"The rounding of {table.name_columns(coarse)} (in steps of {sizes}) is coarse for "
            f"{len(values):,} rows: the test may reject for the rounding alone, so its p-values "
            f"are too small. {remedy}"
        )
    return notes


def _lumpiness(column: Floats) -> float:
    """What a column's ties add to its Cramér-von Mises statistic."""
    counts = np.unique(column, return_counts=True)[1].astype(np.float64)
    return float(np.sum(counts * (counts - 1) * (counts - 2)) / (12 * len(column) ** 2))


def _coarse_columns(
    values: Floats, steps: Floats, model: Callable[[], tuple[Simulate, Transform]]
) -> np.ndarray:
    """Round samples of the fitted null as the data was, and see how far the statistics drift.

    No formula in the step alone would do: whitening blurs a grid when the columns are mildly
    correlated, and magnifies it when they are strongly so.
    """
    n, p = values.shape
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    spread = np.maximum((quartiles[2] - quartiles[0]) / 1.35, steps / 2)
    spread = np.where(spread > 0, spread, np.ptp(values, axis=0))
    tamed = np.clip((values - quartiles[1]) / spread, -4, 4)
    precision = np.linalg.pinv(np.atleast_2d(np.corrcoef(tamed.T)), hermitian=True)
    coarseness = steps / spread * np.sqrt(np.maximum(precision.diagonal(), 1))
    bounds = n * coarseness**2 / 130  # the drift of a lone normal or uniform column
    if bounds.sum() / np.sqrt(p) < _HARMFUL_DRIFT / 2:
        return np.zeros(p, dtype=bool)
    worst = bounds >= bounds.max() / 4
    if coarseness.max() > 0.75:  # so few cells distort the higher orders too
        return worst
    simulate, transform = model()
    exact = simulate(int(np.clip(8000 // n, 1, 64)), np.random.default_rng(0))
    origin, width = np.sort(values, axis=0)[n // 2], np.where(steps > 0, steps, 1.0)
    rounded = np.where(steps > 0, origin + width * np.rint((exact - origin) / width), exact)
    drift = (_cramer_von_mises(transform(rounded)) - _cramer_von_mises(transform(exact))).mean(0)
    return worst & (max(drift.sum() / np.sqrt(len(drift)), drift.max()) > _HARMFUL_DRIFT)


def _cramer_von_mises(points: Floats) -> Floats:
    n = points.shape[1]
    return np.square(np.sort(points, axis=1) - (np.arange(n)[:, None] + 0.5) / n).sum(axis=1)
