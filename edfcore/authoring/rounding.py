"""Rounded data: finding its steps, and undoing the rounding under the hypothesis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from edfcore.authoring.options import Resolution, StepsOfMore, per_column
from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.base.wording import option
from edfcore.contract.table import Table

_OFF_GRID = 0.02  # of a step: room for float32 and for printed values
_STORAGE_ERROR = 1e-6  # of a value: more than float32 moves it by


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


def _rounded_to(column: Floats, step: float) -> bool:
    """Whether the values are whole steps apart. Those that vary within one cell alone are not."""
    in_one_cell = _STORAGE_ERROR * np.abs(column).max() < np.ptp(column) < step / 2
    return not in_one_cell and _on_grid(np.diff(np.unique(column)), step)


def steps_of(table: Table, resolution: Resolution) -> Floats:
    """The ``resolution`` option as a step for each column. Values off their grid are refused."""
    if resolution == "auto":
        return np.array([grid_step(column) for column in table.values.T])
    steps = stated_steps(table, resolution)
    for name, column, step in zip(table.columns, table.values.T, steps, strict=True):
        if step and not _rounded_to(column, step):
            raise InputError(
                f"The values of column {name!r} are not multiples of {step:g} apart, so they "
                "were not rounded to that step. Pass "
                + option("resolution", "auto")
                + ", or a step for each column with 0 where it was not rounded."
            )
    return steps


def stated_steps(table: Table, resolution: Resolution) -> Floats:
    """The steps that the option gives, whether or not the values lie on them."""
    if resolution == "auto":
        return steps_of(table, resolution)
    if isinstance(resolution, dict):
        for name in resolution:
            if name not in table.columns and not isinstance(resolution, StepsOfMore):
                raise InputError(
                    f"resolution names the column {name!r}, but the columns are "
                    f"{', '.join(map(repr, table.columns))}."
                )
        return np.array([resolution.get(name, 0.0) for name in table.columns])
    return per_column("resolution", resolution or 0.0, len(table.columns))


def in_canonical_order(values: Floats) -> Floats:
    """The rows sorted, so that what is drawn for them does not depend on their order."""
    return values[np.lexsort(values.T)]


def redrawn_in_place(values: Floats, redraw: Callable[[Floats], Floats]) -> Floats:
    """What `redraw` makes of the rows `in_canonical_order`, each put back in its own place."""
    order = np.lexsort(values.T)
    redrawn = np.empty(values.shape)
    redrawn[order] = redraw(values[order])
    return redrawn


def spread_uniformly(
    values: Floats, steps: Floats, lower: ArrayLike, upper: ArrayLike, rng: np.random.Generator
) -> Floats:
    """Draw each value uniformly from the part of its cell that lies between the bounds."""
    low, high = (
        np.clip(values + side * steps / 2, np.asarray(lower), np.asarray(upper)) for side in (-1, 1)
    )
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
