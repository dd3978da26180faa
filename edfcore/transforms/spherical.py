"""Radii and directions."""

from functools import lru_cache

import numpy as np
from scipy.special import beta, betainc, betaincinv, chdtri

from edfcore.base.arrays import Floats
from edfcore.transforms.ranks import midranks


def radii(points: Floats) -> Floats:
    """The length of each point of (..., n, p), shaped (..., n, 1)."""
    with np.errstate(over="ignore"):
        squares = np.einsum("...j,...j->...", points, points)
    if squares.size and not 1e-280 < squares.min() <= squares.max() < 1e280:
        return np.hypot.reduce(points, axis=-1, keepdims=True, initial=0.0)
    return np.sqrt(squares)[..., None]


def radius_ranks(points: Floats) -> Floats:
    """The midranks of the radii, shaped (..., n, 1). Radii equal but for rounding are tied."""
    return midranks(radii(points), rtol=1e-13)


def random_directions(size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
    """Uniform points on the unit sphere, shaped (size, n, p)."""
    points = rng.standard_normal((size, p, n)).swapaxes(1, 2)
    points /= radii(points)
    return points


def gaussianize(points: Floats) -> Floats:
    """Keep each point's direction, and replace its radius by the χ_p quantile of rank / (n + 1).

    Isotropic points become nearly standard normal. A point at the origin stays there.
    """
    n, p = points.shape[-2:]
    lengths = radii(points)
    twice = (2 * midranks(lengths, rtol=1e-13)).astype(np.intp)
    quantiles = _chi_quantiles(n, p)
    wanted = (quantiles[twice // 2 - 1] + quantiles[(twice - 1) // 2]) / 2
    return points * np.divide(wanted, lengths, out=np.zeros_like(lengths), where=lengths > 0)


@lru_cache(maxsize=8)
def _chi_quantiles(n: int, p: int) -> Floats:
    return np.sqrt(chdtri(p, np.arange(n, 0, -1) / (n + 1)))


def polar_map(points: Floats) -> Floats:
    """The directions of (..., n, q) points as (..., n, q - 1) points of the unit cube.

    Each polar angle goes through its distribution function, so uniform directions become uniform
    points. At a pole the angles that remain are undefined, and are given fixed values.
    """
    q = points.shape[-1]
    out = np.empty((*points.shape[:-2], q - 1, points.shape[-2]))
    out[..., -1, :] = np.arctan2(points[..., -1], points[..., -2]) / (2 * np.pi) % 1
    rest = np.hypot(points[..., -1], points[..., -2])
    for j in range(q - 3, -1, -1):
        length = np.hypot(points[..., j], rest)
        cosine = np.divide(points[..., j], length, out=np.zeros_like(rest), where=length > 0)
        sine = np.divide(rest, length, out=np.ones_like(rest), where=length > 0)
        out[..., j, :] = _angle_cdf(cosine, sine, q - j - 2)
        rest = length
    return out.swapaxes(-1, -2)


def _angle_cdf(cosine: Floats, sine: Floats, power: int) -> Floats:
    """The distribution function of an angle whose density is proportional to sin^power."""
    if power > 16:
        return betainc((power + 1) / 2, (power + 1) / 2, (1 - cosine) / 2)
    # Integration by parts gives the same incomplete beta function at a tenth of the cost.
    odd = power % 2
    total = (1 - cosine) / 2 if odd else np.arctan2(sine, cosine) / np.pi
    term = cosine * sine * (sine if odd else 1)
    for m in range(2 + odd, power + 1, 2):
        total -= term / (m * beta((m + 1) / 2, 0.5))
        term *= sine * sine
    return np.clip(total, 0, 1)


def inverse_polar_map(points: Floats) -> Floats:
    """The (..., n, d + 1) unit vectors that `polar_map` takes to these (..., n, d) points."""
    d = points.shape[-1]
    out = np.empty((*points.shape[:-1], d + 1))
    rest = np.ones(points.shape[:-1])
    for j in range(d - 1):
        cosine = 1 - 2 * betaincinv((d - j) / 2, (d - j) / 2, points[..., j])
        out[..., j] = rest * cosine
        rest = rest * np.sqrt(1 - cosine**2)
    out[..., -2] = rest * np.cos(2 * np.pi * points[..., -1])
    out[..., -1] = rest * np.sin(2 * np.pi * points[..., -1])
    return out
