"""Blocks and homogeneity beside dcor's tests, on alternatives that must never be tuned on."""

import warnings
from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd

import edfcore
from edfcore.study import samplers
from validation.level import Rng
from validation.peers import MARGIN
from validation.study import Row, Study, markdown

N, RESAMPLES = 100, 199  # rows of the blocks, or of each group
Pair = tuple[np.ndarray, np.ndarray]


def _columns(p: int, rng: Rng, n: int = N) -> np.ndarray:
    return samplers.equicorrelated(n, p, 0.5, rng)


def _linked(
    link: Callable[[np.ndarray, np.ndarray], np.ndarray], p: int = 3
) -> Callable[[Rng], Pair]:
    """Two blocks, of which the second's first column is made from the first block and itself."""

    def draw(rng: Rng) -> Pair:
        x, y = _columns(p, rng), _columns(p, rng)
        y[:, 0] = link(x, y[:, 0])
        return x, y

    return draw


def _shared_factor(rng: Rng) -> Pair:
    factor = 0.4 * rng.standard_normal((N, 1))
    return _columns(3, rng) + factor, _columns(3, rng) + factor


def _shared_scale(rng: Rng) -> Pair:
    scale = np.exp(0.35 * rng.standard_normal((N, 1)))
    return _columns(3, rng) * scale, _columns(3, rng) * scale


def _changed(change: Callable[[np.ndarray, Rng], np.ndarray], p: int = 5) -> Callable[[Rng], Pair]:
    return lambda rng: (_columns(p, rng), change(_columns(p, rng), rng))


def _in_one(change: Callable[[np.ndarray], np.ndarray], p: int = 5) -> Callable[[Rng], Pair]:
    return _changed(lambda x, rng: np.column_stack([change(x[:, 0]), x[:, 1:]]), p)


def _one_pair(rng: Rng) -> Pair:
    first, second = rng.standard_normal((2, N, 5))
    second[:, :2] = _columns(2, rng)
    return first, second


ALTERNATIVES: dict[str, dict[str, Callable[[Rng], Pair]]] = {
    "blocks": {
        "a weak factor in every column": _shared_factor,
        "one linear link": _linked(lambda x, e: e + 0.4 * x[:, 0]),
        "one linear link, 10 + 10 columns": _linked(lambda x, e: e + 0.5 * x[:, 0], 10),
        "the sum of a block": _linked(lambda x, e: e + 0.14 * x.sum(axis=1)),
        "the difference of two columns": _linked(lambda x, e: e + 0.6 * (x[:, 0] - x[:, 1])),
        "a parabola": _linked(lambda x, e: e + 0.4 * x[:, 0] ** 2),
        "a wave": _linked(lambda x, e: e + np.sin(3 * x[:, 0])),
        "a product of two columns": _linked(lambda x, e: e + 0.6 * x[:, 0] * x[:, 1]),
        "changing spread": _linked(lambda x, e: e * np.exp(0.4 * x[:, 0])),
        "a shared scale": _shared_scale,
    },
    "homogeneity": {
        "every column shifted by 0.25 sd": _changed(lambda x, rng: x + 0.25),
        "one column shifted by 0.5 sd": _in_one(lambda x: x + 0.5),
        "one column of twenty shifted by 0.6 sd": _in_one(lambda x: x + 0.6, 20),
        "every spread 1.25 times": _changed(lambda x, rng: 1.25 * x),
        "one spread 1.5 times": _in_one(lambda x: 1.5 * x),
        "every correlation from 0.5 to 0.25": _changed(
            lambda x, rng: samplers.equicorrelated(N, 5, 0.25, rng)
        ),
        "one correlation from 0 to 0.5": _one_pair,
        "one column skewed": _in_one(lambda x: (np.exp(0.8 * x) - 1.377) / 1.304),
        "heavier tails, of the same variance": _changed(
            lambda x, rng: x * np.sqrt(2 / rng.chisquare(4, (N, 1)))
        ),
        "15% of the rows shifted by 2 sd": _changed(
            lambda x, rng: x + 2 * (rng.random((N, 1)) < 0.15)
        ),
    },
}
CELLS = [
    {"test": test, "alternative": name, "samples": 300}
    for test, alternatives in ALTERNATIVES.items()
    for name in alternatives
]


def _pvalues(test: str, x: np.ndarray, y: np.ndarray, rng: Rng) -> tuple[float, float]:
    from dcor.homogeneity import energy_test
    from dcor.independence import distance_covariance_test

    if test == "blocks":
        blocks = np.split(np.arange(x.shape[1] + y.shape[1]), [x.shape[1]])
        data, hypothesis = np.hstack([x, y]), edfcore.get_hypothesis("independence", blocks=blocks)
    else:
        groups = np.repeat([0, 1], [len(x), len(y)])
        data, hypothesis = np.vstack([x, y]), edfcore.get_hypothesis(test, groups=groups)
    ours = edfcore.edf_test(
        data, hypothesis, n_resamples=RESAMPLES, rng=rng, workers=1, progress=False
    )
    rival = distance_covariance_test if test == "blocks" else energy_test
    return ours.edf.pvalue, rival(x, y, num_resamples=RESAMPLES, random_state=rng).pvalue


def measure(test: str, alternative: str, samples: int) -> Row:
    rng = np.random.default_rng(crc32(alternative.encode()))
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        found = [_pvalues(test, *ALTERNATIVES[test][alternative](rng), rng) for _ in range(samples)]
    power, theirs = 100 * np.mean(np.array(found) <= 0.05 + 1e-12, axis=0)
    return {"power": float(power), "dcor": float(theirs)}


def summarize(table: pd.DataFrame) -> str:
    parts = []
    for test, part in table.groupby("test", sort=False):
        rows = [
            [
                row.alternative + " (a loss)" * (row.dcor - row.power > MARGIN),
                f"{row.power:.0f}",
                f"{row.dcor:.0f}",
            ]
            for row in part.itertuples()
        ]
        rows.append(
            ["**Mean**", f"**{part['power'].mean():.1f}**", f"**{part['dcor'].mean():.1f}**"]
        )
        parts.append(markdown([test.capitalize(), "edfcore", "dcor"], rows))
    return "\n\n".join(parts)


STUDY = Study("rivals", CELLS, measure, summarize)
