"""A diagnosis with a tolerance, in Python and on the command line."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import edfcore
from edfcore import InputError
from edfcore.cli import main
from support import quiet
from validation import tolerance

SAME = edfcore.get_hypothesis("homogeneity", groups="new")
QUICK = {"n_resamples": 99, "rng": 0, "rows": "independent"}


def drifted(n=4000, **shifts):
    """A shift of 0.1 has an effect of 0.046, and one of 0.5 an effect of 0.23."""
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(2 * n, 3)), columns=list("abc"))
    frame["new"] = np.repeat([0, 1], n)
    return frame.assign(**{name: frame[name] + by * frame["new"] for name, by in shifts.items()})


def names(found, variable):
    return found["subset"].values[found[variable].values].tolist()


def test_only_what_matters_is_named_and_the_pvalues_stay_exact():
    frame = drifted(a=0.5, b=0.1)
    exact, found = (edfcore.diagnose(frame, SAME, tolerance=t, **QUICK) for t in (None, 0.1))
    assert names(exact, "at_fault") == ["a", "b"]
    assert names(found, "at_fault") == ["a"]
    assert names(found, "within_tolerance") == ["b", "c", "b:c"]
    assert "within_tolerance" not in exact
    xr.testing.assert_equal(*(each[["pvalue", "alone_pvalue"]] for each in (exact, found)))
    assert "Beyond the tolerance of 0.1 in 1 column." in found.edf.summary()
    assert "Within it: 2 columns and 1 pair." in found.edf.summary()
    assert "Real, but within it: b (higher in '1')." in found.edf.summary()


@pytest.mark.parametrize(
    ("n", "verdict"),
    [(4000, "Within the tolerance of 0.1 in all 3 columns and 3 pairs."), (40, "Too few rows")],
)
def test_the_other_two_verdicts(n, verdict):
    assert (
        verdict in edfcore.diagnose(drifted(n, b=0.1), SAME, tolerance=0.1, **QUICK).edf.summary()
    )


def test_a_changed_pair_is_found_behind_a_column_that_is_within():
    frame = drifted(a=0.1)
    frame.loc[4000:, "b"] = 0.6 * (frame["a"] - 0.1) + 0.8 * frame["b"]
    assert names(edfcore.diagnose(frame, SAME, tolerance=0.1, **QUICK), "at_fault") == ["a:b"]


def test_a_pair_is_not_named_for_the_tolerated_skew_of_its_columns():
    x = np.random.default_rng(0).gamma(8, size=(5000, 2))  # each has an effect of 0.03
    found = edfcore.diagnose(x, "normality", tolerance=0.05, **QUICK)
    assert names(found, "within_tolerance") == ["0", "1", "0:1"]


@pytest.mark.parametrize("given", [{"a": 0.4, "b": 0.1, "c": 0.1}, defaultdict(lambda: 0.1, a=0.4)])
def test_each_column_may_have_its_own(given):
    found = edfcore.diagnose(drifted(a=0.5, b=0.5), SAME, tolerance=given, **QUICK)
    assert names(found, "at_fault") == ["b"]
    assert found["tolerance"].sel(subset=["a", "c", "a:c"]).values.tolist() == [0.4, 0.1, 0.4]


def test_windows_with_gaps_in_a_series_are_saved_whole(tmp_path):
    frame = drifted(1200, a=0.8).drop(columns="new")
    frame.loc[::7, "b"] = None
    same = edfcore.get_hypothesis("homogeneity", reference=frame[:600])
    settings = {"rows": "series", "nan_policy": "pairwise", "n_resamples": 199, "rng": 0}
    found = edfcore.diagnose(
        frame[600:1800], same, by=np.arange(1200) // 600, tolerance=0.2, **settings
    )
    assert found["at_fault"].sel(subset="a").values.tolist() == [False, True]
    assert "within the tolerance" in found.edf.summary()
    found.edf.save(tmp_path / "found.nc")
    xr.testing.assert_identical(edfcore.load(tmp_path / "found.nc"), found)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (0, "above 0 and at most 1"),
        (5, "not in the column's own units"),
        ("0.1", "must be an effect"),
        (np.nan, "must be an effect"),
        ({"a": 0.1}, "no tolerance for 'b' and 'c'"),
    ],
)
def test_a_bad_one_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        edfcore.diagnose(drifted(30), SAME, tolerance=given, **QUICK)


def test_a_misspelt_column_and_a_hypothesis_without_effects_are_not_passed_over():
    with pytest.warns(edfcore.EdfWarning, match="names 'A', but no such column"):
        edfcore.diagnose(drifted(30), SAME, tolerance=defaultdict(lambda: 0.1, A=0.2), **QUICK)
    with pytest.raises(InputError, match="can't be held to a tolerance"):
        edfcore.diagnose(
            edfcore.study.samplers.vmf(50, 3, 1, np.random.default_rng(0)), "sphere", tolerance=0.1
        )


def test_many_small_effects_suggest_one():
    summary = edfcore.diagnose(drifted(a=0.15, b=0.15, c=0.15), SAME, **QUICK).edf.summary()
    assert "tolerance=0.1" in summary
    assert "tolerance" not in edfcore.diagnose(drifted(a=0.5), SAME, **QUICK).edf.summary()


def test_a_named_change_of_spread_never_has_the_effect_zero():
    x = np.random.default_rng(0).normal(size=(40, 300, 1))
    x[:, 150:] *= 1 + (np.abs(x[:, 150:]) > 1.3)  # in the tails alone
    same = edfcore.get_hypothesis("homogeneity", groups=np.arange(300) // 150)
    with quiet():
        found = edfcore.diagnose(
            xr.DataArray(x),
            same,
            sample_dim="dim_1",
            feature_dim="dim_2",
            calibrator="monte_carlo",
            **QUICK,
        )
    effects = found["effect"].values[found["at_fault"].values]
    assert len(effects) > 20
    assert effects.min() > 0.02


def test_at_the_tolerance_either_verdict_is_rare():
    rates = tolerance.measure("independence", "independent", 3000, 5, 40)
    assert max(rates["beyond"], rates["set_within"]) <= 20  # the 99.99% bound for a rate of 5%


def test_the_manual_has_the_familiar_sizes():
    page = (Path(__file__).parents[2] / "docs" / "tolerance.md").read_text("utf-8")
    for row in tolerance.familiar_table():
        assert f"| {' | '.join(row)} |".replace("|  |", "| |") in page


@pytest.mark.parametrize(
    ("flags", "status", "verdict"),
    [
        ([], 0, "rejected"),
        (["--fail"], 1, "rejected"),
        (["--fail", "--tolerance", "0.2"], 0, "within"),
        (["--fail", "--tolerance", "0.2", "--tolerance", "b=0.02"], 1, "beyond"),
        (["--tolerance", "0.02"], 0, "beyond"),
    ],
)
def test_the_command_fails_only_when_asked_and_on_what_matters(flags, status, verdict, tmp_path):
    paths = [str(tmp_path / name) for name in ("old.csv", "new.csv")]
    for path, (_, part) in zip(paths, drifted(2000, b=0.2).groupby("new"), strict=True):
        part.drop(columns="new").to_csv(path, index=False)
    usual = ["test", "homogeneity", *paths, "--resamples", "99", "--seed", "0", "--json"]
    result = CliRunner().invoke(main, [*usual, *flags])
    assert result.exit_code == status
    assert json.loads(result.stdout)["verdict"] == verdict


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tolerance", "5%"], "takes an effect such as 0.05"),
        (["--tolerance", "mass=0.1"], "no such column"),
        (["--tolerance", "body_mass_g=0.1"], "a plain --tolerance for the rest"),
        (["--tolerance", "0.1", "--no-diagnose"], "needs the diagnosis"),
    ],
)
def test_the_command_explains_a_bad_one(flags, message):
    result = CliRunner().invoke(main, ["test", "normality", "--fail", *flags])
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("spoil", "flags", "status", "message"),
    [
        (lambda new: new.drop(columns="c"), [], 2, "Not every file has 'c'"),
        (lambda new: new.drop(columns="c"), ["--columns", "a,b"], 0, ""),
        (lambda new: new[:25], [], 0, "not all is shown to be within it"),
        (lambda new: new.assign(c=new["c"][::5]), ["--rows", "series"], 1, ""),
        (lambda new: new.assign(c=new["c"] + 99), ["--tolerance", "c=1"], 0, ""),
    ],
)
def test_a_job_does_not_pass_a_broken_file_in_silence(spoil, flags, status, message, tmp_path):
    frame, paths = drifted(500).drop(columns="new"), [tmp_path / "old.csv", tmp_path / "new.csv"]
    for path, part in zip(paths, (frame[:500], spoil(frame[500:])), strict=True):
        part.to_csv(path, index=False)
    usual = ["--tolerance", "0.2", "--fail", "--resamples", "99", "--seed", "0"]
    result = CliRunner().invoke(main, ["test", "homogeneity", *map(str, paths), *usual, *flags])
    assert result.exit_code == status
    assert message in result.stderr
