"""What a hypothesis gets from the permutation base, and that it gets nothing that is invalid."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from dependent_rows import series
from edfcore import InputError, View
from edfcore.authoring import PermutationHypothesis, unit_ranks
from support import assert_level, naive, quiet


class Magnitudes(PermutationHypothesis):
    name = "magnitudes"
    columnwise = True

    def transform(self, samples):
        return unit_ranks(np.abs(samples - np.median(samples, axis=1, keepdims=True)))


class Mixing(PermutationHypothesis):
    """A map whose points don't move with their rows."""

    name = "mixing"

    def transform(self, samples):
        return unit_ranks(edfcore.transforms.whiten(samples))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(data, hypothesis, **options):
    with quiet():
        return edfcore.edf_test(data, hypothesis, **{"n_resamples": 39, "rng": 0, **options})


def skewed(n, rng):
    return rng.gamma([0.5, 2, 30], size=(n, 3))


def test_it_passes_the_kit():
    rows = {
        "series": lambda n, rng: series(rng, shape=(4 * n, 3)),
        "clusters": lambda n, rng: (np.repeat(skewed(n, rng), 2, axis=0), np.arange(2 * n) // 2),
        "residuals": lambda n, rng: (skewed(n, rng), rng.normal(size=n)),
    }
    edfcore.testing.check_hypothesis(Magnitudes(), skewed, n_samples=60, rows=rows)


def test_the_statistics_are_the_naive_ones(rng):
    x = skewed(41, rng)
    points = (stats.rankdata(np.abs(x - np.median(x, axis=0)), axis=0)) / 42
    found = run(x, Magnitudes())["statistic"].sel(view="cvm")
    np.testing.assert_allclose(
        found, naive(points, [(0, 1), (0, 2), (1, 2), (0, 1, 2)], "centered")
    )


@pytest.mark.parametrize("hypothesis", [Magnitudes(), Mixing()], ids=lambda each: each.name)
def test_the_level_holds_on_tied_columns(hypothesis, rng):
    table = pd.DataFrame(rng.poisson([1, 4], (300 * 20, 2))).assign(g=np.arange(300 * 20) // 20)
    assert_level(run(table, hypothesis, by="g").edf.pvalue, low=0.02)


def test_a_long_sample_gets_a_miniature_only_where_it_is_valid(rng):
    x = skewed(3000, rng)[:, :2]
    assert run(x, Magnitudes())["method"] == run(x, "independence")["method"] != "monte_carlo"
    assert run(x, Mixing())["method"] == "monte_carlo"


def test_a_miniature_whose_statistic_follows_n_is_found_out(rng):
    def correlation(samples):  # which lacks its factor of n
        return np.array([np.corrcoef(sample.T)[0, 1] ** 2 for sample in samples])

    views = (View("cvm", "centered"), View("correlation", statistic=correlation))
    hypothesis = type("Unscaled", (Magnitudes,), {"views": views})()
    assert run(skewed(3000, rng)[:, :2], hypothesis)["method"] == "monte_carlo"


def test_clusters_are_refused_where_their_null_is_not_valid(rng):
    with pytest.raises(InputError, match="columnwise map"):
        run(skewed(60, rng), Mixing(), rows=edfcore.Clusters(np.arange(60) // 2))


def test_blocks_test_only_what_spans_them(rng):
    hypothesis = type("Blocks", (Magnitudes,), {"column_blocks": [[0, 1], [2]]})()
    x = skewed(200, rng)
    x[:, 1] = x[:, 0] + x[:, 1] / 10
    result = run(x, hypothesis, n_resamples=199)
    assert result["subset"].values.tolist() == ["0:2", "1:2", "0:1:2"]
    assert result.edf.pvalue > 0.01


def test_groups_are_compared_in_the_mapped_columns(rng):
    table = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"]).assign(g=["x", "y"] * 100)
    table.loc[table["g"] == "y", "b"] *= 3
    hypothesis = type("Spreads", (Magnitudes,), {"compared_groups": "g"})()
    found = edfcore.diagnose(table, hypothesis, n_resamples=199, rng=0)
    assert found["subset"][found["at_fault"]].values.tolist() == ["b"]


def test_an_untrusted_miniature_is_never_asked_for_more_rows_than_there_are(rng):
    def miniature(self, observed, size, rng):
        return observed[:size]

    hypothesis = type("Short", (Magnitudes,), {"miniature": miniature})()
    assert run(skewed(900, rng)[:, :2], hypothesis)["method"] != "monte_carlo"
