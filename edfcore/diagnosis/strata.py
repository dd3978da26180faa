"""The rows of a set, group by group, with weights under which the groups count alike."""

from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.diagnosis.dependent_errors import Directions, Memory
from edfcore.diagnosis.grades import unit_ranks

# A group with fewer rows counts in proportion to them, or its noise would drown all the others.
_FULL_GROUP = 20


@attrs.frozen(eq=False)
class Strata:
    """A set's `rows`, as positions in the sample sorted by group, and the groups' `sizes`.

    Where no groups are compared, there is one. The methods take and give values along `rows`.
    """

    rows: Ints
    sizes: Ints
    memory: Memory | None = None  # if the rows depend on each other

    @classmethod
    def of(cls, groups: Ints, kept: Mask, memory: Memory | None = None) -> "Strata":
        """The `kept` rows. A group that has none of them is left out."""
        rows = np.flatnonzero(kept)
        sizes = np.bincount(groups[rows])
        return cls(rows[np.argsort(groups[rows], kind="stable")], sizes[sizes > 0], memory)

    @cached_property
    def directions(self) -> Directions | None:
        """The directions of a weighted mean's error, unless the rows are independent."""
        if self.memory is None:
            return None
        return self.memory.directions(self.rows, self.sizes, self.shares)

    @cached_property
    def codes(self) -> Ints:
        """Each row's group, among those that have rows."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def slices(self) -> list[slice]:
        """Each group's rows."""
        return [slice(*ends) for ends in pairwise([0, *np.cumsum(self.sizes).tolist()])]

    @cached_property
    def shares(self) -> Floats:
        """Each group's weight. They add up to 1."""
        counted = np.minimum(self.sizes, _FULL_GROUP)
        return counted / counted.sum()

    @cached_property
    def weights(self) -> Floats:
        """Each row's weight. They add up to 1."""
        return np.repeat(self.shares / self.sizes, self.sizes)

    @cached_property
    def effective_rows(self) -> float:
        """How many rows in equal groups would make the differences between groups as precise."""
        if len(self.sizes) == 1:
            return float(len(self.rows))
        shares, variances = self.shares, self.shares**2 / self.sizes
        square = variances**2 @ (1 / shares**2 - 2 / shares) + variances.sum() ** 2
        return float(np.sqrt((len(shares) - 1) / square))

    def pooled_ranks(self, grades: Ints) -> Floats:
        """Weighted midranks in (0, 1). For equal groups they are the plain ones over n + 1."""
        masses, n = np.bincount(grades, self.weights), len(grades)
        return ((n * (np.cumsum(masses) - masses / 2) + 0.5) / (n + 1)).take(grades)

    def ranks_within(self, grades: Ints) -> Floats:
        """Midranks in (0, 1) within each group, which no change of a margin moves."""
        return np.concatenate([unit_ranks(grades[rows]) for rows in self.slices])

    def centred_within(self, values: Floats) -> Floats:
        """The values less their group's mean."""
        return values - (np.bincount(self.codes, values) / self.sizes)[self.codes]
