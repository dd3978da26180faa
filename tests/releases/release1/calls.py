"""The calls whose answers a release fixes. `data/release/record.py` recorded those answers."""

import inspect
import json
import warnings

import attrs
import numpy as np
import xarray as xr
from click.testing import CliRunner
from scipy.special import ndtri

import edfcore
from edfcore.cli import main
from edfcore.study import samplers

MODULES = [edfcore, edfcore.transforms, edfcore.testing, edfcore.datasets, edfcore.study, samplers]
# edfcore makes these itself, so only their members are promised, and not their constructors.
MADE_BY_US = ("NullModel", "NullTable")
TABLE_MEMBERS = "calibrate hypothesis method n n_resamples n_simulated options orders p save seed"


def sample(hypothesis, n, p=3, start=0):
    """Data that departs mildly, made without a random generator, whose stream could change."""
    state, values = 12345 + start, []
    for _ in range(n * p):
        state = (6364136223846793005 * state + 1442695040888963407) % 2**64
        values.append(((state >> 12) + 0.5) / 2**52)
    u = np.reshape(values, (n, p))
    if hypothesis == "hypercube":
        return u ** (1 + 1 / np.sqrt(n))
    z = ndtri(u)
    z[:, 0] += z[:, -1] ** 2 / np.sqrt(n)
    return z / np.linalg.norm(z, axis=1, keepdims=True) if hypothesis == "sphere" else z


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


def _parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(name, thing, calls, names):
    """Enter a function's or a class's parameters in `calls`, and a class's members in `names`."""
    if inspect.isfunction(thing):
        calls[name] = _parameters(thing)
    if not inspect.isclass(thing):
        return
    if issubclass(thing, Exception):
        names[f"bases of {name}"] = [base.__name__ for base in thing.__mro__]
        return
    fields = [field.name for field in attrs.fields(thing)] if attrs.has(thing) else []
    members = sorted({key for key in [*dir(thing), *fields] if not key.startswith("_")})
    if thing is edfcore.NullTable:
        members = [member for member in members if member in TABLE_MEMBERS.split()]
    names[f"members of {name}"] = members
    if fields and thing.__name__ not in MADE_BY_US:
        calls[name] = _parameters(thing)
    for member in members:
        if inspect.isroutine(getattr(thing, member, None)):
            calls[f"{name}.{member}"] = _parameters(getattr(thing, member))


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
        calls[f"hypothesis {name}"] = _parameters(type(edfcore.get_hypothesis(name)))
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
    return names | {f"call {name}": parameters for name, parameters in calls.items()}
