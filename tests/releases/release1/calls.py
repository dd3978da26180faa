"""The calls whose answers release ccd7488 fixes. `record.py` recorded those answers."""

import json
import warnings

import numpy as np
import xarray as xr
from click.testing import CliRunner

import edfcore
from edfcore.cli import main
from edfcore.study import samplers
from tests.releases.samples import sample
from tests.releases.signatures import describe, parameters

MODULES = [edfcore, edfcore.transforms, edfcore.testing, edfcore.datasets, edfcore.study, samplers]
_SIX = ["hypercube", "sphere", "normality", "isotropy", "ellipticity", "independence"]
_FITTED = {"marginals": ["norm", "logistic(0, 0.6)", None]}
# name: (hypothesis, its options, rows, the test's settings)
SEEDED = {
    **{name: (name, {}, 40, {}) for name in [*_SIX, "product"]},
    **{f"{name}, long": (name, {}, 700, {}) for name in [*_SIX, "product"]},
    **{f"{name}, published": (name, {"variant": "published"}, 40, {}) for name in _SIX},
    "normality, municands": ("normality", {"variant": "municands"}, 40, {}),
    "normality, pairs": ("normality", {}, 40, {"orders": [2]}),
    "normality, rounded": ("normality", {"resolution": 0.1}, 40, {}),
    "hypercube, rounded": ("hypercube", {"resolution": 0.1}, 40, {}),
    "hypercube, asymptotic": ("hypercube", {}, 700, {"calibrator": "asymptotic"}),
    "independence, rounded": ("independence", {}, 40, {}),
    "isotropy, centre estimated": ("isotropy", {"center": "estimate"}, 40, {}),
    "ellipticity, centre known": ("ellipticity", {"center": 0}, 40, {}),
    "product, fitted": ("product", _FITTED, 40, {}),
}
TABLES = {
    **{name: (name, {}, 30, {}) for name in [*_SIX, "product"] if name != "ellipticity"},
    "ellipticity_published": ("ellipticity", {"variant": "published"}, 30, {}),
    "normality_long": ("normality", {}, 700, {}),
    "normality_listed": ("normality", {}, 30, {"subsets": [(1,), (0, 2)]}),
    "product_fitted": ("product", _FITTED, 30, {}),
}

# The shapes of format 2's tables, all large enough to be truncated.
FORMAT2 = {
    "independence": (80, 4),
    "normality": (300, 5),
    "sphere": (700, 5),
    "hypercube": (300, 5),
}


def _test(data, hypothesis, options, **settings):
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return edfcore.edf_test(data, edfcore.get_hypothesis(hypothesis, **options), **settings)


def run(name):
    hypothesis, options, n, settings = SEEDED[name]
    data = sample(hypothesis, n).round(1) if "rounded" in name else sample(hypothesis, n)
    return _test(data, hypothesis, options, n_resamples=199, rng=7, **settings)


def run_with(name, table):
    """Five samples, so that the p-values cover much of the table."""
    hypothesis, options, n, settings = TABLES[name]
    data = xr.DataArray([sample(hypothesis, n, start=k) for k in range(5)], dims=("k", "i", "j"))
    return _test(data, hypothesis, options, null=table, sample_dim="i", feature_dim="j", **settings)


def batch():
    """A grid with one cell that can't be tested, and one that lost a row."""
    values = np.reshape([sample("normality", 30, start=k) for k in range(6)], (2, 3, 30, 3))
    values[0, 1, :, 2], values[1, 2, 4, 0] = 1.0, np.nan
    coords = {
        "site": ["north", "south"],
        "month": np.array(["2020-01", "2020-02", "2020-03"], dtype="datetime64[ns]"),
        "column": ["u", "v", "w"],
    }
    grid = xr.DataArray(values, dims=("site", "month", "row", "column"), coords=coords)
    dims = {"sample_dim": "row", "feature_dim": "column"}
    return _test(grid, "normality", {}, n_resamples=99, rng=0, nan_policy="omit", **dims)


def pvalues(result):
    names = ("pvalue", "subset_pvalue", "adjusted_pvalue")
    return {name: result[name].values.ravel().tolist() for name in names}


def _json_keys(*arguments):
    command = ["test", "independence", "--json", "--resamples", "19", *arguments]
    report = json.loads(CliRunner().invoke(main, command).stdout)
    report = report[0] if isinstance(report, list) else report
    nested = {"pvalues": report["pvalues"], "subsets": report["subsets"][0]}
    return [*report, *(f"{outer}.{key}" for outer, inner in nested.items() for key in inner)]


def surface():
    """The public surface: the parameters under "call ...", and lists of names otherwise."""
    calls, names = {}, {}
    for module in MODULES:
        names[f"names of {module.__name__}"] = list(module.__all__)
        for name in module.__all__:
            describe(f"{module.__name__}.{name}", getattr(module, name), calls, names)
    describe("Dataset.edf", xr.Dataset.edf, calls, names)
    describe("DataArray.edf", xr.DataArray.edf, calls, names)
    names["hypotheses"] = [*_SIX, "product"]
    for name in names["hypotheses"]:
        calls[f"hypothesis {name}"] = parameters(type(edfcore.get_hypothesis(name)))
    for name, (_, _, n, settings) in SEEDED.items():
        if n == 40 and not settings and "rounded" not in name:
            names[f"views of {name}"] = run(name)["view"].values.tolist()
    result = run("normality")
    names["variables"] = [f"{name}{variable.dims}" for name, variable in result.variables.items()]
    names["attributes"] = list(result.attrs)
    names["rules"] = result["rule"].values.tolist()
    for name, command in {"": main, **main.commands}.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        names[f"flags of edfcore {name}".strip()] = flags
    names["JSON keys"] = _json_keys()
    names["JSON keys with --by"] = _json_keys("--by", "species")
    return names | {f"call {name}": each for name, each in calls.items()}
