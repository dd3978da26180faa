"""A file past the limit is refused, whether it is that large or only inflates to it."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from edfcore.cli.files import formats
from reading import command, refusal

ZEROS = pd.DataFrame({"a": np.zeros(20_000), "b": 0})
LIMIT = ("--max-size", "100kB")


def workbook(path, cells):
    book = openpyxl.Workbook()
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)


def npy_header(path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)


def netcdf(path):
    data = ZEROS.to_xarray().drop_vars("index")
    data.to_netcdf(path, engine="h5netcdf", encoding={name: {"zlib": True} for name in data})


def netcdf_coordinate(path):
    data = ZEROS.set_index("b").to_xarray()
    data.to_netcdf(path, engine="h5netcdf", encoding={name: {"zlib": True} for name in "ab"})


SMALL_FILES = {
    "gzip": lambda path: path.write_bytes(gzip.compress(ZEROS.to_csv().encode())),
    "gzip members": lambda path: path.write_bytes(gzip.compress(b"1,2\n" * 1000) * 30),
    "xlsx": lambda path: workbook(path, {f"A{i}": str(i) * 20_000 for i in range(1, 9)}),
    "xlsx far cell": lambda path: workbook(path, {"XFD1": 1}),
    "parquet": ZEROS.to_parquet,
    "netcdf": netcdf,
    "netcdf coordinate": netcdf_coordinate,
    "npy header": npy_header,
}


@pytest.mark.parametrize("form", SMALL_FILES)
def test_a_small_file_that_inflates_is_refused(form, tmp_path):
    SMALL_FILES[form](path := tmp_path / "data")
    assert path.stat().st_size < 100_000
    message = refusal("normality", path, *LIMIT)
    assert "the limit of 100 kB" in message
    assert "--max-size" in message


def test_the_limit_holds_for_files_and_standard_input_and_can_be_raised(tmp_path):
    np.savetxt(text := io.BytesIO(), np.random.default_rng(0).normal(size=(30, 2)))
    (path := tmp_path / "data").write_bytes(text.getvalue())
    assert "The file has 1.5" in refusal("normality", path, "--max-size", "1kB")
    assert "limit of 1 kB" in refusal("normality", "-", "--max-size", "1k", stdin=text.getvalue())
    assert command("normality", path, "--max-size", "0.002 MB").exit_code == 0
    assert "such as 500MB" in refusal("normality", path, "--max-size", "large")


def test_the_default_limit(tmp_path):
    npy_header(tmp_path / "data")
    assert "16 TB, which is more than the limit of 2 GB" in refusal("normality", tmp_path / "data")


def test_too_little_memory_is_no_traceback(monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(formats, "build_table", exhausted)
    assert "not enough memory" in refusal("normality", "-", stdin="a\n1\n2\n")
