"""What release e86723b saved, in `data/release2/saved/`."""

import warnings

import xarray as xr

import edfcore
from edfcore import Clusters, Counts, Residuals
from tests.releases import tables
from tests.releases.answers import FOLDER
from tests.releases.release1 import calls as released
from tests.releases.tables import frame

SAVED = FOLDER / "saved"
KINDS = "qq scatter groups distances effects directions pvalues dependogram pairs"

# name: (data, hypothesis, its options, the diagnosis's settings)
DIAGNOSES = {
    "categories": (frame("c", "colour", "flag"), "independence", {}, {}),
    "groups": (frame("moved", "colour", "site"), "homogeneity", {"groups": "site"}, {}),
    "by": (frame("a", "skewed", "site"), "normality", {}, {"by": "site"}),
    "series": (
        frame("a", "linked", "day").set_index("day").sort_index(),
        "independence",
        {},
        {"rows": "series"},
    ),
    "clusters": (frame("a", "skewed", "subject"), "normality", {}, {"rows": Clusters("subject")}),
    "residuals": (frame("a", "linked", "site"), "independence", {}, {"rows": Residuals("site")}),
    "counts": (tables.frequencies(), "independence", {}, {"rows": Counts("Freq")}),
    "directions": (tables.angles(), "sphere", {"input": "degrees"}, {"rows": "independent"}),
}
# The null laws of ellipticity and homogeneity depend on the data, so they have no table.
TABLES = ["hypercube", "sphere", "normality", "isotropy", "independence", "product"]
SHAPE = (30, 3)


def diagnosis(name):
    data, hypothesis, options, settings = DIAGNOSES[name]
    made = edfcore.get_hypothesis(hypothesis, **options)
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return edfcore.diagnose(data, made, n_resamples=99, rng=0, **settings)


def run_with(name, table):
    """Five samples, so that the p-values cover much of the table."""
    samples = [released.sample(name, *SHAPE, start=k) for k in range(5)]
    data = xr.DataArray(samples, dims=("k", "i", "j"))
    dims = {"sample_dim": "i", "feature_dim": "j"}
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return edfcore.edf_test(data, name, null=table, rows="independent", **dims)


def contents(result):
    """Each variable's dimensions, shape and type, and the attributes' names."""
    variables = {
        str(name): f"{variable.dtype}{dict(variable.sizes)}".replace("'", "")
        for name, variable in result.variables.items()
    }
    return {"variables": variables, "attributes": list(result.attrs)}


def totals(result):
    """The sum of each variable of floats, which stands for its values."""
    floats = {name: value for name, value in result.data_vars.items() if value.dtype.kind == "f"}
    return {str(name): float(f"{float(value.sum()):.9g}") for name, value in floats.items()}
