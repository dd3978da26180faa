"""The loops that fill the tables of a `levels.Layout`, and turn them into statistics."""

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled

_ROWS_OF_A_CELL = 16  # on average, from which sorting the rows by cell pays


@compiled
def add_up(
    codes: Ints, sizes: Ints, features: Floats, nominal: Ints, bounds: Ints, factors: Ints,
    cells: Ints, tables: Floats,
) -> None:  # fmt: skip
    """Add each term's product to its table. Rows that are sorted by cell add up faster."""
    _, count, n = features.shape
    cell, order = np.empty(n, np.intp), np.empty(n, np.uintp)
    ordered, product, is_ordered = np.empty((count, n)), np.empty(n), np.empty(count, np.bool_)
    ones = np.ones(n)
    for sample in range(len(codes)):
        own = features[sample % len(features)]  # the samples may share them
        for s in range(len(nominal)):
            size = cells[bounds[s] + 1] - cells[bounds[s]]
            number_cells(codes[sample], sizes, nominal[s], cell)
            if _ROWS_OF_A_CELL * size > n:
                for term in range(bounds[s], bounds[s + 1]):
                    _add_by_row(own, factors[term], cell, product, tables[sample, cells[term] :])
                continue
            ends = _sort_by_cell(cell, size, order)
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
def _add_by_row(
    features: Floats, factors: Ints, cell: Ints, product: Floats, table: Floats
) -> None:
    product[:] = 1.0
    for f in factors:
        for i in range(len(cell) if f >= 0 else 0):
            product[i] *= features[f, i]
    for i in range(len(cell)):
        table[np.uintp(cell[i])] += product[i]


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
def number_cells(codes: Ints, sizes: Ints, members: Ints, cell: Ints) -> int:
    """Fill in each row's combination of these members' levels, and return how many there are."""
    cell[:], size = 0, 1
    for c in members:
        if c >= 0 and sizes[c] > 1:
            size *= sizes[c]
            for i in range(len(cell)):
                cell[i] = cell[i] * sizes[c] + codes[c, i]
    return size


@compiled
def _sort_by_cell(cell: Ints, size: int, order: np.ndarray) -> Ints:
    """Fill in the rows in the order of their cells. Return where each cell ends."""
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
def centred_squares(
    tables: Floats, sizes: Ints, nominal: Ints, bounds: Ints, cells: Ints, subset: Ints,
    fewest: int, out: Floats,
) -> None:  # fmt: skip
    """Along each axis of each table, take out the levels' shares and divide by their roots."""
    most = nominal.shape[1]
    shares, weights = np.empty((most, sizes.max())), np.empty((most, sizes.max()))
    lengths, strides = np.empty(most, np.intp), np.empty(most, np.intp)
    for s in range(len(nominal)):
        size, axes = cells[bounds[s] + 1] - cells[bounds[s]], 0
        for c in nominal[s]:
            if c >= 0:
                lengths[axes] = sizes[c]
                strides[axes] = (strides[axes - 1] if axes else size) // sizes[c]
                axes += 1
        for sample in range(len(tables)):
            table, n, per_row = tables[sample], 0.0, 0.0
            for term in range(bounds[s], bounds[s + 1]):
                start, total = np.uintp(cells[term]), 0.0
                if subset[term] < 0:
                    n = _shares(table, start, size, axes, lengths, strides, shares, weights)
                    per_row = 1 / n
                    continue
                if n < fewest:
                    continue
                if axes == 1:  # as most are, and it needs no writing
                    whole = 0.0
                    for i in range(size):
                        whole += table[start + np.uintp(i)]
                    for i in range(size):
                        value = (table[start + np.uintp(i)] - shares[0, i] * whole) * weights[0, i]
                        total += value * value
                else:
                    total = _centred(table, start, size, axes, lengths, strides, shares, weights)
                out[sample, subset[term]] += total * per_row


@compiled
def _shares(
    table: Floats, start: np.uintp, size: int, axes: int, lengths: Ints, strides: Ints,
    shares: Floats, weights: Floats,
) -> float:  # fmt: skip
    """Fill in each level's share of a table of counts, and its inverse root. Return the count."""
    n = 0.0
    for i in range(size):
        n += table[start + np.uintp(i)]
    for axis in range(axes):
        stride = strides[axis]
        for level in range(lengths[axis]):
            count, first = 0.0, level * stride
            while first < size:
                for i in range(first, first + stride):
                    count += table[start + np.uintp(i)]
                first += stride * lengths[axis]
            shares[axis, level] = count / n
            weights[axis, level] = np.sqrt(n / count) if count else 0.0
    return n


@compiled
def _centred(
    table: Floats, start: np.uintp, size: int, axes: int, lengths: Ints, strides: Ints,
    shares: Floats, weights: Floats,
) -> float:  # fmt: skip
    """Centre and weigh a table along each axis, and return its sum of squares."""
    for axis in range(axes):
        stride, length, outer = strides[axis], lengths[axis], 0
        while outer < size:
            for first in range(outer, outer + stride):
                whole = 0.0
                for level in range(length):
                    whole += table[start + np.uintp(first + level * stride)]
                for level in range(length):
                    at = start + np.uintp(first + level * stride)
                    table[at] = (table[at] - shares[axis, level] * whole) * weights[axis, level]
            outer += stride * length
    total = 0.0
    for i in range(size):
        total += table[start + np.uintp(i)] ** 2
    return total
