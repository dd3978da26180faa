"""Uniformity on a box. Scaled to the unit cube, the rows are the points."""

from functools import partial

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Resampler, Series, Table, View, authoring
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
from edfcore_plugins._variants import WithVariants, form_of

_FEWEST_ROWS = 1000  # of a miniature that stands for the columns' dependence
_VIEWS = {
    "default": (View("cvm", truncate=True), View("watson", "watson", truncate=True)),
    "published": (View("cvm"),),
}


@attrs.frozen(kw_only=True)
class Hypercube(WithVariants):
    """The rows are uniform on a box, by default the unit cube.

    `lower` and `upper` are its bounds, and `resolution` the step the values were rounded to. With
    `ranks`, the values are whole numbers from `lower` to `upper`, all equally likely. With
    ``dependence="any"``, only each column alone need be uniform.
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
    dependence: str = attrs.field(default="none", validator=one_of("none", "any"))
    ranks: bool = attrs.field(default=False, validator=one_of(False, True))

    def transform(self, samples: Floats) -> Floats:
        lower, upper = self._box(samples.shape[-1])
        return np.clip((samples - lower) / (upper - lower), 0, 1)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        lower, upper = self._box(p)
        return lower + (upper - lower) * rng.random((size, p, n)).swapaxes(1, 2)

    @property
    def claim(self) -> str:
        if self.ranks:
            return "the ranks are uniform and independent"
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
        return uniform_series(self.transform(observed), lambda u: lower + (upper - lower) * u)

    def known_margin(self, position: int) -> bool:
        return True

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        if np.ndim(self.lower) == np.ndim(self.upper) == 0:
            require_one_unit(units, "one pair of bounds", "give lower and upper for each")
        return units

    def check(self, table: Table) -> list[str]:
        bounds = self._box(len(table.columns))
        if self.ranks:
            box.require_ranks(table, *bounds)
            return box.unreached_notes(table, *bounds)
        box.require_inside(table, *bounds, self.resolution)
        simulate = partial(self.simulate, table.values)
        ties = authoring.tie_notes(
            table, self.resolution, simulate, self.transform, can_unround=True
        )
        return box.end_notes(table, *bounds, self.resolution) + ties

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None and not self.ranks:
            return table.values
        steps = authoring.steps_of(table, 1.0 if self.ranks else self.resolution)
        lower, upper = self._box(len(steps))
        return authoring.redrawn_in_place(
            table.values, lambda rows: authoring.spread_uniformly(rows, steps, lower, upper, rng)
        )

    def __attrs_post_init__(self) -> None:
        lower, upper = self._box(max(np.size(self.lower), np.size(self.upper)))
        if (lower + self.ranks >= upper).any():
            raise InputError(f"lower must be below upper; got {self.lower} and {self.upper}.")
        if self.ranks and (
            self.resolution is not None or (np.append(lower, upper) % 1 != 0.5).any()
        ):
            raise InputError(
                "With ranks, lower and upper are the least and the greatest whole number that can "
                "occur, such as 0 and the number of draws. Set them so, and leave resolution out."
            )

    def _box(self, p: int) -> tuple[Floats, Floats]:
        """Each rank has a whole cell, so their box ends half a step beyond them."""
        lower = authoring.per_column("lower", self.lower, p)
        upper = authoring.per_column("upper", self.upper, p)
        return lower - self.ranks / 2, upper + self.ranks / 2


@form_of(Hypercube, "dependence", lambda dependence: dependence == "any")
class Margins(Hypercube):
    """Each column is uniform. Null samples have the data's own dependence.

    They come from the empirical beta copula (Segers, Sibuya and Tsukahara, 2017), whose margins are
    exactly uniform.
    """

    shape_only = uniform_limit = False
    highest_order = 1
    for_series = None  # type: ignore[assignment]
    views = (
        View("cvm", truncate=True),
        View("watson", "watson", truncate=True),
        View("quadratic", Series("legendre", 2)),  # forecasts that are too narrow, or too wide
    )

    @property
    def claim(self) -> str:
        what = "each column's ranks are" if self.ranks else "each column is"
        return before_rounding(f"{what} uniform, whatever their dependence", self.resolution)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        rows = rng.permutation(authoring.in_canonical_order(observed))  # which breaks any ties
        ranks = np.argsort(np.argsort(rows, axis=0, kind="stable"), axis=0) + 1.0
        drawn = ranks[rng.integers(n, size=(size, n))]
        lower, upper = self._box(p)
        return lower + (upper - lower) * rng.beta(drawn, n + 1 - drawn)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return authoring.thinned_rows(observed, min(len(observed), max(size, _FEWEST_ROWS)), rng)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"hypercube": Hypercube}
