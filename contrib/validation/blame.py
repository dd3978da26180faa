"""How often `diagnose` names a set of columns that in truth obeys the hypothesis."""

from zlib import crc32

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import binom

import edfcore
from edfcore.study import samplers
from edfcore.transforms import random_directions
from validation.diagnosing import diagnoses, gathered
from validation.study import Row, Study, markdown

SAMPLES = 300
CORRELATION = {"weak": 0.2, "strong": 0.9}
# name: (hypothesis, options, whether samples share a null, the nominal rate in percent)
TESTS = {
    "normality": ("normality", {}, True, 5),
    "independence": ("independence", {}, True, 5),
    "hypercube": ("hypercube", {}, True, 5),
    "product": ("product", {"marginals": "norm"}, True, 5),
    "isotropy": ("isotropy", {}, True, 5),
    "ellipticity": ("ellipticity", {}, False, 8),
    "independence, five-point scales": ("independence", {}, False, 5),
    "isotropy, centre estimated": ("isotropy", {"center": "estimate"}, False, 8),
    "ellipticity, light tails": ("ellipticity", {}, False, 8),
}
_SHAPES = [
    (100, 4, "weak", "several"),
    (100, 4, "strong", "none"),
    (100, 10, "strong", "several"),
    (2000, 4, "strong", "several"),
    (2000, 4, "weak", "one"),
    (2000, 10, "weak", "several"),
]
_FURTHER = [
    ("normality", 100, 4, "strong", "all"),
    ("independence", 2000, 10, "strong", "none"),
    ("independence, five-point scales", 100, 10, "strong", "several"),
    ("isotropy, centre estimated", 100, 4, "strong", "several"),
    ("ellipticity, light tails", 100, 4, "strong", "all"),
]
CELLS: list[Row] = [
    dict(zip(("test", "n", "p", "correlation", "sound", "samples"), (*cell, SAMPLES), strict=True))
    for cell in [*((name, *shape) for name in list(TESTS)[:6] for shape in _SHAPES), *_FURTHER]
    if cell[:3] != ("ellipticity", 2000, 10)  # it costs as much as a third of the study
]


def _blocks(p: int, sound: int) -> np.ndarray:
    """For independence, each column's block. The sound ones have their own, and the rest two."""
    rest = np.arange(p - sound) % 2 if p - sound >= 4 else np.zeros(p - sound, dtype=int)
    return np.concatenate([np.arange(sound), sound + rest])


def draw(test: str, n: int, p: int, rho: float, sound: int, rng: np.random.Generator) -> np.ndarray:
    """The first `sound` columns obey the hypothesis. Each of the others breaks it."""
    hypothesis = TESTS[test][0]
    z = rng.standard_normal((n, p))
    if hypothesis == "independence":
        x = rho**0.5 * rng.standard_normal((n, p))[:, _blocks(p, sound)] + (1 - rho) ** 0.5 * z
        return np.clip(np.round(x), -2, 2) if "scales" in test else x
    if "light" in test:
        z = random_directions(1, n, p, rng)[0] * rng.random((n, 1)) ** (1 / p) * np.sqrt(p + 2)
    elif hypothesis in ("isotropy", "ellipticity"):
        z = samplers.student_t(n, p, 5, rng)
    if hypothesis in ("normality", "ellipticity"):
        x = z @ np.linalg.cholesky((1 - rho) * np.eye(p) + rho).T
    else:  # the sound columns must stay uncorrelated, so the others lean on the first
        x = z.copy()
        leaning = max(sound, 1)
        x[:, leaning:] = rho * z[:, :1] + np.sqrt(1 - rho**2) * z[:, leaning:]
    x[:, sound:] += 0.6 * np.abs(x[:, sound:])
    return ndtr(x) if hypothesis == "hypercube" else x


def measure(test: str, n: int, p: int, correlation: str, sound: str, samples: int) -> Row:
    """The shares of samples that name a sound set, and that name a false one."""
    name, options, shared, _ = TESTS[test]
    count = {"none": 0, "one": 1, "several": p // 2, "all": p}[sound]
    rng = np.random.default_rng([crc32(f"{test} {correlation} {sound}".encode()), n, p])
    drawn = np.stack(
        [draw(test, n, p, CORRELATION[correlation], count, rng) for _ in range(samples)]
    )
    settings: dict[str, object] = {"n_resamples": 999 if shared else 199}
    if name in ("normality", "isotropy", "ellipticity"):  # each set draws what it needs itself
        settings["n_resamples"] = 199 if shared else 19
    if n * p >= 20_000:
        settings["orders"] = [2] if name == "independence" else [1, 2]
    hypothesis = edfcore.get_hypothesis(name, **options)
    found = gathered(diagnoses(drawn, hypothesis, rng, shared, **settings), "at_fault")
    members = found["members"].values
    if name == "independence":
        obeys = np.array([len(set(_blocks(p, count)[row])) == row.sum() for row in members])
    else:
        obeys = ~members[:, count:].any(axis=1)
    named = found["at_fault"].values
    return {
        "sound_sets": int(obeys.sum()),
        "wrongly": 100 * named[:, obeys].any(axis=1).mean(),
        "rightly": 100 * named[:, ~obeys].any(axis=1).mean(),
    }


def limit(test: str, samples: int) -> float:
    """The 99.9% binomial bound of the nominal rate, in percent."""
    return 100 * binom.ppf(0.999, samples, TESTS[test][3] / 100) / samples


def summarize(table: pd.DataFrame) -> str:
    over = table["wrongly"] > [
        limit(*cell) for cell in zip(table["test"], table["samples"], strict=True)
    ]
    rows = [
        [
            test,
            len(part),
            f"{part['wrongly'][part['sound_sets'] > 0].mean():.1f}",
            f"{part['wrongly'].max():.1f}",
            f"{limit(test, part['samples'].min()):.1f}",
        ]
        for test, part in table.groupby("test", sort=False)
    ]
    header = ["Hypothesis", "Cells", "Mean, where a set is sound", "Highest", "Bound"]
    verdict = f"{(~over).sum()} of the {len(table)} cells are within their bound."
    return f"{verdict}\n\n{markdown(header, rows)}"


STUDY = Study("blame", CELLS, measure, summarize)
