"""Values near the ends of a float's range give the answer of ordinary ones, or a clear refusal."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import edfcore
from edfcore import Clusters, InputError, Residuals, get_hypothesis
from edfcore.transforms import robust_fit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

N = 120
RNG = np.random.default_rng(0)
X, U = RNG.normal(size=(N, 3)) @ [[1, 0.4, 0], [0, 1, 0.3], [0, 0, 1]], RNG.random((N, 3))
HUGE, TINY, LARGEST = 2.0**996, 2.0**-996, 2.0**1021  # powers of two, which change no digit

# name: from a scale, to the data, the hypothesis, its options, and rows=
CASES = {
    "normality": lambda s: (X * [s, 1, 1], "normality", {}, None),
    "rounded": lambda s: (X.round(1) * s, "normality", {"resolution": 0.1 * s}, None),
    "series": lambda s: (X * s, "normality", {}, "series"),
    "clusters": lambda s: (X * s, "normality", {}, Clusters(np.arange(N) // 4)),
    "residuals": lambda s: (X * s, "normality", {}, Residuals(U[:, 0] * s)),
    "ranked residuals": lambda s: (X * s, "independence", {}, Residuals(U[:, 0])),
    "independence": lambda s: (X * s, "independence", {}, None),
    "homogeneity": lambda s: (X.round(1) * s, "homogeneity", {"groups": np.arange(N) % 2}, None),
    "conditional": lambda s: (X * s, "conditional_independence", {}, None),
    "isotropy": lambda s: (X * s, "isotropy", {}, None),
    "isotropy, estimated": lambda s: (X * s, "isotropy", {"center": "estimate"}, None),
    "ellipticity": lambda s: (X * s, "ellipticity", {}, None),
    "product": lambda s: (X * s, "product", {"marginals": "norm"}, None),
    "product, known": lambda s: (X * s, "product", {"marginals": stats.norm(0, s)}, None),
    "hypercube": lambda s: ((2 * U - 1) * s, "hypercube", {"lower": -s, "upper": s}, None),
    "sphere": lambda s: (X * s, "sphere", {"normalize": True}, None),
}


def run(data, name, options, rows=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        hypothesis = get_hypothesis(name, **options)
        return edfcore.edf_test(data, hypothesis, rows=rows, n_resamples=39, rng=0)


def assert_same(found, wanted):
    np.testing.assert_allclose(found.statistic, wanted.statistic, rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(found.pvalue, wanted.pvalue)


@pytest.mark.parametrize("name", CASES)
def test_the_unit_does_not_matter(name):
    wanted = run(*CASES[name](1.0))
    for scale in (HUGE, TINY):
        assert_same(run(*CASES[name](scale)), wanted)


@pytest.mark.parametrize("name", CASES)
def test_values_whose_sum_overflows_are_tested_rightly_or_refused(name):
    if CASES[name](1.0)[1] in ("normality", "ellipticity") or name in (
        "isotropy, estimated",
        "product",
    ):
        with pytest.raises(InputError, match=r"too large to add up|can't be fitted"):
            run(*CASES[name](LARGEST))
    else:
        assert_same(run(*CASES[name](LARGEST)), run(*CASES[name](1.0)))


def with_outlier(value):
    return np.vstack([[value, 0.3, -0.2], X])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ellipticity", {}),
        ("ellipticity", {"center": 0}),
        ("isotropy", {"center": "estimate"}),
        ("product", {"marginals": "norm"}),
        ("conditional_independence", {}),
    ],
)
def test_one_huge_value_counts_as_a_far_one_does(name, options):
    found, wanted = (run(with_outlier(value), name, options) for value in (1e300, 1e9))
    np.testing.assert_allclose(found.statistic, wanted.statistic, rtol=0.02, atol=1e-3)


def test_a_robust_centre_beside_a_huge_value_is_that_of_the_t_likelihood():
    x = np.append(X[:, 0], 1e300)

    def loss(theta):  # the far row's term is its limit, less a constant
        return -stats.t.logpdf(x[:-1], 3, theta[0], np.exp(theta[1])).sum() - 3 * theta[1]

    wanted = optimize.minimize(loss, [0.0, 0.0]).x
    fit = robust_fit(x[:, None])
    assert fit.converged
    np.testing.assert_allclose([*fit.center, np.log(fit.whitened.root.item())], wanted, atol=1e-4)


def test_a_cycle_in_a_covariate_is_found_in_any_unit():
    rng, day = np.random.default_rng(1), np.arange(700.0)
    x, y = 2 * np.sin(2 * np.pi * day / 7) + rng.normal(size=(2, 700))
    tables = (pd.DataFrame({"x": x, "y": y, "day": day * unit}) for unit in (TINY, 1.0))
    assert_same(*(run(t, "conditional_independence", {"given": "day"}) for t in tables))


def test_infinity_beside_the_largest_floats_is_the_last_value():
    x, plain = X.copy(), X.copy()
    x[:3, 0], plain[:3, 0] = [np.inf, 1.7e308, -1.7e308], [20, 10, -10]
    assert_same(run(x, "independence", {}), run(plain, "independence", {}))
