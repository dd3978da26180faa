"""The two ways to write a direction: as a vector, or as angles. Both have the same members."""

from functools import partial
from numbers import Real

import attrs
import numpy as np

from edfcore import InputError, Pattern, Table, authoring
from edfcore.authoring import Floats, Resolution
from edfcore.transforms import polar_map, radii, random_directions
from edfcore_plugins import _angles
from edfcore_plugins._checks import directions, scales
from edfcore_plugins._modes import describe


def as_period(value: object) -> float | None:
    """The option ``period``, checked."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"period must be a positive number, such as 24 for hours; got {value!r}.")
    return float(value)


@attrs.frozen
class Vectors:
    """Unit vectors, or with `normalize` vectors of any length."""

    normalize: bool
    can_unround = False
    meaning = "the polar angles of the directions, and not the columns"

    def width(self, p: int) -> int:
        """The number of angles that p columns hold."""
        return p - 1

    def to_cube(self, samples: Floats) -> Floats:
        """Each angle through its distribution function under uniformity."""
        return polar_map(samples)

    def to_vectors(self, samples: Floats) -> Floats:
        """The directions as unit vectors."""
        return samples / radii(samples)

    def draw(self, size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        """Uniform directions, shaped (size, n, p)."""
        return random_directions(size, n, p, rng)

    def on_scale_of(self, observed: Floats, drawn: Floats) -> Floats:
        """Null samples with the data's lengths, so that rounding does the same to both."""
        return drawn * radii(observed)

    def pattern(self, values: Floats) -> Pattern:
        """How the directions gather, in this notation."""
        return describe(self.to_vectors(values), _angles.vector_in_words)

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        """The components need one unit, which is that of the first that has any."""
        return (next(filter(None, units), ""),) * len(units)

    def check(self, table: Table) -> list[str]:
        """Refuse rows that are no directions, and warn of a scale that looks mistaken."""
        directions.require_directions(table, self.normalize)
        return []

    def unrounded(self, table: Table, rng: np.random.Generator) -> Floats:
        """Each direction drawn from the cell that it was rounded to, if that is known."""
        return table.values


@attrs.frozen
class Angles:
    """One angle, or latitude and longitude, in a `unit` or on a cycle of length `period`."""

    unit: str
    period: float | None
    resolution: Resolution
    can_unround = True

    @property
    def turn(self) -> float:
        return self.period or (360.0 if self.unit == "degrees" else 2 * np.pi)

    @property
    def meaning(self) -> str:
        if self.period is not None:
            return "the place in the cycle"
        return "the angle, or of two columns the first as latitude and the second as longitude"

    def width(self, p: int) -> int:
        return p

    def to_cube(self, samples: Floats) -> Floats:
        return _angles.to_cube(samples, self.turn)

    def to_vectors(self, samples: Floats) -> Floats:
        return _angles.to_vectors(samples, self.turn)

    def draw(self, size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        return _angles.random_angles((size, n, p), self.turn, rng)

    def on_scale_of(self, observed: Floats, drawn: Floats) -> Floats:
        return drawn

    def pattern(self, values: Floats) -> Pattern:
        words = partial(_angles.in_words, turn=self.turn, signed=values[:, -1].min() < 0)
        return attrs.evolve(describe(self.to_vectors(values), words), turn=self.turn)

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        """A period is in the column's own unit."""
        return (self.unit,) * len(units) if self.period is None else units

    def check(self, table: Table) -> list[str]:
        directions.require_angles(table, self.turn, self.resolution)
        if self.period is None:
            return scales.scale_notes(table, self.unit, self.turn)
        step = authoring.stated_steps(table, self.resolution)[0]
        return scales.period_notes(table, self.period, step)

    def unrounded(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps = authoring.steps_of(table, self.resolution)
        rows = authoring.in_canonical_order(table.values)
        return _angles.spread_angles(rows, steps, self.turn, rng)
