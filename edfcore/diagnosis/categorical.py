"""Sets with a categorical member, or compared between groups: their effects, rows and kinds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.normal import normal_scores
from edfcore.contract.table import Table
from edfcore.diagnosis import cosine_basis, words
from edfcore.diagnosis.dependent_errors import Memory
from edfcore.diagnosis.effects import Effect, Square
from edfcore.diagnosis.grades import graded, unit_ranks
from edfcore.diagnosis.members import Members
from edfcore.diagnosis.numbers import Number
from edfcore.diagnosis.sets import Positions
from edfcore.diagnosis.sizes import Category, Dependence
from edfcore.diagnosis.strata import Strata
from edfcore.diagnosis.words import Lead, Split

_REFERENCE, _DATA = "reference", "data"


@attrs.frozen(eq=False)
class _Shift:
    """A pair's finding that one column has moved, given the other."""

    lead: Lead
    dependence: Dependence


@attrs.define(eq=False, slots=False)
class CategoricalSample:
    """A sample whose columns with `levels` hold codes, and any `groups` that are compared."""

    table: Table
    levels: Mapping[int, tuple[str, ...]]
    groups: Table | None
    memory: Memory | None = None  # if the rows depend on each other
    _shifts: dict[Positions, _Shift] = attrs.field(factory=dict)

    @property
    def compares(self) -> bool:
        """Whether every set is compared between the groups."""
        return self.groups is not None

    def effects(
        self, sets: Sequence[Positions], named: Sequence[Positions]
    ) -> dict[Positions, Effect]:
        """The effect of each set with rows enough. A `named` pair has the size of its finding."""
        found: dict[Positions, Effect] = {}
        for batch, together in self._members.pairs_at_once(sets):
            found.update(zip(batch, (Effect([s]) for s in together.squares()), strict=True))
        for positions in self._members.in_turn(s for s in sets if s not in found):
            if squares := self._squares(positions):
                found[positions] = Effect(squares)
        pairs = [s for s in named if len(s) == 2 and s in found and self.compares]
        appearances = Counter(j for pair in pairs for j in pair)
        for pair in pairs:
            if shift := self._shift(pair, appearances):
                effect = Effect([shift.dependence.square])
                if effect.size > found[pair].size:
                    self._shifts[pair], found[pair] = shift, effect
        return found

    def row_parts(self, sets: Sequence[Positions]) -> Floats:
        """Each row's part of these sets' evidence. It has none where it has a gap."""
        found, left = np.zeros(len(self.table.values)), dict.fromkeys(sets)
        unshifted = [positions for positions in sets if positions not in self._shifts]
        for batch, together in self._members.pairs_at_once(unshifted):
            found[together.strata.rows] += together.row_parts()
            for pair in batch:
                del left[pair]
        for positions in self._members.in_turn(left):
            for part in self._parts(positions):
                found[part.strata.rows] += part.row_parts
        return found

    def departure(self, positions: Positions) -> tuple[str, str]:
        """The kind in a few words, and the level or group that stands out. After `effects`."""
        if self.compares:
            shift = self._shifts.get(positions)
            leads = [shift.lead] if shift else self._leads(positions, self._by_group)
            said, group = self._choose(leads, positions, self._by_group)
            return f"{said} in {self._group_names[group]!r}", self._group_names[group]
        if len(positions) > 2:
            return "only jointly", ""
        j, by = positions if positions[1] in self.levels else positions[::-1]
        split = self._by_level(by, positions)
        strata = self._members.strata(positions)
        said, level = self._choose(self._of_values(j, strata, split), positions, split)
        name, columns = self.levels[by][level], self.table.columns
        verb = "has" if j in self.levels and said != "different" else "is"
        return f"{columns[j]} {verb} {said} where {columns[by]} is {name!r}", name

    # Sizes

    @cached_property
    def _members(self) -> Members:
        codes = None if self.groups is None else self.groups.values[:, 0].astype(np.intp)
        return Members(self.table.values, self.levels, codes, self.memory)

    def _parts(self, positions: Positions) -> list[Dependence]:
        """What differs: the values in the set's complete rows, and a lone column's gaps."""
        if positions in self._shifts:
            return [self._shifts[positions].dependence]
        members, found = self._members, []
        if members.has_rows(strata := members.strata(positions)):
            found.append(Dependence(members.of(positions), strata))
        if self._has_gaps_to_compare(positions):
            everyone = members.all_rows
            flag = members.missing[positions[0]][everyone.rows].astype(np.intp)
            found.append(Dependence([Category.of(flag, everyone.weights)], everyone))
        return found

    def _squares(self, positions: Positions) -> list[Square]:
        return [part.square for part in self._parts(positions)]

    def _has_gaps_to_compare(self, positions: Positions) -> bool:
        return self.compares and len(positions) == 1 and bool(self._members.has_gaps[positions[0]])

    def _shift(self, pair: Positions, appearances: Mapping[int, int]) -> _Shift | None:
        """The move of one column's normal scores off their line on the other's, if it is clear.

        Either column can be said to have moved. One that is in more named pairs explains them all.
        """
        if any(len(self.levels.get(j, ())) > 2 for j in pair):
            return None
        strata, names = self._members.strata(pair), self.table.columns
        split, options = self._by_group.at(strata), []
        z = {j: normal_scores(strata.pooled_ranks(self._members.column(j, strata))) for j in pair}
        for j, given in (pair, pair[::-1]):
            within = strata.centred_within(z[given])
            slope = float(within @ z[j]) / max(float(within @ within), 1e-12)
            residual = np.round(z[j] - slope * z[given], 9)  # or rounding would break ties
            lead = words.of_residual(residual, names[j], names[given], split)
            if j not in self.levels and words.strongest([lead]):
                options.append((appearances[j], lead, residual))
        if not options:
            return None
        _, lead, residual = max(options, key=lambda option: (option[0], option[1].strength))
        if words.strongest([lead, *self._leads(pair, self._by_group)]) is not lead:
            return None
        ranks = strata.pooled_ranks(graded(residual))
        number = Number.of(ranks, cosine_basis.frequencies(2), strata.weights)
        return _Shift(lead, Dependence([number], strata))

    # Words

    @cached_property
    def _group_names(self) -> Sequence[str]:
        return () if self.groups is None else self.groups.levels[self.groups.columns[0]]

    @cached_property
    def _by_group(self) -> Split:
        codes, names = self._members.groups, self._group_names
        assert codes is not None
        if sorted(names) == [_DATA, _REFERENCE]:
            return Split(codes, 2, np.array([names.index(_DATA)]))
        return Split(codes, len(names), _candidates(codes))

    @cached_property
    def _later_groups(self) -> Ints:
        """The groups in which a level can be new. Of two, that is the data or the later one."""
        split = self._by_group
        if len(split.candidates) > 1 or sorted(self._group_names) == [_DATA, _REFERENCE]:
            return split.candidates
        return np.setdiff1d(split.codes, split.codes[:1])

    def _by_level(self, j: int, positions: Positions) -> Split:
        codes = np.nan_to_num(self.table.values[:, j]).astype(np.intp)  # no gap's code is read
        present = codes[self._members.strata(positions).rows]
        return Split(codes, len(self.levels[j]), _candidates(present))

    def _leads(self, positions: Positions, split: Split) -> list[Lead]:
        """What could be said of a set that is compared between the groups."""
        members, leads = self._members, []
        if self._has_gaps_to_compare(positions):
            missing = members.missing[positions[0]][members.all_rows.rows]
            leads.append(words.of_gaps(missing, split.at(members.all_rows)))
        if not members.has_rows(strata := members.strata(positions)):
            return [attrs.evolve(lead, strength=np.inf) for lead in leads]  # all there is to say
        if len(positions) == 1:
            leads += self._of_values(positions[0], strata, split)
        elif len(positions) == 2 and self.levels.keys().isdisjoint(positions):
            first, second = (strata.ranks_within(members.column(j, strata)) for j in positions)
            leads.append(words.of_correlation(first, second, split.at(strata)))
        return leads

    def _of_values(self, j: int, strata: Strata, split: Split) -> list[Lead]:
        values, split = self._members.column(j, strata), split.at(strata)
        if j not in self.levels:
            return words.of_number(unit_ranks(values), split)
        later = self._later_groups if self.compares else None
        return [words.of_levels(values, self.levels[j], split, later)]

    def _choose(self, leads: list[Lead], positions: Positions, split: Split) -> tuple[str, int]:
        """The clearest words and their group, or else the group with the most evidence."""
        if lead := words.strongest(leads):
            return lead.words, lead.group
        sums = np.zeros(split.count)
        for part in self._parts(positions):
            sums += split.at(part.strata).sums(part.shared_parts)
        return "different", int(split.candidates[np.argmax(sums[split.candidates])])


def _candidates(codes: Ints) -> Ints:
    """The levels to speak of. Each of two differs as much from the other, so it is the rarer."""
    present = np.flatnonzero(np.bincount(codes))
    return present[1:] if len(present) == 2 else present
