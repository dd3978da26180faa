"""Two columns x and y that both follow their covariates, with or without a link of their own.

A link's strength is a multiple of 1/√n, so that it is equally hard to find at every n. Both
columns follow the same direction of the covariates, which is the hardest case for the level.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr

Rng = np.random.Generator
Drawn = tuple[np.ndarray | pd.Categorical, np.ndarray | pd.Categorical, np.ndarray | pd.DataFrame]
Design = Callable[[int, int, float, Rng], Drawn]  # from n, the covariates, and the strength

_STANDARD_ERRORS = 3.5  # of a correlation, in a link of the usual strength
_OUTER = (np.positive, np.square, lambda t: t**3, np.tanh, lambda t: np.exp(-np.abs(t)))
_CURVES = (np.positive, np.square, np.abs, lambda t: np.cos(2 * t), lambda t: np.tanh(2 * t))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _index(z: np.ndarray, rng: Rng) -> np.ndarray:
    weights = rng.uniform(0.5, 1.5, z.shape[1]) * rng.choice([-1, 1], z.shape[1])
    return z @ weights / np.linalg.norm(weights)


def _errors(n: int, correlation: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    first, other = rng.standard_normal((2, n))
    return first, correlation * first + np.sqrt(1 - correlation**2) * other


def _correlated(n: int, d: int, rng: Rng) -> np.ndarray:
    return 0.3**0.5 * rng.standard_normal((n, 1)) + 0.7**0.5 * rng.standard_normal((n, d))


def linear_normal(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    z, (e, f) = _correlated(n, d, rng), _errors(n, strength, rng)
    u = _index(z, rng)
    return u + e, u + f, z


def post_nonlinear(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    z, (e, f) = rng.standard_normal((n, d)), _errors(n, 1.5 * strength, rng)
    u, (g, h) = _index(z, rng), rng.choice(len(_OUTER), 2)
    return _OUTER[g](u + e), _OUTER[h](u + f), z


def additive(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    """The link is a parabola."""
    z, (e, f) = rng.uniform(-2, 2, (n, d)), _errors(n, 0, rng)
    curves = _standard(np.column_stack([_CURVES[rng.integers(5)](column) for column in z.T]))
    mean = curves.sum(axis=1) / np.sqrt(d)
    return mean + e / 2, mean + (f + 1.3 * strength * (e**2 - 1) / 2**0.5) / 2, z


def changing_spread(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    """The covariates set both spreads. In the link, x sets that of y too."""
    z, (e, f) = rng.standard_normal((n, d)), _errors(n, 0, rng)
    spread = np.exp(_index(z, rng) / 2)
    return z[:, 0] + spread * e, z[:, 0] + spread * f * np.exp(strength * e), z


def changing_sign(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    z, (e, f) = rng.standard_normal((n, d)), _errors(n, 0, rng)
    u = _index(z, rng)
    return 2 * np.tanh(u) + e, u + u**2 / 2 + f + 2 * strength * np.sign(z[:, 0]) * e, z


def interaction(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    z, (e, f) = rng.standard_normal((n, d)), _errors(n, strength, rng)
    mean = z[:, 0] * z[:, 1 % d] + np.sin(2 * z[:, 0]) * z[:, -1]
    return mean + e, mean + f, z


def heavy_tails(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    z, (e, f) = rng.standard_t(3, (n, d)), _errors(n, strength, rng)
    u = _index(z, rng)
    return u + stats.t.ppf(ndtr(e), 3), u + np.tan(np.pi * (ndtr(f) - 0.5)) / 2, z


def mixed_columns(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    """A count and a category. The covariates are by turns a number, a category and a flag."""
    latent, (e, f) = _correlated(n, d, rng), _errors(n, 1.5 * strength, rng)
    z, parts = {}, []
    for j, column in enumerate(latent.T):
        if j % 3 == 1:
            codes = np.digitize(column, [-1, 0, 0.5, 1.5])
            z[j], part = pd.Categorical(codes), rng.standard_normal(5)[codes]
        else:
            z[j] = column if j % 3 == 0 else column > 0.3
            part = column + np.cos(2 * column) if j % 3 == 0 else 2.0 * z[j] - 0.8
        parts.append(part)
    u = _index(np.column_stack(parts), rng)
    count = stats.poisson.ppf(ndtr(e), np.exp(0.5 + u / 2))
    level = np.array([2, 0, 3, 1])[np.digitize(u + f, [-1, 0, 1.2])]
    return count, pd.Categorical(level), pd.DataFrame(z)


def waves(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    """The link is a wave too."""
    z, (e, f) = rng.uniform(-(3**0.5), 3**0.5, (n, d)), _errors(n, 0, rng)
    u = _index(z, rng)
    return np.sin(2 * u) + e / 2, np.cos(u) + np.sin(u) + f / 2 + strength * np.cos(2 * e), z


def steps(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    z, (e, f) = _correlated(n, d, rng), _errors(n, strength, rng)
    mean = 1.5 * np.where(z[:, 0] > 0, z[:, 1 % d] > 0.5, -1.0 * (z[:, -1] < -0.5))
    return mean + e, mean + f, z


def skewed_products(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    """A price and a total, of lognormal covariates."""
    logs, (e, f) = 0.8 * _correlated(n, d, rng), _errors(n, strength, rng)
    z = np.exp(logs)
    return np.exp(logs.sum(axis=1) / np.sqrt(d) + e / 2), z.mean(axis=1) * np.exp(f / 3), z


def ratings(n: int, d: int, strength: float, rng: Rng) -> Drawn:
    """Five-point covariates, a five-point x and a flag y."""
    z = np.digitize(_correlated(n, d, rng), [-1.2, -0.4, 0.2, 1]).astype(float)
    u, (e, f) = _standard(z.sum(axis=1)), _errors(n, 1.5 * strength, rng)
    return np.digitize(u + e, [-1.5, -0.5, 0.5, 1.5]), u + u**2 / 3 + f > 1, z


TUNED_ON: dict[str, Design] = {
    "linear normal": linear_normal,
    "post-nonlinear": post_nonlinear,
    "additive": additive,
    "changing spread": changing_spread,
    "changing sign": changing_sign,
    "interaction": interaction,
    "heavy tails": heavy_tails,
    "mixed columns": mixed_columns,
}
SET_ASIDE: dict[str, Design] = {
    "waves": waves,
    "steps": steps,
    "skewed products": skewed_products,
    "ratings": ratings,
}
# The regression's corners were added for the steps, so those no longer count as held out.
HELD_OUT = [name for name in SET_ASIDE if name != "steps"]
DESIGNS = TUNED_ON | SET_ASIDE


def draw(design: str, n: int, covariates: int, rng: Rng, *, linked: bool) -> pd.DataFrame:
    """The columns x and y, and then the covariates."""
    strength = linked * _STANDARD_ERRORS / np.sqrt(n)
    x, y, z = DESIGNS[design](n, covariates, strength, rng)
    return pd.concat([pd.DataFrame({"x": x, "y": y}), pd.DataFrame(z).add_prefix("z")], axis=1)
