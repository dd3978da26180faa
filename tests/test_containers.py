"""One table gives one result, whatever holds it: holes stay holes, and labels stay exact."""

import datetime
import gzip
import io
import sys
import warnings
from decimal import Decimal
from functools import cache
from pathlib import Path

import astropy.table
import astropy.units as u
import cftime
import dask.array as da
import dask.dataframe as dd
import h5netcdf
import netCDF4
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.utils.masked import Masked

import edfcore
from edfcore import Clusters, EdfWarning, InputError, Residuals
from edfcore.cli.files import text
from reading import command, outcome, refusal, report, reported, run
from support import quiet

FAULTS = Path(__file__).parent / "data" / "faults"
NAMES = ["a", "b"]
PINT = pint.UnitRegistry()
X = np.random.default_rng(0).normal(size=(24, 2))


def with_holes(seed):
    """Whole numbers, which every format holds exactly. Under the mask lies -999."""
    rng = np.random.default_rng(seed)
    values = rng.normal(5000, 900, (rng.integers(25, 40), 2)).round().astype(np.int16)
    values.flat[rng.choice(values.size, 5, replace=False)] = -999
    return np.ma.masked_equal(values, -999)


def columns(m, convert=lambda column: column):
    return {name: convert(m[:, j]) for j, name in enumerate(NAMES)}


def floats(m):
    return m.astype(float).filled(np.nan)


def frame(m):
    return pd.DataFrame(floats(m), columns=NAMES)


def records(m):
    lines = [",".join(NAMES), *(f"{a},{b}".replace("--", "") for a, b in m)]
    return np.genfromtxt(lines, delimiter=",", names=True, usemask=True, dtype=int)


def labelled(values, **attributes):
    return xr.DataArray(values, dims=("row", "column"), attrs=attributes)


CONTAINERS = {
    "masked": lambda m: m,
    "masked floats": lambda m: m.astype(">f4"),
    "masked objects": lambda m: m.astype(object),
    "list of masked rows": list,
    "lists with the masked constant": lambda m: [list(row) for row in m],
    "lists with None": lambda m: m.tolist(),
    "dict of masked columns": columns,
    "dict of lists": lambda m: columns(m, list),
    "structured": lambda m: frame(m).to_records(index=False),
    "genfromtxt": records,
    "list of masked records": lambda m: list(records(m)),
    "default fill": lambda m: m.astype("f4").filled(netCDF4.default_fillvals["f4"]),
    "pandas nullable": lambda m: frame(m).astype("Int16"),
    "pandas arrow": lambda m: frame(m).astype("int16[pyarrow]"),
    "pandas sparse": lambda m: frame(m).astype("Sparse[float]"),
    "pandas objects": lambda m: pd.DataFrame(columns(m, list), dtype=object),
    "polars": lambda m: pl.DataFrame(columns(m, np.ma.MaskedArray.tolist)),
    "polars lazy": lambda m: pl.LazyFrame(columns(m, np.ma.MaskedArray.tolist)),
    "polars decimal": lambda m: pl.from_pandas(frame(m)).cast(pl.Decimal(9, 1)),
    "arrow": lambda m: pa.table(columns(m, pa.array)),
    "arrow batch": lambda m: pa.record_batch(columns(m, pa.array)),
    "dict of arrow arrays": lambda m: columns(m, pa.array),
    "dask masked": lambda m: da.from_array(m, chunks=(9, 1)),
    "dask frame": lambda m: dd.from_pandas(frame(m), npartitions=2),
    "astropy table": lambda m: astropy.table.Table(columns(m)),
    "astropy rows": lambda m: list(astropy.table.Table(columns(m))),
    "astropy quantities": lambda m: astropy.table.QTable(columns(m), units=["m", "m"]),
    "astropy masked": lambda m: Masked(m.data * u.m, m.mask),
    "astropy image": lambda m: NDDataArray(m.data, mask=m.mask),
    "pint": lambda m: PINT.Quantity(m, "m"),
    "xarray": labelled,
    "xarray pint": lambda m: labelled(PINT.Quantity(floats(m), "m")),
    "xarray dask masked": lambda m: labelled(da.from_array(m, chunks=9)),
    "xarray fill": lambda m: labelled(m.data, _FillValue=-999),
    "xarray dataset": lambda m: xr.Dataset(
        columns(m, lambda c: ("row", c.data, {"missing_value": -999}))
    ),
}

# For each convention: the stored type, its attributes, and the stored values of a masked array.
CONVENTIONS = {
    "default fill": ("f4", {}, lambda m: m.astype("f4").filled(netCDF4.default_fillvals["f4"])),
    "default integer fill": ("i2", {}, lambda m: m.filled(-32767)),
    "fill": ("i4", {"_FillValue": -999}, lambda m: m.data),
    "missing value": ("f8", {"missing_value": [-1.0, -999.0]}, lambda m: m.data),
    "valid range": ("i2", {"valid_range": np.int16([0, 20000])}, lambda m: m.data),
    "valid minimum": ("f4", {"valid_min": np.float32(0)}, lambda m: m.data),
    "packed": (
        "i2",
        {"scale_factor": 0.5, "add_offset": 5000.0, "valid_max": np.int16(15000)},
        lambda m: (2 * (m - 5000)).filled(15001),
    ),
    "packed default fill": ("i2", {"scale_factor": 0.5}, lambda m: (2 * m).filled(-32767)),
    "unsigned": (
        "i2",
        {"_Unsigned": "true", "add_offset": -30000.0, "valid_max": np.int16(-5)},
        lambda m: (m.astype(int) + 30000).filled(65533).astype("u2").view("i2"),
    ),
}


def write_netcdf(path, m, convention="default fill", form="NETCDF4"):
    dtype, attributes, stored = CONVENTIONS[convention]
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("row", len(m))
        for name, values in columns(stored(m)).items():
            variable = file.createVariable(
                name, dtype, "row", fill_value=attributes.get("_FillValue")
            )
            variable.set_auto_maskandscale(False)
            variable[:] = values
            variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})


def write_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


FILES = {
    "csv": lambda path, m: frame(m).to_csv(path, index=False, na_rep="NA"),
    "gzip": lambda path, m: path.write_bytes(gzip.compress(frame(m).to_csv(sep=";").encode())),
    "xlsx": lambda path, m: frame(m).to_excel(path, engine="openpyxl"),
    "parquet": lambda path, m: frame(m).astype("Int16").to_parquet(path),
    "npy": lambda path, m: write_npy(path, floats(m)),
    "npy records": lambda path, m: write_npy(path, frame(m).to_records(index=False)),
    "xarray": lambda path, m: frame(m).to_xarray().to_netcdf(path, engine="h5netcdf"),
    "cdf5": lambda path, m: write_netcdf(path, m, "packed", "NETCDF3_64BIT_DATA"),
}


@cache
def expected():
    """Of the complete rows. The box makes the statistics depend on each value, and on its scale."""
    return outcome(run(np.ma.compress_rows(with_holes(0)), BOX))


BOX = edfcore.get_hypothesis("hypercube", upper=10000)
BOX_ARGUMENTS = ("hypercube", "--option", "upper=10000")


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_one_result(container):
    m = with_holes(0)
    data = CONTAINERS[container](m)
    assert outcome(run(data, BOX, nan_policy="omit")) == expected()
    with pytest.raises(InputError, match="missing value"):
        run(data, BOX)


@pytest.mark.parametrize("form", FILES)
def test_every_file_gives_one_result(form, tmp_path):
    m = with_holes(0)
    FILES[form](tmp_path / "data", m)
    assert reported(*BOX_ARGUMENTS, tmp_path / "data") == expected()


@pytest.mark.parametrize(
    ("convention", "form"),
    [*((name, "NETCDF4") for name in CONVENTIONS), ("packed default fill", "NETCDF3_CLASSIC")],
)
def test_every_netcdf_convention_gives_one_result(convention, form, tmp_path):
    m, path = with_holes(0), tmp_path / "data.nc"
    write_netcdf(path, m, convention, form)

    def found(data):
        return outcome(run(data, BOX, nan_policy="omit"))

    assert reported(*BOX_ARGUMENTS, path) == expected()
    with netCDF4.Dataset(path) as file:
        assert file["a"][:].tolist() == m[:, 0].tolist()  # the reference reader agrees
        assert found(file.variables) == expected()
        file.set_auto_maskandscale(False)
        assert found(file.variables) == expected()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        for options in ({}, {"decode_cf": False}, {"chunks": 9}):
            with xr.open_dataset(path, **options) as dataset:
                assert found(dataset) == expected()
    if form == "NETCDF4":
        with h5netcdf.File(path) as file:
            assert found(dict(file.variables)) == expected()


def test_a_lazy_batch_stays_lazy_and_loses_no_hole():
    m = with_holes(0)
    stored = xr.DataArray([m.data] * 2, dims=("cell", "row", "column"), attrs={"_FillValue": -999})
    found = run(
        stored.chunk(cell=1), BOX, sample_dim="row", feature_dim="column", nan_policy="omit"
    )
    assert found.chunks
    assert outcome(found.compute().isel(cell=1)) == expected()


def test_a_range_in_the_unit_of_the_data_and_a_mark_in_another_type():
    m = with_holes(0)
    packed = labelled((2 * m).filled(20002), scale_factor=0.5, valid_range=[0.0, 10000.0])
    marked = labelled(m.astype("f4").filled(-999.9), missing_value=-999.9)
    for data in (packed, marked):
        assert outcome(run(data, BOX, nan_policy="omit")) == expected()


def test_a_range_that_arithmetic_may_have_outdated_is_not_applied_in_silence():
    with pytest.warns(EdfWarning, match="outside the valid range.*out of date"):
        run(labelled(X, valid_min=-1.0), nan_policy="omit")
    centred = labelled(X + 9, valid_min=0.0)
    centred.encoding = {"dtype": np.dtype("f8"), "_FillValue": X[0, 0]}
    centred[:] = X  # unlike other arithmetic, this keeps the encoding
    with pytest.warns(EdfWarning, match="out of date"):
        run(centred, nan_policy="omit")
    del centred.attrs["valid_min"]
    assert run(centred).n == 24


def test_default_fill_values_are_what_netcdf4_reads():
    with netCDF4.Dataset(FAULTS / "masked.nc") as file:
        complete = np.ma.compress_rows(np.ma.column_stack([file["u"][:], file["v"][:]]))
    found = reported("independence", FAULTS / "masked.nc")
    assert found == outcome(run(complete))
    assert found[0] == 170
    assert found[1][-1] > 0.05


@pytest.mark.parametrize("has_cftime", [True, False])
def test_a_calendar_is_no_obstacle(has_cftime, monkeypatch):
    if not has_cftime:
        monkeypatch.setattr("xarray.coding.times.cftime", None)
        monkeypatch.setitem(sys.modules, "cftime", None)
    found = report("independence", FAULTS / "noleap.nc")
    assert (found["n"], found["columns"]) == (60, ["u", "v"])


def test_cdf5_names_its_extra(tmp_path, monkeypatch):
    FILES["cdf5"](tmp_path / "data", with_holes(0))
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert "edfcore[netcdf]" in refusal("normality", tmp_path / "data")


# Labels

IDS = [2**60 + 1, 2**60 + 2, 2**60 + 3]
LABELS = [None, *(IDS * 8)[1:]]
MASKED_LABELS = np.ma.masked_equal([0, *LABELS[1:]], 0)
PLAIN = pd.DataFrame(X, columns=NAMES)
GROUPED = PLAIN.assign(g=pd.array(LABELS, "Int64"))
TABLES = {
    "pandas": GROUPED,
    "polars": pl.from_pandas(GROUPED),
    "arrow": pa.table({**PLAIN, "g": LABELS}),
    "astropy": astropy.table.Table({**PLAIN, "g": MASKED_LABELS}),
    "dask": dd.from_pandas(GROUPED, npartitions=2),
    "dict": {**PLAIN.to_dict("list"), "g": LABELS},
    "masked dict": {**PLAIN.to_dict("list"), "g": MASKED_LABELS},
    "structured": astropy.table.Table({**PLAIN, "g": MASKED_LABELS}).as_array(),
    "xarray": PLAIN.to_xarray().assign(g=("index", MASKED_LABELS.data, {"_FillValue": 0})),
}


@cache
def by_code():
    return outcome(run(X[1:], by=np.arange(1, 24) % 3))


@pytest.mark.parametrize("by_name", [True, False])
@pytest.mark.parametrize("container", TABLES)
def test_long_labels_stay_apart(container, by_name):
    data = TABLES[container]
    with pytest.warns(EdfWarning, match="1 row whose group is missing"):
        found = run(data, by="g" if by_name else data["g"], nan_policy="omit")
    assert found["g"].values.tolist() == IDS
    assert outcome(found) == by_code()


@pytest.mark.parametrize("kind", [Clusters, Residuals, edfcore.Counts])
@pytest.mark.parametrize("library", [pl.from_pandas, pa.table, astropy.table.Table.from_pandas])
def test_a_tables_own_column_is_as_good_as_its_name(kind, library):
    table = PLAIN.assign(g=np.arange(24) // 1.5).astype({"g": int})
    data = library(table)
    with quiet():
        xr.testing.assert_identical(run(data, rows=kind(data["g"])), run(table, rows=kind("g")))


@pytest.mark.parametrize("holder", [list, pl.Series, pa.array, lambda v: pd.array(v, "Int64")])
def test_labels_and_covariates_with_a_hole_keep_their_meaning(holder):
    codes = np.arange(1, 24) // 2
    found = run(X, rows=Residuals(holder([None, *codes.tolist()])), nan_policy="omit")
    assert outcome(found) == outcome(run(X[1:], rows=Residuals(codes)))
    with quiet():
        found = run(X, rows=Clusters(holder([None, *(2**60 + codes).tolist()])), nan_policy="omit")
        assert outcome(found) == outcome(run(X[1:], rows=Clusters(codes)))


def test_labels_that_have_been_floats_draw_a_warning():
    with pytest.warns(EdfWarning, match="too large to keep every digit"):
        run(X, by=np.array(IDS * 8, dtype=float))


def write_labels(path, form, labels, monkeypatch):
    table = PLAIN.assign(g=pd.Series(labels, dtype=object))
    if form == "netcdf":
        stored = np.array([label or 0 for label in labels])
        dataset = PLAIN.to_xarray().assign(g=("index", stored, {"_FillValue": 0}))
        dataset.to_netcdf(path, engine="h5netcdf")
    elif form == "parquet":
        table.to_parquet(path)
    elif form == "xlsx":  # a spreadsheet keeps so many digits only as text
        table.assign(g=[label and str(label) for label in labels]).to_excel(path, engine="openpyxl")
    else:
        table.to_csv(path, index=False)
        monkeypatch.setattr(text, "_HEAD_LINES", 15 if form == "long csv" else 100)


@pytest.mark.parametrize("form", ["csv", "long csv", "xlsx", "parquet", "netcdf"])
def test_long_labels_stay_apart_in_files(form, tmp_path, monkeypatch):
    path = tmp_path / "data"
    write_labels(path, form, LABELS, monkeypatch)
    assert reported("independence", path, "--by", "g") == by_code()
    assert [g["group"] for g in report("independence", path, "--by", "g")] == list(map(str, IDS))
    codes = np.arange(24) // 2
    write_labels(path, form, (2**60 + codes).tolist(), monkeypatch)
    with quiet():
        wanted = outcome(run(X, rows=Clusters(codes)))
    assert reported("independence", path, "--clusters", "g") == wanted


@pytest.mark.parametrize(
    ("form", "labels"),
    [("long csv", ["1.1", "1.10"]), ("long csv", ["007", "7"]), ("parquet", ["NA", "ZA"])],
)
def test_labels_keep_their_spelling(form, labels, tmp_path, monkeypatch):
    write_labels(tmp_path / "data", form, labels * 12, monkeypatch)
    assert [g["group"] for g in report("normality", tmp_path / "data", "--by", "G")] == labels


def test_the_ids_of_a_parquet_file_make_three_groups(tmp_path):
    arguments = ("independence", FAULTS / "ids.parquet", "--by", "g")
    assert [group["n"] for group in report(*arguments, "--output", tmp_path / "r.nc")] == [20] * 3
    ids = sorted(set(pd.read_parquet(FAULTS / "ids.parquet")["g"]))
    assert edfcore.load(tmp_path / "r.nc")["g"].values.tolist() == ids


# Values that have only an order

ORDER = np.random.default_rng(1).integers(0, 4, 24)
LEVELS = ["low", "middle", "high", "extreme"]
DAYS = pd.to_timedelta(ORDER**3, "D")
ORDERED = {
    "categories": pd.Categorical.from_codes(ORDER, LEVELS, ordered=True),
    "numbered categories": pd.Categorical.from_codes(ORDER, [3, 9, 1, 2], ordered=True),
    "dates": pd.Timestamp("2024-01-31") + DAYS,
    "zoned": pd.Timestamp("2024-01-31", tz="Asia/Tokyo") + DAYS,
    "nanoseconds": pd.Timestamp("2024-01-31").as_unit("ns") + pd.to_timedelta(ORDER, "ns"),
    "durations": DAYS,
    "periods": (pd.Timestamp("2024-01-31") + DAYS).to_period("D"),
    "date objects": [datetime.date(2024, 1 + k, 9 - k) for k in ORDER.tolist()],
    "cftime": [cftime.Datetime360Day(2024, 1 + k, 30) for k in ORDER.tolist()],
}


def with_order(kind):
    return pd.DataFrame({"a": X[:, 0], "b": pd.Series(ORDERED[kind]).mask(np.arange(24) == 5)})


@cache
def by_order():
    return outcome(run(np.delete(np.c_[X[:, 0], ORDER], 5, axis=0)))


@pytest.mark.parametrize("kind", ORDERED)
def test_independence_goes_by_the_order(kind):
    table = with_order(kind)
    for data in (table, table.to_xarray()):
        assert outcome(run(data, nan_policy="omit")) == by_order()
    if kind != "numbered categories":
        with pytest.raises(InputError, match="only in a test of ranks"):
            run(table, "normality", nan_policy="omit")
        with pytest.raises(InputError, match="not numeric"):
            run(table, rows=Residuals(X[:, 1]), nan_policy="omit")


def test_other_libraries_keep_the_order():
    levels, dates = with_order("categories"), with_order("dates")
    enum = pl.from_pandas(levels).cast({"b": pl.String}).cast({"b": pl.Enum(LEVELS)})
    for data in (enum, pa.table(levels), pl.from_pandas(dates), pa.table(dates)):
        assert outcome(run(data, nan_policy="omit")) == by_order()
    days = (1e6 * X).astype("m8[s]")
    batch = xr.DataArray([days], dims=("cell", "row", "column")) + np.datetime64("2024")
    found = run(batch.chunk(), sample_dim="row", feature_dim="column").compute()
    assert outcome(found.isel(cell=0)) == outcome(run(X))
    with pytest.raises(InputError, match="only in a test of ranks"):
        run(batch[0], "normality")


def test_categories_without_an_order_are_refused():
    with pytest.raises(InputError, match="ordered categories"):
        run(PLAIN.assign(b=ORDERED["categories"].as_unordered()))


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        *((kind, "parquet") for kind in ("categories", "zoned", "durations", "periods")),
        *((kind, form) for kind in ("dates", "durations") for form in ("csv", "netcdf")),
        ("dates", "xlsx"),
    ],
)
def test_the_command_goes_by_the_order(kind, form, tmp_path):
    table, path = with_order(kind), tmp_path / "data"
    writers = {
        "parquet": table.to_parquet,
        "csv": table.to_csv,
        "xlsx": lambda path: table.to_excel(path, engine="openpyxl"),
        "netcdf": table.to_xarray().to_netcdf,
    }
    writers[form](path)
    assert reported("independence", path, "--columns", "a,b") == by_order()
    if (kind, form) != ("durations", "netcdf"):  # those are numbers with a unit
        assert report("normality", path)["columns"] == ["a"]
        assert "choose others with --columns" in refusal("normality", path, "--columns", "a,b")


def test_a_date_is_a_number_as_a_covariate_in_a_file_too(tmp_path):
    table = PLAIN.assign(day=ORDERED["dates"])
    table.to_csv(tmp_path / "data", index=False)
    found = reported("independence", tmp_path / "data", "--residuals-on", "day")
    assert found == outcome(run(table, rows=Residuals("day")))
    assert "only if --columns names them" in command("independence", tmp_path / "data").stderr


@pytest.mark.parametrize("form", ["csv", "long csv", "xlsx", "parquet"])
def test_true_and_false_are_tested_as_in_python(form, tmp_path, monkeypatch):
    table, path = PLAIN.assign(wet=[None, *(ORDER[1:] > 1).tolist()]), tmp_path / "data"
    monkeypatch.setattr(text, "_HEAD_LINES", 15 if form == "long csv" else 100)
    writers = {
        "xlsx": lambda path: table.to_excel(path, engine="openpyxl"),
        "parquet": table.to_parquet,
    }
    writers.get(form, table.to_csv)(path)
    wanted = outcome(run(table, nan_policy="omit"))
    assert reported("independence", path) == wanted
    assert reported("independence", path, "--columns", "a,b,wet") == wanted
    assert report("normality", path)["columns"] == NAMES


def test_the_advice_for_infinity_works_on_the_command_line(tmp_path):
    PLAIN.assign(a=[np.inf, -np.inf, *X[2:, 0]]).to_csv(tmp_path / "data", index=False)
    message = refusal("normality", tmp_path / "data")
    assert "--na=inf --na=-inf" in message
    assert "nan_policy" not in message
    found = reported("normality", tmp_path / "data", "--na=inf", "--na=-inf")
    assert found == outcome(run(X[2:], "normality"))


# Columns that are no measurements


@pytest.mark.parametrize(
    ("name", "values"), [("bird", np.argsort(X[:, 0]) + 101), ("SampleID", np.argsort(X[:, 0]) * 7)]
)
def test_both_point_out_an_id(name, values, tmp_path):
    table = PLAIN.assign(**{name: values})
    with pytest.warns(EdfWarning, match=f"'{name}' looks like an ID"):
        assert "looks like an ID" in run(table).notes.item()
    with pytest.warns(EdfWarning, match=f"'{name}' looks like an ID") as caught:
        run(table.to_xarray().expand_dims(cell=3), sample_dim="index")
    assert len(caught) == 1
    table.to_csv(tmp_path / "data", index=False)
    assert command("independence", tmp_path / "data").stderr.count("looks like an ID") == 1


def test_whole_measurements_and_ranks_are_no_ids():
    run(PLAIN.assign(uv_index=ORDER, NO=(20 + 4 * X[::-1, 0]).round(), count=ORDER[::-1]))
    run(PLAIN.rank())


# Units


def test_isotropy_converts_quantities_to_one_unit():
    wanted = outcome(run(X, "isotropy"))
    for data in (
        astropy.table.QTable({"a": X[:, 0] * u.m, "b": 100 * X[:, 1] * u.cm}),
        {"a": PINT.Quantity(X[:, 0], "degC"), "b": PINT.Quantity(X[:, 1] + 273.15, "K")},
        xr.Dataset(
            {
                "a": ("row", PINT.Quantity(X[:, 0], "m")),
                "b": ("row", PINT.Quantity(X[:, 1] / 1000, "km")),
            }
        ),
    ):
        assert outcome(run(data, "isotropy")) == wanted


def with_units(*units):
    pairs = zip(NAMES, X.T, units, strict=True)
    return xr.Dataset({name: ("row", x, {"units": unit}) for name, x, unit in pairs})


def test_units_that_cannot_be_converted_are_refused_where_they_matter(tmp_path):
    clashing = {"a": X[:, 0] * u.m, "b": X[:, 1] * u.kg}
    for data in (clashing, with_units("m", "km"), astropy.table.Table(X, units=["m", "km"])):
        with pytest.raises(InputError, match="but the test needs it in 'm'"):
            run(data, "isotropy")
        assert outcome(run(data, "normality")) == outcome(run(X, "normality"))
    with pytest.raises(InputError, match="unit of center is unclear"):
        run({"a": X[:, 0] * u.m, "b": X[:, 1] * u.cm}, edfcore.get_hypothesis("isotropy", center=1))
    with_units("m", "km").to_netcdf(tmp_path / "data")
    assert "'b' is in 'km'" in refusal("isotropy", tmp_path / "data")


class InDegrees(edfcore.Hypothesis):
    name = "degrees"

    def transform(self, samples):
        return samples / 360 % 1

    def simulate(self, observed, size, rng):
        return rng.uniform(0, 360, (size, *observed.shape))

    def wanted_units(self, units):
        return ("degrees",) * len(units)


def test_a_hypothesis_gets_the_unit_that_it_names():
    wanted = outcome(run(np.degrees(X), InDegrees()))
    for data in (X * u.rad, PINT.Quantity(X, "radian"), (X * u.rad).to(u.hourangle)):
        assert outcome(run(data, InDegrees())) == wanted
    run(with_units("degrees_north", "degree_E"), InDegrees())
    for unit in ("radians", "degrees_C"):
        with pytest.raises(InputError, match=f"'b' is in '{unit}'"):
            run(with_units("deg", unit), InDegrees())


# No raw exceptions

UNUSABLE = [
    [row * u.m for row in X],
    [[a * u.m, b * u.cm] for a, b in X],
    [PINT.Quantity(row, "m") for row in X],
    [np.ma.array([1, 2]), np.ma.array([1])],
    [[10**400, 1]] * 5,
    [[Decimal("sNaN"), 1]] * 5,
    [{"a": 1}] * 5,
    {"a": X, "b": X},
    {"a": 1},
    {"a": {1, 2, 3}},
    {},
    [],
    {1, 2},
    iter(X),
    object(),
    io.StringIO("a,b"),
    np.zeros(9, [("a", "f8", 2), ("b", "f8")]),
    np.zeros((9, 2), [("a", "f8")]),
    np.zeros((9, 2), "V4"),
    np.zeros((9, 2), "m8[Y]"),
    np.ma.masked_all((9, 2)),
    np.ma.masked,
    astropy.table.Table({"a": X, "b": X[:, 0]}),
    astropy.table.Table(),
    pa.table({"a": [[1], [2], [3]]}),
    pa.scalar(1),
    pl.DataFrame({"a": [{"x": 1}] * 5}),
    pl.col("a"),
    pd.DataFrame({"a": [np.ones(2)] * 5}),
    pd.DataFrame({"a": [pd.Timestamp(0), pd.Timestamp(1, tz="UTC")] * 5, "b": range(10)}),
    labelled(X, valid_range=[1, 2, 3]),
    labelled(X, scale_factor="large"),
    labelled(X.astype(str)),
    xr.DataArray(1.0),
]


@pytest.mark.parametrize("data", UNUSABLE, ids=range(len(UNUSABLE)))
def test_unusable_data_is_an_input_error(data):
    for options in ({}, {"by": "a"}, {"rows": edfcore.Counts("a")}):
        with pytest.raises(InputError):
            run(data, **options)


STRANGE = [
    X,
    [[1], [1, 2]] * 12,
    set(range(24)),
    iter(range(24)),
    pl.col("a"),
    {"a": 1},
    int,
    pl.Series([[1]] * 24),
    pd.Series([[1]] * 24),
]


@pytest.mark.parametrize("given", STRANGE, ids=range(len(STRANGE)))
def test_unusable_labels_are_an_input_error(given):
    for data in (PLAIN, X, PLAIN.to_xarray()):
        for options in ({"by": given}, {"rows": edfcore.Counts(given)}, {"rows": Residuals(given)}):
            with pytest.raises(InputError):
                run(data, **options)


def test_the_sphere_converts_angles_and_refuses_a_label_that_conflicts():
    angles, degrees = 50 * X[:, 0], edfcore.get_hypothesis("sphere", input="degrees")
    assert outcome(run((angles * u.deg).to(u.rad), degrees)) == outcome(run(angles, degrees))
    with pytest.raises(InputError, match="needs it in 'degrees'"):
        run(xr.DataArray(angles, dims="row", attrs={"units": "rad"}), degrees)


@pytest.mark.parametrize(
    "hypothesis",
    [
        edfcore.get_hypothesis("hypercube", lower=-99, upper=99),
        edfcore.get_hypothesis("product", marginals="norm(0, 1)"),
    ],
)
def test_columns_of_different_units_can_not_share_their_numbers(hypothesis):
    with pytest.raises(InputError, match="are in 'm' and 'km', but share"):
        run(with_units("m", "km"), hypothesis)


def test_an_option_does_not_lose_its_unit_in_silence():
    with pytest.raises(InputError, match="upper takes plain numbers"):
        edfcore.get_hypothesis("hypercube", upper=2 * u.m)


def test_a_ranked_column_of_product_may_hold_durations():
    model = edfcore.get_hypothesis("product", marginals=["norm", None])
    frame = pd.DataFrame({"a": X[:, 0], "b": pd.to_timedelta(X[:, 1], unit="D")})
    assert outcome(run(frame, model)) == outcome(run(X, model))
