"""The samples of a call that has a reference. Each is a window, and is joined with it alone.

So whatever is decided on the pooled rows, such as a column's kind, its levels' numbers and its
precision, never depends on the other windows.
"""

from collections.abc import Hashable, Mapping
from functools import cached_property
from math import prod

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats, Ints, labels_at
from edfcore.base.errors import InputError, listing
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.reference import LABEL, as_reference
from edfcore.inputs.adapters import as_table
from edfcore.inputs.columns import as_numbers, relabelled
from edfcore.inputs.data_table import Array, Column, DataTable, left_out_notes
from edfcore.inputs.groups import Groups, to_groups
from edfcore.inputs.joining import join, pooled_column, row_labels
from edfcore.inputs.reading import batch_coords, batch_dims, check_groups
from edfcore.inputs.reference import DATA, REFERENCE, check_pair, match
from edfcore.inputs.roles import BY, GROUPS, describing
from edfcore.inputs.rows.counts import read_counts
from edfcore.inputs.rows.declared import Rows
from edfcore.inputs.values import Names, as_measurement, codes_of, order_of, too_many_levels


@attrs.frozen(eq=False)
class Windows:
    """Two tables of the same columns. The data's values are shaped (..., n), in memory or lazy."""

    reference: DataTable
    data: DataTable
    groups: Groups | None  # that split the data's rows
    given: Mapping[str, object]  # the columns of a joined table that describe its rows
    notes: tuple[str, ...]  # of how the tables were read
    warnings: tuple[str, ...]

    @property
    def label(self) -> str:
        """The name of the column that tells the two tables apart."""
        return str(self.given[GROUPS])

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """The leading axes of the data's values."""
        return self.data.columns[0].dims

    @property
    def single(self) -> bool:
        """Whether the caller passed one sample, and so expects its errors and warnings directly."""
        return not self.dims and self.groups is None

    @property
    def lazy(self) -> bool:
        """Whether any values are still to be computed by Dask."""
        return any(hasattr(column.values, "dask") for column in self.data.columns)

    @property
    def group_shape(self) -> tuple[int, ...]:
        """The number of levels of each key."""
        return tuple(map(len, self.groups.coords.values())) if self.groups else ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape in which the windows are arranged."""
        return (*self.data.columns[0].values.shape[:-1], *self.group_shape)

    @property
    def labels(self) -> tuple[tuple[Hashable, ...], xr.Coordinates]:
        """The dimensions of that shape, and their coordinates."""
        keys, coords = self.groups.coords if self.groups else {}, self.data.coords
        return (*self.dims, *keys), coords.assign(keys) if keys else coords

    @property
    def members(self) -> list[Ints]:
        """The positions of the rows of each group, which without ``by=`` is one of them all."""
        return self.groups.members if self.groups else [np.arange(len(self.data.rows))]

    def holding(self, arrays: list[Array]) -> "Windows":
        """The windows of these values, with an array for each of the data's columns."""
        pairs = zip(self.data.columns, arrays, strict=True)
        columns = (attrs.evolve(column, values=values) for column, values in pairs)
        return attrs.evolve(self, data=self.data.with_columns(columns))

    def computed(self) -> "Windows":
        """The windows, with their values in memory."""
        if not self.lazy:
            return self
        from dask.base import compute

        return self.holding(list(compute(*(column.values for column in self.data.columns))))

    def place(self, i: int) -> tuple[tuple[int, ...], Ints]:
        """The cell and the rows of a window, by its place in the C order of `shape`."""
        cell, group = divmod(i, prod(self.group_shape))
        index = np.unravel_index(cell, self.shape[: len(self.dims)])
        return tuple(map(int, index)), self.members[group]

    def joined(self, i: int, *, keep_empty: bool) -> DataTable:
        """The rows of the reference, and then those of one window."""
        cell, rows = self.place(i)
        if not len(rows):
            raise InputError("The data has no rows, so there is nothing to compare.")
        columns = [
            _on_its_own(attrs.evolve(column, values=column.values[cell][rows], dims=()))
            for column in self.data.columns
        ]
        window = DataTable(columns, labels_at(self.data.rows, rows))
        tables = {REFERENCE: self.reference, DATA: window}
        labels = self._reference_rows.append(row_labels(DATA, window))
        return as_table(join(tables, self.label, keep_empty=keep_empty, rows=labels), self.given)

    @cached_property
    def _reference_rows(self) -> pd.Index:
        return row_labels(REFERENCE, self.reference)

    def outline(self) -> DataTable:
        """A table with the columns that a joined one may have, from the reference alone."""
        codes = np.zeros(len(self.reference.rows), dtype=np.intp)
        labels = Column(self.label, codes, "text", pd.Index([REFERENCE, DATA]), "category")
        return as_table(self.reference.with_columns([*self.reference.columns, labels]), self.given)

    def expanded(self) -> "Windows":
        """The windows, with a row of each table for every observation that it counts."""
        if not (described := self.outline().describing.get("Counts")):
            return self
        j = self.reference.columns.index(described[0])
        ours, theirs = (_repeated(table, j) for table in (self.reference, self.data))
        groups = self.groups
        if groups is not None:
            numbers = groups.numbers(len(self.data.rows))[theirs]
            members = [np.flatnonzero(numbers == k) for k in range(len(groups.members))]
            groups = attrs.evolve(groups, members=members)
        reference, data = self.reference.at(ours), self.data.at(theirs)
        return attrs.evolve(self, reference=reference, data=data, groups=groups)

    def on_one_scale(self, name: str) -> tuple[Floats, Floats, Names, Names | None]:
        """A column of the reference and of all the windows as floats, and any levels or order."""
        j = self.reference.names.index(name)
        ours, theirs = self.reference.columns[j], self.data.columns[j]
        parts = {REFERENCE: ours, DATA: attrs.evolve(theirs, values=theirs.values.ravel(), dims=())}
        tables = {REFERENCE: self.reference, DATA: self.data}
        pooled = pooled_column(parts, tables, notes=[])
        (values, levels), size = _floats(pooled), len(self.reference.rows)
        order = None if levels else order_of(pooled)
        return values[:size], values[size:].reshape(theirs.values.shape), levels, order


def to_windows(
    data: object,
    hypothesis: CheckedHypothesis,
    by: object,
    rows: Rows,
    dims: tuple[object, object],
    nan_policy: str,
) -> Windows:
    """Read the data, whose sample and feature `dims` are given, beside the reference."""
    reference = as_reference(hypothesis.capabilities.compared_reference)
    assert reference is not None
    arguments = describing(hypothesis, by, rows)
    del arguments[GROUPS]
    table = as_table(data, arguments, *dims)
    keys = table.describing.get(BY, ())
    found = match(reference.table, table, keys)
    for pair in found.pairs:
        check_pair(*pair)
    ours, theirs = map(list, zip(*found.pairs, strict=True))
    batch = batch_dims(table, theirs)
    coords = batch_coords(table, batch)
    groups = to_groups(keys) if keys else None
    if groups is not None:
        check_groups(groups, (*batch, *coords), nan_policy)
    label = LABEL
    while any(label == column.name for column in (*ours, *theirs)):
        label += "_"
    return Windows(
        reference=reference.table.with_columns(ours),
        data=DataTable([_turned(column, batch) for column in theirs], table.rows, coords=coords),
        groups=groups,
        given={GROUPS: label, **_in_both(table, found.pairs)},
        notes=(*table.notes, *found.notes, *left_out_notes(found.aside)),
        warnings=tuple(left_out_notes(found.lone)),
    )


def _in_both(table: DataTable, pairs: list[tuple[Column, Column]]) -> dict[str, list[Hashable]]:
    """The reference's rows need their counts, clusters or covariates too."""
    labels = {theirs.name: ours.label for ours, theirs in pairs}
    described = {owner: columns for owner, columns in table.describing.items() if owner != BY}
    for owner, columns in described.items():
        if lone := [c.name for c in columns if c not in table.columns or c.name not in labels]:
            raise InputError(
                f"With a reference, {owner} must name a column that both tables have, which "
                f"{listing(map(repr, lone))} is not. Add the column to each table."
            )
    return {owner: [labels[c.name] for c in columns] for owner, columns in described.items()}


def _turned(column: Column, dims: tuple[Hashable, ...]) -> Column:
    values = column.values.transpose(*map(column.dims.index, dims), -1)
    return attrs.evolve(column, values=values, dims=dims)


def _on_its_own(column: Column) -> Column:
    """A word among another window's numbers must not make text of this one's."""
    mixed = column.levels is not None and column.levels.inferred_type.startswith("mixed")
    return relabelled(column, column.coded()[1]) if mixed and not column.declared else column


def _repeated(table: DataTable, j: int) -> Ints:
    counts = read_counts([table.columns[j]], table, len(table.columns))
    return np.repeat(np.arange(len(table.rows)), counts)


def _floats(column: Column) -> tuple[Floats, Names]:
    """A column's floats and levels as a test has them. Words among numbers become gaps."""
    if column.levels is None:
        return np.asarray(column.values, np.float64), ()
    measured = column.content == "numbers" and too_many_levels(column)
    if column.kind == "category" and not (column.fault or measured):
        return codes_of(column)
    values = as_measurement(column, ranked=True)
    if values is not None:
        return np.asarray(values, np.float64), ()
    numbers = as_numbers(column.levels)
    mostly_words = 2 * np.isnan(numbers).sum() > len(numbers)
    return codes_of(column) if mostly_words else (column.by_level(numbers), ())
