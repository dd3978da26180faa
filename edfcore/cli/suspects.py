"""Notes on what is tested but looks wrong: a year, a code for gaps, a total, or counts."""

from collections.abc import Sequence

import numpy as np

from edfcore.base.arrays import Ints, Mask
from edfcore.base.errors import counted, listing
from edfcore.cli.files.body import SUMMARY
from edfcore.cli.files.columns import ROW_LABELS
from edfcore.inputs.data_table import Column, DataTable
from edfcore.inputs.roles import Roles
from edfcore.inputs.suspects import frequency_note, words_of

_YEAR_WORDS = {"year", "yr", "jahr", "année", "año", "ano"}
_MISSING_CODES = (-99.0, -999.0, -9999.0, -99999.0, -99.9, -999.9, 999.0, 9999.0, 99999.0)
_PRINTED_FILL = 9.96921e36  # netCDF's default, as a program prints it


def notes(roles: Roles, *, by_default: bool) -> list[str]:
    """Of the tested columns."""
    table, found = roles.table, [note for column in roles.tested for note in column.notes]
    numbers = {c.name: np.asarray(c.numbers(), float) for c in roles.tested if c.kind == "number"}
    for name, values in numbers.items():
        if by_default and (kind := _likeness(name, values)):
            found.append(
                f"Column {name!r} looks like {kind}, but is tested. Choose with --columns."
            )
        if (code := _missing_code(values)) is not None:
            found.append(
                f"Column {name!r} has {code:g}, far from its other values. "
                f"If that means a missing value, pass --na={code:g}."
            )
    # The test points out a frequency table too, but it never sees levels that are left out.
    if by_default and len(numbers) == 1 and not table.describing:
        ((name, values),) = numbers.items()
        keys = [c.values for c in table.columns if c.kind != "number" and c.aside is not ROW_LABELS]
        if len(keys) > 1 and frequency_note(values[:, None], [name], keys):
            found.append(
                f"The file looks like a frequency table. If so, pass --counts {name!r}, and name "
                "the levels to test with --columns."
            )
    return found


def gap_notes(roles: Roles, nan_policy: str, windows: Ints | None = None) -> list[str]:
    """What becomes of the rows that have gaps. With a reference, `windows` has each row's."""
    tested, needed = _gaps(roles.tested), _gaps([*roles.described, *roles.beside])
    found = []
    if nan_policy == "omit":
        if windows is not None:  # a window that has no values in a column loses that, not its rows
            tested = {n: m & np.isin(windows, windows[~m]) for n, m in tested.items()}
        needed = {name: mask for name, mask in tested.items() if mask.any()} | needed
    elif tested:
        compared = ", and the shares of gaps are compared too" if roles.hypothesis.compares else ""
        found.append(
            f"There are gaps in {listing(tested)}. Each subset uses the rows that are complete in "
            f"its own columns{compared}. To leave out whole rows, pass --missing omit."
        )
        empty = np.all([column.missing for column in roles.tested], axis=0)
        if empty.any() and not roles.hypothesis.compares:
            found.append(rows_left_out(roles.table, empty, "with no value in any tested column"))
    if needed:
        incomplete = np.any(list(needed.values()), axis=0)
        found.append(rows_left_out(roles.table, incomplete, f"with no value in {listing(needed)}"))
    return found


def _gaps(columns: Sequence[Column]) -> dict[str, Mask]:
    return {repr(c.name): missing for c in columns if (missing := c.missing).any()}


def rows_left_out(table: DataTable, mask: Mask, why: str) -> str:
    """The note that names these rows."""
    rows = np.asarray(table.rows)[mask]
    where = f"{table.row_word}{'s' if len(rows) > 1 else ''} {listing(rows, most=10)}"
    return f"Left out {counted(len(rows), 'row')} {why}: {where}."


def total_notes(table: DataTable) -> list[str]:
    """Point out the rows of one file that look like totals, where they could also be data."""
    found, word = [], table.row_word
    numbers = [c.numbers() for c in table.columns if c.kind == "number" and not c.aside]
    if _ends_in_sums(numbers):
        found.append(
            f"{word.capitalize()} {table.rows[-1]} is the sum of the rows above, but is tested. If "
            "it is a total, delete it."
        )
    for column in (
        column for column in table.columns if column.content == "text" and not column.declared
    ):
        codes, levels = column.coded()
        words = ((k, text) for k, text in enumerate(levels.tolist()) if not text[-1:].isdigit())
        if totals := [k for k, text in words if SUMMARY.fullmatch(text.strip(": "))]:
            rows = np.asarray(table.rows)[np.isin(codes, totals)]
            found.append(
                f"Column {column.name!r} says {levels[totals[0]]!r} in {word} {listing(rows)}. "
                "Such rows are tested; if they sum up others, delete them."
            )
    return found


def _likeness(name: str, numbers: np.ndarray) -> str | None:
    """Say what a column looks like, if it looks like a year or a date."""
    values = numbers[np.isfinite(numbers)]
    if not len(values) or np.any(values != np.round(values)):
        return None
    words = words_of(name)
    if "date" in words:
        return "a date"
    if values.min() >= 1900 and values.max() <= 2100:
        return "a year"
    if _YEAR_WORDS & set(words) and values.min() >= 1000 and values.max() <= 2500:
        return "a year"
    return None


def _missing_code(numbers: np.ndarray) -> float | None:
    """Find a value such as -999 that lies far from all the others."""
    values = numbers[np.isfinite(numbers)]
    for code in (values.min(), values.max()) if len(values) else ():
        if code in (*_MISSING_CODES, _PRINTED_FILL):
            rest = values[values != code]
            if len(rest) and np.abs(rest - code).min() > np.ptp(rest) / 4:
                return float(code)
    return None


def _ends_in_sums(columns: list[np.ndarray]) -> bool:
    """Say whether the last value is the sum of the others, in every column that has one."""
    columns = [column.astype(float) for column in columns if np.isfinite(column[-1])]
    if not columns or len(columns[0]) < 8 or any(np.isinf(column).any() for column in columns):
        return False
    if not all(np.isclose(c[-1], np.nansum(c[:-1]), rtol=1e-4, atol=0) for c in columns):
        return False
    # A column of zeros and a single one adds up by chance, and a centred one sums to nothing.
    return any(abs(c[-1]) > 2 * np.abs(np.nan_to_num(c[:-1])).max() for c in columns)
