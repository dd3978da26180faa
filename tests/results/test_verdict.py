"""`result.edf.verdict`, and that everything which states a verdict states that one."""

import json
from html import unescape

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import edfcore
from edfcore.cli import main
from edfcore.results.plots.canvas import offscreen
from tests.results.saved import each_saved_result

# verdict: the rows, the correlation and the tolerance that give it, its words, and the status
CASES = {
    "rejected": (200, 0.8, None, "Rejected at the 5% level", 1),
    "not rejected": (200, 0.0, None, "Not rejected at the 5% level", 0),
    "beyond": (400, 0.8, 0.2, "Beyond the tolerance of 0.2", 1),
    "within": (3000, 0.12, 0.3, "Within the tolerance of 0.3", 0),
    "undecided": (40, 0.0, 0.02, "Too few rows to say whether", 0),
}


def pair(n, correlation, seed=1):
    x, noise = np.random.default_rng(seed).normal(size=(2, n))
    return pd.DataFrame({"x": x, "y": correlation * x + np.sqrt(1 - correlation**2) * noise})


def command(folder, frame, *flags):
    frame.to_csv(folder / "data.csv", index=False)
    fixed = ["--resamples", "99", "--seed", "0", "--fail", "--output", str(folder / "result.nc")]
    arguments = ["test", "independence", str(folder / "data.csv"), *fixed, *map(str, flags)]
    return CliRunner().invoke(main, arguments), edfcore.load(folder / "result.nc")


@pytest.mark.parametrize("verdict", CASES)
def test_every_output_of_one_sample_has_the_same_verdict(verdict, tmp_path):
    n, correlation, tolerance, _, status = CASES[verdict]
    flags = [] if tolerance is None else ["--tolerance", tolerance]
    page = tmp_path / "page.html"
    done, result = command(tmp_path, pair(n, correlation), *flags, "--json", "--report", page)
    assert type(result.edf.verdict) is str and result.edf.verdict == verdict
    assert (json.loads(done.stdout)["verdict"], done.exit_code) == (verdict, status)
    assert ("not all is shown to be within" in done.stderr) == (verdict == "undecided")
    for shown in (result.edf.summary(), result.edf._repr_html_(), page.read_text("utf-8")):
        stated = [name for name, case in CASES.items() if case[3] in unescape(shown)]
        assert stated == [verdict]
    tone = {1: " edf-flagged", 0: " edf-cleared" if verdict == "within" else ""}[status]
    assert f'class="edf-banner{tone}"' in page.read_text("utf-8")
    with offscreen():
        assert f": {verdict}" in result.edf.plot("dependogram").get_title()


def test_a_diagnosis_has_the_verdict_of_its_own_level():
    frame = pair(100, 0.2, seed=3)
    pvalue = edfcore.edf_test(frame, "independence", rng=0).edf.pvalue
    verdicts = [
        edfcore.diagnose(frame, "independence", alpha=alpha, rng=0).edf.verdict
        for alpha in (pvalue, 0.99 * pvalue)
    ]
    assert verdicts == ["rejected", "not rejected"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], ["rejected", "not rejected", "not tested"]),
        (["--tolerance", 0.3], ["beyond", "within", "not tested"]),
    ],
)
def test_a_batch_has_a_verdict_for_each_sample(flags, expected, tmp_path):
    parts = {"a": pair(300, 0.8), "b": pair(600, 0.0), "c": pair(1, 0.0)}
    frame = pd.concat(part.assign(site=site) for site, part in parts.items())
    done, result = command(tmp_path, frame, "--by", "site", "--json", *flags)
    labelled = xr.DataArray(expected, {"site": result["site"]}, name="verdict")
    xr.testing.assert_identical(result.edf.verdict, labelled)
    assert [group["verdict"] for group in json.loads(done.stdout)] == expected
    assert [result.sel(site=site).edf.verdict for site in parts] == expected
    assert done.exit_code == 1
    assert result.where(result["site"] != "a").edf.verdict.values[0] == "not tested"
    xr.testing.assert_identical(result.chunk().edf.verdict, labelled)
    passing, _ = command(tmp_path, frame[frame["site"] != "a"], "--by", "site", *flags)
    assert passing.exit_code == 2


def test_a_sample_that_chance_rejects_among_many_is_not_rejected(tmp_path):
    frame = pd.concat(pair(30, 0.0, seed).assign(site=seed) for seed in range(40))
    done, result = command(tmp_path, frame, "--by", "site", "--no-diagnose")
    assert (result.edf.pvalue <= 0.05).any()
    assert set(result.edf.verdict.values) == {"not rejected"} and done.exit_code == 0
    assert "0 of 40 samples" in result.edf.summary()


def test_windows_have_a_verdict_each():
    same = edfcore.get_hypothesis("homogeneity", reference=pair(600, 0.0))
    days = pd.concat([pair(600, 0.0, 2).assign(day=1), (pair(600, 0.0, 3) + 2).assign(day=2)])
    found = edfcore.diagnose(days, same, by="day", tolerance=0.3, n_resamples=99, rng=0)
    assert found.edf.verdict.to_series().to_dict() == {1: "within", 2: "beyond"}


@pytest.mark.filterwarnings("ignore::edfcore.EdfWarning")
@each_saved_result
def test_a_saved_result_of_any_format_has_a_verdict(path):
    result = edfcore.load(path)
    verdict = np.asarray(result.edf.verdict)
    if "within_tolerance" in result:
        fails = result["at_fault"].any("subset")
    else:
        fails = result.edf.fdr() <= result.attrs.get("alpha", 0.05)
    np.testing.assert_array_equal(np.isin(verdict, ["rejected", "beyond"]), fails)
    np.testing.assert_array_equal(verdict == "not tested", result["reason"] != "")
