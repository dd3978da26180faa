"""Homogeneity and blocks beside the classical test of each difference, and dcor's."""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd

import edfcore
from validation import changes, classical
from validation.level import Rng
from validation.study import Row, Study, markdown

PANELS = {"tuned on": changes.TUNED_ON, "held out": changes.HELD_OUT}
RIVALS = {
    "homogeneity": {
        "hotelling": "Hotelling",
        "box": "Box's M",
        "bonferroni": "KS and χ²",
        "dcor": "Energy",
    },
    "blocks": {"canonical": "Canonical", "dcor": "dcor"},
}
CELLS = [
    {"test": test, "panel": panel, "alternative": name, "samples": 200}
    for test in RIVALS
    for panel, tests in PANELS.items()
    for name in tests[test]
]
_BOX_HOLDS = 8.0  # percent rejected where the tables don't differ
_LOSS = 15


def _ours(data: object, hypothesis: edfcore.HypothesisMap, rng: Rng) -> float:
    settings = {"n_resamples": classical.RESAMPLES, "rng": rng, "workers": 1, "progress": False}
    return edfcore.edf_test(data, hypothesis, rows="independent", **settings).edf.pvalue


def _of_tables(difference: changes.Difference, rng: Rng) -> dict[str, float]:
    old, new = difference.draw(rng)
    return {
        "power": _ours(new, edfcore.get_hypothesis("homogeneity", reference=old), rng),
        "hotelling": classical.hotelling(old, new),
        "box": classical.box_m(old, new),
        "box_level": classical.box_m(*difference.draw(rng, null=True)),
        "bonferroni": classical.bonferroni(old, new),
        "dcor": classical.energy(old, new, rng),
    }


def _of_blocks(linked: changes.Linked, rng: Rng) -> dict[str, float]:
    x, y = linked.draw(rng)
    blocks = np.split(np.arange(sum(linked.widths)), linked.widths[:1])
    return {
        "power": _ours(np.c_[x, y], edfcore.get_hypothesis("independence", blocks=blocks), rng),
        "canonical": classical.canonical_correlation(x, y),
        "dcor": classical.distance_covariance(x, y, rng),
    }


def measure(test: str, panel: str, alternative: str, samples: int) -> Row:
    case, rng = PANELS[panel][test][alternative], np.random.default_rng(crc32(alternative.encode()))
    pvalues = _of_blocks if test == "blocks" else _of_tables
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        found = pd.DataFrame([pvalues(case, rng) for _ in range(samples)])
    return (100 * (found <= 0.05 + 1e-12).mean()).to_dict()


def _table(part: pd.DataFrame, title: str, rivals: dict[str, str]) -> str:
    powers = part.set_index("alternative")[["power", *rivals]]
    if "box" in rivals:
        powers["box"] = powers["box"].where(part["box_level"].to_numpy() <= _BOX_HOLDS)
    behind = powers[list(rivals)].max(axis=1) - powers["power"]
    rows = [
        [
            name + " (a loss)" * int(behind[name] > _LOSS),
            *("–" if np.isnan(value) else f"{value:.0f}" for value in row),
        ]
        for name, row in powers.iterrows()
    ]
    rows.append(["**Mean**", *(f"**{mean:.1f}**" for mean in powers.mean())])
    most = f"It is at most {behind.max():.0f} points behind the best of them."
    return f"{markdown([title, 'edfcore', *rivals.values()], rows)}\n\n{most}"


def summarize(table: pd.DataFrame) -> str:
    return "\n\n".join(
        _table(part, f"{test.capitalize()}, {panel}", RIVALS[test])
        for (test, panel), part in table.groupby(["test", "panel"], sort=False)
    )


STUDY = Study("comparisons", CELLS, measure, summarize)
