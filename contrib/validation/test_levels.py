"""Seeded checks of the level that take too long for `make test`. `make levels` runs them."""

import numpy as np
import pytest
from scipy import stats

from edfcore import get_hypothesis
from support import HYPOTHESES, assert_level, null_sample, pvalues
from validation import level, rows


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("variant", ["default", "published"])
@pytest.mark.parametrize("name", HYPOTHESES)
def test_the_level_is_held(name, variant, rng):
    law = "normality" if (name, variant) == ("ellipticity", "published") else name
    samples = [null_sample(law, 30, 3, rng) for _ in range(200)]
    found = pvalues(get_hypothesis(name, variant=variant), samples, rng)
    assert_level(found)
    assert_level(found, alpha=0.5)


@pytest.mark.parametrize("p", [1, 2])
def test_angles_hold_the_level(p, rng):
    def angles():
        latitude = np.degrees(np.arcsin(rng.uniform(-1, 1, 30)))
        return np.column_stack([latitude, rng.uniform(0, 360, 30)])[:, -p:]

    found = pvalues(get_hypothesis("sphere", input="degrees"), [angles() for _ in range(150)], rng)
    assert_level(found, alpha=0.5)


@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("normality, mixed units", 20),
        ("normality, rounded to ½ sd", 50),
        ("ellipticity, Cauchy", 50),
        ("isotropy, t₃, centre estimated", 50),
        ("independence, Likert", 501),
        ("normality, mixed units", 3000),
    ],
)
def test_awkward_nulls_hold_the_level(name, n):
    found = level.measure(name, n, 2, 100)
    rates = [found[f"{rule}_at_5"] for rule in (*level.RULES, "familywise")]
    assert max(rates) <= stats.binom.ppf(0.9995, 100, 0.05)


@pytest.mark.parametrize(
    ("hypothesis", "data", "n"),
    [
        ("independence", "AR(1), φ = 0.9", 200),
        ("independence", "AR(1), φ = 0.5", 1000),
        ("independence", "30 clusters, share 0.5", 200),
        ("independence", "10 predictors", 25),
        ("normality", "AR(1), φ = 0.9", 200),
        ("normality", "30 clusters, share 0.5", 200),
        ("normality", "10 predictors", 25),
        ("hypercube", "AR(1), φ = 0.5", 100),
    ],
)
def test_dependent_rows_hold_the_level(hypothesis, data, n):
    assert rows.measure(hypothesis, data, n, 2, 100)["adaptive"] <= stats.binom.ppf(
        0.999, 100, 0.06
    )
