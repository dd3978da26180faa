"""Each sampler against a known property, within 4 standard errors or so."""

import numpy as np
import pytest
from scipy import stats

from edfcore.study import samplers
from edfcore.transforms import polar_map

N = 40_000


def draw(sampler, parameter, p=3):
    sample = sampler(N, p, parameter, np.random.default_rng(0))
    assert sample.shape == (N, p)
    return sample


def follows(values, law):
    return stats.kstest(values, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("sampler", "parameter", "tau"),
    [
        (samplers.clayton, 2, 0.5),
        (samplers.clayton, 0, 0),
        (samplers.gumbel, 1.25, 0.2),
        (samplers.gumbel, 16, 15 / 16),
        (samplers.gumbel, 1, 0),
        (samplers.normal_copula, 0.5, 1 / 3),
        (samplers.modular_sum_mixture, 1, 0),
        (samplers.uniform, None, 0),
    ],
)
def test_copulas_have_uniform_margins_and_their_kendall_tau(sampler, parameter, tau):
    u = draw(sampler, parameter)
    assert follows(u[:, 0], stats.uniform)
    assert stats.kendalltau(u[:, 0], u[:, 2]).statistic == pytest.approx(tau, abs=0.014)


def test_the_modular_sum_holds_in_its_share_of_the_rows():
    u = draw(samplers.modular_sum_mixture, 0.4)
    assert np.mean(u[:, 0] == (u[:, 1] + u[:, 2]) % 1) == pytest.approx(0.4, abs=0.01)


ONES, EYE = np.ones((3, 3)), np.eye(3)


@pytest.mark.parametrize(
    ("sampler", "parameter", "covariance"),
    [
        (samplers.normal, None, EYE),
        (samplers.spiked, 2, np.diag([3, 1, 1])),
        (samplers.cyclic, 2, 3 * EYE + 2 * ONES),
        (samplers.equicorrelated, -0.3, 1.3 * EYE - 0.3 * ONES),
        (samplers.bidiagonal, 2, np.array([[1, 2, 0], [2, 5, 2], [0, 2, 5]])),
        (samplers.location_mixture, 3, EYE + 2.25 * ONES),
        (samplers.location_mixture, (3, 0.9), EYE + 0.81 * ONES),
        (samplers.covariance_mixture, 0.5, 0.55 * EYE + 0.45 * ONES),
        (samplers.covariance_mixture, (0.4, 0.25), 0.9 * EYE + 0.1 * ONES),
    ],
)
def test_covariances(sampler, parameter, covariance):
    found = np.cov(draw(sampler, parameter).T)
    np.testing.assert_allclose(found, covariance, atol=0.035 * covariance.max())


def test_radial_laws():
    assert follows((draw(samplers.student_t, 5) ** 2).mean(axis=1), stats.f(3, 5))
    assert follows(np.linalg.norm(draw(samplers.radial_power, 0.8), axis=1) ** 1.25, stats.chi2(3))


def test_the_skew_normal_is_skew_along_its_shape():
    along = draw(samplers.skew_normal, 2).sum(axis=1) / np.sqrt(3)
    assert follows(along, stats.skewnorm(2 * np.sqrt(3)))


def test_von_mises_fisher_has_its_mean_resultant_length():
    length = 1 / np.tanh(2) - 1 / 2
    np.testing.assert_allclose(draw(samplers.vmf, 2).mean(axis=0), [length, 0, 0], atol=0.012)
    mixture = draw(samplers.vmf_mixture, 2).mean(axis=0)
    np.testing.assert_allclose(mixture, [length / 2, length / 2, 0], atol=0.012)


def test_samplers_are_carried_to_other_spaces():
    u = draw(samplers.clayton, 1, p=2)
    np.testing.assert_allclose(
        polar_map(draw(samplers.on_sphere(samplers.clayton), 1)), u, atol=1e-7
    )
    z = draw(samplers.normal_margins(samplers.clayton), 1, p=2)
    np.testing.assert_allclose(stats.norm.cdf(z), u)
    z = draw(samplers.spiked, 1)
    expected = z / np.linalg.norm(z, axis=1, keepdims=True)
    np.testing.assert_allclose(draw(samplers.projected(samplers.spiked), 1), expected)
