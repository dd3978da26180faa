"""Alternatives from outside the paper's panel, and two peers' power on them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import special_ortho_group

from edfcore.study import samplers
from edfcore.transforms import random_directions
from validation import peers
from validation.level import Draw, Rng, ball
from validation.study import Row, Study

N = 100


def turned(draw: Draw) -> Draw:
    """The same shape in a new orientation each time, so that no axis is favoured."""
    return lambda n, p, rng: draw(n, p, rng) @ special_ortho_group.rvs(p, random_state=rng)


def unit(draw: Draw) -> Draw:
    def directions(n: int, p: int, rng: Rng) -> np.ndarray:
        points = draw(n, p, rng)
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    return directions


def clusters(shares: list[float], distance: float) -> Draw:
    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        angle = 2 * np.pi * rng.choice(len(shares), n, p=shares) / len(shares)
        points = rng.standard_normal((n, p))
        radius = distance / 2 / np.sin(np.pi / len(shares))
        points[:, :2] += radius * np.column_stack([np.cos(angle), np.sin(angle)])
        return points

    return turned(draw)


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

    return unit(turned(draw))


def _simplex(p: int) -> np.ndarray:
    return np.linalg.svd(np.eye(p + 1) - 1 / (p + 1))[0][:, :p]


def _lump(n: int, p: int, rng: Rng) -> np.ndarray:
    inside = rng.uniform(0.1, 0.7, p) + 0.2 * rng.random((n, p))
    return np.where(rng.random((n, 1)) < 0.12, inside, rng.random((n, p)))


def _drifting(n: int, p: int, rng: Rng) -> np.ndarray:
    directions = random_directions(1, n, p, rng)[0]
    return directions * rng.lognormal(0.3 * directions[:, :1], 0.5)


def response(mean: Callable[[np.ndarray], np.ndarray], spread: float = 0.0) -> Draw:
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
    "uniform on a turned cube": turned(_cube),
    "Laplace columns": _laplace,
    "χ²₁₂ columns": _skewed,
    "banana": _banana,
    "two clusters, 70:30, 4 sd apart": clusters([0.7, 0.3], 4),
    "three clusters, 4 sd apart": clusters([1 / 3] * 3, 4),
}
ALTERNATIVES: dict[str, dict[str, Draw]] = {
    "normality": {
        **_SHAPES,
        "uniform in a ball": ball,
        "3% outliers": _outliers,
        "turned Beta(2, 2) columns": turned(lambda n, p, rng: rng.beta(2, 2, (n, p))),
        "light radial tails, (χ²)^0.4": lambda n, p, rng: samplers.radial_power(n, p, 0.4, rng),
        "noisy shell": lambda n, p, rng: _ring(n, p, rng) + 0.15 * rng.standard_normal((n, p)),
    },
    "ellipticity": _SHAPES,
    "isotropy": {**_SHAPES, "radius depends on direction": turned(_drifting)},
    "sphere": {
        "girdle": unit(turned(_girdle)),
        "12% in a cap": unit(turned(_cap)),
        "three modes": unit(clusters([1 / 3] * 3, 3)),
        "corners of a cube": unit(_cube),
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
        "parabola": response(lambda x: 1.5 * x**2),
        "sine, two periods": response(lambda x: np.sin(2 * np.pi * x)),
        "growing spread": response(np.zeros_like, 0.7),
        "ring": _ring,
        "tilted square": _tilted_square,
        "uncorrelated t₃": lambda n, p, rng: samplers.student_t(n, p, 3, rng),
        "three clusters, 4 sd apart": clusters([1 / 3] * 3, 4),
        "counts with a shared rate": _counts,
    },
}
CELLS = [
    {"hypothesis": hypothesis, "alternative": name, "p": p, "samples": 500}
    for hypothesis, alternatives in ALTERNATIVES.items()
    for name in alternatives
    for p in ((2, 3) if hypothesis == "independence" else (3, 6))
]


PEERS = {"normality": ["Henze–Zirkler"], "independence": ["dcor"]}


def measure(hypothesis: str, alternative: str, p: int, samples: int) -> Row:
    draw = ALTERNATIVES[hypothesis][alternative]
    return peers.compare(hypothesis, alternative, draw, N, p, samples, PEERS.get(hypothesis, []))


def summarize(table: pd.DataFrame) -> str:
    lowest = table.loc[table["power"].idxmin()]
    means = table.groupby("hypothesis", sort=False)["power"].mean()
    lines = [
        f"Mean power is {', '.join(f'{power:.0f} for {name}' for name, power in means.items())}.",
        f"The lowest of the {len(table)} cells is {lowest['power']:.1f}% "
        f"({lowest['hypothesis']}, {lowest['alternative']}, p = {lowest['p']}).",
    ]
    return "\n".join([*lines, peers.summarize(table)])


STUDY = Study("elsewhere", CELLS, measure, summarize, peers.draw)
