"""Values that don't fit the box of the hypercube test."""

from typing import NamedTuple

import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Floats, Note, Resolution, has_ties, option, stated_steps, steps_of

_HARMFUL_DRIFT = 0.02  # what a wrong box must add to the Cramér-von Mises statistic to matter
_CLEARLY_UNREACHED = 12  # values expected at a rank that has none
_CLEAR = 2.0  # a log-likelihood ratio: three values on one bound, and none on the other
_BOUNDS = option("lower") + " and " + option("upper")


class Bounds(NamedTuple):
    """One column's bounds, and the step between its levels."""

    lower: float
    upper: float
    step: float


def require_inside(table: Table, lower: Floats, upper: Floats, resolution: Resolution) -> None:
    """Refuse values outside the box by more than their rounding explains."""
    slack = stated_steps(table, resolution) * 0.499 + 1e-7 * (upper - lower)
    outside = (table.values < lower - slack) | (table.values > upper + slack)
    if outside.any():
        j = int(np.argmax(outside.any(axis=0)))
        remedy = "Set " + _BOUNDS + " to the bounds of the box."
        if not (table.values % 1).any():
            remedy += " If the values are ranks, also set " + option("ranks") + "."
        raise InputError(
            f"Column {table.columns[j]!r} is outside [{lower[j]:g}, {upper[j]:g}] in "
            f"{table.name_rows(outside[:, j])}, with {table.values[outside[:, j], j][0]:g}. "
            + remedy
        )


def require_ranks(table: Table, lower: Floats, upper: Floats) -> None:
    """Refuse all but whole numbers inside this box, which ends half a step beyond the ranks."""
    wrong = (table.values % 1 != 0) | (table.values < lower) | (table.values > upper)
    if wrong.any():
        j = int(np.argmax(wrong.any(axis=0)))
        first = table.values[wrong[:, j], j][0]
        if first % 1:
            remedy = "For values that are not ranks, leave " + option("ranks") + " out."
        else:
            remedy = "Set " + _BOUNDS + " to the least and the greatest possible rank, or leave "
            remedy += "out a column that holds no ranks."
        raise InputError(
            f"Column {table.columns[j]!r} is no whole number from {lower[j] + 0.5:g} to "
            f"{upper[j] - 0.5:g} in {table.name_rows(wrong[:, j])}, with {first:g}. " + remedy
        )


def unreached_notes(table: Table, lower: Floats, upper: Floats) -> list[str]:
    """Ranks are counted from 0 or from 1, so a bound is easily off by one."""
    likely = table.values.size / (upper - lower).max() > _CLEARLY_UNREACHED
    ends = {"lower": (table.values < lower + 1).any(), "upper": (table.values > upper - 1).any()}
    return [
        Note(
            "unreached_rank",
            f"No rank is as {'low' if end == 'lower' else 'high'} as {end}. If none can be, the "
            "test may reject for that alone.",
            "Then set " + option(end) + " to the last rank that can occur.",
        )
        for end, reached in ends.items()
        if likely and not reached
    ]


def end_notes(table: Table, lower: Floats, upper: Floats, resolution: Resolution) -> list[str]:
    """Rounding leaves a bound half a cell. Dice and digits fill theirs, so their box is another."""
    steps = stated_steps(table, resolution)
    given = [Bounds(*each) for each in zip(lower, upper, steps, strict=True)]
    found = [box_of_levels(column, *box) for column, box in zip(table.values.T, given, strict=True)]
    if not any(found):
        return []
    wrong = np.array([box is not None for box in found])
    right = np.array([new or old for new, old in zip(found, given, strict=True)])
    lowers, uppers, resolutions = map(_as_option, right.T)
    settings = option("lower", lowers) + " and " + option("upper", uppers)
    if not steps[wrong].all():
        settings += ", with " + option("resolution", resolutions)
    return [
        Note(
            "equal_levels",
            f"The values of {table.name_columns(wrong)} look like equally likely levels, as on "
            "a die. This box gives the first and the last level other chances than the rest, "
            "so the test may reject for that alone.",
            "For such levels, end the box half a step beyond them: " + settings + ".",
        )
    ]


def box_of_levels(column: Floats, lower: float, upper: float, step: float) -> Bounds | None:
    """The box that gives each level a whole cell, if it is near this one and clearly fits better.

    If `step` is 0, it is found from the column.
    """
    step = step or level_step(column)
    if not step:
        return None
    box = Bounds(column.min() - step / 2, column.max() + step / 2, step)
    first, last = (box.lower - lower) / (upper - lower), (box.upper - upper) / (upper - lower)
    near = max(abs(first), abs(last)) * (upper - lower) < 1.01 * step
    drift = len(column) * (first**2 + first * last + last**2) / 3
    if not near or drift < _HARMFUL_DRIFT:
        return None
    cells = np.minimum(column + step / 2, upper) - np.maximum(column - step / 2, lower)
    chances = np.maximum(cells, 1e-3 * step) / (upper - lower)
    return box if np.log(step / (box.upper - box.lower) / chances).sum() > _CLEAR else None


def level_step(column: Floats) -> float:
    """The step between the levels of a column that repeats values on an even grid, or else 0."""
    alone = Table(column[:, None], ["0"], range(len(column)))
    return float(steps_of(alone, "auto")[0]) if has_ties(alone.values) else 0.0


def _as_option(values: Floats) -> float | list[float]:
    rounded = [float(f"{value:.10g}") for value in values.round(12)]
    return rounded[0] if len(set(rounded)) == 1 else rounded
