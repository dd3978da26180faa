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
from validation.conditional_designs import DESIGNS, HELD_OUT, TUNED_ON, draw
from validation.study import Row, Study, markdown

_OURS, _LINEAR = "edfcore", "partial correlation"
_PEERS: dict[str, Callable[[pd.DataFrame], float]] = {
    "KCI": partial(peers.causal_learn, method="kci"),
    "RCIT": partial(peers.causal_learn, method="rcit"),
    _LINEAR: peers.partial_correlation,
}
_USUAL, _WORST = 8, 12  # levels, in percent
_LOSS = 10  # points of power


def _samples(test: str, covariates: int, n: int) -> tuple[int, int] | None:
    """For the level and for the power. KCI takes a second at 1,000 rows, and minutes at 5,000."""
    if test == "KCI" and n > 200:
        return (25, 25) if (covariates, n) == (3, 1000) else None
    return (500 if test == _OURS else 200), 100


CELLS: list[Row] = [
    {"test": test, "design": design, "covariates": covariates, "n": n}
    | dict(zip(("null_samples", "linked_samples"), samples, strict=True))
    for test in (_OURS, *_PEERS)
    for design in DESIGNS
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
    wide = table.pivot(index=["design", "covariates", "n"], columns="test")
    levels, powers = wide["level"], wide["power"]
    silent = levels[_OURS][wide["warned"][_OURS] < 50]
    sentence = (
        f"edfcore's level is at most {_USUAL}% in {(levels[_OURS] <= _USUAL).sum()} of "
        f"{len(levels)} cells. In those where most samples get no warning, the highest is "
        f"{silent.max():.1f}%. Over all cells, {wide['warned'][_OURS].mean():.1f}% get a warning."
    )
    parts = [sentence, _level_table(levels), _design_table(levels, powers), _power_table(powers)]
    return "\n\n".join([*parts, _losses(levels, powers)])


def _level_table(levels: pd.DataFrame) -> str:
    header = ["Test", "Cells", f"At most {_USUAL}%", f"Above {_WORST}%"]
    header += ["Mean level, 1 covariate", "3", "8", "Highest"]
    lines = []
    for test in (_OURS, *_PEERS):
        own = levels[test].dropna()
        rates = [*own.groupby("covariates").mean(), own.max()]
        counts = [len(own), (own <= _USUAL).sum(), (own > _WORST).sum()]
        lines.append([test, *counts, *(f"{rate:.1f}" for rate in rates)])
    return markdown(header, lines)


def _design_table(levels: pd.DataFrame, powers: pd.DataFrame) -> str:
    tests = [_OURS, *_PEERS]
    lines = [
        [design + " (held out)" * (design in HELD_OUT)]
        + [
            f"{powers.loc[design, t].mean():.0f} ({levels.loc[design, t].mean():.1f})"
            for t in tests
        ]
        for design in DESIGNS
    ]
    return markdown(["Mean power (and level)", *tests], lines)


def _power_table(powers: pd.DataFrame) -> str:
    designs, lines = powers.index.get_level_values("design"), []
    for label, chosen in (
        ("Tuned on", set(DESIGNS) - set(HELD_OUT)),
        ("Held out", HELD_OUT),
        ("Linear normal", ["linear normal"]),
    ):
        part = powers[designs.isin(list(chosen))]
        means = (part[[_OURS, peer]].dropna().mean() for peer in _PEERS)
        lines.append([label, *(f"{ours:.1f} against {theirs:.1f}" for ours, theirs in means)])
    return markdown(["Mean power, on the same cells", *(f"Beside {t}" for t in _PEERS)], lines)


def _losses(levels: pd.DataFrame, powers: pd.DataFrame) -> str:
    """A peer's power counts only where it nearly holds its level."""
    fair = powers[list(_PEERS)].where(levels[list(_PEERS)] <= _USUAL).fillna(0)
    gaps = fair.max(axis=1) - powers[_OURS]
    lost = gaps[gaps >= _LOSS].sort_values(ascending=False)
    lines = [
        [
            *cell,
            f"{powers[_OURS][cell]:.0f}",
            f"{fair.loc[cell].idxmax()}: {fair.loc[cell].max():.0f}",
        ]
        for cell in lost.index
    ]
    sentence = (
        f"In {len(lost)} of {len(gaps)} cells, a test with a level of at most {_USUAL}% is "
        f"{_LOSS} or more points ahead."
    )
    return f"{sentence}\n\n{markdown(['Design', 'Covariates', 'n', _OURS, 'Best other'], lines)}"


STUDY = Study("conditional", CELLS, measure, summarize)
