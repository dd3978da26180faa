"""Angles that seem to be on another scale than the sphere's options say."""

import numpy as np

from edfcore import Table
from edfcore.authoring import Floats, Note, option
from edfcore_plugins._checks.box import box_of_levels, level_step

# For each unit, the periods that are mistaken for it.
_PERIODS: dict[str, dict[float, str]] = {
    "degrees": {
        7: "days of the week",
        12: "months, or hours on a dial",
        24: "hours",
        52: "weeks",
        60: "minutes or seconds",
        100: "percentages of a cycle",
        180: "axes, whose two ends are alike",
        365: "days of the year",
        400: "gradians",
    },
    "radians": {
        1: "shares of a cycle",
        np.pi: "axes, whose two ends are alike",
        7: "days of the week",
        12: "months, or hours on a dial",
    },
}
_LAST = {52: 53, 365: 366}  # a long year's
_NARROW = 24  # degrees: few real directions start at 0 and stay below this


def scale_notes(table: Table, unit: str, turn: float) -> list[str]:
    """A warning if the last column, which goes around the circle, fills another range than it."""
    name, angles = table.columns[-1], table.values[:, -1]
    alone = len(table.columns) == 1
    whole = bool((angles % 1 == 0).all())
    weekdays = whole and angles.min() == 0 and angles.max() == 6
    if unit == "degrees" and np.abs(table.values).max() <= 2 * np.pi and not weekdays:
        remedy = "If they are radians, set " + option("input", "radians") + "."
        if alone:
            remedy += " On another scale, set " + option("period") + " to the length of one cycle."
        return [Note("other_scale", "Every angle is below 2π degrees.", remedy)]
    for period, what in _PERIODS[unit].items():
        if _fills(angles, period, turn, whole):
            remedy = f"If the values are {what}, "
            if alone:
                remedy += "set " + option("period", period) + ". If the whole circle is meant, "
                remedy += option("period", turn) + " says so."
            else:
                remedy += f"convert them to {unit}: "
                remedy += option("period") + " is for a single column."
            return [
                Note(
                    "other_scale",
                    f"Column {name!r} runs from {angles.min():.4g} to {angles.max():.4g}, but a "
                    f"whole turn is {turn:.4g} {unit}, so the test may reject for the scale "
                    "alone.",
                    remedy,
                )
            ]
    return []


def period_notes(table: Table, period: float, step: float) -> list[str]:
    """A warning of levels that need another period, as hours from 0 to 23 do if it is 23."""
    box = box_of_levels(table.values[:, 0], 0, period, step)
    if box is None or abs(box.upper - box.lower - period) < box.step / 2:
        return []
    return [
        Note(
            "equal_levels",
            f"The values of column {table.columns[0]!r} look like equally likely levels, too "
            f"many or too few for a cycle of {period:g}, so the test may reject for that alone.",
            "If the first follows the last, set "
            + option("period", float(f"{box.upper - box.lower:.10g}"))
            + " and "
            + option("resolution", float(f"{box.step:g}"))
            + ".",
        )
    ]


def _fills(angles: Floats, period: float, turn: float, whole: bool) -> bool:
    """Whether the angles keep within one such period, and use it as no single mode would."""
    axial = period == turn / 2
    start = -period / 2 if axial and angles.min() < 0 else 0.0
    shares, n = (angles - start) / period, len(angles)
    if shares.min() < -0.001 or shares.max() > 1.001 * _LAST.get(int(period), period) / period:
        return False
    if period > turn:
        return bool(angles.max() > 1.002 * turn + level_step(angles) / 2)
    if turn == 360 and period <= _NARROW:
        return bool(np.ptp(shares) >= 0.5)
    reach = min(0.25, 6 / n) + whole / period
    outer = np.mean(np.abs(shares - 0.5) >= 0.25)
    return bool(
        max(shares.min(), 1 - shares.max()) < reach and outer > min(0.35, 0.5 - 1.3 / n**0.5)
    )
