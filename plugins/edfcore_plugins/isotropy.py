"""Spherical symmetry about a known or an estimated centre."""

from collections.abc import Callable

import attrs
import numpy as np

import edfcore
from edfcore import Series, Table, View
from edfcore.transforms import RobustFit, Whitening, radius_ranks, random_directions, robust_fit
from edfcore_plugins import _checks, _options
from edfcore_plugins._options import Floats, Numbers
from edfcore_plugins._radial import Radial
from edfcore_plugins._thinning import thinned, thinning_size


@attrs.frozen(kw_only=True)
class Isotropy(Radial):
    """The distribution looks the same in every direction from its centre.

    `center` is a point, by default the origin, or ``"estimate"``.
    """

    name = "isotropy"
    default_views = (
        View("cvm", sums=[[1], "all"]),
        View("watson", "watson", sums=["all"]),
        View("quadratic", Series("legendre", 2), sums=[[1], [2]], weight=1.5),
    )

    variant: str = _options.variant_field()
    center: Numbers | str = _options.numbers_field("center", 0.0, "estimate")

    @property
    def claim(self) -> str:
        given = "the origin" if self.center == 0 else "the given centre"
        centre = given if self._exact else "its centre"
        return f"the distribution looks the same in every direction from {centre}"

    def shape_only(self, observed: Floats) -> bool:
        if not self._exact:
            return super().shape_only(observed)
        return not _checks.has_ties(radius_ranks(self._by_moments(observed)))

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if not self._exact:
            return super().simulate(observed, size, rng)
        # Only the ranks of the radii matter, so keeping those is exact, with ties too.
        n, p = observed.shape
        return self._around_center(self._ranks(observed, n), random_directions(size, n, p, rng))

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if not self._exact:
            return super().miniature(observed, size, rng)
        n, p = observed.shape
        ranks = self._ranks(observed, n)
        if self.variant == "published" and _checks.has_ties(ranks):
            return observed  # tied ranks are not uniform, so the radius's statistics grow with n
        size = thinning_size(ranks, size) if np.ptp(ranks) else size
        return self._around_center(thinned(ranks, size), random_directions(1, size, p, rng)[0])

    @property
    def _exact(self) -> bool:
        return self.center != "estimate"

    def _ranks(self, observed: Floats, n: int) -> Floats:
        return thinned(radius_ranks(self._by_moments(observed)), n)

    def _around_center(self, lengths: Floats, directions: Floats) -> Floats:
        center = _options.per_column("center", self.center, directions.shape[-1])
        return center + directions * (lengths * (1 + np.abs(center).max()))  # keeps ties exact

    def _by_moments(self, samples: Floats) -> Floats:
        center = self._known_center(samples.shape[-1])
        return samples - (samples.mean(axis=-2, keepdims=True) if center is None else center)

    def _fit(self, samples: Floats) -> RobustFit:
        p = samples.shape[-1]
        center = self._known_center(p)
        if center is None:
            return robust_fit(samples, spherical=True)
        return RobustFit(center, Whitening(samples - center, np.eye(p), np.eye(p)), np.array(True))

    def _check_rank(self, table: Table) -> None:
        """Any sample will do, since no scatter is inverted."""


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"isotropy": Isotropy}
