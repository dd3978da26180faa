"""The copula test: its formulas, its level and its power."""

from itertools import product

import numpy as np
import pytest
from edfcore_copula import _FAMILIES, Copula
from scipy import integrate, stats

import edfcore
from edfcore.testing import parametrize_with_checks

THETA = {"clayton": 2.0, "gumbel": 2.0, "frank": 5.7}  # Kendall's τ is about ½


def cdf(family, u, theta):
    """The textbook formulas, for points along the last axis."""
    if family == "clayton":
        return (np.sum(u**-theta - 1, axis=-1) + 1) ** (-1 / theta)
    if family == "gumbel":
        return np.exp(-(np.sum((-np.log(u)) ** theta, axis=-1) ** (1 / theta)))
    ratio = np.prod(np.expm1(-theta * u), axis=-1) / np.expm1(-theta) ** (u.shape[-1] - 1)
    return -np.log1p(ratio) / theta


def conditional(family, u, theta, step=1e-3):
    """P(last ≤ u_last | the others), by differencing the distribution function."""

    def mixed_difference(points):
        total = 0.0
        for signs in product((-1, 1), repeat=u.shape[-1] - 1):
            shift = np.array([*signs, 0][: points.shape[-1]]) * step * points * (1 - points)
            total = total + np.prod(signs) * cdf(family, points + shift, theta)
        return total

    return mixed_difference(u) / mixed_difference(u[..., :-1])


def sampler(family, theta=None):
    """Pairs by inverting the conditional law, which shares nothing with the frailty sampler."""

    def draw(n, rng):
        if family == "gaussian":
            return np.exp(rng.multivariate_normal([0, 5], [[1, -0.7], [-0.7, 1]], n))
        u, target = rng.random((2, n))
        v = np.full(n, 0.5)
        for k in range(2, 22):
            below = conditional(family, np.stack([u, v], 1), theta or THETA[family]) < target
            v += np.where(below, 1, -1) * 0.5**k
        return np.stack([np.log(u), 100 * v**2], axis=1)

    return draw


def run(data, family, **arguments):
    hypothesis = edfcore.get_hypothesis("copula", family=family)
    return edfcore.edf_test(data, hypothesis, n_resamples=99, rng=0, **arguments)


@parametrize_with_checks([Copula()], sampler("gaussian"), n_samples=200)
def test_gaussian_conforms(check):
    check()


@parametrize_with_checks([Copula(family="clayton")], sampler("clayton"), n_samples=200)
def test_clayton_conforms(check):
    check()


@parametrize_with_checks([Copula(family="gumbel")], sampler("gumbel"), n_samples=200)
def test_gumbel_conforms(check):
    check()


@parametrize_with_checks([Copula(family="frank")], sampler("frank", -5.7), n_samples=200)
def test_frank_conforms_with_negative_dependence(check):
    check()


@pytest.mark.parametrize("family", THETA)
def test_rosenblatt_matches_the_differenced_distribution_function(family):
    u = np.random.default_rng(0).uniform(0.3, 0.8, size=(1, 20, 4))
    points = _FAMILIES[family].rosenblatt(u, np.full((1, 1, 1), THETA[family]))
    for d in (2, 3, 4):
        expected = conditional(family, u[..., :d], THETA[family], step=4e-3)
        np.testing.assert_allclose(points[..., d - 1], expected, rtol=2e-3)


@pytest.mark.parametrize("family", THETA)
def test_draws_follow_the_distribution_function(family):
    n, rng = 40_000, np.random.default_rng(0)
    drawn = _FAMILIES[family].draw(np.array(THETA[family]), (1, n, 3), rng)[0]
    ranks, corners = stats.rankdata(drawn, axis=0) / n, rng.uniform(0.05, 0.95, size=(20, 3))
    shares = (ranks <= corners[:, None]).all(axis=2).mean(axis=1)
    assert np.abs(shares - cdf(family, corners, THETA[family])).max() < 4 * 0.5 / np.sqrt(n)


@pytest.mark.parametrize("family", THETA)
def test_the_table_of_spearmans_rho_matches_adaptive_quadrature(family):
    volume = integrate.dblquad(
        lambda u, v: cdf(family, np.array([u, v]), THETA[family]), 0, 1, 0, 1
    )
    rhos, excess = _FAMILIES[family]._table
    assert (np.diff(rhos) > 0).all()
    theta = _FAMILIES[family].independence + np.interp(12 * volume[0] - 3, rhos, excess)
    assert theta == pytest.approx(THETA[family], rel=1e-3)


@pytest.mark.parametrize("family", _FAMILIES)
@pytest.mark.parametrize("noise", [0.1, 100])
def test_extreme_dependence_stays_finite(family, noise):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(200, 1)) + noise * rng.normal(size=(200, 12))
    assert 0 < run(data, family, orders=[1, 2]).edf.pvalue <= 1


@pytest.mark.parametrize(
    ("truth", "null"),
    [("gumbel", "clayton"), ("clayton", "gumbel"), ("clayton", "gaussian"), ("clayton", "frank")],
)
def test_another_family_is_rejected(truth, null):
    assert run(sampler(truth)(400, np.random.default_rng(0)), null).edf.pvalue <= 0.02


def test_the_margins_do_not_matter_and_the_first_column_alone_is_not_tested():
    data = sampler("gumbel")(50, np.random.default_rng(0))
    result = run(data, "gumbel")
    assert result.identical(run(np.arctan(data), "gumbel"))
    assert list(result.subset.values) == ["1", "0:1"]


def test_replicates_keep_the_ties():
    data = np.round(sampler("gaussian")(50, np.random.default_rng(0)), 1)
    replicates = Copula().simulate(data, 3, np.random.default_rng(0))
    assert (np.sort(replicates, axis=1) == np.sort(data, axis=0)).all()


def test_doubtful_data_gets_a_warning():
    data = sampler("gaussian")(100, np.random.default_rng(0))
    with pytest.warns(edfcore.EdfWarning, match="dependence is negative"):
        assert run(data, "clayton").edf.pvalue == 0.01
    with pytest.warns(edfcore.EdfWarning, match="equal in column '0'"):
        run(np.maximum(data, 1), "gaussian")


def test_bad_input_is_refused():
    x = np.arange(30.0)
    for family in _FAMILIES:
        with pytest.raises(edfcore.InputError, match="repeats another"):
            run(np.stack([x, x**2], axis=1), family)
    with pytest.raises(edfcore.InputError, match="2 or more columns"):
        run(x, "frank")
    with pytest.raises(edfcore.InputError, match="Choose from 'gaussian'"):
        Copula(family="joe")
