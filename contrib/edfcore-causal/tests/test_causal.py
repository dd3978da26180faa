"""Against the real packages."""

import re
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT
from dowhy.gcm.falsify import FalsifyConst, falsify_graph, validate_lmc
from edfcore_causal import _testing
from edfcore_causal.causal_learn import register
from edfcore_causal.dowhy import edfcore_test
from edfcore_causal.pgmpy import EdfcoreTest
from pgmpy.base import DAG
from pgmpy.causal_discovery import PC
from pgmpy.metrics import FisherC, ImpliedCIs

import edfcore

EDGES = [("a", "b"), ("a", "c"), ("c", "d"), ("site", "d")]
LINKS = set(map(frozenset, EDGES))
LEVEL = 0.001  # six pairs have no link, so a sound search errs for under one seed in a hundred


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    a, b, c, d = rng.standard_normal((4, 800))
    site = rng.integers(3, size=800)
    b, c = b + a**2, c / 2 + np.cos(2 * a)
    d += 2 * c + np.array([0, 2, -1])[site]
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "site": np.array(list("pqr"))[site]})


def coded(data):
    return data.assign(site=pd.factorize(data["site"])[0]).to_numpy(float)


def links(matrix, data):
    return {frozenset(data.columns[pair]) for pair in np.argwhere(matrix)}


def test_causal_learn_finds_the_graph_that_fishers_z_misses(data):
    ours = pc(coded(data), LEVEL, register(), categories=[4], show_progress=False).G.graph
    assert links(ours, data) == LINKS
    assert ours[4, 3] == -1 and ours[3, 4] == 1  # site → d
    assert links(pc(coded(data), LEVEL, show_progress=False).G.graph, data) != LINKS
    graph, _ = fci(coded(data), register(), LEVEL, categories=[4], show_progress=False)
    assert links(graph.graph, data) == LINKS


@pytest.mark.parametrize("options", [{"variant": "stable"}, {"orient_rule": "pvalue", "n_jobs": 2}])
def test_pgmpy_finds_it(data, options):
    search = PC(ci_test=EdfcoreTest(data), significance_level=LEVEL, show_progress=False, **options)
    assert set(map(frozenset, search.fit(data).causal_graph_.edges())) == LINKS


def test_pgmpy_checks_a_graph(data):
    settings = {"ci_test": EdfcoreTest(data), "show_progress": False}
    wrong = DAG([("b", "c"), *EDGES[:1], *EDGES[2:]])
    assert ImpliedCIs(**settings).evaluate(data, DAG(EDGES))["p-value"].min() > LEVEL
    assert FisherC(**settings).evaluate(data, wrong) < LEVEL


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_dowhy_faults_only_a_wrong_graph(data, n_jobs):
    tests = {"independence_test": edfcore_test, "conditional_independence_test": edfcore_test}
    check = partial(validate_lmc, data=data, **tests, significance_level=LEVEL, n_jobs=n_jobs)
    assert check(nx.DiGraph(EDGES))[FalsifyConst.N_VIOLATIONS] == 0
    assert check(nx.DiGraph([("b", "c"), *EDGES[:1], *EDGES[2:]]))[FalsifyConst.N_VIOLATIONS] > 0


def test_dowhy_keeps_the_true_graph(data):
    tests = {"independence_test": edfcore_test, "conditional_independence_test": edfcore_test}
    np.random.seed(0)  # noqa: NPY002 (DoWhy draws from the global generator)
    found = falsify_graph(nx.DiGraph(EDGES), data, **tests, significance_ci=LEVEL, n_jobs=1)
    assert not found.falsified


def test_all_three_give_the_pvalue_of_edf_test(data):
    hypothesis = edfcore.get_hypothesis("conditional_independence", given=["a", "site"])
    expected = edfcore.edf_test(data.drop(columns="d"), hypothesis, rng=0).edf.pvalue
    found = [
        CIT(data.to_numpy(), register())(2, 1, [4, 0]),
        EdfcoreTest(data).run_test("c", "b", ["site", "a"])[1],
        edfcore_test(data["b"].values, data["c"].values, data[["a", "site"]].values),
    ]
    assert found == [expected] * 3


def test_a_plain_link_is_found_at_any_usual_level(data):
    assert edfcore_test(data["a"], data["b"]) < 1e-6


def test_regressions_are_reused_and_bounded(data, monkeypatch):
    kept = _testing._Regressions(2**28, _testing.sys.getsizeof)
    monkeypatch.setattr(_testing, "REGRESSIONS", kept)
    test = EdfcoreTest(data)
    test.run_test("b", "c", ["a"])
    before = dict(kept)
    expected = test.run_test("b", "d", ["a"])
    assert len(before) == 2 and len(kept) == 3
    assert all(kept[key] is value for key, value in before.items())
    assert kept.currsize > 3 * 6 * 8 * len(data)

    monkeypatch.setattr(_testing, "REGRESSIONS", _testing._Regressions(100, kept.getsizeof))
    assert EdfcoreTest(data).run_test("b", "d", ["a"]) == expected


def test_gaps_are_refused_or_left_out(data):
    gappy = data.assign(b=data["b"].mask(data.index < 5))
    with pytest.raises(edfcore.InputError, match='nan_policy="omit"'):
        EdfcoreTest(gappy).run_test("b", "c", ["a"])
    omitting = EdfcoreTest(gappy, {"nan_policy": "omit"})
    assert omitting.run_test("b", "c", ["a"]) == EdfcoreTest(data[5:]).run_test("b", "c", ["a"])


def test_bad_arguments(data):
    with pytest.raises(edfcore.InputError, match="positions from 0 to 4"):
        CIT(coded(data), register(), categories=["site"])
    with pytest.raises(edfcore.InputError, match="one column each"):
        edfcore_test(data[["a", "b"]].values, data["c"].values)
    with pytest.raises(edfcore.InputError, match="same number of rows"):
        edfcore_test(data["a"], data["b"][1:])


def test_the_readme_runs():
    text, names = (Path(__file__).parents[1] / "README.md").read_text("utf-8"), {}
    exec("".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)), names)
    true = {frozenset(["sun", "ice"]), frozenset(["sun", "burns"])}
    assert links(names["found"].G.graph, names["data"]) == true
    assert set(map(frozenset, names["search"].causal_graph_.edges())) == true
    assert not names["verdict"].falsified
