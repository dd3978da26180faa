"""Uniformity on a box."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View
from edfcore_plugins import _options, _rounding
from edfcore_plugins._options import Floats, Numbers


@attrs.frozen(kw_only=True)
class Hypercube:
    """The rows are uniform on a box, by default the unit cube.

    `lower` and `upper` are its bounds, and `resolution` the step the values were rounded to.
    """

    name = "hypercube"
    shape_only = True
    uniform_limit = True

    variant: str = _options.variant_field()
    lower: Numbers = _options.numbers_field("lower", 0.0)
    upper: Numbers = _options.numbers_field("upper", 1.0)
    resolution: Any = attrs.field(default=None, converter=_options.resolution)

    def __attrs_post_init__(self) -> None:
        lower, upper = self._box(max(np.size(self.lower), np.size(self.upper)))
        if (lower >= upper).any():
            raise InputError(f"lower must be below upper; got {self.lower} and {self.upper}.")

    @property
    def claim(self) -> str:
        return _options.claim("the rows are uniform on the box", self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        if self.variant == "published":
            return (View("cvm"),)
        return View("cvm"), View("watson", "watson")

    def transform(self, samples: Floats) -> Floats:
        lower, upper = self._box(samples.shape[-1])
        return np.clip((samples - lower) / (upper - lower), 0, 1)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        lower, upper = self._box(p)
        return lower + (upper - lower) * rng.random((size, p, n)).swapaxes(1, 2)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def check(self, table: Table) -> list[str]:
        lower, upper = self._box(len(table.columns))
        slack = _rounding.stated_steps(table, self.resolution) * 0.499 + 1e-7 * (upper - lower)
        outside = (table.values < lower - slack) | (table.values > upper + slack)
        if outside.any():
            j = int(np.argmax(outside.any(axis=0)))
            raise InputError(
                f"Column {table.columns[j]!r} is outside [{lower[j]:g}, {upper[j]:g}] in "
                f"{table.name_rows(outside[:, j])}, with {table.values[outside[:, j], j][0]:g}. "
                "Set the options lower and upper to the bounds of the box."
            )

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            return self.simulate(table.values, size, rng)

        return self._end_notes(table) + _rounding.tie_notes(
            table, self.resolution, lambda: (simulate, self.transform), can_unround=True
        )

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps = _rounding.steps_of(table, self.resolution)
        values = _rounding.in_canonical_order(table.values)
        return _rounding.spread_uniformly(values, steps, *self._box(len(steps)), rng)

    def _end_notes(self, table: Table) -> list[str]:
        """Rounding leaves a bound half a cell. Dice and digits fill it, so their box is wider."""
        if self.resolution is None:
            return []
        steps = _rounding.stated_steps(table, self.resolution)
        lower, upper = self._box(len(steps))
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

    def _box(self, p: int) -> tuple[Floats, Floats]:
        return (
            _options.per_column("lower", self.lower, p),
            _options.per_column("upper", self.upper, p),
        )


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"hypercube": Hypercube}
