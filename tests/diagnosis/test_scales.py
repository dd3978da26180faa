"""Effects stay on their scale, agree with their verdict, and don't depend on the data's units."""

import numpy as np
import pandas as pd
import pytest

import edfcore

pytestmark = pytest.mark.filterwarnings("ignore::edfcore.EdfWarning", "error::RuntimeWarning")
QUICK = {"n_resamples": 199, "rng": 0}


@pytest.mark.parametrize("name", ["normality", "ellipticity", "isotropy", "independence"])
def test_the_intervals_of_a_tiny_sample_end_at_the_top_of_the_scale(name):
    found = edfcore.diagnose(np.random.default_rng(0).normal(size=(6, 2)), name, **QUICK)
    high = found["effect_high"]
    assert high.max() == 1
    assert not (high.where(found["order"] == 1) > 3**-0.5).any()


def test_a_column_at_one_end_of_its_law_has_the_largest_effect():
    values = np.random.default_rng(0).uniform(0, 1e-6, size=(200, 1))
    found = edfcore.diagnose(values, "hypercube", **QUICK)
    assert found["effect"].item() == pytest.approx(3**-0.5, rel=0.02)


def test_equal_columns_have_no_effect_beyond_one():
    values = np.random.default_rng(0).normal(size=(300, 1)).repeat(4, axis=1)
    found = edfcore.diagnose(values, "independence", orders=[4], **QUICK)
    assert found["effect"].item() == found["effect_high"].item() == 1


def test_nothing_is_beyond_a_tolerance_at_the_top_of_the_scale():
    """The gaps and the values both differ fully, so their squares add up to more than 1."""
    old = pd.DataFrame({"id": np.arange(2000.0)})
    new = pd.DataFrame({"id": np.r_[np.arange(5000.0, 5400), np.full(1600, np.nan)]})
    same = edfcore.get_hypothesis("homogeneity", reference=old)
    found = edfcore.diagnose(new, same, tolerance=1, nan_policy="pairwise", **QUICK)
    assert found["effect"].item() == 1
    assert not found["at_fault"].any()


@pytest.mark.parametrize("alpha", [0.005, 0.05, 0.5])
def test_a_verdict_agrees_with_its_interval(alpha):
    """The shifts run through the tolerance, so some sets lie at each edge of a verdict."""
    rng = np.random.default_rng(0)
    old, new = rng.normal(size=(2, 3000, 60))
    same = edfcore.get_hypothesis("homogeneity", reference=old)
    found = edfcore.diagnose(
        new + np.linspace(0, 0.4, 60), same, orders=[1], tolerance=0.1, alpha=alpha, **QUICK
    )
    beyond, within = found["at_fault"].values, found["within_tolerance"].values
    size, low, high = (found[name].values for name in ("effect", "effect_low", "effect_high"))
    undecided = ~beyond & ~within
    assert undecided.any()
    assert within.any()
    assert (size[beyond] > 0.1).all()
    assert (size[within] < 0.1).all()
    assert (low[undecided] <= 0.1).all()
    assert (high[undecided] >= 0.1).all()


@pytest.mark.parametrize("scale", [2.0**1017, 2.0**-1000])
def test_the_findings_are_the_same_in_any_units(scale):
    values = np.random.default_rng(0).normal(size=(300, 3))
    values[:, 1] = 4 + values[:, 1] * np.abs(values[:, 0])
    plain, scaled = (edfcore.diagnose(values * s, "independence", **QUICK) for s in (1, scale))
    assert plain["departure"].sel(subset="0:1") == "changing spread"
    for name in ("departure", "distance", "effect", "influence"):
        np.testing.assert_array_equal(scaled[name], plain[name])


def test_quantiles_near_the_largest_float_are_those_of_plain_units():
    values, scale = np.random.default_rng(0).normal(3, size=(300, 2)), 2.0**1017
    plain, scaled = (edfcore.diagnose(values * s, "isotropy", **QUICK) for s in (1, scale))
    assert plain["qq"].notnull().any()
    np.testing.assert_allclose(scaled["qq"] / scale, plain["qq"], atol=1e-9)


def test_points_that_all_saturate_at_one_end_have_a_kind():
    values = np.random.default_rng(0).uniform(0, 1e-160, size=(60, 1))
    assert edfcore.diagnose(values, "hypercube", **QUICK)["departure"].item() == "too concentrated"
