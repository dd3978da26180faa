"""Noticing when ties or rounding will distort a test."""

from collections.abc import Callable

import numpy as np

from edfcore.authoring.checks import duplicate_notes, has_ties
from edfcore.authoring.options import Resolution
from edfcore.authoring.rounding import grid_step, stated_steps
from edfcore.base.arrays import Floats, Mask
from edfcore.base.notes import Note
from edfcore.base.wording import Text, option
from edfcore.contract.table import Table
from edfcore.contract.ties import lumpiness

_LUMPY = 0.03
# Rounding adds a constant to T_H of order 1, whose null standard deviation is 0.035 to 0.15. This
# much, summed over the columns and divided by √d, starts to lift the level visibly.
_HARMFUL_DRIFT = 0.02

Simulate = Callable[[int, np.random.Generator], Floats]
Transform = Callable[[Floats], Floats]


def tie_notes(
    table: Table,
    resolution: Resolution,
    simulate: Simulate,
    transform: Transform,
    *,
    can_unround: bool,
) -> list[str]:
    """Warnings about duplicated rows, and about ties that will distort the test at this n.

    ``simulate(size, rng)`` draws (size, n, p) samples of the fitted null in the data's own units,
    and `transform` maps them to the cube. With `can_unround`, the remedy is the option
    ``resolution``.
    """
    if not has_ties(table.values):
        return []
    values = table.values
    free = stated_steps(table, resolution) == 0
    steps = np.array([grid_step(column) for column in values.T]) * free
    lumpy = (lumpiness(values) > _LUMPY) & free & (steps == 0) & (np.ptp(values, axis=0) > 0)
    notes = duplicate_notes(table)
    if lumpy.any():
        notes.append(
            Note(
                "uneven_ties",
                f"Many values are tied in {table.name_columns(lumpy)}, though not on an even "
                "grid. The hypothesis is continuous, so the test may reject for the ties alone.",
                "If the values were rounded and then transformed, test finer measurements.",
            )
        )
    coarse = _coarse_columns(values, steps, simulate, transform) if steps.any() else steps > 0
    if coarse.any():
        remedy = (
            (
                "Set "
                + option("resolution", "auto")
                + Text(" in get_hypothesis", "")
                + " to test the hypothesis as it was before rounding."
            )
            if can_unround
            else "Use finer measurements, or read a rejection with that in mind."
        )
        sizes = ", ".join(f"{step:g}" for step in steps[coarse][:12])
        notes.append(
            Note(
                "coarse_rounding",
                f"The rounding of {table.name_columns(coarse)} (in steps of {sizes}) is coarse "
                f"for {len(values):,} rows: the test may reject for the rounding alone, so its "
                "p-values are too small.",
                remedy,
            )
        )
    return notes


def _coarse_columns(
    values: Floats, steps: Floats, simulate: Simulate, transform: Transform
) -> Mask:
    """Round samples of the fitted null as the data was, and see how far the statistics drift.

    No formula in the step alone would do: whitening blurs a grid when the columns are mildly
    correlated, and magnifies it when they are strongly so.
    """
    n, p = values.shape
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    spread = np.maximum((quartiles[2] - quartiles[0]) / 1.35, steps / 2)
    spread = np.where(spread > 0, spread, np.ptp(values, axis=0))
    varying, coarseness = spread > 0, np.zeros(p)
    tamed = np.clip((values - quartiles[1])[:, varying] / spread[varying], -4, 4)
    precision = np.linalg.pinv(np.atleast_2d(np.corrcoef(tamed.T)), hermitian=True)
    inflation = np.sqrt(np.maximum(precision.diagonal(), 1))
    coarseness[varying] = steps[varying] / spread[varying] * inflation
    bounds = n * coarseness**2 / 130  # the drift of a lone normal or uniform column
    if bounds.sum() / np.sqrt(p) < _HARMFUL_DRIFT / 2:
        return np.zeros(p, dtype=bool)
    worst = bounds >= bounds.max() / 4
    if coarseness.max() > 0.75:  # so few cells distort the higher orders too
        return worst
    exact = simulate(int(np.clip(8000 // n, 1, 64)), np.random.default_rng(0))
    origin, width = np.sort(values, axis=0)[n // 2], np.where(steps > 0, steps, 1.0)
    rounded = np.where(steps > 0, origin + width * np.rint((exact - origin) / width), exact)
    drift = (_cramer_von_mises(transform(rounded)) - _cramer_von_mises(transform(exact))).mean(0)
    return worst & (max(drift.sum() / np.sqrt(len(drift)), drift.max()) > _HARMFUL_DRIFT)


def _cramer_von_mises(points: Floats) -> Floats:
    n = points.shape[1]
    return np.square(np.sort(points, axis=1) - (np.arange(n)[:, None] + 0.5) / n).sum(axis=1)
