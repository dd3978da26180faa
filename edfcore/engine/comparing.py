"""The kernels that compare a sample's groups, or its blocks of columns."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.compiling import compiled
from edfcore.engine.across import Correlation, standard_scores
from edfcore.engine.columns import Columns
from edfcore.engine.kernels import Kernel
from edfcore.engine.margins import Margins
from edfcore.engine.subsets import Subsets

_OF_COLUMNS = {"gaps": Margins.gaps, "shares": Margins.shares, "level": Margins.strongest_level}


@attrs.frozen
class Across(Kernel):
    """A statistic of the whole sample, between its groups or its blocks.

    ``"canonical"`` is n times the sum of the squared canonical correlations, which for groups is
    Pillai's trace. ``"partial"`` is the largest evidence of a column given the rest of its block.
    ``"principal"`` is that of each block's first principal component, if it has a clear one. For
    groups alone, ``"partial_spread"`` is like ``"partial"`` for spreads, and ``"scatter"``
    compares the mean squared Mahalanobis distance.
    """

    compares: ClassVar[Literal[True]] = True
    whole: ClassVar[Literal[True]] = True

    name: str

    @property
    def needs_groups(self) -> bool:
        """Whether it is 0 for blocks."""
        return self.name in ("partial_spread", "scatter")

    @property
    def takes_largest(self) -> bool:
        """Whether it is the largest of its directions' squares, and not their sum."""
        return self.name == "partial"

    def directions(self, correlation: Correlation) -> Floats:
        """The (batch, k, d) combinations of the scores that it looks at."""
        return correlation.directions(self.name)

    def of_groups(self, margins: Margins, sums: Floats, subsets: Subsets) -> Floats:
        """The statistic of the groups' sums, shaped (batch, 1)."""
        contrasts, width = margins.contrasts(sums), margins.width
        if self.needs_groups:
            own = contrasts[:, -1:] if self.name == "scatter" else contrasts[:, width:-1]
            return np.square(own).sum(axis=-1).max(axis=1, keepdims=True)
        squares = np.square(self.directions(margins.correlation) @ contrasts[:, :width])
        gather = np.max if self.takes_largest else np.sum
        return gather(squares.sum(axis=-1), axis=1, keepdims=True)

    def of_blocks(
        self, columns: Columns, blocks: Sequence[Sequence[int]], nominal: tuple[int, ...]
    ) -> Floats:
        """The statistic between these blocks, shaped (batch,)."""
        if self.needs_groups:
            return np.zeros(len(columns.values))
        scores = columns.kept_for("scores", lambda: standard_scores(columns, nominal))

        def within(source: Columns) -> list[Correlation]:
            return [Correlation.of(scores[: len(source.values), list(b)]) for b in blocks]

        directions = columns.unshuffled("blocks", within)
        turned = [
            self.directions(own) @ scores[:, list(block)]
            for block, own in zip(blocks, directions, strict=True)
        ]
        found = np.zeros(len(scores))
        for b in range(1, len(turned)):
            before = np.concatenate(turned[:b], axis=1)
            squares = np.square(before @ turned[b].swapaxes(1, 2)) / columns.n
            if self.takes_largest:
                found = np.maximum(found, squares.max(axis=(1, 2)))
            else:
                found += squares.sum(axis=(1, 2))
        return found


@attrs.frozen
class OfGroups(Kernel):
    """A statistic that compares groups, and is 0 for the subsets that it does not concern.

    ``"gaps"`` is the likelihood ratio of a column's share of gaps, and ``"shares"`` is that of a
    category's levels, or a flag's. ``"level"`` is the largest ratio for one level of a category
    in one group. ``"joint"`` is a correlated pair's shift across its thin direction, where neither
    column is plainly shifted.
    """

    compares: ClassVar[Literal[True]] = True
    whole: ClassVar[Literal[False]] = False

    name: str

    def has_products(self, subsets: Subsets) -> bool:
        """Products are for columns that are shifted against each other, and not for groups."""
        return False

    def of_groups(self, margins: Margins, sums: Floats, subsets: Subsets) -> Floats:
        """The statistics of the groups' sums, shaped (batch, subset)."""
        out = np.zeros((len(sums), len(subsets)))
        where, values = self.concerned(margins, sums, subsets)
        out[:, where] = values
        return out

    def concerned(self, margins: Margins, sums: Floats, subsets: Subsets) -> tuple[slice, Floats]:
        """The places of the subsets that it concerns, and their statistics."""
        if self.name not in _OF_COLUMNS:
            return subsets.of_order(2), margins.joint(sums, subsets)
        by_column, single = _OF_COLUMNS[self.name](margins, sums), subsets.of_order(1)
        return single, by_column[:, [j for (j,) in subsets.members[single]]]


def fill_in(
    margins: Margins,
    subsets: Subsets,
    kernels: Mapping[int, Across | OfGroups],
    sums: Floats,
    out: Floats,
) -> None:
    """Write each view's statistics to its place in a (batch, subset, view) array of zeros."""
    whole = np.zeros((len(sums), out.shape[2]))
    for view, kernel in kernels.items():
        if kernel.whole:
            whole[:, view] = kernel.of_groups(margins, sums, subsets)[:, 0]
    _add_to_each_subset(whole, out)
    for view, kernel in kernels.items():
        if not kernel.whole:
            where, values = kernel.concerned(margins, sums, subsets)
            out[:, where, view] = np.maximum(values, 0.0)


@compiled
def _add_to_each_subset(whole: Floats, out: Floats) -> None:
    for sample in range(len(out)):
        for subset in range(out.shape[1]):
            for view in range(out.shape[2]):
                out[sample, subset, view] += whole[sample, view]
