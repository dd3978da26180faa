"""The public surface, as release e86723b is held to it. It extends `release1.surface`."""

import ast
import inspect
import json
import re
import warnings

from click.testing import CliRunner

import edfcore
from edfcore.cli import main
from edfcore.study import samplers
from tests.releases import tables
from tests.releases.release1 import calls as release1
from tests.releases.release2 import commands, files
from tests.releases.samples import sample
from tests.releases.signatures import describe

HYPOTHESES = [*files.TABULATED, "ellipticity", "homogeneity"]
CALIBRATORS = ["auto", "monte_carlo", "asymptotic"]
_WITH_VARIANTS = ["hypercube", "sphere", "normality", "isotropy", "ellipticity", "independence"]
# name: (hypothesis, its options). Each may have views of its own.
_FORMS = {
    **{name: (name, {}) for name in HYPOTHESES},
    **{f"{name}, published": (name, {"variant": "published"}) for name in _WITH_VARIANTS},
    "normality, municands": ("normality", {"variant": "municands"}),
    "homogeneity": ("homogeneity", {"groups": ["x", "y"] * 20}),
    "independence, blocks": ("independence", {"blocks": [[0], [1, 2]]}),
    "hypercube, any dependence": ("hypercube", {"dependence": "any"}),
    "isotropy, centre estimated": ("isotropy", {"center": "estimate"}),
    "ellipticity, centre known": ("ellipticity", {"center": 0}),
    "product, fitted": ("product", {"marginals": "norm"}),
}
_COMMANDS = {
    "plain": "normality holes.csv --no-diagnose",
    "--by": "normality all.csv --columns a,b --by site --no-diagnose",
    "a diagnosis": "normality outlier.csv --diagnose",
    "a diagnosis with --by": "normality all.csv --columns a,skewed --by site --diagnose",
    "homogeneity": "homogeneity north.csv south.csv --diagnose",
}


def listed_options(hypotheses):
    """Each built-in hypothesis's options and their defaults, as ``edfcore list`` shows them."""
    text = CliRunner().invoke(main, ["list"]).stdout
    listed = dict(re.findall(r"^  (\w+) .*\n +options: (.*)$", text, re.MULTILINE))
    calls = {name: ast.parse(f"f({listed[name]})", mode="eval").body for name in hypotheses}
    return {
        f"options of {name}": {
            keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords
        }
        for name, call in calls.items()
    }


def _authoring():
    calls, names = {}, {"names of edfcore.authoring": list(edfcore.authoring.__all__)}
    for name in edfcore.authoring.__all__:
        thing = getattr(edfcore.authoring, name)
        describe(f"edfcore.authoring.{name}", thing, calls, names)
    return names | {f"call {name}": parameters for name, parameters in calls.items()}


def inherited(*bases):
    """What a plugin gets from a base class where it says nothing."""
    found = {}
    for base in bases:
        required = sorted(base.__abstractmethods__)
        bare = type("Bare", (base,), dict.fromkeys(required))()
        members = {name: getattr(bare, name) for name in dir(base) if not name.startswith("_")}
        plain = {
            name: repr(value)
            for name, value in members.items()
            if name not in [*required, "views"] and not inspect.isroutine(value)
        }
        views = [view.name for view in bare.views]
        found[f"defaults of {base.__name__}"] = plain | {"views": views, "required": required}
    return found


def _forms():
    found = {}
    for name, (hypothesis, options) in _FORMS.items():
        made = edfcore.get_hypothesis(hypothesis, **options)
        result = edfcore.edf_test(sample(hypothesis, 40), made, n_resamples=19, rng=0)
        found[f"views of {name}"] = result["view"].values.tolist()
        found[f"recorded options of {name}"] = json.loads(result.attrs["options"])
    return found


def _outputs():
    points, few = tables.uniform().to_numpy(), {"n_resamples": 19, "rng": 0}
    dims = {"sample_dim": "obs", "feature_dim": "feature"}
    results = {
        "a result": edfcore.edf_test(points, "hypercube", **few),
        "a batch": edfcore.edf_test(tables.grid(), "normality", nan_policy="omit", **dims, **few),
        **{f"a diagnosis of {name}": files.diagnosis(name) for name in ("categories", "groups")},
        "a diagnosis": edfcore.diagnose(points, "hypercube", **few),
    }
    found = {f"frame of {name}": list(result.edf.to_frame()) for name, result in results.items()}
    results["decompose"] = edfcore.decompose(points)
    results["pillow"] = edfcore.pillow(points, (0, 1), 4)
    results["power_study"] = edfcore.power_study(
        "normality", samplers.uniform, n=20, p=2, n_samples=4, **few
    )
    for name, result in results.items():
        variables = getattr(result, "variables", result.coords)
        found[f"variables of {name}"] = [f"{key}{value.dims}" for key, value in variables.items()]
        own = [f"{key}.{inner}" for key, value in variables.items() for inner in value.attrs]
        found[f"attributes of {name}"] = [*result.attrs, *own]
    return found | {"columns of the penguins": list(edfcore.datasets.load_penguins())}


def json_keys(report):
    """Those of what the command prints, with ``outer.inner`` for the nested ones."""
    report = report[0] if isinstance(report, list) else report
    nested = {"pvalues": report["pvalues"], "subsets": report["subsets"][0]}
    nested["stands_out"] = next(iter(report.get("stands_out", ())), {})
    return [*report, *(f"{outer}.{key}" for outer, inner in nested.items() for key in inner)]


def _command(folder):
    commands.write_files(folder)
    outlier = tables.frame()
    outlier.loc[7, "b"] = 12
    outlier.to_csv(folder / "outlier.csv", index=False)
    found = {
        f"JSON keys of {name}": json_keys(
            commands.printed(f"{line} --resamples 199 --seed 0", folder)
        )
        for name, line in _COMMANDS.items()
    }
    flags = main.commands["test"].params
    found["defaults of edfcore test"] = {
        flag.opts[0]: flag.default for flag in flags if type(flag.default) in (str, int)
    }
    found["repeatable flags"] = [flag.opts[0] for flag in flags if flag.multiple or flag.nargs < 0]
    return found


def surface(folder):
    """Parameters under "call ...", and otherwise lists of names or dicts of defaults.

    The command's input is written to `folder`. Nothing depends on a built-in hypothesis's class.
    """
    replaced = ("call hypothesis ", "views of ", "JSON keys", "variables", "attributes")
    found = {key: item for key, item in release1.surface().items() if not key.startswith(replaced)}
    found["hypotheses"] = [name for name in edfcore.list_hypotheses() if name in HYPOTHESES]
    found["calibrators"] = [edfcore.get_calibrator(name).name for name in CALIBRATORS]
    found |= listed_options(HYPOTHESES)
    found |= inherited(edfcore.Hypothesis, edfcore.FittedHypothesis)
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return found | _authoring() | _forms() | _outputs() | _command(folder)
