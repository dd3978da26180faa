"""The graphs that causal-learn's PC algorithm finds with this test, Fisher's z and RCIT."""

import warnings
from time import process_time
from zlib import crc32

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from validation.links import Rng, grown
from validation.study import Row, Study, markdown

_COLUMNS, _LINKS, _LEVEL = 8, 9, 0.01
_TESTS = {"edfcore": "edfcore", "Fisher's z": "fisherz", "RCIT": "rcit"}
CELLS: list[Row] = [
    {"links": links, "n": n, "test": test, "graphs": 30}
    for links, n in (("curves", 300), ("curves", 1000), ("straight", 1000))
    for test in _TESTS
]


def _straight(parents: list[list[int]], n: int, rng: Rng) -> np.ndarray:
    x = rng.standard_normal((n, len(parents)))
    for j, own in enumerate(parents):
        x[:, j] = stats.zscore(x[:, j] + x[:, own] @ rng.uniform(0.5, 1, len(own)))
    return x


def _equivalence_class(edges: np.ndarray) -> np.ndarray:
    """The marks at the ends of the links, as far as independence can tell their directions."""
    from causallearn.graph.Dag import Dag
    from causallearn.graph.GraphNode import GraphNode
    from causallearn.utils.DAG2CPDAG import dag2cpdag

    nodes = [GraphNode(f"X{j + 1}") for j in range(_COLUMNS)]
    graph = Dag(nodes)
    for parent, child in edges:
        graph.add_directed_edge(nodes[parent], nodes[child])
    return np.asarray(dag2cpdag(graph).graph)


def _errors(found: np.ndarray, true: np.ndarray) -> list[int]:
    """The links that are missing, false, and of the wrong direction."""
    named, real = found != 0, true != 0
    turned = named & real & ((found != true) | (found.T != true.T))
    return [int(np.triu(each).sum()) for each in (real & ~named, named & ~real, turned)]


def measure(links: str, n: int, test: str, graphs: int) -> Row:
    """Means over random graphs. Every test sees the same samples."""
    from causallearn.search.ConstraintBased.PC import pc
    from edfcore_causal.causal_learn import register

    register()
    rng, outcomes = np.random.default_rng([crc32(links.encode()), n]), []
    np.random.seed(n)  # noqa: NPY002 (RCIT draws from the global generator)
    for _ in range(graphs):
        edges = rng.permutation(np.transpose(np.triu_indices(_COLUMNS, 1)))[:_LINKS]
        parents = [edges[edges[:, 1] == j, 0].tolist() for j in range(_COLUMNS)]
        x, start = (grown if links == "curves" else _straight)(parents, n, rng), process_time()
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            found = pc(x, _LEVEL, _TESTS[test], show_progress=False).G.graph
        outcomes.append([process_time() - start, *_errors(found, _equivalence_class(edges))])
    totals = np.sum(outcomes, axis=1, where=[False, True, True, True])
    keys = "seconds", "missing", "false", "turned"
    means = dict(zip(keys, np.mean(outcomes, axis=0).tolist(), strict=True))
    return means | {"errors": totals.mean(), "standard_error": stats.sem(totals)}


def summarize(table: pd.DataFrame) -> str:
    header = ["Links", "n", "Test", "Errors", "Missing", "False", "Wrong direction", "Seconds"]
    lines = [
        [row.links, f"{row.n:,}", row.test, f"{row.errors:.1f} ± {row.standard_error:.1f}"]
        + [f"{value:.1f}" for value in (row.missing, row.false, row.turned, row.seconds)]
        for row in table.itertuples()
    ]
    return markdown(header, lines)


STUDY = Study("search", CELLS, measure, summarize)
