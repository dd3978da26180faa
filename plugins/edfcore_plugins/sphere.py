"""Uniformity on a circle or a sphere.

The polar angles of a uniform direction are independent. The points are their distribution
functions' values.
"""

from functools import partial
from numbers import Real

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Series, Table, View, authoring
from edfcore.authoring import Floats, Ints, Resolution, as_resolution, one_of
from edfcore.transforms import polar_map, radii, random_directions
from edfcore_plugins import _angles, _harmonics
from edfcore_plugins._checks import directions, scales
from edfcore_plugins._claims import before_rounding
from edfcore_plugins._modes import describe

_VIEWS = {
    "published": (View("cvm"),),
    "default": (
        # These name the subsets, but depend on the frame, so they stay out of the headline.
        View("cvm", sums=["all"], weight=0, truncate=True),
        View("watson", "watson", sums=["all"], weight=0, truncate=True),
        View("linear", Series("legendre", 1, periodic_last=True), sums=[[1]], weight=0),
        View("quadratic", Series("legendre", 2, periodic_last=True), sums=[[1], [2]], weight=0),
        View("quartic", Series("legendre", 4, periodic_last=True), sums=[[1, 2]], weight=0),
        View("rayleigh", statistic=_harmonics.rayleigh, map="vectors", sums=[[1]], weight=1.2),
        View("bingham", statistic=_harmonics.bingham, map="vectors", sums=[[1]]),
        View(
            "harmonics", statistic=_harmonics.higher_degrees, map="vectors", sums=[[1]], weight=0.2
        ),
    ),
}


def _as_period(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"period must be a positive number, such as 24 for hours; got {value!r}.")
    return float(value)


@attrs.frozen(kw_only=True)
class Sphere(edfcore.Hypothesis):
    """The rows are uniform directions: unit vectors, angles, or latitudes and longitudes.

    `input` is ``"cartesian"``, ``"degrees"`` or ``"radians"``. `normalize` takes the directions of
    vectors of any length. `resolution` is the step that angles were rounded to. `period` is the
    length of a whole turn for one column on another scale: 24 for hours, or 180 for axes.
    """

    name = "sphere"
    shape_only = True
    uniform_limit = True

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))
    input: str = attrs.field(
        default="cartesian", validator=one_of("cartesian", "degrees", "radians")
    )
    normalize: bool = attrs.field(default=False, validator=one_of(False, True))
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)
    period: float | None = attrs.field(default=None, converter=_as_period)

    def transform(self, samples: Floats) -> Floats:
        return polar_map(samples) if self._vectors else _angles.to_cube(samples, self._turn)

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        maps = {"main": self.transform, "vectors": self._unit_vectors}
        return {name: maps[name](samples) for name in names}

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        if self._vectors:
            return random_directions(size, n, p, rng)
        return _angles.random_angles((size, n, p), self._turn, rng)

    @property
    def claim(self) -> str:
        claim = "the directions are uniform on the sphere"
        if self.period is not None:
            claim = f"the values are uniform around a cycle of {self.period:g}"
        return before_rounding(claim, self.resolution)

    @property
    def coordinate_meaning(self) -> str:
        if self._vectors:
            return "the polar angles of the directions, and not the columns"
        if self.period is not None:
            return "the place in the cycle"
        return "the angle, or of two columns the first as latitude and the second as longitude"

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant]

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        directions.check_columns(columns, self.input, self.period)
        return [f"angle{j + 1}" for j in range(len(columns) - self._vectors)]

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        """Every angle is uniform, but the last has other functions, since it is periodic."""
        width = observed.shape[1] - self._vectors
        return None if self.variant == "published" else np.arange(1, width + 1) // width

    def pattern(self, table: Table) -> edfcore.Pattern:
        if self._vectors:
            return describe(self._unit_vectors(table.values), _angles.vector_in_words)
        words = partial(_angles.in_words, turn=self._turn, signed=table.values[:, -1].min() < 0)
        found = describe(self._unit_vectors(table.values), words)
        return attrs.evolve(found, turn=self._turn)

    def known_margin(self, position: int) -> bool:
        return True

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        if self.period is not None:  # which is in the column's own unit
            return units
        return (next(filter(None, units), "") if self._vectors else self.input,) * len(units)

    def check(self, table: Table) -> list[str]:
        notes = directions.role_notes(table, self.input)
        if self._vectors:
            directions.require_directions(table, self.normalize)
        else:
            directions.require_angles(table, self._turn, self.resolution)
            notes += self._scale_notes(table)

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            drawn = self.simulate(table.values, size, rng)
            return drawn * radii(table.values) if self._vectors else drawn

        return notes + authoring.tie_notes(
            table, self.resolution, simulate, self.transform, can_unround=not self._vectors
        )

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps = authoring.steps_of(table, self.resolution)
        return _angles.spread_angles(
            authoring.in_canonical_order(table.values), steps, self._turn, rng
        )

    def __attrs_post_init__(self) -> None:
        for name, value in {"resolution": self.resolution, "period": self.period}.items():
            if self._vectors and value is not None:
                raise InputError(f'{name} is for angles. Set input="degrees" or "radians" with it.')

    def _unit_vectors(self, samples: Floats) -> Floats:
        return (
            samples / radii(samples) if self._vectors else _angles.to_vectors(samples, self._turn)
        )

    def _scale_notes(self, table: Table) -> list[str]:
        if self.period is None:
            return scales.scale_notes(table, self.input, self._turn)
        step = authoring.stated_steps(table, self.resolution)[0]
        return scales.period_notes(table, self.period, step)

    @property
    def _vectors(self) -> bool:
        return self.input == "cartesian"

    @property
    def _turn(self) -> float:
        return self.period or (360.0 if self.input == "degrees" else 2 * np.pi)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"sphere": Sphere}
