"""Grids and groups: each cell is the single test, and only a cell's own faults give NaN."""

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError, PluginError

DIMS = {"sample_dim": "time", "feature_dim": "var"}


def run(data, hypothesis="normality", **options):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 19, "rng": 3, **options})


def assert_same_test(cell, single):
    cell = cell.sel(view=single.view)
    for name in single.data_vars:
        np.testing.assert_array_equal(cell[name], single[name], err_msg=name)


@pytest.fixture
def grid():
    return xr.DataArray(
        np.random.default_rng(0).uniform(size=(30, 2, 3, 3)),
        dims=("time", "lat", "var", "lon"),
        coords={
            "time": pd.date_range("2020-01-01", periods=30),
            "lat": ("lat", [10.0, 20.0], {"units": "degrees_north"}),
            "var": ["t", "u", "v"],
            "area": (("lat", "lon"), np.arange(6.0).reshape(2, 3)),
            "height": 2,
        },
    )


@pytest.fixture
def frame():
    values = np.random.default_rng(0).normal(size=(75, 2))
    table = pd.DataFrame(values, columns=["x", "y"], index=np.arange(75) + 100)
    return table.assign(site=["b", "a", "a"] * 25)


@pytest.mark.parametrize("hypothesis", ["normality", "independence", "hypercube", "ellipticity"])
def test_each_cell_is_the_single_test(grid, hypothesis):
    grid[:4, 0, 1, 2] = np.nan
    batch = run(grid, hypothesis, nan_policy="omit", workers=2, **DIMS)
    assert batch.pvalue.dims == ("lat", "lon", "rule")
    assert batch.n_dropped.values.tolist() == [[0, 0, 4], [0, 0, 0]]
    for lat, lon in [(0, 0), (0, 2), (1, 1)]:
        single = run(grid.isel(lat=lat, lon=lon), hypothesis, nan_policy="omit", workers=1)
        assert_same_test(batch.isel(lat=lat, lon=lon), single)


def test_the_coordinates_of_the_batch_are_kept(grid):
    batch = run(grid, **DIMS)
    for name in ("lat", "area", "height"):
        xr.testing.assert_identical(batch[name], grid[name])
    assert "time" not in batch.coords
    assert batch.coordinate.values.tolist() == ["t", "u", "v"]


def test_a_dataset_and_small_slices_give_the_same(grid, monkeypatch):
    whole = run(grid, **DIMS)
    dataset = grid.to_dataset("var")
    dataset["u"] = dataset.u.T
    xr.testing.assert_identical(run(dataset, sample_dim="time"), whole)
    monkeypatch.setattr("edfcore.running.batches._VALUES_AT_ONCE", 4 * 90)
    xr.testing.assert_identical(run(grid, **DIMS), whole)


def test_an_empty_batch_gives_an_empty_result(grid):
    batch = run(grid.isel(lon=[]), **DIMS)
    assert batch.pvalue.shape == (2, 0, 3)
    assert "0 of 0 samples" in batch.edf.summary()
    assert batch.edf.significant().sizes["subset"] == 0


def test_bad_cells_get_nan_a_reason_and_one_warning(grid):
    clean = run(grid, **DIMS)
    grid[:, 0, :, 0] = np.nan
    grid[:, 0, 1, 1] = 0.5
    grid[3, 0, 2, 2] = np.nan
    with pytest.warns(EdfWarning, match="3 of 6 samples could not be tested") as caught:
        batch = run(grid, **DIMS)
    assert [warning.filename for warning in caught] == [__file__]
    empty, constant, gap = batch.reason.values[0]
    assert "Every value is missing" in empty
    assert "constant in column 'u'" in constant
    assert "2020-01-04" in gap
    assert batch.isel(lat=0)[["pvalue", "statistic"]].to_dataarray().isnull().all()
    xr.testing.assert_identical(batch.isel(lat=1), clean.isel(lat=1))


def test_a_batch_with_no_data_is_all_nan(grid):
    with pytest.warns(EdfWarning, match="6 of 6 samples"):
        assert run(grid * np.nan, **DIMS).pvalue.isnull().all()


@attrs.frozen
class Positive:
    name = "positive"
    shape_only = True

    def transform(self, samples):
        return np.where(samples > 0, -np.expm1(-samples), np.nan)

    def simulate(self, observed, size, rng):
        return rng.exponential(size=(size, *observed.shape))


def test_a_plugin_that_fails_on_one_cell_loses_only_that_cell(grid):
    grid[0, 1, 0, 1] = -1
    with pytest.warns(EdfWarning, match="1 of 6 samples"):
        batch = run(grid, Positive(), **DIMS)
    assert np.argwhere(batch.edf.pvalue.isnull().values).tolist() == [[1, 1]]
    with pytest.raises(PluginError, match=r"No sample.*returned NaN"):
        run(-abs(grid), Positive(), **DIMS)


@pytest.mark.parametrize("lazy", [False, True], ids=["in memory", "lazy"])
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: {"hypothesis": edfcore.get_hypothesis("isotropy", center=[0, 0])}, "center"),
        (lambda: {"calibrator": "asymptotic"}, "limit law"),
        (lambda: {"n_resamples": 10**9}, "too many"),
        (lambda: {"null": edfcore.simulate_null("normality", 20, 3, n_resamples=19)}, "rows n"),
        (lambda: {"sample_dim": "lat"}, "too few rows.*sample_dim"),
        (lambda: {"sample_dim": None}, "Pass sample_dim"),
        (lambda: {"sample_dim": "depth"}, "not a dimension"),
        (lambda: {"orders": [4]}, "orders must"),
    ],
    ids=["option", "calibrator", "limit", "table", "size", "dim", "name", "orders"],
)
def test_a_fault_of_the_call_raises(grid, call, message, lazy):
    if lazy:
        pytest.importorskip("dask")
        grid = grid.chunk(lon=1)
    with pytest.raises(InputError, match=message):
        run(grid, **DIMS | call()).compute()


def test_a_table_serves_the_cells_that_it_fits(grid):
    table = edfcore.simulate_null("normality", 30, 3, n_resamples=19, rng=3)
    xr.testing.assert_identical(run(grid, null=table, **DIMS), run(grid, **DIMS))
    grid[0, 0, 0, 0] = np.nan
    with pytest.warns(EdfWarning, match="1 of 6 samples.*30 in the table, 29 here"):
        run(grid, null=table, nan_policy="omit", **DIMS)
    grid[0] = np.nan
    with pytest.raises(InputError, match=r"No sample.*30 in the table, 29 here"):
        run(grid, null=table, nan_policy="omit", **DIMS)


def test_a_name_that_the_result_uses_is_refused(grid):
    with pytest.raises(InputError, match=r"its own 'order'.*Rename"):
        run(grid.rename(lon="order"), **DIMS)


def test_each_group_is_the_single_test(frame):
    batch = run(frame, by="site")
    assert batch.site.values.tolist() == ["a", "b"]
    for site, rows in frame.groupby("site"):
        assert_same_test(batch.sel(site=site), run(rows[["x", "y"]]))


def polars_frame(frame):
    return pytest.importorskip("polars").DataFrame(frame.to_dict("list"))


def labelled(frame):
    return xr.DataArray(frame[["x", "y"]], dims=("row", "var")).assign_coords(
        site=("row", frame.site.tolist())
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda f: run(f, by=["site"]),
        lambda f: run(f, by=f.site),
        lambda f: run(f[["x", "y"]], by=f.site[::-1]),
        lambda f: run(f[["x", "y"]], by=f.site.tolist()).rename(group="site"),
        lambda f: run(f[["x", "y"]], by=f.site.to_numpy()).rename(group="site"),
        lambda f: run(f.set_index("site"), by="site"),
        lambda f: run(polars_frame(f), by="site"),
        lambda f: run(polars_frame(f).drop("site"), by=polars_frame(f)["site"]),
        lambda f: run(f.to_xarray(), by="site"),
        lambda f: run(f.to_xarray(), by=f.to_xarray().site),
        lambda f: run(labelled(f), by="site"),
        lambda f: run(labelled(f).T, by=labelled(f).site),
        lambda f: run(labelled(f), by=f.site, sample_dim="row"),
        lambda f: run(labelled(f).swap_dims(row="site"), by="site"),
    ],
)
def test_every_way_to_give_the_groups_agrees(frame, call):
    xr.testing.assert_identical(call(frame), run(frame, by="site"))


def test_a_dataset_of_nullable_numbers(frame):
    frame.loc[100, "x"] = np.nan
    nullable = frame.astype({"x": "Float64"}).to_xarray()
    xr.testing.assert_identical(*(run(d, by="site", nan_policy="omit") for d in (nullable, frame)))


def test_an_array_is_grouped_by_labels(frame):
    batch = run(frame[["x", "y"]].to_numpy(), by=frame.site.to_numpy())
    np.testing.assert_array_equal(batch.pvalue, run(frame, by="site").pvalue)


def test_labels_made_from_a_column_leave_that_column_in(frame):
    batch = run(frame[["x", "y"]], "independence", by=frame.x > 0)
    assert batch.coordinate.values.tolist() == ["x", "y"]


def test_categories_keep_their_order(frame):
    frame["site"] = pd.Categorical(frame.site, ["b", "unused", "a"])
    assert run(frame, by="site").site.values.tolist() == ["b", "a"]


def test_groups_within_a_grid(grid):
    late = (grid.time.dt.day > 15).rename("late")
    batch = run(grid, by=late, feature_dim="var")
    assert batch.n.dims == ("lat", "lon", "late")
    assert_same_test(batch.isel(lat=1, lon=2, late=1), run(grid.isel(lat=1, lon=2)[15:]))


def test_a_combination_without_rows_is_nan(frame):
    frame["year"] = np.where((frame.site == "a") & (frame.index > 137), 2021, 2020)
    with pytest.warns(EdfWarning, match="1 of 4 samples.*no rows"):
        batch = run(frame, by=["site", "year"])
    assert batch.n.values.tolist() == [[25, 25], [25, 0]]


def test_rows_without_a_group_follow_the_nan_policy(frame):
    frame.loc[100, "site"] = None
    with pytest.raises(InputError, match="group is missing in 1 row"):
        run(frame, by="site")
    with pytest.warns(EdfWarning, match="Left out 1 row"):
        assert run(frame, by="site", nan_policy="omit").n.values.tolist() == [50, 24]


def test_a_reason_names_the_row_of_the_whole_table(frame):
    frame.loc[130, "x"] = np.nan
    with pytest.warns(EdfWarning, match="row 130"):
        run(frame, by="site")
    with pytest.warns(EdfWarning, match="row 30"):
        run(frame[["x", "y"]].to_numpy(), by=frame.site.to_numpy())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: run(f, by="Site"), "no column 'Site'.*'site'"),
        (lambda f: run(f, by=[]), "by must be"),
        (lambda f: run(f, by=[f.site, f.x]), "by must be"),
        (lambda f: run(f, by=["site", "site"]), "twice"),
        (lambda f: run(f, by=np.zeros(70)), "70 labels.*75 rows"),
        (lambda f: run(f, by=f.site.reset_index(drop=True)), "index of by"),
        (lambda f: run(f[["x", "y"]].to_numpy(), by="site"), "label for each of the 75 rows"),
        (lambda f: run(f.assign(site=range(75)), by="site"), "largest group has 1 row"),
        (lambda f: run(f.assign(site=None), by="site"), "no values"),
        (lambda f: run(f.assign(a=f.x, b=f.x, c=f.x), by=["a", "b", "c", "y"]), "combinations"),
        (lambda f: run(labelled(f), by="site", sample_dim="var"), "along the sample dimension"),
        (lambda f: run(labelled(f), by=labelled(f).site[:70]), "different coordinates"),
        (lambda f: run(labelled(f), by=f.site), "sample_dim"),
    ],
)
def test_bad_groups_are_refused(frame, call, message):
    with pytest.raises(InputError, match=message):
        call(frame)
