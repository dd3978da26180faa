"""What the default views see, and what their p-values don't depend on."""

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import edfcore
from edfcore import View
from edfcore.transforms import random_directions, whiten
from edfcore_plugins import _harmonics, _normal_shape
from support import assert_level


def headline(data, hypothesis, **settings):
    return edfcore.edf_test(data, hypothesis, n_resamples=199, rng=0, **settings).edf.pvalue


@pytest.mark.parametrize(("q", "highest"), [(2, 32), (3, 12), (4, 8), (7, 4), (12, 3)])
def test_the_harmonics_equal_gegenbauer_sums(q, highest, monkeypatch):
    monkeypatch.setattr(_harmonics, "_ROWS_AT_ONCE", 16)
    vectors = random_directions(2, 40, q, np.random.default_rng(q))
    found, sizes = _harmonics.by_degree(vectors, highest)
    cosines = np.clip(vectors[1] @ vectors[1].T, -1, 1)
    for k in range(1, highest + 1):
        size = special.comb(q + k - 1, k) - special.comb(q + k - 3, k - 2)
        zonal = np.cos(k * np.arccos(cosines))
        if q > 2:
            zonal = special.eval_gegenbauer(k, q / 2 - 1, cosines)
            zonal /= special.eval_gegenbauer(k, q / 2 - 1, 1)
        assert (sizes[k], found[1, k]) == pytest.approx((size, size * zonal.sum() / 40))
    np.testing.assert_allclose(_harmonics.rayleigh(vectors), found[:, 1])
    np.testing.assert_allclose(_harmonics.bingham(vectors), found[:, 2])


@pytest.mark.parametrize(("n", "q"), [(60, 2), (60, 3), (900, 3), (80, 6), (80, 14)])
def test_no_rotation_or_order_of_columns_changes_the_spheres_headline(n, q):
    rng = np.random.default_rng(n + q)
    x = rng.normal(size=(n, q)) + 1.2 / np.sqrt(n)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    frames = [*stats.ortho_group.rvs(q, 6, random_state=rng), np.eye(q)[::-1]]
    results = [edfcore.edf_test(x @ frame, "sphere", n_resamples=199, rng=0) for frame in frames]
    assert {result.edf.pvalue for result in results} == {headline(x, "sphere")}
    assert q == 2 or len({result["pvalue"].sel(rule="m").item() for result in results}) > 1


@pytest.mark.parametrize("columns", [1, 2])
def test_no_zero_angle_changes_it(columns):
    rng = np.random.default_rng(0)
    angles = np.column_stack(
        [np.degrees(np.arcsin(rng.uniform(-1, 1, 70))), rng.uniform(0, 360, 70)]
    )
    sphere = edfcore.get_hypothesis("sphere", input="degrees")
    turned = [np.column_stack([angles[:, 0], (angles[:, 1] + zero) % 360]) for zero in (0, 37, 201)]
    assert len({headline(x[:, -columns:], sphere) for x in turned}) == 1


def test_listed_subsets_of_the_sphere_are_all_that_counts():
    rng = np.random.default_rng(0)
    latitude = np.degrees(np.arcsin((np.arange(100) + 0.5) / 50 - 1))
    x = np.column_stack([rng.permutation(latitude), rng.vonmises(0, 3, 100) * 180 / np.pi])
    sphere = edfcore.get_hypothesis("sphere", input="degrees")
    assert headline(x, sphere, subsets=["angle1"]) > 0.9
    assert headline(x, sphere, subsets=["angle2"]) == headline(x, sphere) == 0.005


@pytest.mark.parametrize("p", [1, 4])
def test_the_tails_statistic_has_normal_tails_at_a_miniatures_size(p):
    z = _normal_shape.heavy_tails(whiten(np.random.default_rng(p).normal(size=(4000, 400, p))))
    for alpha in (0.05, 0.01):
        assert_level(stats.norm.sf(np.column_stack([z, -z])), alpha)


def test_heavy_tails_are_seen_as_well_past_500_rows():
    rng = np.random.default_rng(0)
    x = xr.DataArray(rng.normal(size=(300, 501, 3)) / np.sqrt(rng.chisquare(30, (300, 501, 1))))
    settings = {"sample_dim": "dim_1", "feature_dim": "dim_2", "rows": "independent", "rng": 0}
    before, after = (
        (edfcore.edf_test(x[:, :n], "normality", **settings).edf.pvalue <= 0.05).mean()
        for n in (500, 501)
    )
    assert before > 0.3
    assert after > before - 3.3 * np.sqrt(0.25 / 300)


@pytest.mark.parametrize(
    "second",
    [lambda x, e: np.sin(9 * x) + e / 2, lambda x, e: e * np.exp(x), lambda x, e: 2.5 * x**2 + e],
)
def test_independence_sees_waves_spread_and_curves(second):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 150)
    assert headline(np.column_stack([x, second(x, rng.normal(size=150))]), "independence") <= 0.01


class Cube:
    name = "cube"

    def __init__(self, *views):
        self.views = views

    @property
    def options(self):
        return {}

    def transform(self, samples):
        return samples

    def simulate(self, observed, size, rng):
        return rng.random((size, *observed.shape))


def test_an_untested_view_is_reported_and_changes_no_pvalue():
    x = np.random.default_rng(0).beta(3, 3, (50, 2))
    plain, both = (
        edfcore.edf_test(x, Cube(View("cvm"), *more), n_resamples=99, rng=0)
        for more in ((), (View("watson", "watson", tested=False),))
    )
    xr.testing.assert_equal(plain["subset_pvalue"], both["subset_pvalue"])
    expected = edfcore.decompose(x, kernel="watson")
    np.testing.assert_allclose(both["statistic"].sel(view="watson"), expected)


def test_a_view_of_weight_0_names_subsets_but_stays_out_of_the_headline():
    x = np.random.default_rng(0).beta(9, 9, (50, 2))
    blind = View("mean", statistic=lambda samples: np.abs(samples.mean(axis=(1, 2)) - 0.5))
    result = edfcore.edf_test(x, Cube(View("cvm", weight=0), blind), n_resamples=99, rng=0)
    assert result["pvalue"].sel(rule="m") == 0.01
    assert result.edf.pvalue > 0.1


@pytest.mark.parametrize("settings", [{"weight": -1}, {"kernel": "scan", "truncate": True}])
def test_a_view_that_makes_no_sense_is_refused(settings):
    with pytest.raises(edfcore.InputError, match=r"weight must|truncate is for"):
        View("odd", **settings)


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 9, 20, 21])
def test_the_radii_have_scipys_chi_square_probabilities(degrees):
    squares = np.append(0, np.geomspace(1e-12, 1e6, 200))
    found = _normal_shape._chi_square_cdf(degrees, squares)
    np.testing.assert_allclose(found, stats.chi2.cdf(squares, degrees), rtol=0, atol=1e-14)
