"""The product hypothesis: known, fitted and ranked margins."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import edfcore
from edfcore import EdfWarning, InputError
from edfcore.testing import check_hypothesis


def product(marginals):
    return edfcore.get_hypothesis("product", marginals=marginals)


def run(data, marginals, **arguments):
    return edfcore.edf_test(data, product(marginals), **{"n_resamples": 99, "rng": 0, **arguments})


def columns(*laws):
    return lambda n, rng: np.column_stack([law.rvs(size=n, random_state=rng) for law in laws])


def sample(n, *laws):
    return columns(*laws)(n, np.random.default_rng(0))


CASES = {
    "known": ([stats.norm(3, 2), stats.beta(2, 5)], [stats.norm(3, 2), stats.beta(2, 5)]),
    "fitted": ("expon,weibull_min(floc=5)", [stats.expon(-9, 1e4), stats.weibull_min(0.6, 5)]),
    "known and ranked": ([stats.expon(0, 2), None], [stats.expon(0, 2), stats.cauchy()]),
    "fitted and tied": (
        ["gamma(floc=0)", None, None],
        [stats.gamma(0.4, scale=30), stats.poisson(1), stats.bernoulli(0.5)],
    ),
    "ranked": (None, [stats.poisson(2), stats.cauchy()]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_five_cases_conform(case):
    marginals, laws = CASES[case]
    check_hypothesis(product(marginals), columns(*laws), n=25, n_samples=80)


@pytest.mark.parametrize(
    ("family", "text", "known", "truth"),
    [
        (stats.norm, stats.norm, {}, stats.logistic()),
        (stats.gamma, "gamma(floc=0)", {"loc": 0}, stats.weibull_min(2)),
    ],
)
def test_one_fitted_column_agrees_with_scipy(family, text, known, truth):
    data, size = sample(40, truth), 1999
    ours = run(data, [text], n_resamples=size)
    theirs = stats.goodness_of_fit(
        family, data[:, 0], known_params=known, statistic="cvm", n_mc_samples=size, random_state=0
    )
    assert ours.statistic.item() == pytest.approx(theirs.statistic, rel=0.05)
    error = np.sqrt(2 * theirs.pvalue * (1 - theirs.pvalue) / size)
    assert abs(ours.edf.pvalue - theirs.pvalue) < 4 * error


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        *((name, {}) for name in ("norm", "halfnorm", "expon", "laplace", "uniform", "logistic")),
        *((name, {"floc": 0.5}) for name in ("norm", "expon", "laplace", "uniform")),
        *((name, {"floc": 0.5}) for name in ("gamma", "lognorm", "pareto", "weibull_min")),
        ("norm", {"fscale": 2}),
        ("gamma", {"fa": 2, "floc": 0}),
    ],
)
def test_the_fit_is_scipys_for_each_sample_of_a_batch(name, fixed):
    batch = 1 + np.random.default_rng(0).gamma([[0.3], [4], [300]], size=(3, 31))
    text = f"{name}({', '.join(f'{k}={v}' for k, v in fixed.items())})" if fixed else name
    family = getattr(stats, name)
    expected = [family.cdf(row, *family.fit(row, **fixed)) for row in batch]
    np.testing.assert_allclose(
        product(text).transform(batch[..., None])[..., 0], expected, atol=1e-4
    )


def test_a_numerical_fit_does_not_depend_on_the_units():
    data = sample(30, stats.cauchy())[None]
    points = product(stats.cauchy).transform(data)
    np.testing.assert_allclose(product("cauchy").transform(1e9 + 1e7 * data), points, atol=1e-3)


def test_a_wrong_margin_and_a_dependence_are_each_blamed():
    data = sample(200, stats.expon(), stats.norm(), stats.norm(), stats.norm())
    data[:, 3] = data[:, 2] + data[:, 3] > 0
    result = run(data, "norm,norm(0,1),none,none", orders=[1, 2])
    assert list(result.edf.significant(0.01).subset.values) == ["0", "2:3"]
    assert not {"2", "3"} & set(result.subset.values)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_tied_columns_show_dependence_of_either_sign(sign):
    data = sample(200, stats.norm(), stats.norm(), stats.norm())
    data[:, 1:] = np.column_stack([data[:, 1] > 0.8, sign * data[:, 1] + data[:, 2] > 0.5])
    assert run(data, ["norm", None, None]).edf.pvalue <= 0.02


@pytest.mark.parametrize(
    ("marginals", "shared", "limit"),
    [
        ("norm(0, 1), None", True, True),
        ("norm, None", True, False),
        ("lognorm(floc=0), None", True, False),
        ("gamma(fa=2), None", True, False),
        ("gamma(floc=0), None", False, False),
        ("lognorm(floc=0, fscale=1), None", False, False),
        ("None, norm(0, 1)", False, False),  # the first column has ties
    ],
)
def test_only_a_law_free_of_the_data_is_shared(marginals, shared, limit):
    data = sample(30, stats.poisson(3), stats.norm()) + 1
    assert product(marginals).shape_only(data) is shared
    assert product(marginals).uniform_limit(data) is limit


def test_a_null_table_serves_a_pivotal_product():
    marginals = [stats.expon(-5, 2), stats.norm, None]
    table = edfcore.simulate_null(product(marginals), 30, 3, n_resamples=99, rng=0)
    data = sample(30, stats.expon(-5, 2), stats.norm(7, 9), stats.cauchy())
    assert run(data, "expon(-5,2),norm,none", null=table).pvalue.equals(run(data, marginals).pvalue)


def test_a_large_sample_is_calibrated_on_a_miniature():
    data = sample(5000, stats.gamma(3), stats.poisson(2))
    assert run(data, "gamma(floc=0),none").attrs["calibrator"] == "surrogate"


@pytest.mark.parametrize(
    "marginals",
    [
        [stats.norm(0, scale=2), "gamma(floc=0)", stats.expon, None],
        ["norm(0", "2)", "gamma(floc=0)", "expon", None],  # as the command line splits it
        "norm(floc=0, fscale=2), gamma(floc=0), expon, none",
    ],
)
def test_the_options_are_text_that_reads_back(marginals):
    texts = ["norm(loc=0.0, scale=2.0)", "gamma(floc=0.0)", "expon", None]
    assert product(marginals).options == {"marginals": texts}
    assert product(texts) == product(marginals)


def test_a_histogram_is_a_known_law():
    law = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
    data = sample(30, law)
    np.testing.assert_allclose(product(law).transform(data[None])[0], law.cdf(data))
    assert "0x" not in json.dumps(product(law).options)


@pytest.mark.parametrize(
    ("marginals", "message"),
    [
        (stats.poisson(3), "discrete"),
        ("binom", "discrete"),
        ("nrom", "Did you mean 'norm'"),
        ("norm(0,", "can't be read"),
        ("norm(a)", "can't be read"),
        ("norm(0, -1)", "not valid"),
        ("norm(0, inf)", "not valid"),
        ("uniform(fscale=1)", "Column '0': .*can't be fitted.*Invalid values"),
        ("gamma()", "one number each for a, loc, scale"),
        (stats.norm([0, 1]), "one number each"),
        ("gamma(2, floc=0)", "mixes two forms"),
        ("gamma(fscale=0)", "fscale > 0"),
        ("gamma(fa=-1, floc=-5)", "can't be fitted"),
        ("vonmises", "circular"),
        ([], "empty"),
        ([3, 4], "can't be a"),
        (["norm"], "lists 1, but the data has 2 columns"),
        (stats.expon(), r"Column '0' is outside \[0, inf\].* row 1, with -1\."),
        ("gamma(floc=-1)", r"Column '0' is outside \(-1, inf\)"),
        ("uniform(floc=0)", r"Column '0' is outside \[0, inf\]"),
        ([None, "norm"], "Column '1' has too few distinct values"),
    ],
)
def test_what_cannot_be_tested_is_refused(marginals, message):
    data = np.array([[0.3, -1, 2.2, 0.9, 4.1], [0, 1, 0, 1, 1]]).T
    with pytest.raises(InputError, match=message):
        run(data, marginals)


def test_a_value_on_the_bound_is_inside_despite_rounding():
    assert run([0.7, 0.72, 0.76, 0.8], "uniform(0.7, 0.1)").n == 4


def test_rounding_gets_a_warning_only_in_a_modelled_column():
    data = sample(300, stats.norm(), stats.norm())
    data[:, 1] = np.round(data[:, 1])
    run(data, ["norm", None])
    with pytest.warns(EdfWarning, match="rounding of column '1'"):
        run(data, [None, "norm"])


def test_a_shape_fitted_with_its_threshold_gets_a_warning_and_no_miniature():
    data = sample(30, stats.lognorm(0.5))
    with pytest.warns(EdfWarning, match="fit of lognorm to column '0'"):
        run(data, "lognorm", n_resamples=9)
    assert product("lognorm").miniature(data, 10, np.random.default_rng(0)) is None


def test_listing_imports_neither_scipy_stats_nor_pytest():
    code = (
        "import sys, edfcore; edfcore.testing.check_hypothesis; edfcore.list_hypotheses();"
        "sys.exit(bool({'scipy.stats', 'pytest'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
