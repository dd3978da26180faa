"""The level for series, clusters and residuals, through `edf_test` itself."""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.special import ndtr

import edfcore
from validation.dependent import DATA
from validation.study import Row, Study, markdown

RESAMPLES = 39
_SERIES = [(name, 300) for name in DATA if name.startswith("AR")]
_SERIES += [("AR(1), φ = 0.5", 100), ("moving average", 300)]
_OTHERS = [(name, 300) for name in DATA if "clusters" in name]
_OTHERS += [("10 predictors", 40), ("small groups", 90)]
_LONG = ("AR(1), φ = 0.5", 5000)
_CELLS = {
    "independence": [
        *_SERIES,
        ("GARCH", 300),
        *_OTHERS,
        ("10 predictors, skewed errors", 40),
        ("AR(1), φ = 0.5", 1000),
        _LONG,
    ],
    "normality": [*_SERIES, ("cross-correlated series", 300), *_OTHERS, _LONG],
    "hypercube": [*_SERIES, _LONG],
}
CELLS: list[Row] = [
    {"hypothesis": hypothesis, "data": name, "n": n, "p": 2 if n == 5000 else 3, "samples": 1000}
    for hypothesis, cells in _CELLS.items()
    for name, n in cells
]
CELLS.append(CELLS[-1] | {"hypothesis": "independence", "data": "100 clusters, share 0.5"})


def measure(hypothesis: str, data: str, n: int, p: int, samples: int) -> Row:
    """The percentage rejected at 5% by each rule, and that which drew a warning."""
    rng = np.random.default_rng([crc32(f"{hypothesis} {data}".encode()), n])
    pvalues, warned = [], 0
    for _ in range(samples):
        values, rows = DATA[data](n, p, rng)
        values = ndtr(values) if hypothesis == "hypercube" else values
        with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
            result = edfcore.edf_test(
                values, hypothesis, rows=rows, n_resamples=RESAMPLES, rng=rng, workers=1
            )
        pvalues.append(result["pvalue"].values)
        warned += bool(result["notes"].item())
    rates = 100 * np.mean(np.array(pvalues) <= 0.05 + 1e-12, axis=0)
    return dict(zip(("m", "s", "adaptive"), rates.tolist(), strict=True)) | {
        "warned": 100 * warned / samples
    }


def summarize(table: pd.DataFrame) -> str:
    wide = table.pivot(index=["data", "n"], columns="hypothesis", values="adaptive")
    wide = wide.loc[list(dict.fromkeys(zip(table["data"], table["n"], strict=True))), list(_CELLS)]
    rows = [
        [name, f"{n:,}", *("" if np.isnan(rate) else f"{rate:.1f}" for rate in rates)]
        for (name, n), rates in wide.iterrows()
    ]
    rules = table[["m", "s"]].to_numpy()
    verdict = (
        f"{table['adaptive'].between(3, 8).sum()} of the {len(table)} headline rates lie from 3 "
        f"to 8. The m and s rules range from {rules.min():.1f} to {rules.max():.1f}, and at "
        f"most {table['warned'].max():.1f}% of a cell's samples drew a warning."
    )
    return f"{verdict}\n\n{markdown(['Rows', 'n', *_CELLS], rows)}"


STUDY = Study("rows", CELLS, measure, summarize)
