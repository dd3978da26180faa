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
from edfcore.base.compiling import compiled
from edfcore.engine import series, truncated
from edfcore.engine.columns import Columns
from edfcore.engine.dependence import Scan, Spread
from edfcore.engine.kernels import Edf
from edfcore.engine.series import Series
from edfcore.engine.subsets import FEWEST_ROWS, Subsets
from edfcore.engine.tiling import Term

Plain = Edf | Series | Scan | Spread

_FUNCTIONS = 8  # of each numeric member, for the kernels of Cramér-von Mises and Watson
_LARGEST_PRODUCT = {False: {1: 8, 2: 4}, True: {1: 4, 2: 2}}  # of frequencies, by Watson and order
_SQUARES = Series("hermite", 2, centered=True)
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
    kernel: Plain

    def tables(self, columns: Columns, codes: Ints) -> Floats:
        """The (batch, cell) sums for (batch, nominal, n) codes. One sample may serve for all."""
        tables = np.zeros((len(codes), self.cells[-1]))
        where = self.nominal, self.bounds, self.factors, self.cells
        for rows, features in _features(columns, self.kernel, self.count):
            if columns.gaps is not None:
                features = np.concatenate([~columns.gaps[:, self.gaps, rows], features], axis=1)
            some = np.ascontiguousarray(codes[..., rows])
            _add_up(some, self.sizes, plain(features), *where, tables)
        return tables

    def for_groups(self, count: int) -> "Layout":
        """The layout of one group, which is the last member of every subset, for so many."""
        return attrs.evolve(self, sizes=np.append(self.sizes[:-1], count), cells=self.cells * count)

    def products_and_counts(self) -> tuple[Ints, Ints]:
        """The cells of the terms with a numeric member, and those that count the same rows."""
        terms, lengths = np.arange(len(self.subset)), np.diff(self.cells)
        counted_by = np.maximum.accumulate(np.where(self.subset < 0, terms, 0))
        numeric = np.repeat((self.factors >= len(self.gaps)).any(axis=1), lengths)
        back = np.repeat(self.cells[terms] - self.cells[counted_by], lengths)
        return np.flatnonzero(numeric), np.flatnonzero(numeric) - back[numeric]

    def add_statistics(self, tables: Floats, out: Floats) -> None:
        """Add T_H to a (batch, subset) array. The tables are used up."""
        where = self.nominal, self.bounds, self.cells, self.subset
        _centred_squares(tables, self.sizes, *where, FEWEST_ROWS if self.gaps else 1, out)


def level_statistics(
    columns: Columns,
    subsets: Subsets,
    kernel: Plain,
    nominal: tuple[int, ...],
    gaps: tuple[int, ...] = (),
) -> Floats:
    """T_H shaped (batch, subset), for subsets that each hold a `nominal` coordinate."""
    batch = len(columns.values)
    out = np.zeros((batch, len(subsets)))
    codes = columns.codes(nominal)
    sizes = tuple((codes.max(axis=(0, 2)) + 1).tolist())
    layout = layout_of(subsets, kernel, nominal, sizes, gaps)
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
    """About the work that one sample takes, in the units of `statistics.cost`."""
    return n * (100.0 * subsets.width + 10 * len(subsets))


def numeric_terms(
    width: int, numeric: Term, kernel: Plain, order: int, count: int = _FUNCTIONS
) -> list[Term]:
    """The products of features that stand for the `numeric` members of a subset of this order."""
    if isinstance(kernel, Scan) or (isinstance(kernel, Spread) and (order, len(numeric)) != (2, 1)):
        return []
    if not numeric:
        return [()]
    if isinstance(kernel, Edf):
        largest = _LARGEST_PRODUCT[kernel.watson].get(len(numeric), 1 if kernel.watson else 2)
        return [
            tuple(j * count + f for j, f in zip(numeric, choice, strict=True))
            for choice in truncated.functions_kept(len(numeric), largest, watson=kernel.watson)
        ]
    return next(series.series_terms(Subsets(width, (numeric,)), _series_of(kernel)))


def all_features(columns: Columns, kernel: Plain) -> Floats:
    """The features that `numeric_terms` refers to, shaped (feature, n) for one sample."""
    return np.hstack([features[0] for _, features in _features(columns, kernel, _FUNCTIONS)])


def _series_of(kernel: Plain) -> Series:
    return kernel if isinstance(kernel, Series) else _SQUARES


def _features(columns: Columns, kernel: Plain, count: int) -> Iterator[tuple[slice, Floats]]:
    """Runs of rows, and their (batch, feature, n) features, at least `count` for each column."""
    if not count:
        pieces = iter([np.empty((len(columns.values), 0, columns.n))])
    elif isinstance(kernel, Edf):
        pieces = truncated.eigenfunctions(columns, kernel, count)
    else:
        pieces = series.feature_pieces(columns, _series_of(kernel))
    start = 0
    for features in pieces:
        yield slice(start, start + features.shape[-1]), features
        start += features.shape[-1]


@lru_cache(maxsize=64)
def layout_of(
    subsets: Subsets,
    kernel: Plain,
    nominal: tuple[int, ...],
    sizes: tuple[int, ...],
    gaps: tuple[int, ...],
) -> Layout | None:
    """The terms of these subsets, if the kernel has any."""
    # For each set of nominal members, and each set of members with gaps: the subsets' terms.
    by_set: dict[Term, dict[Term, list[tuple[int, Term]]]] = {}
    numerics = {sum(j not in nominal for j in subset) for subset in subsets.members}
    count = _FUNCTIONS if 1 in numerics else _FUNCTIONS // 2 * (max(numerics) > 0)
    for place, subset in enumerate(subsets.members):
        numeric = tuple(j for j in subset if j not in nominal)
        members = tuple(nominal.index(j) for j in subset if j in nominal)
        masks = tuple(gaps.index(j) for j in subset if j in gaps)
        # A numeric member's features are 0 in its gaps as they are.
        needed = tuple(mask for mask in masks if gaps[mask] in nominal)
        for term in numeric_terms(subsets.width, numeric, kernel, len(subset), count):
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
        kernel=kernel,
    )


def _padded(rows: list[Term]) -> Ints:
    width = max(1, *map(len, rows))
    return np.array([row + (-1,) * (width - len(row)) for row in rows], dtype=np.intp)


@compiled
def _add_up(
    codes: Ints, sizes: Ints, features: Floats, nominal: Ints, bounds: Ints, factors: Ints,
    cells: Ints, tables: Floats,
) -> None:  # fmt: skip
    """Add each term's product to its table. The rows are sorted by cell, so the sums vectorise."""
    _, count, n = features.shape
    cell, order = np.empty(n, np.intp), np.empty(n, np.uintp)
    ordered, product, is_ordered = np.empty((count, n)), np.empty(n), np.empty(count, np.bool_)
    ones = np.ones(n)
    for sample in range(len(codes)):
        own = features[sample % len(features)]  # the samples may share them
        for s in range(len(nominal)):
            size = cells[bounds[s] + 1] - cells[bounds[s]]
            ends = _sort_by_cell(codes[sample], sizes, nominal[s], size, cell, order)
            is_ordered[:] = False
            for term in range(bounds[s], bounds[s + 1]):
                members = 0
                for f in factors[term]:
                    members += f >= 0
                    if f >= 0 and not is_ordered[f]:
                        for i in range(n):
                            ordered[f, i] = own[f, order[i]]
                        is_ordered[f] = True
                left = ordered[factors[term, 0]] if members else ones
                right = ordered[factors[term, members - 1]] if members > 1 else ones
                for k in range(1, members - 1):
                    for i in range(n):
                        product[i] = left[i] * ordered[factors[term, k], i]
                    left = product
                _add_by_cell(left, right, cell, order, ends, tables[sample, cells[term] :])


@compiled
def _add_by_cell(
    left: Floats, right: Floats, cell: Ints, order: np.ndarray, ends: Ints, table: Floats
) -> None:
    start = 0
    while start < len(left):
        c, total = cell[order[start]], 0.0
        for i in range(np.uintp(start), np.uintp(ends[c])):
            total += left[i] * right[i]
        table[c] += total
        start = ends[c]


@compiled
def _sort_by_cell(
    codes: Ints, sizes: Ints, members: Ints, size: int, cell: Ints, order: np.ndarray
) -> Ints:
    """Fill in each row's cell and the rows in the order of those. Return where each cell ends."""
    cell[:] = 0
    for c in members:
        for i in range(len(cell) if c >= 0 else 0):
            cell[i] = cell[i] * sizes[c] + codes[c, i]
    places = np.zeros(size + 1, np.intp)
    for i in range(len(cell)):
        places[cell[i] + 1] += 1
    for c in range(size):
        places[c + 1] += places[c]
    for i in range(len(cell)):
        order[places[cell[i]]] = i
        places[cell[i]] += 1
    return places


@compiled
def _centred_squares(
    tables: Floats, sizes: Ints, nominal: Ints, bounds: Ints, cells: Ints, subset: Ints,
    fewest: int, out: Floats,
) -> None:  # fmt: skip
    """Along each axis of each table, take out the levels' shares and divide by their roots."""
    shares, n = np.empty((len(sizes), sizes.max())), 0.0
    for sample in range(len(tables)):
        for s in range(len(nominal)):
            for term in range(bounds[s], bounds[s + 1]):
                table = tables[sample, cells[term] : cells[term + 1]]
                counts, stride = subset[term] < 0, len(table)
                n = table.sum() if counts else n
                if n < fewest:
                    continue
                for c in nominal[s]:
                    if c >= 0:
                        stride //= sizes[c]
                        if counts:
                            _shares_along(table, n, stride, shares[c, : sizes[c]])
                        else:
                            _centre_axis(table, shares[c, : sizes[c]], stride)
                for i in range(0 if counts else len(table)):
                    out[sample, subset[term]] += table[i] * table[i] / n


@compiled
def _shares_along(table: Floats, n: float, stride: int, shares: Floats) -> None:
    shares[:] = 0.0
    for outer in range(0, len(table), stride * len(shares)):
        for level in range(len(shares)):
            for at in range(outer + level * stride, outer + (level + 1) * stride):
                shares[level] += table[at]
    for level in range(len(shares)):
        shares[level] /= n


@compiled
def _centre_axis(table: Floats, shares: Floats, stride: int) -> None:
    for outer in range(0, len(table), stride * len(shares)):
        for first in range(outer, outer + stride):
            total = 0.0
            for level in range(len(shares)):
                total += table[first + level * stride]
            for level in range(len(shares)):
                at, share = first + level * stride, shares[level]
                table[at] = (table[at] - share * total) / np.sqrt(share) if share else 0.0
