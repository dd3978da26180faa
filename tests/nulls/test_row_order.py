"""The order of independent rows never changes a default p-value."""

import numpy as np
import pytest

import edfcore
from edfcore.transforms import whiten, whitening
from support import HYPOTHESES, assert_level, quiet

N = 40


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scores(x):
    centred = x - x.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2].T


def mirrored(x):
    """Each row with every pattern of signs, so that robust axes and radii are tied too."""
    signs = 1 - 2 * (np.arange(8)[:, None] >> np.arange(3) & 1)
    return (x[: N // 8, None] * signs).reshape(N, 3)


KINDS = {
    "plain": lambda x: x,
    "tied": lambda x: np.floor(2 * x) + 0.5,
    "duplicated": lambda x: np.tile(x[: N // 2], (2, 1)),
    "whitened": whiten,
    "scores": scores,
    "two scores": lambda x: scores(x)[:, :2],
    "scores and another column": lambda x: np.c_[scores(x), np.exp(x[:, 0])],
    "mirrored": mirrored,
    "nearly collinear": lambda x: np.c_[x[:, :2], x[:, 0] + x[:, 1] + 1e-4 * x[:, 2]],
    "nearly collinear and mirrored": lambda x: mirrored(x) @ [[1, 0, 1], [0, 1, 1], [0, 0, 1e-4]],
}
OPTIONS = {
    "hypercube": {"lower": -30, "upper": 30},
    "sphere": {"normalize": True},
    "product": {"marginals": "norm"},
}


def assert_one_pvalue(data, hypothesis, rng):
    with quiet():
        first, *others = (
            edfcore.edf_test(rows, hypothesis, n_resamples=49, rng=0)
            for rows in (data, data[::-1], rng.permutation(data))
        )
    for other in others:
        np.testing.assert_allclose(other.statistic, first.statistic, rtol=1e-4, atol=1e-7)
        np.testing.assert_array_equal(other.pvalue, first.pvalue)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", [*HYPOTHESES, "product"])
def test_row_order_changes_nothing(name, kind, rng):
    data = KINDS[kind](rng.normal(size=(N, 3)))
    assert_one_pvalue(data, edfcore.get_hypothesis(name, **OPTIONS.get(name, {})), rng)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("normality", {}),
        ("hypercube", OPTIONS["hypercube"]),
        ("sphere", {"input": "degrees"}),
        ("product", {"marginals": ["laplace", None]}),
    ],
)
def test_nor_does_it_when_rounding_is_undone(name, options, rng):
    data = (3 * rng.normal(size=(N, 2))).round()
    assert_one_pvalue(data, edfcore.get_hypothesis(name, resolution=1, **options), rng)


def test_the_tied_axes_of_scores_are_their_columns(rng):
    x = scores(rng.normal(size=(N, 4)))
    np.testing.assert_allclose(np.abs(whitening(x).principal), np.abs(x / x.std(0)), atol=1e-9)


def test_settled_axes_are_still_principal_axes(rng):
    correlation = np.full((4, 4), 0.5) + 0.5 * np.eye(4)
    x = whiten(rng.normal(size=(N, 4))) @ np.linalg.cholesky(correlation).T
    axes = whitening(x).axes
    np.testing.assert_allclose(axes.T @ correlation @ axes, np.diag([2.5, *[0.5] * 3]), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "count", "resamples"), [("normality", 250, 1999), ("ellipticity", 100, 19)]
)
def test_the_level_holds_for_scores(name, count, resamples, rng):
    samples = [scores(rng.normal(size=(N, 3)) * [3, 2, 1]) for _ in range(count)]
    with quiet():
        found = [
            edfcore.edf_test(x, name, n_resamples=resamples, rng=0 if name == "normality" else rng)
            for x in samples
        ]
    assert_level([result.edf.pvalue for result in found], low=0.035, high=0.06)
