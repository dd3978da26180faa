"""Workbooks, Parquet, netCDF and npy."""

import datetime
import io
import sys
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from edfcore.base.errors import InputError
from reading import read

VALUES = [[39.125, 3750], [41.25, 950], [38.8, 12800], [36.7, 3450]]
FRAME = pd.DataFrame(VALUES, columns=["length", "mass"])
ROWS = [["length", "mass"], *VALUES]


def assert_clean(sample, names=("length", "mass")):
    assert sample.columns == list(names)
    assert sample.frame[sample.columns].to_numpy().tolist() == VALUES


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


SHEETS = {
    "plain": ROWS,
    "title and offset": [["Field notes"], [], *([None, *row] for row in ROWS)],
    "blank row": [*ROWS[:2], [], *ROWS[2:]],
    "numbers as text": [[f" {cell}" for cell in row] for row in ROWS],
    "decimal commas in some cells": [*ROWS[:2], ["41,25", 950], ["38,8", "12.800"], ROWS[4]],
    "units row": [ROWS[0], ["mm", "g"], *VALUES],
    "row names": [[i or None, *row] for i, row in enumerate(ROWS)],
    "total": [["site", *ROWS[0]], *(["a", *row] for row in VALUES), ["Total", 155.875, 20950]],
    "dates and flags": [
        [*ROWS[0], "day", "wet"],
        *([*row, datetime.datetime(2024, 1, 31), True] for row in VALUES),
    ],
}


@pytest.mark.parametrize("form", SHEETS)
def test_ordinary_sheets_give_the_clean_numbers(form):
    assert_clean(read(workbook(data=SHEETS[form])))


def test_rows_are_numbered_as_in_the_spreadsheet():
    sample = read(workbook(data=[["Title"], [], *ROWS, [None, 1], ["#N/A", 2]]))
    assert sample.notes[-1] == "Left out 2 rows with no value in 'length': rows 8 and 9."


def test_choosing_a_sheet():
    assert_clean(read(workbook(notes=[["About"], ["Version", 2]], data=ROWS)))
    two = workbook(old=[["x"], [1], [2], [3]], new=ROWS)
    with pytest.raises(InputError, match="--sheet with 'old' or 'new'"):
        read(two)
    with pytest.raises(InputError, match="no sheet 'newer'"):
        read(two, sheet="newer")
    assert_clean(read(two, sheet="new"))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("lost", "'lost' in row 6"),
        ("#DIV/0!", "'#DIV/0!' in row 6"),
        (datetime.datetime(2024, 3, 1), "'2024-03-01 00:00:00' in row 6"),
        ("=A2+1", "Cell A6 holds a formula"),
    ],
)
def test_a_bad_cell_is_named(cell, message):
    with pytest.raises(InputError, match=message):
        read(workbook(data=[*ROWS, [cell, 1]]))


def test_parquet():
    frame = FRAME.assign(
        length=[Decimal(str(value)) for value in FRAME.length],
        mass=FRAME.mass.astype("Int32"),
        site=pd.Categorical(list("aabb")),
        wet=True,
        day=pd.Timestamp("2024-01-31"),
    ).set_axis([7, 3, 9, 4])
    sample = read(frame.to_parquet(), by="site")
    assert_clean(sample)
    assert sample.frame.site.tolist() == list("aabb")


def test_npy():
    assert_clean(read(npy(np.array(VALUES, dtype=">f8", order="F"))), ["0", "1"])
    assert_clean(read(npy(FRAME.to_records(index=False))))
    assert read(npy(np.array([3, 1, 2]))).frame["0"].tolist() == [3, 1, 2]


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(engine, tmp_path):
    path = tmp_path / "data.nc"
    FRAME.assign(site=list("aabb")).to_xarray().to_netcdf(path, engine=engine)
    sample = read(path, by="site")
    assert_clean(sample)
    assert sample.frame.site.tolist() == list("aabb")


def test_choosing_a_netcdf_variable(tmp_path):
    path = tmp_path / "data.nc"
    xr.Dataset(
        {
            "size": (("part", "bird"), np.array(VALUES).T),
            "ice": (("t", "y", "x"), np.ones([2] * 3)),
        },
        {"part": ["length", "mass"]},
    ).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(InputError, match=r"don't make one table\. Pass --variable"):
        read(path)
    with pytest.raises(InputError, match="sample_dim"):
        read(path, variables=("ice",))
    assert_clean(read(path, variables=("size",)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.array([1, None])), "Python objects"),
        (npy(np.ones((2, 2, 2))), r"shaped \(2, 2, 2\)"),
        (npy(np.ones((0, 2))), "no rows"),
        (npy(np.ones((5, 2)) * 1j), "no column of numbers"),
        (npy(np.ones((9, 2)))[:-20], "begins like npy"),
        (FRAME.to_parquet()[:-20], "begins like Parquet"),
        (workbook(data=ROWS)[:-20], "begins like xlsx"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "begins like netCDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
    ],
    ids=range(9),
)
def test_unusable_files(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(("module", "extra"), [("openpyxl", "excel"), ("pyarrow", "parquet")])
def test_a_missing_reader_names_its_extra(module, extra, monkeypatch):
    data = workbook(data=ROWS) if extra == "excel" else FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"edfcore\[{extra}\]"):
        read(data)


def test_a_flag_for_another_format_is_refused():
    with pytest.raises(InputError, match="--sheet does not apply"):
        read(b"x\n1\n2\n", sheet="data")
