"""What release e86723b saved, in `data/release2/saved/`."""

import warnings

import edfcore
from edfcore import Clusters, Counts, Residuals
from tests.releases import tables
from tests.releases.tables import frame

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
TABULATED = ["hypercube", "sphere", "normality", "isotropy", "independence", "product"]
TABLES = {f"null_{name}": (name, 30, 3) for name in TABULATED}


def diagnosis(name):
    data, hypothesis, options, settings = DIAGNOSES[name]
    made = edfcore.get_hypothesis(hypothesis, **options)
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return edfcore.diagnose(data, made, n_resamples=99, rng=0, **settings)
