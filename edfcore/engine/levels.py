"""The statistics of subsets with nominal members, whose values are only labels.

A nominal coordinate has the kernel 1{u = v} / p_u - 1, with p_u the share of the rows at level u.
Two of them give Pearson's χ². The other members keep the features of the view's own kernel, whose
products are added up in a table with one cell for each combination of levels.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import prod

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, plain
from edfcore.engine.columns import Columns
from edfcore.engine.kernels import Expansion
from edfcore.engine.level_loops import add_up, centred_squares
from edfcore.engine.onepass import LONG, ONE, Products
from edfcore.engine.subsets import FEWEST_ROWS, Subsets
from edfcore.engine.tiling import Term

FUNCTIONS = 8  # of each numeric member, for the kernels of Cramér-von Mises and Watson
_CELLS_AT_ONCE = 2**21


@attrs.frozen(eq=False)
class Layout:
    """The terms, gathered by their nominal members. A -1 pads a short row.

    Each term has a table, with a cell for each combination of levels. Some terms only count rows.
    """

    sizes: Ints  # of each nominal coordinate
    nominal: Ints  # (set, member): places among the nominal coordinates
    bounds: Ints  # (set + 1,): where each set's terms begin
    factors: Ints  # (term, member): features
    cells: Ints  # (term + 1,): where each term's table begins
    subset: Ints  # (term,): or -1 for the count of the complete rows of the terms after it
    count: int  # features of each column, if any are needed
    gaps: tuple[int, ...]  # the columns whose first features are 1 outside their gaps
    expansion: Expansion

    def tables(self, columns: Columns, codes: Ints) -> Floats:
        """The (batch, cell) sums for (batch, nominal, n) codes. One sample may serve for all."""
        if len(codes) == 1 and columns.n > LONG and self._suits_one_pass:
            return self._in_one_pass(columns, codes[0, self.nominal[0, 0]])
        tables = np.zeros((len(codes), self.cells[-1]))
        where = self.nominal, self.bounds, self.factors, self.cells
        for rows, features in self._pieces(columns, self.expansion):
            some = np.ascontiguousarray(codes[..., rows])
            add_up(some, self.sizes, plain(features), *where, tables)
        return tables

    def features(self, columns: Columns) -> Floats:
        """The (feature, n) features that the `factors` refer to, for one sample."""
        return np.hstack([each[0] for _, each in self._pieces(columns, self.expansion)])

    def _pieces(self, columns: Columns, expansion: Expansion) -> Iterator[tuple[slice, Floats]]:
        for rows, features in _features(columns, expansion, self.count):
            if columns.gaps is not None:
                features = np.concatenate([~columns.gaps[:, self.gaps, rows], features], axis=1)
            yield rows, features

    @property
    def _suits_one_pass(self) -> bool:
        """Whether there is one nominal member, and no term has over two factors, both centred."""
        usual = self.expansion.centered and self.expansion.one_basis
        return usual and self.count > 0 and self.nominal.size == 1 and self.factors.shape[1] <= 2

    def _in_one_pass(self, columns: Columns, labels: Ints) -> Floats:
        width, scaled = columns.values.shape[1], self.expansion.scaled
        factors = np.full((len(self.factors), 2), ONE)
        factors[:, : self.factors.shape[1]] = self.factors
        numeric, marks = factors - len(self.gaps), np.full(width, ONE)
        marks[list(self.gaps)] = range(len(self.gaps))
        _, column = self.expansion.locate(np.maximum(numeric, 0), width, self.count)
        products = Products.of(factors, np.where(numeric < 0, factors, marks[column]))
        raw = self.expansion.uncentered()
        pieces = (each[0] for run in columns.runs() for _, each in self._pieces(run, raw))
        return products.sums(pieces, labels, self.cells[1], scaled=scaled).T.reshape(1, -1)

    def for_groups(self, count: int) -> "Layout":
        """The layout of one group, which is the last member of every subset, for so many."""
        return attrs.evolve(self, sizes=np.append(self.sizes[:-1], count), cells=self.cells * count)

    def fill_in(self, places: Ints, views: list[int], tables: Floats, out: Floats) -> None:
        """Write T_H to these places of a (batch, subset, view) array. The tables are used up."""
        found = np.zeros((len(tables), len(places)))
        self.add_statistics(tables.reshape(len(tables), -1), found)
        for view in views:
            out[:, places, view] = found

    def add_statistics(self, tables: Floats, out: Floats) -> None:
        """Add T_H to a (batch, subset) array. The tables are used up."""
        where = self.nominal, self.bounds, self.cells, self.subset
        centred_squares(tables, self.sizes, *where, FEWEST_ROWS if self.gaps else 1, out)


def level_statistics(
    columns: Columns,
    subsets: Subsets,
    expansion: Expansion,
    nominal: tuple[int, ...],
    gaps: tuple[int, ...] = (),
) -> Floats:
    """T_H shaped (batch, subset), for subsets that each hold a `nominal` coordinate."""
    batch = len(columns.values)
    out = np.zeros((batch, len(subsets)))
    codes = columns.codes(nominal)
    sizes = tuple((codes.max(axis=(0, 2)) + 1).tolist())
    layout = layout_of(subsets, expansion, nominal, sizes, gaps)
    if layout is None:
        return out
    step = max(1, _CELLS_AT_ONCE // int(layout.cells[-1]))
    only_labels_move = {*columns.still, *nominal[-1:]} == set(range(subsets.width))
    for some in (slice(first, first + step) for first in range(0, batch, step)):
        if only_labels_move:  # one sample's features serve for all
            part = columns.of_samples(slice(1))
        else:
            part = columns if step >= batch else columns.of_samples(some)
        layout.add_statistics(layout.tables(part, codes[some]), out[some])
    return out


def level_cost(n: int, subsets: Subsets) -> float:
    """About the work that one sample takes, in the units of a kernel's `cost`."""
    return n * (100.0 * subsets.width + 10 * len(subsets))


def all_features(columns: Columns, expansion: Expansion) -> Floats:
    """The features that an expansion's `terms` refer to, shaped (feature, n) for one sample."""
    return np.hstack([features[0] for _, features in _features(columns, expansion, FUNCTIONS)])


def _features(columns: Columns, expansion: Expansion, count: int) -> Iterator[tuple[slice, Floats]]:
    """Runs of rows, and their (batch, feature, n) features, at least `count` for each column."""
    if count:
        pieces = expansion.pieces(columns, count)
    else:
        pieces = iter([np.empty((len(columns.values), 0, columns.n))])
    start = 0
    for features in pieces:
        yield slice(start, start + features.shape[-1]), features
        start += features.shape[-1]


@lru_cache(maxsize=64)
def layout_of(
    subsets: Subsets,
    expansion: Expansion,
    nominal: tuple[int, ...],
    sizes: tuple[int, ...],
    gaps: tuple[int, ...],
) -> Layout | None:
    """The terms of these subsets, if the expansion has any."""
    # For each set of nominal members, and each set of members with gaps: the subsets' terms.
    by_set: dict[Term, dict[Term, list[tuple[int, Term]]]] = {}
    numerics = {sum(j not in nominal for j in subset) for subset in subsets.members}
    count = 0
    if any(numerics):
        count = FUNCTIONS if 1 in numerics else FUNCTIONS // 2
    for place, subset in enumerate(subsets.members):
        numeric = tuple(j for j in subset if j not in nominal)
        members = tuple(nominal.index(j) for j in subset if j in nominal)
        masks = tuple(gaps.index(j) for j in subset if j in gaps)
        # A numeric member's features are 0 in its gaps as they are.
        needed = tuple(mask for mask in masks if gaps[mask] in nominal)
        for term in expansion.terms(subsets.width, numeric, len(subset), count):
            factors = (*needed, *(len(gaps) + feature for feature in term))
            alike = by_set.setdefault(members, {}).setdefault(masks, [(-1, masks)])
            alike.append((place, factors))
    if not by_set:
        return None
    terms = [each for found in by_set.values() for run in found.values() for each in run]
    in_set = [sum(map(len, found.values())) for found in by_set.values()]
    cells = np.repeat([prod(sizes[c] for c in members) for members in by_set], in_set)
    return Layout(
        sizes=np.array(sizes),
        nominal=_padded(list(by_set)),
        bounds=np.cumsum([0, *in_set]),
        factors=_padded([term for _, term in terms]),
        cells=np.cumsum([0, *cells]),
        subset=np.array([place for place, _ in terms]),
        count=count,
        gaps=gaps,
        expansion=expansion,
    )


def _padded(rows: list[Term]) -> Ints:
    width = max(1, *map(len, rows))
    return np.array([row + (-1,) * (width - len(row)) for row in rows], dtype=np.intp)
