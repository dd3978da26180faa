"""What the readers take and give."""

from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd

from edfcore.cli.files.size import DEFAULT_SIZE, parse_size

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


@attrs.frozen(eq=False)
class Body:
    """The body of a table, before its text is read as numbers.

    Attributes
    ----------
    names : list of str
        As the file gives them: perhaps blank or repeated.
    cells : list of ndarray, each (n,)
        Columns of float64, or of `Cell` objects.
    rows : ndarray, (n,)
        The number of each row in the file.
    unit : str
        What `rows` counts, ``"line"`` or ``"row"``.
    index : frozenset of int
        The positions of the columns that name the rows.
    delimiter : str or None
        What separates the fields of a text file. It hints at the decimal mark.
    decimal : str or None
        The decimal mark with which float columns were read from text.
    stored : dict of int to pandas.Series
        By position, the columns of `Cell` objects in the types that the file gives them.
    units : dict of int to str
        By position, the units that the file records.
    """

    names: list[str]
    cells: list[np.ndarray]
    rows: np.ndarray
    unit: str = "row"
    index: frozenset[int] = frozenset()
    delimiter: str | None = None
    decimal: str | None = None
    stored: dict[int, pd.Series] = attrs.field(factory=dict)
    units: dict[int, str] = attrs.field(factory=dict)


@attrs.frozen(eq=False)
class Column:
    """One column, read as numbers where it is meant as numbers.

    A `fault` is raised, and a `note` shown, only if the column is tested.
    """

    cells: np.ndarray
    numbers: np.ndarray | None = None
    fault: str | None = None
    note: str | None = None
    is_index: bool = False
    stored: pd.Series | None = None
    unit: str = ""

    @property
    def is_category(self) -> bool:
        """Whether the file stores it as levels, even if they look like numbers."""
        return self.stored is not None and isinstance(self.stored.dtype, pd.CategoricalDtype)


@attrs.frozen(eq=False)
class Contents:
    """A file's columns by name, with what the reader left out or assumed."""

    columns: dict[str, Column]
    rows: np.ndarray
    unit: str
    na: tuple[str, ...]
    notes: list[str]
