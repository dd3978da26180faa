"""Uniformity on a box. Scaled to the unit cube, the rows are the points.

If only the margins are in question, null samples take the data's own copula.
"""

from functools import partial

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Resampler, Series, Table, View
from edfcore.authoring import (
    Floats,
    Ints,
    Numbers,
    Resolution,
    ShapeOnlyHypothesis,
    argument,
    as_resolution,
    numbers_field,
    one_of,
    option,
    restricted,
    slow_cosines,
)
from edfcore_plugins import _beta_copula, _gaps
from edfcore_plugins._box import Box
from edfcore_plugins._checks.units import require_one_unit
from edfcore_plugins._claims import before_rounding
from edfcore_plugins._rows.copula_series import uniform_series

_EDF = (View("cvm", truncate=True), View("watson", "watson", truncate=True))
_VIEWS = {  # by dependence and variant
    ("none", "default"): _EDF,
    ("none", "published"): (View("cvm"),),
    # The quadratic view sees forecasts that are too narrow, or too wide.
    ("any", "default"): (*_EDF, View("quadratic", Series("legendre", 2))),
}
_CLAIMS = {  # by dependence and ranks
    ("none", False): "the rows are uniform on the box",
    ("none", True): "the ranks are uniform and independent",
    ("any", False): "each column is uniform, whatever their dependence",
    ("any", True): "each column's ranks are uniform, whatever their dependence",
}


@attrs.frozen(kw_only=True)
class Hypercube(ShapeOnlyHypothesis):
    """The rows are uniform on a box, by default the unit cube.

    `lower` and `upper` are its bounds, and `resolution` the step the values were rounded to. With
    `ranks`, the values are whole numbers from `lower` to `upper`, all equally likely. With
    ``dependence="any"``, only each column alone need be uniform.
    """

    name = "hypercube"
    columnwise = True
    coordinate_meaning = "the columns, scaled to the unit cube"
    trust_miniature = True

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))
    lower: Numbers = numbers_field("lower", 0.0)
    upper: Numbers = numbers_field("upper", 1.0)
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)
    dependence: str = attrs.field(default="none", validator=one_of("none", "any"))
    ranks: bool = attrs.field(default=False, validator=one_of(False, True))

    def transform(self, samples: Floats) -> Floats:
        return self._box.to_cube(samples)

    def draw(self, size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        return self._box.from_cube(rng.random((size, p, n)).swapaxes(1, 2))

    def for_series(self, observed: Floats) -> Resampler:
        if self.dependence == "any":
            return slow_cosines(observed)
        if _gaps.has_gaps(observed):
            raise InputError(
                "A series with missing values can't be tested for uniformity on the whole box. "
                "Pass "
                + option("dependence", "any")
                + " to test each column alone, or "
                + argument("nan_policy", "omit")
                + " if the gaps are few."
            )
        return uniform_series(self.transform(observed), self._box.from_cube)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler:
        return Resampler(flip=clusters)

    @property
    def claim(self) -> str:
        return before_rounding(_CLAIMS[self.dependence, self.ranks], self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.dependence, self.variant]

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        return super().alike_coordinates(observed) if self.variant == "default" else None

    def restrict(self, positions: tuple[int, ...]) -> "Hypercube":
        return attrs.evolve(
            self,
            lower=restricted(self.lower, positions),
            upper=restricted(self.upper, positions),
            resolution=restricted(self.resolution, positions),
        )

    # With any dependence, each column is tested alone, and the null follows the sample.

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if self.dependence == "none":
            return super().simulate(observed, size, rng)
        return self._box.from_cube(_beta_copula.draw(observed, size, rng))

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        if self.dependence == "none":
            return super().miniature(observed, size, rng)
        return _beta_copula.miniature(observed, size, rng)

    @property
    def highest_order(self) -> int | None:
        return None if self.dependence == "none" else 1

    def shape_only(self, observed: Floats) -> bool:
        return self.dependence == "none"

    uniform_limit = shape_only

    def allows_rows(self, kind: str) -> bool:
        return kind != "clusters" or self.dependence == "any"

    # The input

    @property
    def takes_gaps(self) -> bool:
        return self.variant == "default"

    def known_margin(self, position: int) -> bool:
        return True

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        if np.ndim(self.lower) == np.ndim(self.upper) == 0:
            require_one_unit(units, "one pair of bounds", "give lower and upper for each")
        return units

    def check(self, table: Table) -> list[str]:
        if _gaps.has_gaps(table.values):
            return _gaps.checked(self.restrict, table)
        return self._box.check(table, partial(self.simulate, table.values), self.transform)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if _gaps.has_gaps(table.values):
            return _gaps.prepared(self.restrict, table, rng)
        return self._box.unrounded(table, rng)

    @property
    def _box(self) -> Box:
        return Box(self.lower, self.upper, self.resolution, self.ranks)

    def __attrs_post_init__(self) -> None:
        if (self.dependence, self.variant) not in _VIEWS:
            raise InputError(
                "The option dependence is for the default test alone. Leave "
                + option("variant")
                + " out."
            )
        self._box.require_valid()


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"hypercube": Hypercube}
