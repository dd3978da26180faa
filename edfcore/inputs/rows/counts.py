"""How many observations each row of a frequency table stands for."""

from collections.abc import Sequence

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.base.memory import require_memory
from edfcore.base.notes import Note
from edfcore.contract.table import Table
from edfcore.inputs.data_table import Column, DataTable
from edfcore.inputs.suspects import weight_sign
from edfcore.inputs.values import no_number_in

MOST_OBSERVATIONS = 10**7


def read_counts(columns: Sequence[Column], table: DataTable, width: int) -> Ints:
    """Each row's count. A missing one is 1, so that its row is left out as incomplete."""
    if len(columns) != 1:
        raise InputError(f"Counts takes one column, but got {len(columns)}. Name one.")
    column, subject = columns[0], _subject(columns[0])
    if column.content not in ("numbers", "flags"):
        held = no_number_in(column, table)
        raise InputError(f"{subject} hold {held}. Give whole numbers, 0 or more.")
    counts = np.where(column.missing, 1, np.asarray(column.numbers(), np.float64))
    whole = counts.round()
    faults = {
        "negative": counts < 0,
        "not whole": ~np.isclose(counts, whole, rtol=1e-12, atol=0) | np.isinf(counts),
    }
    for fault, where in faults.items():
        if where.any():
            place = Table(counts, (), table.rows).name_rows(where)
            raise InputError(
                f"{subject} are {fault} in {place} ({counts[where][0]:.15g}). Give the number of "
                "observations that each row stands for; weights and shares can't be tested."
            )
    total, fewer = (
        f"{subject} add up to {whole.sum():,.0f}",
        "Test a random sample of the observations",
    )
    if not 0 < whole.sum() <= MOST_OBSERVATIONS:
        raise InputError(
            f"{total}, but the total must be from 1 to {MOST_OBSERVATIONS:,}. "
            f"{fewer if whole.any() else 'Check the column'}."
        )
    what = f"{total}, and a test of so many rows of {width:,} columns"
    require_memory(int(whole.sum()) * width, what, f"{fewer}, or fewer columns.")
    return whole.astype(np.intp)


def weight_notes(column: Column, counts: Ints, values: Floats, keys: Sequence[Ints]) -> list[str]:
    """A warning if the counts of these (n, p) rows look like a survey's weights."""
    sign = weight_sign(column.name, counts, values, keys)
    warning = Note(
        "weights",
        f"{_subject(column)} look like weights, since {sign}. A weight is no number of "
        "observations, so the p-values would be far too small.",
        "If each row is one observation, leave the weights out.",
    )
    return [warning] if sign else []


def _subject(column: Column) -> str:
    return f"The counts in {column.name!r}" if isinstance(column.label, str) else "The counts"
