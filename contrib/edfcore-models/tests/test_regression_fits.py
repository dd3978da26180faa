"""The regression's fits, map and score tests against statsmodels and SciPy, and its words."""

import numpy as np
import pytest
import statsmodels.api as sm
from edfcore_models import CountColumns, Regression
from scipy import special, stats
from statsmodels.stats.diagnostic import het_breuschpagan

from edfcore import Table

pytestmark = pytest.mark.filterwarnings("error")

N = 400
X = np.random.default_rng(0).uniform(-1, 1, N)
SITE = np.arange(N) % 3
TRIALS = 2 + np.arange(N) % 9
ETA = 0.5 * X + 0.3 * (SITE == 1)
MEAN, CHANCE = np.exp(1 + ETA), special.expit(ETA)
DESIGN = np.column_stack([np.ones(N), X, SITE == 1, SITE == 2])
DRAWS = {
    "gaussian": lambda rng: rng.normal(ETA),
    "poisson": lambda rng: rng.poisson(MEAN),
    "negative_binomial": lambda rng: rng.negative_binomial(2, 2 / (2 + MEAN)),
    "binomial": lambda rng: rng.binomial(TRIALS, CHANCE),
}


def bound(family):
    trials = "m" if family == "binomial" else 1
    covariates = np.column_stack([X, SITE, TRIALS]).astype(float)
    table = Table(covariates, ["x", "site", "m"], range(N), {"site": ["a", "b", "c"]})
    return Regression(covariates=["x", "site"], family=family, trials=trials).for_covariates(table)


def table_of(y):
    return Table(np.asarray(y, dtype=float)[:, None], ["y"], range(len(y)))


def by_statsmodels(family, y):
    """The fitted law, by another of its routes where there is one."""
    if family == "gaussian":
        fit = sm.OLS(y, DESIGN).fit()
        return stats.norm(fit.predict(), fit.scale**0.5)
    if family == "poisson":
        return stats.poisson(sm.Poisson(y, DESIGN).fit(disp=0).predict())
    if family == "binomial":
        fit = sm.GLM(np.column_stack([y, TRIALS - y]), DESIGN, sm.families.Binomial()).fit()
        return stats.binom(TRIALS, fit.predict())
    fit = sm.NegativeBinomial(y, DESIGN).fit(disp=0, gtol=1e-9, maxiter=200)
    return stats.nbinom(1 / fit.params[-1], 1 / (1 + fit.params[-1] * fit.predict()))


@pytest.mark.parametrize("family", DRAWS)
@pytest.mark.parametrize("warm", [False, True])
def test_the_map_is_that_of_statsmodels_fit(family, warm):
    rng, hypothesis = np.random.default_rng(1), bound(family)
    if warm:
        hypothesis.check(table_of(DRAWS[family](rng)))
    y = DRAWS[family](rng)
    law = by_statsmodels(family, y)
    if family == "gaussian":
        sample, expected = y[:, None], law.cdf(y)
    else:
        sample, expected = y[:, None] + 0.25, law.cdf(y - 1) + 0.25 * law.pmf(y)
    found = hypothesis.transform(sample, hypothesis.fit(sample))
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-6)


@pytest.mark.parametrize("family", DRAWS)
def test_null_samples_follow_the_map(family):
    rng, hypothesis = np.random.default_rng(2), bound(family)
    observed = table_of(DRAWS[family](rng)).values
    model = hypothesis.fit(observed)
    points = [
        hypothesis.transform(hypothesis.simulate(observed, model, rng), model) for _ in X[:50]
    ]
    assert stats.kstest(np.ravel(points), "uniform").pvalue > 0.001


def test_a_negative_binomial_may_end_at_the_poisson():
    rng, hypothesis = np.random.default_rng(3), bound("negative_binomial")
    hypothesis.check(table_of(DRAWS["negative_binomial"](rng)))
    fits = [hypothesis.fit(table_of(rng.poisson(MEAN)).values)[0] for _ in range(100)]
    dispersions = np.array([fit.law.dispersion for fit in fits])
    assert 30 < (dispersions == 0).sum() < 80
    assert dispersions.max() < 0.1


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "binomial"])
def test_a_separated_null_sample_is_fitted_in_the_limit(family):
    sample = table_of(DRAWS[family](np.random.default_rng(4)) * (SITE != 2)).values
    (fit,) = bound(family).fit(sample)
    assert fit.law.mean[SITE == 2].max() < 1e-8


def statistic(hypothesis, y, name):
    sample = table_of(y).values
    points = hypothesis.maps(sample, hypothesis.fit(sample), (name,))[name]
    return (4 * special.ndtri(points).sum()) ** 2 / N


def test_the_scores_are_the_classical_ones():
    rng = np.random.default_rng(5)
    y = DRAWS["poisson"](rng)
    fit = sm.GLM(y, DESIGN, sm.families.Poisson()).fit()
    eta = np.log(fit.predict())
    for name, extra in {
        "link": np.column_stack([eta**2, eta**3]),
        "curve": X[:, None] ** 2,
    }.items():
        expected = np.ravel(fit.score_test(exog_extra=extra)[0])[0]
        assert statistic(bound("poisson"), y, name) == pytest.approx(expected, rel=1e-5)
    y = rng.normal(ETA, np.exp(X / 4))
    expected = het_breuschpagan(sm.OLS(y, DESIGN).fit().resid, DESIGN, robust=False)[0]
    assert statistic(bound("gaussian"), y, "spread") == pytest.approx(expected, rel=0.05)


def kept(share, rng):
    return rng.random(N) < share


@pytest.mark.parametrize(
    ("family", "draw", "kind"),
    [
        ("poisson", lambda rng: rng.negative_binomial(MEAN, 0.5), "overdispersion"),
        ("poisson", lambda rng: rng.negative_binomial(1, 1 / (1 + 9 * MEAN)), "overdispersion"),
        ("poisson", lambda rng: rng.poisson(MEAN) * kept(0.8, rng), "excess zeros"),
        ("poisson", lambda rng: rng.poisson(9 * MEAN) * kept(0.3, rng), "excess zeros"),
        ("poisson", lambda rng: rng.binomial(7, MEAN / 7), "underdispersion"),
        ("poisson", lambda rng: rng.poisson(MEAN * np.exp(X**2)), "a wrong mean"),
        ("binomial", lambda rng: rng.binomial(TRIALS, rng.beta(2, 2, N)), "overdispersion"),
        ("binomial", lambda rng: DRAWS["binomial"](rng) * kept(0.8, rng), "excess zeros"),
        ("negative_binomial", lambda rng: rng.poisson(3 * MEAN) * kept(0.9, rng), "excess zeros"),
        ("negative_binomial", lambda rng: rng.binomial(7, MEAN / 7), "underdispersion"),
        ("gaussian", lambda rng: rng.normal(ETA, np.exp(X / 2)), "changing spread"),
        ("gaussian", lambda rng: ETA + rng.exponential(size=N), None),
    ],
)
def test_the_kind_of_departure(family, draw, kind):
    assert bound(family).kind_of_departure(table_of(draw(np.random.default_rng(6)))) == kind


def test_counts_get_the_same_words():
    rng = np.random.default_rng(7)
    columns = {
        "overdispersion": rng.negative_binomial(3, 0.5, N),
        "excess zeros": rng.poisson(3, N) * kept(0.8, rng),
        "underdispersion": rng.binomial(6, 0.5, N),
        None: rng.poisson(3, N),
    }
    assert [CountColumns().kind_of_departure(table_of(y)) for y in columns.values()] == [*columns]
