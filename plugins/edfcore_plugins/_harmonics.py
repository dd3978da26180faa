"""Statistics of (batch, n, q) unit vectors that no rotation or reflection changes.

That of degree k is n times the squared length of the mean of the orthonormal spherical harmonics
of that degree. For uniform directions it is about χ², with one degree of freedom for each harmonic.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import prod, sqrt

import numpy as np
from numpy.polynomial.polynomial import polyvander

from edfcore.authoring import Floats

# Saved null tables rest on these numbers, so a change needs a view of another name.
_HIGHEST_DEGREE = {2: 32, 3: 12, 4: 8, 5: 6, 6: 4, 7: 4, 8: 4, 9: 3, 10: 3, 11: 3, 12: 3}  # by q
_BANDS = ((3, 3), (4, 4), (1, 4), (3, 6), (5, 8), (7, 12), (9, 16), (17, 32))  # of degrees
_ROWS_AT_ONCE = 4096


def rayleigh(vectors: Floats) -> Floats:
    """Degree 1, which sees one mode."""
    n, q = vectors.shape[-2:]
    return n * q * np.square(vectors.mean(axis=-2)).sum(axis=-1)


def bingham(vectors: Floats) -> Floats:
    """Degree 2, which sees an axis or a girdle."""
    n, q = vectors.shape[-2:]
    excess = vectors.swapaxes(-1, -2) @ vectors / n - np.eye(q) / q
    return n * q * (q + 2) / 2 * np.square(excess).sum(axis=(-2, -1))


def higher_degrees(vectors: Floats) -> Floats:
    """The squared 8-norm of (√Q - √ν)₊, for the statistic Q and the size ν of each band of degrees.

    It follows the strongest band. In many dimensions the harmonics are too many, and it is 0.
    """
    total, highest = np.zeros(len(vectors)), _HIGHEST_DEGREE.get(vectors.shape[-1])
    if highest is None:
        return total
    statistics, sizes = by_degree(vectors, highest)
    for first, last in _BANDS:
        if last <= highest:
            band = slice(first, last + 1)
            excess = np.sqrt(statistics[:, band].sum(axis=1)) - sqrt(sizes[band].sum())
            total += np.maximum(excess, 0) ** 8
    return total**0.25


def by_degree(vectors: Floats, highest: int) -> tuple[Floats, Floats]:
    """The statistics of degrees 0 to `highest`, as (batch, degree), and each one's harmonics."""
    n = vectors.shape[-2]
    step = max(1, _ROWS_AT_ONCE // n)
    found = []
    for first in range(0, len(vectors), step):
        columns = np.ascontiguousarray(vectors[first : first + step].swapaxes(1, 2))
        pieces = (
            columns[..., start : start + _ROWS_AT_ONCE] for start in range(0, n, _ROWS_AT_ONCE)
        )
        by_piece = [_sums(piece, highest) for piece in pieces]
        sums = [sum(parts) for parts in zip(*by_piece, strict=True)]
        found.append(np.stack([np.square(total).sum(axis=1) for total in sums], axis=1))
    return np.vstack(found) / n, np.array([np.shape(total)[1] for total in sums])


def _sums(columns: Floats, highest: int) -> list[Floats]:
    """For each degree, the harmonics' sums over (batch, q, n) columns, as (batch, harmonic).

    The harmonics of the first m coordinates are those of the first m - 1, times polynomials.
    """
    q = columns.shape[1]
    harmonics = _on_the_circle(columns, highest)
    if q == 2:
        return [values.sum(axis=-1) for values in harmonics]
    for m in range(3, q):
        last, squares = columns[:, m - 1], np.square(columns[:, :m]).sum(axis=1)
        harmonics = _by_total_degree(
            [known * f[:, None] for f in _gegenbauer(last, squares, m, lower, highest - lower)]
            for lower, known in enumerate(harmonics)
        )
    # The last step needs only sums, which follow from those with the last coordinate's powers.
    powers = polyvander(columns[:, -1], highest)
    moments = [known @ powers[..., : highest + 1 - lower] for lower, known in enumerate(harmonics)]
    return _by_total_degree(
        np.moveaxis(found @ _in_powers(q, lower, highest - lower), -1, 0)
        for lower, found in enumerate(moments)
    )


def _by_total_degree(products: Iterable[Iterable[Floats]]) -> list[Floats]:
    """Join `products[lower][more]` of the same lower + more, along their second axis."""
    parts: dict[int, list[Floats]] = {}
    for lower, of_one_degree in enumerate(products):
        for more, product in enumerate(of_one_degree):
            parts.setdefault(lower + more, []).append(product)
    return [np.concatenate(part, axis=1) for part in parts.values()]


@lru_cache(maxsize=128)
def _in_powers(q: int, lower: int, most: int) -> Floats:
    """The coefficients of `_gegenbauer`'s polynomials for unit vectors, as (power, polynomial)."""
    nodes = np.polynomial.chebyshev.chebpts1(most + 1)
    values = np.column_stack(list(_gegenbauer(nodes, np.ones_like(nodes), q, lower, most)))
    return np.linalg.solve(polyvander(nodes, most), values).astype(np.float64)


def _on_the_circle(columns: Floats, highest: int) -> list[Floats]:
    point = columns[:, 0] + 1j * columns[:, 1]
    power, harmonics = np.full_like(point, sqrt(2)), [np.ones_like(columns[:, :1])]
    for _ in range(highest):
        power *= point
        harmonics.append(np.stack([power.real, power.imag], axis=1))
    return harmonics


def _gegenbauer(last: Floats, squares: Floats, m: int, lower: int, most: int) -> Iterator[Floats]:
    """What turns a harmonic of degree `lower` into those of m coordinates, from that degree up.

    They are orthonormal Gegenbauer polynomials in `last`, made homogeneous by the `squares`.
    """
    index = lower + (m - 2) / 2
    mean_square = prod((m - 1 + 2 * i) / (m + 2 * i) for i in range(lower))
    before, now, step = np.zeros_like(last), np.full_like(last, mean_square**-0.5), 0.0
    yield now
    for j in range(1, most + 1):
        further = sqrt(j * (j + 2 * index - 1) / (4 * (j + index) * (j + index - 1)))
        before, now, step = now, (last * now - step * squares * before) / further, further
        yield now
