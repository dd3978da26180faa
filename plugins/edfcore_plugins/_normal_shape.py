"""Statistics of the shape of a whole whitened sample, shaped (batch, n, p)."""

from functools import lru_cache
from math import pi, sqrt

import numpy as np
from scipy.special import chdtr, poch

from edfcore.authoring import Floats
from edfcore.transforms import normal_cdf

_FEW_DEGREES = 20


def heavy_tails(white: Floats) -> Floats:
    """The mean cubed radius, made nearly standard normal so that its law settles early in n."""
    n, p = white.shape[-2:]
    squares = _squared_radii(white)
    # A squared radius is n - 1 times a Beta(p / 2, (n - p - 1) / 2) variable.
    mean = (n - 1) ** 1.5 * poch(p / 2, 1.5) / poch((n - 1) / 2, 1.5)
    variance, skewness = _moments_of_the_cube(p)
    # Mardia's exact variance of the fourth power has this factor, which serves for the third.
    shrinking = (
        n * max(n - 3, 1) * max(n - p - 1, 1) * max(n - p + 1, 1) / (n + 1) ** 2 / (n + 3) / (n + 5)
    )
    z = ((squares * np.sqrt(squares)).mean(axis=-1) - mean) / sqrt(variance * shrinking / n)
    skewness /= sqrt(n)
    return 6 / skewness * (np.cbrt(1 + skewness * z / 2) - 1) + skewness / 6  # Wilson and Hilferty


def light_tails(white: Floats) -> Floats:
    """The evidence of tails that are lighter than the normal law's: minus `heavy_tails`."""
    return -heavy_tails(white)


def funnel(principal: Floats) -> Floats:
    """Large if the rows' distance from the first principal axis grows or shrinks along it."""
    along, distance = principal[..., 0], np.sqrt(_squared_radii(principal[..., 1:]))
    return (along * distance).sum(axis=-1) ** 2 / along.shape[-1]


def spread_of_radii(white: Floats) -> Floats:
    """Large if the radii are too alike, or too spread.

    It is the second component of Neyman's smooth test of their χ² probabilities.
    """
    return 3 * white.shape[-2] * _second_legendre(white).mean(axis=-1) ** 2


def radius_as_a_coordinate(white: Floats) -> Floats:
    """A retired view's points: `spread_of_radii` is their first statistic, and the rest are 0."""
    points = np.full_like(white, 0.5)
    points[..., 0] += _second_legendre(white) / 2
    return points


def _second_legendre(white: Floats) -> Floats:
    probability = _chi_square_cdf(white.shape[-1], _squared_radii(white))
    return 1 - 6 * probability * (1 - probability)


def _chi_square_cdf(degrees: int, squares: Floats) -> Floats:
    """The χ² distribution function. For few degrees, a recurrence is faster than SciPy."""
    if degrees > _FEW_DEGREES:
        return chdtr(degrees, squares)
    term = np.exp(-squares / 2)
    if degrees % 2:
        radii = np.sqrt(squares)
        cdf, term = 2 * normal_cdf(radii) - 1, sqrt(2 / pi) * radii * term
    else:
        cdf, term = 1 - term, squares / 2 * term
    for reached in range(4 - degrees % 2, degrees + 1, 2):
        cdf -= term
        term *= squares / reached
    return cdf


def _squared_radii(white: Floats) -> Floats:
    return np.einsum("...j,...j->...", white, white)


@lru_cache(maxsize=64)
def _moments_of_the_cube(p: int) -> tuple[float, float]:
    """The variance and skewness of a χ_p radius's cube, less what whitening fixes: its square."""
    radius = np.linspace(max(0, sqrt(p) - 10), sqrt(p) + 10, 2001)[1:]
    log_density = (p - 1) * np.log(radius) - radius**2 / 2
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    square, cube = (power - weights @ power for power in (radius**2, radius**3))
    rest = cube - square * (weights @ (square * cube)) / (weights @ square**2)
    variance = float(weights @ rest**2)
    return variance, float(weights @ rest**3) / variance**1.5
