"""Multivariate normality, with any mean and covariance.

The sample is whitened to Y, and the points are Φ(Y). The law of Y is free of the mean and the
covariance, so standard normal samples give the exact null.
"""

from functools import cache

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
from edfcore_plugins._variants import WithVariants, variant_of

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


@attrs.frozen(kw_only=True)
class Normality(WithVariants):
    """The rows are multivariate normal, with any mean and covariance.

    `resolution` is the step the values were rounded to. ``variant="municands"`` is the statistic
    that the R package MuniCandS computes.
    """

    name = "normality"
    shape_only = True
    coordinate_meaning = "the whitened columns, each of which mixes in those correlated with it"

    variant: str = attrs.field(
        default="default", validator=one_of("default", "published", "municands")
    )
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)

    def transform(self, samples: Floats) -> Floats:
        first = self.views[0].map
        return self.maps(samples, (first,))[first]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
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

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        return rng.standard_normal((size, p, n)).swapaxes(1, 2)

    @property
    def claim(self) -> str:
        return before_rounding("the rows are multivariate normal", self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS

    @property
    def retired_views(self) -> tuple[View, ...]:
        return (View("radius", Series("legendre", 1), map="radius", attributable=False),)

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        return np.zeros(observed.shape[1], dtype=int)

    def restrict(self, positions: tuple[int, ...]) -> "Normality":
        resolution = authoring.restricted(self.resolution, positions)
        if len(positions) == 1 and self.variant == "default":
            return NormalColumn(resolution=resolution)
        return attrs.evolve(self, resolution=resolution)

    def for_series(self, observed: Floats) -> Resampler | None:
        return normal_series(observed)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler | None:
        return normal_clusters(observed, clusters)

    def for_residuals(self, residuals: Floats, leverage: Floats) -> Resampler | None:
        return normal_errors(residuals, leverage)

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
        return np.concatenate(list(self.maps(samples, ("main", "principal")).values()), axis=-1)


class NormalColumn(Normality):
    """One column alone, with as much weight on its tails as on its skew."""

    views = (
        View("cvm"),
        View("skewness", Series("hermite", 3), weight=2),
        View("kurtosis", Series("hermite", 4)),
        View("quadratic", Series("legendre", 2), weight=2),
    )


@variant_of(Normality, "published", "municands")
class PublishedNormality(Normality):
    """The paper's Φ(Y), or its software's Φ(Y/√n), with Y whitened in the columns' own units."""

    retired_views = ()
    alike_coordinates = None  # type: ignore[assignment]

    @property
    def views(self) -> tuple[View, ...]:
        in_software = self.variant == "municands"
        return (View("cvm", map="root_n", settles=False) if in_software else View("cvm"),)

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        white = whiten(samples, standardize=False)
        root_n = np.sqrt(samples.shape[-2])
        return {name: normal_cdf(white / root_n if name == "root_n" else white) for name in names}

    def _where_rounding_shows(self, samples: Floats) -> Floats:
        return self.maps(samples, ("main",))["main"]


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"normality": Normality}
