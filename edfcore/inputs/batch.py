"""The samples of one call. One sample is a batch with no dimensions."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints, Labels, labels_at
from edfcore.inputs.groups import Groups
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample

if TYPE_CHECKING:
    import dask.array


@attrs.frozen(eq=False)
class Batch:
    """Values shaped (..., n, p), in memory or in Dask, whose rows `groups` may split further."""

    values: "np.ndarray | dask.array.Array"
    dims: tuple[Hashable, ...]  # the leading axes of the values
    coords: xr.Coordinates  # along those
    columns: tuple[str, ...]
    rows: Labels
    groups: Groups | None = None
    structure: Structure = attrs.field(factory=Structure)
    counts: Ints | None = None  # how often each row is repeated in the samples
    levels: dict[int, tuple[str, ...]] = attrs.field(factory=dict)  # of each column of codes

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

    def with_columns(self, positions: list[int]) -> "Batch":
        """The same samples in these columns alone."""
        return attrs.evolve(
            self,
            values=self.values[..., positions],
            columns=tuple(self.columns[j] for j in positions),
            levels={k: self.levels[j] for k, j in enumerate(positions) if j in self.levels},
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
        return attrs.evolve(self, values=values, rows=rows, groups=groups, counts=None)

    def samples(self) -> Iterator[Sample]:
        """Each sample, in the C order of `shape`."""
        parts = [(member, labels_at(self.rows, member)) for member in self._members()]
        for cell in np.ndindex(self.values.shape[:-2]):
            if not parts:
                yield Sample(
                    np.ascontiguousarray(self.values[cell], np.float64), self.columns, self.rows
                )
            for member, rows in parts:
                values = np.ascontiguousarray(self.values[cell][member], np.float64)
                yield Sample(values, self.columns, rows, member)

    def _members(self) -> list[Ints]:
        """The positions of each sample's rows, unless the one sample has just every row."""
        if self.counts is None:
            return self.groups.members if self.groups else []
        members = self.groups.members if self.groups else [np.arange(len(self.rows))]
        return [np.repeat(member, self.counts[member]) for member in members]


def _ranges(ends: Ints, lengths: Ints) -> Ints:
    """The whole numbers of the ranges that have these ends and lengths, one after another."""
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)
