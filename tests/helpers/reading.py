"""A cheap test and the command, for checking what was read."""

import json
import tempfile
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from click.testing import CliRunner

import edfcore
from edfcore.cli import console, main
from edfcore.cli.files import ReadOptions
from edfcore.cli.source import Choice, load
from edfcore.contract.checked import CheckedHypothesis
from edfcore.inputs.reading import numbers_of


def run(data, hypothesis="independence", **options):
    return edfcore.edf_test(data, hypothesis, **({"n_resamples": 19, "rng": 0} | options))


def outcome(result):
    """What two results of one table share, whatever their labels."""
    statistics = result["statistic"].values.round(10).ravel().tolist()
    return result["n"].values.tolist(), result.pvalue.values.ravel().tolist(), statistics


def command(*arguments, stdin=None):
    fixed = ["--resamples", "19", "--seed", "0", "--no-diagnose"]
    return CliRunner().invoke(main, ["test", *map(str, arguments), *fixed], input=stdin)


def report(*arguments):
    done = command(*arguments, "--json")
    assert done.exit_code == 0, (done.output, done.exception)
    return json.loads(done.stdout)


def reported(*arguments):
    """The `outcome` of the command."""
    found = report(*arguments)
    groups = found if isinstance(found, list) else [found]
    sizes = [group["n"] for group in groups]
    return (
        sizes if found is groups else sizes[0],
        [pvalue for group in groups for pvalue in group["pvalues"].values()],
        [round(x, 10) for g in groups for s in g["subsets"] for x in s["statistic"].values()],
    )


def refusal(*arguments, stdin=None):
    done = command(*arguments, stdin=stdin)
    assert done.exit_code == 2, (done.output, done.exception)
    return done.stderr


def read(content, columns=(), by=None, **options):
    """What the command would test for normality in a file of this content, and its notes."""
    console.begin()
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(StringIO()) as said:
        path = content if isinstance(content, Path) else Path(folder) / "data"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        choice = Choice(columns=tuple(columns or ()), by=by)
        source = load(
            [str(path)], ReadOptions(**options), choice, CheckedHypothesis.given("normality")
        )
    tested = source.table.with_columns(source.roles.tested)
    frame = pd.DataFrame(numbers_of(tested)[0], tested.rows, tested.names)
    for key in source.roles.keys:
        codes, levels = key.coded()
        frame[key.name] = np.asarray(levels)[codes]
    notes = [line.removeprefix("Note: ") for line in said.getvalue().splitlines()]
    return SimpleNamespace(frame=frame, columns=list(tested.names), notes=notes)
