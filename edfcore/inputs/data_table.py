"""The one table that every container and every file becomes."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Labels, labels_at
from edfcore.base.errors import InputError, listing
from edfcore.base.notes import Note, Severity
from edfcore.inputs.precision import Precision
from edfcore.inputs.units import Unit

Array: TypeAlias = np.ndarray  # or an array of Dask, which stands in for one until it is computed
Kind: TypeAlias = Literal["number", "ordered", "category"]
Content: TypeAlias = Literal["numbers", "flags", "dates", "durations", "text", "other"]

TIMES = ("dates", "durations")


@attrs.frozen(eq=False)
class Column:
    """Values shaped (..., n): numbers with NaN in the gaps, or codes of `levels` with -1 there."""

    label: Hashable  # as the container has it
    values: Array
    content: Content = "numbers"
    levels: pd.Index | None = None  # the exact values, sorted or in their declared order
    declared: Kind | None = None  # by a categorical type, or by the user
    dims: tuple[Hashable, ...] = ()  # of the batch, which come before the rows
    unit: Unit = attrs.field(factory=Unit)
    precision: Precision = attrs.field(factory=Precision)
    blanks: frozenset[str] = frozenset()  # words that were read as gaps, but may be labels
    aside: str = ""  # why it is left out, unless it is named
    fault: str = ""  # the error, if it is used
    notes: tuple[str, ...] = ()  # what was assumed in reading it

    @property
    def name(self) -> str:
        """The label as text."""
        return name_of(self.label)

    @property
    def kind(self) -> Kind:
        """How its values can be compared."""
        plain: Kind = "number" if self.content == "numbers" else "category"
        return self.declared or ("ordered" if self.content in TIMES else plain)

    @property
    def missing(self) -> Array:
        """The mask of its gaps."""
        return np.isnan(self.values) if self.levels is None else self.values < 0

    def numbers(self) -> Array:
        """Numbers as they are, flags as 1 and 0, and times as seconds from the first."""
        if self.levels is None:
            return self.values
        in_time = self.content in TIMES
        return self.by_level(_seconds(self.levels) if in_time else np.asarray(self.levels, float))

    def by_level(self, numbers: np.ndarray) -> Floats:
        """Each row's number, given one for each level. A gap gets NaN."""
        return np.append(numbers, np.nan)[self.values]

    def coded(self) -> tuple[Ints, pd.Index]:
        """Each row's code or -1, and the distinct values that occur, in their order."""
        values = np.asarray(self.values)
        if self.levels is None:
            codes, levels = pd.factorize(values.ravel(), sort=True)
            return codes.reshape(values.shape), pd.Index(levels)
        used = np.bincount(values.ravel() + 1, minlength=len(self.levels) + 1)[1:] > 0
        return np.append(np.cumsum(used) - 1, -1)[values], self.levels[used]

    def at(self, positions: Ints | slice) -> "Column":
        """The column in these rows alone."""
        return attrs.evolve(self, values=self.values[..., positions])


@attrs.frozen(eq=False)
class DataTable:
    """Columns of one length, perhaps with batch dimensions, in memory or in Dask."""

    columns: Sequence[Column]
    rows: Labels
    # Labels of the rows, which are never tested, and are read only if an argument names them.
    index: Mapping[Hashable, Callable[[], Column]] = attrs.field(factory=dict)
    has_names: bool = True  # an array's columns have positions only
    row_word: str = "row"  # what messages call one
    row_dim: Hashable = None  # in xarray
    coords: xr.Coordinates = attrs.field(factory=xr.Coordinates)  # of the batch
    block: Array | None = None  # the columns as one (..., n, p) array, which spares a copy
    describing: Mapping[str, tuple[Column, ...]] = attrs.field(factory=dict)  # by argument
    left_out: Mapping[str, str] = attrs.field(factory=dict)  # why it no longer has these columns
    notes: tuple[str, ...] = ()  # for the result

    def __attrs_post_init__(self) -> None:
        column_names(column.label for column in self.columns)

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        return tuple(column.name for column in self.columns)

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def with_columns(self, columns: Iterable[Column]) -> "DataTable":
        """The table with other columns for its rows."""
        return attrs.evolve(self, columns=list(columns), block=None)

    def without(self, reasons: Mapping[str, str], source: str = "") -> "DataTable":
        """The table that has left these columns out, and says why."""
        rest = self.with_columns(column for column in self.columns if column.name not in reasons)
        notes = (*self.notes, *left_out_notes(reasons, source))
        return attrs.evolve(rest, left_out={**self.left_out, **reasons}, notes=notes)

    def at(self, positions: Ints) -> "DataTable":
        """A plain table in these rows alone."""
        table = self.with_columns(column.at(positions) for column in self.columns)
        return attrs.evolve(table, rows=labels_at(self.rows, positions))

    def place(self, column: Column, level: int) -> str:
        """Where a level first occurs: ``"line 5"``."""
        first = int(np.argmax(column.values == level)) % len(self.rows)
        return f"{self.row_word} {self.rows[first]}"


def name_of(label: Hashable) -> str:
    """A column's label as text."""
    return "_".join(map(str, label)) if isinstance(label, tuple) else str(label)


def column_names(labels: Iterable[Hashable]) -> tuple[str, ...]:
    """Distinct text names."""
    names = tuple(map(name_of, labels))
    if not names:
        raise InputError("The data has no columns. Pass one column for each variable.")
    if len(set(names)) < len(names):
        repeated = sorted(name for name, count in Counter(names).items() if count > 1)
        raise InputError(
            f"More than one column is named {listing(map(repr, repeated))}. Rename them, so that "
            "the result can say which is which."
        )
    return names


def left_out_notes(reasons: Mapping[str, str], source: str = "") -> list[str]:
    """One sentence for each reason, which names every column, and the table that had them."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(repr(name))
    notes: list[str] = []
    for reason, some in names.items():
        columns = "columns" if len(some) > 1 else "column"
        start = f"{source}: Left out" if source else f"Left out {columns}"
        facts = f"{start} {listing(some, most=len(some))}: {reason}."
        notes.append(Note("columns_left_out", facts, severity=Severity.REMARK))
    return notes


def _seconds(times: pd.Index) -> Floats:
    times = times.infer_objects()
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    elif times.inferred_type == "time":
        times = pd.to_timedelta([time.replace(tzinfo=None).isoformat() for time in times])
    if times.dtype.kind in "mM":
        return (times - times.min()).total_seconds().to_numpy()
    first = min(times, default=None)  # dates that pandas can't hold, such as 30 February
    return np.array([(time - first).total_seconds() for time in times])
