import json
import subprocess
import sys
import warnings
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import edfcore
from edfcore.cli import main
from edfcore.datasets import load_penguins

MEASUREMENTS = ["bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["[red]", "$x$"])
QUICK = ["--resamples", "39", "--seed", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("data.csv", index=False)
    return tmp_path


def run(*arguments, status=0, input=None):
    result = CliRunner().invoke(main, ["test", *QUICK, *arguments], input, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(*arguments, input=None):
    return json.loads(run(*arguments, "--json", input=input).stdout, parse_constant=pytest.fail)


def library(frame, hypothesis="normality", **options):
    return edfcore.edf_test(frame, hypothesis, n_resamples=39, rng=1, **options)


def test_the_example():
    result = run("normality", "--no-diagnose")
    expected = library(load_penguins()[MEASUREMENTS], nan_policy="omit", rows="independent")
    summary = expected.edf.summary().replace("edfcore.diagnose", "--diagnose")
    assert result.stdout.split() == summary.split()
    for words in ("bundled Palmer penguins", "'year'", "lines 5 and 273"):
        assert words in result.stderr


@pytest.fixture
def faulty():
    """A file with one wrong cell, on line 9."""
    frame = FRAME.set_axis(range(2, 42))
    frame.loc[9, "$x$"] = 12
    frame.to_csv("faulty.csv", index=False)
    return frame


def test_a_rejection_is_diagnosed(faulty):
    expected = edfcore.diagnose(faulty, "normality", n_resamples=199, rng=1)
    arguments = ("normality", "faulty.csv", "--resamples", "199")
    printed = run(*arguments, "--output", "found.nc", "--plot", "found.svg").stdout
    assert printed.strip() == expected.edf.summary()
    xr.testing.assert_equal(edfcore.load("found.nc").at_fault, expected.at_fault)
    assert "adjusted p-value" in Path("found.svg").read_text("utf-8")

    found, plain = report(*arguments), report(*arguments, "--no-diagnose")
    assert (found["diagnosed"], plain.pop("diagnosed")) == (True, False)
    assert (found["at_fault"], found["stands_out"][0]["row"]) == (["$x$"], 9)
    assert found["pvalue_without"] == expected.pvalue_without
    assert [s["effect"] for s in found["subsets"]] == [*expected.effect.values[:2], None]
    for ours, theirs in zip(found["subsets"], plain.pop("subsets"), strict=True):
        assert theirs.items() < ours.items()
    assert plain.items() < found.items()


def test_a_sample_that_passes_is_diagnosed_only_on_request(monkeypatch):
    module = sys.modules["edfcore.cli.examine"]
    with monkeypatch.context() as patch:
        patch.setattr(module, "diagnose", None)
        assert run("normality", "data.csv").stdout.startswith("Test of")
        run("normality", "data.csv", "--no-diagnose", "--report", "plain.html")
    monkeypatch.setattr(module, "edf_test", None)
    assert run("normality", "data.csv", "--diagnose").stdout.startswith("Diagnosis of")
    assert "Saved the report" in run("normality", "data.csv", "--report", "found.html").stderr
    assert "<h1>Test of" in Path("plain.html").read_text("utf-8")
    assert "<h1>Diagnosis of" in Path("found.html").read_text("utf-8")


def test_the_seed_of_an_unseeded_diagnosis_repeats_it(faulty):
    arguments = ["test", "normality", "faulty.csv", "--resamples", "99", "--json"]
    first = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert first["diagnosed"]
    assert report(*arguments[1:-1], "--seed", first["seed"]) == first


@pytest.mark.parametrize("flags", [[], ["--diagnose"]])
def test_groups_that_cannot_be_diagnosed_are_still_tested(faulty, flags, monkeypatch):
    faulty.assign(site=["a", "b"] * 20).to_csv("groups.csv", index=False)
    arguments = ("normality", "groups.csv", "--by", "site", *flags)
    assert [group["diagnosed"] for group in report(*arguments)] == [True, True]
    monkeypatch.setattr("edfcore.diagnosis.api._MOST_ROW_ENTRIES", 10)
    result = run(*arguments)
    assert result.stdout.startswith("Test of")
    assert "without a diagnosis" in result.stderr and "edf_test" not in result.stderr


def test_a_file_called_penguins_comes_before_the_example(folder):
    assert report("normality", "penguins", "--orders", "1")["columns"] == MEASUREMENTS
    (folder / "data.csv").rename("penguins")
    assert report("normality", "penguins")["n"] == 40


def test_json_holds_the_library_result():
    found, expected = report("normality", "data.csv"), library(FRAME)
    assert found["pvalue"] == expected.edf.pvalue
    assert (found["n"], found["n_dropped"], found["columns"]) == (40, 0, ["[red]", "$x$"])
    subsets = found["subsets"]
    assert [s["members"] for s in subsets] == [["[red]"], ["$x$"], ["[red]", "$x$"]]
    assert [list(s["statistic"].values()) for s in subsets] == expected.statistic.values.tolist()
    assert [s["adjusted_pvalue"] for s in subsets] == expected.adjusted_pvalue.values.tolist()


def test_standard_input_in_another_dialect():
    data = FRAME.to_csv(sep=";", decimal=",", index=False).encode("utf-16")
    assert report("normality", "-", input=data) == report("normality", "data.csv")


def test_options_reach_the_test():
    found = report(
        *("isotropy", "data.csv", "--columns", "$x$,[red]", "--orders", "2", "--workers", "1"),
        *("--option", "center=0.5,-1", "--calibrator", "monte_carlo"),
    )
    hypothesis = edfcore.get_hypothesis("isotropy", center=[0.5, -1])
    expected = library(FRAME[["$x$", "[red]"]], hypothesis, orders=[2], calibrator="monte_carlo")
    [subset] = found["subsets"]
    assert list(subset["statistic"].values()) == expected.statistic.values[0].tolist()
    assert found["calibrator"] == "monte_carlo"


def test_a_recorded_seed_repeats_the_run():
    arguments = ["test", "normality", "data.csv", "--resamples", "39", "--json"]
    first = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert report("normality", "data.csv", "--seed", first["seed"]) == first


def test_groups_with_one_that_cannot_be_tested(folder):
    frame = FRAME.assign(site=["a"] * 20 + ["b"] * 19 + ["$c"])
    frame.iloc[3, 0] = np.nan
    frame.to_csv("groups.csv", index=False)
    result = run("normality", "groups.csv", "--by", "site", "--json", "--plot", "groups.png")
    groups = {g["group"]: g for g in json.loads(result.stdout, parse_constant=pytest.fail)}
    assert [(groups[g]["n"], groups[g]["n_dropped"]) for g in "ab"] == [(19, 1), (19, 0)]
    assert groups["a"]["reason"] is None
    assert groups["$c"]["pvalue"] is None
    assert groups["$c"]["reason"]
    assert result.stderr.count("Warning: ") == 1
    assert (folder / "groups.png").read_bytes().startswith(b"\x89PNG")


def test_output_and_plot(folder):
    found = report("normality", "data.csv", "--output", "result.nc", "--plot", "figure.svg")
    with xr.open_dataset("result.nc") as saved:
        assert saved.pvalue.values.tolist() == list(found["pvalues"].values())
    assert "<svg" in (folder / "figure.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["normalty", "data.csv"], "'normality'"),
        (["data.csv"], "Name the hypothesis first"),
        (["normality", "absent.csv"], "no file 'absent.csv'"),
        (["normality", "data.csv", "--option", "colour=red"], "colour"),
        (["normality", "data.csv", "--calibrator", "magic"], "'monte_carlo'"),
        (["normality", "data.csv", "--columns", "y"], "'[red]' or '$x$'"),
        (["normality", "data.csv", "--output", "absent/result.nc"], "does not exist"),
        (["normality", "data.csv", "--output", "./data.csv"], "overwrite the input"),
        (["normality", "data.csv", "--output", "."], "names the folder"),
        (["normality", "data.csv", "--output", "a.png", "--plot", "a.png"], "overwrite"),
        (["normality", "data.csv", "--report", "absent/a.html"], "does not exist"),
        (["normality", "data.csv", "--report", "data.csv"], "overwrite the input"),
        (["normality", "data.csv", "--plot", "figure.doc"], ".png"),
        (["normality", "data.csv", "--by", "$x$", "--plot", "a.png"], "at most 24 groups"),
    ],
)
def test_bad_input_stops_before_the_work(arguments, message, monkeypatch):
    monkeypatch.setattr(sys.modules["edfcore.cli.examine"], "edf_test", None)
    result = run(*arguments, status=2)
    assert result.stdout == ""
    assert message in result.stderr.split("Error: ")[1]


def test_plot_needs_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "edfcore[plot]" in run("normality", "data.csv", "--plot", "a.png", status=2).stderr
    assert "--report needs" in run("normality", "data.csv", "--report", "a.html", status=2).stderr


def test_errors_of_the_test_name_the_line_in_the_file():
    text = "Title\n\n" + FRAME.to_csv(index=False) + "inf,1\n"
    assert "44" in run("normality", "-", input=text, status=2).stderr.split("Error: ")[1]


def test_a_warning_is_one_line_and_ctrl_c_is_quiet(monkeypatch):
    def interrupted(*arguments, **options):
        for _ in range(2):
            warnings.warn("Heavy tails.", edfcore.EdfWarning, stacklevel=1)
        raise KeyboardInterrupt

    monkeypatch.setattr(sys.modules["edfcore.cli.examine"], "edf_test", interrupted)
    assert (
        run("normality", "data.csv", status=130).stderr == "Warning: Heavy tails.\n\nInterrupted.\n"
    )


def test_list(monkeypatch):
    found = attrs.evolve(
        edfcore.contract.registry.catalogue(), failures=["odd-plugin 1.0: no module"]
    )
    monkeypatch.setattr(edfcore.contract.registry, "catalogue", lambda: found)
    hypotheses, calibrators, failures = CliRunner().invoke(main, ["list"]).stdout.split("\n\n")
    assert found.hypotheses["normality"].summary in hypotheses
    assert "variant='default'" in hypotheses
    assert "monte_carlo" in calibrators
    assert failures == "Plugins that failed\n  odd-plugin 1.0: no module\n"


def test_the_module_runs_without_slow_imports():
    command = [sys.executable, "-X", "importtime", "-m", "edfcore", "test", "normality", "data.csv"]
    done = subprocess.run([*command, *QUICK, "--json"], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["n"] == 40
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"scipy.stats", "matplotlib", "openpyxl"}
