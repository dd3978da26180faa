"""Hypotheses with a `fit`: one fit a sample, and fits that fail."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, FitError, InputError, make_hypothesis
from support import Exponential, assert_level, quiet

WAITS = np.random.default_rng(0).exponential([1, 50], size=(40, 2))


def means(sample):
    return sample.mean(axis=0)


def to_cube(sample, model):
    return -np.expm1(-sample / model)


def draw(observed, model, rng):
    return rng.exponential(model, size=observed.shape)


class Duck:
    name = "exponential"
    fit, transform, simulate = map(staticmethod, (means, to_cube, draw))


class Derived(Duck, edfcore.FittedHypothesis):
    pass


def run(hypothesis, data=WAITS, **settings):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 199, "rng": 0} | settings)


@pytest.mark.parametrize(
    "hypothesis", [Duck(), Derived(), make_hypothesis(to_cube, draw, fit=means)]
)
def test_it_gives_the_result_of_the_map_that_fits_inside(hypothesis):
    ours, theirs = run(hypothesis), run(Exponential())
    np.testing.assert_allclose(ours["statistic"], theirs["statistic"])
    np.testing.assert_array_equal(ours["pvalue"], theirs["pvalue"])


@pytest.mark.parametrize("groups", [None, np.arange(40) % 2])
def test_each_sample_is_fitted_once(groups):
    seen = []

    def counting(sample):
        seen.append(sample.tobytes())
        return means(sample)

    run(make_hypothesis(to_cube, draw, fit=counting), by=groups, workers=2)
    assert len(seen) == (1 if groups is None else 2) * (1 + 2 * 199)
    assert set(Counter(seen).values()) == {1}


def failing(share, how="raise"):
    """Its fit fails for this share of the null samples, and never for WAITS."""

    def fit(sample):
        if sample[0, 0] * 1e6 % 1 < share and not np.array_equal(sample, WAITS):
            if how == "raise":
                raise np.linalg.LinAlgError("no convergence")
            return np.nan
        return means(sample)

    return make_hypothesis(to_cube, draw, fit=fit, name="shaky")


@pytest.mark.parametrize("how", ["raise", "nan"])
def test_failed_fits_are_drawn_again_counted_and_warned_of(how):
    with pytest.warns(EdfWarning, match="'shaky' failed for .* may be off by up to 0.1"):
        one, two = (run(failing(0.13, how), n_resamples=999, workers=w) for w in (1, 2))
    assert one.identical(two)
    # The failures before 1,998 successes are negative binomial: 299 on average, give or take 19.
    assert 230 < one["n_redrawn"] < 370


def test_a_few_failures_are_counted_in_silence():
    assert 0 < run(failing(0.003), n_resamples=999)["n_redrawn"] < 20


@pytest.mark.parametrize(("share", "message"), [(0.4, "can't stand for"), (1, "in a row")])
def test_many_failures_are_an_error(share, message):
    with pytest.raises(InputError, match=message):
        run(failing(share))


def test_a_fit_that_fails_on_the_data_refuses_that_sample_alone():
    def fit(sample):
        if sample.min() < 0:
            raise ValueError("negative")
        return means(sample)

    hypothesis = make_hypothesis(to_cube, draw, fit=fit, shape_only=True)
    with pytest.raises(FitError, match=r"can't be fitted \(ValueError: negative\)"):
        run(hypothesis, -WAITS)
    batch = xr.DataArray([-WAITS, WAITS], dims=("k", "i", "j"))
    with pytest.warns(EdfWarning, match="1 of 2 samples could not be tested"):
        result = run(hypothesis, batch, sample_dim="i", feature_dim="j")
    assert np.isnan(result.edf.pvalue.values).tolist() == [True, False]


def test_a_mistake_in_fit_is_not_taken_for_a_failed_fit():
    with pytest.raises(AttributeError, match="meen"):
        run(make_hypothesis(to_cube, draw, fit=lambda sample: sample.meen()))


class Picky(Exponential):
    """A batched map that can't fit a sample whose first value is large."""

    shape_only = True

    def transform(self, samples):
        if (samples[:, 0, 0] > 2 * samples[..., 0].mean(axis=1)).any():
            raise FitError("The first value is too large.")
        return super().transform(samples)


def test_a_batched_map_may_fail_too_and_a_table_keeps_the_count(tmp_path):
    with pytest.warns(EdfWarning, match="drawn again"):
        edfcore.simulate_null(Picky(), 40, 2, n_resamples=199, rng=0).save(tmp_path / "null.nc")
    with pytest.warns(EdfWarning, match="drawn again"):
        cached = run(Picky())
    with pytest.warns(EdfWarning, match="drawn again"):
        loaded = run(Picky(), null=edfcore.load(tmp_path / "null.nc"))
    assert cached["n_redrawn"] == loaded["n_redrawn"] > 30


def test_the_level_holds_among_the_samples_that_can_be_fitted():
    hypothesis, rng = failing(0.1), np.random.default_rng(1)
    samples = [x for x in rng.exponential(size=(300, 20, 1)) if x[0, 0] * 1e6 % 1 >= 0.1]
    with quiet():
        found = [run(hypothesis, x, n_resamples=39, rng=rng).edf.pvalue for x in samples]
    assert_level(found)


def test_functions_of_the_wrong_arguments_are_refused_at_once():
    with pytest.raises(InputError, match=r"transform\(sample, model\)"):
        make_hypothesis(means, draw, fit=means)


def test_the_batched_form_of_simulate_is_refused_beside_fit():
    class Mixed(Duck):
        simulate = Exponential.simulate

    with pytest.raises(edfcore.PluginError, match=r"simulate\(observed, model, rng\)"):
        run(Mixed())
