"""Tables with many subsets: pooled scales, shuffled points, and bounded memory."""

import attrs
import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore.calibration.cache import CACHE
from edfcore.calibration.pools import Pools
from edfcore.engine.subsets import choose
from edfcore_plugins.independence import Independence
from support import assert_level, null_sample, quiet

DIMS = {"sample_dim": "dim_1", "feature_dim": "dim_2", "rows": "independent"}


def test_subsets_are_pooled_by_their_order_and_their_labels():
    labels, subsets = np.array([0, 1, 0, 2, 1]), choose("abcde", 9)
    kinds = [tuple(sorted(labels[list(subset)])) for subset in subsets.members]
    pool_of = Pools.of(subsets, labels).pool_of.tolist()
    assert len(set(zip(kinds, pool_of, strict=True))) == len(set(kinds)) == len(set(pool_of))


@pytest.mark.parametrize("name", ["independence", "normality", "hypercube"])
@pytest.mark.parametrize("too_wide_to_hold", [False, True])
def test_the_level_holds_for_the_headline_and_for_each_subset(name, too_wide_to_hold, monkeypatch):
    if too_wide_to_hold:
        monkeypatch.setattr("edfcore.calibration.stages._STAGE_ONE_VALUES", 1)
        monkeypatch.setattr("edfcore.calibration.stages._STAGE_TWO_VALUES", 1)
    CACHE.clear()
    rng = np.random.default_rng(0)
    samples = xr.DataArray([null_sample(name, 40, 22, rng) for _ in range(400)])
    with quiet():
        result = edfcore.edf_test(samples, name, n_resamples=1999, rng=0, **DIMS)
    CACHE.clear()
    assert_level(result["pvalue"].values)
    # Over all the subsets, so that the error of each one's replicates averages out.
    for alpha in (0.05, 0.002):
        assert (result["subset_pvalue"] <= alpha).mean() == pytest.approx(alpha, rel=0.35)


def test_a_table_that_keeps_few_replicates_still_names_the_pair(monkeypatch, tmp_path):
    monkeypatch.setattr("edfcore.calibration.stages._STAGE_TWO_VALUES", 1)
    x = np.random.default_rng(0).normal(size=(101, 14))
    x[:, 3] += 2 * np.abs(x[:, 8])
    edfcore.simulate_null("independence", 101, 14, rng=0).save(tmp_path / "null.nc")
    CACHE.clear()
    table = edfcore.load(tmp_path / "null.nc")
    assert (len(table.null.subset), table.n_resamples) == (99, 999)
    found = edfcore.diagnose(x, "independence", null=table)
    assert found.subset[found.at_fault].values.tolist() == ["3:8"]
    assert found["alone_pvalue"].sel(subset="3:8") == 0.001


@pytest.mark.parametrize("name", ["independence", "normality"])
def test_neither_workers_nor_the_batch_change_a_bit(name):
    samples = xr.DataArray(np.random.default_rng(0).normal(size=(5, 1100, 24)))
    settings = {"n_resamples": 19, "rng": 0, "calibrator": "monte_carlo"}
    together = edfcore.edf_test(samples, name, workers=3, **settings, **DIMS)
    CACHE.clear()
    alone = edfcore.edf_test(samples.values[3], name, workers=1, **settings)
    for variable in ("statistic", "subset_pvalue", "pvalue"):
        np.testing.assert_array_equal(together[variable][3], alone[variable])


def test_a_subclass_with_a_null_of_its_own_is_not_shuffled():
    @attrs.frozen(kw_only=True)
    class NeverRejects(Independence):
        def simulate(self, observed, size, rng):
            return np.tile(observed, (size, 1, 1))

    x = np.arange(30.0)[:, None] ** [1.5, 2.5]
    assert (
        edfcore.edf_test(x, NeverRejects(), n_resamples=19, rng=0, rows="independent").edf.pvalue
        == 1
    )
    assert (
        edfcore.edf_test(x, "independence", n_resamples=19, rng=0, rows="independent").edf.pvalue
        == 0.05
    )


def test_the_kit_finds_a_false_shuffle():
    class Uniform:
        name = "uniform"

        def transform(self, samples):
            return samples

        def simulate(self, observed, size, rng):
            return rng.random((size, *observed.shape))

        def shuffled_groups(self, width):
            return [[j] for j in range(width)]

    with pytest.raises(AssertionError, match="shuffled_groups: "):
        edfcore.testing.check_hypothesis(Uniform(), skip=["level", "uniform"])
