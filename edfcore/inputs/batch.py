"""The samples of one call. One sample is a batch with no dimensions."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Labels, labels_at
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
        return set(map(len, self.groups.members)) if self.groups else {len(self.rows)}

    def samples(self) -> Iterator[Sample]:
        """Each sample, in the C order of `shape`."""
        members = self.groups.members if self.groups else []
        parts = [(member, labels_at(self.rows, member)) for member in members]
        for cell in np.ndindex(self.values.shape[:-2]):
            if not parts:
                yield Sample(
                    np.ascontiguousarray(self.values[cell], np.float64), self.columns, self.rows
                )
            for member, rows in parts:
                values = np.ascontiguousarray(self.values[cell][member], np.float64)
                yield Sample(values, self.columns, rows, member)
