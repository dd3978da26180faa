"""How often a plain departure gets the right words, and a planted outlier the most influence."""

from zlib import crc32

import numpy as np
import pandas as pd

from edfcore.study import samplers
from validation import departures
from validation.diagnosing import diagnoses, gathered
from validation.study import Row, Study, markdown

N = 500
KINDS = {
    "right skew": ["gamma, shape 6", "lognormal, σ = 1"],
    "left skew": ["negated exponential"],
    "heavy tails": ["t₃", "t₅", "Laplace"],
    "light tails": ["uniform", "Beta(2, 2)"],
    "two modes": ["two modes, 3 sd apart", "two modes, 70:30, 5 sd apart"],
    "an outlier": ["normal, one value at 7 sd"],
    "monotone, rising": [
        "correlation 0.3",
        "exponential curve",
        "five-point scales, correlation 0.5",
    ],
    "monotone, falling": ["correlation −0.5"],
    "curved, not monotone": ["parabola", "sine"],
    "changing spread": ["growing spread", "spread grows both ways", "uncorrelated t₃"],
}
_PLANTED = "largest influence"
_OUTLIERS = {
    "one cell at 6 sd, four columns": (0.3, 6),
    "one cell at 3 sd, against a correlation of 0.95": (0.95, 3),
}
CELLS: list[Row] = [
    {"data": name, "expected": kind, "samples": 200}
    for kind, names in (KINDS | {_PLANTED: list(_OUTLIERS)}).items()
    for name in names
]


def measure(data: str, expected: str, samples: int) -> Row:
    rng = np.random.default_rng(crc32(data.encode()))
    if expected == _PLANTED:
        correlation, size = _OUTLIERS[data]
        drawn = np.stack([samplers.equicorrelated(N, 4, correlation, rng) for _ in range(samples)])
        drawn[:, 0] = [size, 0, 0, 0]
        found = gathered(diagnoses(drawn, "normality", rng, True, n_resamples=199), "influence")
        return {"right": 100 * float((found["influence"].argmax("row") == 0).mean())}
    drawn = departures.samples(data, samples, N, rng)
    hypothesis = "normality" if drawn.shape[2] == 1 else "independence"
    found = gathered(diagnoses(drawn, hypothesis, rng, True, n_resamples=199), "departure")
    return {"right": 100 * float((found["departure"] == expected).mean())}


def summarize(table: pd.DataFrame) -> str:
    rows = [[row.data, row.expected, f"{row.right:.0f}"] for row in table.itertuples()]
    return markdown(["Data", "Expected", "Right"], rows)


STUDY = Study("kinds", CELLS, measure, summarize)
