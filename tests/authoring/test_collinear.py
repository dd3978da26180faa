"""Columns that are collinear but for rounding are refused, and honest correlation is not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError, Table, authoring
from support import quiet


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(data, name="normality", **arguments):
    return edfcore.edf_test(data, name, **{"n_resamples": 19, "rng": 0, **arguments})


def with_total(rng, n=120, error=0.0):
    x = rng.normal(30, 5, (n, 3))
    return np.c_[x, x[:, 0] + x[:, 2] + error * rng.normal(size=n)]


def table(values):
    return Table(values, [str(j) for j in range(values.shape[1])], range(len(values)))


WRITTEN = {
    "4 decimals": lambda x: x.round(4),
    "1 decimal": lambda x: x.round(1),
    "whole": lambda x: x.round(),
    "halves": lambda x: (2 * x).round() / 2,
    "only the total": lambda x: np.c_[x[:, :3], x[:, 3].round(2)],
    "5 digits": lambda x: np.char.mod("%.5g", (x - 30) * 1e-7).astype(float),
    "single precision": lambda x: (x + 1e4).astype(np.float32),
    "decimals in single precision": lambda x: x.round(3).astype(np.float32),
    "converted": lambda x: x.round(1) * 2.54 + np.pi,
    "with an outlier": lambda x: np.vstack([x, [1e6, 0, 1e6, 2e6]]).round(3),
}


@pytest.mark.parametrize("form", WRITTEN)
@pytest.mark.parametrize("name", ["normality", "ellipticity"])
def test_a_rounded_total_is_refused_by_name(name, form, rng):
    frame = pd.DataFrame(WRITTEN[form](with_total(rng)), columns=["a", "other", "b", "total"])
    with pytest.raises(InputError, match="columns 'a', 'b' and 'total' are collinear"):
        run(frame, name)


@pytest.mark.parametrize("n", [20, 120, 3000])
def test_shares_that_add_up_are_always_refused(n, rng):
    for _ in range(20):
        with pytest.raises(InputError, match="collinear"):
            authoring.require_full_rank(table(rng.dirichlet([9] * 5, n).round(3)))


def test_a_batch_refuses_the_same_samples(rng):
    samples = [with_total(rng, 40, error).round(5) for error in (0, 0.01, 5)]
    grid = xr.DataArray(samples, dims=("k", "i", "j"))
    with quiet():
        result = run(grid, sample_dim="i", feature_dim="j")
    assert ["collinear" in reason for reason in result["reason"].values] == [True, False, False]


@pytest.mark.parametrize(("error", "decimals"), [(1e-4, 14), (0.01, 4), (0.5, 2)])
def test_honest_strong_correlation_passes_in_silence(error, decimals, rng):
    for _ in range(10):
        authoring.require_full_rank(table(with_total(rng, error=error).round(decimals)))
    run(with_total(rng, error=error).round(decimals))


@pytest.mark.parametrize(("n", "p"), [(6, 3), (22, 20), (60, 50), (200, 4)])
def test_coarse_or_wide_data_is_not_taken_for_collinear(n, p, rng):
    for _ in range(10):
        x = (rng.normal(size=(n, p)) * (10 if n < 10 else 1.5)).round()
        x[:, 0] = np.arange(n) < max(2, n // 30)
        x[:, -1] = x[:, 1] + rng.normal(size=n) / 2
        authoring.require_full_rank(table(x))


def test_rounding_that_is_much_of_what_is_left_gets_a_warning(rng):
    with pytest.warns(EdfWarning, match="'0', '2' and '3' are so nearly collinear"):
        run(with_total(rng, error=1.5e-4).round(4))


def test_so_does_rounding_that_left_no_trace_in_the_digits(rng):
    x = with_total(rng).round(4)
    with pytest.warns(EdfWarning, match="'0', '2' and '3' are so nearly collinear"):
        run((x - x.mean(axis=0)) / x.std(axis=0))


def test_residuals_that_are_collinear_do_not_pass_in_silence(rng):
    x, age = with_total(rng), rng.normal(50, 10, 120)
    rows = edfcore.Residuals(age)
    with pytest.raises(InputError, match="collinear but for rounding"):
        run(x.round(2), rows=rows)
    x[:, 3] += age
    with pytest.raises(InputError, match=r"positions \[0, 2, 3\]"):
        run(x, rows=rows)
    with pytest.warns(EdfWarning, match=r"positions \[0, 2, 3\] are nearly collinear"):
        run(x.round(2), rows=rows)
