"""The statistics that come from features, against their definitions and the exact ones."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import edfcore
from edfcore.base.normal import normal_cdf, normal_scores
from edfcore.engine import statistics as engine
from edfcore.engine.columns import Columns
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import choose
from support import naive

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)
EDF_KERNELS = ["cvm", "watson", "centered", "centered_watson"]


def computed(points, kernel, **which):
    subsets = choose([str(j) for j in range(points.shape[-1])], 9, **which)
    return engine.statistics(Columns.of(points), subsets, kernel)


def cosines(u, count):
    return np.sqrt(2) * np.cos(np.pi * np.outer(u, np.arange(1, count + 1)))


def leading_matrix(u, kernel, count):
    """The kernel's matrix, projected on the first cosines."""
    frequency = np.arange(1, count + 1)
    features = cosines(u, count) / (np.pi * frequency)
    slope = cosines(u, count) @ (np.sqrt(8) * (frequency % 2) / (np.pi * frequency) ** 2)
    matrix = features @ features.T - ("watson" in kernel) * np.outer(slope, slope)
    centring = np.eye(len(u)) - ("centered" in kernel) / len(u)
    return centring @ matrix @ centring


@quick
@given(st.integers(0, 2**32), st.sampled_from(EDF_KERNELS), st.sampled_from([2, 5, 21]), st.data())
def test_truncated_pairs_equal_the_sum_over_their_frequencies(seed, kernel, d, data):
    points = np.random.default_rng(seed).random((60, d)).round(data.draw(st.sampled_from([1, 9])))
    every = list(combinations(range(d), 2))
    pairs = sorted(data.draw(st.lists(st.sampled_from(every), min_size=1, unique=True)))
    matrices = [leading_matrix(u, kernel, 8 if d <= 20 else 4) for u in points.T]
    expected = [(matrices[j] * matrices[k]).sum() / 60 for j, k in pairs]
    found = computed(points[None], get_kernel(kernel).truncated(), subsets=pairs)
    np.testing.assert_allclose(found[0], expected, rtol=0.03)  # the cosines are rounded


@pytest.mark.parametrize("kernel", EDF_KERNELS)
@pytest.mark.parametrize(("order", "least"), [(1, 0.999), (2, 0.99), (3, 0.95), (4, 0.8)])
def test_the_leading_frequencies_follow_the_exact_statistic(kernel, order, least):
    """The bounds are a little below the root of the share of the variance that Watson's keeps."""
    points = np.random.default_rng(order).random((200, 600, order))
    exact = computed(points, get_kernel(kernel), orders=order)[:, 0]
    found = computed(points, get_kernel(kernel).truncated(), orders=order)[:, 0]
    if order == 1 and "centered" in kernel:
        assert not found.any()
    else:
        assert np.corrcoef(exact, found)[0, 1] > least
        assert np.polyfit(found, exact, 1)[0] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("kernel", [get_kernel("centered").truncated(), get_kernel("scan")])
def test_the_order_of_the_rows_changes_no_bit_of_a_pair(kernel):
    rng = np.random.default_rng(0)
    points = rng.integers(1, 6, (2500, 4)) / 6  # more rows than one exact sum takes
    first, second = computed(np.stack([points, rng.permutation(points)]), kernel, orders=2)
    assert first.tolist() == second.tolist()


def test_long_columns_are_centred_as_short_ones_are(monkeypatch):
    points = np.random.default_rng(0).random((1, 3000, 3)) ** 2
    whole = computed(points, get_kernel("centered").truncated(), orders=3)
    monkeypatch.setattr("edfcore.engine.truncated._FEATURES_AT_ONCE", 1)
    np.testing.assert_allclose(
        computed(points, get_kernel("centered").truncated(), orders=3), whole
    )


def naive_scan(u, v, count):
    n, total = len(u), 0.0
    first, second = (cosines(x, count) - cosines(x, count).mean(axis=0) for x in (u, v))
    for a, b in np.ndindex(count.bit_length(), count.bit_length()):
        if 2 ** (a + b) <= 128:
            left, right = first[:, : 2**a], second[:, : 2**b]
            mean, variance = 1.0, 2.0
            for own in (left.T @ left / n, right.T @ right / n):
                mean *= np.trace(own) * np.sqrt(n / (n - 1))
                variance *= (np.square(own).sum() - np.trace(own) ** 2 / (n - 1)) * n / (n - 1)
            scale, degrees = variance / (2 * mean), 2 * mean**2 / variance
            root = np.sqrt(np.square(left.T @ right).sum() / n / scale)
            total += max(root - np.sqrt(degrees), 0) ** 8
    return total**0.25


@pytest.mark.parametrize(("d", "count"), [(2, 32), (3, 16), (7, 8), (21, 4)])
@pytest.mark.parametrize("digits", [1, 9])
def test_the_scan_equals_its_definition(d, count, digits):
    points = np.random.default_rng(d).random((150, d))
    points[:, -1] = (3 * points[:, 0] + points[:, -1] / 2) % 1
    points = points.round(digits)
    found = edfcore.decompose(points, subsets=[(0,), (0, d - 1)], kernel="scan").values
    assert found == pytest.approx([0, naive_scan(points[:, 0], points[:, -1], count)], rel=0.02)


@pytest.mark.parametrize("orders", [[2], [2, 3]])
def test_the_views_of_normal_scores_are_squared_correlations(orders):
    x = np.random.default_rng(0).standard_t(3, (80, 17)).round(1)
    z = stats.norm.ppf(stats.rankdata(x, axis=0) / 81)
    squares = 80 * np.corrcoef([z[:, 2], z[:, 2] ** 2, z[:, 9], z[:, 9] ** 2])[:2, 2:] ** 2
    result = edfcore.edf_test(x, "independence", orders=orders, n_resamples=1, rng=0)
    found = result["statistic"].sel(subset="2:9", view=["linear", "curved", "spread"])
    np.testing.assert_allclose(found, [squares[0, 0], squares[0, 1] + squares[1, 0], squares[1, 1]])


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("basis", ["hermite", "legendre"])
def test_many_pairs_of_a_series_equal_each_pair_alone(basis, degree):
    points, kernel = np.random.default_rng(0).random((40, 18)), edfcore.Series(basis, degree)
    together = edfcore.decompose(points, orders=[1, 2], kernel=kernel)
    for j, k in [(0, 1), (3, 17), (16, 17)]:
        alone = edfcore.decompose(points[:, [j, k]], kernel=kernel)
        np.testing.assert_allclose(together.sel(subset=[f"{j}", f"{k}", f"{j}:{k}"]), alone)


def test_the_reported_statistics_are_exact_where_the_null_is_truncated():
    x = np.random.default_rng(0).random((300, 5))
    assert (
        '"truncate": true' in edfcore.simulate_null("hypercube", 300, 5, n_resamples=9).definition
    )
    result = edfcore.edf_test(x, "hypercube", n_resamples=9, rng=0)
    members = [np.flatnonzero(row) for row in result["members"].values]
    for kernel in ("cvm", "watson"):
        np.testing.assert_allclose(result["statistic"].sel(view=kernel), naive(x, members, kernel))


def test_a_very_long_sample_keeps_its_high_frequencies():
    rng = np.random.default_rng(0)
    x = rng.random((100_000, 4))
    x[:, 1] = (9 * x[:, 0] + x[:, 1] / 2) % 1  # stripes, beyond the leading frequencies
    result = edfcore.edf_test(x, "hypercube", orders=[2, 3], n_resamples=99, rng=0)
    assert result["adjusted_pvalue"].sel(subset="0:1") == 0.01


def test_the_normal_law_agrees_with_scipy():
    x = np.append(np.random.default_rng(0).uniform(-8.4, 8.4, 20_000), [0, 1, -1, 1e-300])
    np.testing.assert_allclose(normal_cdf(x), special.ndtr(x), rtol=1e-13)
    np.testing.assert_equal(normal_cdf(np.array([-np.inf, -9, 9, np.nan])), [0, 0, 1, np.nan])
    u = np.append(special.ndtr(x), [0, 0.25, 0.5, 1])
    expected = np.sign(u - 0.5) * -special.ndtri(np.maximum(np.minimum(u, 1 - u), 1e-9))
    np.testing.assert_allclose(normal_scores(u), expected, rtol=0, atol=1e-13)
    assert normal_cdf(x[:12].reshape(3, 4).T[::2]).tolist() == (
        normal_cdf(x[:12]).reshape(3, 4).T[::2].tolist()
    )
