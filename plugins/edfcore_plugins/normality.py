"""Multivariate normality, with any mean and covariance.

The sample is whitened to Y, and the points are Φ(Y). The law of Y is free of the mean and the
covariance, so standard normal samples give the exact null.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import attrs
import numpy as np

import edfcore
from edfcore import Resampler, Series, Table, View, authoring
from edfcore.authoring import Floats, Ints, Mask, Resolution, as_resolution, one_of
from edfcore.transforms import normal_cdf, whiten, whitening
from edfcore_plugins import _normal_shape as shape
from edfcore_plugins._checks.normal import rounding_notes
from edfcore_plugins._claims import before_rounding
from edfcore_plugins._rows.autoregression import normal_series
from edfcore_plugins._rows.random_effects import normal_clusters
from edfcore_plugins._rows.residuals import normal_errors

_VIEWS = (
    View("cvm", sums=[[1], "all"], weight=0.3, truncate=True),
    View("skewness", Series("hermite", 3), sums=[[1, 2, 3]], weight=3),
    View("quadratic", Series("legendre", 2), sums=[[1]], weight=0.3),
    # Clusters lie along principal axes, and whitening spreads that thinly over the columns.
    View(
        "principal",
        "watson",
        map="principal",
        sums=[[1], [1, 2]],
        weight=0.8,
        attributable=False,
        truncate=True,
    ),
    View("heavy", statistic=shape.heavy_tails, map="white", sums=[[1]], weight=3),
    View("light", statistic=shape.light_tails, map="white", sums=[[1]], weight=1.5),
    View("funnel", statistic=shape.funnel, map="white_principal", sums=[[1]]),
    # `heavy` and `light` see more than these two, and at every n.
    View("tails", map="root_n", settles=False, tested=False),
    View("radius", statistic=shape.spread_of_radii, map="white", tested=False),
)
_RETIRED = (View("radius", Series("legendre", 1), map="radius", attributable=False),)


def _maps(samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
    white = whitening(samples - samples.mean(axis=-2, keepdims=True))
    principal = cache(lambda: white.principal)
    maps = {
        "main": lambda: normal_cdf(white.points),
        "root_n": lambda: normal_cdf(white.points / np.sqrt(samples.shape[-2])),
        "principal": lambda: normal_cdf(principal()),
        "white": lambda: white.points,
        "white_principal": lambda: principal(),
        "radius": lambda: shape.radius_as_a_coordinate(white.points),
    }
    return {name: maps[name]() for name in names}


def _published_maps(samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
    """The paper's Φ(Y), and its software's Φ(Y/√n), with Y whitened in the columns' own units."""
    white = whiten(samples, standardize=False)
    root_n = np.sqrt(samples.shape[-2])
    return {name: normal_cdf(white / root_n if name == "root_n" else white) for name in names}


class _Variant(NamedTuple):
    maps: Callable[[Floats, tuple[str, ...]], dict[str, Floats]]
    views: tuple[View, ...]
    retired_views: tuple[View, ...] = ()
    rounding_shows_in: tuple[str, ...] = ("main",)


_VARIANTS = {
    "default": _Variant(_maps, _VIEWS, _RETIRED, rounding_shows_in=("main", "principal")),
    "published": _Variant(_published_maps, (View("cvm"),)),
    "municands": _Variant(_published_maps, (View("cvm", map="root_n", settles=False),)),
}


@attrs.frozen(kw_only=True)
class Normality(authoring.ShapeOnlyHypothesis):
    """The rows are multivariate normal, with any mean and covariance.

    `resolution` is the step the values were rounded to. ``variant="municands"`` is the statistic
    that the R package MuniCandS computes.
    """

    name = "normality"
    coordinate_meaning = "the whitened columns, each of which mixes in those correlated with it"
    trust_miniature = True

    variant: str = attrs.field(default="default", validator=one_of(*_VARIANTS))
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)

    def transform(self, samples: Floats) -> Floats:
        first = self.views[0].map
        return self.maps(samples, (first,))[first]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        return _VARIANTS[self.variant].maps(samples, names)

    def draw(self, size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((size, p, n)).swapaxes(1, 2)

    @property
    def claim(self) -> str:
        return before_rounding("the rows are multivariate normal", self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        return _VARIANTS[self.variant].views

    @property
    def retired_views(self) -> tuple[View, ...]:
        return _VARIANTS[self.variant].retired_views

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        return super().alike_coordinates(observed) if self.variant == "default" else None

    def restrict(self, positions: tuple[int, ...]) -> "Normality":
        resolution = authoring.restricted(self.resolution, positions)
        if len(positions) == 1 and self.variant == "default":
            return NormalColumn(resolution=resolution)
        return attrs.evolve(self, resolution=resolution)

    # Other rows

    def for_series(self, observed: Floats) -> Resampler | None:
        return normal_series(observed)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler | None:
        return normal_clusters(observed, clusters)

    def for_residuals(self, residuals: Floats, leverage: Floats) -> Resampler | None:
        return normal_errors(residuals, leverage)

    # The input

    def check(self, table: Table) -> list[str]:
        authoring.require_full_rank(table)
        notes = authoring.collinear_notes(table, self.resolution)
        return notes + rounding_notes(table, self.resolution, self._where_rounding_shows)

    def routine(self, samples: Floats) -> Mask:
        return authoring.untied(samples) & authoring.full_rank(samples) & (self.resolution is None)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps = authoring.steps_of(table, self.resolution)
        return authoring.redrawn_in_place(
            table.values, lambda rows: authoring.spread_normally(rows, steps, rng)
        )

    def _where_rounding_shows(self, samples: Floats) -> Floats:
        maps = self.maps(samples, _VARIANTS[self.variant].rounding_shows_in)
        return np.concatenate(list(maps.values()), axis=-1)


@attrs.frozen(kw_only=True)
class NormalColumn(Normality):
    """One column alone, with as much weight on its tails as on its skew."""

    views = (
        View("cvm"),
        View("skewness", Series("hermite", 3), weight=2),
        View("kurtosis", Series("hermite", 4)),
        View("quadratic", Series("legendre", 2), weight=2),
    )

    variant: str = attrs.field(default="default", validator=one_of("default"))


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"normality": Normality}
