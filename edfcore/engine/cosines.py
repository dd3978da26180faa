"""The coefficients of points in the cosine basis, from one single-precision matrix product.

Each cosine is rounded to a whole number of at most 128. Sums of up to 1,024 products of those are
exact in single precision. So a coefficient does not depend on the order of the rows or on the BLAS
library, and samples that tie in theory still tie. The rounding adds 1e-5 of a cosine's variance.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import sqrt

import attrs
import numpy as np
from numpy.typing import NDArray

from edfcore.base.arrays import Floats, Ints, Mask, plain
from edfcore.base.compiling import compiled
from edfcore.engine.gaps import as_divisor, pairwise_coefficients
from edfcore.engine.subsets import Subsets

Singles = NDArray[np.float32]

_AMPLITUDE = 127
UNIT = sqrt(2) / _AMPLITUDE  # of a rounded cosine, for it to have a mean square of 1
_EXACT_ROWS = 1024
_FEATURES_AT_ONCE = 2**17
# Saved null tables rest on these numbers, as on those of `dependence` and `truncated`.
_FREQUENCIES = ((2, 32), (6, 16), (20, 8), (250, 4))  # up to so many coordinates; then 2


@attrs.frozen(eq=False)
class Coefficients:
    """For each pair of columns, c[a, b] = n^(-1/2) Σ_i φ_a(U_ij) φ_b(U_ik), with φ_a = √2 cos(πa·).

    The loops over them vectorise along a *run* of pairs (j, k), (j, k + 1), …, whose c[a, b] lie
    side by side in a sample's `values`, from ``start + a * strides[0] + b * strides[1]``.
    """

    values: Floats  # (batch, anything)
    runs: Ints  # (run, 5): its start, the place of its first pair, its length, j, and the first k
    strides: tuple[int, int]
    covariances: Floats  # (batch, column, a, b): of each column's own functions
    n: int

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the pairs' statistics: (batch, pair)."""
        return len(self.values), int(self.runs[-1, 1] + self.runs[-1, 2])


def affordable(width: int) -> int:
    """The frequencies that each member of a pair can have, among `width` coordinates."""
    return next((count for most, count in _FREQUENCIES if width <= most), 2)


def rounded_cosines(columns: Floats, count: int) -> Singles:
    """cos(πau) for a from 1 to `count`, in `UNIT`s, shaped (batch, a, d, n) for (batch, d, n)."""
    batch, width, n = columns.shape
    out = np.empty((batch, count, width, n), dtype=np.float32)
    _fill(plain(columns).reshape(-1, n), out, np.empty((3, n), dtype=np.float32))
    return out


def single_coefficients(columns: Floats, count: int, gaps: Mask | None = None) -> Floats:
    """n^(-1/2) Σ_i φ_a(U_ij), shaped (batch, d, count) for (batch, d, n) columns."""
    n = columns.shape[-1]
    sums = np.zeros((*columns.shape[:-1], count))
    work = np.empty((3, min(n, _EXACT_ROWS)), dtype=np.float32)
    if gaps is not None:
        for some, features in _pieces(columns, count, gaps):
            sums[some] += (
                features.sum(axis=-1).reshape(-1, count + 1, sums.shape[1])[:, :-1].swapaxes(1, 2)
            )
        return sums * UNIT / np.sqrt(as_divisor(np.sum(~gaps, axis=-1, keepdims=True, dtype=float)))
    _sum_rounded(plain(columns).reshape(-1, n), sums.reshape(-1, count), work)
    return sums * (UNIT / sqrt(n))


def pair_coefficients(
    columns: Floats, subsets: Subsets, count: int, gaps: Mask | None = None, *, centered: bool
) -> Coefficients:
    """The first `count` by `count` coefficients of the pairs, for (batch, d, n) columns."""
    used, runs = runs_of(subsets)
    if len(used) < columns.shape[1]:
        columns, gaps = columns[:, used], None if gaps is None else gaps[:, used]
    batch, width, n = columns.shape
    size = width * (count if gaps is None else count + 1)
    gram, sums = np.zeros((batch, size, size)), np.zeros((batch, size))
    for some, features in _pieces(columns, count, gaps):
        gram[some] += features @ features.swapaxes(1, 2)
        if centered:
            sums[some] += features @ np.ones(features.shape[-1], dtype=np.float32)
    by_frequency = gram.reshape(batch, -1, width, size // width, width)
    if gaps is None:
        _normalise(gram, sums, n)
        rows = np.full((batch, width), n)
    else:
        pairwise_coefficients(by_frequency, centred=centered)
        gram *= UNIT**2
        rows = np.maximum(np.sum(~gaps, axis=-1), 1)
    own = np.einsum("sajbj->sjab", by_frequency[:, :count, :, :count])
    own = own / np.sqrt(rows)[..., None, None]
    runs = np.column_stack([runs[:, 2] * size + runs[:, 3], runs])
    return Coefficients(gram.reshape(batch, -1), runs, (width * size, width), own, n)


@lru_cache(maxsize=16)
def runs_of(subsets: Subsets) -> tuple[Ints, Ints]:
    """The columns that are in any pair, and the runs among those, but for their starts."""
    used = np.flatnonzero(np.bincount(subsets.pairs.ravel()))
    pairs = np.searchsorted(used, subsets.pairs)
    firsts = np.flatnonzero(np.append(True, (np.diff(pairs, axis=0) != [0, 1]).any(axis=1)))
    return used, np.column_stack([firsts, np.diff(firsts, append=len(pairs)), pairs[firsts]])


def _pieces(columns: Floats, count: int, gaps: Mask | None) -> Iterator[tuple[slice, Singles]]:
    """Some samples, and their features in as many rows as add up exactly: (batch, a * d, n).

    With `gaps` the features are 0 there, and each column has a last one that is 1 elsewhere.
    """
    batch, width, n = columns.shape
    step = max(1, _FEATURES_AT_ONCE // (count * width * min(n, _EXACT_ROWS)))
    for start in range(0, n, _EXACT_ROWS):
        for some in (slice(first, first + step) for first in range(0, batch, step)):
            at = some, slice(None), slice(start, start + _EXACT_ROWS)
            if gaps is None:
                features = rounded_cosines(columns[at], count)
            else:
                features = rounded_cosines(np.where(gaps[at], 0.5, columns[at]), count + 1)
                features[:, -1] = 1
                features *= (~gaps[at]).astype(np.float32)[:, None]
            yield some, features.reshape(len(features), -1, features.shape[-1])


@compiled
def _begin(columns: Floats, j: int, start: int, n: int, work: Singles) -> None:
    """Set up Chebyshev's recurrence for n values: the last cosine, this one, and 2 cos(πu)."""
    single = np.float32
    for i in range(n):
        # cos(πu) = sin(x), by Taylor's series, which is odd as the sine is.
        x = single(np.pi * (0.5 - columns[j, np.uintp(start + i)]))
        square = x * x
        series = single(1 / 362880) - square * single(1 / 39916800)
        series = single(1 / 120) - square * (single(1 / 5040) - square * series)
        cosine = x * (single(1) - square * (single(1 / 6) - square * series))
        work[0, i], work[1, i] = single(_AMPLITUDE), single(_AMPLITUDE) * cosine
        work[2, i] = cosine + cosine


@compiled
def _fill(columns: Floats, out: Singles, work: Singles) -> None:
    batch, count, width, n = out.shape
    for sample in range(batch):
        for j in range(width):
            _begin(columns, sample * width + j, 0, n, work)
            for a in range(count):
                for i in range(n):
                    value = work[1, i]
                    out[sample, a, j, i] = np.rint(value)
                    work[0, i], work[1, i] = value, work[2, i] * value - work[0, i]


@compiled
def _sum_rounded(columns: Floats, sums: Floats, work: Singles) -> None:
    for j in range(len(columns)):
        for start in range(0, columns.shape[1], _EXACT_ROWS):
            n = min(_EXACT_ROWS, columns.shape[1] - start)
            _begin(columns, j, start, n, work)
            for a in range(sums.shape[1]):
                total = np.float32(0)
                for i in range(n):
                    value = work[1, i]
                    total += np.rint(value)
                    work[0, i], work[1, i] = value, work[2, i] * value - work[0, i]
                sums[j, a] += total


@compiled
def _normalise(gram: Floats, sums: Floats, n: int) -> None:
    """Turn sums of products of rounded cosines into coefficients, with `sums` taken out."""
    scale = UNIT * UNIT / n**1.5
    for sample in range(len(gram)):
        for a in range(gram.shape[1]):
            first = sums[sample, a]
            for b in range(gram.shape[2]):
                gram[sample, a, b] = (gram[sample, a, b] * n - first * sums[sample, b]) * scale
