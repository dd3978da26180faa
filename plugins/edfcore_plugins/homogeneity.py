"""Groups with one distribution. The points are the pooled ranks, and the null permutes the rows."""

from collections.abc import Hashable

import attrs

import edfcore
from edfcore import InputError, Series, View
from edfcore.authoring import PermutationHypothesis, argument, as_reference, option

_VIEWS = (
    View("cvm", "centered", sums=[[1], [2], "all"], weight=0.3, largest={1: 5}),
    # The mean normal scores, and for a pair their correlation.
    View(
        "linear",
        Series("hermite", 1, centered=True),
        sums=[[1], [2]],
        largest={1: 3, 2: 4.5},
    ),
    View("quadratic", Series("hermite", 2, centered=True), sums=[[1]], largest={1: 4.5}),
    # Across the columns: shifts, and then spreads.
    View("canonical", "canonical", sums=[[1]], weight=25),
    View("partial", "partial", sums=[[1]], weight=3),
    View("principal", "principal", sums=[[1]], weight=14),
    View("partial_spread", "partial_spread", sums=[[1]], weight=5.5),
    View("scatter", "scatter", sums=[[1]], weight=1.5),
    View("joint", "joint", sums=[]),  # which is there to name a pair
    # These are 0 without categories or gaps, and then take nothing from the others.
    View("shares", "shares", sums=[], largest={1: 20}),
    View("level", "level", sums=[], largest={1: 6}),
    View("gaps", "gaps", sums=[[1]], weight=2, largest={1: 8}),
)


@attrs.frozen(kw_only=True, eq=False)
class Homogeneity(PermutationHypothesis):
    """Two or more groups of rows have one distribution. Ties and categories are allowed.

    `groups` is the name or the position of the column of labels, or a label for each row. Or
    `reference` is a table, with which each sample is compared.
    """

    name = "homogeneity"
    claim = "the groups have one distribution"
    coordinate_meaning = "the ranks of the columns, compared between the groups"
    columnwise = trust_miniature = True
    views = _VIEWS

    groups: object = None
    reference: object = attrs.field(default=None, converter=as_reference)

    @reference.validator
    def _not_with_groups(self, field: object, reference: object) -> None:
        if reference is not None and self.groups is not None:
            raise InputError(
                "Pass either groups or reference, not both. To compare each group of a column "
                "with the reference, pass that column to the test as " + argument("by") + "."
            )

    def __init_subclass__(cls) -> None:
        """Other people's subclasses are written for samples that end in the groups' codes."""
        cls.groups_last = vars(cls).get("groups_last", True)

    @property
    def compared_reference(self) -> object:
        return self.reference

    @property
    def compared_groups(self) -> object:
        if self.groups is None and self.reference is None:
            raise InputError(
                "The test of homogeneity needs to know the groups. Name the column of their labels "
                "with " + option("groups", "site") + ". To compare the data with another table, "
                "give the command both files, or set reference to it in get_hypothesis."
            )
        return self.groups

    @property
    def options(self) -> dict[str, object]:
        if self.reference is not None:
            return {"reference": repr(self.reference)}
        named = isinstance(self.groups, Hashable) and not isinstance(self.groups, tuple)
        return {"groups": self.groups if named else "a label for each row"}

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns[:-1] if self.groups_last else columns

    def ranks_only(self, position: int) -> bool:
        return True


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"homogeneity": Homogeneity}
