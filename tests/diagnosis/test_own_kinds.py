"""Effects and kinds for a plugin: its own words, and none where they would mislead."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import edfcore
from edfcore import PluginError


class Standard(edfcore.Hypothesis):
    """The columns are independent and standard normal."""

    name = "standard"
    columnwise = True

    def transform(self, samples):
        return ndtr(samples)

    def simulate(self, observed, size, rng):
        return rng.normal(size=(size, *observed.shape))

    def restrict(self, positions):
        return self


class Uneven(Standard):
    def transform(self, samples):
        return ndtr(samples) ** 0.25


class Correlated(Standard):
    """The margins are mapped, but the dependence of the null is left in the points."""

    def simulate(self, observed, size, rng):
        common = rng.normal(size=(size, len(observed), 1))
        return 0.8 * common + 0.6 * rng.normal(size=(size, *observed.shape))


def diagnosis(hypothesis, shift=0.0):
    values = hypothesis.simulate(np.empty((300, 2)), 1, np.random.default_rng(0))[0]
    table = pd.DataFrame(values + np.array([0, shift]), columns=["a", "b"])
    return edfcore.diagnose(table, hypothesis, n_resamples=199, rng=0)


@pytest.mark.parametrize("columnwise", [True, False])
def test_uneven_null_points_get_no_effect_and_no_general_kind(columnwise):
    found = diagnosis(type("Either", (Uneven,), {"columnwise": columnwise})(), shift=0.8)
    assert found["subset"][found["at_fault"]].values.tolist() == ["b"]
    assert found["effect"].sel(subset=["a", "b"]).isnull().all()
    assert found["departure"].sel(subset="b") == ""
    summary = " ".join(str(found.edf.summary()).split())
    assert "No effect or general kind is given for 'a' and 'b'" in summary
    assert "nan" not in summary


def test_a_pair_that_is_dependent_under_the_null_gets_no_effect():
    effect = diagnosis(Correlated())["effect"]
    assert effect.sel(subset=["a", "b"]).max() < 0.05
    assert effect.sel(subset="a:b").isnull()


def test_even_null_points_keep_them():
    found = diagnosis(Standard(), shift=0.8)
    assert (found["departure"].sel(subset="b"), found["notes"]) == ("too high", "")
    assert found["effect"].notnull().sel(subset=["a", "b"]).all()


@pytest.mark.parametrize("base", [Standard, Uneven])
def test_a_plugin_names_its_own_kinds(base):
    def kind(self, table):
        return f"drift of {table.values.mean():.0f} in {table.columns[0]}"

    found = diagnosis(type("Worded", (base,), {"kind_of_departure": kind})(), shift=2)
    assert found["departure"].sel(subset="b") == "drift of 2 in b"


def test_a_kind_must_be_text():
    with pytest.raises(PluginError, match="kind_of_departure must return text"):
        diagnosis(type("Odd", (Standard,), {"kind_of_departure": lambda self, table: 1})(), 2)
