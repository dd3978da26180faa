"""Labels keep their exact values in every container, and a column of IDs is pointed out."""

from functools import cache

import astropy.table
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import edfcore
from edfcore import Clusters, EdfWarning, Residuals
from edfcore.cli.files import text
from reading import command, outcome, report, reported, run
from small_table import FAULTS, ORDER, PLAIN, X
from support import quiet

IDS = [2**60 + 1, 2**60 + 2, 2**60 + 3]
LABELS = [None, *(IDS * 8)[1:]]
MASKED_LABELS = np.ma.masked_equal([0, *LABELS[1:]], 0)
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
