"""The three models: their maps against SciPy, their level through the kit, and their power."""

import numpy as np
import pytest
from edfcore_models import CountColumns, GaussianMixture, StudentT, mixture, student
from scipy import stats

import edfcore
from edfcore.testing import check_hypothesis

SCATTER = np.array([[1, 0.9], [0.9, 1]]) * np.outer([1, 50], [1, 50])
NEGATIVE_BINOMIAL = CountColumns(family="negative_binomial")


def t_rows(n, rng):
    return stats.multivariate_t([3, -100], SCATTER, df=4).rvs(n, random_state=rng)


def two_clusters(n, rng):
    return rng.multivariate_normal([0, 0], SCATTER, n) + (rng.random((n, 1)) < 0.3) * [6, 0]


def spread_counts(n, rng):
    return rng.negative_binomial([2, 5], [0.3, 0.6], (n, 2))


@pytest.mark.parametrize(
    ("model", "sampler", "n_samples"),
    [
        (StudentT(), t_rows, 50),
        (GaussianMixture(), two_clusters, 50),
        (CountColumns(), lambda n, rng: rng.poisson([0.7, 20], (n, 2)), 100),
        (NEGATIVE_BINOMIAL, spread_counts, 100),
    ],
    ids=["t", "mixture", "Poisson", "negative binomial"],
)
def test_each_passes_the_kit(model, sampler, n_samples):
    check_hypothesis(model, sampler, n=60, n_samples=n_samples)


def conditional_cdf(density, x, y):
    grid = np.linspace(-6000, 6000, 240_001)
    values = density(np.column_stack([np.full_like(grid, x), grid]))
    return np.interp(y, grid, (np.cumsum(values) - values / 2) / values.sum())


def test_the_t_is_mapped_by_its_conditional_laws():
    model = student.Model(np.array([3.0, -100]), np.linalg.cholesky(SCATTER), 4.0)
    ((first, second),) = StudentT().transform(np.array([[5.0, -30]]), model)
    assert first == pytest.approx(stats.t.cdf(2, 4))
    density = stats.multivariate_t([3, -100], SCATTER, df=4).pdf
    assert second == pytest.approx(conditional_cdf(density, 5, -30), abs=1e-4)


def test_the_t_fit_finds_its_parameters():
    model = StudentT().fit(t_rows(20_000, np.random.default_rng(0)))
    assert model.degrees == pytest.approx(4, rel=0.1)
    np.testing.assert_allclose(model.root @ model.root.T, SCATTER, rtol=0.06)


def test_the_mixture_is_mapped_by_its_conditional_laws():
    means, covariances = np.array([[0.0, 0], [2, 40]]), np.array([SCATTER, np.diag([4, 900])])
    model = mixture.Model(np.array([0.7, 0.3]), means, np.linalg.cholesky(covariances))
    ((first, second),) = GaussianMixture().transform(np.array([[1.0, 20]]), model)
    assert first == pytest.approx(0.7 * stats.norm.cdf(1) + 0.3 * stats.norm.cdf(1, 2, 2))
    one, other = map(stats.multivariate_normal, means, covariances)
    expected = conditional_cdf(lambda x: 0.7 * one.pdf(x) + 0.3 * other.pdf(x), 1, 20)
    assert second == pytest.approx(expected, abs=1e-4)


def test_counts_are_mapped_into_their_steps():
    counts = spread_counts(200, np.random.default_rng(0))
    mean, variance = counts.mean(axis=0), counts.var(axis=0, ddof=1)
    laws = {
        CountColumns(): stats.poisson(mean),
        NEGATIVE_BINOMIAL: stats.nbinom(mean**2 / (variance - mean), mean / variance),
    }
    for model, law in laws.items():
        found = model.transform(counts + 0.25, model.fit(counts + 0.25))
        np.testing.assert_allclose(found, law.cdf(counts - 1) + 0.25 * law.pmf(counts))


@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        ("student_t", two_clusters),
        ("gaussian_mixture", lambda n, rng: rng.exponential(size=(n, 2))),
        ("counts", spread_counts),
    ],
)
def test_each_rejects_another_law(name, sampler):
    data = sampler(300, np.random.default_rng(0))
    assert edfcore.edf_test(data, name, n_resamples=39, rng=0).edf.pvalue <= 0.05


def test_the_diagnosis_names_the_overdispersed_column():
    rng = np.random.default_rng(0)
    data = np.column_stack([rng.poisson(3, (300, 2)), spread_counts(300, rng)[:, 0]])
    found = edfcore.diagnose(data, "counts", n_resamples=199, rng=0)
    assert found.subset[found.at_fault].values.tolist() == ["2"]


def test_bad_input_is_refused_or_warned_of():
    data = t_rows(400, np.random.default_rng(0))
    with pytest.raises(edfcore.InputError, match="Counts are whole numbers"):
        edfcore.edf_test(data, "counts")
    with pytest.raises(edfcore.InputError, match="need at least 18 rows"):
        edfcore.edf_test(data[:10], "gaussian_mixture")
    with pytest.warns(edfcore.EdfWarning, match="rounding of column '0'"):
        edfcore.edf_test(
            np.column_stack([data[:, 0].round(), data[:, 1]]), "student_t", n_resamples=1
        )


@pytest.mark.parametrize("model", [StudentT(), GaussianMixture()])
@pytest.mark.parametrize("scale", [2.0**900, 2.0**-900])
def test_the_units_may_be_extreme(model, scale):
    rows = t_rows(60, np.random.default_rng(0))
    plain, scaled = (edfcore.edf_test(rows * s, model, n_resamples=19, rng=0) for s in (1, scale))
    np.testing.assert_allclose(scaled["statistic"], plain["statistic"])
