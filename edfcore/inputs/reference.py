"""Reading a reference, and finding the columns that the data has in common with it."""

from collections.abc import Collection

import attrs
import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, counted, listing
from edfcore.base.notes import Note
from edfcore.contract.reference import read_with
from edfcore.inputs.adapters import as_table
from edfcore.inputs.data_table import Column, DataTable
from edfcore.inputs.joining import matched, unit_fault
from edfcore.inputs.units import Unit

REFERENCE, DATA = "reference", "data"  # the two groups


def read_reference(data: object) -> DataTable:
    """One table in memory that pickles, and shares nothing with the caller's object."""
    if isinstance(data, str):
        raise InputError(
            f"The reference must be a table, but is the text {data!r:.60}. Read the file first, "
            "or on the command line name it as the first of two files."
        )
    try:
        table = as_table(data)
    except InputError as error:
        if len(getattr(data, "dims", getattr(data, "shape", ()))) > 2:
            raise _not_one_table() from error
        raise InputError("The reference can't be read. " + error.note) from error
    if any(column.dims for column in table.columns):
        raise _not_one_table()
    if not len(table.rows):
        raise InputError("The reference has no rows. Pass the table to compare the data with.")
    columns = [
        attrs.evolve(
            column,
            values=np.array(column.values),
            levels=None if column.levels is None else column.levels.copy(deep=True),
            unit=Unit(column.unit.text),
        )
        for column in table.columns
    ]
    return DataTable(columns, pd.Index(table.rows).copy(deep=True), has_names=table.has_names)


read_with(read_reference)


def _not_one_table() -> InputError:
    return InputError(
        "The reference must be one table, with its rows along the first dimension and its columns "
        "along the second. Select one, or stack the further dimensions into the rows."
    )


@attrs.frozen(eq=False)
class Match:
    """The columns of the reference and of the data that go together, and the others by name."""

    pairs: list[tuple[Column, Column]]
    lone: dict[str, str]  # which table has it
    aside: dict[str, str]  # why its table sets it aside
    notes: list[str]


def match(reference: DataTable, data: DataTable, keys: Collection[Column]) -> Match:
    """Pair the tables' columns by name, or else by position. The `keys` of ``by=`` stay out."""
    key_names = {key.name for key in keys}
    ours = [column for column in reference.columns if column.name not in key_names]
    theirs = [column for column in data.columns if column not in keys]
    if _by_position(ours, theirs):
        return _in_order(ours, theirs)
    found = Match([], {}, {}, [])
    for parts in matched({REFERENCE: reference, DATA: data}):
        source, first = next(iter(parts.items()))
        if any(part.name in key_names for part in parts.values()):
            continue
        if reason := next((part.aside for part in parts.values() if part.aside), ""):
            found.aside[first.name] = reason
        elif len(parts) == 1:
            found.lone[first.name] = f"only in the {source}"
        else:
            found.pairs.append((parts[REFERENCE], parts[DATA]))
    if not found.pairs:
        raise InputError(
            f"The tables have no column to test in common: the reference has "
            f"{listing(map(repr, reference.names))}, and the data has "
            f"{listing(map(repr, data.names))}. Give the columns the same names in each."
        )
    return found


def check_pair(ours: Column, theirs: Column) -> None:
    """Refuse what would stop every window, whatever its values."""
    parts = {REFERENCE: ours, DATA: theirs}
    faults = [f"{source}: {part.fault}" for source, part in parts.items() if part.fault]
    if fault := unit_fault(parts) or next(iter(faults), ""):
        raise InputError(fault)
    if theirs.levels is None and theirs.content != "numbers":  # counted from its own first value
        raise InputError(
            f"Column {theirs.name!r} holds lazy {theirs.content}, which can't be compared with a "
            "reference. Compute that variable first, or drop it."
        )


def _by_position(ours: list[Column], theirs: list[Column]) -> bool:
    """Labels that are whole numbers count as names if they could be those of the other table."""
    labels = [[column.label for column in columns] for columns in (ours, theirs)]
    unnamed = [each == list(range(len(each))) and bool(each) for each in labels]
    numbered = [all(str(label).isdigit() for label in each) for each in labels]
    return all(unnamed) or (any(unnamed) and not all(numbered))


def _in_order(ours: list[Column], theirs: list[Column]) -> Match:
    if len(ours) != len(theirs):
        raise InputError(
            f"The reference has {counted(len(ours), 'column')} and the data has {len(theirs):,}. "
            "Columns without names match by position, so pass the same ones in the same order, or "
            "name them in both tables."
        )
    named = theirs if isinstance(ours[0].label, int | np.integer) else ours
    pairs = [
        (attrs.evolve(first, label=column.label), attrs.evolve(second, label=column.label))
        for first, second, column in zip(ours, theirs, named, strict=True)
    ]
    notes: list[str] = [
        Note(
            "matched_by_position",
            "The columns were matched by position, since only one of the tables names them.",
        )
    ]
    return Match(pairs, {}, {}, notes if ours[0].label != theirs[0].label else [])
