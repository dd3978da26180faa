"""The features of a set's columns on its own complete rows, kept for other sets with those rows."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from functools import cached_property
from math import isqrt

import attrs
import numpy as np
from numpy.typing import NDArray

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.diagnosis import cosine_basis
from edfcore.diagnosis.dependent_errors import Memory
from edfcore.diagnosis.grades import graded
from edfcore.diagnosis.numbers import Number
from edfcore.diagnosis.pair_sizes import Pairs, Side
from edfcore.diagnosis.sets import Positions
from edfcore.diagnosis.sizes import FEW_GROUPS, Category
from edfcore.diagnosis.strata import Strata

_MOST_KEPT = 2**25  # floats
_WIDEST_BLOCK = 32
_LEVELS_IN_A_BLOCK = 256
# Two categories cost rows × levels² among other pairs. Beyond this they are faster alone.
_MOST_WORK, _ALWAYS_FEW = 2**22, 8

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
        return [self._member(j, positions) for j in positions]

    def in_turn(self, sets: Iterable[Positions]) -> list[Positions]:
        """The sets in an order in which the features that they share are still kept."""
        blocks = self._blocks
        return sorted(sets, key=lambda s: (len(s), [blocks[j] for j in s], self._gapped(s)))

    def pairs_at_once(self, sets: Iterable[Positions]) -> Iterator[tuple[list[Positions], Pairs]]:
        """The pairs among the sets that can be sized together, in batches on the same rows."""
        if self.memory or len(self.all_rows.sizes) > FEW_GROUPS:
            return
        blocks, batches = self._blocks, defaultdict(list)
        narrow = {j for j in range(len(blocks)) if j not in self.coded or j in self._few_levels}
        for pair in sets:
            if len(pair) == 2 and narrow.issuperset(pair):
                j, k = pair if blocks[pair[0]] <= blocks[pair[1]] else pair[::-1]
                batches[blocks[j], blocks[k], self._gapped(pair)].append((pair, j, k))
        for _, batch in sorted(batches.items()):
            pairs, firsts, seconds = zip(*batch, strict=True)
            has_own_rows = len(pairs) == 1 and self._gapped(pairs[0])  # so it is faster alone
            if not has_own_rows and self.has_rows(self.strata(pairs[0])):
                yield list(pairs), self._pairs(firsts, seconds)

    def has_rows(self, strata: Strata) -> bool:
        """Whether there are rows enough for an effect, in two groups if groups are compared."""
        return len(strata.rows) > 1 and (len(strata.sizes) > 1 or self.groups is None)

    def _pairs(self, firsts: Positions, seconds: Positions) -> Pairs:
        """The pairs of these columns of one block with those of another, or of the same."""
        one = tuple(sorted((firsts[0], seconds[0])))  # which has the rows of them all

        def side(columns: Ints) -> Side:
            return Side([self._member(j, one) for j in columns.tolist()])

        if self._blocks[one[0]] == self._blocks[one[1]]:
            columns, places = np.unique(firsts + seconds, return_inverse=True)
            left = right = side(columns)
        else:
            columns, in_left = np.unique(firsts, return_inverse=True)
            others, in_right = np.unique(seconds, return_inverse=True)
            left, right, places = side(columns), side(others), np.r_[in_left, in_right]
        # A rare level may lie in the rows that thinning passes over.
        thinned = not (left.has_categories or right.has_categories or self._gapped(one))
        return Pairs(left, right, places.reshape(2, -1), self.strata(one), thinned)

    @cached_property
    def _few_levels(self) -> dict[int, int]:
        """The categories that are sized with other pairs, and how many levels each has."""
        n, p = self.values.shape
        most = min(max(isqrt(_MOST_WORK // n), _ALWAYS_FEW), _LEVELS_IN_A_BLOCK // 2)
        coded = (j for j in range(p) if j in self.coded)
        levels = {j: int(np.nanmax(self.values[:, j], initial=0)) + 1 for j in coded}
        return {j: count for j, count in levels.items() if count <= most}

    @cached_property
    def _blocks(self) -> list[int]:
        """The block of each column: numbers, so few that two blocks can be kept, or categories."""
        width, p = min(self._room // 2, _WIDEST_BLOCK), self.values.shape[1]
        blocks, numbers, levels = [], 0, 0
        for j in range(p):
            if j in self.coded:
                blocks.append(p + levels // _LEVELS_IN_A_BLOCK)
                levels += self._few_levels.get(j, 0)
            else:
                blocks.append(numbers // width)
                numbers += 1
        return blocks

    @cached_property
    def _with_gaps(self) -> set[int]:
        return set(np.flatnonzero(self.has_gaps).tolist())

    def _member(self, j: int, positions: Positions) -> Number | Category:
        """A column's features in a set of this size, on this set's rows."""
        strata = self.strata(positions)
        if j not in self.coded:
            return self._number(j, positions, strata)
        # In a larger set the margins are alike, so plain shares estimate them best. Weighted ones
        # would be noisy, and their noise would pass for a changed dependence.
        return Category.of(self.column(j, strata), None)

    def _gapped(self, positions: Positions) -> Positions:
        return tuple(filter(self._with_gaps.__contains__, positions))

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
