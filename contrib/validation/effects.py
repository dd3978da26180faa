"""How often the interval of an effect covers the true value."""

from zlib import crc32

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import rankdata

from validation import departures
from validation.diagnosing import diagnoses, gathered
from validation.study import Row, Study, markdown

_POPULATION, _GRID = 2_000_000, 400
DATA = {
    "independence": [
        "independent",
        "correlation 0.1",
        "correlation 0.3",
        "correlation 0.9",
        "parabola",
        "growing spread",
        "five-point scales, independent",
        "five-point scales, correlation 0.5",
        "binary, correlation 0.5",
    ],
    "normality": [
        "normal",
        "gamma, shape 6",
        "lognormal, σ = 1",
        "t₃",
        "uniform",
        "two modes, 4 sd apart",
    ],
    "hypercube": ["uniform", "Beta(1, 1.3)", "Beta(2, 5)"],
}
CELLS: list[Row] = [
    {"hypothesis": hypothesis, "data": name, "n": n, "samples": 500}
    for hypothesis, names in DATA.items()
    for name in names
    for n in (200, 1000)
]


def true_effect(hypothesis: str, data: str) -> float:
    """From the distribution function of a very large sample, on a grid. Under the null it is 0."""
    if data in ("normal", "independent", "five-point scales, independent") or (
        hypothesis,
        data,
    ) == ("hypercube", "uniform"):
        return 0.0
    x = departures.samples(data, 1, _POPULATION, np.random.default_rng(0))[0]
    t = (np.arange(_GRID) + 0.5) / _GRID
    if hypothesis != "independence":
        u = np.sort((ndtr((x - x.mean()) / x.std()) if hypothesis == "normality" else x)[:, 0])
        return float(np.sqrt(np.mean((np.searchsorted(u, t) / len(u) - t) ** 2)))
    cells = np.searchsorted(t, rankdata(x, axis=0) / (len(x) + 1)).T

    def distance(a: np.ndarray, b: np.ndarray) -> float:
        counts = np.bincount(a * (_GRID + 1) + b, minlength=(_GRID + 1) ** 2).reshape(_GRID + 1, -1)
        joint = counts.cumsum(axis=0).cumsum(axis=1) / len(a)
        return float(np.mean((joint - np.outer(joint[:, -1], joint[-1]))[:-1, :-1] ** 2))

    perfect = np.sqrt(distance(cells[0], cells[0]) * distance(cells[1], cells[1]))
    return float(np.sqrt(distance(*cells) / perfect))


def measure(hypothesis: str, data: str, n: int, samples: int) -> Row:
    rng = np.random.default_rng([crc32(data.encode()), n])
    drawn = departures.samples(data, samples, n, rng)
    # No p-value is read here, so the samples may share their few resamples.
    found = diagnoses(drawn, hypothesis, rng, shared=True, n_resamples=19)
    sizes = gathered(found, "effect", "effect_low", "effect_high")
    truth = true_effect(hypothesis, data)
    covers = (sizes["effect_low"] <= truth) & (truth <= sizes["effect_high"])
    return {
        "true_times_100": 100 * truth,
        "mean_times_100": 100 * float(sizes["effect"].mean()),
        "covered": 100 * float(covers.mean()),
    }


def summarize(table: pd.DataFrame) -> str:
    rows = [
        [
            *key,
            f"{part['true_times_100'].iloc[0] / 100:.3f}",
            *(f"{c:.0f}" for c in part["covered"]),
        ]
        for key, part in table.groupby(["hypothesis", "data"], sort=False)
    ]
    header = ["Hypothesis", "Data", "True effect", "Covered, n = 200", "n = 1,000"]
    return f"The lowest coverage is {table['covered'].min():.1f}%.\n\n{markdown(header, rows)}"


STUDY = Study("effects", CELLS, measure, summarize)
