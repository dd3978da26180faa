"""The seeded commands whose JSON and exit status release 830547f fixes, and their files."""

import contextlib
import json

import numpy as np
from click.testing import CliRunner

from edfcore.cli import main
from tests.releases.answers import rounded
from tests.releases.release3.inputs import (
    chain,
    linked,
    log,
    normal,
    series,
    with_category,
    with_gaps,
)

CASES = {
    "gaps": "homogeneity old.csv gaps.csv",
    "gaps, omitted": "homogeneity old.csv gaps.csv --missing omit --no-diagnose",
    "pairwise": "independence gaps.csv --missing pairwise --no-diagnose",
    "windows": "homogeneity old.csv log.csv --by week --diagnose",
    "windows of a series": "homogeneity series.csv log.csv --by week --rows series --no-diagnose",
    "beyond": "homogeneity old.csv moved.csv --tolerance 0.1 --fail",
    "within": "homogeneity old.csv moved.csv --tolerance 0.9 --tolerance b=1 --fail",
    "undecided": "homogeneity old.csv new.csv --tolerance 0.05 --fail",
    "a column is lacking": "homogeneity old.csv narrow.csv --no-diagnose --fail",
    "rejected": "independence linked.csv --min-pvalue 0.002 --no-diagnose --fail",
    "not rejected": "normality old.csv --fail",
    "categories": "independence codes.csv --categories c",
    "direct links": "conditional_independence chain.csv",
    "given": "conditional_independence text.csv --option given=c --no-diagnose",
    "an outlier": "normality outlier.csv",
}


def write_files(folder):
    """Write every file that a case reads."""
    new = normal(100, start=1)
    outlier = normal(60)
    outlier.loc[9, "a"] = 9.0
    frames = {
        "old": normal(100),
        "new": new,
        "gaps": with_gaps(new),
        "moved": new.assign(b=new["b"] + 1.5).round(6),
        "narrow": new[["a", "b"]],
        "log": log(),
        "series": series(normal(200)),
        "linked": linked(new, 0.7),
        "codes": chain(100).assign(c=lambda table: table["c"].clip(-1, 1).round().astype(int)),
        "chain": chain(200),
        "text": with_category(chain(150)),
        "outlier": outlier,
    }
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)


def _leaves(value, place=""):
    """Each number, text, truth value or null in some JSON, with the keys that lead to it."""
    if isinstance(value, dict):
        return [leaf for key in value for leaf in _leaves(value[key], f"{place}.{key}")]
    if isinstance(value, list):
        return [leaf for item in value for leaf in _leaves(item, place)] or [
            (place.removeprefix("."), [])
        ]
    return [(place.removeprefix("."), value)]


def run(name, folder):
    """The exit status, and the JSON's values under each path of keys, as `whole` has variables."""
    arguments = ["test", *CASES[name].split(), "--resamples", "99", "--seed", "7", "--json"]
    with contextlib.chdir(folder):
        outcome = CliRunner().invoke(main, arguments)
    values = {}
    for place, value in _leaves(json.loads(outcome.stdout)):
        values.setdefault(place, []).append(value)
    found = {"exit status": outcome.exit_code}
    for place, own in values.items():
        floats = any(isinstance(value, float) for value in own)
        found[place] = (
            {"sizes": [len(own)], "numbers": rounded(np.array(own, float), 7)} if floats else own
        )
    return found
