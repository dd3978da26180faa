"""Spherical symmetry about a known or an estimated centre.

About a known centre only the ranks of the radii matter, so keeping those is exact, with ties too.
"""

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Series, View, authoring
from edfcore.authoring import Floats, Numbers, numbers_field, one_of, thinned
from edfcore.transforms import radius_ranks, random_directions
from edfcore_plugins._frames import Centred
from edfcore_plugins._radial import VARIANTS, Polar, Radial

_VIEWS = {
    "default": (
        View("cvm", sums=[[1], "all"], truncate=True),
        View("watson", "watson", sums=["all"], truncate=True),
        View("quadratic", Series("legendre", 2), sums=[[1], [2]], weight=1.5),
    ),
    "published": (View("cvm"),),
}
_MEANINGS = {
    "default": "the columns, with each row's distance from the centre rescaled",
    "published": Polar.meaning,
}


@attrs.frozen(kw_only=True)
class Isotropy(Radial):
    """The distribution looks the same in every direction from its centre.

    `center` is a point, by default the origin, or ``"estimate"``.
    """

    name = "isotropy"

    variant: str = attrs.field(default="default", validator=one_of(*VARIANTS))
    center: Numbers | str = numbers_field("center", 0.0, "estimate")

    @property
    def _frame(self) -> Centred:
        return Centred(self.center)

    @property
    def claim(self) -> str:
        given = "the origin" if self.center == 0 else "the given centre"
        centre = given if self._frame.exact else "its centre"
        return f"the distribution looks the same in every direction from {centre}"

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant]

    @property
    def coordinate_meaning(self) -> str:
        return _MEANINGS[self.variant]

    def restrict(self, positions: tuple[int, ...]) -> "Isotropy":
        center = authoring.restricted(self.center, positions)
        return Symmetry(center=center) if len(positions) == 1 else attrs.evolve(self, center=center)

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        """Distances need one unit, which is that of the first column that has any."""
        distinct = list(dict.fromkeys(filter(None, units)))
        if len(distinct) > 1 and self._frame.exact and np.any(self.center):
            raise InputError(
                f"The columns are in {distinct[0]!r} and {distinct[1]!r}, so the unit of center is "
                "unclear. Convert them to one unit, and give center in that."
            )
        return (distinct[0],) * len(units) if distinct else units

    # About a known centre, either variant keeps the ranks of the radii.

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if not self._frame.exact:
            return super().simulate(observed, size, rng)
        n, p = observed.shape
        return self._around_center(self._ranks(observed), random_directions(size, n, p, rng))

    def shape_only(self, observed: Floats) -> bool:
        if not self._frame.exact:
            return super().shape_only(observed)
        return not authoring.has_ties(self._ranks(observed))

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if not self._frame.exact:
            return super().miniature(observed, size, rng)
        ranks = self._ranks(observed)
        if self.variant == "published" and authoring.has_ties(ranks):
            return observed  # tied ranks are not uniform, so the radius's statistics grow with n
        size = authoring.thinning_size(ranks, size) if np.ptp(ranks) else size
        directions = random_directions(1, size, observed.shape[1], rng)[0]
        return self._around_center(thinned(ranks, size), directions)

    def _ranks(self, observed: Floats) -> Floats:
        return np.sort(radius_ranks(self._frame.by_moments(observed)), axis=0)

    def _around_center(self, lengths: Floats, directions: Floats) -> Floats:
        center = authoring.per_column("center", self.center, directions.shape[-1])
        return center + directions * (lengths * (1 + np.abs(center).max()))  # keeps ties exact


@attrs.frozen(kw_only=True)
class Symmetry(Isotropy):
    """What isotropy and ellipticity say of one column: it is symmetric about its centre."""

    name = "symmetry"
    views = (
        View("cvm"),
        View("cubic", Series("legendre", 3)),
        View("skewness", Series("hermite", 3)),
    )
    _fewest_columns = 1

    variant: str = attrs.field(default="default", validator=one_of("default"))


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"isotropy": Isotropy}
