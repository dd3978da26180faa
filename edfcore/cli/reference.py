"""Two files and ``--by``: the first is a reference, if it lacks that column."""

from collections.abc import Mapping

import attrs
import numpy as np

from edfcore.cli.console import note
from edfcore.cli.files.columns import find_name
from edfcore.inputs.data_table import DataTable
from edfcore.inputs.joining import matched


def key_of_windows(tables: Mapping[str, DataTable], by: str) -> str | None:
    """The column of --by, if only the second of two files has it. A note says what follows."""
    if len(tables) != 2:
        return None
    first, second = tables
    name = find_name(by, tables[second].names)
    if not name:
        return None
    (parts,) = (each for each in matched(tables) if each.get(second) is tables[second][name])
    if first in parts:
        note(
            f"Both files have the column {name!r}, so each of its groups is compared between them. "
            f"To compare each with the whole of {first}, remove that column from it."
        )
        return None
    note(f"Comparing each {name!r} of {second} with the whole of {first}, as the reference.")
    return name


def with_key(reference: DataTable, data: DataTable, key: str) -> DataTable:
    """The reference with a stand-in for the key, so that the files can be joined and judged."""
    stand_in = data[key].at(np.zeros(len(reference.rows), dtype=np.intp))
    return reference.with_columns([*reference.columns, stand_in])


def split(
    joined: DataTable, tables: Mapping[str, DataTable], label: str, key: str
) -> tuple[DataTable, DataTable]:
    """The reference and the data again, in the columns that were chosen on the `joined` table."""
    joined = joined.with_columns(column for column in joined.columns if column.name != label)
    first, second = tables.values()
    ours, theirs = np.split(np.arange(len(joined.rows)), [len(first.rows)])
    reference = DataTable([c.at(ours) for c in joined.columns if c.name != key], first.rows)
    return reference, attrs.evolve(joined.at(theirs), rows=second.rows)
