"""Multivariate normality, with any mean and covariance."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy.special import chdtr, ndtr

import edfcore
from edfcore import Series, Table, View
from edfcore.transforms import radii, whiten, whitening
from edfcore_plugins import _checks, _options, _rounding
from edfcore_plugins._options import Floats

_VIEWS = {
    "published": (View("cvm"),),
    "municands": (View("cvm", map="root_n", settles=False),),
    "default": (
        View("cvm", sums=[[1], "all"], weight=0.3),
        View("tails", map="root_n", sums=["all"], weight=3, settles=False),
        View("skewness", Series("hermite", 3), sums=[[1, 2, 3]], weight=4),
        # Light tails of an elliptical shape escape the other views.
        View(
            "radius",
            Series("legendre", 1),
            map="radius",
            sums=[[1]],
            weight=0.5,
            attributable=False,
        ),
        # Clusters lie along a principal axis, and whitening spreads that thinly over the columns.
        View("principal", "watson", map="principal", sums=[[1]], weight=0.6, attributable=False),
    ),
}


def _spread_of_radii(points: Floats) -> Floats:
    """Points for the linear kernel, whose first coordinate has mean ½ unless the radii are too
    alike or too spread. The others are ½ itself, which makes every other statistic 0.
    """
    v = chdtr(points.shape[-1], radii(points)[..., 0] ** 2)
    out = np.full_like(points, 0.5)
    out[..., 0] = 1 - 3 * v * (1 - v)  # ½ plus half the second Legendre polynomial
    return out


@attrs.frozen(kw_only=True)
class Normality:
    """The rows are multivariate normal, with any mean and covariance.

    `resolution` is the step the values were rounded to. ``variant="municands"`` is the statistic
    that the R package MuniCandS computes.
    """

    name = "normality"
    shape_only = True  # the law of the whitened sample is free of the mean and the covariance

    variant: str = _options.variant_field("municands")
    resolution: Any = attrs.field(default=None, converter=_options.resolution)

    @property
    def claim(self) -> str:
        return _options.claim("the rows are multivariate normal", self.resolution)

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant]

    def transform(self, samples: Floats) -> Floats:
        first = self.views[0].map
        return self.maps(samples, (first,))[first]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        """For the whitened sample Y: Φ(Y), Φ(Y/√n), Φ(Y) along the principal axes, and ‖Y‖."""
        n = samples.shape[-2]
        if self.variant != "default":
            y = whiten(samples, standardize=False)
            return {name: ndtr(y / np.sqrt(n) if name == "root_n" else y) for name in names}
        white = whitening(samples - samples.mean(axis=-2, keepdims=True))
        maps = {
            "main": lambda: ndtr(white.points),
            "root_n": lambda: ndtr(white.points / np.sqrt(n)),
            "principal": lambda: ndtr(white.principal),
            "radius": lambda: _spread_of_radii(white.points),
        }
        return {name: maps[name]() for name in names}

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        return rng.standard_normal((size, p, n)).swapaxes(1, 2)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def check(self, table: Table) -> list[str]:
        _checks.require_full_rank(table)

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            mean = table.values.mean(axis=0)
            return (
                mean + self.simulate(table.values, size, rng) @ whitening(table.values - mean).root
            )

        def transform(samples: Floats) -> Floats:
            names = ("main", "principal") if self.variant == "default" else ("main",)
            return np.concatenate(list(self.maps(samples, names).values()), axis=-1)

        notes = _rounding.tie_notes(
            table, self.resolution, lambda: (simulate, transform), can_unround=True
        )
        if self.resolution is not None:
            few = np.array([len(np.unique(column)) < 4 for column in table.values.T])
            if few.any():
                notes.append(
                    f"There are fewer than 4 distinct values in {table.name_columns(few)}. A "
                    "rounded normal law fits almost any such column, so passing says little."
                )
        return notes

    def routine(self, samples: Floats) -> np.ndarray:
        return _checks.untied(samples) & _checks.full_rank(samples) & (self.resolution is None)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        steps = _rounding.steps_of(table, self.resolution)
        return _rounding.spread_normally(_rounding.in_canonical_order(table.values), steps, rng)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"normality": Normality}
