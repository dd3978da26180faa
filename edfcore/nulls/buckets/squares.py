"""Statistics of groups as plain sums of squares of the buckets' sums.

No permutation changes a category's shares, so its axis of a table is centred and weighted once, in
each bucket. So is the mean over all the rows. What is left of T_H is Σ S² / N over its sums and the
groups, where a group has the sum S from its N complete rows.
"""

from itertools import pairwise
from typing import TypeAlias

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.levels import Layout
from edfcore.engine.subsets import FEWEST_ROWS

_SUMS_AT_ONCE = 2**18  # of a block of replicates, which stay in the cache
_DIGITS = 23  # binary ones, that a sum of single precision holds exactly

# The matrix that adds up the buckets of each sample's groups, but for one group.
Adding: TypeAlias = Floats | sparse.csr_array


@attrs.frozen(eq=False)
class SquaredSums:
    """Some subsets' centred sums, and the views whose statistics their squares add up to."""

    sums: np.ndarray  # (sum, bucket)
    starts: Ints  # (subset + 1,): where each subset's sums begin
    places: Ints  # (subset,): among all the subsets
    counts: Floats  # (pattern, bucket): the complete rows, for each distinct pattern of them
    pattern: Ints  # (subset,)
    views: Ints

    @classmethod
    def of(
        cls, layout: Layout, tables: Floats, places: Ints, views: list[int], *, rounded: bool
    ) -> "SquaredSums":
        """From the (cell, bucket) tables of a layout with one group, which are used up.

        `rounded` sums take half the time. They lie on a grid, so they still add up exactly.
        """
        counting = layout.subset < 0
        counts = np.empty((np.count_nonzero(counting), tables.shape[1]))
        where = layout.nominal, layout.bounds, layout.cells, layout.subset
        _centre(tables, layout.sizes, where, FEWEST_ROWS if layout.gaps else 1, counts)
        terms = np.flatnonzero(~counting)
        lengths = np.diff(layout.cells)[terms]
        first = np.flatnonzero(np.diff(layout.subset[terms], prepend=-1))
        starts = np.cumsum(np.append(0, lengths))[np.append(first, len(terms))]
        kept = np.flatnonzero(np.repeat(~counting, np.diff(layout.cells)))
        sums = _on_grid(tables, kept) if rounded else tables[kept]
        counted_by = np.cumsum(counting)[terms[first]] - 1
        as_bytes = counts.view(f"V{counts.shape[1] * counts.itemsize}").ravel()
        _, distinct, pattern = np.unique(as_bytes, return_index=True, return_inverse=True)
        own = places[layout.subset[terms[first]]]
        return cls(sums, starts, own, counts[distinct], pattern[counted_by], np.array(views))

    def fill_in(self, adding: Adding, out: Floats) -> None:
        """Write T_H to a (batch, subset, view) array of zeros."""
        rows = (adding @ self.counts.T).reshape(len(out), -1, len(self.counts))
        rest = self.counts.sum(axis=1) - rows.sum(axis=1, keepdims=True)
        rows = np.concatenate([rows, rest], axis=1).swapaxes(1, 2)
        weights = np.divide(1.0, rows, out=np.zeros(rows.shape), where=rows > 0)
        adding, step = adding.astype(self.sums.dtype), max(1, _SUMS_AT_ONCE // adding.shape[0])
        edges = np.unique(np.searchsorted(self.starts[:-1], np.arange(0, len(self.sums), step)))
        for first, last in pairwise([*edges, len(self.places)]):
            starts, some = self.starts[first : last + 1], slice(first, last)
            by_group = np.ascontiguousarray(adding @ self.sums[starts[0] : starts[-1]].T)
            where = starts - starts[0], self.pattern[some], self.places[some], self.views
            _add_squares(by_group, weights, where, out)


@compiled
def _centre(
    tables: Floats, sizes: Ints, where: tuple[Ints, Ints, Ints, Ints], fewest: int, counts: Floats
) -> None:
    """Centre each term's table, and fill in the buckets' `counts` for each term that counts."""
    nominal, bounds, cells, subset = where
    shares, counted, n = np.empty((nominal.shape[1], sizes.max())), -1, 0.0
    for s in range(len(nominal)):
        lengths = sizes[nominal[s][nominal[s] >= 0]]
        for term in range(bounds[s], bounds[s + 1]):
            table = tables[cells[term] : cells[term + 1]]
            if subset[term] < 0:
                counted += 1
                n = _count(table, lengths, counts[counted], shares)
            elif n < fewest:
                table[:] = 0.0
            else:
                _centre_levels(table, lengths, shares)
                for cell in range(len(table)):
                    mean = table[cell].sum() / n
                    for b in range(table.shape[1]):
                        table[cell, b] -= mean * counts[counted, b]


@compiled
def _count(table: Floats, lengths: Ints, by_bucket: Floats, shares: Floats) -> float:
    """Fill in the buckets' rows and the levels' shares, from a table of counts. Return its sum."""
    by_bucket[:], shares[:] = 0.0, 0.0
    for cell in range(len(table)):
        rows, rest = table[cell].sum(), cell
        for b in range(len(by_bucket)):
            by_bucket[b] += table[cell, b]
        for axis in range(len(lengths) - 1, -1, -1):
            shares[axis, rest % lengths[axis]] += rows
            rest //= lengths[axis]
    n = by_bucket.sum()
    shares /= max(n, 1.0)
    return n


@compiled
def _centre_levels(table: Floats, lengths: Ints, shares: Floats) -> None:
    """Along each category's axis, take out the levels' shares and divide by their roots."""
    stride, whole = len(table), np.empty(table.shape[1] if len(table) > 1 else 0)
    for axis in range(len(lengths) - 1):  # the last is that of the one group
        length = lengths[axis]
        stride //= length
        if length == 1:
            table[:] = 0.0
            return
        for outer in range(0, len(table), stride * length):
            for first in range(outer, outer + stride):
                whole[:] = 0.0
                for level in range(length):
                    for b in range(len(whole)):
                        whole[b] += table[first + level * stride, b]
                for level in range(length):
                    share, cell = shares[axis, level], table[first + level * stride]
                    weight = 1 / np.sqrt(share) if share else 0.0
                    for b in range(len(whole)):
                        cell[b] = (cell[b] - share * whole[b]) * weight


@compiled
def _on_grid(tables: Floats, kept: Ints) -> np.ndarray:
    """These cells in single precision. Each is rounded so that no sum of its buckets is."""
    out = np.empty((len(kept), tables.shape[1]), np.float32)
    for k in range(len(kept)):
        cell, size = tables[kept[k]], 1e-2  # below which a sum holds only rounding errors
        for b in range(len(cell)):
            size += abs(cell[b])
        step = 2.0 ** (np.ceil(np.log2(size)) - _DIGITS)
        for b in range(len(cell)):
            out[k, b] = np.rint(cell[b] * (1 / step)) * step
    return out


@compiled
def _add_squares(
    by_group: np.ndarray, weights: Floats, where: tuple[Ints, Ints, Ints, Ints], out: Floats
) -> None:
    """The sums are shaped (batch * (group - 1), sum). Those of the last group cancel the others."""
    starts, pattern, places, views = where
    others = weights.shape[2] - 1
    squares = np.empty(by_group.shape[1])
    for sample in range(len(out)):
        for group in range(others + (others > 1)):
            _square(by_group, sample * others, others, group, squares)
            for k in range(len(places)):
                total, weight = 0.0, weights[sample, pattern[k], group]
                if others == 1:  # the two groups' squares are equal
                    weight += weights[sample, pattern[k], 1]
                for i in range(np.uintp(starts[k]), np.uintp(starts[k + 1])):
                    total += squares[i]
                for v in range(len(views)):
                    out[sample, np.uintp(places[k]), np.uintp(views[v])] += weight * total


@compiled
def _square(by_group: np.ndarray, first: int, others: int, group: int, out: Floats) -> None:
    """Fill in the squared sums of one group of the sample whose rows begin at `first`."""
    out[:] = 0.0
    for row in range(first, first + others):
        for i in range(len(out) if group in (row - first, others) else 0):
            out[i] += by_group[row, i]
    for i in range(len(out)):
        out[i] *= out[i]
