"""Columns of cells to named columns of numbers, with the decimal mark settled."""

from collections import Counter

import attrs
import numpy as np
import pandas as pd

from edfcore.base.errors import listing
from edfcore.cli.files.cells import Reading, is_missing, read_number, tidy
from edfcore.cli.files.table import Body, Column, Contents, ReadOptions

# Fewer distinct values than this, such as 1st, 2nd and 3rd, are labels, not amounts with a unit.
_FEWEST_AMOUNTS = 5


@attrs.frozen(eq=False)
class _Survey:
    """The distinct cells of a column that is meant as numbers."""

    codes: np.ndarray  # (n,), into the lists below
    cells: list
    readings: list[Reading | None]  # None where a cell is missing or stray
    strays: list[int]
    unit: str
    marks: Counter[str]  # how many cells prove each decimal mark


def build_table(body: Body, options: ReadOptions, notes: list[str]) -> Contents:
    """Read the numbers of every column, and give the columns distinct names."""
    surveys = [_survey(cells, options.na) for cells in body.cells]
    marks = {mark for survey in surveys if survey for mark in survey.marks}
    marks |= {body.decimal} if body.decimal else set()
    file_mark = marks.pop() if len(marks) == 1 else None
    codes = [_code(text, options.decimal or file_mark) for text in options.na]

    columns: dict[str, Column] = {}
    for j, (cells, survey) in enumerate(zip(body.cells, surveys, strict=True)):
        if not tidy(body.names[j]) and not any(map(tidy, cells)):
            continue
        name = _distinct_name(j, body.names, columns, notes)
        if survey is not None:
            column = _read(name, cells, survey, body, options.decimal, file_mark)
        else:
            column = Column(cells, cells if cells.dtype.kind == "f" else None)
        numbers = column.numbers
        if numbers is not None and codes:
            numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
        columns[name] = attrs.evolve(
            column,
            numbers=numbers,
            is_index=j in body.index,
            stored=body.stored.get(j),
            unit=body.units.get(j, ""),
        )
    return Contents(columns, body.rows, body.unit, options.na, notes)


def _distinct_name(j: int, names: list[str], taken: dict[str, Column], notes: list[str]) -> str:
    name = base = tidy(names[j]) or f"column{j}"
    copy = 1
    while name in taken or (copy > 1 and name in names):
        copy += 1
        name = f"{base}_{copy}"
    if copy > 1:
        notes.append(f"The name {base!r} is used again; the later column is called {name!r}.")
    return name


def _code(text: str, mark: str | None) -> float:
    """Give the number that a code for missing values, such as -999, stands for."""
    reading = read_number(text)
    if reading is None or reading.unit:
        return np.nan
    value = reading.comma if (reading.mark or mark) == "," else reading.point
    return np.nan if value is None else value


def _survey(cells: np.ndarray, na: tuple[str, ...]) -> _Survey | None:
    """Read each distinct cell once. Give None for a column of text, or one already read."""
    if cells.dtype.kind == "f":
        return None
    codes, uniques = pd.factorize(cells, use_na_sentinel=False)
    distinct = list(uniques)
    if len(distinct) > 2000 and not any(map(read_number, distinct[:: len(distinct) // 1000])):
        return None
    counts = np.bincount(codes).tolist()
    readings = [None if cell in na else read_number(cell) for cell in distinct]
    filled = [i for i, r in enumerate(readings) if r or not is_missing(distinct[i], na)]

    units: Counter[str] = Counter()
    for reading, count in zip(readings, counts, strict=True):
        if reading:
            units[reading.unit] += count
    if not units:
        return None
    unit, count = units.most_common(1)[0]
    readings = [r if r and r.unit == unit else None for r in readings]
    strays = [i for i in filled if readings[i] is None]
    amounts = len(filled) - len(strays)
    # Counting distinct cells too keeps a column in which one word, "<LOD", fills most rows.
    if count < sum(counts[i] for i in strays) and amounts <= 2 * len(strays):
        return None
    if unit and amounts < _FEWEST_AMOUNTS:
        return None
    marks = Counter(r.mark for r in readings if r and r.mark)
    return _Survey(codes, distinct, readings, strays, unit, marks)


def _read(
    name: str,
    cells: np.ndarray,
    survey: _Survey,
    body: Body,
    decimal: str | None,
    file_mark: str | None,
) -> Column:
    def place(i: int) -> str:
        return f"{tidy(survey.cells[i])[:40]!r} in {body.unit} {body.rows[survey.codes == i][0]}"

    if survey.strays:
        return Column(cells, fault=_stray_fault(name, survey, body, place(survey.strays[0])))

    note = None
    mark = decimal or (survey.marks.most_common(1)[0][0] if survey.marks else file_mark)
    unsure = (i for i, r in enumerate(survey.readings) if r and r.point != r.comma)
    if mark is None and (i := next(unsure, None)) is not None:
        has_comma = any("," in tidy(cell) for cell in survey.cells)
        if body.delimiter == ";" or (has_comma and body.delimiter != ","):
            fault = (
                f"Column {name!r} has {place(i)}, which could have a decimal mark or a thousands "
                "separator. Pass --decimal . or --decimal , to name the decimal mark."
            )
            return Column(cells, fault=fault)
        if has_comma or body.delimiter != ",":
            value = getattr(survey.readings[i], "point", None)
            note = (
                f"Column {name!r} has {place(i)}, which was read as {value:.15g}. "
                "If the decimal mark is a comma, pass --decimal ,"
            )

    values = [np.nan if r is None else r.comma if mark == "," else r.point for r in survey.readings]
    if None in values:
        fault = (
            f"Column {name!r} has {place(values.index(None))}, which is not a number with the "
            f"decimal mark {mark!r}. Write the whole column one way, or check --decimal."
        )
        return Column(cells, fault=fault)
    if survey.unit:
        note = f"Read column {name!r} without its unit, {survey.unit!r}. {note or ''}".strip()
    elif mark == "," and decimal is None and body.delimiter in (",", "\0"):
        note = f"Read the commas in column {name!r} as decimal marks."
    return Column(cells, np.array(values, dtype=np.float64)[survey.codes], note=note)


def _stray_fault(name: str, survey: _Survey, body: Body, place: str) -> str:
    rows = body.rows[np.isin(survey.codes, survey.strays)]
    word = tidy(survey.cells[survey.strays[0]])[:40]
    kind = f"numbers in {survey.unit!r}" if survey.unit else "numbers"
    more = f" (and other text in {body.unit} {listing(rows[1:])})" if len(rows) > 1 else ""
    fault = (
        f"Column {name!r} holds {kind}, but has {place}{more}. Correct it, pass --na {word!r} "
        "if it means a missing value, or choose other columns with --columns."
    )
    if rows[0] in body.rows[:5] and len(rows) < 5:
        fault += (
            f" If that {body.unit} holds the column names, pass --skip-rows {rows[0] - 1} --header."
        )
    return fault
