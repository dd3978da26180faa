"""The samples of one call. One sample is a batch with no dimensions."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import cycle, product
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
from edfcore.inputs.values import Names, evenly_spread, renumbered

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
    listed: "Batch | None" = None  # the frequency table that these rows were `expanded` from
    levels: dict[int, tuple[str, ...]] = attrs.field(factory=dict)  # of each column of codes
    ranked: tuple[bool, ...] = ()  # for each tested column, whether only its order matters
    orders: dict[str, tuple[str, ...]] = attrs.field(factory=dict)  # by `order_of`, for each name
    spread: tuple[int, ...] = ()  # the columns whose values stand for places in an order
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
        if self.groups is None:
            return {self.n_observations}
        if self.counts is None:
            return set(map(len, self.groups.members))
        return {int(self.counts[member].sum()) for member in self.groups.members}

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
        """A frequency table's batch, with a row of the values for each observation."""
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
            self, values=values, rows=rows, groups=groups, context=context, counts=None, listed=self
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
        members: Sequence[Ints | None] = self.groups.members if self.groups else [None]
        if self.listed is not None:
            for sample, member in zip(self.listed.samples(), cycle(members), strict=False):
                yield attrs.evolve(sample, positions=member)
        elif self.single and self.counts is None:
            yield self._only
        else:
            parts = [(m, self.rows if m is None else labels_at(self.rows, m)) for m in members]
            for cell in np.ndindex(self.values.shape[:-2]):
                for member, rows in parts:
                    yield self._sample(cell, rows, member)

    @cached_property
    def _only(self) -> Sample:
        """The one sample, which planning and testing both ask for. Comparing precisions is slow."""
        return self._sample((), self.rows)

    def _sample(self, cell: tuple[int, ...], rows: Labels, positions: Ints | None = None) -> Sample:
        at = slice(None) if positions is None else positions
        values, levels = self._on_their_own(np.ascontiguousarray(self.values[cell][at], np.float64))
        context = self.context and self.context.at(at, cell).on_its_own()
        sample = Sample(values, self.columns, rows, positions, (), context, self.gaps, levels)
        if self.counts is not None:
            sample = sample.at(np.repeat(np.arange(len(values)), self.counts[at]))
        if sample.context is None or sample.context.group_codes is None:
            return sample
        values, notes = self._at_one_precision(sample.values, sample.context.group_codes)
        return attrs.evolve(sample, values=values, notes=tuple(notes))

    def _on_their_own(self, given: Floats) -> tuple[Floats, dict[str, Names]]:
        """One sample's values and levels, with codes and places that no other sample has shaped."""
        values = given.copy() if self.levels or self.spread else given
        levels = {}
        for j, names in self.levels.items():
            values[:, j], levels[self.columns[j]] = renumbered(given[:, j], names)
        for j in self.spread:
            values[:, j] = evenly_spread(given[:, j])
        return values, levels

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


def _finite(column: Floats) -> Floats:
    """The column, with each infinite value just beyond the others along the last axis."""
    finite = np.where(np.isfinite(column), column, np.nan)
    low, high = (np.nan_to_num(f.reduce(finite, -1, keepdims=True)) for f in (np.fmin, np.fmax))
    step = np.maximum(high / 10 - low / 10, 1e-6 * np.abs(high))
    step = np.where(low == high, step + 1, step)
    with np.errstate(over="ignore"):
        ends = np.nan_to_num(low - step), np.nan_to_num(high + step)
    return np.clip(column, *ends)


def _ranges(ends: Ints, lengths: Ints) -> Ints:
    """The whole numbers of the ranges that have these ends and lengths, one after another."""
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)
