"""A slice of the generated combinations, and the checker against faults that are planted."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from combinations import __main__ as command
from combinations.cases import Case, make_case
from combinations.checks import disagreements
from combinations.trial import try_case

CONTRIB = Path(__file__).parents[2] / "contrib"


@pytest.fixture(autouse=True)
def contributed_plugins(monkeypatch):
    for package in CONTRIB.glob("edfcore-*"):
        monkeypatch.syspath_prepend(package)


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_a_slice_has_no_fault_and_mostly_runs(first):
    trials = {number: try_case(make_case(number)) for number in range(first, first + 20)}
    faults = {number: trial.faults for number, trial in trials.items() if trial.faults}
    assert not faults, f"To see one in full: make combinations CASES={min(faults)}"
    assert sum(trial.ending == "result" for trial in trials.values()) > 10


def test_a_case_follows_from_its_number_alone():
    for number in range(40):
        first, _, again = (make_case(each) for each in (number, number + 1, number))
        assert str(first) == str(again)
        assert repr(first.data) == repr(again.data)


def test_the_cases_reach_every_hypothesis_and_argument():
    cases = [make_case(number) for number in range(400)]
    classes = {case.traits[0].lower() for case in cases}
    built_in = {"normality", "independence", "conditionalindependence", "homogeneity", "product"}
    built_in |= {"ellipticity", "isotropy", "sphere", "hypercube"}
    assert classes >= built_in | {"copula", "serial", "regression", "fittednormals"}
    assert {name for case in cases for name in case.arguments} >= {
        *("alpha", "tolerance", "orders", "subsets", "calibrator", "min_pvalue", "nan_policy"),
        *("by", "rows", "sample_dim"),
    }


def shifted_case(number=1, **arguments):
    """With a tolerance of 0.15, 'a' is beyond, 'b' within and 'c' undecided."""
    old = np.random.default_rng(0).normal(size=(600, 3))
    old, new = (
        pd.DataFrame(x, columns=list("abc")) for x in (old, old[::-1] + np.array([2, 0, 0.33]))
    )
    arguments = {"n_resamples": 99, "rng": 0, "orders": [1, 2], **arguments}
    return Case(
        number, new, lambda: edfcore.get_hypothesis("homogeneity", reference=old), arguments
    )


def diagnosed(**arguments):
    case = shifted_case(**arguments)
    return edfcore.diagnose(case.data, case.hypothesis(), **case.arguments)


@pytest.fixture(scope="module")
def sound():
    return {"exact": diagnosed(), "tolerant": diagnosed(tolerance=0.15, alpha=0.025)}


def test_sound_results_have_no_disagreement(sound):
    assert [disagreements(found) for found in sound.values()] == [[], []]


@pytest.mark.parametrize(
    ("result", "variable", "place", "value", "fault"),
    [
        ("exact", "pvalue", 0, 0.001, "pvalue is under its floor"),
        ("exact", "adjusted_pvalue", 0, 0.001, "adjusted_pvalue is under its floor"),
        ("exact", "alone_pvalue", 1, 1.2, "alone_pvalue is outside"),
        ("exact", "pvalue", 0, np.nan, "neither a p-value nor a reason"),
        ("exact", "influence", 0, np.inf, "influence is infinite"),
        ("exact", "distance", 0, -1, "a distance is negative"),
        ("exact", "effect_high", 0, 3.4, "off the scale"),
        ("exact", "effect_low", 0, 0.99, "outside its interval"),
        ("exact", "effect_low", 0, np.nan, "lacks an end"),
        ("exact", "at_fault", 1, True, "named though its p-value"),
        ("exact", "at_fault", 3, True, "holds another"),
        ("tolerant", "at_fault", 1, True, "beyond the tolerance, but its effect"),
        ("tolerant", "within_tolerance", 0, True, "within the tolerance, but its effect"),
        ("tolerant", "effect_high", 1, 0.2, "within the tolerance, but its interval"),
        ("tolerant", "at_fault", 0, False, "undecided, but its interval"),
        ("tolerant", "within_tolerance", 1, False, "undecided, but its interval"),
    ],
)
def test_a_planted_value_is_found(sound, result, variable, place, value, fault):
    found = sound[result].copy(deep=True)
    found[variable][place] = value
    assert fault in "; ".join(disagreements(found))


@pytest.mark.parametrize(
    ("result", "verdict"),
    [("exact", "not rejected"), ("exact", "not tested"), ("tolerant", "within")],
)
def test_a_planted_verdict_is_found(sound, result, verdict, monkeypatch):
    monkeypatch.setattr(xr.Dataset.edf, "verdict", verdict)
    assert disagreements(sound[result]) == ["the verdict is against the p-value or the sets"]


def raising(error):
    def planted(_):
        raise error

    return planted


def warning(found):
    warnings.warn("overflow encountered", RuntimeWarning, stacklevel=1)
    return found


def blaming(found):
    reason = "The hypothesis 'x' (x) is at fault: transform returned NaN."
    return found.assign(reason=found["reason"].copy(data=reason))


@pytest.mark.parametrize(
    ("function", "spoil", "fault"),
    [
        ("diagnose", raising(np.linalg.LinAlgError()), "LinAlgError"),
        ("diagnose", raising(edfcore.PluginError("Broken.")), "PluginError"),
        ("diagnose", raising(edfcore.InputError("No.")), "refuses what edf_test takes"),
        ("diagnose", raising(edfcore.InputError("singular")), "not a clear sentence"),
        ("diagnose", warning, "RuntimeWarning"),
        ("diagnose", blaming, "PluginError in a sample"),
        ("diagnose", lambda found: found.assign(notes="It is nan."), "shows nan"),
        ("edf_test", lambda found: found.assign(pvalue=found["pvalue"] / 2), "those of edf_test"),
        ("load", lambda found: found.assign(effect=found["effect"] / 2), "not the saved one"),
        ("load", lambda found: found.assign(effect=found["effect"] / 2), "another summary"),
    ],
)
def test_a_fault_that_is_planted_in_a_step_is_found(function, spoil, fault, monkeypatch):
    real = getattr(edfcore, function)
    monkeypatch.setattr(edfcore, function, lambda *given, **named: spoil(real(*given, **named)))
    assert fault in "; ".join(each.kind for each in try_case(shifted_case(number=4)).faults)


def test_a_clear_refusal_is_no_fault():
    trial = try_case(shifted_case(orders=[7], tolerance=0.1))
    assert (trial.ending, trial.faults) == ("refusal", ())


def test_the_command_fails_on_a_fault_and_says_how_to_rerun_it(monkeypatch, capsys):
    monkeypatch.setattr(edfcore, "diagnose", lambda *given, **named: 1 / 0)
    with pytest.raises(SystemExit, match="1"):
        command.main(["5-7"])
    assert "make combinations CASES=5" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="1"):
        command.main(["5"])
    assert "division by zero" in capsys.readouterr().out
