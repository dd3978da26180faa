import numpy as np
import pytest
import xarray as xr
from scipy import stats

import edfcore
from edfcore import get_hypothesis, power_study
from edfcore.study import samplers


def tilted(n, p, power, rng):
    return rng.random((n, p)) ** power


def test_the_power_equals_that_of_scipy_s_test():
    rng = np.random.default_rng(0)
    theirs = stats.cramervonmises(tilted(4000, 30, 1.5, rng), "uniform", axis=1).pvalue <= 0.05
    published = get_hypothesis("hypercube", variant="published")
    study = power_study(published, tilted, parameters=[1, 1.5], n=30, p=1, rng=0).squeeze()
    error = np.hypot(study.standard_error.sel(rule="m"), np.array([0, stats.sem(theirs)]))
    assert (abs(study.rejection_rate.sel(rule="m") - [0.05, theirs.mean()]) < 3.3 * error).all()


def test_the_standard_error_includes_that_of_the_shared_table():
    options = {"parameters": 1, "n": 10, "p": 1, "n_samples": 300, "n_resamples": 39, "alpha": 0.3}
    studies = xr.concat(
        [power_study("hypercube", tilted, rng=k, **options) for k in range(25)], "k"
    )
    ratio = (studies.rejection_rate.std("k") / studies.standard_error.mean("k")).values
    assert ((ratio > 0.55) & (ratio < 1.5)).all()  # the binomial error alone would give about 3


def test_the_grid_is_labelled_and_a_cell_does_not_depend_on_the_others():
    options = {"n_samples": 30, "n_resamples": 39, "p": 2, "rng": 1}
    whole = power_study(
        ["normality", "independence"], [samplers.student_t, samplers.clayton],
        parameters=[1, 3], n=[20, 30], alpha=[0.05, 0.5], workers=2, **options,
    )  # fmt: skip
    assert dict(whole.rejection_rate.sizes) == {
        "hypothesis": 2, "sampler": 2, "parameter": 2, "n": 2, "p": 1, "rule": 3, "alpha": 2,
    }  # fmt: skip
    one = power_study(
        "independence", samplers.student_t, parameters=3, n=20, alpha=[0.5], **options
    )
    xr.testing.assert_equal(one, whole.sel({dim: one[dim] for dim in one.dims}))


def test_warp_speed_agrees_with_the_whole_test():
    def counts(n, p, shared, rng):
        return rng.poisson(1, (n, p)) + rng.poisson(shared, (n, 1))

    options = {"parameters": 0.5, "n": 40, "p": 2, "n_samples": 250, "n_resamples": 99, "rng": 0}
    whole, warp = (power_study("independence", counts, warp_speed=w, **options) for w in (0, 1))
    error = np.hypot(whole.standard_error, warp.standard_error)
    assert (abs(whole.rejection_rate - warp.rejection_rate) < 3.3 * error).all()
    assert (whole.rejection_rate > 0.2).all()


def test_warnings_are_counted():
    def rounded(n, p, digits, rng):
        return rng.normal(size=(n, p)).round(digits)

    study = power_study("normality", rounded, parameters=[0, 6], n=100, p=2, n_samples=5, rng=0)
    assert study.warning_rate.values.ravel().tolist() == [1, 0]


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (lambda n, rng: 0, r"sampler\(n, p, parameter, rng\)"),
        (lambda n, p, x, rng: np.ones((n, 5)), r"shape \(20, 5\), not"),
        (lambda n, p, x, rng: np.ones((n, p)), "sampler '<lambda>' at n = 20.*constant"),
        ("normal", "must be a function"),
    ],
)
def test_a_bad_sampler_is_named(sampler, message):
    with pytest.raises(edfcore.InputError, match=message):
        power_study("normality", sampler, n=20, p=2, n_samples=3, n_resamples=9)
