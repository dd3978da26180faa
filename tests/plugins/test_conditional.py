"""Conditional independence: its level, its power, and what a diagnosis says."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import edfcore
from edfcore.testing import check_hypothesis
from edfcore_plugins._conditional.cells import shared_by_neighbours
from edfcore_plugins._conditional.corners import corner
from edfcore_plugins._conditional.covariates import Covariate, Given
from edfcore_plugins._conditional.ridge import without
from support import assert_level, quiet
from validation import conditional_limits
from validation.conditional_designs import draw
from validation.conditional_peers import partial_correlation
from validation.links import grown

NAME = "conditional_independence"


def given(*names):
    return edfcore.get_hypothesis(NAME, given=names)


def pvalue(frame, rng, **settings):
    with quiet():
        hypothesis = given(*frame.columns[2:])
        return edfcore.edf_test(frame, hypothesis, n_resamples=99, rng=rng, **settings).edf.pvalue


def named(found):
    return set(found["subset"].values[found["at_fault"].values])


@pytest.mark.parametrize("design", ["post-nonlinear", "interaction", "mixed columns"])
def test_level(design):
    rng = np.random.default_rng(0)
    assert_level([pvalue(draw(design, 200, 3, rng, linked=False), rng) for _ in range(60)])


@pytest.mark.parametrize("rows", ["series", edfcore.Clusters(np.arange(400) // 10)], ids=str)
def test_level_on_dependent_rows(rows):
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(40):
        noise = rng.standard_normal((3, 400))
        shared = np.repeat(noise[:, :40], 10, axis=1) + rng.standard_normal((3, 400)) / 2
        e, f, z = lfilter([0.6], [1, -0.8], noise) if rows == "series" else shared
        frame = pd.DataFrame({"x": z**2 + e, "y": np.cos(z) + f, "z": z})
        pvalues.append(pvalue(frame, rng, rows=rows))
    assert_level(pvalues, high=0.08)


def test_a_rule_on_two_covariates_is_found_in_a_small_sample():
    z = np.random.default_rng(15).standard_normal((200, 4))
    rule = (z[:, 1] > 0.3) & (z[:, 2] < 0)
    covariates = Given.of([Covariate(str(j), z[:, j]) for j in range(3)], 200)
    fixed = covariates.additive.fixed
    found = corner(covariates, fixed, without(fixed, 3 * rule + z[:, 3]))
    assert np.corrcoef(found[0], rule)[0, 1] > 0.85
    assert corner(covariates, fixed, without(fixed, z[:, 3])) is None


def test_a_product_of_three_covariates_is_fitted_and_its_sign_is_warned_of():
    rng = np.random.default_rng(12)

    def both(shape):
        z = rng.standard_normal((400, 5))
        x, y = shape(z[:, :3].prod(axis=1)) + rng.standard_normal((2, 400))
        return pd.DataFrame(np.column_stack([x, y, z])).add_prefix("v")

    assert_level([pvalue(both(np.positive), rng) for _ in range(20)], high=0.08)
    with pytest.warns(edfcore.EdfWarning, match="in more detail than the regressions can follow"):
        edfcore.edf_test(both(np.sign), given(2, 3, 4, 5, 6), rng=0)


@pytest.mark.parametrize(
    "case",
    [
        "a slope for each of 25 levels",
        "a mean for each of 10 × 10 levels",
        "weekends, given the date",
    ],
)
def test_level_where_a_smooth_fit_would_fail(case):
    found = conditional_limits.measure(case, 600, 20)
    assert found["level"] <= 5 * stats.binom.ppf(0.9995, 20, 0.08) and found["warned"] < 50


def test_more_combinations_of_levels_than_can_be_fitted_are_warned_of():
    rng = np.random.default_rng(14)
    a, b = rng.integers(30, size=(2, 1500))
    x, y = rng.standard_normal((30, 30))[a, b] + rng.standard_normal((2, 1500))
    frame = pd.DataFrame({"x": x, "y": y, "a": pd.Categorical(a), "b": pd.Categorical(b)})
    with pytest.warns(edfcore.EdfWarning, match="in more detail than the regressions can follow"):
        edfcore.edf_test(frame, given("a", "b"), rng=0)


def test_a_link_between_neighbours_is_told_from_one_within_rows():
    z, e, f = np.random.default_rng(13).standard_normal((3, 600))
    missed = np.sin(30 * z)
    assert shared_by_neighbours(missed + e, missed + f, z[None])
    assert not shared_by_neighbours(e, e + f, z[None])


def test_on_linear_normal_data_it_agrees_with_partial_correlation():
    rng = np.random.default_rng(2)
    frames = [draw("linear normal", 300, 3, rng, linked=True) for _ in range(30)]
    ours, theirs = np.array([(pvalue(x, rng), partial_correlation(x)) for x in frames]).T
    assert np.mean((ours <= 0.05) == (theirs <= 0.05)) >= 0.7


def test_the_kit():
    def sampler(n, rng):
        return draw("mixed columns", n, 2, rng, linked=False)

    check_hypothesis(given("z0", "z1"), sampler, n=150, n_samples=50)


def test_only_the_links_of_a_chain_are_named():
    x = grown([[], [0], [1], [2], [3]], 800, np.random.default_rng(3))
    assert named(edfcore.diagnose(x, NAME, alpha=0.01, rng=0)) == {"0:1", "1:2", "2:3", "3:4"}


def test_a_common_effect_links_its_causes():
    a, b, e = np.random.default_rng(4).standard_normal((3, 300))
    found = edfcore.diagnose(pd.DataFrame({"a": a, "b": b, "sum": a + b + e}), NAME, rng=0)
    assert found["departure"].sel(subset="a:b") == "monotone, falling"


@pytest.mark.parametrize(
    ("link", "kind"),
    [
        (lambda e, f, z: e + f, "monotone, rising"),
        (lambda e, f, z: e**2 + f, "curved, not monotone"),
        (lambda e, f, z: f * np.exp(e), "changing spread"),
        (lambda e, f, z: e * np.sign(z) + f, "changes with z"),
        (lambda e, f, z: np.where(e + f > 0, "yes", "no"), "x is (high.*'yes'|low.*'no')"),
    ],
)
def test_kinds(link, kind):
    e, f, z = np.random.default_rng(5).standard_normal((3, 800))
    frame = pd.DataFrame({"x": z**2 + e, "y": link(e, f, z), "z": z})
    assert edfcore.diagnose(frame, given("z"), rng=0)["departure"].str.match(kind).item()


def linked(n, correlation, rng):
    e, f, z = rng.standard_normal((3, n))
    f = correlation * e + (1 - correlation**2) ** 0.5 * f
    return pd.DataFrame({"x": z**2 + e, "y": np.cos(z) + f, "z": z}), np.column_stack([e, f])


def test_the_effect_is_that_of_the_true_errors():
    frame, errors = linked(5000, 0.5, np.random.default_rng(6))
    ours = edfcore.diagnose(frame, given("z"), rng=0)["effect"].item()
    plain = edfcore.diagnose(errors, "independence", rng=0)["effect"].item()
    assert ours == pytest.approx(plain, abs=0.03)


def test_a_link_at_the_tolerance_is_seldom_judged():
    rng = np.random.default_rng(7)
    true = edfcore.diagnose(linked(20_000, 0.4, rng)[0], given("z"), rng=0)["effect"].item()
    with quiet():
        found = [
            edfcore.diagnose(linked(300, 0.4, rng)[0], given("z"), tolerance=true, rng=rng)
            for _ in range(30)
        ]
    for verdict in ("at_fault", "within_tolerance"):
        assert sum(each[verdict].item() for each in found) <= stats.binom.ppf(0.9995, 30, 0.05)


def test_a_tolerance_tells_a_large_link_from_none():
    frame, _ = linked(3000, 0.6, np.random.default_rng(8))
    frame["w"] = frame["z"] + np.random.default_rng(9).standard_normal(3000)
    found = edfcore.diagnose(frame, given("z"), tolerance=0.25, rng=0)
    assert named(found) == {"x:y"}
    assert found["within_tolerance"].values.tolist() == [False, True, True]


def test_residuals_of_a_linear_model_warn_and_point_here():
    frame, _ = linked(500, 0, np.random.default_rng(10))
    rows = edfcore.Residuals("z")
    with pytest.warns(edfcore.EdfWarning, match=f"'x' and 'y' still depend on 'z'.*{NAME}"):
        assert edfcore.edf_test(frame, "independence", rows=rows, rng=0).edf.pvalue <= 0.001
    assert edfcore.edf_test(frame, given("z"), rng=0).edf.pvalue > 0.001


def test_residuals_of_a_right_model_seldom_warn():
    rng, rows, warned = np.random.default_rng(11), edfcore.Residuals(["z0", "z1", "z2"]), 0
    for _ in range(40):
        frame = draw("linear normal", 200, 3, rng, linked=False)
        with quiet():
            found = edfcore.edf_test(frame, "independence", rows=rows, n_resamples=19, rng=rng)
        warned += "still depend" in found["notes"].item()
    assert warned <= stats.binom.ppf(0.9995, 40, 0.002)
