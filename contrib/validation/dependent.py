"""Rows that depend on each other, with standard normal margins and independent columns."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import edfcore

Rng = np.random.Generator
Drawn = tuple[np.ndarray, object]  # the (n, p) values, and what to pass as rows=
Draw = Callable[[int, int, Rng], Drawn]
_EARLY = 200  # rows that are drawn and dropped, so that a series forgets its start


def filtered(noise: np.ndarray, phi: float) -> np.ndarray:
    """An autoregression of variance 1 along the first axis, from innovations of variance 1."""
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=0)


def autoregression(phi: float) -> Draw:
    return lambda n, p, rng: (filtered(rng.normal(size=(_EARLY + n, p)), phi)[_EARLY:], "series")


def moving_average(n: int, p: int, rng: Rng) -> Drawn:
    noise = rng.normal(size=(n + 2, p))
    return (noise[2:] + 0.8 * noise[1:-1] + 0.6 * noise[:-2]) / np.sqrt(2), "series"


def cross_correlated(n: int, p: int, rng: Rng) -> Drawn:
    """Mixtures of series of different persistence, the last of which lags the first."""
    sources = [filtered(rng.normal(size=_EARLY + n), phi) for phi in np.linspace(0.85, -0.3, p)]
    sources[-1] = sources[-1] + np.roll(sources[0], 1)
    return np.column_stack(sources)[_EARLY:] @ (np.eye(p) + 0.6), "series"


def garch(n: int, p: int, rng: Rng) -> Drawn:
    """GARCH(1, 1) with α = 0.2 and β = 0.75. Its margins are not normal."""
    values, variance = rng.normal(size=(_EARLY + n, p)), np.ones(p)
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.2 * row**2 + 0.75 * variance
    return values[_EARLY:], "series"


def daily_cycle(n: int, p: int, rng: Rng) -> Drawn:
    """A wave of 24 rows over an autoregression. Each column has its own random phase."""
    angles = 2 * np.pi * np.arange(n)[:, None] / 24 + rng.uniform(0, 2 * np.pi, p)
    return np.cos(angles) + np.sqrt(0.5) * autoregression(0.5)(n, p, rng)[0], "series"


def slow_under_noise(n: int, p: int, rng: Rng) -> Drawn:
    """AR(1) with φ = 0.95 has 30% of the variance, so neighbours look nearly independent."""
    slow = autoregression(0.95)(n, p, rng)[0]
    return np.sqrt(0.3) * slow + np.sqrt(0.7) * rng.normal(size=(n, p)), "series"


def clusters(count: int, share: float) -> Draw:
    """Clusters whose expected sizes differ fourfold, with this share of the variance."""

    def draw(n: int, p: int, rng: Rng) -> Drawn:
        weights = np.linspace(1, 4, count)
        sizes = 1 + rng.multinomial(n - count, weights / weights.sum())
        labels = np.repeat(np.arange(count), sizes)
        effects, errors = rng.normal(size=(count, p)), rng.normal(size=(n, p))
        return share**0.5 * effects[labels] + (1 - share) ** 0.5 * errors, edfcore.Clusters(labels)

    return draw


def regression(predictors: int, skewed: bool = False) -> Draw:
    def draw(n: int, p: int, rng: Rng) -> Drawn:
        x = rng.standard_t(5, (n, predictors))
        errors = rng.exponential(size=(n, p)) if skewed else rng.normal(size=(n, p))
        return x @ rng.normal(size=(predictors, p)) + errors, edfcore.Residuals(x)

    return draw


def small_groups(n: int, p: int, rng: Rng) -> Drawn:
    """Groups of two to four rows, each with its own mean."""
    labels = np.repeat(np.arange(n), rng.integers(2, 5, n))[:n]
    values = 3 * rng.normal(size=(n, p))[labels] + rng.normal(size=(n, p))
    return values, edfcore.Residuals(pd.Categorical(labels))


DATA: dict[str, Draw] = {
    **{f"AR(1), φ = {phi:g}": autoregression(phi) for phi in (-0.5, 0, 0.5, 0.9)},
    "moving average": moving_average,
    "cross-correlated series": cross_correlated,
    "GARCH": garch,
    "daily cycle": daily_cycle,
    "slow series under noise": slow_under_noise,
    **{
        f"{count} clusters, share {share}": clusters(count, share)
        for count in (30, 100)
        for share in (0.2, 0.5)
    },
    "10 predictors": regression(10),
    "10 predictors, skewed errors": regression(10, skewed=True),
    "small groups": small_groups,
}
