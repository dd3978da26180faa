"""Choosing the columns to test, and saying what that leaves out."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from edfcore.base.errors import InputError, choices, counted, listing
from edfcore.cli.files.body import SUMMARY
from edfcore.cli.files.cells import is_missing, is_number, tidy
from edfcore.cli.files.kinds import holds_dates, ordered_values
from edfcore.cli.files.labels import labels_of, whole
from edfcore.cli.files.suspects import ends_in_sums, likeness, missing_code
from edfcore.cli.files.table import Column, Contents
from edfcore.inputs.categories import coded, too_many_levels
from edfcore.inputs.suspects import frequency_note

GROUPS = "--option groups"  # what names the labels of compared groups


@attrs.frozen(eq=False)
class Selection:
    """What to test.

    Attributes
    ----------
    frame : pandas.DataFrame
        The columns, as float64 unless they have only an order, then the groups if any, indexed by
        row number in the file. Incomplete rows are still in it, so that the test counts them.
    columns : list of str
        The columns to test.
    by : str or None
        The column of groups.
    described : list of str
        The columns that describe the rows, which are in the frame as well.
    notes : list of str
        What was left out or assumed.
    """

    frame: pd.DataFrame
    columns: list[str]
    by: str | None
    described: list[str]
    notes: list[str]


def choose_sample(
    table: Contents,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    describing: Mapping[str, str] | None = None,
    *,
    ranked: bool = False,
    categories: bool = False,
    all_text: bool = False,
) -> Selection:
    """Take the named columns, or by default all that hold numbers.

    `describing` gives the columns that describe the rows, each with the flag that named it. For a
    test that is `ranked`, the default also has flags, ordered categories and durations. With
    `categories`, text is taken too, if it is named; with `all_text`, also by default.
    """
    notes = list(table.notes)
    by = None if by is None else _resolve(table, by, "--by")
    flags = {_resolve(table, name, flag): flag for name, flag in (describing or {}).items()}
    if by in flags:
        raise InputError(f"Column {by!r} makes the groups, so leave it out of {flags[by]}.")
    described = list(flags)
    roles = {
        name: "labels the groups" if flag == GROUPS else "describes the rows"
        for name, flag in flags.items()
    } | ({by: "makes the groups"} if by else {})
    names = (
        _default_names(table, roles, notes, ranked, categories, all_text)
        if columns is None
        else _given_names(table, columns, roles)
    )
    tested = {name: _tested(table, name, categories) for name in names}
    frame = pd.DataFrame(tested, index=pd.Index(table.rows, name=table.unit))
    numbers = frame[[name for name in names if table.columns[name].numbers is not None]]
    numbers = numbers.select_dtypes("number")
    notes += _column_notes(table, numbers, by_default=columns is None)
    notes += _summary_notes(table, numbers)
    if columns is None and not flags:
        notes += _frequency_notes(table, numbers, by)

    for name, flag in flags.items():
        frame[name] = _describing(table, name, flag)
    if by is not None:
        groups = labels_of(table.columns[by], table.na)
        known = pd.notna(groups)
        if not known.any():
            raise InputError(f"Column {by!r} is empty. Pass another column to --by.")
        if not known.all():
            notes.append(_left_out(table.rows[~known], table.unit, f"with no {by!r}"))
        frame = frame[known].copy()
        frame[by] = whole(groups[known])
    incomplete = frame.index[frame[names + described].isna().any(axis=1)]
    if len(incomplete):
        gaps = listing(repr(name) for name in names + described if frame[name].hasnans)
        notes.append(_left_out(incomplete.to_numpy(), table.unit, f"with no value in {gaps}"))
    frame.attrs["units"] = {name: table.columns[name].unit for name in names}
    return Selection(frame, names, by, [name for name in flags if flags[name] != GROUPS], notes)


def _column_notes(table: Contents, numbers: pd.DataFrame, *, by_default: bool) -> list[str]:
    notes = []
    for name in numbers.columns:
        values = numbers[name].to_numpy()
        if note := table.columns[name].note:
            notes.append(note)
        if by_default and (kind := likeness(name, values)):
            notes.append(
                f"Column {name!r} looks like {kind}, but is tested. Choose with --columns."
            )
        if (code := missing_code(values)) is not None:
            notes.append(
                f"Column {name!r} has {code:g}, far from its other values. "
                f"If that means a missing value, pass --na={code:g}."
            )
    return notes


def _frequency_notes(table: Contents, numbers: pd.DataFrame, by: str | None) -> list[str]:
    """The test points out a frequency table too, but it never sees levels that are text."""
    if numbers.shape[1] != 1 or by is not None:
        return []
    texts = [c.cells for c in table.columns.values() if c.numbers is None and not c.is_index]
    if len(texts) < 2:
        return []
    keys = [pd.factorize(cells)[0] for cells in texts]
    if frequency_note(numbers.to_numpy(), list(numbers), keys) is None:
        return []
    return [
        f"The file looks like a frequency table. If so, pass --counts {numbers.columns[0]!r}, and "
        "name the levels to test with --columns."
    ]


def _describing(table: Contents, name: str, flag: str) -> np.ndarray | ExtensionArray:
    """The labels of clusters, the counts, or a covariate."""
    column = table.columns[name]
    if flag in ("--clusters", GROUPS):
        return labels_of(column, table.na)
    if flag == "--counts" or column.fault:
        return _values(table, name)
    if column.is_category:
        return pd.Categorical(labels_of(column, table.na))
    if column.numbers is not None:
        return column.numbers
    ordered = ordered_values(column, table.na)
    is_time = ordered is not None and ordered.dtype.kind in "mM"
    return ordered.array if ordered is not None and is_time else labels_of(column, table.na)


def _resolve(table: Contents, name: str, flag: str) -> str:
    name = tidy(name)
    if name in table.columns:
        return name
    alike = [other for other in table.columns if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    raise InputError(f"There is no column {name!r}. Pass {flag} with {choices(table.columns)}.")


def _given_names(table: Contents, columns: Sequence[str], roles: Mapping[str, str]) -> list[str]:
    names = [_resolve(table, name, "--columns") for name in columns]
    if not names:
        raise InputError(f"--columns names no column. Choose from {choices(table.columns)}.")
    for name in names:
        if name in roles:
            raise InputError(f"Column {name!r} {roles[name]}, so leave it out of --columns.")
        if names.count(name) > 1:
            raise InputError(f"--columns names {name!r} twice. Name each column once.")
    return names


def _default_names(
    table: Contents,
    roles: Mapping[str, str],
    notes: list[str],
    ranked: bool,
    categories: bool,
    all_text: bool,
) -> list[str]:
    names = []
    left_out: dict[str, list[str]] = {}
    for name, column in table.columns.items():
        if name in roles:
            continue
        reason = _why_not(column, table.na, ranked)
        if all_text and reason == "not numbers":
            many = too_many_levels(*coded(pd.Series(labels_of(column, table.na))))
            reason = "text with too many different values" if many else None
        if reason:
            if categories and reason == "not numbers":
                reason = "text, which is tested as categories only if --columns names it"
            left_out.setdefault(reason, []).append(repr(name))
        else:
            names.append(name)
    if not names:
        raise InputError(
            f"The file has no column of numbers to test, only {listing(map(repr, table.columns))}. "
            + "To test categories, name them with --columns. " * categories
            + "If it was misread, pass --delimiter, --skip-rows or --encoding."
        )
    for reason, others in left_out.items():
        noun = "column" if len(others) == 1 else "columns"
        notes.append(f"Left out {noun} {listing(others, most=20)}: {reason}.")
    return names


def _why_not(column: Column, na: tuple[str, ...], ranked: bool) -> str | None:
    if column.is_index:
        return "row labels"
    if column.fault:
        return None
    if column.numbers is not None:
        return "no values" if np.isnan(column.numbers).all() else None
    if ranked and (ordered := ordered_values(column, na)) is not None:
        return (
            "dates, which are tested only if --columns names them" if holds_dates(ordered) else None
        )
    return "no values" if all(is_missing(cell, na) for cell in column.cells) else "not numbers"


def _tested(table: Contents, name: str, categories: bool) -> np.ndarray | ExtensionArray:
    """A column's values, or with `categories` its labels if it holds no others."""
    column = table.columns[name]
    is_text = column.numbers is None and not column.fault
    if categories and (is_text or column.is_category) and ordered_values(column, table.na) is None:
        labels = labels_of(column, table.na)
        if pd.notna(labels).any():
            return pd.Categorical(labels)
    return _values(table, name)


def _values(table: Contents, name: str) -> np.ndarray | ExtensionArray:
    column = table.columns[name]
    if (ordered := ordered_values(column, table.na)) is not None:
        return ordered.array
    if column.fault:
        raise InputError(column.fault)
    if column.numbers is not None and not np.isnan(column.numbers).all():
        return column.numbers
    if column.numbers is None:
        for row, cell in zip(table.rows, column.cells, strict=True):
            if not is_missing(cell, table.na) and not is_number(cell):
                raise InputError(
                    f"Column {name!r} holds text ({tidy(cell)[:40]!r} in {table.unit} {row}). "
                    "Leave it out of --columns, or test its groups with --by."
                )
    raise InputError(f"Column {name!r} has no values. Leave it out of --columns.")


def _summary_notes(table: Contents, frame: pd.DataFrame) -> list[str]:
    """Point out rows that look like totals, where they could also be data."""
    notes = []
    if ends_in_sums(frame.to_numpy()):
        notes.append(
            f"{table.unit.capitalize()} {table.rows[-1]} is the sum of the rows above, but is "
            "tested. If it is a total, delete it."
        )
    for name, column in table.columns.items():
        if column.numbers is not None:
            continue
        labels = [c for c in pd.unique(column.cells) if SUMMARY.fullmatch(str(c).strip(": "))]
        if labels:
            rows = table.rows[pd.Series(column.cells).isin(labels)]
            notes.append(
                f"Column {name!r} says {tidy(labels[0])!r} in {table.unit} {listing(rows)}. "
                "Such rows are tested; if they sum up others, delete them."
            )
    return notes


def _left_out(rows: np.ndarray, unit: str, why: str) -> str:
    where = f"{unit}{'s' if len(rows) > 1 else ''} {listing(rows, most=10)}"
    return f"Left out {counted(len(rows), 'row')} {why}: {where}."
