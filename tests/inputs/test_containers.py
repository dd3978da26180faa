"""A table with holes gives one result in every container and file format."""

import gzip
import sys
import warnings
from functools import cache

import astropy.table
import astropy.units as u
import dask.array as da
import dask.dataframe as dd
import h5netcdf
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.utils.masked import Masked

import edfcore
from edfcore import EdfWarning, InputError
from reading import outcome, refusal, report, reported, run
from small_table import FAULTS, NAMES, PINT, X, labelled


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
