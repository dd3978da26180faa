"""The command advises in flags that work, and leaves the user's own words as they are."""

import json
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from edfcore.authoring import argument, option
from edfcore.base.wording import FLAGS, command_wording
from edfcore.cli import main
from edfcore.cli.parsing import parse_options
from edfcore.cli.run_command import run_command

RNG = np.random.default_rng(0)
NORMAL = pd.DataFrame(RNG.normal(size=(300, 2)), columns=["a", "b"])
WALK = NORMAL.cumsum()
UNEVEN = NORMAL.assign(b=NORMAL["b"].where(NORMAL["a"] < 0.5))
SITES = ["north", "south"] * 150
COUNTS = pd.DataFrame({"x": [1, 1, 2, 2, 3, 3], "y": [1, 2] * 3, "Freq": [9, 31, 14, 5, 22, 17]})
# What a user of the command can't type.
PYTHON = re.compile(r"\b(rows|by|nan_policy|orders|tolerance|calibrator)=|n_resamples|min_pvalue")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(frame, arguments):
    frame.to_csv("data.csv", index=False)
    hypothesis, *flags = shlex.split(arguments)
    fixed = ["--resamples", "39", "--seed", "0"]
    return CliRunner().invoke(main, ["test", hypothesis, "data.csv", *fixed, *flags])


def said(done):
    return " ".join(done.output.split())


@pytest.mark.parametrize(
    ("frame", "arguments", "advice"),
    [
        (WALK, "independence", "--rows series"),
        (WALK.assign(site=SITES), "independence --by site", "--rows independent"),
        (UNEVEN, "independence", "--missing pairwise"),
        (NORMAL, "normality --missing pairwise --option variant=published", "--missing omit"),
        ((2 * NORMAL).round() / 2 + 3, "normality", "--option resolution=auto"),
        (NORMAL, "sphere", "--option normalize=true"),
        (NORMAL[["a"]], "sphere", "--option input=degrees"),
        (NORMAL**3, "ellipticity --option variant=published", "--option variant=default"),
        (NORMAL, "normality --calibrator asymptotic", "--calibrator auto"),
        (COUNTS, "independence", "--counts 'Freq'"),
        (NORMAL.replace(NORMAL.iat[0, 0], np.inf), "normality", "--na=inf --na=-inf"),
        (np.exp(NORMAL), "normality --no-diagnose", "--diagnose"),
    ],
)
def test_advice_is_in_flags_and_following_it_ends_it(frame, arguments, advice):
    first = run(frame, arguments)
    assert advice in said(first) and not PYTHON.search(said(first))
    if advice.startswith("--option variant"):  # an option is set only once
        arguments = arguments.partition(" ")[0]
    second = run(frame, f"{arguments} {advice}")
    assert second.exit_code == 0 and advice not in said(second)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("normality --resamples 0", "--resamples must be"),
        ("normality --workers 0", "--workers must be"),
        ("normality --min-pvalue 2", "--min-pvalue must lie"),
        ("normality --resamples 999999999", "fewer --resamples"),
        ("normality --orders 5", "--orders"),
        ("normality --tolerance a=0.1", "a plain --tolerance"),
        ("normality --tolerance 7", "--tolerance must be"),
        ("homogeneity", "--option groups="),
        ("hypercube", "--option lower and --option upper"),
        ("ellipticity --rows series", "--rows series"),
    ],
)
def test_a_refusal_names_the_flag(arguments, words):
    done = run(NORMAL, arguments)
    assert done.exit_code == 2 and words in said(done) and not PYTHON.search(said(done))


def test_a_groups_reason_and_the_report_are_in_flags_too():
    frame = WALK.assign(site=SITES)
    frame.loc[1, "a"] = np.inf
    done = run(frame, "normality --by site --json --no-diagnose --report page.html")
    assert "--na=inf" in json.loads(done.stdout)[1]["reason"]
    page = unescape(re.sub("<svg.*?</svg>|<[^>]*>", "", Path("page.html").read_text("utf-8")))
    assert "--na=inf" in page and "--rows series" in page and not PYTHON.search(page)


@pytest.mark.parametrize("name", ["tolerance=5", 'rows="series"', "n_resamples=9", "Note: x"])
def test_a_column_named_like_advice_keeps_its_name(name):
    done = run(np.exp(WALK / 5).rename(columns={"a": name}), "normality")
    assert f"Columns: {name} and b" in done.stdout
    assert f"correlated in columns {name!r} and 'b'" in done.stderr


def test_every_argument_has_a_flag_of_the_command():
    flags = {flag for parameter in run_command.params for flag in parameter.opts}
    assert set(FLAGS.values()) <= flags
    assert command_wording(argument("orders", [1, 2])) == "--orders 1,2"
    assert command_wording(argument("subsets")) == "subsets="


@pytest.mark.parametrize(
    "value", ["auto", "two words", "norm(0)", True, None, 3, 0.1 + 0.2, [-0.5, 0], {"a": 0.5}]
)
def test_the_command_reads_an_option_as_it_was_advised(value):
    flag, pair = shlex.split(command_wording(option("name", value)))
    assert (flag, parse_options([pair])) == ("--option", {"name": value})
