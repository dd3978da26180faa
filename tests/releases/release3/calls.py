"""The seeded calls whose answers release 830547f fixes, by the route that each takes to its null.

Each case is a function of nothing.
"""

from collections import defaultdict
from functools import partial

import numpy as np

import edfcore
from edfcore import Clusters, Counts, Residuals
from tests.releases import tables
from tests.releases.release3 import plugin
from tests.releases.release3.inputs import (
    chain,
    clustered,
    directions,
    in_groups,
    linked,
    log,
    normal,
    ranked,
    series,
    skewed,
    stack,
    uniform,
    waits,
    with_category,
    with_gaps,
)

given = edfcore.get_hypothesis
test = partial(edfcore.edf_test, n_resamples=99, rng=7)
diagnose = partial(edfcore.diagnose, n_resamples=199, rng=7)

DIMS = {"sample_dim": "obs", "feature_dim": "feature"}
PAIRWISE, SERIES = {"nan_policy": "pairwise"}, {"rows": "series"}
CLUSTERS = {"rows": Clusters("subject")}
FURTHER = {"min_pvalue": 0.001}
SITES = given("homogeneity", groups="site")
BLOCKS = given("independence", blocks=[["a", "c"], ["b"]])
MARGINS = given("hypercube", dependence="any")
GIVEN_B = given("conditional_independence", given=["b"])
LINKS = "conditional_independence"


def against(reference):
    return given("homogeneity", reference=reference)


def with_table(data, hypothesis, **settings):
    table = edfcore.simulate_null(hypothesis, *data.shape, n_resamples=199, rng=3)
    return edfcore.edf_test(data, hypothesis, null=table, rng=7, **settings)


def in_clusters(table):
    return table.assign(subject=np.arange(len(table)) // 4)


_SIMULATED = {
    "shared": lambda: test(normal(60), "normality"),
    "shared by a batch": lambda: test(stack(normal(40), skewed(normal(40))), "normality", **DIMS),
    "diagnosis": lambda: diagnose(skewed(normal(80)), "normality"),
    "an outlier": lambda: diagnose(normal(60).replace(normal(60).iat[9, 0], 9.0), "normality"),
    "rounded": lambda: test(normal(60).round(1), given("normality", resolution=0.1)),
    "from the data": lambda: diagnose(skewed(normal(60)), "ellipticity"),
    "isotropy": lambda: diagnose(linked(normal(60)), "isotropy"),
    "sphere": lambda: diagnose(np.abs(directions(60)), "sphere"),
    "fitted margins": lambda: test(normal(50, 2), given("product", marginals="norm")),
    "uniform, with gaps": lambda: diagnose(with_gaps(uniform(70) ** 1.5), "hypercube", **PAIRWISE),
    "two methods": lambda: test(waits(50), plugin.Waits()),
    "a plugin with gaps": lambda: diagnose(with_gaps(uniform(70)), plugin.ScaleFree(), **PAIRWISE),
    "redraws": lambda: diagnose(skewed(normal(60, 2)), plugin.Fragile()),
    "covariates": lambda: diagnose(with_category(skewed(normal(80))), plugin.Linear("c")),
    "long, at its own size": lambda: test(uniform(600, 2), "hypercube", calibrator="monte_carlo"),
    "permuted and mapped": lambda: test(normal(50), plugin.Whitened()),
    "the published ranks": lambda: test(normal(50), given("independence", variant="published")),
}
_MINIATURE = {
    "trusted": lambda: test(normal(900), "normality"),
    "trusted, diagnosis": lambda: diagnose(skewed(normal(700, 2)), "normality"),
    "from the data": lambda: test(normal(700, 2), "ellipticity"),
    "thinned ranks": lambda: test(normal(700), given("independence", variant="published")),
    "tried": lambda: test(waits(700), plugin.ScaleFree()),
    "tried and refused": lambda: test(waits(700), plugin.Unsettled()),
}
_ASYMPTOTIC = {
    "uniform": lambda: test(uniform(700), "hypercube", calibrator="asymptotic"),
    "ranks, too few": lambda: test(normal(60), "independence", calibrator="asymptotic"),
}
_FURTHER = {
    "simulated": lambda: test(uniform(50) ** [1, 1.7, 1], "hypercube", **FURTHER),
    "shuffles": lambda: diagnose(linked(normal(60), 0.5), "independence", **FURTHER),
    "shifts": lambda: test(linked(normal(700), 0.14), "independence", **FURTHER),
    "a resampler": lambda: test(linked(series(normal(80, 2))), "independence", **SERIES, **FURTHER),
    "moments": lambda: test(normal(60) + 0.4, plugin.MedianZero(), **FURTHER),
    "few outcomes": lambda: test(
        clustered(linked(normal(36, 2))), "independence", **CLUSTERS, **FURTHER
    ),
}
_TABLE = {
    "simulated": lambda: with_table(normal(50), "normality"),
    "shuffles": lambda: with_table(normal(50), "independence"),
    "miniature": lambda: with_table(uniform(700), "hypercube"),
    "shifts": lambda: with_table(normal(700), "independence"),
    "a plugin's": lambda: with_table(waits(50), plugin.ScaleFree()),
}
_SHUFFLES = {
    "columns": lambda: diagnose(linked(normal(60)), "independence"),
    "columns, with ties": lambda: test(normal(60).round(), "independence"),
    "columns, a category": lambda: diagnose(with_category(chain(80)), "independence"),
    "columns, with gaps": lambda: diagnose(with_gaps(chain(80)), "independence", **PAIRWISE),
    "columns, wide": lambda: test(normal(40, 12), "independence", orders=[2]),
    "columns, a plugin's map": lambda: diagnose(chain(80), plugin.Magnitudes()),
    "columns, declared": lambda: diagnose(linked(normal(60)), plugin.Unrelated()),
    "blocks": lambda: diagnose(linked(normal(60)), BLOCKS),
    "blocks, a category": lambda: test(with_category(normal(60)), BLOCKS),
    "blocks, a column left out": lambda: test(normal(60, 4), BLOCKS),
    "blocks, with gaps": lambda: test(with_gaps(normal(80)), BLOCKS, **PAIRWISE),
    "blocks, a plugin's": lambda: test(normal(60), plugin.FirstAgainstRest()),
    "groups": lambda: diagnose(in_groups(normal(80), 1), SITES),
    "groups, three with a category": lambda: diagnose(
        with_category(in_groups(normal(90), 1.2, 3)), SITES
    ),
    "groups, with gaps": lambda: diagnose(with_gaps(in_groups(normal(90), 1)), SITES, **PAIRWISE),
    "groups, few outcomes": lambda: test(in_groups(normal(12, 2), 1)[3:], SITES, n_resamples=999),
    "counts": lambda: diagnose(tables.frequencies(), "independence", rows=Counts("Freq")),
    "counts of groups": lambda: diagnose(
        tables.frequencies(), given("homogeneity", groups="outcome"), rows=Counts("Freq")
    ),
}
# No two rows are the same, since the order that NumPy gives to equal keys depends on the processor.
_BUCKETS = {
    "two groups": lambda: test(in_groups(normal(5200)), SITES),
    "diagnosis, a category and gaps": lambda: diagnose(
        with_gaps(with_category(in_groups(normal(5200, 4), 0.2, 3))), SITES, **PAIRWISE
    ),
}
_SHIFTS = {
    "columns": lambda: test(normal(700), "independence"),
    "diagnosis": lambda: diagnose(linked(normal(700), 0.2), "independence"),
    "a category and gaps": lambda: test(
        with_gaps(with_category(normal(900))), "independence", **PAIRWISE
    ),
    "blocks": lambda: test(normal(700), BLOCKS),
    "counts": lambda: test(
        tables.frequencies().assign(Freq=[130, 110, 120, 125, 100, 135]),
        "independence",
        rows=Counts("Freq"),
    ),
}
_MOMENTS = {
    "a plugin": lambda: diagnose(normal(80).add([0, 0.7, 0]), plugin.MedianZero()),
    "a plugin, series": lambda: test(series(normal(120)), plugin.MedianZero(), **SERIES),
    "a plugin, clusters": lambda: test(clustered(normal(120)), plugin.MedianZero(), **CLUSTERS),
    "given": lambda: test(chain(150), GIVEN_B),
    "given a category": lambda: diagnose(with_category(chain(150)), given(LINKS, given=["c"])),
    "direct links": lambda: diagnose(chain(200), LINKS),
    "series, cosines": lambda: diagnose(series(chain(200), 0.7), LINKS, **SERIES),
    "series, stretches": lambda: test(series(normal(600), 0.1), GIVEN_B, **SERIES),
    "clusters": lambda: diagnose(in_clusters(chain(160)), LINKS, **CLUSTERS),
    "by": lambda: test(in_groups(chain(200)), GIVEN_B, by="site"),
}
_FLIPS = {
    "clusters": lambda: diagnose(clustered(linked(normal(120))), "independence", **CLUSTERS),
    "clusters, a category and gaps": lambda: test(
        with_gaps(with_category(clustered(normal(120)))), "independence", **CLUSTERS, **PAIRWISE
    ),
    "clusters, blocks": lambda: test(clustered(normal(120)), BLOCKS, **CLUSTERS),
    "clusters, margins": lambda: test(in_clusters(uniform(120)), MARGINS, **CLUSTERS),
    "series, stretches": lambda: diagnose(
        linked(series(normal(700), 0.2), 0.2), "independence", **SERIES
    ),
    "series, cosines": lambda: test(ranked(series(normal(200))), MARGINS, **SERIES),
    "series, a plugin's cosines": lambda: test(series(normal(100)), plugin.Unrelated(), **SERIES),
}
_CONTRASTS = {
    "signs": lambda: diagnose(in_groups(clustered(normal(160)), 1.2), SITES, **CLUSTERS),
    "signs, unequal groups": lambda: test(
        with_category(in_groups(clustered(normal(200))))[:140], SITES, **CLUSTERS
    ),
    "signs, many clusters": lambda: test(in_groups(clustered(normal(280))), SITES, **CLUSTERS),
    "rotations": lambda: diagnose(in_groups(series(normal(300)), 1.2), SITES, **SERIES),
    "rotations, three groups with gaps": lambda: test(
        with_gaps(in_groups(series(normal(300)), 0, 3)), SITES, **SERIES, **PAIRWISE
    ),
}
_RESAMPLER = {
    "normal series": lambda: diagnose(skewed(series(normal(120, 2))), "normality", **SERIES),
    "normal series, long": lambda: test(series(normal(1500, 2), 0.3), "normality", **SERIES),
    "normal clusters": lambda: diagnose(skewed(clustered(normal(120, 2))), "normality", **CLUSTERS),
    "uniform series": lambda: test(ranked(series(normal(120, 2))), "hypercube", **SERIES),
    "pieces of a series": lambda: diagnose(linked(series(normal(120))), "independence", **SERIES),
    "pieces, blocks": lambda: test(series(normal(120)), BLOCKS, **SERIES),
    "none for clusters": lambda: test(clustered(normal(80)), plugin.Unrelated(), **CLUSTERS),
    "normal residuals": lambda: diagnose(skewed(normal(80)), "normality", rows=Residuals("c")),
    "permuted residuals": lambda: diagnose(
        with_category(chain(80)), "independence", rows=Residuals("c")
    ),
    "stopped early in a batch": lambda: test(
        stack(series(normal(80, 2)), skewed(series(normal(80, 2))), series(normal(80, 2, 1))),
        "normality",
        n_resamples=299,
        **DIMS,
        **SERIES,
    ),
    "never stopped": lambda: test(
        series(normal(80, 2)), "normality", calibrator="monte_carlo", **SERIES
    ),
}
_WINDOWS = {
    "one": lambda: diagnose(log()[80:].drop(columns="week"), against(normal(100))),
    "test": lambda: test(log(), against(normal(100)), by="week"),
    "diagnosis, a category and gaps": lambda: diagnose(
        with_gaps(with_category(log())), against(with_category(normal(100))), by="week", **PAIRWISE
    ),
    "unlike columns": lambda: test(log().assign(e=1.0), against(normal(100, 4)), by="week"),
    "series": lambda: test(log(80), against(series(normal(200))), by="week", **SERIES),
    "clusters": lambda: test(
        in_clusters(log()), against(clustered(normal(100))), by="week", **CLUSTERS
    ),
    "lazy": lambda: test(
        stack(normal(40, start=1), normal(40) + 1).chunk(cell=1), against(normal(100)), **DIMS
    ),
    "buckets": lambda: test(normal(1200, 2, start=1), against(normal(4000, 2))),
    "a plugin's": lambda: diagnose(log(), plugin.AsBefore(normal(100)), by="week"),
}
_TOLERANCE = {
    "beyond": lambda: diagnose(in_groups(normal(400), 1), SITES, tolerance=0.1),
    "within": lambda: diagnose(in_groups(normal(1200), 0.25), SITES, tolerance=0.3),
    "undecided": lambda: diagnose(in_groups(normal(80, start=1)), SITES, tolerance=0.1),
    "by column": lambda: diagnose(
        linked(normal(300)), "independence", tolerance=defaultdict(lambda: 0.1, c=0.3)
    ),
    "normality": lambda: diagnose(skewed(normal(300)), "normality", tolerance=0.03),
    "series": lambda: diagnose(in_groups(series(normal(400)), 1.5), SITES, tolerance=0.1, **SERIES),
    "windows": lambda: diagnose(log(100), against(normal(200)), by="week", tolerance=0.2),
    "moments": lambda: diagnose(chain(300), LINKS, tolerance=0.1),
    "moments, clusters": lambda: diagnose(
        clustered(normal(200).add([0, 1.2, 0])), plugin.MedianZero(), tolerance=0.3, **CLUSTERS
    ),
}
_PILOT, _FIRST = {"calibrator": plugin.ShortPilot()}, {"calibrator": plugin.FirstView()}
_CALIBRATOR = {
    "simulated": lambda: test(normal(60), "normality", **_PILOT),
    "shuffles": lambda: test(in_groups(normal(60)), SITES, **_PILOT),
    "moments": lambda: test(chain(150), GIVEN_B, **_PILOT),
    "flips": lambda: test(clustered(normal(120)), "independence", **CLUSTERS, **_PILOT),
    "redraws": lambda: test(normal(60, 2), plugin.Fragile(), **_PILOT),
    "adapted, miniature": lambda: test(normal(900), "normality", **_FIRST),
    "adapted, shifts": lambda: test(normal(700), "independence", **_FIRST),
    "adapted, buckets": lambda: test(in_groups(normal(5200, 2)), SITES, **_FIRST),
    "adapted, contrasts": lambda: test(in_groups(series(normal(200))), SITES, **SERIES, **_FIRST),
    "no simulation": lambda: test(uniform(60) ** 2, "hypercube", calibrator=plugin.Markov()),
}

_ROUTES = {
    "simulated": _SIMULATED,
    "miniature": _MINIATURE,
    "asymptotic": _ASYMPTOTIC,
    "further": _FURTHER,
    "table": _TABLE,
    "shuffles": _SHUFFLES,
    "buckets": _BUCKETS,
    "shifts": _SHIFTS,
    "moments": _MOMENTS,
    "flips": _FLIPS,
    "contrasts": _CONTRASTS,
    "resampler": _RESAMPLER,
    "windows": _WINDOWS,
    "tolerance": _TOLERANCE,
    "calibrator": _CALIBRATOR,
}
CASES = {f"{route}: {name}": call for route, of in _ROUTES.items() for name, call in of.items()}
