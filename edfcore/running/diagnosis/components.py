"""A set's points in the cosine basis, in which T_H is a sum of squares.

With f_j(u) = √2 cos(πju) / (πj), the kernel is k(u, v) = Σ_j f_j(u) f_j(v). So T_H / n is the
squared length of the mean of the rows' products of features, and a few frequencies nearly give it.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from edfcore.base.arrays import Floats

NORM = 90**-0.5  # the root mean square of k(U, V) for uniform U and V
_FREQUENCIES = {1: 32, 2: 12, 3: 6, 4: 4}
_ROWS_AT_ONCE = 4096


def frequencies(order: int) -> int:
    """How many to keep in each coordinate of a subset of this size."""
    return _FREQUENCIES.get(order, 2 if order <= 8 else 1)


def cosines(u: Floats, count: int) -> Floats:
    """The orthonormal √2 cos(πju) for j from 1 to `count`, shaped (..., count, n) for (..., n)."""
    out = np.empty((*u.shape[:-1], count, u.shape[-1]))
    twice = 2 * np.cos(np.pi * u)
    before, now = np.full_like(u, np.sqrt(2)), twice / np.sqrt(2)
    for j in range(count):  # Chebyshev's recurrence
        out[..., j, :] = now
        before, now = now, twice * now - before
    return out


def features(u: Floats, count: int) -> Floats:
    """The f_j(u), shaped (..., count, n)."""
    found = cosines(u, count)
    found /= (np.pi * np.arange(1, count + 1))[:, None]
    return found


def standardised(u: Floats, count: int, weights: Floats | None = None) -> Floats:
    """The features of (n,) points, centred and scaled so that their kernel has a mean square of 1.

    Any `weights` of the rows add up to 1.
    """
    weights = np.full(len(u), 1 / len(u)) if weights is None else weights
    found, covariance = np.empty((count, len(u))), np.zeros((count, count))
    for rows in pieces(slice(0, len(u))):
        found[:, rows] = features(u[rows], count)
    found -= (found @ weights)[:, None]
    for rows in pieces(slice(0, len(u))):
        covariance += (found[:, rows] * weights[rows]) @ found[:, rows].T
    size = np.linalg.norm(covariance)
    found *= size**-0.5 if size > 1e-20 else 0.0
    return found


def pieces(rows: slice) -> list[slice]:
    """These rows, so few at a time that their features stay in the processor's cache."""
    starts = range(rows.start, rows.stop, _ROWS_AT_ONCE)
    return [slice(start, min(start + _ROWS_AT_ONCE, rows.stop)) for start in starts]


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
