"""Components of dates and lists of dimensions mean what they do in xarray, and results mask."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import Clusters, InputError, get_hypothesis

QUICK = {"n_resamples": 39, "rng": 0}
TIME = pd.date_range("2020-01-01", periods=120, freq="6D")
FIELD = xr.DataArray(
    np.random.default_rng(0).normal(size=(120, 3, 2)),
    dims=("time", "member", "component"),
    coords={"time": TIME, "member": [*"abc"], "component": ["u", "v"]},
)
PLAIN = FIELD.isel(member=0, drop=True)


def run(data, hypothesis="normality", rows="independent", **options):
    return edfcore.edf_test(data, hypothesis, rows=rows, **QUICK, **options)


def assert_same(found, wanted):
    for name in ("statistic", "pvalue", "n"):
        np.testing.assert_array_equal(found[name], wanted[name])


@pytest.mark.parametrize("data", [PLAIN, PLAIN.to_dataset("component"), PLAIN.chunk(time=50)])
@pytest.mark.parametrize("dims", [{}, {"sample_dim": "time"}])
def test_a_component_of_dates_groups_as_in_xarray(data, dims):
    found, groups = run(data, by="time.season", **dims), PLAIN.groupby("time.season")
    assert found.season.values.tolist() == sorted(groups.groups)
    for season, part in groups:
        assert_same(found.sel(season=season), run(part.values))


def test_components_serve_wherever_a_column_does():
    month, year = TIME.month.to_numpy(), TIME.year.to_numpy()
    assert run(PLAIN, by=["time.year", "time.season"]).n.dims == ("year", "season")
    by_name, by_values = (get_hypothesis("homogeneity", groups=g) for g in ("time.year", year))
    assert_same(run(PLAIN, by_name), run(PLAIN.values, by_values))
    by_name, by_values = Clusters(["time.year", "time.month"]), Clusters(12 * year + month)
    assert_same(run(PLAIN, "independence", by_name), run(PLAIN.values, "independence", by_values))
    against = get_hypothesis("homogeneity", reference=FIELD.sel(member="b", drop=True).to_pandas())
    assert run(PLAIN, against, by="time.year").year.values.tolist() == [2020, 2021]


def test_a_variable_with_a_dot_in_its_name_comes_first():
    data = PLAIN.assign_coords({"time.year": ("time", np.arange(120) % 3)})
    assert run(data, by="time.year").n.values.tolist() == [40, 40, 40]


@pytest.mark.parametrize("data", [FIELD, FIELD.to_dataset("component"), FIELD.drop_vars("member")])
def test_a_list_of_dimensions_pools_them(data):
    assert_same(run(data, sample_dim=["time", "member"]), run(FIELD.values.reshape(-1, 2)))
    turned = FIELD.values.swapaxes(0, 1).reshape(-1, 2)
    assert_same(run(data, sample_dim=("member", "time")), run(turned))


def test_a_list_of_one_dimension_is_that_dimension():
    listed = run(FIELD, sample_dim=["time"], feature_dim=["component"])
    xr.testing.assert_identical(listed, run(FIELD, sample_dim="time", feature_dim="component"))


def test_a_list_of_feature_dimensions_names_each_combination():
    found = run(FIELD, feature_dim=["member", "component"], orders=1)
    assert found.subset.values.tolist() == [f"{m}_{c}" for m in "abc" for c in "uv"]
    assert_same(found, run(FIELD.values.reshape(120, 6), orders=1))


@pytest.mark.parametrize("by", ["time.season", FIELD.time.dt.season])
def test_pooled_rows_take_labels_along_either_dimension(by):
    found = run(FIELD, sample_dim=["time", "member"], by=by)
    assert_same(found, run(FIELD.values.reshape(-1, 2), by=FIELD.time.dt.season.values.repeat(3)))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (PLAIN, {"by": "time.seson"}, "no component 'seson'"),
        (FIELD, {"by": "member.year", "sample_dim": "member"}, "no component 'year'"),
        (PLAIN, {"by": ["time.year", "time.year"]}, "twice"),
        (PLAIN, {"by": xr.groupers.UniqueGrouper(), "sample_dim": "time"}, "no column"),
        (FIELD, {"sample_dim": ["time", "lat"]}, "not a dimension"),
        (FIELD, {"sample_dim": []}, "not a dimension"),
        (FIELD, {"sample_dim": ["time", "time"]}, "twice"),
        (FIELD, {"sample_dim": {"time", "member"}}, "in order"),
        (FIELD, {"sample_dim": FIELD.time}, "a dimension's name"),
        (FIELD, {"sample_dim": ["time", "member"], "feature_dim": "member"}, "must differ"),
        (FIELD, {"sample_dim": ["time", "member"], "by": FIELD.time[::-1].dt.year}, "Align"),
        (
            FIELD.to_dataset("component").assign(w=PLAIN.isel(component=0, drop=True)),
            {"sample_dim": ["time", "member"]},
            "Drop 'w'",
        ),
    ],
)
def test_what_can_not_be_meant_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        run(data, **options)


def diagnosed(field, **options):
    return edfcore.diagnose(
        field, "normality", rows="independent", n_resamples=199, rng=0, **options
    )


@pytest.mark.parametrize("labelled", [True, False])
def test_the_rows_that_stand_out_mask_the_field(labelled):
    field = FIELD.copy() if labelled else FIELD.drop_vars("time").copy()
    field[17, 1, 0] = 40.0
    found = diagnosed(field, sample_dim="time", feature_dim="component")
    masked = field.where(~found.stands_out.rename(row="time"))
    assert masked.dims == field.dims
    assert np.argwhere(masked.isnull().values).tolist() == [[17, 1, 0], [17, 1, 1]]


def test_the_rows_of_groups_and_of_pooled_dimensions_mask_it_too(tmp_path):
    field = FIELD.copy()
    field[17, 1, 0] = 40.0
    by_year = diagnosed(field, sample_dim="time", feature_dim="component", by="time.year")
    pooled = diagnosed(field, sample_dim=["time", "member"])
    pooled.edf.save(tmp_path / "pooled.nc")
    stacked = field.stack(row=["time", "member"])
    masked = [field.where(~by_year.stands_out.any("year").rename(row="time"))]
    for found in (pooled, edfcore.load(tmp_path / "pooled.nc")):
        masked.append(stacked.where(~found.stands_out.drop_vars("row")).unstack("row"))
    for each in masked:
        gaps = each.transpose(*field.dims).isnull().values
        assert np.argwhere(gaps).tolist() == [[17, 1, 0], [17, 1, 1]]
