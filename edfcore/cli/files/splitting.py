"""Lines of text to fields: finding the delimiter, and splitting on it."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from edfcore.base.errors import InputError
from edfcore.cli.files.cells import is_missing, is_number, read_number
from edfcore.cli.files.contents import Record

#: Any run of spaces and tabs.
WHITESPACE = " "
#: No delimiter: each line is one value.
NONE = "\0"

COMMENT = re.compile(r"\s*(#(\s|#|$)|```)")
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|([^ \t]+)')
_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "none": NONE}


def named_delimiter(name: str) -> str:
    """Turn the value of ``--delimiter`` into a character."""
    delimiter = _NAMES.get(name.lower(), name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(
            f"--delimiter takes one character, 'tab', 'space' or 'none', not {name!r}."
        )
    return delimiter


def split(lines: Iterable[str], delimiter: str, start: int = 1) -> Iterator[Record]:
    """Give the rows that are not blank, numbered by their first line, counting from `start`."""
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, start):
            if line.strip():
                yield Record(number, [quoted or bare for quoted, bare in _WORD.findall(line)])
        return
    rest = (line + "\n" for line in lines)
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    number = start
    try:
        for cells in reader:
            joined = "".join(cells)
            if "\n" in joined:
                _check_quote(cells, delimiter, number)
            if joined.strip():
                yield Record(number, list(cells))
            number = start + reader.line_num
    except csv.Error:
        raise _open_quote(number) from None


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Find the delimiter from the first lines of a file."""
    lines = [line for line in lines if line.strip() and not COMMENT.match(line)]
    # Titles are at the top, so the later lines speak for the table.
    body = lines[len(lines) // 2 :]
    for delimiter in "\t;|":
        if _separates(body, delimiter):
            return delimiter
    if _is_one_column(lines, body, decimal):
        return NONE
    spaced = _separates(body, WHITESPACE) and not any(_splits_evenly(lines, m) for m in "\t;|")
    if spaced and all(is_number(word) for line in body for word in line.split() if "," in word):
        return WHITESPACE
    if _separates(body, ","):
        return ","
    if spaced and not _splits_evenly(lines, ","):
        return WHITESPACE
    return next((mark for mark in "\t;|," if lines and all(mark in line for line in body)), NONE)


def _separates(lines: list[str], delimiter: str) -> bool:
    """Say whether most lines fall into several fields, with numbers among them."""
    try:
        rows = [record.cells for record in split(lines, delimiter)]
    except InputError:
        # The sample may begin or end inside a quoted field.
        rows = [r.cells for r in split((line.replace('"', "") for line in lines), delimiter)]
    rows = [cells for cells in rows if len(cells) > 1]
    return len(rows) > len(lines) / 4 and any(read_number(c) for cells in rows for c in cells)


def _splits_evenly(lines: list[str], delimiter: str) -> bool:
    """Say whether every line has as many fields, as in a table of dates and text alone."""
    with suppress(InputError):
        widths = {len(record.cells) for record in split(lines, delimiter)}
        return len(widths) == 1 and 1 not in widths
    return False


def _is_one_column(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Tell a column of ``12,5`` or ``1 234`` from two columns."""
    values = [line for line in body if not is_missing(line)]
    if not all(map(read_number, values)):
        return False
    # "1.5 a" is a number and a label, not a number and its unit, under a line of two words.
    if not all(map(is_number, values)) and len(lines[0].split()) > 1:
        return False
    if any("," in line for line in values):
        words = [line for line in lines if not (read_number(line) or is_missing(line))]
        if any("," in line for line in words):
            return False
        if not words and decimal is None and all(line.count(",") < 2 for line in values):
            raise InputError(
                f"A line such as {values[0].strip()!r} could be one number or two. "
                "Pass --decimal , for one column, or --delimiter , for two."
            )
        return bool(words) or decimal == ","
    widths = Counter(len(line.split()) for line in values)
    return len(widths) != 1 or 1 in widths or len(lines[0].split()) not in widths


def _check_quote(cells: list[str], delimiter: str, number: int) -> None:
    # A quote left open swallows the rows after it, and they would vanish without a trace.
    for cell in cells:
        for line in cell.split("\n")[1:]:
            fields = line.split(delimiter)
            if len(fields) >= len(cells) and any(map(is_number, fields)):
                raise _open_quote(number)


def _open_quote(number: int) -> InputError:
    return InputError(
        f"Line {number} opens a quotation mark that runs on into later rows. Close or remove it."
    )
