"""Values that don't fit the box of the hypercube test."""

import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Floats, Resolution, stated_steps


def require_inside(table: Table, lower: Floats, upper: Floats, resolution: Resolution) -> None:
    """Refuse values outside the box by more than their rounding explains."""
    slack = stated_steps(table, resolution) * 0.499 + 1e-7 * (upper - lower)
    outside = (table.values < lower - slack) | (table.values > upper + slack)
    if outside.any():
        j = int(np.argmax(outside.any(axis=0)))
        raise InputError(
            f"Column {table.columns[j]!r} is outside [{lower[j]:g}, {upper[j]:g}] in "
            f"{table.name_rows(outside[:, j])}, with {table.values[outside[:, j], j][0]:g}. "
            "Set the options lower and upper to the bounds of the box."
        )


def end_notes(table: Table, lower: Floats, upper: Floats, resolution: Resolution) -> list[str]:
    """Rounding leaves a bound half a cell. Dice and digits fill it, so their box is wider."""
    if resolution is None:
        return []
    steps = stated_steps(table, resolution)
    at_ends = sum(np.abs(table.values - end) < steps / 100 for end in (lower, upper))
    expected = len(table.values) * steps / (upper - lower)
    full = np.sum(at_ends, axis=0) > expected + 2.5 * np.sqrt(expected)
    if not full.any():
        return []
    j = int(np.argmax(full))
    return [
        f"The bounds themselves are frequent in {table.name_columns(full)}, but rounding makes "
        "them half as likely as other values, so the test may reject for that alone. If every "
        "value should be equally likely, as on a die, widen the box by half a step: "
        f"lower={lower[j] - steps[j] / 2:g} and upper={upper[j] + steps[j] / 2:g}."
    ]
