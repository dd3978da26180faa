"""Which source of null samples each kind of call gets, and what its result calls that."""

import numpy as np
import pandas as pd
import pytest

import edfcore

pytestmark = pytest.mark.filterwarnings("ignore::edfcore.EdfWarning")

GROUPS = {"groups": "g"}
SERIES, CLUSTERS = {"rows": "series"}, {"rows": edfcore.Clusters("c")}
# The hypothesis, its options, the rows, further arguments; then the source and the method.
CALLS = [
    ("normality", {}, 50, {}, "simulation", "monte_carlo"),
    ("normality", {}, 2000, {}, "miniature", "surrogate"),
    ("normality", {}, 2000, {"calibrator": "monte_carlo"}, "simulation", "monte_carlo"),
    ("normality", {}, 200, SERIES, "resampled_series", "monte_carlo"),
    ("normality", {}, 200, CLUSTERS, "resampled_clusters", "monte_carlo"),
    ("normality", {}, 200, {"rows": edfcore.Residuals("c")}, "resampled_residuals", "monte_carlo"),
    ("independence", {}, 50, {}, "permutation", "monte_carlo"),
    ("independence", {"variant": "published"}, 50, {}, "permutation", "monte_carlo"),
    ("independence", {"blocks": [["a"], ["b"]]}, 50, {}, "permutation", "monte_carlo"),
    ("independence", {}, 6000, {}, "shifts", "shifts"),
    ("independence", {}, 200, {"calibrator": "asymptotic"}, "none", "asymptotic"),
    ("independence", {}, 200, CLUSTERS, "feature_signs", "monte_carlo"),
    ("homogeneity", GROUPS, 50, {}, "permutation", "monte_carlo"),
    ("homogeneity", GROUPS, 6000, {}, "buckets", "buckets"),
    ("homogeneity", GROUPS, 200, CLUSTERS, "contrast_signs", "monte_carlo"),
    ("homogeneity", GROUPS, 400, SERIES, "contrast_rotations", "monte_carlo"),
    ("conditional_independence", {"given": "c"}, 200, {}, "moment_signs", "monte_carlo"),
]


@pytest.mark.parametrize(("name", "options", "n", "arguments", "source", "method"), CALLS)
def test_a_result_names_its_source(name, options, n, arguments, source, method):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 2)), columns=["a", "b"])
    if arguments.get("rows") == "series":
        table = table.ewm(alpha=0.5).mean()
    if "groups" in options:
        table["g"] = np.arange(n) >= n // 2
    if "given" in options or arguments.get("rows", "series") != "series":
        table["c"] = np.arange(n) // 5
    hypothesis = edfcore.get_hypothesis(name, **options)
    result = edfcore.edf_test(table, hypothesis, n_resamples=19, rng=0, **arguments)
    assert (result["null_source"].item(), result["method"].item()) == (source, method)


@pytest.mark.parametrize(
    ("name", "n", "source"),
    [
        ("normality", 30, "simulation"),
        ("normality", 2000, "miniature"),
        ("independence", 30, "permutation"),
        ("independence", 6000, "shifts"),
    ],
)
def test_a_given_table_keeps_the_name_of_its_source(name, n, source):
    table = edfcore.simulate_null(name, n, 2, n_resamples=19, rng=0)
    x = np.random.default_rng(1).normal(size=(n, 2))
    assert edfcore.edf_test(x, name, null=table)["null_source"] == source


def test_each_sample_of_a_batch_has_its_own_source():
    x = np.random.default_rng(0).normal(size=(2052, 2))
    sizes = np.repeat(["long", "short", "tiny"], [2000, 50, 2])
    result = edfcore.edf_test(x, "normality", by=sizes, n_resamples=19, rng=0)
    assert result["null_source"].values.tolist() == ["miniature", "simulation", ""]
