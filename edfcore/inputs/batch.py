"""The samples of one call. One sample is a batch with no dimensions."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, cast

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Labels, by_columns, labels_at
from edfcore.inputs.context import Context
from edfcore.inputs.data_table import Array
from edfcore.inputs.groups import Groups
from edfcore.inputs.precision import between_groups, members_of
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Gaps, Sample

if TYPE_CHECKING:
    from dask.array import Array as DaskArray


@attrs.frozen(eq=False, slots=False)
class Batch:
    """Values shaped (..., n, p), in memory or in Dask, whose rows `groups` may split further."""

    values: Array
    dims: tuple[Hashable, ...]  # the leading axes of the values
    coords: xr.Coordinates  # along those
    columns: tuple[str, ...]
    rows: Labels
    groups: Groups | None = None
    structure: Structure = attrs.field(factory=Structure)
    counts: Ints | None = None  # how often each row is repeated in the samples
    levels: dict[int, tuple[str, ...]] = attrs.field(factory=dict)  # of each column of codes
    ranked: tuple[bool, ...] = ()  # for each tested column, whether only its order matters
    orders: dict[str, tuple[str, ...]] = attrs.field(factory=dict)  # by `order_of`, for each name
    context: Context | None = None
    gaps: Gaps = Gaps.IMPOSSIBLE
    notes: tuple[str, ...] = ()  # of how the table was read, for every result
    warnings: tuple[str, ...] = ()  # about the whole table

    @property
    def single(self) -> bool:
        """Whether the caller passed one sample, and so expects its errors and warnings directly."""
        return not self.dims and self.groups is None

    @property
    def lazy(self) -> bool:
        """Whether the values are still to be computed by Dask."""
        return hasattr(self.values, "dask")

    @property
    def group_shape(self) -> tuple[int, ...]:
        """The number of levels of each key."""
        return tuple(map(len, self.groups.coords.values())) if self.groups else ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape in which the samples are arranged."""
        return (*self.values.shape[:-2], *self.group_shape)

    @property
    def labels(self) -> tuple[tuple[Hashable, ...], xr.Coordinates]:
        """The dimensions of that shape, and their coordinates."""
        keys = self.groups.coords if self.groups else {}
        return (*self.dims, *keys), self.coords.assign(keys) if keys else self.coords

    @property
    def sizes(self) -> set[int]:
        """The numbers of rows that the samples have, complete or not."""
        return set(map(len, self._members())) or {len(self.rows)}

    @property
    def n_observations(self) -> int:
        """The rows of all the groups together, each as often as it counts."""
        return len(self.rows) if self.counts is None else int(self.counts.sum())

    def holding(self, values: np.ndarray) -> "Batch":
        """The batch of these values in memory. In a ranked column, infinity is the last value."""
        if any(self.ranked) and np.isinf(values).any():
            values = values.astype(np.float64)
            for j in np.flatnonzero(self.ranked):
                values[..., j] = _finite(values[..., j])
        return attrs.evolve(
            self, values=values, context=self.context and self.context.at(slice(None))
        )

    def expanded(self) -> "Batch":
        """The same samples, with a row of the values for each observation."""
        if self.counts is None:
            return self
        source = np.repeat(np.arange(len(self.rows)), self.counts)
        groups = self.groups
        if groups is not None:
            ends, counts = np.cumsum(self.counts), self.counts
            members = [_ranges(ends[member], counts[member]) for member in groups.members]
            groups = attrs.evolve(groups, members=members)
        values, rows = self.values[..., source, :], labels_at(self.rows, source)
        context = self.context and self.context.at(source)
        return attrs.evolve(
            self, values=values, rows=rows, groups=groups, context=context, counts=None
        )

    def pieces(self) -> Iterator["Batch"]:
        """The batch in memory, one of Dask's chunks at a time."""
        if not self.lazy:
            yield self
            return
        chunks = cast("DaskArray", self.values).chunks
        edges = [np.cumsum((0, *sizes)) for sizes in chunks[:-2]]
        for cells in product(*(map(slice, each[:-1], each[1:]) for each in edges)):
            context = self.context and self.context.at(slice(None), cells)
            yield attrs.evolve(self, context=context).holding(np.asarray(self.values[cells]))

    def samples(self) -> Iterator[Sample]:
        """Each sample, in the C order of `shape`."""
        if self.single and self.counts is None:
            yield self._only
            return
        parts = [(member, labels_at(self.rows, member)) for member in self._members()]
        for cell in np.ndindex(self.values.shape[:-2]):
            if not parts:
                yield self._sample(cell, self.rows)
            for member, rows in parts:
                yield self._sample(cell, rows, member)

    @cached_property
    def _only(self) -> Sample:
        """Planning and testing both ask for it, and comparing its groups' precisions is slow."""
        return self._sample((), self.rows)

    def _sample(self, cell: tuple[int, ...], rows: Labels, positions: Ints | None = None) -> Sample:
        at = slice(None) if positions is None else positions
        values = np.ascontiguousarray(self.values[cell][at], np.float64)
        context, notes = self.context and self.context.at(at, cell), list[str]()
        if context is not None and context.group_codes is not None:
            values, notes = self._at_one_precision(values, context.group_codes)
        levels = {self.columns[j]: names for j, names in self.levels.items()}
        said = tuple(notes)
        return Sample(values, self.columns, rows, positions, said, context, self.gaps, levels)

    def _at_one_precision(self, given: Floats, codes: Floats) -> tuple[Floats, list[str]]:
        """Groups that are compared may have been stored at different precisions."""
        values, notes = given, list[str]()
        groups = np.nan_to_num(codes, nan=-1).astype(np.intp)
        members, labelled = members_of(groups), groups >= 0
        for j, (name, column) in enumerate(zip(self.columns, by_columns(given), strict=True)):
            if j in self.levels or not (known := np.isfinite(column) & labelled).any():
                continue
            if known.all():
                found, said = between_groups(column, groups, name, members)
            else:
                found, said = between_groups(column[known], groups[known], name)
            if said:
                values = values.copy() if values is given else values
                values[known, j], notes = found, notes + said
        return values, notes

    def _members(self) -> list[Ints]:
        """The positions of each sample's rows, unless the one sample has just every row."""
        if self.counts is None:
            return self.groups.members if self.groups else []
        members = self.groups.members if self.groups else [np.arange(len(self.rows))]
        return [np.repeat(member, self.counts[member]) for member in members]


def _finite(column: Floats) -> Floats:
    """With a value just beyond the others along the last axis in place of each infinite one."""
    finite = np.where(np.isfinite(column), column, np.nan)
    low, high = (np.nan_to_num(f.reduce(finite, -1, keepdims=True)) for f in (np.fmin, np.fmax))
    step = np.maximum(high / 10 - low / 10, 1e-6 * np.abs(high)) + (low == high)
    with np.errstate(over="ignore"):
        ends = np.nan_to_num(low - step), np.nan_to_num(high + step)
    return np.clip(column, *ends)


def _ranges(ends: Ints, lengths: Ints) -> Ints:
    """The whole numbers of the ranges that have these ends and lengths, one after another."""
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)
