"""A small seeded slice of each study behind docs/validation.md."""

import numpy as np
import pytest
from scipy import stats

from validation import holdout, level, published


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
def test_level(name, n):
    found = np.array(level.measure(name, n, 2, 100)["at_5"])
    assert (found <= stats.binom.ppf(0.9995, 100, 0.05)).all()


def test_the_paper_is_reproduced():
    found = published.measure_published("isotropy", 50, 3, 200)
    rows = published.rows().loc[list(map(int, found))]
    gaps = np.abs(np.array(list(found.values())) - rows[["m", "s", "m_order2plus", "s_order2plus"]])
    # Binomial error alone gives a mean gap of up to 3 points, from 200 samples against 1,000.
    assert gaps[rows["reproducible"] == 1].to_numpy().mean() < 5


def test_the_default_beats_the_paper_on_the_panel():
    found = published.measure_panel("independence", 50, 3, 200)
    assert (
        np.mean(list(found.values())) > published.rows().loc[list(map(int, found)), "s"].mean() + 15
    )


@pytest.mark.parametrize("hypothesis", ["ellipticity", "isotropy"])
def test_clusters_are_no_blind_spot(hypothesis):
    found = holdout.measure(hypothesis, "three clusters, 4 sd apart", 3, 100)
    assert found["ours"] > stats.binom.ppf(0.9995, 100, 0.05)


def test_every_row_of_the_paper_has_a_sampler():
    rng = np.random.default_rng(0)
    for row in published.rows().itertuples():
        parameter = published.parameter_of(row.hypothesis, row.alternative, row.parameter)
        sample = published.sampler_of(row.hypothesis, row.alternative)(5, row.p, parameter, rng)
        assert sample.shape == (5, row.p)
        assert np.isfinite(sample).all()
