"""Sums of products over the rows, for many shifts of some columns against the others at once.

The rows lie in slots of P, a power of two. Shift t moves row x of each slot to x XOR t, in the
columns that move. A sum is then a dyadic convolution, which the Walsh-Hadamard transform turns into
a product. So one pass over the rows gives the sums of all P shifts.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import attrs
import numpy as np
from scipy.linalg import hadamard

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.compiling import compiled
from edfcore.engine.features import NONE, Features
from edfcore.engine.simd import LANES, fma, load, store

FEWEST = 4 * LANES  # shifts. So many lie side by side in memory.
_VALUES_AT_ONCE, _SLOTS_AT_ONCE, _CACHED, _PADDING = 2**19, 8, 2**15, 136


@attrs.frozen(eq=False)
class Lagged:
    """Terms that are each a product which stays, times one which moves."""

    features: Features
    products: Ints  # (product, factor): places among the features
    staying: Ints  # (term,): places among the products
    moving: Ints

    @classmethod
    def of(cls, terms: Ints, moves: Mask, values: Floats) -> "Lagged":
        """The lagged sums of (term, factor) features, of which some move, at (d, n) points."""
        numbers, places = np.unique(np.append(NONE, terms), return_inverse=True)
        places = places[1:].reshape(terms.shape)  # 0 pads
        sides = np.sort(
            np.vstack([np.where(moves, 0, places), np.where(moves, places, 0)]), axis=1
        )[:, ::-1]
        labels = np.zeros(len(sides), dtype=np.intp)
        for factor in sides.T:
            labels = np.unique(labels * len(numbers) + factor, return_inverse=True)[1]
        products = np.empty((labels.max() + 1, terms.shape[1]), dtype=np.intp)
        products[labels] = sides - 1
        return cls(Features.of(numbers[1:], values), products, *np.split(labels, 2))

    def sums(self, values: Floats, slots: Sequence[Ints], rest: Ints) -> Iterator[Floats]:
        """Runs of (shift, term) sums. The `rest` of the rows never move.

        Each of `slots` is shaped (slot, size). The first size is P. A smaller slot follows the low
        bits of the shift, and so has only the first frequencies.
        """
        spectra = self._spectra(values, slots[0])
        for smaller in slots[1:]:
            own = self._spectra(values, smaller)
            spectra[: len(own)] += own * (len(spectra) / len(own))
        spectra[0, :, 0] += self._plain_sums(values, rest) * slots[0].shape[1]
        return _transformed_back(spectra)

    def _spectra(self, values: Floats, slots: Ints) -> Floats:
        """Each term's, summed over the slots, as (piece, term, FEWEST)."""
        size, pieces = slots.shape[1], slots.shape[1] // FEWEST
        spectra = np.zeros((pieces, len(self.staying), FEWEST))
        step = max(1, min(len(slots), self._at_once(size)))
        # Rows whose length is a power of two would all compete for the same places in the cache.
        room = np.empty((len(self.products), step * size + _PADDING))
        for start in range(0, len(slots), step):
            rows = slots[start : start + step].reshape(-1, pieces, FEWEST).swapaxes(0, 1)
            self._transform(self.features(values.take(rows.ravel(), axis=1)), pieces, room)
            _add_products(room, rows[0].size, self.staying, self.moving, spectra)
        return spectra

    def _at_once(self, size: int) -> int:
        return max(_SLOTS_AT_ONCE, _VALUES_AT_ONCE // (len(self.products) * size))

    def _transform(self, features: Floats, pieces: int, out: Floats) -> None:
        """The products' spectra, a few at a time so that they stay in the processor's cache."""
        n = features.shape[1]
        step = max(1, _CACHED // n)
        for some in (slice(start, start + step) for start in range(0, len(out), step)):
            found = np.empty((len(out[some]), n))
            _multiply(features, self.products[some], found)
            halfway = (found.reshape(-1, FEWEST) @ _hadamard(FEWEST)).reshape(
                len(found), pieces, -1
            )
            np.matmul(_hadamard(pieces), halfway, out[some, :n].reshape(halfway.shape))

    def _plain_sums(self, values: Floats, rows: Ints) -> Floats:
        """Each term's sum over these rows as they are."""
        sums, step = np.zeros((1, len(self.staying), FEWEST)), self._at_once(FEWEST) * FEWEST
        for some in (rows[start : start + step] for start in range(0, len(rows), step)):
            found = np.zeros((len(self.products), len(some) + -len(some) % FEWEST))
            _multiply(self.features(values.take(some, axis=1)), self.products, found)
            _add_products(found, found.shape[1], self.staying, self.moving, sums)
        return sums[0].sum(axis=1)


@cache
def _hadamard(size: int) -> Floats:
    return hadamard(size, np.float64)


def _transformed_back(spectra: Floats) -> Iterator[Floats]:
    """The (shift, term) sums, in runs, of (piece, term, FEWEST) spectra, which are used up."""
    pieces, terms, _ = spectra.shape
    flat, step = spectra.reshape(pieces, -1), _CACHED // pieces
    for start in range(0, flat.shape[1], step):
        flat[:, start : start + step] = _hadamard(pieces) @ flat[:, start : start + step].copy()
    inverse, step = _hadamard(FEWEST) / (pieces * FEWEST), max(1, _VALUES_AT_ONCE // flat.shape[1])
    for start in range(0, pieces, step):
        yield (inverse @ spectra[start : start + step].swapaxes(1, 2)).reshape(-1, terms)


@compiled
def _multiply(features: Floats, products: Ints, out: Floats) -> None:
    n = features.shape[1]
    for q in range(len(products)):
        for i in range(n):
            out[q, i] = 1.0
        for f in products[q]:
            for i in range(n if f >= 0 else 0):
                out[q, i] *= features[f, i]


@compiled
def _add_products(products: Floats, length: int, left: Ints, right: Ints, sums: Floats) -> None:
    """Add up each term over its slots. A product's row has pieces of this `length`."""
    values, out = products.ravel(), sums.ravel()
    for piece in range(len(sums)):
        for term in range(len(left)):
            x = left[term] * products.shape[1] + piece * length
            y = right[term] * products.shape[1] + piece * length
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
