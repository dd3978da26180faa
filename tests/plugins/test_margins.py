"""Uniform margins with any dependence, and whole-number ranks."""

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import edfcore
from edfcore import InputError
from edfcore.study import samplers
from support import assert_level

ANY = edfcore.get_hypothesis("hypercube", dependence="any")
RANKS = edfcore.get_hypothesis("hypercube", dependence="any", ranks=True, lower=0, upper=9)


def pits(n, rng, p=4):
    return special.ndtr(samplers.equicorrelated(n, p, 0.9, rng))


def ranks(n, rng):
    return np.floor(10 * pits(n, rng))


@pytest.mark.parametrize(("hypothesis", "sampler"), [(ANY, pits), (RANKS, ranks)])
def test_it_passes_the_kit(hypothesis, sampler):
    edfcore.testing.check_hypothesis(hypothesis, sampler, n_samples=100)


def test_the_level_holds_where_the_plain_test_fails():
    rng = np.random.default_rng(0)
    samples = xr.DataArray([pits(60, rng, 10) for _ in range(300)])
    settings = {"sample_dim": "dim_1", "feature_dim": "dim_2", "rows": "independent", "rng": 0}
    plain = edfcore.edf_test(samples, "hypercube", orders=[1], **settings)
    assert (plain.edf.pvalue <= 0.05).mean() > 0.1
    assert_level(edfcore.edf_test(samples, ANY, n_resamples=99, **settings)["pvalue"], high=0.08)


def test_null_samples_have_uniform_margins_and_the_datas_dependence():
    rng = np.random.default_rng(0)
    observed = (pits(400, rng, 2) ** 3).round(1)
    drawn = ANY.simulate(observed, 50, rng).reshape(-1, 2)
    assert stats.kstest(drawn[:, 0], "uniform").pvalue > 1e-3
    assert stats.spearmanr(drawn).statistic == pytest.approx(
        stats.spearmanr(observed).statistic, abs=0.1
    )


def test_the_diagnosis_names_the_miscalibrated_column():
    rng = np.random.default_rng(0)
    z = samplers.equicorrelated(400, 4, 0.9, rng) * [1, 1, 1.6, 1]
    found = edfcore.diagnose(np.floor(10 * special.ndtr(z)), RANKS, n_resamples=199, rng=0)
    assert found["subset"].values.tolist() == ["0", "1", "2", "3"]
    assert found.subset[found.at_fault].item() == "2"
    assert found["departure"].sel(subset="2") == "too spread out"


def test_more_columns_than_there_may_be_pairs_are_taken():
    x = pits(30, np.random.default_rng(0), 1200)
    assert edfcore.edf_test(x, ANY, n_resamples=3, rows="independent").sizes["subset"] == 1200


def test_bad_ranks_and_orders_are_refused():
    x = ranks(300, np.random.default_rng(0))
    with pytest.raises(InputError, match="no whole number from 0 to 9"):
        edfcore.edf_test(x + 1, RANKS)
    with pytest.raises(InputError, match="above order 1"):
        edfcore.edf_test(x, RANKS, orders=[1, 2])
    with pytest.raises(InputError, match="can't allow for rows"):
        edfcore.edf_test(x, RANKS, rows=edfcore.Residuals(np.arange(300)))
    with pytest.raises(InputError, match="the least and the greatest whole number"):
        edfcore.get_hypothesis("hypercube", ranks=True, upper=9.5)
    with pytest.warns(edfcore.EdfWarning, match="No rank is as high as upper"):
        edfcore.edf_test(
            x, edfcore.get_hypothesis("hypercube", ranks=True, upper=10), n_resamples=1
        )
