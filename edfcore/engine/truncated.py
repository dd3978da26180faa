"""T_H from its leading frequencies alone, in time proportional to n.

With φ_a(u) = √2 cos(πau), the kernel is k(u, v) = Σ_a φ_a(u) φ_a(v) / (πa)². So T_H is a weighted
sum of squared coefficients, whose weights fall fast. Watson's kernel has a sine and a cosine of
2πau instead, or is the plain one less (u - ½)(v - ½).
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import product
from math import sqrt

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients, affordable, single_coefficients
from edfcore.engine.edf import Edf
from edfcore.engine.gaps import zero_in_gaps
from edfcore.engine.kernels import Expansion, Factors, FromCosines, Job, SubsetKernel
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiles import sum_over_points
from edfcore.engine.tiling import Term, Tiling, make_tiling
from edfcore.engine.waves import waves

HIGHEST_ORDER = 8  # Watson's lowest frequency alone has 2^h terms
# Saved null tables rest on these numbers, so a change needs a new value of `View.truncate`.
_OF_A_COLUMN, _OF_A_PAIR = 16, 8
_LARGEST_PRODUCT = {False: {3: 6, 4: 4}, True: {3: 2}}  # of frequencies, by Watson and order
_LARGEST_IN_TABLES = {False: {1: 8, 2: 4}, True: {1: 4, 2: 2}}  # by Watson and numeric members
_IN_CLUSTERS = {1: 32, 2: 8, 3: 4}  # frequencies, by order. The rest of the kernel hardly varies.
_FEATURES_AT_ONCE = 2**18


@attrs.frozen
class Truncated(SubsetKernel):
    """The leading frequencies of `edf`. If `orders` are given, the other subsets get 0."""

    edf: Edf
    orders: tuple[int, ...] | None = None

    @property
    def centered(self) -> bool:
        """Whether the features have their means removed."""
        return self.edf.centered

    @property
    def expansion(self) -> Expansion:
        """The kernel's eigenfunctions."""
        return Eigenfunctions(self.edf)

    def cost(self, n: int, subsets: Subsets) -> float:
        """The work that one sample takes."""
        each = 20.0 * subsets.width
        if self.wants(2, subsets):
            each += (subsets.width * self.frequencies(subsets.width)) ** 2 / 10
        if higher := self.higher(subsets):
            each += _higher_terms(subsets, higher, self.edf.watson).tiling.cost
        return n * each

    def jobs(self, columns: Columns, subsets: Subsets) -> list[Job]:
        """One job for all the subsets."""
        return [lambda: (slice(None), self._statistics(columns, subsets))]

    def has_products(self, subsets: Subsets) -> bool:
        """Products need centred features, and not too many of them."""
        return self.edf.centered and subsets.sizes[-1] <= HIGHEST_ORDER

    def cosine_products(self, subsets: Subsets) -> FromCosines | None:
        """The pairs' weighted squares, if pairs are among the orders."""
        if not self.wants(2, subsets):
            return None
        width = subsets.width
        return FromCosines(self.frequencies(width), partial(self.of_coefficients, width=width))

    def squared_products(self, subsets: Subsets) -> dict[int, Ints]:
        """The eigenfunctions that are kept for each order above 2."""
        watson = self.edf.watson
        return {h: np.array(_higher_functions(h, watson=watson)) for h in self.higher(subsets)}

    def _statistics(self, columns: Columns, subsets: Subsets) -> Floats:
        """The statistics, shaped (batch, subset)."""
        out = np.zeros((len(columns.values), len(subsets)))
        if self.wants(1, subsets) and not self.edf.centered:
            places = subsets.of_order(1)
            out[:, places] = self._of_columns(columns)[:, np.ravel(subsets.members[places])]
        if self.wants(2, subsets):
            out[:, subsets.of_order(2)] = self._of_pairs(columns, subsets)
        if higher := self.higher(subsets):
            terms = _higher_terms(subsets, higher, self.edf.watson)
            out[:, terms.places] = (
                self._of_higher(columns, terms) / columns.rows(subsets)[:, terms.places]
            )
        return np.maximum(out, 0.0, out=out)

    def frequencies(self, width: int) -> int:
        """The frequencies of each member of a pair: two, in a wide table with only some orders."""
        count = min(_OF_A_PAIR, affordable(width))
        return count if count == _OF_A_PAIR or self.orders is None else 2

    def wants(self, order: int, subsets: Subsets) -> bool:
        """Whether there are subsets of this order to compute."""
        return order in subsets.sizes and (self.orders is None or order in self.orders)

    def higher(self, subsets: Subsets) -> tuple[int, ...]:
        """The orders above 2 to compute."""
        return tuple(h for h in subsets.sizes if h > 2 and self.wants(h, subsets))

    def _weights(self, count: int) -> tuple[Floats, Floats]:
        """The kernel in the cosine basis: a diagonal, less the outer product of a vector."""
        frequency = np.arange(1, count + 1)
        diagonal = (np.pi * frequency) ** -2.0
        if not self.edf.watson:
            return diagonal, np.zeros(count)
        return diagonal, sqrt(8) * diagonal * (frequency % 2)

    def _of_columns(self, columns: Columns) -> Floats:
        coefficients = single_coefficients(columns.values, _OF_A_COLUMN, columns.gaps)
        diagonal, slope = self._weights(_OF_A_COLUMN)
        return (coefficients**2 * diagonal).sum(axis=-1) - (coefficients * slope).sum(axis=-1) ** 2

    def _of_pairs(self, columns: Columns, subsets: Subsets) -> Floats:
        count = self.frequencies(subsets.width)
        found = columns.coefficients(subsets, count, centered=self.edf.centered)
        return self.of_coefficients(found, subsets.width)

    def of_coefficients(self, found: Coefficients, width: int) -> Floats:
        """The pairs' statistics, shaped (batch, pair), among `width` coordinates."""
        count = self.frequencies(width)
        out, work = np.zeros(found.shape), np.empty((count + 2, found.runs[:, 2].max()))
        _weighted_squares(
            found.values, found.runs, *found.strides, *self._weights(count), work, out
        )
        return out

    def _of_higher(self, columns: Columns, terms: "_Terms") -> Floats:
        sums = np.zeros((len(columns.values), len(terms.tiling.slots)))
        for features in _eigenfunctions(columns, self.edf, terms.functions):
            sums += sum_over_points(features, terms.tiling)
        return np.add.reduceat(sums * sums, terms.starts, axis=1)


@attrs.frozen
class Eigenfunctions(Expansion):
    """The weighted waves that add up to an `Edf`, numbered by column and then by frequency."""

    scaled = False

    edf: Edf

    @property
    def basis(self) -> str:
        """The name of the waves."""
        return "watson" if self.edf.watson else "cvm"

    @property
    def centered(self) -> bool:
        """Whether the waves have their means removed."""
        return self.edf.centered

    def uncentered(self) -> Expansion:
        """The waves as they are."""
        return Eigenfunctions(attrs.evolve(self.edf, centered=False))

    def pieces(self, columns: Columns, count: int) -> Iterator[Floats]:
        """Each column's first `count` waves."""
        return _eigenfunctions(columns, self.edf, count)

    def locate(self, features: Ints, width: int, count: int) -> tuple[Ints, Ints]:
        """Each feature's place among its column's waves, and that column."""
        column, place = np.divmod(features, max(count, 1))
        return place, column

    def terms(self, width: int, numeric: Term, order: int, count: int) -> list[Term]:
        """The products whose frequencies multiply to little."""
        if not numeric:
            return [()]
        watson = self.edf.watson
        largest = _LARGEST_IN_TABLES[watson].get(len(numeric), 1 if watson else 2)
        return [
            tuple(j * count + f for j, f in zip(numeric, choice, strict=True))
            for choice in _functions_kept(len(numeric), largest, watson=watson)
        ]

    def factors(self, columns: Columns, subsets: Subsets) -> Iterator[Factors]:
        """Each member's leading waves, which are fewer in a larger subset."""
        counts = {order: _IN_CLUSTERS.get(order, 2) for order in subsets.sizes}
        found = np.concatenate(list(self.pieces(columns, max(counts.values()))), axis=-1)
        by_column = found.reshape(subsets.width, 1, -1, columns.n).transpose(0, 3, 1, 2)
        for subset in subsets.members:
            yield {j: by_column[j, ..., : counts[len(subset)]] for j in subset}


def _eigenfunctions(columns: Columns, kernel: Edf, count: int) -> Iterator[Floats]:
    """The kernel's first features in one run of rows after another, as (batch, d * count, n)."""
    batch, width, n = columns.values.shape

    def of(rows: slice, *, centered: bool = False) -> Floats:
        piece = columns.values[..., rows]
        found = waves(piece, count, periodic=kernel.watson, weighted=True, centered=centered)
        return found.reshape(batch, width * count, -1)

    step = max(1024, _FEATURES_AT_ONCE // (width * count))
    runs = [slice(start, start + step) for start in range(0, n, step)]
    if columns.has_gaps:
        return zero_in_gaps(of, runs, centred=kernel.centered)
    if not kernel.centered or len(runs) == 1:
        return (of(rows, centered=kernel.centered) for rows in runs)
    # The means take a pass of their own, so that no piece is kept.
    mean = sum(of(rows).sum(axis=-1, keepdims=True) for rows in runs) / n
    return (of(rows) - mean for rows in runs)


@attrs.frozen(eq=False)
class _Terms:
    """The products of eigenfunctions that are kept for the subsets of order 3 and up."""

    places: Ints  # of those subsets
    functions: int  # for each coordinate
    tiling: Tiling
    starts: Ints  # where each subset's terms begin


@lru_cache(maxsize=32)
def _higher_terms(subsets: Subsets, orders: tuple[int, ...], watson: bool) -> _Terms:
    kept = {h: _higher_functions(h, watson=watson) for h in orders}
    functions = 1 + max(max(map(max, choices)) for choices in kept.values())
    places = np.flatnonzero(np.isin(subsets.orders, orders))
    members = [subsets.members[i] for i in places]
    terms = [
        tuple(j * functions + f for j, f in zip(subset, choice, strict=True))
        for subset in members
        for choice in kept[len(subset)]
    ]
    starts = np.cumsum([0, *(len(kept[len(subset)]) for subset in members[:-1])], dtype=np.intp)
    return _Terms(places, functions, make_tiling(terms), starts)


def _higher_functions(order: int, *, watson: bool) -> list[tuple[int, ...]]:
    """Which function each member takes, in each term of a subset of three or more numbers."""
    largest = _LARGEST_PRODUCT[watson].get(order, 1 if watson else 2)
    return _functions_kept(order, largest, watson=watson)


@lru_cache(maxsize=64)
def _functions_kept(order: int, largest: int, *, watson: bool) -> list[tuple[int, ...]]:
    """Which function each member takes, where the frequencies' product is at most `largest`."""
    each = 2 if watson else 1
    return [
        choice
        for frequencies in _with_product_up_to(largest, order)
        for choice in product(*(range(each * (a - 1), each * a) for a in frequencies))
    ]


def _with_product_up_to(largest: int, length: int) -> Iterator[tuple[int, ...]]:
    for first in range(1, largest + 1):
        rests = _with_product_up_to(largest // first, length - 1) if length > 1 else [()]
        yield from ((first, *rest) for rest in rests)


@compiled
def _weighted_squares(
    values: Floats, runs: Ints, down: int, across: int, diagonal: Floats, slope: Floats,
    work: Floats, out: Floats,
) -> None:  # fmt: skip
    """The trace of W c W cᵀ for each pair's c, where W = diag(diagonal) - slope slopeᵀ."""
    count = len(diagonal)
    row_sum, both = work[count], work[count + 1]  # the other rows hold the columns' sums
    for sample in range(len(values)):
        for run in range(len(runs)):
            start, length, totals = runs[run, 0], runs[run, 2], out[sample, runs[run, 1] :]
            for b in range(count + 2):
                for t in range(length):
                    work[b, t] = 0.0
            for a in range(count):
                for b in range(count):
                    at = np.uintp(start + a * down + b * across)
                    weight, slope_a, slope_b = diagonal[a] * diagonal[b], slope[a], slope[b]
                    for t in range(length):
                        value = values[sample, at + np.uintp(t)]
                        totals[t] += weight * value * value
                    for t in range(length if slope_b else 0):
                        row_sum[t] += slope_b * values[sample, at + np.uintp(t)]
                    for t in range(length if slope_a else 0):
                        work[b, t] += slope_a * values[sample, at + np.uintp(t)]
                for t in range(length):
                    totals[t] -= diagonal[a] * row_sum[t] * row_sum[t]
                    both[t] += slope[a] * row_sum[t]
                    row_sum[t] = 0.0
            for b in range(count):
                for t in range(length):
                    totals[t] -= diagonal[b] * work[b, t] * work[b, t]
            for t in range(length):
                totals[t] += both[t] * both[t]
