"""The floor that few arrangements put under a p-value."""

import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import edfcore

PVALUES = ("pvalue", "subset_pvalue", "adjusted_pvalue")


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        return function(*arguments, **keywords)


def compared(values, labels):
    return pd.DataFrame({"x": values, "g": labels}), edfcore.get_hypothesis(
        "homogeneity", groups="g"
    )


def test_three_rows_against_three_cannot_reject_and_say_so():
    with pytest.warns(edfcore.EdfWarning, match="below 0.1, so the test can't reject"):
        found = edfcore.diagnose(*compared([1.0, 2, 3, 11, 12, 13], list("aaabbb")), rng=0)
    assert found.attrs["min_pvalue"] == pytest.approx(2 / 20)
    for name in (*PVALUES, "alone_pvalue"):
        assert found[name].min() >= found.attrs["min_pvalue"]


@pytest.mark.parametrize("seed", range(4))
def test_no_pvalue_falls_under_the_floor_by_chance(seed):
    reference = np.random.default_rng(0).normal(size=(57, 2))
    same = edfcore.get_hypothesis("homogeneity", reference=reference)
    far = np.array([[50.0, 50.0], [60.0, 60.0]])
    result = quietly(edfcore.edf_test, far, same, min_pvalue=2e-4, rng=seed)
    assert result.attrs["min_pvalue"] == pytest.approx(2 / (59 * 58))
    assert all(result[name].min() >= result.attrs["min_pvalue"] for name in PVALUES)


INDEPENDENCE = edfcore.get_hypothesis("independence")
HOMOGENEITY = edfcore.get_hypothesis("homogeneity", groups="y")
SMALL = {
    "numbers": (INDEPENDENCE, [1.0, 2, 3, 4], [1.0, 2, 3, 4], 2 / 24),
    "an even flag": (INDEPENDENCE, [1.0, 2, 3, 4, 5, 6], [0.0, 0, 0, 1, 1, 1], 2 / 20),
    "an uneven flag": (INDEPENDENCE, [1.0, 2, 2, 4, 5], [0.0, 0, 1, 1, 1], 1 / 10),
    "levels": (INDEPENDENCE, [1.0, 2, 3, 4, 5, 7], list("aabbcc"), 6 / 90),
    "three groups": (HOMOGENEITY, [1.0, 2, 3, 4, 5, 7], list("aabbcc"), 6 / 90),
    "two equal groups of three": (HOMOGENEITY, [1.0, 2, 3, 4, 5], list("aabbc"), 2 / 30),
}


@pytest.mark.parametrize(("hypothesis", "x", "y", "floor"), SMALL.values(), ids=SMALL)
def test_every_arrangement_ties_with_as_many_as_the_floor_says(hypothesis, x, y, floor):
    def run(labels):
        table = pd.DataFrame({"x": x, "y": labels})
        return quietly(edfcore.edf_test, table, hypothesis, n_resamples=29, rng=0)

    results = [run(labels) for labels in sorted(set(permutations(y)))]
    statistics = np.array([result["statistic"].values.ravel() for result in results])
    ties = np.isclose(statistics[:, None], statistics, atol=1e-6).all(axis=2).mean(axis=1)
    assert results[0].attrs["min_pvalue"] == pytest.approx(floor)
    assert ties.min() >= floor - 1e-12


def test_the_published_variant_has_a_floor_too():
    published = edfcore.get_hypothesis("independence", variant="published")
    x = np.arange(10.0).reshape(5, 2)
    result = quietly(edfcore.edf_test, x, published, rng=0)
    assert result.attrs["min_pvalue"] == pytest.approx(1 / 120)
