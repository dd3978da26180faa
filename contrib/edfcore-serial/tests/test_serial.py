"""The test of serial independence."""

import numpy as np
import pytest
from edfcore_serial import Serial

import edfcore
from edfcore.testing import check_hypothesis, parametrize_with_checks


def run(series, lags=3, **arguments):
    hypothesis = edfcore.get_hypothesis("serial", lags=lags)
    return edfcore.edf_test(series, hypothesis, **{"n_resamples": 199, "rng": 0, **arguments})


def noise(n):
    return np.random.default_rng(0).standard_normal(n)


@parametrize_with_checks([Serial()], lambda n, rng: rng.standard_cauchy(n))
def test_it_conforms(check):
    check()


def test_it_conforms_with_ties():
    check_hypothesis(Serial(lags=2), lambda n, rng: rng.integers(10, size=n), n_samples=200)


def test_a_coin_holds_the_level():
    check_hypothesis(
        Serial(lags=2), lambda n, rng: rng.integers(2, size=n), n_samples=200, skip=["uniform"]
    )


def test_an_arch_series_is_rejected_at_its_lag():
    series = noise(500)
    for t in range(2, len(series)):
        series[t] *= np.sqrt(0.2 + 0.8 * series[t - 2] ** 2)
    result = run(series)
    assert result.edf.pvalue <= 0.01
    assert result.subset_pvalue.idxmin().item() == "lag0:lag2"


def test_a_lagged_generator_shows_only_in_its_triple():
    series = np.random.default_rng(0).random(3000)
    for t in range(3, len(series)):
        series[t] = (series[t - 1] + series[t - 3]) % 1
    result = run(series)
    assert result.edf.pvalue <= 0.01
    assert result.subset_pvalue.idxmin().item() == "lag0:lag1:lag3"
    assert result.attrs["calibrator"] == "surrogate"


def test_each_set_of_lags_is_tested_once():
    assert list(run(noise(30), lags=2).subset.values) == [
        "lag0:lag1",
        "lag0:lag2",
        "lag0:lag1:lag2",
    ]
    assert run(noise(60), lags=20).sizes["subset"] == 20
    with pytest.raises(edfcore.InputError, match="does not test the subset 'lag1:lag2'"):
        run(noise(30), subsets=["lag0:lag1", "lag1:lag2"])


def test_bad_input_is_refused():
    with pytest.raises(edfcore.InputError, match="one series"):
        run(noise((30, 2)))
    with pytest.raises(edfcore.InputError, match="at least 22"):
        run(noise(21), lags=10)
    with pytest.raises(edfcore.InputError, match="lags must be"):
        Serial(lags=0)
