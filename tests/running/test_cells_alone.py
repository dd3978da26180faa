"""A cell of a batch gives the result of its own rows, whatever the other cells hold."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import edfcore
from edfcore import Clusters, Counts, Residuals, get_hypothesis

N = 66
QUICK = {"n_resamples": 39, "workers": 1, "rng": 0}
LETTERS = np.array([*"abcdef"])
GRADES = pd.CategoricalDtype(LETTERS[::-1], ordered=True)


def some_letters(rng):
    """Two to four of them, at uneven shares, so that cells differ in both."""
    chosen = rng.choice(LETTERS, rng.integers(2, 5), replace=False)
    return rng.permutation(np.resize(chosen.repeat(rng.integers(2, 6, len(chosen))), N))


def some_days(rng):
    return pd.to_timedelta(rng.integers(40) + rng.integers(1, 5) * rng.integers(50, size=N), "D")


COLUMNS = {
    "dates": lambda rng: pd.Timestamp("2020") + some_days(rng),
    "durations": some_days,
    "ordered": lambda rng: pd.Categorical(some_letters(rng), dtype=GRADES),
    "text": some_letters,
    "flags": lambda rng: rng.random(N) < rng.choice([0.3, 0.7]),
    "numbers": lambda rng: rng.normal(size=N).round(1) * 10.0 ** rng.integers(3),
}
# name: the columns beside x and c, the hypothesis, its options, and rows=
TESTS = {
    "independence": (["y"], "independence", {}, None),
    "series": (["y"], "independence", {}, "series"),
    "clusters": (["y", "id"], "independence", {}, Clusters("id")),
    "counts": (["y", "times"], "independence", {}, Counts("times")),
    "residuals": (["y"], "independence", {}, Residuals("c")),
    "direct links": (["y"], "conditional_independence", {}, None),
    "covariate": (["y"], "conditional_independence", {"given": "c"}, None),
    "groups": (["g"], "homogeneity", {"groups": "g"}, None),
    "groups in clusters": (["g", "id"], "homogeneity", {"groups": "g"}, Clusters("id")),
}


def cell(kind, rng, gaps=0.0):
    x, y = rng.normal(size=(2, N))
    table = pd.DataFrame({"x": x, "y": y + x / 4, "c": COLUMNS[kind](rng), "g": some_letters(rng)})
    if gaps:
        table["c"] = table["c"].mask(rng.random(N) < gaps)
    return table.assign(id=np.arange(N) // 2, times=rng.integers(0, 4, N))


def run(data, hypothesis, function=edfcore.edf_test, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        return function(data, hypothesis, **QUICK, **options).compute()


def assert_same(found, alone):
    for name in ("n", "statistic", "subset_pvalue", "pvalue"):
        np.testing.assert_allclose(found[name], alone[name], rtol=1e-6, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("test", TESTS)
@settings(max_examples=3, deadline=None, derandomize=True, database=None)
@given(
    kind=st.sampled_from(list(COLUMNS)), seed=st.integers(0, 999), gaps=st.sampled_from([0, 0.1])
)
@example(kind="text", seed=1, gaps=0.1)
@example(kind="ordered", seed=2, gaps=0)
def test_a_group_is_its_single_test(kind, test, seed, gaps):
    names, name, options, rows = TESTS[test]
    rng, hypothesis = np.random.default_rng(seed), get_hypothesis(name, **options)
    cells = [cell(kind, rng, gaps)[["x", "c", *names]] for _ in range(2)]
    both = pd.concat([each.assign(site=k) for k, each in enumerate(cells)], ignore_index=True)
    settled = {"rows": rows, "orders": 2, "nan_policy": "omit"}
    batch = run(both, hypothesis, by="site", **settled)
    for k, each in enumerate(cells):
        assert_same(batch.sel(site=k), run(each, hypothesis, **settled))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("test", ["independence", "direct links", "covariate", "groups"])
@pytest.mark.parametrize("kind", ["dates", "text"])
def test_a_cell_of_a_dimension_is_its_single_test(kind, test, lazy):
    names, name, options, _ = TESTS[test]
    rng, hypothesis = np.random.default_rng(1), get_hypothesis(name, **options)
    cells = [cell(kind, rng)[["x", "c", *names]] for _ in range(3)]
    stacked = {c: np.stack([each[c].to_numpy() for each in cells]) for c in cells[0]}
    grid = xr.Dataset({c: (("site", "row"), values) for c, values in stacked.items()})
    batch = run(grid.chunk(site=2) if lazy else grid, hypothesis, sample_dim="row", orders=2)
    for k, each in enumerate(cells):
        assert_same(batch.isel(site=k), run(each, hypothesis, orders=2))


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_window_is_its_single_test(kind):
    rng = np.random.default_rng(2)
    reference, *cells = (cell(kind, rng)[["x", "c"]] for _ in range(3))
    hypothesis = get_hypothesis("homogeneity", reference=reference)
    both = pd.concat([each.assign(site=k) for k, each in enumerate(cells)], ignore_index=True)
    batch = run(both, hypothesis, by="site")
    for k, each in enumerate(cells):
        assert_same(batch.sel(site=k), run(each, hypothesis))


@pytest.mark.parametrize("test", ["independence", "direct links", "groups", "counts"])
def test_a_groups_diagnosis_names_its_own_levels(test):
    names, name, options, rows = TESTS[test]
    rng, hypothesis = np.random.default_rng(3), get_hypothesis(name, **options)
    cells = [cell("text", rng)[["x", "c", *names]] for _ in range(3)]
    for each in cells:
        labels = each["g" if "g" in each else "c"]
        each["x"] += 3 * (labels == labels.iloc[0])
    both = pd.concat([each.assign(site=k) for k, each in enumerate(cells)], ignore_index=True)
    batch = run(both, hypothesis, edfcore.diagnose, by="site", rows=rows)
    for k, each in enumerate(cells):
        alone = run(each, hypothesis, edfcore.diagnose, rows=rows, subsets=batch.subset.values)
        assert alone.at_fault.any()
        assert batch.departure.sel(site=k).values.tolist() == alone.departure.values.tolist()
        np.testing.assert_allclose(batch.effect.sel(site=k), alone.effect, atol=1e-9)


def test_a_category_with_one_level_in_a_cell_has_no_direct_link_there():
    rng = np.random.default_rng(5)
    both = pd.concat([cell("text", rng).assign(c="a", site=0), cell("text", rng).assign(site=1)])
    found = run(both[["x", "y", "c", "site"]], "conditional_independence", by="site").sel(site=0)
    assert not found.statistic.sel(subset=["x:c", "y:c"]).any()
    assert found.statistic.sel(subset="x:y", view="linear") > 1
