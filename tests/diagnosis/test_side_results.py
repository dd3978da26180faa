"""A side result that can't be computed never costs the diagnosis, and a bug is never hidden."""

import subprocess
import sys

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


def out_of_memory(*arguments, **keywords):
    raise MemoryError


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


@pytest.mark.parametrize("name", ["independence", "normality"])
def test_a_rare_flag_in_the_first_column_leaves_only_the_distances_blank(name):
    values = np.hstack([one_flag(), np.random.default_rng(0).normal(size=(200, 2))])
    found = edfcore.diagnose(values, name, **QUICK)
    assert found["distance"].isnull().all()
    assert "distances" not in found["notes"].item()
    assert found["influence"].sum() == pytest.approx(1)
    assert found["pvalue"].equals(edfcore.edf_test(values, name, **QUICK)["pvalue"])


@pytest.mark.parametrize(
    ("step", "blank", "words"),
    [
        ("influence.distances", ["distance"], "The rows' distances"),
        ("influence.excess", ["excess"], "The pictures of pairs"),
        ("quantiles.narrowing", ["qq"], "The quantiles of '0'"),
        ("examination.run_samples", ["pvalue_without"], "The test without the rows"),
    ],
)
def test_each_side_result_fails_alone(step, blank, words, monkeypatch):
    values = np.random.default_rng(0).normal(size=(100, 3))
    values[7, 0] = 30
    sound = edfcore.diagnose(values, "normality", **QUICK)
    monkeypatch.setattr(f"edfcore.diagnosis.{step}", out_of_memory)
    found = edfcore.diagnose(values, "normality", **QUICK)
    changed = {name for name in sound.data_vars if not found[name].equals(sound[name])}
    assert changed - {"pictured_pair"} == {*blank, "notes", "note_records"}
    assert found[blank].to_array().isnull().all()
    assert words in found.edf.summary()
    assert words in str(found.edf.report()).replace("&#x27;", "'").replace("&#39;", "'")


def test_a_diagnosis_without_influence_still_has_its_rows(shifted, monkeypatch):
    monkeypatch.setattr("edfcore.diagnosis.influence.row_parts", out_of_memory)
    found = edfcore.diagnose(shifted, Standard(), **QUICK)
    assert (found["influence"] == 0).all()
    assert "The rows' influence could not be computed" in found.edf.summary()


def test_a_pattern_that_the_data_defeats_is_left_out(shifted):
    found = edfcore.diagnose(shifted, failing_in("pattern", edfcore.FitError("No fit.")), **QUICK)
    assert found["at_fault"].any()
    assert "The pattern could not be computed. No fit." in found["notes"].item()


def test_ellipticity_refuses_a_rare_flag_in_its_own_words():
    values = np.hstack([one_flag(), np.random.default_rng(0).normal(size=(200, 2))])
    with pytest.raises(edfcore.InputError, match="one point, line or plane"):
        edfcore.diagnose(values, "ellipticity", **QUICK)


UNDER_A_CAP = """
import resource
import numpy as np, pandas as pd
import edfcore

resource.setrlimit(resource.RLIMIT_AS, (4096 * 10**6,) * 2)
frame = pd.DataFrame(np.random.default_rng(0).random((50, 8))).assign(times=200_000)
halves = frame.assign(times=100_000)
same = edfcore.get_hypothesis("homogeneity", reference=halves)
for data, hypothesis in [(frame, "independence"), (frame, "normality"), (halves, same)]:
    try:
        edfcore.diagnose(data, hypothesis, rows=edfcore.Counts("times"))
    except edfcore.InputError as refusal:
        print(refusal)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_diagnosis_that_cannot_fit_is_refused_first():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    refused = done.stdout.count(
        "A diagnosis of 10,000,000 rows and 8 columns needs at least 5.1 GB"
    )
    assert refused == 3, done.stdout + done.stderr
