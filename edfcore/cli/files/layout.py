"""Where a table begins: titles, column names, units, and the first row of data."""

import re
from collections import Counter
from itertools import pairwise

import attrs

from edfcore.base.errors import InputError
from edfcore.cli.files.cells import is_missing, is_number, read_number
from edfcore.cli.files.contents import Cell, ReadOptions, Record
from edfcore.cli.files.splitting import COMMENT, WHITESPACE
from edfcore.inputs.joining import tidy

#: The layout is found from this many rows.
HEAD = 400

UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰$€£]|°.?|(?:[kcmµμnd]?(?:[mgslLNVAWJ]|Pa|Hz|mol)[23²³]?/?){1,2}"
    r"|h|min|sec|days?|years?|yr|deg.?|rad|K|ppm|ft|in|lbs?|hPa"
)


@attrs.frozen
class TextLayout:
    """The shape of a table.

    Attributes
    ----------
    names : list of str
        One for each field of a row.
    numeric : list of int
        The positions of the columns that hold numbers in the first rows.
    start : int
        The number of the first row of data.
    units : dict of int to str
        By position, those that a row of units gives.
    """

    names: list[str]
    numeric: list[int]
    start: int
    units: dict[int, str]

    @property
    def index(self) -> frozenset[int]:
        """The column of row names, which R and pandas write first and leave unnamed."""
        unnamed = re.fullmatch(r"|Unnamed: 0|\.\.\.1|row\.names", self.names[0])
        return frozenset({0} if unnamed and len(self.names) > 1 else ())


def is_comment(record: Record) -> bool:
    """Say whether a row is a ``# comment`` or a Markdown fence."""
    return isinstance(record.cells[0], str) and COMMENT.match(record.cells[0]) is not None


def tally(cells: list[Cell], numeric: list[int], na: tuple[str, ...]) -> tuple[int, int]:
    """Count the numbers and the words that a row has in the numeric columns."""
    filled = [cells[j] for j in numeric if j < len(cells) and not is_missing(cells[j], na)]
    numbers = sum(read_number(cell) is not None for cell in filled)
    return numbers, len(filled) - numbers


def find_layout(
    head: list[Record], options: ReadOptions, unit: str, delimiter: str | None, notes: list[str]
) -> TextLayout:
    """Find the layout from the first rows that are not blank."""
    rows = [record for record in head if not is_comment(record)]
    if not rows:
        raise InputError("The file has no rows. Check that it was saved whole, and --skip-rows.")
    later = rows[len(rows) // 2 :]
    width = max(Counter(len(r.cells) for r in later).items(), key=lambda item: item[::-1])[0]
    numeric = [j for j in range(width) if _holds_numbers(later, rows, j, options.na)]
    used = [j for j in range(width) if any(tidy(c) for r in later for c in r.cells[j : j + 1])]
    finder = _Finder(head, width, numeric, used, options.na, unit, delimiter)

    units: dict[int, str] = {}
    header = None if options.header is False else finder.header(forced=options.header is True)
    if header is None:
        first = rows[0] if options.header is False else finder.first_headless_row()
        names, top, start = [str(j) for j in range(width)], first.number, first.number
        if options.header is None:
            notes.append(
                f"Found no column names, so the columns are numbered from 0. If {unit} {top} "
                "holds the names, pass --header."
            )
    else:
        names, top = finder.names(header), header.number
        below = [record for record in rows if record.number > top]
        if below and finder.is_units(below[0]):
            units = {j: tidy(cell).strip("()[]") for j, cell in enumerate(below[0].cells)}
            notes.append(f"Left out {unit} {below.pop(0).number}, which holds units.")
        if not below:
            raise InputError(
                f"The file has no rows of data below {unit} {top}. Check that it was saved whole."
            )
        start = below[0].number
    above = [record.number for record in rows if record.number < top]
    if above:
        span = f"{unit} {above[0]}" if len(above) == 1 else f"{unit}s {above[0]} to {above[-1]}"
        notes.append(f"Left out {span}, above the table.")
    return TextLayout(names, numeric, start, units)


def _holds_numbers(later: list[Record], rows: list[Record], j: int, na: tuple[str, ...]) -> bool:
    for sample in (later, rows[1:]):
        counts = [tally(record.cells, [j], na) for record in sample]
        numbers, words = sum(c[0] for c in counts), sum(c[1] for c in counts)
        if numbers > words:
            return True
    return False


@attrs.frozen
class _Finder:
    """Judges the first rows of a file against the columns that its later rows have."""

    head: list[Record]
    width: int
    numeric: list[int]
    used: list[int]
    na: tuple[str, ...]
    unit: str
    delimiter: str | None

    def header(self, *, forced: bool) -> Record | None:
        rows = [record for record in self.head if not is_comment(record)]
        unnamed = self.numeric == [0] and not tidy(rows[0].cells[0])
        if forced or not self.numeric or (unnamed and self._are_row_names(rows[1:])):
            return next(filter(self._is_wide, rows), rows[0])
        first = next(filter(self._is_data, rows), rows[-1])
        above = [record for record in self.head if record.number < first.number]
        named = [r for r in above if not is_comment(r) and self._is_wordy(r) and self._is_wide(r)]
        if named:
            best = max(map(self._fit, named))
            named = [record for record in named if self._fit(record) == best]
            # Of two rows that touch, the lower holds units or bad data, and must not pass
            # for the names. A gap sets the table off from what is above it.
            while len(named) > 1 and named[-2].number + 1 == named[-1].number:
                named.pop()
            return named[-1]
        if above and is_comment(above[-1]):
            header = self._uncommented(above[-1])
            if len(header.cells) == self.width and self._is_wordy(header):
                return header
        return first if self._names_are_numbers(first, rows) else None

    def first_headless_row(self) -> Record:
        """Skip titles, but no row that could be data with gaps in it."""
        rows = [record for record in self.head if not is_comment(record)]
        for record in rows:
            if self._is_sentence(record):
                continue
            numbers, words = tally(record.cells, self.numeric, self.na)
            if numbers or (not words and len(record.cells) == self.width):
                return record
        return rows[0]

    def names(self, header: Record) -> list[str]:
        names = [tidy(cell) for cell in header.cells]
        while len(names) > self.width and not names[-1]:
            names.pop()
        if len(names) == self.width or (len(names) > self.width and self.delimiter != WHITESPACE):
            return names
        if max(self.used) < len(names) < self.width:
            return names + [""] * (self.width - len(names))
        below = [record for record in self.head if record.number > header.number]
        touches = bool(below) and below[0].number == header.number + 1
        if len(names) == self.width - 1 and touches and self._are_row_names(below):
            return ["", *names]
        raise InputError(
            f"{self.unit.capitalize()} {header.number} has {len(names)} names, but the rows below "
            f"have {self.width} fields. Put quotes around names and numbers that contain the "
            "delimiter, or pass --delimiter or --skip-rows."
        )

    def is_units(self, record: Record) -> bool:
        numbers, words = tally(record.cells, self.numeric, self.na)
        if numbers or not words:
            return False
        filled = {j: tidy(c) for j, c in enumerate(record.cells) if not is_missing(c, self.na)}
        known = sum(UNIT.fullmatch(text) is not None for text in filled.values())
        return known == len(filled) or (known > 0 and words == len(filled))

    def _is_data(self, record: Record) -> bool:
        numbers, words = tally(record.cells, self.numeric, self.na)
        return numbers > words and self._is_wide(record) and not self._is_sentence(record)

    def _is_sentence(self, record: Record) -> bool:
        """Spot a title such as "Run 3 of the study", which spaces cut into fields."""
        cells = record.cells
        return len(cells) != self.width and sum(map(is_number, cells)) < len(cells) / 2

    def _is_wordy(self, record: Record) -> bool:
        # R writes no name above its row names, which puts the others one place to the left.
        cells = ["", *record.cells] if len(record.cells) == self.width - 1 else record.cells
        filled = [cells[j] for j in self.numeric if j < len(cells) and tidy(cells[j])]
        numbers, words = tally(cells, self.numeric, self.na)
        return words > numbers or (not numbers and any(c in ("Na", "Null") for c in filled))

    def _filled(self, record: Record) -> int:
        cells = record.cells
        count = sum(j < len(cells) and bool(tidy(cells[j])) for j in self.used)
        return count + (count > 0 and self.used[0] == 0 and not tidy(cells[0]))

    def _is_wide(self, record: Record) -> bool:
        lacks_row_names = len(record.cells) == self.width - 1 and self.width > 2
        return self._filled(record) + lacks_row_names > len(self.used) / 2 or (
            self.width == 2 and len(record.cells) == 1 and self._is_counted()
        )

    def _is_counted(self) -> bool:
        return [tidy(record.cells[0]) for record in self.head[1:4]] == ["1", "2", "3"]

    def _fit(self, record: Record) -> tuple[int, int]:
        return self._filled(record), -abs(len(record.cells) - self.width)

    def _uncommented(self, record: Record) -> Record:
        """Read the names from a comment, where `numpy.savetxt` puts them."""
        first = tidy(record.cells[0])
        if first == "#" and self.delimiter == WHITESPACE:
            return Record(record.number, record.cells[1:])
        return Record(record.number, [re.sub(r"^# (?!of )", "", first), *record.cells[1:]])

    def _are_row_names(self, rows: list[Record]) -> bool:
        cells = [record.cells[0] for record in rows]
        readings = [read_number(cell) for cell in cells]
        if not all(readings):
            return len(set(cells)) == len(cells)
        # Distinct numbers in no order may as well be the thousands of an unquoted 12,345.
        values = [int(text) for text in map(tidy, cells) if text.isdecimal()]
        return len(set(values)) == len(cells) and (
            self.delimiter != "," or values == sorted(values)
        )

    def _names_are_numbers(self, first: Record, rows: list[Record]) -> bool:
        """Spot names such as 0, 1, 2 or 2019, 2020, or stop where they could be data."""
        texts = [tidy(cell) for cell in first.cells]
        counting = [str(j) for j in range(len(texts))]
        if len(texts) > 1 and texts == ["", *counting[:-1]]:
            return True
        columns = [j for j in self.numeric if j < len(texts) and texts[j]]
        readings = [read_number(texts[j]) for j in columns]
        values = [r.point for r in readings if r is not None and r.point is not None]
        below = [record for record in rows if record.number > first.number]
        # Names such as 24h and 48h, over numbers that have no unit.
        under = [cell for j in columns for r in below for cell in r.cells[j : j + 1]]
        if sum(bool(r and r.unit) for r in readings) > len(columns) / 2:
            return sum(map(is_number, under)) > len(under) / 2
        if len(below) < 3 or len(values) < len(columns):
            return False
        odd = [
            self._stands_out(texts[j], v, j, below) for j, v in zip(columns, values, strict=True)
        ]
        if texts == counting and len(texts) > 1 and all(odd):
            return True
        steps = [b - a for a, b in pairwise(values)]
        ordered = bool(steps) and (min(steps) > 0 or max(steps) < 0)
        labelled = len(columns) < len(self.used) and all(texts[j].isdecimal() for j in columns)
        if (texts == counting and any(odd)) or ((ordered or labelled) and all(odd)):
            raise InputError(
                f"{self.unit.capitalize()} {first.number} ({', '.join(texts[:4])}) could be column "
                "names or data. Pass --header or --no-header."
            )
        return False

    def _stands_out(self, text: str, value: float, j: int, below: list[Record]) -> bool:
        readings = [read_number(cell) for record in below for cell in record.cells[j : j + 1]]
        others = [r.comma if r.point is None else r.point for r in readings if r is not None]
        rest = [other for other in others if other is not None]
        if not rest:
            return False
        if text.isdecimal() and sum(other.is_integer() for other in rest) < len(rest) / 20:
            return True
        spread = max(rest) - min(rest)
        return not min(rest) - spread <= value <= max(rest) + spread
