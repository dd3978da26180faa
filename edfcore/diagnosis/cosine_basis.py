"""A set's points in the cosine basis, in which T_H is a sum of squares.

With f_j(u) = √2 cos(πju) / (πj), the kernel is k(u, v) = Σ_j f_j(u) f_j(v). So T_H / n is the
squared length of the mean of the rows' products of features, and a few frequencies nearly give it.
"""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled

NORM = 90**-0.5  # the root mean square of k(U, V) for uniform U and V
_FREQUENCIES = {1: 32, 2: 12, 3: 6, 4: 4}
_ROWS_AT_ONCE = 4096
_GOLDEN = (5**0.5 - 1) / 2
LONG = 10_000  # rows, beyond which near points are taken together


def frequencies(order: int) -> int:
    """How many frequencies to keep in each coordinate of a subset of this size."""
    return _FREQUENCIES.get(order, 2 if order <= 8 else 1)


def cosines(u: Floats, count: int) -> Floats:
    """The orthonormal √2 cos(πju) for j from 1 to `count`, shaped (..., count, n) for (..., n)."""
    *batch, n = u.shape
    first = np.cos(np.pi * u, order="C").reshape(prod(batch), n)
    out = np.empty((len(first), count, n))
    _by_recurrence(first, out)
    return out.reshape(*batch, count, n)


@compiled
def _by_recurrence(first: Floats, out: Floats) -> None:
    """Chebyshev's recurrence, from the (batch, n) values of cos(πu)."""
    batch, count, n = out.shape
    for k in range(batch):
        for i in range(n):
            out[k, 0, i] = 2**0.5 * first[k, i]
        for i in range(n if count > 1 else 0):
            out[k, 1, i] = 2 * first[k, i] * out[k, 0, i] - 2**0.5
        for j in range(2, count):
            now, last, before = out[k, j], out[k, j - 1], out[k, j - 2]
            for i in range(n):
                now[i] = 2 * first[k, i] * last[i] - before[i]


def features(u: Floats, count: int) -> Floats:
    """The f_j(u), shaped (..., count, n)."""
    found = cosines(u, count)
    found /= (np.pi * np.arange(1, count + 1))[:, None]
    return found


def coarsened(u: Floats) -> tuple[Floats, Ints]:
    """The points that stand for (n,) ones, and each row's place among them.

    In a long column, those in one of many narrow cells move to their mean. That changes a mean of
    smooth features by far less than its error, and ties that have a cell to themselves not at all.
    """
    if len(u) <= LONG:
        return u, np.arange(len(u))
    u = np.ascontiguousarray(u)
    places = np.minimum((u * _BINS).astype(np.intp), _BINS - 1)
    return np.bincount(places, u) / np.maximum(np.bincount(places), 1), places


def pieces(rows: slice) -> list[slice]:
    """These rows, so few at a time that their features stay in the processor's cache."""
    starts = range(rows.start, rows.stop, _ROWS_AT_ONCE)
    return [slice(start, min(start + _ROWS_AT_ONCE, rows.stop)) for start in starts]


def scattered(n: int, count: int) -> Ints:
    """One row from each of `count` stretches of n, at places that follow no cycle."""
    starts = np.arange(count + 1) * n // count
    return starts[:-1] + (np.arange(count) * _GOLDEN % 1 * np.diff(starts)).astype(np.intp)


def products(factors: Sequence[Floats]) -> Floats:
    """Every product of one feature from each factor, shaped (..., product, n)."""

    def pair(left: Floats, right: Floats) -> Floats:
        both = left[..., :, None, :] * right[..., None, :, :]
        return both.reshape(*both.shape[:-3], -1, both.shape[-1])

    return reduce(pair, factors)


def mean_products(factors: Sequence[Floats]) -> Floats:
    """The mean of `products` over the rows, without holding them all."""
    if len(factors) == 1:
        return factors[0].mean(axis=-1)
    means = products(factors[:-1]) @ factors[-1].swapaxes(-1, -2) / factors[0].shape[-1]
    return means.reshape(*means.shape[:-2], -1)


def along(factors: Sequence[Floats], weights: Floats) -> Floats:
    """Each row's weighted sum of its `products`, shaped (n,)."""
    if len(factors) == 1:
        return weights @ factors[0]
    last = weights.reshape(-1, len(factors[-1])) @ factors[-1]
    return np.einsum("fi,fi->i", products(factors[:-1]), last)


def binned_means(u: Floats) -> Floats:
    """The mean features of single coordinates shaped (batch, n), from their fine histograms."""
    cells = np.minimum(u * _BINS, _BINS - 1).astype(np.intp) + _BINS * np.arange(len(u))[:, None]
    counts = np.bincount(cells.ravel(), minlength=_BINS * len(u)).reshape(len(u), _BINS)
    return counts @ _BIN_FEATURES.T / u.shape[1]


_BINS = 2048
_BIN_FEATURES = features((np.arange(_BINS) + 0.5) / _BINS, frequencies(1))
