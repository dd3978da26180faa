"""Stage one, the limit law, the miniature at large n, and the reuse of null tables."""

import attrs
import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import edfcore
from edfcore import edf_test, get_hypothesis, simulate_null
from edfcore.calibration.asymptotic import _smallest_of
from edfcore.calibration.cache import CACHE, TableCache
from edfcore.calibration.limit_law import limit_log_sf
from edfcore.calibration.scale import Scale
from support import HYPOTHESES, Exponential, assert_level, null_sample


@pytest.fixture
def rng():
    CACHE.clear()
    return np.random.default_rng(0)


def test_scores_are_chi_square_quantiles_and_keep_rising(rng):
    scale = Scale.fit(rng.gamma(3, size=(1, 20_000)), 1.0)
    tails = np.array([0.5, 0.05, 0.01, 1e-4])
    scores = scale(stats.gamma.isf(tails, 3)[:, None])[:, 0]
    np.testing.assert_allclose(scores, stats.chi2.isf(tails, 1), rtol=0.08)
    assert (np.diff(scale(np.geomspace(0.5, 1e9, 500)[:, None])[:, 0]) > 0).all()


def test_subset_pvalues_are_continuous_and_uniform(rng):
    batch = xr.DataArray(rng.random((600, 30, 2)), dims=("i", "row", "column"))
    result = edf_test(
        batch, "hypercube", sample_dim="row", feature_dim="column", n_resamples=19_999, rng=0
    )
    assert len(np.unique(result.subset_pvalue[:, 0])) > 595
    for alpha in (0.05, 0.5):
        assert_level(result.subset_pvalue, alpha)
        assert_level(result.adjusted_pvalue.min("subset"), alpha)


@pytest.mark.parametrize(
    ("order", "quantiles"),
    [
        (1, [0.461361, 0.743459, 1.167858]),
        (2, [0.058382, 0.086857, 0.129812]),
        (3, [0.007812, 0.010685, 0.015032]),
    ],
)
def test_the_limit_law_matches_the_table(order, quantiles):
    # Each printed quantile is right to its last digit.
    below, above = (np.exp(limit_log_sf(np.add(quantiles, e), order)) for e in (-1e-6, 1e-6))
    assert ((above < [0.05, 0.01, 0.001]) & (below > [0.05, 0.01, 0.001])).all()


def test_the_far_tail_matches_its_leading_term():
    # Zolotarev: the tail is that of the largest term, times Π (1 - 1/m²)^(-1/2) = √2.
    x = np.array([20.0, 100.0, 140.0, 1000.0])
    leading = 1.5 * np.log(2) + special.log_ndtr(-np.pi * np.sqrt(x))
    np.testing.assert_allclose(limit_log_sf(x[:3], 1), leading[:3], atol=0.003)
    np.testing.assert_allclose(limit_log_sf(x[3:], 1), leading[3:], rtol=1e-3)


@pytest.mark.parametrize("order", [1, 4, 8, 14])
def test_the_limit_law_has_the_known_moments_at_any_order(order):
    mean, sd = 6.0**-order, np.sqrt(2 * 90.0**-order)
    start = max(0, mean - 12 * sd)
    x = np.linspace(0, mean - start + 60 * sd, 40_001)
    sf = np.exp(limit_log_sf(start + x, order))
    first = np.trapezoid(sf, x)
    assert start + first == pytest.approx(mean, rel=1e-4)
    assert np.trapezoid(2 * x * sf, x) - first**2 == pytest.approx(sd**2, rel=2e-3)


@pytest.mark.parametrize("ends", [[2, 3], [3, 6, 7], [1, 2, 3], [20, 210, 1350]])
def test_the_law_of_the_smallest_nested_sum_matches_simulation(ends, rng):
    sums = np.cumsum(rng.chisquare(np.diff(ends, prepend=0), (200_000, len(ends))), axis=1)
    smallest = stats.chi2.sf(sums, ends).min(axis=1)
    levels = np.array([0.001, 0.05, 0.5, 0.95])
    expected = (smallest[:, None] <= levels).mean(axis=0)
    error = 3.5 * np.sqrt(expected * (1 - expected) / len(sums)) + 1e-5
    assert (np.abs(_smallest_of(levels, ends) - expected) <= error).all()
    assert 1e-200 <= _smallest_of(np.array([1e-200]), ends)[0] <= len(ends) * 1.001e-200


@pytest.mark.parametrize("name", ["hypercube", "sphere", "independence"])
def test_the_asymptotic_calibrator_holds_the_level(name, rng):
    batch = xr.DataArray([null_sample(name, 200, 3, rng) for _ in range(600)], dims=("i", "r", "c"))
    result = edf_test(
        batch, name, sample_dim="r", feature_dim="c", calibrator="asymptotic", rows="independent"
    )
    for alpha in (0.05, 0.5):
        assert_level(result.pvalue, alpha)


def test_asymptotic_pvalues_match_scipy_and_have_no_floor(rng):
    u = rng.random(5000)
    result = edf_test(u, "hypercube", calibrator="asymptotic")
    assert result.edf.pvalue == pytest.approx(stats.cramervonmises(u, "uniform").pvalue, abs=1e-3)
    assert (result.attrs["calibrator"], list(result.view.values)) == ("asymptotic", ["cvm"])
    assert 0 < edf_test(u**1.5, "hypercube", calibrator="asymptotic").edf.pvalue < 1e-100
    with pytest.warns(edfcore.EdfWarning, match="limit law needs about 100 rows"):
        edf_test(u[:20], "hypercube", calibrator="asymptotic")


@pytest.mark.parametrize("name", ["normality", "ellipticity", "independence", Exponential()])
def test_an_unknown_limit_is_refused(name, rng):
    x = rng.exponential(size=(300, 2))
    with pytest.raises(edfcore.InputError, match=r"limit law.*not known"):
        edf_test(x.round(1) if name == "independence" else x, name, calibrator="asymptotic")


@attrs.define
class Counting:
    """Uniform, with a record of what it was asked to simulate."""

    name = "counting"
    shape_only: bool = True
    shift: float = 0.0

    def transform(self, samples):
        return (samples + self.shift) % 1

    def simulate(self, observed, size, rng):
        SIMULATED.extend([len(observed)] * size)
        return rng.random((size, *observed.shape))

    def miniature(self, observed, size, rng):
        return observed[:size]


SIMULATED = []


def simulated(*args, **kwargs):
    SIMULATED.clear()
    edf_test(*args, n_resamples=19, **kwargs)
    return list(SIMULATED)


@pytest.mark.parametrize("name", HYPOTHESES)
def test_auto_switches_past_a_few_hundred_rows(name, rng):
    x = null_sample(name, 384 if name == "independence" else 501, 3, rng)
    used = [edf_test(y, name, n_resamples=9).attrs["calibrator"] for y in (x[:-1], x)]
    assert used == ["monte_carlo", "shifts" if name == "independence" else "surrogate"]


def test_the_cost_of_auto_stops_growing_only_where_the_law_settles(rng):
    x = rng.random((30_000, 2))
    assert simulated(x[:2000], Counting()) == simulated(x, Counting()) == [400] * 38
    assert simulated(x[:2000], Counting(), calibrator="monte_carlo") == [2000] * 38
    assert edf_test(x[:2000], Exponential(), n_resamples=9).attrs["calibrator"] == "monte_carlo"


def test_views_that_do_not_settle_are_left_out_at_large_n(rng):
    x = rng.normal(size=(600, 2))
    assert "tails" in edf_test(x[:100], "normality", n_resamples=9).view
    assert "tails" not in edf_test(x, "normality", n_resamples=9).view
    municands = get_hypothesis("normality", variant="municands")
    assert edf_test(x, municands, n_resamples=9).attrs["calibrator"] == "monte_carlo"


def test_only_a_null_that_depends_on_the_shape_alone_is_cached(rng):
    x, y = rng.random((2, 30, 2))
    test = Counting()
    assert simulated(x, test, rng=1)
    assert not simulated(y, test, rng=1)
    assert not simulated(y, Counting())  # no seed asked for, so any table will do
    assert simulated(y, test, rng=2)
    assert simulated(y[:29], test, rng=1)
    test.shift = 0.5
    assert simulated(x, test, rng=1)
    assert simulated(x, Counting(False), rng=1) and simulated(x, Counting(False), rng=1)


@pytest.mark.parametrize("name", ["hypercube", "sphere", "normality", "isotropy", "independence"])
@pytest.mark.parametrize("n", [30, 700])
def test_cold_warm_and_given_tables_agree(name, n, rng):
    x, other = (null_sample(name, n, 3, rng) for _ in range(2))
    cold = edf_test(x, name, n_resamples=49, rng=1)
    CACHE.clear()
    edf_test(other, name, n_resamples=49, rng=1)
    xr.testing.assert_identical(edf_test(x, name, n_resamples=49, rng=1), cold)
    CACHE.clear()
    table = simulate_null(name, n, 3, n_resamples=49, rng=1)
    xr.testing.assert_identical(edf_test(x, name, null=table), cold)


def test_the_cache_is_bounded():
    table = simulate_null("hypercube", 10, 2, n_resamples=9, rng=0)
    for cache in (TableCache(most=2), TableCache(most_bytes=2 * table.nbytes)):
        cache.put("a", table)
        cache.put("b", table)
        assert cache.get("a", 0) is table
        cache.put("c", table)
        assert [cache.get(key, 0) is not None for key in "abc"] == [True, False, True]


@pytest.mark.parametrize(
    ("shape", "hypothesis", "options", "message"),
    [
        ((31, 3), "independence", {}, r"rows n \(30 in the table, 31 here\)"),
        ((30, 2), "independence", {}, r"columns p \(3 in the table, 2 here\)"),
        ((30, 3), "hypercube", {}, "hypothesis .independence in the table, hypercube here"),
        ((30, 3), get_hypothesis("independence", variant="published"), {}, "options.*published"),
        ((30, 3), "independence", {"orders": [2]}, "orders"),
        ((30, 3), "independence", {"subsets": ["0:1", "0:1:2"]}, "subsets"),
        ((30, 3), "independence", {"n_resamples": 99}, "n_resamples"),
        ((30, 3), "independence", {"calibrator": "asymptotic"}, "calibrator"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(shape, hypothesis, options, message, rng):
    table = simulate_null("independence", 30, 3, n_resamples=9)
    with pytest.raises(edfcore.InputError, match=message):
        edf_test(rng.random(shape), hypothesis, null=table, **options)


def test_no_table_serves_a_null_that_depends_on_the_data(rng):
    table = simulate_null("independence", 30, 3, n_resamples=9)
    with pytest.raises(edfcore.InputError, match="depends on this data"):
        edf_test(rng.random((30, 3)).round(1), "independence", null=table)
    for hypothesis in ("ellipticity", get_hypothesis("isotropy", center="estimate"), Exponential()):
        with pytest.raises(edfcore.InputError, match="depends on the data"):
            simulate_null(hypothesis, 30, 3)
