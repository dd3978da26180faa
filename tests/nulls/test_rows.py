"""The nulls for series, clusters and residuals: their power and replicates."""

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.special import ndtr, ndtri

import edfcore
from dependent_rows import run, series
from edfcore import Clusters, EdfWarning, InputError, Residuals, get_hypothesis
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.row_null import RowNull
from edfcore.contract.views import exactly
from edfcore.nulls.flips import Flips
from edfcore.running.plan import make_design
from edfcore.testing import check_hypothesis
from edfcore.testing.running import HYPOTHESIS_CHECKS
from support import Exponential, kernel_matrix, quiet
from validation.dependent import DATA


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_null_of_a_uniform_series_is_as_persistent_as_the_data(rng):
    points = ndtr(series(rng, 0.9, (400, 1000))[100:])
    drawn = ndtri(get_hypothesis("hypercube").for_series(points).draw(1, 2000, rng)[0])
    assert np.mean(drawn[1:] * drawn[:-1]) / drawn.var() == pytest.approx(0.9, abs=0.007)


@pytest.mark.parametrize("data", ["AR(1), φ = 0.5", "30 clusters, share 0.2", "small groups"])
@pytest.mark.parametrize("hypothesis", ["independence", "normality"])
def test_a_departure_is_found_and_its_columns_named(hypothesis, data, rng):
    x, given = DATA[data](300, 3, rng)
    x[:, 2] = (
        x[:, 1] + 0.3 * x[:, 2]
        if hypothesis == "independence"
        else x[:, 2] + rng.lognormal(1, 1, 300)
    )
    found = edfcore.diagnose(x, hypothesis, rows=given, n_resamples=199, rng=0, alpha=0.02)
    assert found.edf.pvalue <= 0.01
    assert found.subset[found.at_fault].item() == ("1:2" if hypothesis == "independence" else "2")
    assert found.effect_low[found.at_fault].item() >= 0
    assert "nan" not in found.edf.summary()


def flips_of(design, x, clusters):
    clustered = design.hypothesis.with_row_null(
        RowNull("clusters", edfcore.Resampler(flip=clusters))
    )
    return Flips(attrs.evolve(design, hypothesis=clustered), x, len(x))


def test_flipped_statistics_are_the_signed_kernel_sums(rng):
    x, clusters = rng.normal(size=(60, 3)), np.arange(60) // 5
    design = make_design(CheckedHypothesis.given("independence"), "abc", 60, None, None, None)
    design = design.with_views(map(exactly, design.views))
    sums, signs = flips_of(design, x, clusters).sums, rng.choice([-1.0, 1.0], (50, 12))
    np.testing.assert_allclose(sums.of_sample(), design.statistics(x[None]), rtol=1e-5)
    ranks, weights = stats.rankdata(x, axis=0) / 61, signs[:, clusters]
    for v, kernel in enumerate(["centered", "centered_watson"]):
        product = kernel_matrix(ranks[:, 0], kernel) * kernel_matrix(ranks[:, 2], kernel)
        naive = np.einsum("ri,il,rl->r", weights, product, weights) / 60
        np.testing.assert_allclose(sums.weighted(signs)[:, 1, v], naive, atol=0.3 * naive.std())
    scores = stats.zscore(stats.norm.ppf(ranks))
    naive = (weights @ (scores[:, 0] * scores[:, 2])) ** 2 / 60
    np.testing.assert_allclose(sums.weighted(signs)[:, 1, 2], naive, atol=1e-4)


def test_a_flipped_scan_has_the_size_of_a_permuted_one_for_independent_rows(rng):
    x = rng.normal(size=(600, 3))
    design = make_design(CheckedHypothesis.given("independence"), "abc", 600, None, None, None)
    scans = design.with_views(view for view in design.views if view.name == "scan")
    flipped, _ = flips_of(scans, x, np.arange(600) // 3).sampler()(2000, rng)
    permuted, _ = scans.null_statistics(x, 2000, rng)
    assert flipped[:, :3].mean() == pytest.approx(permuted[:, :3].mean(), rel=0.15)
    assert not flipped[:, 3].any()


def test_no_null_table_serves_dependent_rows(rng):
    x = series(rng)
    table = edfcore.simulate_null("normality", 200, 2, n_resamples=99, rng=0)
    with pytest.raises(InputError, match="made for independent rows"):
        run(x, "normality", "series", null=table)
    own, cached = (
        run(x, "normality", kind, calibrator="monte_carlo") for kind in ("series", "independent")
    )
    assert not own.subset_pvalue.equals(cached.subset_pvalue)


@pytest.mark.parametrize("kind", ["series", "clusters", "residuals"])
def test_a_cell_is_its_single_test_with_any_workers_and_chunks(kind, rng):
    grid = xr.DataArray(series(rng, shape=(80, 8, 2)), dims=("time", "cell", "j"))
    grid = grid.assign_coords(week=("time", np.arange(80) // 4), dose=("time", rng.random(80)))
    given = {"series": "series", "clusters": Clusters("week"), "residuals": Residuals("dose")}[kind]
    dims = {"sample_dim": "time", "feature_dim": "j"}
    with quiet():
        whole = run(grid, "normality", given, workers=2, **dims)
        lazy = run(grid.chunk(cell=3), "normality", given, **dims).compute()
        one = run(grid.isel(cell=5), "normality", given, workers=1, **dims)
    assert whole.identical(lazy)
    assert whole.pvalue[5].equals(one.pvalue)
    assert "stopped_early" in whole.method


def test_rounding_is_undone_without_losing_the_order(rng):
    x = series(rng, 0.8, (300, 1)).round(1)
    table = edfcore.Table(x, ["x"], range(300))
    assert np.abs(get_hypothesis("normality", resolution=0.1).prepare(table, rng) - x).max() <= 0.05


def test_a_power_study_takes_rows():
    def sampler(n, p, phi, rng):
        return series(rng, phi, (n, p))

    settings = {"parameters": [0.9], "n": 200, "p": 2, "n_samples": 40, "n_resamples": 39, "rng": 0}
    plain, allowed = (
        edfcore.power_study("independence", sampler, rows=kind, **settings)
        for kind in (None, "series")
    )
    assert plain.warning_rate == 1 and plain.rejection_rate.min() > 0.4
    assert allowed.rejection_rate.max() <= stats.binom.ppf(0.999, 40, 0.06) / 40


class Waits(Exponential, edfcore.Hypothesis):
    """A third party's support for clusters: the rows of each are copies."""

    def for_clusters(self, observed, clusters):
        def draw(size, n, rng):
            return rng.exponential(size=(size, clusters.max() + 1, observed.shape[1]))[:, clusters]

        return edfcore.Resampler(draw=draw)


def copies(n, rng):
    labels = np.arange(n) // 4
    return rng.exponential(size=(n // 4, 1))[labels], labels


def test_the_kit_checks_a_third_partys_level():
    others = set(HYPOTHESIS_CHECKS) - {"for_clusters"}
    check_hypothesis(Waits(), p=1, n_samples=50, skip=others, rows={"clusters": copies})
    with pytest.raises(AssertionError, match="can't be checked without such rows"):
        check_hypothesis(Waits(), p=1, n_samples=50, skip=others, rows={})


def test_few_clusters_can_not_give_a_pvalue_below_their_sign_patterns(rng):
    x = rng.normal(size=(80, 1)) + 0.01 * rng.normal(size=(80, 2))
    with pytest.warns(EdfWarning, match="rough"):
        result = run(x, "independence", Clusters(np.arange(80) // 10), n_resamples=4999)
    assert 5000 * result.pvalue.min() >= stats.binom.ppf(0.0005, 4999, 2 / 2**8)


def test_tied_residuals_stay_tied_in_any_order_of_the_rows(rng):
    frame = pd.DataFrame(rng.integers(1, 6, (90, 2)) / 10).assign(
        g=np.repeat(np.arange(30), 3).astype(str)
    )
    first, second = (
        run(f, "independence", Residuals("g")) for f in (frame, frame.iloc[rng.permutation(90)])
    )
    np.testing.assert_allclose(first.statistic, second.statistic)
