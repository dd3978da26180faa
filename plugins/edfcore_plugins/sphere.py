"""Uniformity on a circle or a sphere."""

import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Series, Table, View
from edfcore.transforms import polar_map, radii, random_directions
from edfcore_plugins import _options, _rounding
from edfcore_plugins._options import Floats

_OFF_SPHERE = 2e-3  # lets through unit vectors printed with three decimals
_DEFAULT_VIEWS = (
    View("cvm", sums=["all"], weight=0.1),
    View("watson", "watson", sums=["all"], weight=0.1),
    # Close to the statistics of Rayleigh (one mode) and of Bingham (an axis or a girdle).
    View("linear", Series("legendre", 1, periodic_last=True), sums=[[1]], weight=1.2),
    View("quadratic", Series("legendre", 2, periodic_last=True), sums=[[1], [2]]),
    View("quartic", Series("legendre", 4, periodic_last=True), sums=[[1, 2]], weight=0.25),
)


@attrs.frozen(kw_only=True)
class Sphere:
    """The rows are uniform directions: unit vectors, angles, or latitudes and longitudes.

    `input` is ``"cartesian"``, ``"degrees"`` or ``"radians"``. `normalize` takes the directions of
    vectors of any length. `resolution` is the step that angles were rounded to.
    """

    name = "sphere"
    shape_only = True
    uniform_limit = True

    variant: str = _options.variant_field()
    input: str = attrs.field(
        default="cartesian", validator=_options.one_of("cartesian", "degrees", "radians")
    )
    normalize: bool = attrs.field(default=False, validator=_options.one_of(False, True))
    resolution: Any = attrs.field(default=None, converter=_options.resolution)

    def __attrs_post_init__(self) -> None:
        if self.input == "cartesian" and self.resolution is not None:
            raise InputError('resolution is for angles. Set input="degrees" or "radians" with it.')

    @property
    def claim(self) -> str:
        return _options.claim("the directions are uniform on the sphere", self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        return (View("cvm"),) if self.variant == "published" else _DEFAULT_VIEWS

    @property
    def _turn(self) -> float:
        return 360.0 if self.input == "degrees" else 2 * np.pi

    def transform(self, samples: Floats) -> Floats:
        if self.input == "cartesian":
            return polar_map(samples)
        turns = samples / self._turn
        return np.concatenate(
            [(1 - np.sin(2 * np.pi * turns[..., :-1])) / 2, turns[..., -1:] % 1], axis=-1
        )

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if self.input == "cartesian":
            return random_directions(size, len(observed), observed.shape[1], rng)
        turns = rng.random((size, *observed.shape))
        turns[..., :-1] = np.arcsin(1 - 2 * turns[..., :-1]) / (2 * np.pi)
        return turns * self._turn

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        cartesian = self.input == "cartesian"
        if cartesian and len(columns) == 1:
            raise InputError(
                "A unit vector needs at least 2 columns. If this one holds angles, set the option "
                'input="degrees" or "radians".'
            )
        if not cartesian and len(columns) > 2:
            raise InputError(
                f"With input={self.input!r}, pass one angle, or latitude then longitude, not "
                f'{len(columns)} columns. For unit vectors, set input="cartesian".'
            )
        self._check_names(columns)
        return [f"angle{j + 1}" for j in range(len(columns) - cartesian)]

    def check(self, table: Table) -> list[str]:
        cartesian = self.input == "cartesian"
        notes = self._check_vectors(table) if cartesian else self._check_angles(table)

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            drawn = self.simulate(table.values, size, rng)
            return drawn * radii(table.values) if cartesian else drawn

        return notes + _rounding.tie_notes(
            table, self.resolution, lambda: (simulate, self.transform), can_unround=not cartesian
        )

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps, turn = _rounding.steps_of(table, self.resolution), self._turn
        values = _rounding.in_canonical_order(table.values)
        # A grid that doesn't close around the circle has narrower cells at the seam.
        cells = turn / steps[-1] if steps[-1] else 0.0
        start = -turn / 2 if values[:, -1].min() < 0 else 0.0
        seam = (-np.inf, np.inf) if abs(cells - round(cells)) < 0.01 else (start, start + turn)
        longitude = _rounding.spread_uniformly(values[:, -1:], steps[-1:], *seam, rng)
        south, north = (
            np.sin(2 * np.pi * np.clip((values[:, :-1] + side * steps[0] / 2) / turn, -0.25, 0.25))
            for side in (-1, 1)
        )
        latitude = np.arcsin(south + (north - south) * rng.random(south.shape))
        return np.hstack([latitude / (2 * np.pi) * turn, longitude])

    def _check_names(self, columns: tuple[str, ...]) -> None:
        """The values can't show that latitude and longitude were mistaken, but the names can."""
        latitude, longitude = (
            [bool(re.search(rf"(?<![a-z])({words})(?![a-z])", name.lower())) for name in columns]
            for words in ("lat|latitude", "lon|lng|long|longitude")
        )
        if len(columns) != 2 or not (any(latitude) and any(longitude)):
            return
        if self.input == "cartesian":
            raise InputError(
                f"The columns {columns[0]!r} and {columns[1]!r} look like places on a globe, not "
                'vectors. Set the option input="degrees" or "radians", or else rename them.'
            )
        if not latitude[0]:
            raise InputError(
                f"The columns are {columns[0]!r} and {columns[1]!r}. Pass latitude, then longitude."
            )

    def _check_vectors(self, table: Table) -> list[str]:
        lengths = radii(table.values)[:, 0]
        if not lengths.all():
            raise InputError(
                f"The data has a point at the centre, in {table.name_rows(lengths == 0)}, which "
                "has no direction. Leave it out."
            )
        off = np.abs(lengths - 1) > _OFF_SPHERE
        if off.any() and not self.normalize:
            raise InputError(
                f"The data is off the unit sphere in {table.name_rows(off)}, with a length of "
                f"{lengths[off][0]:.4g}. Set the option normalize=True to test the directions, or "
                'input="degrees" or "radians" if the columns are angles.'
            )
        return []

    def _check_angles(self, table: Table) -> list[str]:
        size = np.abs(table.values)
        slack = _rounding.stated_steps(table, self.resolution) / 2 + 1e-6
        other = ' If they are degrees, set input="degrees".' if self.input == "radians" else ""
        for j, name in enumerate(table.columns):
            latitude = j < len(table.columns) - 1
            limit = self._turn / 4 if latitude else 2 * self._turn
            beyond = size[:, j] > limit * 1.001 + slack[j]
            if beyond.any():
                remedy = (
                    "Pass latitude, then longitude." if latitude else "Reduce them to one turn."
                )
                raise InputError(
                    f"Column {name!r} has {'latitudes' if latitude else 'angles'} beyond "
                    f"±{limit:.4g} in {table.name_rows(beyond)}. {remedy}{other}"
                )
        if self.input == "degrees" and size.max() <= 2 * np.pi:
            return ['Every angle is below 2π degrees. If they are radians, set input="radians".']
        return []


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"sphere": Sphere}
