"""Arrays and frames to one labelled float64 sample."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, listing
from edfcore.inputs.arrays import converting, filled, to_masked
from edfcore.inputs.columns import has_only_order, numbers, places
from edfcore.inputs.samples import Sample
from edfcore.inputs.tables import as_frame, frame_of, require_table

#: Whether only the order of the values matters, in the column at a position.
Ranked: TypeAlias = Callable[[int], bool]

ONLY_FOR_RANKS = "Dates, durations and ordered categories serve only in a test of ranks."


def never(position: int) -> bool:
    """For a test in which every column's values matter."""
    return False


def to_sample(data: Any, ranked: Ranked = never) -> Sample:
    """Read an array or a frame. The input is never changed."""
    frame = as_frame(data)
    if frame is None:
        array = to_masked(data)
        require_table(array)
        if array.dtype.kind in "biuf":
            values = np.ascontiguousarray(filled(array), dtype=np.float64)
            values = values[:, None] if values.ndim == 1 else values
            return Sample(values, column_names(range(values.shape[1])), range(len(values)))
        frame = frame_of(array)
    with converting(data):
        return _from_frame(frame, ranked)


def _from_frame(frame: pd.DataFrame, ranked: Ranked) -> Sample:
    names = column_names(frame.columns)
    values = np.empty(frame.shape)
    faults, hint = [], ""
    for j, name in enumerate(names):
        column = frame.iloc[:, j]
        try:
            by_order = has_only_order(column) and ranked(j)
            values[:, j] = places(column) if by_order else numbers(column)
        except TypeError as error:
            faults.append(f"{name!r} ({error})")
            if ranked(j):
                hint = " Levels that have an order can be tested as ordered categories."
            elif has_only_order(column):
                hint = f" {ONLY_FOR_RANKS}"
    if faults:
        subject = "Column {} is" if len(faults) == 1 else "Columns {} are"
        raise InputError(
            f"{subject.format(listing(faults))} not numeric. Convert to numbers, or pass only the "
            f'numeric columns, as frame.select_dtypes("number") does.{hint}'
        )
    return Sample(values, names, frame.index)


def column_names(labels: Iterable[Hashable]) -> tuple[str, ...]:
    """Distinct text names."""
    names = tuple(
        "_".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels
    )
    if not names:
        raise InputError("The data has no columns. Pass one column for each variable.")
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(
            f"More than one column is named {listing(map(repr, repeated))}. Rename them, so that "
            "the result can say which is which."
        )
    return names
