"""The level and the power of conditional independence, beside KCI, RCIT and partial correlation."""

import warnings
from collections.abc import Callable
from functools import partial
from zlib import crc32

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import edfcore
from validation import conditional_peers as peers
from validation.conditional_designs import HELD_OUT, TUNED_ON, draw
from validation.study import Row, Study

_OURS, _LINEAR = "edfcore", "partial correlation"
_PEERS: dict[str, Callable[[pd.DataFrame], float]] = {
    "KCI": partial(peers.causal_learn, method="kci"),
    "RCIT": partial(peers.causal_learn, method="rcit"),
    _LINEAR: peers.partial_correlation,
}
_USUAL, _WORST = 8, 12  # levels, in percent


def _samples(test: str, covariates: int, n: int) -> tuple[int, int] | None:
    """For the level and for the power. KCI takes a second at 1,000 rows, and minutes at 5,000."""
    if test == "KCI" and n > 200:
        return (25, 25) if (covariates, n) == (3, 1000) else None
    return (500 if test == _OURS else 200), 100


CELLS: list[Row] = [
    {"test": test, "design": design, "covariates": covariates, "n": n}
    | dict(zip(("null_samples", "linked_samples"), samples, strict=True))
    for test in (_OURS, *_PEERS)
    for design in TUNED_ON | HELD_OUT
    for covariates in (1, 3, 8)
    for n in ((200, 1000, 5000) if design in TUNED_ON else (200, 1000))
    if (samples := _samples(test, covariates, n))
]


def measure(
    test: str, design: str, covariates: int, n: int, null_samples: int, linked_samples: int
) -> Row:
    """Percentages at the 5% level. Every test sees the same samples, as far as it goes."""

    def outcomes(count: int, linked: bool) -> np.ndarray:
        seeds = ([crc32(design.encode()), covariates, n, linked, i] for i in range(count))
        rngs = map(np.random.default_rng, seeds)
        found = [_tested(test, draw(design, n, covariates, r, linked=linked), r) for r in rngs]
        return 100 * np.mean(found, axis=0)

    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        (level, warned), (power, _) = outcomes(null_samples, False), outcomes(linked_samples, True)
    return {"level": level, "warned": warned, "power": power}


def _tested(test: str, frame: pd.DataFrame, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether it rejects, and whether it warns."""
    if test != _OURS:
        np.random.seed(rng.integers(2**32))  # noqa: NPY002 (RCIT draws from the global generator)
        return _PEERS[test](frame) <= 0.05, False
    hypothesis = edfcore.get_hypothesis("conditional_independence", given=list(frame.columns[2:]))
    result = edfcore.edf_test(frame, hypothesis, rng=rng, workers=1)
    return result.edf.pvalue <= 0.05 + 1e-12, bool(result["notes"].item())


def summarize(table: pd.DataFrame) -> str:
    return ""


STUDY = Study("conditional", CELLS, measure, summarize)
