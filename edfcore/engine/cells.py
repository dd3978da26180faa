"""Tables of levels in which only the cells that hold a row are visited.

Along each of its axes, a table of sums S loses its levels' shares p and is divided by their roots.
That is a projection, so its squared length follows from the table's *margins* as they are:

    Σ over the sets A of axes:  (-1)^(axes not in A)  Σ over the cells of A:  S² / Π p.

No margin has more cells with a row than there are rows, however many levels the axes have.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import attrs
import numpy as np
from scipy.linalg.lapack import dpstrf

from edfcore.base.arrays import Floats, Ints, plain
from edfcore.base.compiling import compiled


@attrs.frozen(eq=False)
class Margin:
    """Some axes of a table, and the rows cell by cell. Rows of one cell keep their order."""

    axes: tuple[int, ...]
    sign: int
    order: Ints  # (row,)
    ends: Ints  # (cell,): where its rows end in that order

    def weights(self, codes: Ints, shares: Sequence[Floats]) -> Floats:
        """Each cell's sign over the product of its levels' shares, or 0 if a share is 0."""
        rows, product = self.order[self.ends - 1], np.ones(len(self.ends))
        for axis in self.axes:
            product *= shares[axis][codes[axis, rows]]
        return np.divide(self.sign, product, out=np.zeros(len(product)), where=product > 0)


def margins(codes: Ints, order: Ints) -> Iterator[Margin]:
    """The margins with at least one axis, of the rows in `order`, for (axis, row) codes."""
    sorted_by: dict[tuple[int, ...], Ints] = {(): order}
    for size in range(1, len(codes) + 1):
        for axes in combinations(range(len(codes)), size):
            rows = sorted_by[axes] = _stably_sorted(sorted_by[axes[:-1]], codes[axes[-1]])
            ends = _ends_of_cells(codes, np.array(axes), rows)
            yield Margin(axes, (-1) ** (len(codes) - size), rows, ends)


def compact_sums(
    products: Floats, codes: Ints, shares: Sequence[Floats], clusters: Ints, count: int
) -> Floats:
    """A stand-in for the centred tables of `count` clusters, with at most `count` columns.

    Its rows have the same inner products as those tables of the (row, term) `products`. So any
    weighted sum of the clusters has the same squared length.
    """
    totals = np.stack([np.bincount(clusters, each, count) for each in products.T], axis=1)
    gram, products = (-1.0) ** len(codes) * totals @ totals.T, plain(products)
    for margin in margins(codes, np.argsort(clusters, kind="stable")):
        weights = margin.weights(codes, shares)
        _add_inner_products(products, clusters, margin.order, margin.ends, weights, gram)
    factor, pivots, rank, _ = dpstrf(gram, lower=True)  # it reads the lower triangle alone
    sums = np.zeros((count, max(rank, 1)))
    sums[pivots - 1, :rank] = np.tril(factor)[:, :rank]
    return sums


@compiled
def _stably_sorted(rows: Ints, codes: Ints) -> Ints:
    places, out = np.zeros(codes.max() + 2, np.intp), np.empty_like(rows)
    for row in rows:
        places[codes[row] + 1] += 1
    places = np.cumsum(places)
    for row in rows:
        out[places[codes[row]]] = row
        places[codes[row]] += 1
    return out


@compiled
def _ends_of_cells(codes: Ints, axes: Ints, rows: Ints) -> Ints:
    ends, cell = np.empty(len(rows), np.intp), 0
    for i in range(1, len(rows)):
        differs = False
        for axis in axes:
            differs |= codes[axis, rows[i]] != codes[axis, rows[i - 1]]
        ends[cell] = i
        cell += differs
    ends[cell] = len(rows)
    return ends[: cell + 1]


@compiled
def _add_inner_products(
    products: Floats, clusters: Ints, order: Ints, ends: Ints, weights: Floats, gram: Floats
) -> None:
    """Add to the lower triangle of `gram`. Within a cell, the rows' clusters rise."""
    terms = products.shape[1]
    present, sums = np.empty(len(gram), np.uintp), np.empty((terms, len(gram)))
    inner, start = np.empty(len(gram)), 0
    for cell in range(len(ends)):
        count = 0
        for row in order[start : ends[cell]]:
            if count == 0 or present[count - 1] != np.uintp(clusters[row]):
                present[count], sums[:, count] = clusters[row], 0.0
                count += 1
            for term in range(terms):
                sums[term, count - 1] += products[row, term]
        for a in range(count):
            inner[: a + 1] = 0.0
            for term in range(terms):
                own = weights[cell] * sums[term, a]
                for b in range(a + 1):
                    inner[b] += own * sums[term, b]
            for b in range(a + 1):
                gram[present[a], present[b]] += inner[b]
        start = ends[cell]
