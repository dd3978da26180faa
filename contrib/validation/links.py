"""Direct links in nonlinear chains and trees, beside partial correlation."""

import warnings
from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd
from scipy import stats

import edfcore
from validation.study import Row, Study, markdown

Rng = np.random.Generator

_COLUMNS, _ROWS, _PART = 10, 1000, 25
_CURVES: list[Callable[[np.ndarray], np.ndarray]] = [
    np.positive,
    np.square,
    np.abs,
    lambda t: np.tanh(2 * t),
    lambda t: np.sin(2 * t),
]
# In parts, so that the processes can share a graph's samples.
CELLS: list[Row] = [
    {"graph": graph, "part": part, "samples": _PART}
    for graph in ("chain", "tree")
    for part in range(4)
]


def grown(parents: list[list[int]], n: int, rng: Rng) -> np.ndarray:
    """Each column is a random curve of each parent, plus normal noise of the variance of one."""
    x = rng.standard_normal((n, len(parents)))
    for j, own in enumerate(parents):
        for parent in own:
            x[:, j] += stats.zscore(_CURVES[rng.integers(len(_CURVES))](x[:, parent]))
        x[:, j] = stats.zscore(x[:, j])
    return x


def _by_partial_correlation(x: np.ndarray) -> set[str]:
    """The pairs that Bonferroni's rule names."""
    n, p = x.shape
    precision, pairs = np.linalg.inv(np.corrcoef(x.T)), np.triu_indices(p, 1)
    r = -(precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision))))[pairs]
    named = 2 * stats.norm.sf(np.abs(np.arctanh(r)) * np.sqrt(n - p - 1)) * len(r) <= 0.05
    return {f"{j}:{k}" for j, k in np.transpose(pairs)[named]}


def measure(graph: str, part: int, samples: int) -> Row:
    """Percentages of the samples with a false link, and of the true links that are named."""
    rng, outcomes = np.random.default_rng([crc32(graph.encode()), part]), []
    for _ in range(samples):
        parents = [j - 1 if graph == "chain" else int(rng.integers(j)) for j in range(1, _COLUMNS)]
        x = grown([[], *([parent] for parent in parents)], _ROWS, rng)
        true = {f"{parent}:{j + 1}" for j, parent in enumerate(parents)}
        with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
            found = edfcore.diagnose(x, "conditional_independence", rng=rng, workers=1)
        ours, linear = (
            set(found["subset"].values[found["at_fault"].values]),
            _by_partial_correlation(x),
        )
        outcome = [(bool(named - true), len(named & true) / len(true)) for named in (ours, linear)]
        outcomes.append([*np.ravel(outcome), bool(found["notes"].item())])
    keys = "false", "found", "linear_false", "linear_found", "warned"
    return dict(zip(keys, (100 * np.mean(outcomes, axis=0)).tolist(), strict=True))


def summarize(table: pd.DataFrame) -> str:
    header = ["Graph", "Samples", "With a false link", "True links found", "Warned"]
    header += ["By partial correlation: with a false link", "True links found"]
    keys = "false", "found", "warned", "linear_false", "linear_found"
    lines = [
        [graph, parts["samples"].sum(), *(f"{parts[key].mean():.1f}" for key in keys)]
        for graph, parts in table.groupby("graph")
    ]
    return markdown(header, lines)


STUDY = Study("links", CELLS, measure, summarize)
