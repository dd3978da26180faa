"""A failure of the command is never taken for a verdict, and costs no file."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import edfcore
from edfcore.cli import main

COMMAND = ["test", "normality", "skewed.csv", "--resamples", "39", "--seed", "0", "--fail"]
FILES = {"--output": "result.nc", "--plot": "picture.png", "--report": "page.html"}
ALL_FILES = [word for pair in FILES.items() for word in pair]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.exp(np.random.default_rng(0).normal(size=(60, 2)))
    pd.DataFrame(values, columns=["a", "b"]).to_csv("skewed.csv", index=False)


def raising(error):
    def fail(*arguments, **settings):
        raise error

    return fail


def program(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-m", "edfcore", *arguments], text=True, **streams)


def test_the_verdict_alone_gives_1():
    assert CliRunner().invoke(main, COMMAND).exit_code == 1
    assert CliRunner().invoke(main, COMMAND[:-1]).exit_code == 0
    assert CliRunner().invoke(main, [*COMMAND, "--no-such-flag"]).exit_code == 2


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (np.linalg.LinAlgError("Singular matrix"), "Traceback"),
        (MemoryError(), "memory ran out"),
        (BrokenPipeError(32, "Broken pipe"), "Broken pipe"),
        (EOFError(), "EOFError"),
        (SystemExit(1), "SystemExit"),
    ],
)
def test_an_unexpected_exception_gives_3(error, words, monkeypatch):
    monkeypatch.setattr("edfcore.cli.examine.edf_test", raising(error))
    monkeypatch.setattr("edfcore.contract.registry.catalogue", raising(error))
    for arguments in (COMMAND, ["list"]):
        done = CliRunner().invoke(main, arguments)
        assert done.exit_code == 3 and words in done.stderr


@on_linux
@pytest.mark.parametrize("broken", ["a closed pipe", "a full disk", "a full disk for both"])
def test_the_result_is_saved_though_standard_output_is_broken(broken):
    reading, writing = os.pipe()
    os.close(reading)
    with open("/dev/full", "w") as full, open(writing, "w") as pipe:
        streams = {"stdout": pipe if broken == "a closed pipe" else full}
        if broken == "a full disk for both":
            streams["stderr"] = full
        done = program(*COMMAND, "--no-diagnose", "--output", "result.nc", **streams)
    assert done.returncode == 3
    assert edfcore.load("result.nc").edf.verdict == "rejected"
    if done.stderr is not None:
        said = done.stderr.splitlines()
        assert "Can't write to standard output" in said[-2] and "Saved the result" in said[-1]


@on_linux
def test_help_that_can_not_be_printed_gives_3():
    with open("/dev/full", "w") as full:
        assert program("--help", stdout=full).returncode == 3


@on_linux
def test_a_limit_on_the_size_of_files_leaves_the_old_ones():
    import resource

    CliRunner().invoke(main, [*COMMAND, *ALL_FILES])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert {path.name for path in before} == {"skewed.csv", *FILES.values()}

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3072, 3072))

    done = program(*COMMAND, *ALL_FILES, preexec_fn=limit)
    assert done.returncode == 3 and "Rejected" in done.stdout
    assert done.stderr.count("Nothing was changed") == len(FILES)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_pictures_that_can_not_be_drawn_cost_nothing_else(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", raising(ValueError("too large")))
    done = CliRunner().invoke(main, [*COMMAND, *ALL_FILES])
    assert done.exit_code == 3 and "right skew" in done.stdout
    assert not Path("picture.png").exists()
    assert edfcore.load("result.nc")["at_fault"].any()
    page = Path("page.html").read_text("utf-8")
    assert "right skew" in page and "is left out. It failed with ValueError" in page


@pytest.mark.parametrize(
    "part", ["columns.of_sample", "about.the_data", "single._rows_of_pictures"]
)
def test_a_section_that_fails_leaves_the_rest_of_the_report(part, monkeypatch):
    monkeypatch.setattr(f"edfcore.results.report.{part}", raising(IndexError("no such row")))
    done = CliRunner().invoke(main, [*COMMAND, "--report", "page.html"])
    assert done.exit_code == 1 and "is left out. It failed with IndexError" in done.stderr
    page = Path("page.html").read_text("utf-8")
    assert "Rejected" in page and "right skew" in page and "How it was run" in page
