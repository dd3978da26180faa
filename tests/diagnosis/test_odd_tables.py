"""Odd tables that reach a corner of a map, a null or a fit."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

import edfcore
from edfcore.authoring import design_matrix
from edfcore.transforms import robust_fit

pytestmark = pytest.mark.filterwarnings("ignore::edfcore.EdfWarning", "error::RuntimeWarning")
QUICK = {"n_resamples": 199, "rng": 0}


@pytest.mark.parametrize("n", [150, 199, 200])
def test_a_series_that_is_shorter_than_a_miniature_has_its_quantiles(n):
    series = lfilter([1], [1, -0.1], np.random.default_rng(0).normal(size=(n, 2)), axis=0)
    found = edfcore.diagnose(ndtr(series), "hypercube", rows="series", **QUICK)
    assert found["qq"].notnull().all()


@pytest.mark.parametrize("spherical", [True, False])
def test_a_constant_sample_has_no_robust_fit_and_no_nan(spherical):
    """A null sample of a few rows of a balanced flag is constant if its signs are all alike."""
    fit = robust_fit(np.full((1, 8, 1), 3.0), spherical=spherical)
    assert not fit.converged.item()
    assert fit.center.item() == 3
    assert (fit.whitened.points == 0).all()


@pytest.mark.parametrize("name", ["normality", "hypercube"])
@pytest.mark.parametrize("scale", [1e-3, 1e-160])
def test_values_that_vary_within_one_cell_were_not_rounded_to_it(name, scale):
    values = np.random.default_rng(0).random((50, 1)) * scale
    with pytest.raises(edfcore.InputError, match="not rounded to that step"):
        edfcore.edf_test(values, edfcore.get_hypothesis(name, resolution=0.5), **QUICK)


@pytest.mark.parametrize("scale", [2.0**1000, 2.0**-1000])
def test_a_design_matrix_is_the_same_in_any_units(scale):
    age = np.random.default_rng(0).uniform(20, 70, (30, 1))
    plain, scaled = (design_matrix(edfcore.Table(age * s, ["age"], range(30))) for s in (1, scale))
    assert plain.shape == (30, 2)
    np.testing.assert_array_equal(scaled, plain)
