"""How often `diagnose` names exactly the sets that are at fault."""

from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd

from edfcore.study import samplers
from validation.departures import Rng
from validation.diagnosing import diagnoses, gathered
from validation.study import Row, Study, markdown


def one_lognormal(n: int, rng: Rng) -> np.ndarray:
    x = samplers.equicorrelated(n, 4, 0.9, rng)
    x[:, 0] = np.exp(x[:, 0])
    return x


def skewed_factor(n: int, rng: Rng) -> np.ndarray:
    return rng.exponential(size=(n, 1)) + 0.5 * rng.normal(size=(n, 4))


def normal_margins(n: int, rng: Rng) -> np.ndarray:
    """The first two columns are correlated by 0.9 in half the rows, and by -0.9 in the others."""
    x = rng.normal(size=(n, 4))
    x[:, 1] = 0.9 * rng.choice([-1, 1], n) * x[:, 0] + np.sqrt(0.19) * x[:, 1]
    return x


def one_pair(n: int, rng: Rng) -> np.ndarray:
    return np.hstack([samplers.equicorrelated(n, 2, 0.95, rng), rng.normal(size=(n, 3))])


def two_margins(n: int, rng: Rng) -> np.ndarray:
    return np.hstack([rng.beta([2, 0.5], [5, 0.5], (n, 2)), rng.random((n, 2))])


# name: (hypothesis, the sampler, the sets at fault, the sample sizes)
CASES: dict[str, tuple[str, Callable[[int, Rng], np.ndarray], list[str], tuple[int, ...]]] = {
    "one lognormal column of four, correlation 0.9": (
        "normality",
        one_lognormal,
        ["0"],
        (200, 2000),
    ),
    "one skewed factor in all four columns": ("normality", skewed_factor, list("0123"), (200,)),
    "normal margins, one pair not jointly normal": ("normality", normal_margins, ["0:1"], (200,)),
    "one dependent pair among five columns": ("independence", one_pair, ["0:1"], (200, 2000)),
    "two bad margins of four": ("hypercube", two_margins, ["0", "1"], (200, 2000)),
}
CELLS: list[Row] = [
    {"case": name, "n": n, "samples": 300} for name, case in CASES.items() for n in case[3]
]


def measure(case: str, n: int, samples: int) -> Row:
    hypothesis, draw, truth, _ = CASES[case]
    rng = np.random.default_rng([crc32(case.encode()), n])
    drawn = np.stack([draw(n, rng) for _ in range(samples)])
    named = gathered(diagnoses(drawn, hypothesis, rng, shared=True), "at_fault")["at_fault"]
    exact = (named == named["subset"].isin(truth)).all("subset")
    return {"hypothesis": hypothesis, "exactly": 100 * float(exact.mean())}


def summarize(table: pd.DataFrame) -> str:
    rows = [[r.hypothesis, r.case, f"{r.n:,}", f"{r.exactly:.0f}"] for r in table.itertuples()]
    return markdown(["Hypothesis", "Data", "n", "Exactly the right sets"], rows)


STUDY = Study("naming", CELLS, measure, summarize)
