"""The public surface, as release 830547f is held to it. It extends that of e86723b.

The variables, attributes and JSON keys that were new are in the records of the seeded results.
"""

import json
import warnings

import click

import edfcore
from edfcore import authoring
from edfcore.cli import main
from tests.releases.release2 import surface as release2
from tests.releases.release3 import calls, files

_NEW = "conditional_independence"
_BASES = (
    authoring.ShapeOnlyHypothesis,
    authoring.PermutationHypothesis,
    authoring.MomentHypothesis,
)


def _of_results():
    found = {}
    for name, case in (files.DIAGNOSES | files.TESTS).items():
        result = calls.CASES[case]()
        found[f"frame of {name}"] = list(result.edf.to_frame())
        found[f"views of {name}"] = result["view"].values.tolist()
        found[f"recorded options of {name}"] = json.loads(result.attrs["options"])
    return found


def _choices():
    flags = main.commands["test"].params
    return {
        f"choices of {flag.opts[0]}": list(flag.type.choices)
        for flag in flags
        if isinstance(flag.type, click.Choice)
    }


def surface(folder):
    """In the form of `release2.surface`."""
    found = release2.surface(folder) | release2.listed_options([_NEW]) | release2.inherited(*_BASES)
    found["hypotheses"] = list(edfcore.list_hypotheses())
    classes = (type(edfcore.get_hypothesis(name)) for name in [*release2.HYPOTHESES, _NEW])
    found["classes to derive from"] = [f"{each.__module__}.{each.__name__}" for each in classes]
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return found | _choices() | _of_results()
