"""Tilings that turn many sums of products into one small, blocked matrix product.

A *term* is a tuple of factors, and the job is to sum each term's product over a long stream. The
stream passes through a *tile*, whose row 0 is all ones and whose next rows are the factors. Each
term is split into a left and a right part. Only those parts are multiplied out, as further rows, so
a term then costs one multiply-add an element: the dot product of its two rows.
"""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.simd import LANES

Term = tuple[int, ...]
LEFT, RIGHT = 4, 2  # the block of dot products that is kept in registers
BLOCK = LEFT * RIGHT
_CACHE_LINE = 8  # doubles


@attrs.frozen(eq=False)
class Tiling:
    """Offsets into a flat tile, ready for the compiled loops."""

    factors: Ints  # the factors in use, in the order of their rows
    products: Ints  # (row, 3): where a product goes, and the two rows it is made from
    triples: Ints  # (triple, 7): three factors, and the rows of their four products, or zeros
    other_products: Ints  # the products that no triple makes
    blocks: Ints  # (block, LEFT + RIGHT): the rows of each block
    slots: Ints  # (term,): each term's place among the blocks' sums
    length: int  # elements in a row
    stride: int  # distance between rows
    bits: Ints | None  # (term,): with three factors or fewer, a bit for each one in the term

    @property
    def cost(self) -> float:
        """Work for one element of the stream, in multiply-adds. A stored row costs about four."""
        if self.bits is not None:
            return 12.0
        return BLOCK * len(self.blocks) + 4.0 * (len(self.factors) + len(self.products))

    def workspace(self) -> tuple[Floats, Floats]:
        """A fresh tile, and room for the running sums."""
        tile = _aligned((1 + len(self.factors) + len(self.products)) * self.stride)
        tile[: self.stride] = 1.0
        return tile, _aligned(len(self.blocks) * BLOCK * LANES)


def make_tiling(terms: Sequence[Term]) -> Tiling:
    """The cheaper of two splits: by halves of the factors, or by halves of each term."""
    factors = sorted({factor for term in terms for factor in term})
    tiling = _tiling(terms, factors, lambda term: (len(term) + 1) // 2)
    if len(factors) <= 24:  # beyond that no family is dense enough to gain
        middle = factors[min((len(factors) + 1) // 2, len(factors) - 1)]
        halves = _tiling(terms, factors, lambda term: sum(factor < middle for factor in term))
        tiling = min(halves, tiling, key=lambda candidate: candidate.cost)
    return tiling


def _tiling(terms: Sequence[Term], factors: list[int], split: Callable[[Term], int]) -> Tiling:
    rows: dict[Term, int] = {(): 0} | {(factor,): 1 + i for i, factor in enumerate(factors)}
    products: list[tuple[int, int, int]] = []

    def row(part: Term) -> int:
        if part not in rows:
            parent = row(part[:-1])
            rows[part] = len(rows)
            products.append((rows[part], parent, rows[part[-1:]]))
        return rows[part]

    pairs = np.array([(row(term[: (cut := split(term))]), row(term[cut:])) for term in terms])
    left_rows, left = _grouped(pairs[:, 0], LEFT)
    right_rows, right = _grouped(pairs[:, 1], RIGHT)
    used, block = np.unique(left // LEFT * len(right_rows) + right // RIGHT, return_inverse=True)
    blocks = np.hstack([left_rows[used // len(right_rows)], right_rows[used % len(right_rows)]])
    length = 192 if len(rows) <= 18 else 256
    stride = length + _CACHE_LINE  # room for a vector's overrun, and rows that don't share sets
    triples = np.zeros(((len(factors) + 2) // 3, 7), dtype=np.intp)
    for g, triple in enumerate(triples):
        triple[:3] = np.minimum(3 * g + np.arange(3), len(factors) - 1)
        i, j, k = (factors[place] for place in triple[:3])
        made = [rows.get(part, 0) for part in ((i, j), (i, k), (j, k), (i, j, k))]
        if all(made):
            triple[3:] = np.multiply(made, stride)
    offsets = np.array(products, dtype=np.intp).reshape(-1, 3) * stride
    return Tiling(
        factors=np.array(factors, dtype=np.intp),
        products=offsets,
        triples=triples,
        other_products=offsets[~np.isin(offsets[:, 0], triples[:, 3:])],
        blocks=np.ascontiguousarray(blocks * stride, dtype=np.intp),
        slots=(block * BLOCK + left % LEFT * RIGHT + right % RIGHT).astype(np.intp),
        length=length,
        stride=stride,
        bits=None if len(factors) > 3 else np.array([_bits(term, factors) for term in terms]),
    )


def _bits(term: Term, factors: list[int]) -> int:
    return sum(1 << factors.index(factor) for factor in set(term))


def _grouped(rows: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct rows in groups of `size`, padded with row 0, and each entry's place there."""
    distinct, place = np.unique(rows, return_inverse=True)
    return np.pad(distinct, (0, -len(distinct) % size)).reshape(-1, size), place


def _aligned(size: int) -> Floats:
    buffer = np.zeros(size + _CACHE_LINE)
    start = -buffer.ctypes.data // 8 % _CACHE_LINE
    return buffer[start : start + size]
