"""Alternatives from outside the panel that the views were chosen on, and two peers' power."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr
from scipy.stats import special_ortho_group

from edfcore.study import samplers
from edfcore.transforms import random_directions
from validation.level import Draw, Rng, ball
from validation.published import warp_speed_study
from validation.study import Row, Study, markdown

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
# The default views are tuned on these too, so they are no fair test.
TUNED_ON = {
    ("normality", "uniform in a ball"),
    ("normality", "uniform on a turned cube"),
    ("sphere", "corners of a cube"),
}
CELLS = [
    {"hypothesis": hypothesis, "alternative": name, "p": p, "samples": 500}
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


PEERS = {"normality": ("Henze–Zirkler", _henze_zirkler), "independence": ("dcor", _dcor)}
MARGIN = 5  # points of power that count as a lead or a loss


def measure(hypothesis: str, alternative: str, p: int, samples: int) -> Row:
    """The headline's power, its standard error, and the peer's power on the very same samples."""
    drawn: dict[bytes, np.ndarray] = {}

    def sampler(n: int, p: int, _: None, rng: Rng) -> np.ndarray:
        sample = ALTERNATIVES[hypothesis][alternative](n, p, rng)
        return drawn.setdefault(sample.tobytes(), sample)

    study = warp_speed_study(hypothesis, {alternative: sampler}, samples=samples, n=N, p=p)
    study = study.sel(rule="adaptive")
    found: Row = {
        "tuned_on": int((hypothesis, alternative) in TUNED_ON),
        "power": 100 * study["rejection_rate"].item(),
        "standard_error": 100 * study["standard_error"].item(),
    }
    if hypothesis in PEERS:
        _, peer = PEERS[hypothesis]
        rng = np.random.default_rng(0)
        pvalues = np.array([peer(sample, rng) for sample in drawn.values()])
        found["peer_power"] = 100 * float(np.mean(pvalues <= 0.05 + 1e-12))
    return found


def summarize(table: pd.DataFrame) -> str:
    lowest = table.loc[table["power"].idxmin()]
    lead = (table["power"] - table["peer_power"]).round(2)
    lines = [
        f"The lowest power of the {len(table)} cells is {lowest['power']:.1f}% "
        f"({lowest['hypothesis']}, {lowest['alternative']}, p = {lowest['p']}).",
        f"Standard errors are up to {table['standard_error'].max():.1f} points.",
    ]
    for hypothesis, (peer, _) in PEERS.items():
        leads = lead[table["hypothesis"] == hypothesis]
        lines.append(
            f"Against {peer}, edfcore leads by over {MARGIN} points in {(leads > MARGIN).sum()} of "
            f"{len(leads)} cells, and trails by as much in {(leads < -MARGIN).sum()}."
        )
    losses = [
        [row.hypothesis, row.alternative, row.p, f"{row.power:.0f}", f"{row.peer_power:.0f}"]
        for row in table[lead < -MARGIN].itertuples()
    ]
    header = ["Hypothesis", "Alternative", "p", "edfcore", "Peer"]
    return "\n".join([*lines, "These are the losses:", "", markdown(header, losses)])


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure((11, 6.5), layout="constrained")
    for ax, (hypothesis, (peer, _)) in zip(figure.subplots(1, 2), PEERS.items(), strict=True):
        part = table[table["hypothesis"] == hypothesis]
        y = np.arange(len(part))
        ax.hlines(y, part["power"], part["peer_power"], color="0.8")
        ax.plot(part["power"], y, "o", label="edfcore")
        ax.plot(part["peer_power"], y, "s", markersize=5, label=peer)
        ax.set_yticks(y, [f"{row.alternative}, p = {row.p}" for row in part.itertuples()])
        ax.set(xlim=(0, 102), xlabel="Power at 5%, in percent")
        ax.invert_yaxis()
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, title=hypothesis)
    return figure


STUDY = Study("elsewhere", CELLS, measure, summarize, draw, needs=["standard_error"])
