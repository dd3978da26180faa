"""Groups with one distribution. The points are the pooled ranks, and the null permutes the labels.

The groups' codes come as the last column of each sample.
"""

from collections.abc import Hashable

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Series, Table, View, authoring
from edfcore.authoring import Floats, Ints

_LARGEST_GROUP = 2500  # of a miniature: fewer rows would misjudge the columns' dependence


@attrs.frozen(kw_only=True, eq=False)
class Homogeneity(edfcore.Hypothesis):
    """Two or more groups of rows have one distribution. Ties and categories are allowed.

    `groups` is the name or the position of the column of labels, or a label for each row.
    """

    name = "homogeneity"
    claim = "the groups have one distribution"
    coordinate_meaning = "the ranks of the columns, compared between the groups"
    columnwise = True
    takes_categories = True
    views = (
        View("cvm", "centered", sums=[[1], [2], "all"], weight=0.5),
        # The mean normal scores, and for a pair their correlation.
        View("linear", Series("hermite", 1, centered=True), sums=[[1], [2]], weight=3),
        View("quadratic", Series("hermite", 2, centered=True), sums=[[1]], weight=2),
    )

    groups: object = None

    @property
    def compared_groups(self) -> object:
        if self.groups is None:
            raise InputError(
                "The test of homogeneity needs to know the groups. Set the option groups to the "
                'column of their labels, as in get_hypothesis("homogeneity", groups="site"). '
                "Join separate tables into one first, with such a column."
            )
        return self.groups

    @property
    def options(self) -> dict[str, object]:
        named = isinstance(self.groups, Hashable) and not isinstance(self.groups, tuple)
        return {"groups": self.groups if named else "a label for each row"}

    def transform(self, samples: Floats) -> Floats:
        return authoring.unit_ranks(samples[..., :-1])

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        p = observed.shape[1]
        return authoring.permuted_blocks(observed, [range(p - 1), [p - 1]], size, rng)

    def shuffled_groups(self, width: int) -> list[range]:
        return [range(width)]

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns[:-1]

    def ranks_only(self, position: int) -> bool:
        return True

    def alike_coordinates(self, observed: Floats) -> Ints:
        """No two are alike, since a pair's law follows its dependence."""
        return np.arange(observed.shape[1] - 1)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        """Small groups stay whole. The statistics weigh groups by size, so the rest can be cut."""
        values = observed[:, :-1]
        labels, sizes = np.unique(observed[:, -1], return_counts=True)
        kept = np.minimum(sizes, max(_LARGEST_GROUP, authoring.thinning_size(values, size)))
        if kept.sum() == len(observed):
            return None
        rows = authoring.thinned_rows(values, int(kept.sum()), rng)
        return np.column_stack([rows, np.repeat(labels, kept)])

    def restrict(self, positions: tuple[int, ...]) -> "Homogeneity":
        return self

    def check(self, table: Table) -> list[str]:
        measured = Table(table.values[:, :-1], table.columns[:-1], table.rows)
        return _copied_rows(measured)


def _copied_rows(measured: Table) -> list[str]:
    """Ties are allowed, but copies are not independent rows. One column can't tell them apart."""
    return authoring.duplicate_notes(measured) if len(measured.columns) > 1 else []


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"homogeneity": Homogeneity}
