"""Uniformity on a box. Scaled to the unit cube, the rows are the points."""

from functools import partial

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Resampler, Table, View, authoring
from edfcore.authoring import (
    Floats,
    Ints,
    Numbers,
    Resolution,
    as_resolution,
    numbers_field,
    one_of,
)
from edfcore_plugins._checks import box
from edfcore_plugins._checks.units import require_one_unit
from edfcore_plugins._claims import before_rounding
from edfcore_plugins._rows.copula_series import uniform_series

_VIEWS = {
    "default": (View("cvm", truncate=True), View("watson", "watson", truncate=True)),
    "published": (View("cvm"),),
}


@attrs.frozen(kw_only=True)
class Hypercube(edfcore.Hypothesis):
    """The rows are uniform on a box, by default the unit cube.

    `lower` and `upper` are its bounds, and `resolution` the step the values were rounded to.
    """

    name = "hypercube"
    shape_only = True
    uniform_limit = True
    columnwise = True
    coordinate_meaning = "the columns, scaled to the unit cube"

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))
    lower: Numbers = numbers_field("lower", 0.0)
    upper: Numbers = numbers_field("upper", 1.0)
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)

    def transform(self, samples: Floats) -> Floats:
        lower, upper = self._box(samples.shape[-1])
        return np.clip((samples - lower) / (upper - lower), 0, 1)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        lower, upper = self._box(p)
        return lower + (upper - lower) * rng.random((size, p, n)).swapaxes(1, 2)

    @property
    def claim(self) -> str:
        return before_rounding("the rows are uniform on the box", self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant]

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        return None if self.variant == "published" else np.zeros(observed.shape[1], dtype=int)

    def restrict(self, positions: tuple[int, ...]) -> "Hypercube":
        return attrs.evolve(
            self,
            lower=authoring.restricted(self.lower, positions),
            upper=authoring.restricted(self.upper, positions),
            resolution=authoring.restricted(self.resolution, positions),
        )

    def for_series(self, observed: Floats) -> Resampler:
        lower, upper = self._box(observed.shape[1])
        return uniform_series(observed, lambda points: lower + (upper - lower) * points)

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        if np.ndim(self.lower) == np.ndim(self.upper) == 0:
            require_one_unit(units, "one pair of bounds", "give lower and upper for each")
        return units

    def check(self, table: Table) -> list[str]:
        bounds = self._box(len(table.columns))
        box.require_inside(table, *bounds, self.resolution)
        simulate = partial(self.simulate, table.values)
        ties = authoring.tie_notes(
            table, self.resolution, simulate, self.transform, can_unround=True
        )
        return box.end_notes(table, *bounds, self.resolution) + ties

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps = authoring.steps_of(table, self.resolution)
        lower, upper = self._box(len(steps))
        return authoring.redrawn_in_place(
            table.values, lambda rows: authoring.spread_uniformly(rows, steps, lower, upper, rng)
        )

    def __attrs_post_init__(self) -> None:
        lower, upper = self._box(max(np.size(self.lower), np.size(self.upper)))
        if (lower >= upper).any():
            raise InputError(f"lower must be below upper; got {self.lower} and {self.upper}.")

    def _box(self, p: int) -> tuple[Floats, Floats]:
        return authoring.per_column("lower", self.lower, p), authoring.per_column(
            "upper", self.upper, p
        )


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"hypercube": Hypercube}
