"""Telling a file's format from its first bytes, and handing it to its reader."""

import gzip
import importlib.util
import os
import zlib
from collections.abc import Callable
from pathlib import Path

import attrs

from edfcore.base.errors import EdfError, InputError
from edfcore.cli.files.arrays import read_netcdf, read_npy, read_parquet
from edfcore.cli.files.columns import build_table
from edfcore.cli.files.excel import read_excel
from edfcore.cli.files.table import Body, Contents, ReadOptions
from edfcore.cli.files.text import read_text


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
    source: str | os.PathLike[str] | bytes, options: ReadOptions | None = None
) -> Contents:
    """Read a file, given by its path or its bytes. The content decides the format, not the name.

    Raises
    ------
    InputError
        If the file can't be read, or can be read in more than one way.
    """
    options = options or ReadOptions()
    data = _unpacked(source if isinstance(source, bytes) else _load(Path(source)))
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
    return build_table(body, options, notes)


def _load(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {str(path)!r}. Check the name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Can't read {str(path)!r}: {error.strerror}. Give a file that you may read."
        ) from None


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip file is damaged ({error}). Compress it again.") from None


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
