"""The level of blocks, categories, homogeneity, uniform margins and the fitted models."""

import warnings
from collections.abc import Callable
from functools import partial
from zlib import crc32

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtr

import edfcore
from edfcore.study import samplers
from validation import level
from validation.level import Rng
from validation.study import Row, Study, markdown

BLOCKS = {"blocks": [[0, 1], [2, 3, 4]]}
GROUPS = {"groups": "group"}
ANY = {"dependence": "any"}


@attrs.frozen
class Scenario:
    """Data for which a hypothesis holds, and the sizes to try. Models are slow to fit."""

    hypothesis: str
    options: dict[str, object]
    draw: Callable[[int, Rng], object]
    sizes: tuple[int, ...] = (40, 200)
    exact: bool = True
    resamples: int = 99


def _correlated(n: int, p: int, rng: Rng, correlation: float = 0.9) -> np.ndarray:
    return samplers.equicorrelated(n, p, correlation, rng)


def _ratings(x: np.ndarray) -> np.ndarray:
    return np.digitize(x, [-1.3, -0.7, 0.1, 1.0])


def _labels(x: np.ndarray) -> np.ndarray:
    """Unequal levels, which follow x."""
    return np.array(list("abcd"))[np.digitize(x, [-1.5, -0.8, 0.5])]


def _blocks(change: Callable[[np.ndarray], np.ndarray]) -> Callable[[int, Rng], np.ndarray]:
    return lambda n, rng: change(np.hstack([_correlated(n, 2, rng), _correlated(n, 3, rng)]))


def _mixed_blocks(n: int, rng: Rng) -> pd.DataFrame:
    frame = pd.DataFrame(_blocks(np.asarray)(n, rng))
    frame[0], frame[4] = _labels(frame[0]), _labels(frame[4])
    return frame


def _categories(n: int, rng: Rng) -> pd.DataFrame:
    many = rng.choice(list("abcdefghijkl"), n, p=np.arange(1, 13) / 78)
    flag = rng.permutation(n) < 0.2 * n
    return pd.DataFrame(
        {"few": _labels(rng.normal(size=n)), "many": many, "flag": flag, "x": rng.normal(size=n)}
    )


def _groups(shares: list[float], kind: str) -> Callable[[int, Rng], pd.DataFrame]:
    def draw(n: int, rng: Rng) -> pd.DataFrame:
        x = _correlated(n, 4, rng)
        frame = pd.DataFrame(np.exp(x) if kind == "continuous" else _ratings(x))
        if kind == "mixed":
            frame[0], frame[1] = _labels(x[:, 0]), x[:, 1]
        return frame.assign(group=np.searchsorted(np.cumsum(shares) * n, np.arange(n) + 0.5))

    return draw


def _pits(p: int, correlation: float) -> Callable[[int, Rng], np.ndarray]:
    return lambda n, rng: ndtr(_correlated(n, p, rng, correlation))


def _ranks(n: int, rng: Rng) -> np.ndarray:
    return np.floor(20 * _pits(6, 0.9)(n, rng))


def _t_rows(degrees: float) -> Callable[[int, Rng], np.ndarray]:
    return lambda n, rng: _correlated(n, 3, rng) / np.sqrt(rng.chisquare(degrees, (n, 1)) / degrees)


def _two_clusters(share: float) -> Callable[[int, Rng], np.ndarray]:
    return lambda n, rng: _correlated(n, 2, rng) + (rng.random((n, 1)) < share) * [6, 3]


def _model(name: str, draw: Callable[[int, Rng], object], **options: object) -> Scenario:
    return Scenario(name, options, draw, (100,), exact=False, resamples=19)


_PAST_THE_MINIATURE = 6500
SCENARIOS = {
    "blocks, correlation 0.9 within": Scenario("independence", BLOCKS, _blocks(np.exp)),
    "blocks, five-point scales": Scenario("independence", BLOCKS, _blocks(_ratings)),
    "blocks, with categories": Scenario("independence", BLOCKS, _mixed_blocks),
    "blocks, of 1 and 2, long": Scenario(
        "independence",
        {"blocks": [[0], [1, 2]]},
        lambda n, rng: _blocks(_ratings)(n, rng)[:, 1:4],
        (_PAST_THE_MINIATURE,),
        resamples=19,
    ),
    "categories, of 2, 4 and 12 unequal levels": Scenario("independence", {}, _categories),
    "homogeneity, equal groups": Scenario("homogeneity", GROUPS, _groups([0.5] * 2, "continuous")),
    "homogeneity, five-point scales, 1 to 9": Scenario(
        "homogeneity", GROUPS, _groups([0.1, 0.9], "tied")
    ),
    "homogeneity, mixed columns, four unequal groups": Scenario(
        "homogeneity", GROUPS, _groups([0.05, 0.15, 0.3, 0.5], "mixed")
    ),
    "homogeneity, mixed columns, 1 to 199, long": Scenario(
        "homogeneity",
        GROUPS,
        _groups([0.005, 0.995], "mixed"),
        (_PAST_THE_MINIATURE,),
        resamples=19,
    ),
    "margins, correlation 0.9": Scenario(
        "hypercube", ANY, _pits(6, 0.9), (40, 200, 2000), False, 39
    ),
    "margins, correlation 0.99": Scenario("hypercube", ANY, _pits(20, 0.99), exact=False),
    "margins, ranks among 19 draws": Scenario(
        "hypercube", ANY | {"ranks": True, "upper": 19}, _ranks, exact=False
    ),
    "t₄, correlation 0.9": _model("student_t", _t_rows(4)),
    "t₃₀, correlation 0.9": _model("student_t", _t_rows(30)),
    "mixture, 50:50": _model("gaussian_mixture", _two_clusters(0.5)),
    "mixture, 85:15": _model("gaussian_mixture", _two_clusters(0.15)),
    "Poisson, means 0.3 to 30": _model("counts", lambda n, rng: rng.poisson([0.3, 3, 30], (n, 3))),
    "negative binomial": _model(
        "counts",
        lambda n, rng: rng.negative_binomial([0.5, 2, 20], [0.4, 0.2, 0.7], (n, 3)),
        family="negative_binomial",
    ),
}
CELLS = [
    {"scenario": name, "n": n, "samples": 1000}
    for name, scenario in SCENARIOS.items()
    for n in scenario.sizes
]


def measure(scenario: str, n: int, samples: int) -> Row:
    """Percent rejected at 5% by each rule, and warned."""
    import edfcore_models

    case, rng = SCENARIOS[scenario], np.random.default_rng([crc32(scenario.encode()), n])
    models = edfcore_models.edfcore_hypotheses()  # which need not be installed
    make = models.get(case.hypothesis, partial(edfcore.get_hypothesis, case.hypothesis))
    hypothesis = make(**case.options)
    settings = {"n_resamples": case.resamples, "rng": rng, "workers": 1, "progress": False}
    rejected, warned = np.zeros(3), 0
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        for _ in range(samples):
            result = edfcore.edf_test(case.draw(n, rng), hypothesis, **settings)
            rejected += result["pvalue"].values <= 0.05 + 1e-12
            warned += bool(result["notes"].item())
    rates = dict(zip(level.AT_5.values(), (100 * rejected / samples).tolist(), strict=True))
    return rates | {"warned": 100 * warned / samples}


def summarize(table: pd.DataFrame) -> str:
    exact = [SCENARIOS[name].exact for name in table["scenario"]]
    bounds = zip(level.binomial_range(table["samples"]), level.APPROXIMATE_RANGE, strict=True)
    low, high = (np.where(exact, binomial, approximate) for binomial, approximate in bounds)
    rows = [
        [name, ", ".join(f"{row.adaptive_at_5:.1f} (n = {row.n:,})" for row in part.itertuples())]
        for name, part in table.groupby("scenario", sort=False)
    ]
    return f"{level.verdict(table, low, high)}\n\n{markdown(['Test, data', 'Headline'], rows)}"


STUDY = Study("questions", CELLS, measure, summarize)
