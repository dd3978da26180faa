"""A side result that can't be computed never costs the diagnosis, and a bug is never hidden."""

import numpy as np
import pytest
from scipy.special import ndtr

import edfcore

pytestmark = pytest.mark.filterwarnings("ignore::edfcore.EdfWarning", "error::RuntimeWarning")
QUICK = {"n_resamples": 199, "rng": 0}


def one_flag(n=200):
    values = np.zeros((n, 1))
    values[5] = 1
    return values


class Standard(edfcore.Hypothesis):
    """Independent standard normal columns."""

    name = "standard"
    columnwise = True

    def transform(self, samples):
        return ndtr(samples)

    def simulate(self, observed, size, rng):
        return rng.normal(size=(size, *observed.shape))

    def restrict(self, positions):
        return self


def failing_in(member, error):
    def fail(self, table):
        raise error

    return type("Failing", (Standard,), {member: fail})()


@pytest.fixture
def shifted():
    return np.random.default_rng(0).normal([1, 0], size=(100, 2))


@pytest.mark.parametrize("rows", [None, "series"])
def test_a_column_that_is_constant_without_one_row_is_named(rows):
    found = edfcore.diagnose(one_flag(), "normality", rows=rows, **QUICK)
    assert found["at_fault"].item()
    assert np.isnan(found["pvalue_without"].item())
    assert np.isnan(found["effect"].item())
    assert "The effect of '0' could not be computed" in found.edf.summary()


def test_a_set_without_an_effect_is_not_within_a_tolerance():
    found = edfcore.diagnose(one_flag(), "normality", tolerance=0.9, **QUICK)
    assert not found["within_tolerance"].item()


@pytest.mark.parametrize(
    "error", [edfcore.FitError("No fit."), np.linalg.LinAlgError("Singular"), MemoryError()]
)
def test_a_kind_that_the_data_defeats_is_left_out_with_a_note(shifted, error):
    found = edfcore.diagnose(shifted, failing_in("kind_of_departure", error), **QUICK)
    sound = edfcore.diagnose(shifted, Standard(), **QUICK)
    assert (found["departure"] == "").all()
    assert "The kind of '0' could not be computed" in found["notes"].item()
    for name in ("at_fault", "effect", "influence", "pvalue"):
        np.testing.assert_array_equal(found[name], sound[name])


@pytest.mark.parametrize("error", [TypeError, IndexError, ValueError, edfcore.PluginError])
def test_a_bug_in_a_side_result_is_raised(shifted, error):
    with pytest.raises(error, match="a bug"):
        edfcore.diagnose(shifted, failing_in("kind_of_departure", error("a bug")), **QUICK)
