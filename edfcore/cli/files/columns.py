"""Columns of cells to those of a table: numbers with the decimal mark settled, times, or labels."""

import re
from collections import Counter
from collections.abc import Container, Iterable

import attrs
import numpy as np
import pandas as pd

from edfcore.base.errors import listing
from edfcore.base.notes import Note
from edfcore.cli.files.cells import (
    MISSING,
    Reading,
    are_missing,
    is_missing,
    is_number,
    read_number,
    tidy_all,
)
from edfcore.cli.files.contents import Body, ReadOptions
from edfcore.cli.files.layout import UNIT
from edfcore.cli.files.typed_text import is_date, read_texts
from edfcore.inputs.columns import of_numbers, of_series, relabelled
from edfcore.inputs.data_table import Column, DataTable
from edfcore.inputs.joining import are_labels, tidy
from edfcore.inputs.units import Unit

# Two reasons to leave a column aside.
DATES = Note("dates", "dates, which are tested only if --columns names them")
ROW_LABELS = Note("row_labels", "row labels")
# Fewer distinct values than this, such as 1st, 2nd and 3rd, are labels, not amounts with a unit.
_FEWEST_AMOUNTS = 5


@attrs.frozen(eq=False)
class _Survey:
    """What the distinct cells of a column read as, if it is meant as numbers."""

    readings: list[Reading | None]  # None where a cell is missing or stray
    strays: list[int]
    unit: str
    marks: Counter[str]  # how many cells prove each decimal mark


def build_table(body: Body, options: ReadOptions, notes: list[str]) -> DataTable:
    """Read what every column holds, and give the columns distinct names."""
    stored = [isinstance(cells, Column) for cells in body.cells]
    raw = [cells if isinstance(cells, Column) else _of_cells(cells) for cells in body.cells]
    surveys = [_survey(column, options) for column in raw]
    marks = {mark for survey in surveys if survey for mark in survey.marks}
    marks |= {body.decimal} if body.decimal else set()
    reader = _Reader(body, options, marks.pop() if len(marks) == 1 else None)

    places: dict[str, int] = {}
    for j, column in enumerate(raw):
        if tidy(body.names[j]) or any(tidy(str(cell)) for cell in column.coded()[1]):
            places[_distinct_name(j, body.names, places, notes)] = j
    labels = {find_name(name, places) for name in options.labels}
    columns = []
    for name, j in places.items():
        column = attrs.evolve(
            raw[j], label=name, unit=Unit.of(body.units.get(j) or raw[j].unit.text)
        )
        column = reader.read(column, surveys[j], stored=stored[j], as_labels=name in labels)
        aside: str = DATES if column.content == "dates" else ""
        if j in body.index:
            aside = ROW_LABELS
        columns.append(attrs.evolve(column, aside=aside or column.aside))
    rows = pd.Index(body.rows, name=body.unit)
    return DataTable(columns, rows, row_word=body.unit).without(body.left_out)


def find_name(name: str, names: Iterable[str]) -> str | None:
    """The name as the file spells it, in any case if that leaves no doubt."""
    alike = [other for other in names if other.casefold() == tidy(name).casefold()]
    return tidy(name) if tidy(name) in alike else alike[0] if len(alike) == 1 else None


def _of_cells(cells: np.ndarray) -> Column:
    if cells.dtype.kind == "f":
        return of_numbers("", cells)
    codes, distinct = pd.factorize(cells)
    return Column("", codes, "text", pd.Index(distinct, dtype=object))


def _distinct_name(j: int, names: list[str], taken: Container[str], notes: list[str]) -> str:
    name = base = tidy(names[j]) or f"column{j}"
    copy = 1
    while name in taken or (copy > 1 and name in names):
        copy += 1
        name = f"{base}_{copy}"
    if copy > 1:
        notes.append(f"The name {base!r} is used again; the later column is called {name!r}.")
    return name


def _survey(column: Column, options: ReadOptions) -> _Survey | None:
    """Read each distinct cell once. Give None for a column of text, or one already read."""
    if column.content != "text" or column.declared == "ordered":
        return None
    codes, cells = column.coded()
    if len(cells) > 2000 and not any(map(read_number, cells[:: len(cells) // 1000])):
        return None
    counts = np.bincount(codes[codes >= 0])
    readings = [None if cell in options.na else read_number(cell) for cell in cells]
    filled = [i for i, cell in enumerate(cells) if readings[i] or not is_missing(cell, options.na)]
    units: Counter[str] = Counter()
    for reading, count in zip(readings, counts.tolist(), strict=True):
        if reading:
            units[reading.unit] += count
    if not units:
        return None
    unit = units.most_common(1)[0][0]
    readings = [r if r and r.unit == unit else None for r in readings]
    amounts, strays = ([i for i in filled if bool(readings[i]) is read] for read in (True, False))
    few = unit and len(amounts) < _FEWEST_AMOUNTS and not (options.joined and _is_unit(unit))
    if few or are_labels(counts[amounts], counts[strays]):
        return None
    return _Survey(readings, strays, unit, Counter(r.mark for r in readings if r and r.mark))


def _is_unit(text: str) -> bool:
    return bool(UNIT.fullmatch(text) or UNIT.fullmatch(Unit.of(text).symbol))


@attrs.frozen
class _Reader:
    """Reads the columns of one file, whose numbers may all prove one decimal mark."""

    body: Body
    options: ReadOptions
    file_mark: str | None

    def read(self, raw: Column, survey: _Survey | None, *, stored: bool, as_labels: bool) -> Column:
        """A `stored` column marks its own gaps, so NA is Namibia. Labels keep their spelling."""
        column = raw if survey is None else self._numbers(raw, survey)
        if as_labels and survey is not None:
            column = _exact(raw, column) or raw
        if column.content == "text":
            spelt = column.fault or column.declared or (as_labels and not self.options.joined)
            times = None if spelt else self._times(column)
            column = times or self._text(column, stored=stored, sort=as_labels)
        column = self._without_marked(column)
        return attrs.evolve(column, declared=column.declared or "category") if as_labels else column

    def _numbers(self, raw: Column, survey: _Survey) -> Column:
        name, body, decimal, (codes, cells) = raw.name, self.body, self.options.decimal, raw.coded()

        def place(i: int) -> str:
            return f"{tidy(cells[i])[:40]!r} in {body.unit} {body.rows[codes == i][0]}"

        if survey.strays:
            return attrs.evolve(raw, fault=_stray_fault(raw, survey, body))
        note = ""
        mark = decimal or (survey.marks.most_common(1)[0][0] if survey.marks else self.file_mark)
        unsure = (i for i, r in enumerate(survey.readings) if r and r.point != r.comma)
        if mark is None and (i := next(unsure, None)) is not None:
            has_comma = any("," in tidy(cell) for cell in cells)
            if body.delimiter == ";" or (has_comma and body.delimiter != ","):
                fault = (
                    f"Column {name!r} has {place(i)}, which could have a decimal mark or a "
                    "thousands separator. Pass --decimal . or --decimal , to name the decimal mark."
                )
                return attrs.evolve(raw, fault=fault)
            if has_comma or body.delimiter != ",":
                value = getattr(survey.readings[i], "point", None)
                note = (
                    f"Column {name!r} has {place(i)}, which was read as {value:.15g}. "
                    "If the decimal mark is a comma, pass --decimal ,"
                )
        values = [(r.comma if mark == "," else r.point) if r else np.nan for r in survey.readings]
        if None in values:
            fault = (
                f"Column {name!r} has {place(values.index(None))}, which is not a number with the "
                f"decimal mark {mark!r}. Write the whole column one way, or check --decimal."
            )
            return attrs.evolve(raw, fault=fault)
        if survey.unit:
            note = f"Read column {name!r} without its unit, {survey.unit!r}. {note}".strip()
        elif mark == "," and decimal is None and body.delimiter in (",", "\0"):
            note = f"Read the commas in column {name!r} as decimal marks."
        column = attrs.evolve(
            raw, unit=Unit.of(survey.unit or raw.unit.text), notes=(note,) if note else ()
        )
        if column.declared:
            return relabelled(column, values)
        numbers = np.array([*values, np.nan], dtype=np.float64)[codes]
        return attrs.evolve(column, values=numbers, content="numbers", levels=None)

    def _times(self, raw: Column) -> Column | None:
        """The column of flags, durations or dates that its text stands for, if any."""
        (codes, cells), na = raw.coded(), self.options.na
        first = next((tidy(cell) for cell in cells if not is_missing(cell, na)), None)
        if first is None or (not is_date(first) and read_texts([first]) is None):
            return None
        texts = pd.Series(tidy_all(cells.tolist()), dtype=object)
        texts = texts[~are_missing(texts, na)]
        if (values := read_texts(texts.tolist())) is not None:
            read = of_series(raw.label, pd.Series(values, texts.index).reindex(range(len(cells))))
            return attrs.evolve(read, values=np.append(read.values, -1)[codes])
        if not all(map(is_date, texts)):
            return None
        note = (
            f"Column {raw.name!r} has dates such as {first!r}, which can't be read in just one "
            "way, so they count as labels. Write them as 2024-01-31."
        )
        return attrs.evolve(self._text(raw, stored=False), aside=DATES, notes=(note,))

    def _text(self, raw: Column, *, stored: bool, sort: bool = False) -> Column:
        if raw.declared == "ordered":
            return raw
        codes, cells = raw.coded()
        texts = pd.Series(cells.tolist() if stored else tidy_all(cells.tolist()), dtype=object)
        blanks = {""} if stored else set(texts[are_missing(texts, self.options.na)])
        if not stored and not texts.isin(blanks).all():  # beside other words, "none" is a label
            blanks = {text for text in blanks if text.lower() in MISSING}
        merged, levels = pd.factorize(texts.mask(texts.isin(blanks)), sort=sort)
        values = np.append(merged, -1)[codes]
        return attrs.evolve(raw, values=values, levels=levels, blanks=frozenset(blanks))

    def _without_marked(self, column: Column) -> Column:
        """With gaps where it has a word or a number, such as -999, that --na names."""
        if not self.options.na:
            return column
        mark = self.options.decimal or self.file_mark
        readings = [r for r in map(read_number, self.options.na) if r and not r.unit]
        codes = [r.comma if (r.mark or mark) == "," else r.point for r in readings]
        values, levels = column.coded()
        marked = np.array([level in codes or str(level) in self.options.na for level in levels])
        if not marked.any():
            return column
        return attrs.evolve(
            column, values=np.where(np.r_[marked, True][values], -1, values), levels=levels
        )


def _exact(raw: Column, numbers: Column) -> Column | None:
    """Labels as numbers, if those lose nothing: 007 and 5 mg keep their spelling, and so 1.10."""
    if numbers.fault:
        return None
    codes, cells = raw.coded()
    texts = {code: tidy(cells[code]) for code in np.unique(codes[~numbers.missing]).tolist()}
    if not all(is_number(text) and not re.match(r"0\d", text) for text in texts.values()):
        return None
    whole = all(re.fullmatch(r"-?\d{1,300}", text) for text in texts.values())
    if whole:
        return relabelled(raw, (int(texts[k]) if k in texts else None for k in range(len(cells))))
    return numbers if len(set(texts.values())) == len(numbers.coded()[1]) else None


def _stray_fault(raw: Column, survey: _Survey, body: Body) -> str:
    codes, cells = raw.coded()
    strays = np.isin(codes, survey.strays)
    rows, cell = body.rows[strays], cells[codes[strays][0]]
    word, unit = tidy(cell)[:40], body.unit
    kind = f"numbers in {survey.unit!r}" if survey.unit else "numbers"
    more = f" (and other text in {unit} {listing(rows[1:])})" if len(rows) > 1 else ""
    fault = (
        f"Column {raw.name!r} holds {kind}, but has {word!r} in {unit} {rows[0]}{more}. If its "
        f"cells are labels, pass --categories {raw.name!r}. If not, correct it, pass --na {word!r} "
        "if it means a missing value, or choose other columns with --columns."
    )
    if rows[0] in body.rows[:5] and len(rows) < 5:
        fault += f" If that {unit} holds the column names, pass --skip-rows {rows[0] - 1} --header."
    return fault
