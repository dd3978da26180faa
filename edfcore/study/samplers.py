"""Samplers for `edfcore.power_study`: each is ``sampler(n, p, parameter, rng) -> (n, p)``.

They are the alternatives of Cabaña and Cabaña's power tables. The copulas have uniform margins;
`normal_margins` and `on_sphere` carry them elsewhere, and `projected` keeps a sample's directions.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from edfcore.base.arrays import Floats
from edfcore.transforms import inverse_polar_map, radii, random_directions

Rng = np.random.Generator
Sampler = Callable[[int, int, Any, Rng], Floats]

__all__ = [
    "bidiagonal",
    "clayton",
    "covariance_mixture",
    "cyclic",
    "equicorrelated",
    "gumbel",
    "location_mixture",
    "modular_sum_mixture",
    "normal",
    "normal_copula",
    "normal_margins",
    "on_sphere",
    "projected",
    "radial_power",
    "skew_normal",
    "spiked",
    "student_t",
    "uniform",
    "vmf",
    "vmf_mixture",
]


def normal(n: int, p: int, parameter: Any, rng: Rng) -> Floats:
    """Standard normal; the parameter is ignored."""
    return rng.standard_normal((n, p))


def uniform(n: int, p: int, parameter: Any, rng: Rng) -> Floats:
    """Uniform on the unit cube; the parameter is ignored."""
    return rng.random((n, p))


def vmf(n: int, p: int, concentration: float, rng: Rng) -> Floats:
    """Von Mises-Fisher about the first axis."""
    from scipy.stats import vonmises_fisher

    if concentration == 0:
        return random_directions(1, n, p, rng)[0]
    return vonmises_fisher.rvs(np.eye(p)[0], concentration, size=n, random_state=rng)


def vmf_mixture(n: int, p: int, concentration: float, rng: Rng) -> Floats:
    """An equal mixture of von Mises-Fisher about the first axis and about the second."""
    points = vmf(n, p, concentration, rng)
    turned = rng.random(n) < 0.5
    points[turned, :2] = points[turned, 1::-1]
    return points


def spiked(n: int, p: int, excess: float, rng: Rng) -> Floats:
    """Normal, with variance 1 + excess in the first column and 1 in the others."""
    return rng.standard_normal((n, p)) * np.sqrt(1 + excess * np.eye(p)[0])


def cyclic(n: int, p: int, weight: float, rng: Rng) -> Floats:
    """Z_(i-1) + weight · Z_i for standard normal Z, with cyclic indices."""
    z = rng.standard_normal((n, p))
    return np.roll(z, 1, axis=1) + weight * z


def equicorrelated(n: int, p: int, correlation: float, rng: Rng) -> Floats:
    """Normal with unit variances and one correlation between all columns."""
    z = rng.standard_normal((n, p))
    mean = z.mean(axis=1, keepdims=True)
    return np.sqrt(1 - correlation) * (z - mean) + np.sqrt(1 + (p - 1) * correlation) * mean


def bidiagonal(n: int, p: int, weight: float, rng: Rng) -> Floats:
    """Z (I + weight · superdiagonal) for standard normal Z."""
    return rng.standard_normal((n, p)) @ (np.eye(p) + weight * np.eye(p, k=1))


def student_t(n: int, p: int, df: float, rng: Rng) -> Floats:
    """Spherical Student t. One degree of freedom gives the Cauchy distribution."""
    return rng.standard_normal((n, p)) / np.sqrt(rng.chisquare(df, (n, 1)) / df)


def radial_power(n: int, p: int, power: float, rng: Rng) -> Floats:
    """A uniform direction times (χ²_p)^power, which is normal at power ½."""
    return random_directions(1, n, p, rng)[0] * rng.chisquare(p, (n, 1)) ** power


def location_mixture(n: int, p: int, parameter: Any, rng: Rng) -> Floats:
    """Normal, with every column shifted in a share of the rows: shift, or (shift, share)."""
    shift, share = parameter if np.ndim(parameter) else (parameter, 0.5)
    return rng.standard_normal((n, p)) + shift * (rng.random((n, 1)) < share)


def covariance_mixture(n: int, p: int, parameter: Any, rng: Rng) -> Floats:
    """Equicorrelated in a share of the rows, else independent: share, or (correlation, share).

    The correlation is 0.9 unless given.
    """
    correlation, share = parameter if np.ndim(parameter) else (0.9, parameter)
    chosen = rng.random((n, 1)) < share
    return np.where(chosen, equicorrelated(n, p, correlation, rng), rng.standard_normal((n, p)))


def skew_normal(n: int, p: int, shape: float, rng: Rng) -> Floats:
    """Azzalini's skew normal, of density 2 φ(z) Φ(shape · Σ z_j)."""
    z = rng.standard_normal((n, p))
    return np.where(rng.standard_normal((n, 1)) < shape * z.sum(axis=1, keepdims=True), z, -z)


def normal_copula(n: int, p: int, correlation: float, rng: Rng) -> Floats:
    """The Gaussian copula with one correlation."""
    return ndtr(equicorrelated(n, p, correlation, rng))


def clayton(n: int, p: int, theta: float, rng: Rng) -> Floats:
    """The Clayton copula, by a Gamma frailty. Kendall's tau is θ / (θ + 2)."""
    if theta == 0:
        return rng.random((n, p))
    return (1 + rng.exponential(size=(n, p)) / rng.gamma(1 / theta, size=(n, 1))) ** (-1 / theta)


def gumbel(n: int, p: int, theta: float, rng: Rng) -> Floats:
    """The Gumbel copula, by a positive stable frailty. Kendall's tau is 1 - 1/θ."""
    a = 1 / theta
    angle, wait = rng.uniform(0, np.pi, (n, 1)), rng.exponential(size=(n, 1))
    # Kanter's formula for the frailty, raised to the power a so that it can't overflow.
    frailty = np.sin(a * angle) ** a / np.sin(angle) * (np.sin((1 - a) * angle) / wait) ** (1 - a)
    return np.exp(-(rng.exponential(size=(n, p)) ** a) / frailty)


def modular_sum_mixture(n: int, p: int, share: float, rng: Rng) -> Floats:
    """Uniform, with U₁ = U₂ + U₃ mod 1 in a share of the rows. Every pair is independent."""
    u = rng.random((n, p))
    chosen = rng.random(n) < share
    u[chosen, 0] = (u[chosen, 1] + u[chosen, 2]) % 1
    return u


@attrs.frozen
class _Carried:
    sampler: Sampler
    by: str

    @property
    def __name__(self) -> str:
        return f"{self.by}({getattr(self.sampler, '__name__', 'sampler')})"

    def __call__(self, n: int, p: int, parameter: Any, rng: Rng) -> Floats:
        points = self.sampler(n, p - (self.by == "on_sphere"), parameter, rng)
        if self.by == "projected":
            return points / radii(points)
        if self.by == "on_sphere":
            return inverse_polar_map(points)
        return ndtri(np.clip(points, 1e-300, 1 - 1e-16))


def projected(sampler: Sampler) -> Sampler:
    """The directions of a sampler's points."""
    return _Carried(sampler, "projected")


def on_sphere(copula: Sampler) -> Sampler:
    """A copula of p - 1 columns, carried to the sphere by the inverse polar map."""
    return _Carried(copula, "on_sphere")


def normal_margins(copula: Sampler) -> Sampler:
    """A copula with standard normal margins."""
    return _Carried(copula, "normal_margins")
