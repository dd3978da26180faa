"""Groups from sums: the labels of buckets of rows are permuted, and no row is touched again."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore.base.sorting import argsorted, tie_counts
from edfcore.nulls.buckets.assignment import Assignment, stratify
from edfcore.nulls.buckets.permuting import Buckets
from edfcore.study import samplers
from support import assert_level, quiet


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def few_buckets(monkeypatch):
    monkeypatch.setattr("edfcore.nulls.buckets.permuting._usual_buckets", lambda sums: 40)


def run(data, sizes, function=edfcore.edf_test, **settings):
    same = edfcore.get_hypothesis("homogeneity", groups=np.repeat(range(len(sizes)), sizes))
    usual = {"nan_policy": "pairwise", "rows": "independent", "n_resamples": 99, "rng": 0}
    return function(data, same, **usual | settings)


def untidy(n, rng):
    x = samplers.equicorrelated(n, 3, 0.8, rng)
    kind = np.array(list("abcd"))[np.digitize(x[:, 2], [-2.5, -0.5, 0.5])]
    frame = pd.DataFrame({"x": x[:, 0], "y": x[:, 1].round(), "kind": kind})
    return frame.mask(rng.random((n, 3)) < 0.2)


@pytest.mark.parametrize("seed", range(30))
def test_every_row_is_dealt_once_and_every_group_can_move(seed):
    rng = np.random.default_rng(seed)
    sizes = np.append(np.exp(rng.uniform(0, 9, rng.choice([1, 2, 5, 300]))).astype(int), 3000)
    groups = rng.permutation(np.repeat(range(len(sizes)), sizes))
    strata = list(stratify(sizes, 512))
    dealing = Assignment.of(groups, rng.permutation(len(groups)), strata)
    np.testing.assert_array_equal(np.sort(dealing.rows), range(len(groups)))
    np.testing.assert_array_equal(groups[dealing.rows], dealing.labels[dealing.bucket_of])
    lengths = np.bincount(dealing.bucket_of)
    for stratum, buckets in zip(strata, dealing.strata, strict=True):
        assert set(lengths[buckets]) == {stratum.size}
        assert len(set(dealing.labels[buckets])) > 1
    moving = sum(stratum.size * np.array(stratum.counts) for stratum in strata)
    assert np.sort(moving / sizes)[1] > 0.7  # the largest group may have rows to spare


def test_single_columns_have_the_statistics_of_the_rows(rng):
    class Recording(type(edfcore.get_calibrator("auto"))):
        def calibrate(self, statistics, null):
            seen.append(statistics[0])
            return super().calibrate(statistics, null)

    seen = []
    result = run(untidy(5203, rng), [7, 2000, 3196], calibrator=Recording(), n_resamples=1)
    assert result["method"] == "buckets"
    np.testing.assert_allclose(seen[0][:3], result["statistic"][:3], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("columns", [["x", "y", "flag"], ["x", "y", "kind"]])
def test_the_buckets_hold_the_statistics_that_rows_give_in_two_passes(columns, rng, monkeypatch):
    def recording(*arguments):
        made.append(of(*arguments))
        return made[-1]

    of, made = Buckets.of, []
    monkeypatch.setattr(Buckets, "of", recording)
    frame = untidy(5203, rng).assign(flag=1.0 * (rng.random(5203) < 0.1))[columns]
    frame["site"] = rng.choice(3, 5203, p=[0.1, 0.3, 0.6])
    same = edfcore.get_hypothesis("homogeneity", groups="site")
    settings = {"nan_policy": "pairwise", "n_resamples": 1, "rng": 0}
    found = edfcore.edf_test(frame, same, **settings)
    for module in ("levels", "margins"):
        monkeypatch.setattr(f"edfcore.engine.{module}.LONG", 10**6)
    expected = edfcore.edf_test(frame, same, calibrator="monte_carlo", **settings)["statistic"]
    for statistics in (found["statistic"], made[0].known_statistics(made[0].design.views)[0]):
        np.testing.assert_allclose(statistics, expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("offset", [0.0, 1e12, -1e12])
def test_long_columns_are_sorted_as_numpy_sorts_them(offset, rng):
    columns = offset + rng.normal(size=(2, 5000))  # the offset leaves only the last bits to differ
    columns[1, rng.choice(5000, 600)] = [np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0] * 100
    order = argsorted(columns)
    np.testing.assert_array_equal(np.take_along_axis(columns, order, 1), np.sort(columns))
    np.testing.assert_array_equal(np.sort(order), [range(5000)] * 2)
    for column in columns:
        _, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        np.testing.assert_array_equal(tie_counts(column), counts)


@pytest.mark.parametrize("sizes", [(150, 160), (4, 150, 156)])
def test_the_level_holds(sizes, rng, few_buckets):
    frames = pd.concat([untidy(310, rng).assign(cell=i) for i in range(100)], ignore_index=True)
    frames["site"] = np.tile(np.repeat(range(len(sizes)), sizes), 100)
    same = edfcore.get_hypothesis("homogeneity", groups="site")
    with quiet():
        result = edfcore.edf_test(
            frames, same, by="cell", nan_policy="pairwise", orders=[1, 2], n_resamples=9, rng=0
        )
    assert set(result["method"].values) == {"buckets"}
    assert_level(result["pvalue"], alpha=0.3)


def test_changed_margins_do_not_show_in_their_pair(rng, few_buckets):
    samples = np.array([samplers.equicorrelated(300, 2, 0.9, rng) for _ in range(100)])
    samples[:, :100, 0] = np.exp(samples[:, :100, 0]) + 1
    dims = {"sample_dim": "dim_1", "feature_dim": "dim_2"}
    result = run(xr.DataArray(samples), [100, 200], n_resamples=19, **dims)
    assert (result["subset_pvalue"].sel(subset="0") <= 0.05).all()
    assert_level(result["subset_pvalue"].sel(subset="0:1"), alpha=0.2, low=0)


def test_a_tiny_group_and_two_large_ones_are_all_compared(rng):
    x = samplers.equicorrelated(8004, 3, 0.5, rng)
    x[:4, 0] += 4
    x[4:4004, 1] += 0.2
    found = run(x, [4, 4000, 4000], edfcore.diagnose, n_resamples=199)
    assert found["subset"][found["at_fault"]].values.tolist() == ["0", "1"]


def test_a_changed_correlation_is_named_whatever_the_order_of_the_rows(rng):
    x = np.vstack([samplers.equicorrelated(3000, 2, r, rng) for r in (0.3, 0.45)])
    x = np.c_[x, rng.normal(size=6000)]
    found = run(x, [3000, 3000], edfcore.diagnose)
    assert found["subset"][found["at_fault"]].values.tolist() == ["0:1"]
    turned = run(np.vstack([x[:3000][::-1], x[3000:][::-1]]), [3000, 3000])
    np.testing.assert_allclose(turned["subset_pvalue"], found["subset_pvalue"], rtol=1e-4)


def test_sums_that_would_not_fit_give_way_to_the_rows(rng, few_buckets, monkeypatch):
    frame = pd.DataFrame({"x": rng.normal(size=400), "kind": rng.integers(40, size=400)})
    monkeypatch.setattr("edfcore.nulls.buckets.permuting._MOST_SUMS", 10_000)
    assert run(frame, [200, 200], n_resamples=1)["method"] == "buckets"
    labelled = frame.astype({"kind": "category"})
    assert run(labelled, [200, 200], n_resamples=1)["method"] == "monte_carlo"


def test_rows_that_tie_across_the_groups_give_one_result_in_any_order(rng):
    table = pd.DataFrame(rng.integers(3, size=(900, 3)), columns=["x", "y", "site"])
    same = edfcore.get_hypothesis("homogeneity", groups="site")
    first, second = (
        edfcore.edf_test(rows, same, n_resamples=99, rng=0) for rows in (table, table[::-1])
    )
    xr.testing.assert_allclose(first["subset_pvalue"], second["subset_pvalue"], rtol=1e-4)
