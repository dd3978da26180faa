"""The component processes are the paper's decomposition of the empirical process."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from edfcore import InputError, decompose, pillow

POINTS = np.random.default_rng(0).beta(2, 1, size=(12, 3))
TIED = np.round(POINTS * 4) / 4  # on the grid's nodes, and on the cube's faces
SUBSETS = [subset for order in (1, 2, 3) for subset in combinations(range(3), order)]


@pytest.mark.parametrize("points", [POINTS, TIED], ids=["continuous", "tied"])
def test_the_components_add_up_to_the_empirical_process(points):
    """√n (F_n(t) - Π t_j) = Σ_H b_H(t) Π_{j∉H} t_j."""
    grid = np.linspace(0, 1, 9)
    t = [xr.DataArray(grid, {str(j): grid}) for j in range(3)]
    total = 0
    for subset in SUBSETS:
        term = pillow(points, subset, grid)
        for j in set(range(3)) - set(subset):
            term = term * t[j]
        total = total + term
    nodes = np.stack(np.meshgrid(grid, grid, grid, indexing="ij"), axis=-1)
    below = (points <= nodes[..., None, :]).all(axis=-1).mean(axis=-1)
    process = np.sqrt(len(points)) * (below - nodes.prod(axis=-1))
    np.testing.assert_allclose(total.transpose("0", "1", "2"), process, atol=1e-13)


@pytest.mark.parametrize("points", [POINTS, TIED], ids=["continuous", "tied"])
@pytest.mark.parametrize("subset", SUBSETS, ids=str)
def test_the_squared_integral_is_the_statistic(points, subset):
    # Between the points the process is linear in each t_j, so two Gauss nodes a gap are exact.
    gaps = list(pairwise(np.unique([0, 1, *points.ravel()])))
    grid = [(a + b) / 2 + side * (b - a) / 12**0.5 for a, b in gaps for side in (-1, 1)]
    weights = np.repeat([(b - a) / 2 for a, b in gaps], 2)
    integral = pillow(points, subset, grid).values ** 2
    for _ in subset:
        integral = integral @ weights
    assert integral == pytest.approx(decompose(points, subsets=[subset]).item(), rel=1e-10)


def test_a_pillow_is_zero_on_its_border():
    process = pillow(POINTS, (0, 2), 11).values
    np.testing.assert_allclose([process[[0, -1]], process.T[[0, -1]]], 0, atol=1e-14)
    assert np.abs(process).max() > 0.1


def test_the_dimensions_are_the_columns_in_their_own_order():
    frame = pd.DataFrame(POINTS, columns=["z", "a:b", "pillow"])
    process = pillow(frame, ["pillow", "a:b"], 5)
    assert process.dims == ("a:b", "pillow")
    np.testing.assert_array_equal(process, pillow(POINTS, (1, 2), 5))
    xr.testing.assert_identical(process, pillow(frame, process.attrs["subset"], 5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((POINTS * 2, [0]), r"must lie in \[0, 1\]"),
        ((POINTS[None], [0]), "one sample"),
        ((POINTS, [3]), "no coordinate 3"),
        ((POINTS, [0], 1), "grid must be"),
        ((POINTS, [0], [0.5, 0.2]), "grid must be"),
        ((POINTS, [0, 1, 2], 1000), "Pass grid=215"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        pillow(*arguments)
