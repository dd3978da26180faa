"""The standard normal law's cdf and quantiles, from tables of polynomials.

They agree with SciPy's to a few units in the last place, and take a third of the time. A null
sample needs several for each of its values, so they would otherwise cost more than its statistics.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from edfcore.base.arrays import Floats
from edfcore.base.compiling import compiled

_VALUES_AT_ONCE = 2**15
_TERMS = 8  # of each polynomial
_REACH, _STEPS = 8.5, 64  # the cdf's table covers ±_REACH, with so many pieces in each unit
_SMALLEST = 1e-9  # Φ saturates, so both tails of the quantiles stop at 6 standard deviations
_SHIFT = 47  # a probability's piece is its exponent and the first five bits of its mantissa
_FIRST_PIECE = int(np.float64(_SMALLEST).view(np.int64)) >> _SHIFT


def normal_cdf(values: Floats) -> Floats:
    """Φ of each value. Beyond 8.5 standard deviations, it is 0 or 1.

    >>> normal_cdf(np.array([-1.959964, 0.0])).round(6)
    array([0.025, 0.5  ])
    """
    given = np.array(values, dtype=np.float64, order="K")
    _cdf(given.ravel(order="K"), _cdf_table())
    return given


def normal_scores(u: Floats) -> Floats:
    """Φ⁻¹ of each value in [0, 1], kept within ±6."""
    given = np.array(u, dtype=np.float64, order="C")
    for start in range(0, given.size, _VALUES_AT_ONCE):
        some = given.ravel()[start : start + _VALUES_AT_ONCE]
        tails = np.maximum(np.minimum(some, 1 - some), _SMALLEST)
        _quantile(some, tails.view(np.int64), _quantile_table())
    return given


def _table(function: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """For each piece, a polynomial in t from -1 to 1 that is exact at Chebyshev's nodes."""
    nodes = np.polynomial.chebyshev.chebpts1(_TERMS)
    middle, half = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    rises = function(middle + half * nodes) - function(middle)
    table = np.linalg.solve(np.vander(nodes), rises.T).T.astype(np.float64, order="C")
    table[:, -1:] += function(middle)
    return table


@cache
def _cdf_table() -> Floats:
    return _table(ndtr, np.arange(-_REACH * _STEPS, 2) / _STEPS)


@cache
def _quantile_table() -> Floats:
    last = int(np.float64(0.5).view(np.int64)) >> _SHIFT
    return _table(ndtri, (np.arange(_FIRST_PIECE, last + 2) << _SHIFT).view(np.float64))


@compiled
def _polynomial(table: Floats, piece: np.uintp, t: float) -> float:
    """By Estrin's scheme, whose multiplications need not wait for each other."""
    square = t * t
    high = (table[piece, 0] * t + table[piece, 1]) * square + table[piece, 2] * t + table[piece, 3]
    low = (table[piece, 4] * t + table[piece, 5]) * square + table[piece, 6] * t
    return high * (square * square) + low + table[piece, 7]


@compiled
def _cdf(values: Floats, table: Floats) -> None:
    for i in range(len(values)):
        depth = abs(values[i]) * _STEPS
        if not depth < _REACH * _STEPS:
            values[i] = values[i] > 0 if depth == depth else np.nan
            continue
        whole = np.intp(depth)
        tail = _polynomial(table, np.uintp(len(table) - 2 - whole), 1 - 2 * (depth - whole))
        side = np.copysign(0.5, values[i])  # a branch on the sign would be mispredicted
        values[i] = (0.5 + side) - 2 * side * tail if depth else 0.5


@compiled
def _quantile(values: Floats, bits: NDArray[np.int64], table: Floats) -> None:
    for i in range(len(values)):
        piece = np.uintp(max(0, min((bits[i] >> _SHIFT) - _FIRST_PIECE, len(table) - 1)))
        lower = _polynomial(table, piece, (bits[i] & (2**_SHIFT - 1)) * 2.0 ** (1 - _SHIFT) - 1)
        values[i] = lower * np.sign(0.5 - values[i])
