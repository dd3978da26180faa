"""The features of a set's columns on its own complete rows, kept for other sets with those rows."""

from collections.abc import Container, Iterable
from functools import cached_property
from itertools import groupby

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.running.diagnosis import components, pairs
from edfcore.running.diagnosis.directions import Memory
from edfcore.running.diagnosis.effects import Square
from edfcore.running.diagnosis.sets import Positions
from edfcore.running.diagnosis.sizes import FEW_GROUPS, Category, Number
from edfcore.running.diagnosis.strata import Strata

_MOST_KEPT = 2**25  # floats
_WIDEST_BLOCK = 32


@attrs.define(eq=False, slots=False)
class Members:
    """(n, p) values with NaN in the gaps, of which the `coded` columns are categories."""

    values: Floats
    coded: Container[int]
    groups: Ints | None
    memory: Memory | None = None
    _kept: dict[tuple[int, int, Positions], Number] = attrs.field(factory=dict)
    _latest: tuple[Positions, Strata] | None = None

    @cached_property
    def missing(self) -> Mask:
        """Shaped (p, n)."""
        return np.ascontiguousarray(np.isnan(self.values).T)

    @cached_property
    def has_gaps(self) -> Mask:
        """For each column."""
        return np.asarray(self.missing.any(axis=1))

    @cached_property
    def all_rows(self) -> Strata:
        """Those with gaps too."""
        return self._strata_without(())

    def strata(self, positions: Positions) -> Strata:
        """The rows that are complete in these columns."""
        if not (gapped := self._gapped(positions)):
            return self.all_rows
        if self._latest is None or self._latest[0] != gapped:
            self._latest = gapped, self._strata_without(gapped)
        return self._latest[1]

    def column(self, j: int, strata: Strata) -> Floats:
        """Its values in these rows."""
        return self._columns[j][strata.rows]

    def of(self, positions: Positions) -> list[Number | Category]:
        """Each column's features, along the rows of the set's `strata`."""
        strata = self.strata(positions)
        if len(positions) == 1:
            return [self._lone(positions[0], strata)]
        # In a larger set the margins are alike, so plain shares estimate them best. Weighted ones
        # would be noisy, and their noise would pass for a changed dependence.
        return [
            Category.of(self.column(j, strata).astype(np.intp), None)
            if j in self.coded
            else self._number(j, positions, strata)
            for j in positions
        ]

    def in_turn(self, sets: Iterable[Positions]) -> list[Positions]:
        """The sets in an order in which the features that they share are still kept."""
        return sorted(sets, key=lambda s: (len(s), self._blocks(s), self._gapped(s)))

    def squares_of_pairs(self, sets: Iterable[Positions]) -> dict[Positions, Square]:
        """For pairs of numbers without gaps, between a few groups of independent rows."""
        if self.memory or not 1 < len(self.all_rows.sizes) <= FEW_GROUPS:
            return {}
        plain = {j for j, gaps in enumerate(self.has_gaps) if not gaps and j not in self.coded}
        wanted = (s for s in sets if len(s) == 2 and plain.issuperset(s))
        found: dict[Positions, Square] = {}
        for _, run in groupby(self.in_turn(wanted), self._blocks):
            tile = list(run)
            firsts, seconds = (sorted(set(side)) for side in zip(*tile, strict=True))
            numbers = {j: self._number(j, tile[0], self.all_rows) for j in {*firsts, *seconds}}
            left, right = ([numbers[j] for j in side] for side in (firsts, seconds))
            squares = pairs.squares(left, right, self.all_rows)
            found |= {(j, k): squares[firsts.index(j)][seconds.index(k)] for j, k in tile}
        return found

    def _blocks(self, positions: Positions) -> list[int]:
        """Columns come in blocks, of which any two can be kept."""
        column = (components.frequencies(2 + (self.groups is not None)) + 1) * len(self.values)
        width = min(max(_MOST_KEPT // (2 * column), 1), _WIDEST_BLOCK)
        return [j // width for j in positions]

    @cached_property
    def _columns(self) -> Floats:
        return np.ascontiguousarray(self.values.T)

    def _gapped(self, positions: Positions) -> Positions:
        return tuple(j for j in positions if self.has_gaps[j])

    def _strata_without(self, gapped: Positions) -> Strata:
        groups = np.zeros(len(self.values), np.intp) if self.groups is None else self.groups
        return Strata.of(groups, np.asarray(~self.missing[list(gapped)].any(axis=0)), self.memory)

    def _lone(self, j: int, strata: Strata) -> Number | Category:
        values = self.column(j, strata)
        if j in self.coded:
            return Category.of(values.astype(np.intp), strata.weights)
        highest = values == values.max()
        if (highest | (values == values.min())).all():  # two values have no order to speak of
            return Category.of(highest.astype(np.intp), strata.weights)
        return Number.of(strata.pooled_ranks(values), components.frequencies(2), strata)

    def _number(self, j: int, positions: Positions, strata: Strata) -> Number:
        """As in the test, the columns of a larger set are ranked within each group."""
        count = components.frequencies(len(positions) + (self.groups is not None))
        key = j, count, self._gapped(positions)
        found = self._kept.pop(key, None)
        found = found or Number.of(strata.ranks_within(self.column(j, strata)), count, strata)
        if sum(self.has_gaps[k] for k in positions) <= 1:  # or no other pair has these rows
            self._keep(key, found)
        return found

    def _keep(self, key: tuple[int, int, Positions], number: Number) -> None:
        self._kept[key] = number
        room = max(2, _MOST_KEPT // ((len(number.features) + 1) * len(self.values)))
        while len(self._kept) > room:
            del self._kept[next(iter(self._kept))]  # the one that has waited longest
