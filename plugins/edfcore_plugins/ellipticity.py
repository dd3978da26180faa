"""Elliptical symmetry: isotropy once the sample is whitened by a robust estimate."""

import attrs
import numpy as np

import edfcore
from edfcore import Series, Table, View, authoring
from edfcore.authoring import Floats, Numbers, numbers_field, one_of
from edfcore.transforms import RobustFit, radii, robust_fit, whiten
from edfcore_plugins._radial import PublishedRadial, Radial
from edfcore_plugins._variants import variant_of
from edfcore_plugins.isotropy import Symmetry

_VIEWS = (
    View("cvm", sums=[[1], "all"], truncate=True),
    View("cubic", Series("legendre", 3), sums=[[1, 2, 3]], weight=2),
    View("quartic", Series("legendre", 4), sums=["all"]),
    # Skewness and clusters tend to lie along a principal axis, not along one column.
    View("principal", map="principal", sums=[[1, 2]], weight=2, attributable=False, truncate=True),
)


@attrs.frozen(kw_only=True)
class Ellipticity(Radial):
    """The contours of the distribution are concentric ellipsoids, whatever its tails.

    `center` is ``"estimate"``, or a point.
    """

    name = "ellipticity"
    claim = "the contours of the distribution are concentric ellipsoids"

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))
    center: Numbers | str = numbers_field("center", "estimate", "estimate")

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS

    @property
    def coordinate_meaning(self) -> str:
        return "the whitened columns, each of which mixes in those correlated with it"

    def restrict(self, positions: tuple[int, ...]) -> Radial:
        center = authoring.restricted(self.center, positions)
        return Symmetry(center=center) if len(positions) == 1 else attrs.evolve(self, center=center)

    def check(self, table: Table) -> list[str]:
        authoring.require_full_rank(table, spare=3)
        return super().check(table) + authoring.collinear_notes(table)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        """The fit's floating-point error can split tied radii, so fix the order of its sums."""
        return authoring.in_canonical_order(table.values)

    def _by_moments(self, samples: Floats) -> Floats:
        return whiten(samples, center=self._known_center(samples.shape[-1]), standardize=False)

    def _fit(self, samples: Floats) -> RobustFit:
        return robust_fit(samples, center=self._known_center(samples.shape[-1]))

    def _kept_radii(self, observed: Floats, fit: RobustFit, rng: np.random.Generator) -> Floats:
        """With light tails the robust fit is poor, and its error both raises the statistics and
        narrows their null law. So take the radii from a fit that weights the outer points.
        """
        n, p = observed.shape
        points = whiten(
            fit.whitened.points, center=None if self.center == "estimate" else np.zeros(p)
        )
        # Mardia's kurtosis of normal data. That of a ball is (p + 2) / (p + 4) times as much.
        normal = p * (p + 2) * (n - 1) / (n + 1)
        if np.mean(radii(points) ** 4) > normal * (p + 3) / (p + 4):
            return super()._kept_radii(observed, fit, rng)
        for _ in range(4):  # Newton steps towards the least sum of fourth powers
            weights = radii(points) ** 2 / np.sum(points**2)
            if self.center == "estimate":
                points = points - np.sum(weights * points, axis=0) * p / (p + 2)
            values, axes = np.linalg.eigh((weights * points).T @ points)
            points = points @ axes * values ** (-(p + 2) / (p + 4) / 2)
        return radii(points) * np.mean(radii(fit.whitened.points)) / np.mean(radii(points))


@variant_of(Ellipticity, "published")
class PublishedEllipticity(Ellipticity, PublishedRadial):
    """The paper's test, whitened by the covariance."""

    views = (View("cvm"),)
    shape_only = True
    coordinate_meaning = PublishedRadial.coordinate_meaning


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"ellipticity": Ellipticity}
