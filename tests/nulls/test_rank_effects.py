"""Pairs from the sums of pooled ranks stand for pairs that are ranked within the groups."""

import numpy as np
import pandas as pd
import pytest

import edfcore
from edfcore.engine.columns import Columns
from edfcore.engine.levels import level_statistics
from edfcore.engine.named import get_kernel
from edfcore.engine.rank_effects import RankEffects
from edfcore.engine.subsets import Subsets
from edfcore.study import samplers
from support import assert_level, quiet

SAME = edfcore.get_hypothesis("homogeneity", groups="group")


def calibrated(table, **settings):
    """The result, the statistics that its p-values come from, and their null model."""

    class Recording(type(edfcore.get_calibrator("auto"))):
        def calibrate(self, statistics, null):
            seen.append((statistics[0], null))
            return super().calibrate(statistics, null)

    seen = []
    usual = {"nan_policy": "pairwise", "rows": "independent", "n_resamples": 1, "rng": 0}
    with quiet():
        result = edfcore.edf_test(table, SAME, calibrator=Recording(), **usual | settings)
    return result, *seen[0]


@pytest.fixture
def no_ceiling(monkeypatch):
    """No statistic is lowered for a margin that may have changed."""
    monkeypatch.setattr("edfcore.nulls.buckets.changed_margins.ceiling", lambda *given: np.inf)


def untidy(n, groups, rng, r=0.9):
    z = samplers.equicorrelated(n, 4, r, rng)
    kind, other = (np.array(list("abc"))[np.digitize(z[:, j], [-0.5, 0.6])] for j in (2, 3))
    table = pd.DataFrame({"x": z[:, 0], "y": z[:, 1], "kind": kind, "other": other})
    table = table.mask(rng.random(table.shape) < 0.1)
    return table.assign(group=rng.permutation(n) % groups)


@pytest.mark.parametrize("groups", [2, 3, 20])
def test_without_the_correction_the_squares_are_the_engines_of_pooled_ranks(
    groups, monkeypatch, no_ceiling
):
    monkeypatch.setattr(RankEffects, "take_out", lambda *arguments: None)
    table = untidy(300, groups, np.random.default_rng(0))
    _, found, null = calibrated(table, orders=[1, 2, 3])
    design, labels = null.source.design, (table["group"].to_numpy() + 0.5) / groups
    pooled = np.c_[design.hypothesis.to_cube(null.observed[None], 4)[0], labels]
    expected = level_statistics(
        Columns.of(pooled[None], has_gaps=True),
        Subsets(5, tuple((*subset, 4) for subset in design.subsets.members)),
        get_kernel("centered").expansion,
        nominal=(2, 3, 4),
        gaps=(0, 1, 2, 3),
    )
    np.testing.assert_allclose(found[:, 0], expected[0], rtol=1e-3)


@pytest.mark.parametrize("n", [400, 12_000])
def test_the_correction_gives_nearly_the_statistics_of_ranks_within_the_groups(
    n, monkeypatch, no_ceiling
):
    def errors():
        tables = (untidy(n, 2, np.random.default_rng(seed)) for seed in range(8))
        runs = [calibrated(table, subsets=[("x", "y"), ("x", "kind")]) for table in tables]
        ours = np.sqrt([found[:, :2] for _, found, _ in runs])
        exact = np.sqrt([result["statistic"].values[:, :2] for result, _, _ in runs])
        return np.sqrt(np.mean((ours - exact) ** 2, axis=0) / np.mean(exact**2, axis=0))

    corrected = errors()
    monkeypatch.setattr(RankEffects, "take_out", lambda *arguments: None)
    assert corrected.max() < 0.4
    assert (errors()[0] > 4 * corrected[0]).all()  # a tight pair's pooled noise is its margins'


def test_like_groups_get_one_null_whatever_their_labels(no_ceiling):
    """The test is exact because the sums of each row do not depend on its label."""
    rng = np.random.default_rng(1)
    table = untidy(10, 2, rng).drop(columns="other")
    _, _, null = calibrated(table)
    drawn = null.simulate(5000)  # which holds all of the 252 labellings
    for _ in range(5):
        _, found, _ = calibrated(table.assign(group=rng.permutation(table["group"])))
        assert np.isclose(drawn, found, rtol=1e-4, atol=1e-7).all(axis=(1, 2)).any()


def test_a_spread_that_changed_in_a_tight_pair_is_taken_out_and_nothing_is_raised(monkeypatch):
    x = samplers.equicorrelated(1260, 2, 0.99, np.random.default_rng(3))
    x[:60, 0] *= 1.4
    table = pd.DataFrame(x).assign(group=np.arange(1260) < 60)
    _, lowered, _ = calibrated(table)
    monkeypatch.setattr("edfcore.nulls.buckets.changed_margins.ceiling", lambda *given: np.inf)
    _, plain, _ = calibrated(table)
    assert (lowered <= plain).all() and (lowered[:2] == plain[:2]).all()
    assert lowered[2, 1] < plain[2, 1] / 3


@pytest.mark.parametrize("r", [0.0, 0.9])
def test_margins_that_moved_too_little_to_be_plain_do_not_show_in_their_pair(r):
    rng = np.random.default_rng(2)
    x = np.vstack([samplers.equicorrelated(400, 2, r, rng) for _ in range(100)])
    group = np.tile(np.arange(400) < 100, 100)
    table = pd.DataFrame(x + 0.3 * group[:, None]).assign(group=group)
    settings = {"n_resamples": 19, "rows": "independent", "rng": 0}
    result = edfcore.edf_test(table, SAME, by=np.arange(len(x)) // 400, **settings)
    assert_level(result["subset_pvalue"].sel(subset="0:1"), alpha=0.2, low=0)
