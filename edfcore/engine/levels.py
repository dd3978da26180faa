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
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiling import Term

Plain = Edf | Series | Scan | Spread

_FUNCTIONS = 8  # of each numeric member, for the kernels of Cramér-von Mises and Watson
_LARGEST_PRODUCT = {False: {1: 8, 2: 4}, True: {1: 4, 2: 2}}  # of frequencies, by Watson and order
_SQUARES = Series("hermite", 2, centered=True)
_CELLS_AT_ONCE = 2**21


@attrs.frozen(eq=False)
class _Layout:
    """The terms, gathered by their nominal members. A -1 pads a short row."""

    nominal: Ints  # (set, member): places among the nominal coordinates
    bounds: Ints  # (set + 1,): where each set's terms begin
    factors: Ints  # (term, member): features
    cells: Ints  # (term + 1,): where each term's table begins
    subset: Ints  # (term,)
    count: int  # features of each column, if any are needed


def level_statistics(
    columns: Columns, subsets: Subsets, kernel: Plain, nominal: tuple[int, ...]
) -> Floats:
    """T_H shaped (batch, subset), for subsets that each hold a `nominal` coordinate."""
    batch = len(columns.values)
    out = np.zeros((batch, len(subsets)))
    codes = columns.codes(nominal)
    sizes = codes.max(axis=(0, 2)) + 1
    layout = _layout(subsets, kernel, nominal, tuple(sizes.tolist()))
    if layout is None:
        return out
    step = max(1, _CELLS_AT_ONCE // int(layout.cells[-1]))
    only_labels_move = {*columns.still, *nominal} == set(range(subsets.width))
    for some in (slice(first, first + step) for first in range(0, batch, step)):
        tables = np.zeros((len(out[some]), layout.cells[-1]))
        if only_labels_move:  # one sample's features serve for all
            part = columns.of_samples(slice(1))
        else:
            part = columns if step >= batch else columns.of_samples(some)
        for rows, features in _features(part, kernel, layout.count):
            where = layout.nominal, layout.bounds, layout.factors, layout.cells
            _add_up(
                np.ascontiguousarray(codes[some, :, rows]), sizes, plain(features), *where, tables
            )
        where = layout.nominal, layout.bounds, layout.cells, layout.subset
        _centred_squares(tables, codes[some], sizes, *where, out[some])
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
        pieces = truncated.eigenfunctions(columns.values, kernel, count)
    else:
        pieces = series.feature_pieces(columns, _series_of(kernel))
    start = 0
    for features in pieces:
        yield slice(start, start + features.shape[-1]), features
        start += features.shape[-1]


@lru_cache(maxsize=64)
def _layout(
    subsets: Subsets, kernel: Plain, nominal: tuple[int, ...], sizes: tuple[int, ...]
) -> _Layout | None:
    by_set: dict[Term, list[tuple[int, Term]]] = {}
    numerics = {sum(j not in nominal for j in subset) for subset in subsets.members}
    count = _FUNCTIONS if 1 in numerics else _FUNCTIONS // 2 * (max(numerics) > 0)
    for place, subset in enumerate(subsets.members):
        numeric = tuple(j for j in subset if j not in nominal)
        members = tuple(nominal.index(j) for j in subset if j in nominal)
        for term in numeric_terms(subsets.width, numeric, kernel, len(subset), count):
            by_set.setdefault(members, []).append((place, term))
    if not by_set:
        return None
    terms = [each for found in by_set.values() for each in found]
    cells = [prod(sizes[c] for c in members) for members, found in by_set.items() for _ in found]
    return _Layout(
        nominal=_padded(list(by_set)),
        bounds=np.cumsum([0, *map(len, by_set.values())]),
        factors=_padded([term for _, term in terms]),
        cells=np.cumsum([0, *cells]),
        subset=np.array([place for place, _ in terms]),
        count=count,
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
    tables: Floats, codes: Ints, sizes: Ints, nominal: Ints, bounds: Ints, cells: Ints,
    subset: Ints, out: Floats,
) -> None:  # fmt: skip
    """Along each axis of each table, take out the levels' shares and divide by their roots."""
    n = codes.shape[2]
    shares = np.empty((len(sizes), sizes.max()))
    for sample in range(len(tables)):
        shares[:] = 0.0
        for c in range(len(sizes)):
            for i in range(n):
                shares[c, codes[sample, c, i]] += 1.0
        shares /= n
        for s in range(len(nominal)):
            for term in range(bounds[s], bounds[s + 1]):
                table = tables[sample, cells[term] : cells[term + 1]]
                stride = len(table)
                for c in nominal[s]:
                    if c >= 0:
                        stride //= sizes[c]
                        _centre_axis(table, shares[c, : sizes[c]], stride)
                for value in table:
                    out[sample, subset[term]] += value * value / n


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
