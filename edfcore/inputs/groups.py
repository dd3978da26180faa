"""Columns of labels, and splitting the rows of a table by the keys that ``by=`` gives."""

from collections.abc import Sequence
from math import prod

import attrs
import numpy as np

from edfcore.base.arrays import Ints
from edfcore.base.errors import InputError, listing, warn
from edfcore.base.notes import Note
from edfcore.inputs.data_table import Column

_MOST_GROUPS = 10**6


@attrs.frozen(eq=False)
class Groups:
    """The rows of a table, split by keys that become the dimensions of the result."""

    coords: dict[str, np.ndarray]
    members: list[Ints]  # row positions for each combination of keys, in C order
    unassigned: int  # rows whose key is missing

    def numbers(self, n: int) -> Ints:
        """For each of the n rows the number of its group, or -1."""
        found = np.full(n, -1)
        sizes = list(map(len, self.members))
        found[np.concatenate(self.members)] = np.repeat(np.arange(len(sizes)), sizes)
        return found


def check_labels(column: Column) -> None:
    """Warn of IDs that have been through floats."""
    if column.levels is None and column.values.dtype.kind == "f":
        sizes = np.abs(np.asarray(column.values))
        if ((sizes >= 2.0**column.precision.bits) & (sizes <= 1e30)).any():
            warn(
                Note(
                    "rounded_labels",
                    f"Column {column.name!r} holds labels as floats that are too large to keep "
                    "every digit, so different labels may have become one.",
                    "Store and read them as integers or text.",
                )
            )


def to_groups(keys: Sequence[Column]) -> Groups:
    """Find each group's rows."""
    codes, coords = [], {}
    for key in keys:
        check_labels(key)
        code, levels = key.coded()
        if not len(levels):
            raise InputError(f"Column {key.name!r} has no values to group by. Choose another.")
        codes.append(code)
        coords[str(key.label)] = _coordinate(np.asarray(levels))
    shape = [len(levels) for levels in coords.values()]
    if prod(shape) > max(len(codes[0]), _MOST_GROUPS):
        raise InputError(
            f"{listing(map(repr, coords))} have {prod(shape):,} combinations, nearly all without "
            "rows. Join them in one column, and group by that."
        )
    rows = np.flatnonzero(np.min(codes, axis=0) >= 0)
    cell = np.ravel_multi_index([code[rows] for code in codes], shape)
    sizes = np.bincount(cell, minlength=prod(shape))
    members = np.split(rows[np.argsort(cell, kind="stable")], np.cumsum(sizes)[:-1])
    return Groups(coords, members, len(codes[0]) - len(rows))


def _coordinate(labels: np.ndarray) -> np.ndarray:
    """Python objects in a NumPy type, if one holds them all exactly."""
    if labels.dtype != object or set(map(type, labels)) not in ({str}, {bool}, {int}, {float}):
        return labels
    typed = np.array(labels.tolist())
    return typed if typed.tolist() == labels.tolist() else labels
