import numpy as np
import pytest
from scipy import linalg, special, stats

from edfcore import transforms


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("digits", [0, 1, 12])
def test_midranks_equal_scipy(rng, digits):
    x = rng.normal(size=(4, 30, 3)).round(digits)
    np.testing.assert_array_equal(transforms.midranks(x), stats.rankdata(x, axis=1))


@pytest.mark.parametrize("units", [[1, 2, 3], [1, 300, 0.1]])
def test_whitening_uses_the_symmetric_root(rng, units):
    x = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 3)) * units
    centred = x - x.mean(axis=0)
    by_covariance = centred @ linalg.inv(linalg.sqrtm(np.cov(x.T, bias=True)))
    by_correlation = stats.zscore(x) @ linalg.inv(linalg.sqrtm(np.corrcoef(x.T)))
    np.testing.assert_allclose(transforms.whiten(x, standardize=False), by_covariance, atol=1e-7)
    np.testing.assert_allclose(transforms.whiten(x), by_correlation, atol=1e-9)
    white = transforms.whitening(centred)
    np.testing.assert_allclose(white.points @ white.root, centred, atol=1e-9)
    scores = stats.zscore(stats.zscore(x) @ linalg.svd(stats.zscore(x))[2].T)
    np.testing.assert_allclose(np.abs(white.principal), np.abs(scores), atol=1e-9)


@pytest.mark.parametrize("standardize", [True, False])
def test_whitening_survives_extreme_units(rng, standardize):
    y = transforms.whiten(rng.normal(size=(30, 3)) * [1e-200, 1, 1e200], standardize=standardize)
    np.testing.assert_allclose(y.T @ y / 30, np.eye(3), atol=1e-10)


@pytest.mark.parametrize("q", [2, 3, 4, 7, 22])
def test_the_polar_map_equals_its_definition_and_inverts(rng, q):
    z = rng.normal(size=(50, q))
    expected = [
        special.betainc(a := (q - j - 1) / 2, a, (1 - z[:, j] / linalg.norm(z[:, j:], axis=1)) / 2)
        for j in range(q - 2)
    ] + [np.arctan2(z[:, -1], z[:, -2]) / (2 * np.pi) % 1]
    u = transforms.polar_map(z)
    np.testing.assert_allclose(u, np.transpose(expected), atol=1e-12)
    np.testing.assert_allclose(transforms.inverse_polar_map(u), z / transforms.radii(z), atol=1e-9)


def test_the_poles_map_into_the_cube():
    u = transforms.polar_map(np.vstack([np.eye(5), -np.eye(5)]))
    assert ((u >= 0) & (u <= 1)).all()
    assert (u[0, 0], u[5, 0]) == (0, 1)


def test_gaussianize_keeps_directions_and_gives_chi_radii(rng):
    x = rng.standard_cauchy((25, 3))
    lengths = linalg.norm(x, axis=1, keepdims=True)
    expected = x / lengths * stats.chi.ppf(stats.rankdata(lengths, axis=0) / 26, 3)
    np.testing.assert_allclose(transforms.gaussianize(x), expected)


@pytest.mark.parametrize("center", [None, np.array([1.0, 2, 3])])
@pytest.mark.parametrize("spherical", [False, True])
def test_the_robust_fit_solves_the_t_likelihood_equations(rng, center, spherical):
    x = rng.standard_t(2, (80, 3)) @ rng.normal(size=(3, 3)) + 2
    x[0] = 1e9
    fit = transforms.robust_fit(x, center=center, spherical=spherical)
    z = fit.whitened.points
    weights = (3 + 3) / (3 + (z**2).sum(axis=1))
    second = (weights * z.T) @ z / len(z)
    assert fit.converged
    np.testing.assert_allclose(fit.center + z @ fit.whitened.root, x, rtol=1e-6, atol=1e-6)
    if spherical:
        assert np.trace(second) == pytest.approx(3, abs=1e-4)
    else:
        np.testing.assert_allclose(second, np.eye(3), atol=1e-4)
    if center is None:
        np.testing.assert_allclose(weights @ z / len(z), 0, atol=1e-4)
    else:
        np.testing.assert_array_equal(fit.center, center)
