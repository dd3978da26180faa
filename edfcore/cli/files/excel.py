"""Excel workbooks."""

import io
import warnings
import zipfile
from contextlib import closing
from typing import TYPE_CHECKING

from edfcore.base.errors import InputError, choices
from edfcore.cli.files.body import gather
from edfcore.cli.files.cells import is_number
from edfcore.cli.files.contents import Body, Cell, ReadOptions, Record, as_cell
from edfcore.cli.files.layout import HEAD, find_layout
from edfcore.cli.files.size import BYTES_A_VALUE, check_size
from edfcore.inputs.joining import tidy

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet


def read_excel(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read one sheet. Rows are numbered as the spreadsheet shows them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:  # no member is read past its stated size
        size = sum(member.file_size for member in archive.infolist())
    check_size(size, options.max_size, "The workbook inflates to")
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(_open(data, values=True)) as book:
            sheet = _choose_sheet(book, options.sheet, notes)
            records, unset = _records(sheet, options.max_size)
        if unset:
            _check_formulas(data, sheet.title, unset)
    records = _trimmed([record for record in records if record.number > options.skip_rows])
    layout = find_layout(records[:HEAD], options, "row", None, notes)
    return gather(records, layout, options.na, "row", None, notes)


def _open(data: bytes, *, values: bool) -> "Workbook":
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for sheet in book.worksheets:
        # Some programs record a wrong size, at which the sheet would be cut off.
        sheet.reset_dimensions()
    return book


def _choose_sheet(book: "Workbook", name: str | None, notes: list[str]) -> "Worksheet":
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            raise InputError(f"There is no sheet {name!r}. Pass --sheet with {choices(sheets)}.")
        return sheets[name]
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    if len(sheets) == 1:
        return book.worksheets[0]
    tables = [sheet for sheet in visible if _has_table(sheet)] or visible
    if len(tables) > 1:
        raise InputError(
            "The workbook has several sheets that could hold the data. "
            f"Pass --sheet with {choices(sheet.title for sheet in tables)}."
        )
    notes.append(f"Read the sheet {tables[0].title!r}. Pass --sheet for another.")
    return tables[0]


def _has_table(sheet: "Worksheet") -> bool:
    rows = sheet.iter_rows(max_row=HEAD, values_only=True)
    return sum(any(is_number(_cell(value)) for value in row) for row in rows) >= 3


def _records(sheet: "Worksheet", limit: int) -> tuple[list[Record], set[str]]:
    """Give the rows that are not blank, and the cells that are stored without a value."""
    records, unset, size = [], set(), 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        size += BYTES_A_VALUE * len(row)  # the empty cells up to a far one take no room in the file
        check_size(size, limit, "The sheet inflates to", at_least=True)
        cells = [_cell(cell.value) for cell in row]
        if any(map(tidy, cells)):
            records.append(Record(number, cells))
        unset |= {
            cell.coordinate
            for cell in row
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
        }
    return records, unset


def _check_formulas(data: bytes, title: str, unset: set[str]) -> None:
    with closing(_open(data, values=False)) as book:
        for row in book[title].iter_rows():
            for cell in row:
                if cell.data_type == "f" and cell.coordinate in unset:
                    raise InputError(
                        f"Cell {cell.coordinate} holds a formula that was never calculated. "
                        "Open the workbook in a spreadsheet program and save it again."
                    )


def _cell(value: object) -> Cell:
    return "" if value is None else as_cell(value)


def _trimmed(records: list[Record]) -> list[Record]:
    """Give all rows one width, without the columns that are empty throughout."""
    used = sorted({j for record in records for j, cell in enumerate(record.cells) if cell != ""})
    return [
        Record(number, [cells[j] if j < len(cells) else "" for j in used])
        for number, cells in records
    ]
