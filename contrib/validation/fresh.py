"""Alternatives that were written down after the views were fixed. Never tune on them."""

from collections.abc import Callable

import numpy as np

from validation import peers
from validation.elsewhere import turned
from validation.level import Draw, Rng
from validation.study import Row, Study


def _two(second: Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]) -> Draw:
    """A uniform x on [-1, 1] and a column that is made from it and a standard normal error."""

    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        x = rng.uniform(-1, 1, n)
        return np.column_stack([x, second(x, rng.standard_normal(n), rng)])

    return draw


def _chequered(n: int, p: int, rng: Rng) -> np.ndarray:
    cells = rng.integers(4, size=(n, 2))
    cells[:, 1] ^= (cells.sum(axis=1) % 2) * (rng.random(n) < 0.6)
    return cells + rng.random((n, 2))


def _shared_shocks(n: int, p: int, rng: Rng) -> np.ndarray:
    return np.minimum(rng.exponential(size=(n, 2)), rng.exponential(3, size=(n, 1)))


def _spending(n: int, p: int, rng: Rng) -> np.ndarray:
    buys = rng.standard_normal((n, 2)) + 0.8 * rng.standard_normal((n, 1)) > 0.3
    return buys * rng.lognormal(size=(n, 2))


def _u_shaped_ratings(n: int, p: int, rng: Rng) -> np.ndarray:
    x = rng.integers(5, size=n)
    return np.column_stack([x, np.clip(np.rint(0.5 * abs(x - 2) + rng.normal(1.5, 1.2, n)), 0, 4)])


def _bent(n: int, p: int, rng: Rng) -> np.ndarray:
    points = rng.standard_normal((n, p))
    points[:, -1] += 1.2 * np.sin(2.5 * points[:, 0])
    return points


def _two_correlations(n: int, p: int, rng: Rng) -> np.ndarray:
    points = rng.standard_normal((n, p))
    points[:, 1] = rng.choice([-0.8, 0.8], n) * points[:, 0] + 0.6 * points[:, 1]
    return points


def _half_space(n: int, p: int, rng: Rng) -> np.ndarray:
    points = rng.standard_normal((3 * n, p))
    return points[points[:, 0] > -0.7][:n]


def _one_column(column: Draw) -> Draw:
    return lambda n, p, rng: np.hstack([column(n, 1, rng), rng.standard_normal((n, p - 1))])


def _shifted_few(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.standard_normal((n, p)) + 3.5 / np.sqrt(p) * (rng.random((n, 1)) < 0.08)


ALTERNATIVES: dict[str, dict[str, Draw]] = {
    "independence": {
        "weak line, uniform errors": _two(lambda x, e, rng: 0.3 * x + rng.uniform(-1, 1, len(x))),
        "line, Cauchy errors": _two(lambda x, e, rng: x + rng.standard_cauchy(len(x))),
        "saturating": _two(lambda x, e, rng: 0.4 * np.tanh(4 * x) + e),
        "threshold at the top tenth": _two(lambda x, e, rng: 1.3 * (x > 0.8) + e),
        "narrow bump": _two(lambda x, e, rng: 1.5 * np.exp(-((x / 0.2) ** 2)) + e),
        "sawtooth": _two(lambda x, e, rng: 2.5 * (1.5 * x % 1) + e),
        "spread largest in the middle": _two(lambda x, e, rng: e * (1.5 - abs(x))),
        "changing skew": _two(lambda x, e, rng: e + 0.4 * x * (e**2 - 1)),
        "a quarter of the rows on a line": _two(
            lambda x, e, rng: np.where(rng.random(len(x)) < 0.25, 1.7 * x, e)
        ),
        "chequered": _chequered,
        "shared shocks": _shared_shocks,
        "mostly zeros": _spending,
        "U-shaped ratings": _u_shaped_ratings,
    },
    "normality": {
        "logistic columns": lambda n, p, rng: rng.logistic(size=(n, p)),
        "turned Gumbel columns": turned(lambda n, p, rng: rng.gumbel(size=(n, p))),
        "triangular columns": lambda n, p, rng: rng.triangular(-1, 0, 1, (n, p)),
        "one t₄ column": _one_column(lambda n, p, rng: rng.standard_t(4, (n, p))),
        "one uniform column": _one_column(lambda n, p, rng: rng.random((n, p))),
        "one column with two modes": _one_column(
            lambda n, p, rng: rng.normal(rng.choice([-1.7, 1.7], (n, p)))
        ),
        "a wave": _bent,
        "two correlations mixed": _two_correlations,
        "cut off by a plane": turned(_half_space),
        "8% shifted": _shifted_few,
        "Dirichlet shares": lambda n, p, rng: rng.dirichlet(np.full(p + 1, 5), n)[:, :p],
    },
}
PEERS = {"independence": ["dcor", "MGC"], "normality": ["Henze–Zirkler"]}
CELLS = [
    {"hypothesis": hypothesis, "alternative": name, "p": p, "samples": 500}
    for hypothesis, alternatives in ALTERNATIVES.items()
    for name in alternatives
    for p in ((2,) if hypothesis == "independence" else (2, 5))
]


def measure(hypothesis: str, alternative: str, p: int, samples: int) -> Row:
    draw = ALTERNATIVES[hypothesis][alternative]
    return peers.compare(hypothesis, alternative, draw, 100, p, samples, PEERS[hypothesis])


STUDY = Study("fresh", CELLS, measure, peers.summarize, peers.draw)
