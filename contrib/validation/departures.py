"""Data with one plain departure each, for the studies of effects and of their kinds."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from edfcore.study import samplers

Rng = np.random.Generator
Draw = Callable[[int, Rng], np.ndarray]


def two_modes(distance: float, share: float = 0.5) -> Draw:
    return lambda n, rng: rng.normal(size=n) + distance * (rng.random(n) < share)


def response(
    mean: Callable[[np.ndarray], np.ndarray],
    log_spread: Callable[[np.ndarray], np.ndarray] = np.zeros_like,
) -> Draw:
    """A normal x, and y with this mean and this spread given x."""

    def draw(n: int, rng: Rng) -> np.ndarray:
        x, noise = rng.normal(size=(2, n))
        return np.column_stack([x, mean(x) + noise * np.exp(log_spread(x))])

    return draw


def correlated(rho: float) -> Draw:
    return lambda n, rng: samplers.equicorrelated(n, 2, rho, rng)


def likert(rho: float) -> Draw:
    return lambda n, rng: np.clip(np.round(correlated(rho)(n, rng) + 0.3), -2, 2)


def with_outlier(draw: Draw, size: float) -> Draw:
    """The first row's first value is moved `size` from the centre."""

    def planted(n: int, rng: Rng) -> np.ndarray:
        sample = draw(n, rng).reshape(n, -1)
        sample[0, 0] = size * rng.choice([-1, 1])
        return sample

    return planted


DATA: dict[str, Draw] = {
    "normal": lambda n, rng: rng.normal(size=n),
    "lognormal, σ = 0.5": lambda n, rng: rng.lognormal(0, 0.5, n),
    "lognormal, σ = 1": lambda n, rng: rng.lognormal(0, 1, n),
    "gamma, shape 6": lambda n, rng: rng.gamma(6, size=n),
    "negated exponential": lambda n, rng: -rng.exponential(size=n),
    "t₃": lambda n, rng: rng.standard_t(3, n),
    "t₅": lambda n, rng: rng.standard_t(5, n),
    "Laplace": lambda n, rng: rng.laplace(size=n),
    "uniform": lambda n, rng: rng.random(n),
    "Beta(2, 2)": lambda n, rng: rng.beta(2, 2, n),
    "Beta(1, 1.3)": lambda n, rng: rng.beta(1, 1.3, n),
    "Beta(2, 5)": lambda n, rng: rng.beta(2, 5, n),
    "two modes, 3 sd apart": two_modes(3),
    "two modes, 4 sd apart": two_modes(4),
    "two modes, 70:30, 5 sd apart": two_modes(5, 0.3),
    "normal, one value at 7 sd": with_outlier(lambda n, rng: rng.normal(size=n), 7),
    "independent": correlated(0),
    "correlation 0.1": correlated(0.1),
    "correlation 0.3": correlated(0.3),
    "correlation −0.5": correlated(-0.5),
    "correlation 0.9": correlated(0.9),
    "five-point scales, independent": likert(0),
    "five-point scales, correlation 0.5": likert(0.5),
    "binary, correlation 0.5": lambda n, rng: correlated(0.5)(n, rng) > 0.5,
    "exponential curve": response(np.exp),
    "parabola": response(lambda x: 0.5 * x**2),
    "parabola, little noise": response(lambda x: 2 * x**2),
    "sine": response(lambda x: np.sin(4 * np.pi * ndtr(x))),
    "growing spread": response(np.zeros_like, lambda x: 0.5 * x),
    "spread grows both ways": response(np.zeros_like, lambda x: 0.8 * np.abs(x)),
    "uncorrelated t₃": lambda n, rng: samplers.student_t(n, 2, 3, rng),
}


def samples(name: str, count: int, n: int, rng: Rng) -> np.ndarray:
    """Shaped (count, n, p)."""
    return np.stack([DATA[name](n, rng).reshape(n, -1) for _ in range(count)]).astype(float)
