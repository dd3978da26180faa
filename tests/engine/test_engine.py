from itertools import combinations, product
from math import factorial

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import edfcore
from edfcore.engine import statistics as engine
from edfcore.engine import tiles
from edfcore.engine.columns import Columns
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import choose, default_orders, label, split_label
from support import naive

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)
KERNELS = {name: get_kernel(name) for name in ("cvm", "watson", "centered", "centered_watson")}


@st.composite
def cases(draw):
    n, d = draw(st.integers(1, 70)), draw(st.integers(1, 7))
    points = np.random.default_rng(draw(st.integers(0, 2**32))).random((n, d))
    points = points.round(draw(st.sampled_from([0, 1, 15])))  # ties, and points on the faces
    every = [s for h in range(1, d + 1) for s in combinations(range(d), h)]
    chosen = draw(st.just(every) | st.lists(st.sampled_from(every), min_size=1, unique=True))
    return points, sorted(chosen, key=lambda s: (len(s), s)), draw(st.sampled_from(list(KERNELS)))


def family(d, n, **which):
    return choose([str(j) for j in range(d)], n, **which)


@quick
@given(cases())
def test_every_algorithm_equals_the_naive_formula(case):
    points, subsets, kernel = case
    expected = naive(points, subsets, kernel)
    found = edfcore.decompose(points, subsets=subsets, kernel=kernel)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)
    for merged in range(4):
        found = engine.statistics(
            Columns.of(points[None]), family(points.shape[1], 9, subsets=subsets),
            attrs.evolve(KERNELS[kernel], merged=merged),
        )  # fmt: skip
        np.testing.assert_allclose(found[0], expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(("n", "d", "orders"), [(257, 9, None), (300, 25, [2]), (64, 11, [1, 3])])
def test_long_and_wide_families_equal_the_naive_formula(n, d, orders):
    points = np.random.default_rng(0).random((n, d))
    found = edfcore.decompose(points, orders=orders)
    members = [tuple(map(int, name.split(":"))) for name in found.subset.values]
    np.testing.assert_allclose(found, naive(points, members), rtol=1e-10)


@pytest.mark.parametrize("n", [20, 1_000_000])
def test_order_one_is_the_cramer_von_mises_statistic(n):
    u = np.random.default_rng(0).random(n)
    expected = stats.cramervonmises(u, "uniform").statistic
    assert edfcore.decompose(u).item() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
def test_fast_algorithms_equal_the_pairwise_one_at_20000_rows(kernel):
    columns = np.random.default_rng(1).random((1, 3, 20_000))
    columns[0, 1] = columns[0, 1].round(2)
    subsets = family(3, 20_000)
    assert engine.choose_route(20_000, subsets).merged == 3
    fast, pairwise = (
        engine.statistics(Columns(columns), subsets, attrs.evolve(KERNELS[kernel], merged=m))
        for m in (3, 0)
    )
    np.testing.assert_allclose(fast, pairwise, rtol=1e-8, atol=1e-10)


def test_order_two_matches_a_closed_form_on_a_million_point_lattice():
    # On a product lattice T factorises, and m points i·c/m have T = m ∫ (F_m(t) - t)² dt.
    m, c = 1000, 0.5
    axis = np.arange(1, m + 1) * c / m
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    sum_i, sum_squares = m * (m + 1) / 2, m * (m + 1) * (2 * m + 1) / 6
    one = ((1 - c) ** 2 * sum_squares - (1 - c) * sum_i + m / 4) / m**2 + 1 / (12 * m)
    assert edfcore.decompose(points, orders=[2]).item() == pytest.approx(one**2, rel=1e-9)


def test_a_large_sample_split_into_jobs_gives_the_same_bits_on_any_threads(monkeypatch):
    points = np.random.default_rng(0).random((301, 5))
    monkeypatch.setattr(engine, "_JOB_COST", 1e5)
    one, three = (edfcore.decompose(points, workers=w) for w in (1, 3))
    xr.testing.assert_identical(one, three)
    np.testing.assert_allclose(one, naive(points, family(5, 301).members), rtol=1e-10)


def functions(basis, u, degree):
    if basis == "fourier":
        return [np.sqrt(2) * wave(2 * np.pi * degree * u) for wave in (np.cos, np.sin)]
    if basis == "legendre":
        return [np.sqrt(2 * degree + 1) * special.eval_legendre(degree, 2 * u - 1)]
    return [special.eval_hermitenorm(degree, special.ndtri(u)) / np.sqrt(factorial(degree))]


@pytest.mark.parametrize("basis", ["legendre", "hermite", "fourier"])
@pytest.mark.parametrize("degree", [1, 2, 4])
@pytest.mark.parametrize("flags", [{}, {"centered": True}, {"periodic_last": True}])
def test_series_kernels_equal_their_definition(basis, degree, flags):
    n, d = 301, 3
    points = np.random.default_rng(degree).random((n, d))
    bases = [basis] * (d - 1) + ["fourier" if flags.get("periodic_last") else basis]
    scale = stats.zscore if flags.get("centered") else np.asarray
    expected = [
        sum(
            np.prod([scale(f) for f in choice], axis=0).sum() ** 2 / n
            for nu in product(range(1, degree + 1), repeat=len(subset))
            if sum(nu) == max(degree, len(subset))
            for choice in product(
                *(functions(bases[j], points[:, j], k) for j, k in zip(subset, nu, strict=True))
            )
        )
        for subset in family(d, n).members
    ]
    found = edfcore.decompose(points, kernel=edfcore.Series(basis, degree, **flags))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


def test_a_long_centred_series_is_n_times_the_squared_correlation():
    points = np.random.default_rng(0).random((600_000, 2)) ** 2
    found = edfcore.decompose(points, orders=2, kernel=edfcore.Series("legendre", 1, centered=True))
    assert found.item() == pytest.approx(len(points) * np.corrcoef(points.T)[0, 1] ** 2, rel=1e-7)


def test_batches_keep_their_shape_and_labels():
    values = np.random.default_rng(0).random((2, 3, 20, 2))
    array = xr.DataArray(
        values, dims=("site", "day", "row", "col"), coords={"site": ["a", "b"], "col": ["x", "y"]}
    )
    found = edfcore.decompose(array)
    assert found.dims == ("site", "day", "subset")
    assert list(found.subset.values) == ["x", "y", "x:y"]
    assert list(found.order.values) == [1, 1, 2]
    np.testing.assert_allclose(found.sel(site="b")[2], naive(values[1, 2], [[0], [1], [0, 1]]))
    np.testing.assert_array_equal(edfcore.decompose(values), found)


def test_the_cost_follows_the_subsets_asked_for():
    narrow, wide = (engine.choose_route(50, family(p, 50, orders=[2])).cost for p in (20, 200))
    assert wide / narrow < 19_900 / 190


def test_the_inner_loop_is_compiled_to_vector_multiply_adds():
    import numba

    fresh = numba.njit(tiles._accumulate.py_func)  # a cached function keeps no code to inspect
    plan = engine._pair_tiling(family(4, 9), 0)
    tile, sums = plan.workspace()
    fresh(tile, 8, 1.0, plan.products, plan.blocks, sums)
    assert "fmuladd.v4f64" in fresh.inspect_llvm(fresh.signatures[0])


@quick
@given(st.lists(st.text("a:\\", max_size=4), min_size=1, max_size=4))
def test_labels_are_unambiguous(names):
    assert split_label(label(names)) == names


@pytest.mark.parametrize(
    ("n", "d", "highest"),
    [(500, 8, 8), (500, 9, 3), (501, 6, 3), (50, 13, 2), (10**6, 3, 3), (10**6, 4, 2), (999, 1, 1)],
)
def test_default_orders(n, d, highest):
    assert default_orders(n, d) == range(1, highest + 1)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (pd.DataFrame({"a": [0.1, 1.5]}, index=[7, 8]), {}, r"'a' has 1.5 in row 8.*\[0, 1\]"),
        ([[0.1], [np.nan]], {}, "missing value in row 1"),
        (np.empty((0, 2)), {}, "no rows"),
        ([[0.1, 0.2]], {"kernel": "gauss"}, "'cvm', 'watson'"),
        (np.full((5, 40), 0.5), {"orders": range(1, 41)}, "subsets, and the limit is 500,000"),
        (np.full((10**6, 8), 0.5), {"orders": range(1, 9)}, "operations.*lower orders"),
    ],
)
def test_bad_points_are_refused(points, options, message):
    with pytest.raises(edfcore.InputError, match=message):
        edfcore.decompose(points, **options)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("n", [64, 65, 300])
def test_merging_a_pair_past_its_first_runs_equals_the_naive_formula(kernel, n):
    points = np.random.default_rng(0).random((n, 2)).round(2)
    subsets, merging = family(2, n, subsets=[(0, 1)]), attrs.evolve(KERNELS[kernel], merged=2)
    found = engine.statistics(Columns.of(points[None]), subsets, merging)
    np.testing.assert_allclose(found[0], naive(points, [(0, 1)], kernel), rtol=1e-10)
