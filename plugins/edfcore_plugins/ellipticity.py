"""Elliptical symmetry: isotropy once the sample is whitened by a robust estimate."""

import attrs
import numpy as np

import edfcore
from edfcore import Series, Table, View, authoring
from edfcore.authoring import Floats, Numbers, numbers_field, one_of
from edfcore_plugins._frames import Whitened
from edfcore_plugins._radial import VARIANTS, Polar, Radial
from edfcore_plugins.isotropy import Symmetry

_VIEWS = {
    "default": (
        View("cvm", sums=[[1], "all"], truncate=True),
        View("cubic", Series("legendre", 3), sums=[[1, 2, 3]], weight=2),
        View("quartic", Series("legendre", 4), sums=["all"]),
        # Skewness and clusters tend to lie along a principal axis, not along one column.
        View(
            "principal", map="principal", sums=[[1, 2]], weight=2, attributable=False, truncate=True
        ),
    ),
    "published": (View("cvm"),),
}
_MEANINGS = {
    "default": "the whitened columns, each of which mixes in those correlated with it",
    "published": Polar.meaning,
}


@attrs.frozen(kw_only=True)
class Ellipticity(Radial):
    """The contours of the distribution are concentric ellipsoids, whatever its tails.

    `center` is ``"estimate"``, or a point.
    """

    name = "ellipticity"
    claim = "the contours of the distribution are concentric ellipsoids"

    variant: str = attrs.field(default="default", validator=one_of(*VARIANTS))
    center: Numbers | str = numbers_field("center", "estimate", "estimate")

    @property
    def _frame(self) -> Whitened:
        return Whitened(self.center)

    @property
    def views(self) -> tuple[View, ...]:
        return _VIEWS[self.variant]

    @property
    def coordinate_meaning(self) -> str:
        return _MEANINGS[self.variant]

    def restrict(self, positions: tuple[int, ...]) -> Radial:
        center = authoring.restricted(self.center, positions)
        return Symmetry(center=center) if len(positions) == 1 else attrs.evolve(self, center=center)

    def check(self, table: Table) -> list[str]:
        authoring.require_full_rank(table, spare=3)
        return super().check(table) + authoring.collinear_notes(table)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        """The fit's floating-point error can split tied radii, so fix the order of its sums."""
        return authoring.in_canonical_order(table.values)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"ellipticity": Ellipticity}
