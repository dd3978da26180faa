"""Sums of products over the rows, for many shifts of some columns against the others at once.

The rows lie in slots of P, a power of two. Shift t moves row x of each slot to x XOR t, in the
columns that move. A sum is then a dyadic convolution, which the Walsh-Hadamard transform turns into
a product. So one pass over the rows gives the sums of all P shifts.
"""

from collections.abc import Iterator
from functools import cache

import attrs
import numpy as np
from scipy.linalg import hadamard

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.compiling import compiled
from edfcore.engine.features import NONE, Features
from edfcore.engine.simd import LANES, fma, load, store

FEWEST = 4 * LANES  # shifts. So many lie side by side in memory.
_VALUES_AT_ONCE, _SLOTS_AT_ONCE = 2**19, 8


@attrs.frozen(eq=False)
class Lagged:
    """Terms that are each a product which stays, times one which moves."""

    features: Features
    products: Ints  # (product, factor): places among the features
    staying: Ints  # (term,): places among the products
    moving: Ints

    @classmethod
    def of(cls, terms: Ints, moves: Mask, values: Floats) -> "Lagged":
        """For (term, factor) numbers of features, which of those move, and (column, n) points."""
        numbers, places = np.unique(np.append(NONE, terms), return_inverse=True)
        places = places[1:].reshape(terms.shape)  # 0 pads
        sides = np.sort(np.vstack([places * ~moves, places * moves]), axis=1)[:, ::-1]
        labels = np.zeros(len(sides), dtype=np.intp)
        for factor in sides.T:
            labels = np.unique(labels * len(numbers) + factor, return_inverse=True)[1]
        products = np.empty((labels.max() + 1, terms.shape[1]), dtype=np.intp)
        products[labels] = sides - 1
        return cls(Features.of(numbers[1:], values), products, *np.split(labels, 2))

    def sums(self, values: Floats, slots: Ints, rest: Ints) -> Floats:
        """Those of each shift, as (shift, term). The rows of the (slot, P) `slots` alone move."""
        count = slots.shape[1] // FEWEST
        spectra = np.zeros((count, len(self.staying), FEWEST))
        for rows in self._runs(slots.reshape(len(slots), count, FEWEST)):
            found = self._products(values, rows.swapaxes(0, 1).ravel(), count)
            found = _along_first(found).reshape(-1, FEWEST) @ _hadamard(FEWEST)
            _add_products(found.ravel(), len(self.products), self.staying, self.moving, spectra)
        # A constant has all its weight at the first frequency.
        spectra[0, :, 0] += self.plain_sums(values, rest) * slots.shape[1]
        inverse = _hadamard(FEWEST) / slots.shape[1]
        return (inverse @ _along_first(spectra).swapaxes(1, 2)).reshape(slots.shape[1], -1)

    def plain_sums(self, values: Floats, rows: Ints) -> Floats:
        """Each term's sum over these rows as they are."""
        sums = np.zeros((1, len(self.staying), FEWEST))
        for some in self._runs(rows):
            found = self._products(values, some, 1)
            found = np.pad(found, [(0, 0), (0, 0), (0, -len(some) % FEWEST)])
            _add_products(found.ravel(), len(self.products), self.staying, self.moving, sums)
        return sums[0].sum(axis=1)

    def _runs(self, rows: Ints) -> Iterator[Ints]:
        each = len(self.products) * int(np.prod(rows.shape[1:]))
        step = max(_SLOTS_AT_ONCE, _VALUES_AT_ONCE // each)
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def _products(self, values: Floats, rows: Ints, pieces: int) -> Floats:
        """Shaped (piece, product, row), for rows that come piece by piece."""
        out = np.empty((pieces, len(self.products), len(rows) // pieces))
        _multiply(self.features(values.take(rows, axis=1)), self.products, out)
        return out


@cache
def _hadamard(size: int) -> Floats:
    return hadamard(size, np.float64)


def _along_first(values: Floats) -> Floats:
    return (_hadamard(len(values)) @ values.reshape(len(values), -1)).reshape(values.shape)


@compiled
def _multiply(features: Floats, products: Ints, out: Floats) -> None:
    pieces, _, n = out.shape
    for q in range(len(products)):
        for piece in range(pieces):
            found = out[piece, q]
            found[:] = 1.0
            for f in products[q]:
                if f >= 0:
                    factor = features[f, piece * n :]
                    for i in range(n):
                        found[i] *= factor[i]


@compiled
def _add_products(values: Floats, count: int, left: Ints, right: Ints, sums: Floats) -> None:
    """For flat (piece, `count`, slot, FEWEST) values, add two products' sums over the slots."""
    length, out = len(values) // (len(sums) * count), sums.ravel()
    for piece in range(len(sums)):
        for term in range(len(left)):
            x, y = (piece * count + left[term]) * length, (piece * count + right[term]) * length
            at = (piece * len(left) + term) * FEWEST
            a, b = load(out, at), load(out, at + LANES)
            c, d = load(out, at + 2 * LANES), load(out, at + 3 * LANES)
            for i in range(0, length, FEWEST):
                a = fma(load(values, x + i), load(values, y + i), a)
                b = fma(load(values, x + i + LANES), load(values, y + i + LANES), b)
                c = fma(load(values, x + i + 2 * LANES), load(values, y + i + 2 * LANES), c)
                d = fma(load(values, x + i + 3 * LANES), load(values, y + i + 3 * LANES), d)
            store(out, at, a)
            store(out, at + LANES, b)
            store(out, at + 2 * LANES, c)
            store(out, at + 3 * LANES, d)
