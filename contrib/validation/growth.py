"""Normality's power as rows are added, across the sizes at which the defaults change."""

import numpy as np
import pandas as pd

from edfcore.study import samplers
from validation import peers
from validation.level import Draw
from validation.study import Row, Study, markdown

SIZES = (300, 500, 501, 700)
ALTERNATIVES: dict[str, Draw] = {
    "t₄₀": lambda n, p, rng: samplers.student_t(n, p, 40, rng),
    "one t₁₀ column": lambda n, p, rng: np.hstack(
        [rng.standard_t(10, (n, 1)), rng.standard_normal((n, p - 1))]
    ),
    "Beta(8, 8) columns": lambda n, p, rng: rng.beta(8, 8, (n, p)),
    "χ²₁₅₀ columns": lambda n, p, rng: rng.chisquare(150, (n, p)),
}
CELLS = [
    {"alternative": name, "p": p, "n": n, "samples": 1000}
    for name in ALTERNATIVES
    for p in (3, 6)
    for n in SIZES
]


def measure(alternative: str, p: int, n: int, samples: int) -> Row:
    return peers.compare("normality", alternative, ALTERNATIVES[alternative], n, p, samples, [])


def summarize(table: pd.DataFrame) -> str:
    rows = [
        [name, p, *(f"{power:.0f}" for power in part["power"])]
        for (name, p), part in table.groupby(["alternative", "p"], sort=False)
    ]
    rows.append(["Mean", "", *(f"{power:.1f}" for power in table.groupby("n")["power"].mean())])
    errors = f"A cell's standard error is up to {table['standard_error'].max():.1f} points."
    return f"{markdown(['Alternative', 'p', *(f'n = {n}' for n in SIZES)], rows)}\n\n{errors}"


STUDY = Study("growth", CELLS, measure, summarize)
