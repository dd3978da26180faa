"""The limit law of T_H for uniform points, accurate far into the tail.

In units of π^(-2h), the limit at order h is Σ χ²(d_h(m)) / m², where d_h(m) counts the ordered
factorisations of m into h factors. Its survival function is a contour integral of the moment
generating function. On a contour through the saddlepoint nothing cancels, so the *relative* error
stays small however small the probability.
"""

from collections.abc import Callable
from functools import cache
from math import pi, sqrt

import numpy as np

from edfcore.base.arrays import Floats

_TERMS = 150
_STEP = 0.125


def limit_log_sf(statistics: Floats, order: int) -> Floats:
    """log P(T > statistic) under the limit law at this order."""
    return _table(order)(np.asarray(statistics) * pi ** (2 * order))


def _spectrum(order: int) -> tuple[Floats, Floats]:
    """Eigenvalues and their multiplicities. One last pair has the remainder's mean and variance."""
    counts = np.zeros(_TERMS + 1)
    counts[1] = 1
    for _ in range(order):
        previous, counts = counts, np.zeros(_TERMS + 1)
        for m in range(1, _TERMS + 1):
            counts[m::m] += previous[m]
    values, counts = 1.0 / np.arange(1, _TERMS + 1) ** 2, counts[1:]
    mean = (pi**2 / 6) ** order - counts @ values
    square = (pi**4 / 90) ** order - counts @ values**2
    return np.append(values, square / mean), np.append(counts, mean**2 / square)


def _log_sf(x: Floats, values: Floats, counts: Floats) -> Floats:
    """(1/2πi) ∫ exp(K(s) - sx) / s ds, by the trapezoid rule on a hyperbola.

    Below the mean the contour passes left of the pole at 0, which adds its residue of 1.
    """
    upper = x >= counts @ values
    low, high = np.where(upper, 0.0, -1e5), np.where(upper, 0.5, 0.0)
    for _ in range(40):
        saddle = (low + high) / 2
        pulls = values / (1 - 2 * saddle[:, None] * values)
        rising = pulls @ counts - 1 / saddle > x
        low, high = np.where(rising, low, saddle), np.where(rising, saddle, high)
    width = 1 / np.sqrt(2 * pulls**2 @ counts + 1 / saddle**2)

    def exponent(s: np.ndarray) -> np.ndarray:
        real, imaginary = 1 - 2 * np.outer(s.real, values), -2 * np.outer(s.imag, values)
        size, angle = np.log(real**2 + imaginary**2) / 2, np.arctan2(imaginary, real)
        return -0.5 * (size @ counts + 1j * (angle @ counts)) - s * x

    peak = exponent(saddle).real
    # Far to the left the contour diverges, but Chernoff's bound says that the answer is 1.
    width[~upper & (peak < -40)] = 1e-300
    total = 0.5 / saddle
    for u in np.arange(_STEP, 6, _STEP):
        s = saddle + width * (0.5 * (np.cosh(u) - 1) + 1j * np.sinh(u))
        term = np.exp(exponent(s) - peak) / s * (0.5 * np.sinh(u) + 1j * np.cosh(u))
        total += term.imag
        if np.abs(term / total)[width > 1e-300].max() < 1e-10:
            break
    log_part = peak + np.log(np.abs(total) * width * _STEP / pi)
    return np.where(upper, log_part, np.log1p(-np.exp(np.minimum(log_part, -0.1))))


@cache
def _table(order: int) -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline

    spread = sqrt(2 * (pi**4 / 90) ** order)
    origin = max(0.0, (pi**2 / 6) ** order - 10 * spread)
    excess = np.geomspace(0.025 * spread, 1500 + 50 * spread, 300)
    spline = CubicSpline(np.log(excess), _log_sf(origin + excess, *_spectrum(order)))

    def log_sf(x: Floats) -> Floats:
        inside = np.clip(x - origin, excess[0], excess[-1])
        # Past the table, where p is below 1e-300, the largest eigenvalue alone sets the slope.
        return np.minimum(spline(np.log(inside)), 0) - np.maximum(x - origin - inside, 0) / 2

    return log_sf
