"""The level where a miniature is simulated: just past the switch to it, and far beyond."""

import pandas as pd

from validation import level
from validation.study import Study

_WIDE = ["normality, mixed units", "isotropy, t₃", "independence, continuous"]
_NARROW = [
    "hypercube, uniform",
    "sphere, uniform",
    "normality, rounded to ½ sd",
    "independence, Likert",
    "isotropy, t₃, centre estimated",
    "ellipticity, t₃",
]
# The switch comes later for wide data.
CELLS = [
    {"scenario": name, "n": n, "p": p, "samples": 1000 if n < 10_000 else 400}
    for name in level.SCENARIOS
    for n, p in ((501, 3), (501, 6), (1001, 20), (20_000, 3))
    if name in _WIDE or (name in _NARROW and p == 3)
]


def summarize(table: pd.DataFrame) -> str:
    low, high = level.binomial_range(table["samples"])
    return f"{level.verdict(table, low, high)}\n\n{level.by_scenario(table, level.AT_5)}"


STUDY = Study("large", CELLS, level.measure, summarize)
