"""What the readers take and give."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from edfcore.base.errors import InputError
from edfcore.cli.files.size import DEFAULT_SIZE, parse_size
from edfcore.inputs.columns import relabelled
from edfcore.inputs.data_table import Column
from edfcore.inputs.joining import tidy

#: Text as it stands in the file, or a number that the format itself stores as one.
Cell = str | float


class Record(NamedTuple):
    """One row of a text file or a sheet, with the line or row number that an editor shows."""

    number: int
    cells: list[Cell]


@attrs.frozen(kw_only=True)
class ReadOptions:
    """What the user says about a file. Whatever is left unset is found from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    sheet: str | None = None
    na: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()
    max_size: int = parse_size(DEFAULT_SIZE)  # bytes
    labels: tuple[str, ...] = ()  # the names of columns whose spelling matters: 007 is not 7
    joined: bool = False  # whether it will be joined with others, which may hold the other values


@attrs.frozen(eq=False)
class Body:
    """The body of a table, before its text is read as numbers."""

    names: list[str]  # as the file gives them: perhaps blank or repeated
    cells: list[np.ndarray] | list[Column]  # floats or `Cell` objects, unless the file has types
    rows: np.ndarray  # the number of each in the file
    unit: str = "row"  # what those count: "line" or "row"
    index: frozenset[int] = frozenset()  # the positions of the columns that name the rows
    units: dict[int, str] = attrs.field(factory=dict)  # by position
    delimiter: str | None = None  # of a text file, which hints at the decimal mark
    decimal: str | None = None  # with which floats were read from text
    left_out: dict[str, str] = attrs.field(factory=dict)  # why these variables were not read


def stored_body(columns: Sequence[Column], index: int = 0) -> Body:
    """From typed columns, of which the first `index` name the rows. Those count from 1."""
    if not columns or not columns[0].values.size:
        raise InputError("The file has no rows of data. Check that it was saved whole.")
    names = [tidy(as_cell(column.label)) for column in columns]
    rows = np.arange(1, columns[0].values.size + 1)
    return Body(names, list(map(_with_cells, columns)), rows, index=frozenset(range(index)))


def _with_cells(column: Column) -> Column:
    """Text is read as any other file's is, and so is whatever has no type that a test knows."""
    if column.content not in ("text", "other") or column.declared == "ordered":
        return column
    return relabelled(column, (str(as_cell(level)) for level in column.coded()[1]))


def as_cell(value: object) -> Cell:
    """A number where a float holds it, and else text. A long ID so keeps its digits."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").rstrip()
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if isinstance(value, float | np.floating) or (is_whole and len(str(value)) <= 15):
        return float(value)  # type: ignore[arg-type]
    return str(value)
