"""Null statistics of subsets with columns that nearly always have one value.

A pass sums its terms once, with that value in every row of those columns. Each replicate then draws
the rows where their other values fall, and corrects the sums in those rows alone.
"""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.products import Products, finish_all, joined_terms
from edfcore.engine.row_sums import RowFeatures, RowSums
from edfcore.nulls.shifts.movable_blocks import MovableBlocks

_ROWS_AT_ONCE, _SUMS_AT_ONCE = 2**14, 2**20


@attrs.frozen(eq=False)
class RareValues:
    """The columns whose rare values are scattered, and the products of their subsets."""

    table: MovableBlocks
    rare: dict[int, Floats]  # for each of those columns, its values other than the commonest
    parts: list[Products]
    features: RowFeatures
    sums: RowSums

    @classmethod
    def of(cls, table: MovableBlocks, columns: Ints, parts: list[Products]) -> "RareValues":
        """For these `columns` of the table, each of which is a block."""
        terms = joined_terms(parts)
        features = RowFeatures.of(terms, table.values)
        rare = {j: table.values[j, table.uncommon[j]] for j in columns.tolist()}
        return cls(table, rare, parts, features, RowSums.of(features, terms))

    def add_to(self, out: Floats, values: Floats, rng: np.random.Generator) -> None:
        """Fill in the replicates of a pass, in which the other columns keep these `values`."""
        common = values.copy()
        for j in self.rare:
            common[j] = self.table.commonest[j] + 0 * values[j]
        starts = range(0, values.shape[1], _ROWS_AT_ONCE)
        whole = sum(self._total(common[:, start : start + _ROWS_AT_ONCE]) for start in starts)
        scattered = sum(map(len, self.rare.values()))
        step = max(1, min(_ROWS_AT_ONCE // scattered, _SUMS_AT_ONCE // len(self.sums.lane)))
        for some in (out[start : start + step] for start in range(0, len(out), step)):
            rows = {
                j: self.table.drawn_rows(j, len(some), len(self.rare[j]), rng) for j in self.rare
            }
            finish_all(self.parts, whole + self._corrections(common, rows), some)

    def _total(self, values: Floats) -> Floats:
        """The (1, term) sums of (column, row) points as they are."""
        rows = np.arange(values.shape[1])
        sources = np.tile(rows, (len(values), 1))
        return self.sums.by_segment(self.features.table(values), sources, rows, rows[-1:] + 1)

    def _corrections(self, common: Floats, rows: dict[int, Ints]) -> Floats:
        """What the rare values add to the sums, in each column's (replicate, value) `rows`."""
        width, n = common.shape
        offsets = n * np.arange(len(next(iter(rows.values()))))
        keys = {j: own + offsets[:, None] for j, own in rows.items()}
        changed = np.unique(np.hstack(list(keys.values())))  # where rare values meet, once
        used, among_used = np.unique(changed % n, return_inverse=True)
        # The points of the rows that are used are followed by a row for each rare value.
        points = np.pad(common[:, used], [(0, 0), (0, max(map(len, self.rare.values())))], "edge")
        before = np.tile(among_used, (width, 1))
        after = before.copy()
        for j, own in self.rare.items():
            places = len(used) + np.arange(len(own))
            points[j, places] = own
            after[j, np.searchsorted(changed, keys[j])] = places
        features = self.features.table(points)
        segments = np.arange(len(changed)), np.searchsorted(changed, offsets + n)
        old, new = (self.sums.by_segment(features, each, *segments) for each in (before, after))
        return new - old
