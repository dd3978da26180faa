"""Alternatives from outside the panel that the views were chosen on, and two peers' power."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtr
from scipy.stats import special_ortho_group

import edfcore
from edfcore.study import samplers
from edfcore.transforms import random_directions
from validation.level import Draw, Rng, ball

N = 100


def _turned(draw: Draw) -> Draw:
    """The same shape in a new orientation each time, so that no axis is favoured."""
    return lambda n, p, rng: draw(n, p, rng) @ special_ortho_group.rvs(p, random_state=rng)


def _unit(draw: Draw) -> Draw:
    def directions(n: int, p: int, rng: Rng) -> np.ndarray:
        points = draw(n, p, rng)
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    return directions


def _clusters(shares: list[float], distance: float) -> Draw:
    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        angle = 2 * np.pi * rng.choice(len(shares), n, p=shares) / len(shares)
        points = rng.standard_normal((n, p))
        radius = distance / 2 / np.sin(np.pi / len(shares))
        points[:, :2] += radius * np.column_stack([np.cos(angle), np.sin(angle)])
        return points

    return _turned(draw)


def _cube(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.uniform(-1, 1, (n, p))


def _laplace(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.laplace(size=(n, p))


def _skewed(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.chisquare(12, (n, p)) - 12


def _banana(n: int, p: int, rng: Rng) -> np.ndarray:
    points = rng.standard_normal((n, p))
    points[:, 1] += 0.4 * (points[:, 0] ** 2 - 1)
    return points


def _outliers(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.standard_normal((n, p)) * np.where(rng.random((n, 1)) < 0.03, 2.5, 1)


def _girdle(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.standard_normal((n, p)) * (1 - 0.35 * np.eye(p)[0])


def _cap(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.standard_normal((n, p)) + 8 * np.eye(p)[0] * (rng.random((n, 1)) < 0.12)


def _modes(vertices: Callable[[int], np.ndarray], length: float) -> Draw:
    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        centres = rng.choice(vertices(p), n)
        return length * centres / np.linalg.norm(centres[0]) + rng.standard_normal((n, p))

    return _unit(_turned(draw))


def _simplex(p: int) -> np.ndarray:
    return np.linalg.svd(np.eye(p + 1) - 1 / (p + 1))[0][:, :p]


def _lump(n: int, p: int, rng: Rng) -> np.ndarray:
    inside = rng.uniform(0.1, 0.7, p) + 0.2 * rng.random((n, p))
    return np.where(rng.random((n, 1)) < 0.12, inside, rng.random((n, p)))


def _drifting(n: int, p: int, rng: Rng) -> np.ndarray:
    directions = random_directions(1, n, p, rng)[0]
    return directions * rng.lognormal(0.3 * directions[:, :1], 0.5)


def _response(mean: Callable[[np.ndarray], np.ndarray], spread: float = 0.0) -> Draw:
    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        points = rng.standard_normal((n, p))
        x = 2 * ndtr(points[:, 0]) - 1
        points[:, 1] = mean(x) + points[:, 1] * np.exp(spread * x)
        return points

    return draw


def _ring(n: int, p: int, rng: Rng) -> np.ndarray:
    return random_directions(1, n, p, rng)[0] + 0.25 * rng.standard_normal((n, p))


def _tilted_square(n: int, p: int, rng: Rng) -> np.ndarray:
    points = _cube(n, p, rng)
    points[:, :2] = points[:, :2] @ np.array([[1, -1], [1, 1]])
    return points


def _counts(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.poisson(2 * rng.gamma(8, 1 / 8, (n, 1)), (n, p))


_SHAPES = {
    "uniform on a cube": _cube,
    "uniform on a turned cube": _turned(_cube),
    "Laplace columns": _laplace,
    "χ²₁₂ columns": _skewed,
    "banana": _banana,
    "two clusters, 70:30, 4 sd apart": _clusters([0.7, 0.3], 4),
    "three clusters, 4 sd apart": _clusters([1 / 3] * 3, 4),
}
ALTERNATIVES: dict[str, dict[str, Draw]] = {
    "normality": {
        **_SHAPES,
        "uniform in a ball": ball,
        "3% outliers": _outliers,
        "turned Beta(2, 2) columns": _turned(lambda n, p, rng: rng.beta(2, 2, (n, p))),
        "light radial tails, (χ²)^0.4": lambda n, p, rng: samplers.radial_power(n, p, 0.4, rng),
        "noisy shell": lambda n, p, rng: _ring(n, p, rng) + 0.15 * rng.standard_normal((n, p)),
    },
    "ellipticity": _SHAPES,
    "isotropy": {**_SHAPES, "radius depends on direction": _turned(_drifting)},
    "sphere": {
        "girdle": _unit(_turned(_girdle)),
        "12% in a cap": _unit(_turned(_cap)),
        "three modes": _unit(_clusters([1 / 3] * 3, 3)),
        "corners of a cube": _unit(_cube),
        "modes at a simplex": _modes(_simplex, 2.5),
        "modes at ± each axis": _modes(lambda p: np.vstack([np.eye(p), -np.eye(p)]), 3),
    },
    "hypercube": {
        "Beta(1.3, 1.3) columns": lambda n, p, rng: rng.beta(1.3, 1.3, (n, p)),
        "Beta(0.75, 0.75) columns": lambda n, p, rng: rng.beta(0.75, 0.75, (n, p)),
        "12% in a lump": _lump,
        "correlation 0.25": lambda n, p, rng: samplers.normal_copula(n, p, 0.25, rng),
    },
    "independence": {
        "parabola": _response(lambda x: 1.5 * x**2),
        "sine, two periods": _response(lambda x: np.sin(2 * np.pi * x)),
        "growing spread": _response(np.zeros_like, 0.7),
        "ring": _ring,
        "tilted square": _tilted_square,
        "uncorrelated t₃": lambda n, p, rng: samplers.student_t(n, p, 3, rng),
        "three clusters, 4 sd apart": _clusters([1 / 3] * 3, 4),
        "counts with a shared rate": _counts,
    },
}
# These showed a gap that a view was then added to close, so they are no fair test of it.
SEEN = {
    ("normality", "uniform in a ball"),
    ("normality", "uniform on a turned cube"),
    ("sphere", "corners of a cube"),
}
CELLS = [
    (hypothesis, name, p)
    for hypothesis, alternatives in ALTERNATIVES.items()
    for name in alternatives
    for p in ((2, 3) if hypothesis == "independence" else (3, 6))
]


def _henze_zirkler(sample: np.ndarray, rng: Rng) -> float:
    import pingouin

    return pingouin.multivariate_normality(sample).pval


def _dcor(sample: np.ndarray, rng: Rng) -> float:
    """Every pair of columns, with Bonferroni's correction, since dcor tests two at a time."""
    from dcor.independence import distance_covariance_test

    pairs = list(combinations(sample.T.astype(float), 2))
    resamples = 40 * len(pairs) - 1  # makes 5% exact
    return len(pairs) * min(
        distance_covariance_test(x, y, num_resamples=resamples, random_state=rng).pvalue
        for x, y in pairs
    )


PEERS = {"normality": _henze_zirkler, "independence": _dcor}


def measure(hypothesis: str, name: str, p: int, n_samples: int) -> dict[str, Any]:
    """Our power, its standard error, and the peer's power on the very same samples."""
    drawn: dict[bytes, np.ndarray] = {}

    def sampler(n: int, p: int, _: None, rng: Rng) -> np.ndarray:
        sample = ALTERNATIVES[hypothesis][name](n, p, rng)
        return drawn.setdefault(sample.tobytes(), sample)

    study = edfcore.power_study(
        hypothesis, {name: sampler}, n=N, p=p, n_samples=n_samples, n_resamples=4 * n_samples - 1,
        warp_speed=True, rng=0, workers=1, progress=False,
    ).sel(rule="adaptive")  # fmt: skip
    found = {
        "ours": 100 * study["rejection_rate"].item(),
        "se": 100 * study["standard_error"].item(),
    }
    if hypothesis in PEERS:
        rng = np.random.default_rng(0)
        pvalues = np.array([PEERS[hypothesis](sample, rng) for sample in drawn.values()])
        found["peer"] = 100 * float(np.mean(pvalues <= 0.05 + 1e-12))
    return found
