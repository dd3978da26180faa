"""A cheap test and the command, for checking what was read."""

import json

from click.testing import CliRunner

import edfcore
from edfcore.cli import main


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
