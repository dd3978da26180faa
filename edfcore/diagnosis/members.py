"""The features of a set's columns on its own complete rows, kept for other sets with those rows."""

from collections.abc import Container, Iterable
from functools import cached_property
from itertools import groupby

import attrs
import numpy as np
from numpy.typing import NDArray

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.diagnosis import cosine_basis, pair_sizes
from edfcore.diagnosis.dependent_errors import Memory
from edfcore.diagnosis.effects import Square
from edfcore.diagnosis.grades import graded
from edfcore.diagnosis.numbers import Number
from edfcore.diagnosis.sets import Positions
from edfcore.diagnosis.sizes import FEW_GROUPS, Category
from edfcore.diagnosis.strata import Strata

_MOST_KEPT = 2**25  # floats
_WIDEST_BLOCK = 32

_Key = tuple[int, int | None, Positions]  # a column, its frequencies unless it is alone, the gaps


@attrs.define(eq=False, slots=False)
class Members:
    """(n, p) values with NaN in the gaps, of which the `coded` columns are categories."""

    values: Floats
    coded: Container[int]
    groups: Ints | None
    memory: Memory | None = None
    _kept: dict[_Key, Number] = attrs.field(factory=dict)
    _grades: dict[int, NDArray[np.int32]] = attrs.field(factory=dict)
    _latest: tuple[Positions, Strata] | None = None

    @cached_property
    def missing(self) -> Mask:
        """Where the gaps are, shaped (p, n)."""
        return np.ascontiguousarray(np.isnan(self.values).T)

    @cached_property
    def has_gaps(self) -> Mask:
        """Whether each column has a gap."""
        return np.asarray(self.missing.any(axis=1))

    @cached_property
    def all_rows(self) -> Strata:
        """The strata of all the rows, with gaps or not."""
        return self._strata_without(())

    def strata(self, positions: Positions) -> Strata:
        """The rows that are complete in these columns."""
        if not (gapped := self._gapped(positions)):
            return self.all_rows
        if self._latest is None or self._latest[0] != gapped:
            self._latest = gapped, self._strata_without(gapped)
        return self._latest[1]

    def column(self, j: int, strata: Strata) -> Ints:
        """A category's codes in these rows, or a number's places among its distinct values."""
        if j not in self._grades:
            values = np.ascontiguousarray(self.values[:, j])
            known = ~self.missing[j] if self.has_gaps[j] else slice(None)
            grades = np.zeros(len(values), np.int32)
            grades[known] = values[known] if j in self.coded else graded(values[known])
            self._grades[j] = grades
        return self._grades[j].take(strata.rows).astype(np.intp)

    def of(self, positions: Positions) -> list[Number | Category]:
        """Each column's features, along the rows of the set's `strata`."""
        strata = self.strata(positions)
        if len(positions) == 1:
            return [self._lone(positions[0], strata)]
        # In a larger set the margins are alike, so plain shares estimate them best. Weighted ones
        # would be noisy, and their noise would pass for a changed dependence.
        return [
            Category.of(self.column(j, strata), None)
            if j in self.coded
            else self._number(j, positions, strata)
            for j in positions
        ]

    def in_turn(self, sets: Iterable[Positions]) -> list[Positions]:
        """The sets in an order in which the features that they share are still kept."""
        return sorted(sets, key=lambda s: (len(s), self._blocks(s), self._gapped(s)))

    def squares_of_pairs(self, sets: Iterable[Positions]) -> dict[Positions, Square]:
        """The squares of pairs of numbers without gaps, among few groups of independent rows."""
        if self.memory or not 1 < len(self.all_rows.sizes) <= FEW_GROUPS:
            return {}
        plain = {j for j, gaps in enumerate(self.has_gaps) if not gaps and j not in self.coded}
        wanted = (s for s in sets if len(s) == 2 and plain.issuperset(s))
        found: dict[Positions, Square] = {}
        for _, run in groupby(self.in_turn(wanted), self._blocks):
            tile = list(run)
            firsts, seconds = (sorted(set(side)) for side in zip(*tile, strict=True))
            if self._blocks(tile[0][:1]) == self._blocks(tile[0][1:]):
                firsts = seconds = sorted({*firsts, *seconds})
            numbers = {j: self._number(j, tile[0], self.all_rows) for j in {*firsts, *seconds}}
            left, right = ([numbers[j] for j in side] for side in (firsts, seconds))
            squares = pair_sizes.squares(left, right, self.all_rows)
            found |= {(j, k): squares[firsts.index(j)][seconds.index(k)] for j, k in tile}
        return found

    def _blocks(self, positions: Positions) -> list[int]:
        """The block of each column. The features of any two blocks can be kept at once."""
        width = min(self._room // 2, _WIDEST_BLOCK)
        return [j // width for j in positions]

    def _gapped(self, positions: Positions) -> Positions:
        return tuple(j for j in positions if self.has_gaps[j])

    def _strata_without(self, gapped: Positions) -> Strata:
        groups = np.zeros(len(self.values), np.intp) if self.groups is None else self.groups
        return Strata.of(groups, np.asarray(~self.missing[list(gapped)].any(axis=0)), self.memory)

    def _lone(self, j: int, strata: Strata) -> Number | Category:
        key = j, None, self._gapped((j,))
        if key in self._kept:
            return self._kept[key]
        grades = self.column(j, strata)
        if j in self.coded or grades.max() <= 1:  # two values have no order to speak of
            return Category.of(grades, strata.weights)
        number = Number.of(strata.pooled_ranks(grades), cosine_basis.frequencies(2), strata.weights)
        self._keep(key, number)
        return number

    def _number(self, j: int, positions: Positions, strata: Strata) -> Number:
        """A column's features in a larger set, from its ranks within each group, as in the test."""
        order = len(positions) if self.groups is None else len(positions) + 1
        count = cosine_basis.frequencies(order)
        key = j, count, self._gapped(positions)
        found = self._kept.pop(key, None)
        if found is None:
            found = Number.of(strata.ranks_within(self.column(j, strata)), count, strata.weights)
        if sum(self.has_gaps[k] for k in positions) <= 1:  # or no other pair has these rows
            self._keep(key, found)
        return found

    def _keep(self, key: _Key, number: Number) -> None:
        self._kept[key] = number
        while len(self._kept) > self._room:
            del self._kept[next(iter(self._kept))]  # the one that has waited longest

    @cached_property
    def _room(self) -> int:
        """How many columns' features can be kept."""
        n = len(self.values)
        floats = (cosine_basis.frequencies(2) + 1) * min(n, cosine_basis.LONG) + n // 4
        return max(2, _MOST_KEPT // floats)
