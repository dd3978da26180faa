"""The result's contract, seeding, and the boundary between the core and its plugins."""

import ast
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
import edfcore_plugins
from edfcore import edf_test
from edfcore.base.compiling import compiled
from edfcore.calibration.cache import CACHE
from support import HYPOTHESES, Exponential, assert_level, naive, null_sample

X = np.random.default_rng(0).random((40, 3))


def test_the_result_has_the_documented_layout():
    result = edf_test(
        pd.DataFrame(X, columns=["a", "b:c", "d"]), "hypercube", n_resamples=99, rng=3
    )
    assert list(result.subset.values) == [
        "a",
        r"b\:c",
        "d",
        r"a:b\:c",
        "a:d",
        r"b\:c:d",
        r"a:b\:c:d",
    ]
    assert list(result.order.values) == [1, 1, 1, 2, 2, 2, 3]
    assert list(result.rule.values) == ["m", "s", "adaptive"]
    assert result.statistic.dims == ("subset", "view")
    members = [np.flatnonzero(row) for row in result.members.values]
    np.testing.assert_allclose(result.statistic[:, 0], naive(X, members))
    np.testing.assert_allclose(result.statistic.sel(view="watson"), naive(X, members, "watson"))
    assert (result.subset_pvalue <= result.adjusted_pvalue).all()
    assert result.adjusted_pvalue.min() == result.pvalue.sel(rule="m")
    assert result.edf.pvalue == result.pvalue.sel(rule="adaptive")
    expected = {"calibrator": "monte_carlo", "n_resamples": 99, "min_pvalue": 0.01, "seed": 3}
    assert expected.items() <= result.attrs.items()


def test_an_overwhelming_departure_gives_the_floor_and_never_zero():
    x = np.random.default_rng(0).random((400, 3)) ** [30, 8, 1]
    result = edf_test(x, "hypercube", n_resamples=99, rng=0)
    np.testing.assert_array_equal(result.pvalue, 0.01)
    assert (result.subset_pvalue > 0).all()
    assert result.subset_pvalue.sel(subset="0") < result.subset_pvalue.sel(subset="1") < 0.01
    assert "p <= 0.01" in result.edf.summary()


def test_a_partial_test_ignores_the_other_orders():
    x = np.random.default_rng(0).random((100, 3))
    x[:, 0] **= 2
    assert edf_test(x, "hypercube", rng=0).edf.pvalue < 0.01
    partial = edf_test(x, "hypercube", subsets=[(2, 1), "1"], rng=0)
    assert list(partial.subset.values) == ["1", "1:2"]
    assert partial.edf.pvalue > 0.01


@pytest.mark.parametrize("name", HYPOTHESES)
def test_a_seed_gives_the_same_bits_for_any_workers_and_from_many_threads(name):
    x = null_sample(name, 60, 4, np.random.default_rng(0))

    def run(workers):
        CACHE.clear()
        return edf_test(x, name, n_resamples=599, rng=7, workers=workers)

    expected = run(1)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(run, [1, 2, 5]):
            xr.testing.assert_identical(result, expected)


@pytest.mark.parametrize("rng", [None, 2**100, np.random.default_rng(1), np.random.SeedSequence(1)])
def test_the_recorded_seed_reproduces_the_run(rng):
    first = edf_test(X, "hypercube", n_resamples=49, rng=rng)
    CACHE.clear()
    xr.testing.assert_identical(first, edf_test(X, "hypercube", n_resamples=49, rng=first.seed))


def test_seeds_differ_and_a_seed_sequence_is_left_alone():
    sequence = np.random.SeedSequence(1)
    first, again, other = (edf_test(X, "hypercube", rng=r) for r in (sequence, sequence, 2))
    assert first.identical(again)
    assert sequence.n_children_spawned == 0
    assert not first.subset_pvalue.equals(other.subset_pvalue)


def test_the_smallest_plugin_holds_its_level_and_has_power():
    rng = np.random.default_rng(0)
    found = [
        edf_test(rng.exponential([1, 50], (30, 2)), Exponential(), n_resamples=19, rng=rng).pvalue
        for _ in range(150)
    ]
    assert_level(found, alpha=0.5)
    assert edf_test(rng.gamma(4, size=(50, 2)), Exponential(), rng=0).edf.pvalue == 0.001


def imports(package):
    for path in Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name, None) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "edfcore":
                yield "edfcore", node.attr


def test_the_core_imports_no_plugin_and_compiles_nothing():
    assert not [module for module, _ in imports(edfcore) if module.startswith("edfcore_")]
    program = """
import sys, edfcore
from edfcore.engine import tiles
assert not tiles._pairs.signatures
print([m for m in sys.modules if m.startswith(("edfcore_", "scipy.stats", "matplotlib"))])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_the_plugins_use_only_public_names():
    public = {m.__name__: m.__all__ for m in (edfcore, edfcore.transforms, edfcore.authoring)}
    used = {(m, name) for m, name in imports(edfcore_plugins) if m.split(".")[0] == "edfcore"}
    assert len(used) > 10
    assert not [(m, name) for m, name in used if m not in public or name not in [None, *public[m]]]


def test_compiling_works_without_a_cache_folder():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so numba finds nowhere to cache it
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(namespace["double"])
    assert compiled(namespace["double"])(21) == 42
