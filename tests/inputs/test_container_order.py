"""Values that have only an order: ordered categories, dates, durations and truth values."""

import datetime
from functools import cache

import cftime
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import edfcore
from edfcore import InputError, Residuals
from edfcore.cli.files import text
from reading import command, outcome, refusal, report, reported, run
from small_table import NAMES, ORDER, PLAIN, X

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


def test_categories_without_an_order_are_labels():
    unordered = ORDERED["categories"].as_unordered()
    found = outcome(run(PLAIN.assign(b=unordered)))
    assert found == outcome(run(PLAIN.assign(b=unordered.astype(str))))
    assert found != outcome(run(PLAIN.assign(b=ORDERED["categories"])))
    with pytest.raises(InputError, match="ordered categories"):
        run(PLAIN.assign(b=unordered), edfcore.get_hypothesis("independence", variant="published"))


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
