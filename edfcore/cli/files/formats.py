"""Telling a file's format from its first bytes, and handing it to its reader."""

import importlib.util
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO

import attrs

from edfcore.base.errors import EdfError, InputError
from edfcore.cli.files.arrays import read_npy, read_parquet
from edfcore.cli.files.columns import build_table
from edfcore.cli.files.contents import Body, ReadOptions
from edfcore.cli.files.excel import read_excel
from edfcore.cli.files.netcdf import read_netcdf
from edfcore.cli.files.size import check_size, read_within, unpacked
from edfcore.cli.files.text import read_text
from edfcore.inputs.data_table import DataTable


@attrs.frozen
class _Format:
    name: str
    signatures: tuple[bytes, ...]
    read: Callable[[bytes, ReadOptions, list[str]], Body]
    options: tuple[str, ...] = ()
    module: str | None = None
    extra: str | None = None


_SHEET_OPTIONS = ("header", "skip_rows")
_TEXT = _Format("text", (), read_text, ("delimiter", "encoding", *_SHEET_OPTIONS))
_BINARY = (
    _Format("xlsx", (b"PK\x03\x04",), read_excel, ("sheet", *_SHEET_OPTIONS), "openpyxl", "excel"),
    _Format("Parquet", (b"PAR1\x15",), read_parquet, (), "pyarrow", "parquet"),
    _Format(
        "netCDF", (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), read_netcdf, ("variables",)
    ),
    _Format("npy", (b"\x93NUMPY",), read_npy),
)
_FLAGS = {
    "delimiter": "--delimiter",
    "encoding": "--encoding",
    "header": "--header or --no-header",
    "skip_rows": "--skip-rows",
    "sheet": "--sheet",
    "variables": "--variable",
}


def read_table(
    source: str | os.PathLike[str] | bytes | IO[bytes], options: ReadOptions | None = None
) -> tuple[DataTable, list[str]]:
    """Read a path, bytes or a stream, whose content decides the format. Say what was assumed.

    Raises
    ------
    InputError
        If the file can't be read, or can be read in more than one way.
    """
    options = options or ReadOptions()
    try:
        return _read(unpacked(_load(source, options.max_size), options.max_size), options)
    except MemoryError:
        pass  # the error is raised outside, so that it does not hold on to what was read
    raise InputError(
        "There is not enough memory to read the file. Keep only the rows and columns to test, or "
        "save it as Parquet or npy, which take less."
    )


def _read(data: bytes, options: ReadOptions) -> tuple[DataTable, list[str]]:
    form = next((form for form in _BINARY if data.startswith(form.signatures)), _TEXT)
    _check(form, data, options)
    notes: list[str] = []
    try:
        body = form.read(data, options, notes)
    except (EdfError, MemoryError):
        raise
    except Exception as error:
        if form is _TEXT:
            raise
        # The libraries behind the binary formats raise all manner of errors on a damaged file.
        raise InputError(
            f"The file begins like {form.name}, but can't be read as that ({error}). "
            "Save it again, or as CSV."
        ) from error
    return build_table(body, options, notes), notes


def _load(source: str | os.PathLike[str] | bytes | IO[bytes], limit: int) -> bytes:
    if isinstance(source, str | os.PathLike):
        return _load_file(Path(source), limit)
    return read_within(io.BytesIO(source) if isinstance(source, bytes) else source, limit)


def _load_file(path: Path, limit: int) -> bytes:
    try:
        check_size(path.stat().st_size, limit, "The file has")
        with path.open("rb") as stream:  # a pipe has no size to go by
            return read_within(stream, limit)
    except FileNotFoundError:
        raise InputError(f"There is no file {str(path)!r}. Check the name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Can't read {str(path)!r}: {error.strerror}. Give a file that you may read."
        ) from None


def _check(form: _Format, data: bytes, options: ReadOptions) -> None:
    if not data or data.isspace():
        raise InputError("The file is empty. Check that it was saved whole.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "The file is an old .xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    if form.name == "xlsx" and b"xl/workbook.xml" not in data:
        raise InputError(
            "The file is a zip archive, but not a whole xlsx workbook. "
            "Unpack it, or save the table as xlsx, CSV or npy."
        )
    if form.module and importlib.util.find_spec(form.module) is None:
        raise InputError(
            f"Reading {form.name} needs {form.module}. "
            f'Install it with: pip install "edfcore[{form.extra}]"'
        )
    unset = ReadOptions()
    for field, flag in _FLAGS.items():
        if field not in form.options and getattr(options, field) != getattr(unset, field):
            raise InputError(f"{flag} does not apply to a {form.name} file. Leave it out.")
