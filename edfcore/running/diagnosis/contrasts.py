"""Sets with a categorical member, or compared between groups: their features and their kind.

The kinds describe sets that are already known to be at fault. They are not tests.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.normal import normal_scores
from edfcore.contract.table import Table
from edfcore.running.diagnosis import components
from edfcore.running.diagnosis.sets import Positions
from edfcore.transforms import midranks

_MOST_LEVELS = 32  # that count in an effect, the commonest first
_CLEAR = 2.5  # standard errors
_GROUPS = -1  # in place of a column's position

Evidence = dict[tuple[str, str], Floats]  # for the words of each sign, a score for each row


@attrs.frozen(eq=False)
class Contrasts:
    """A sample whose columns with `levels` hold codes, and any `groups` that are compared."""

    table: Table
    levels: Mapping[int, tuple[str, ...]]
    groups: Table | None

    @property
    def compares(self) -> bool:
        """Whether every set is compared between the groups."""
        return self.groups is not None

    def concern(self, positions: Positions) -> bool:
        """Whether the set is one for this class to describe."""
        return self.compares or any(j in self.levels for j in positions)

    def factors(self, positions: Positions) -> list[Floats]:
        """Each member's centred (feature, n) features, whose squares add up to about 1 a row."""
        members = (*positions, _GROUPS) if self.compares else positions
        count = components.frequencies(len(members))
        found = []
        for j in members:
            if j in self.levels or j == _GROUPS:
                factor = self._indicators(j)
            else:
                factor = 6**0.5 * components.features(self._ranks(j, len(positions) > 1), count)
            found.append(factor - factor.mean(axis=1, keepdims=True))
        return found

    def departure(self, positions: Positions) -> tuple[str, str]:
        """The kind in a few words, and the level or group that stands out."""
        others = list(positions)
        by = _GROUPS
        if not self.compares:
            if len(positions) > 2:
                return "only jointly", ""
            by = others.pop(int(positions[1] in self.levels))
        words, level = self._strongest(self._evidence(others, self._codes(by)), self._codes(by))
        if level is None:
            level = self._most_different(positions, self._codes(by))
        if self.groups is not None:
            name = self.groups.levels[self.groups.columns[0]][level]
            return f"{words} in {name!r}", name
        name, columns = self.levels[by][level], self.table.columns
        verb = "has" if others[0] in self.levels and words != "different" else "is"
        return f"{columns[others[0]]} {verb} {words} where {columns[by]} is {name!r}", name

    def _codes(self, j: int) -> Ints:
        table = self.groups if j == _GROUPS and self.groups else self.table
        return table.values[:, j].astype(np.intp)

    def _indicators(self, j: int) -> Floats:
        codes = self._codes(j)
        counts = np.bincount(codes)
        commonest = np.argsort(-counts, kind="stable")[
            : min(_MOST_LEVELS, np.count_nonzero(counts))
        ]
        scale = np.sqrt(len(codes) / counts[commonest] / (len(commonest) - 1))
        return (codes == commonest[:, None]) * scale[:, None]

    def _ranks(self, j: int, of_a_pair: bool) -> Floats:
        """In (0, 1). As in the test, a pair that is compared is ranked within each group."""
        column = self.table.values[:, j : j + 1]
        groups = self._codes(_GROUPS) if self.compares and of_a_pair else np.zeros(len(column), int)
        ranks = np.empty(len(column))
        for rows in np.split(np.argsort(groups), np.cumsum(np.bincount(groups))[:-1]):
            if len(rows):
                ranks[rows] = midranks(column[rows])[:, 0] / (len(rows) + 1)
        return ranks

    def _evidence(self, members: list[int], by: Ints) -> Evidence:
        numeric = [j for j in members if j not in self.levels]
        if len(members) == 1 and numeric:
            z = normal_scores(self._ranks(members[0], False))
            return {
                ("higher", "lower"): z,
                ("more spread", "less spread"): (z - _mean_by(by, z)) ** 2,
            }
        if len(members) == 1:
            codes, names = self._codes(members[0]), self.levels[members[0]][:_MOST_LEVELS]
            return {
                (f"more {name!r}", f"fewer {name!r}"): 1.0 * (codes == code)
                for code, name in enumerate(names)
            }
        if len(members) == len(numeric) == 2:
            first, second = (normal_scores(self._ranks(j, True)) for j in members)
            product = (first - first.mean()) * (second - second.mean())
            return {("higher correlation", "lower correlation"): product}
        return {}

    def _strongest(self, evidence: Evidence, codes: Ints) -> tuple[str, int | None]:
        counts, candidates = np.bincount(codes), _candidates(codes)
        variance = counts[candidates] * (1 - counts[candidates] / len(codes))
        best, words, level = _CLEAR, "different", None
        for (above, below), scores in evidence.items():
            sums = np.bincount(codes, scores - scores.mean())[candidates]
            z = sums / np.sqrt(variance * max(scores.var(), 1e-12))
            # Of two kinds that are as strong, as they are for two levels, the one with more wins.
            k = int(np.argmax(np.abs(z)))
            if (strength := abs(z[k]) * (1 + 1e-9 * (z[k] > 0))) > best:
                best, words, level = strength, above if z[k] > 0 else below, int(candidates[k])
        return words, level

    def _most_different(self, positions: Positions, codes: Ints) -> int:
        """The level whose rows carry the most evidence."""
        factors, candidates = self.factors(positions), _candidates(codes)
        parts = np.bincount(codes, components.along(factors, components.mean_products(factors)))
        return int(candidates[np.argmax(parts[candidates])])


def _candidates(codes: Ints) -> Ints:
    """The levels to speak of. Each of two differs as much from the other, so it is the rarer."""
    present = np.unique(codes)
    return present[1:] if len(present) == 2 else present


def _mean_by(codes: Ints, scores: Floats) -> Floats:
    """For each row, the mean of its level."""
    return (np.bincount(codes, scores) / np.maximum(np.bincount(codes), 1))[codes]
