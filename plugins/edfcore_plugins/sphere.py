"""Uniformity on a circle or a sphere.

The polar angles of a uniform direction are independent. The points are their distribution
functions' values.
"""

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Series, Table, View, authoring
from edfcore.authoring import (
    Floats,
    Ints,
    Resolution,
    ShapeOnlyHypothesis,
    as_resolution,
    one_of,
    option,
)
from edfcore_plugins import _harmonics
from edfcore_plugins._checks import directions
from edfcore_plugins._claims import before_rounding
from edfcore_plugins._notations import Angles, Vectors, as_period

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


@attrs.frozen(kw_only=True)
class Sphere(ShapeOnlyHypothesis):
    """The rows are uniform directions: unit vectors, angles, or latitudes and longitudes.

    `input` is ``"cartesian"``, ``"degrees"`` or ``"radians"``. `normalize` takes the directions of
    vectors of any length. `resolution` is the step that angles were rounded to. `period` is the
    length of a whole turn for one column on another scale: 24 for hours, or 180 for axes.
    """

    name = "sphere"
    uniform_limit = True
    trust_miniature = True

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))
    input: str = attrs.field(
        default="cartesian", validator=one_of("cartesian", "degrees", "radians")
    )
    normalize: bool = attrs.field(default=False, validator=one_of(False, True))
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)
    period: float | None = attrs.field(default=None, converter=as_period)

    def transform(self, samples: Floats) -> Floats:
        return self._notation.to_cube(samples)

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        maps = {"main": self.transform, "vectors": self._notation.to_vectors}
        return {name: maps[name](samples) for name in names}

    def draw(self, size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        return self._notation.draw(size, n, p, rng)

    @property
    def claim(self) -> str:
        claim = "the directions are uniform on the sphere"
        if self.period is not None:
            claim = f"the values are uniform around a cycle of {self.period:g}"
        return before_rounding(claim, self.resolution)

    @property
    def coordinate_meaning(self) -> str:
        return self._notation.meaning

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant]

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        directions.check_columns(columns, self.input, self.period)
        return [f"angle{j + 1}" for j in range(self._notation.width(len(columns)))]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        """Every angle is uniform, but the last has other functions, since it is periodic."""
        width = self._notation.width(observed.shape[1])
        return np.arange(1, width + 1) // width if self.variant == "default" else None

    def pattern(self, table: Table) -> edfcore.Pattern:
        return self._notation.pattern(table.values)

    # The input

    def known_margin(self, position: int) -> bool:
        return True

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        return self._notation.wanted_units(units)

    def check(self, table: Table) -> list[str]:
        notation = self._notation
        notes = directions.role_notes(table, self.input) + notation.check(table)

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            return notation.on_scale_of(table.values, self.simulate(table.values, size, rng))

        return notes + authoring.tie_notes(
            table, self.resolution, simulate, self.transform, can_unround=notation.can_unround
        )

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        return self._notation.unrounded(table, rng)

    @property
    def _notation(self) -> Vectors | Angles:
        if self.input == "cartesian":
            return Vectors(self.normalize)
        return Angles(self.input, self.period, self.resolution)

    def __attrs_post_init__(self) -> None:
        for name, value in {"resolution": self.resolution, "period": self.period}.items():
            if self.input == "cartesian" and value is not None:
                raise InputError(
                    f"{name} is for angles. Set "
                    + option("input", "degrees", "radians")
                    + " with it."
                )


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"sphere": Sphere}
