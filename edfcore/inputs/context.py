"""The columns that a hypothesis is given beside those that it tests: covariates and groups."""

from collections.abc import Hashable, Mapping, Sequence

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Labels, read_only
from edfcore.base.errors import InputError
from edfcore.contract.table import Table
from edfcore.inputs.data_table import TIMES, Array, Column
from edfcore.inputs.groups import check_labels
from edfcore.inputs.values import Names, codes_of, renumbered, too_many_levels


@attrs.frozen(eq=False)
class Context:
    """Values shaped (..., n, k), with NaN in the gaps. A column with `levels` holds their codes.

    An axis of the batch has length 1 where all its samples have the same values.
    """

    values: Array
    columns: tuple[str, ...]
    levels: Mapping[str, Names]
    groups: str | None  # the last column, if it holds those to compare. The others are covariates.
    times: tuple[int, ...] = ()  # the covariates that are seconds from their first

    @classmethod
    def of(
        cls,
        covariates: Sequence[Column],
        groups: Column | None,
        sizes: Mapping[Hashable, int],
        *,
        counted: bool,
    ) -> "Context":
        """The context of a batch whose dimensions have these `sizes`, with the rows' last."""
        read = {column: _covariate(column, counted) for column in covariates}
        if groups is not None:
            read[groups] = _groups(groups, counted)
        *_, row = sizes
        if wider := [column.name for column in read if not set(column.dims) <= set(sizes)]:
            raise InputError(
                f"Column {wider[0]!r} has a dimension that the data lacks. Select one."
            )
        varying = {row}.union(*(column.dims for column in read))
        shape = {dim: size if dim in varying else 1 for dim, size in sizes.items()}
        arrays = [xr.Variable((*c.dims, row), read[c][0]).set_dims(shape).data for c in read]
        values = np.stack(arrays, axis=-1) if arrays else np.empty((*shape.values(), 0))
        levels = {column.name: names for column, (_, names) in read.items() if names}
        names = tuple(column.name for column in read)
        times = tuple(j for j, c in enumerate(read) if c.content in TIMES and c.name not in levels)
        return cls(values, names, levels, None if groups is None else groups.name, times)

    def at(self, rows: Ints | slice, cells: Sequence[int | slice] = ()) -> "Context":
        """The context of some rows in memory, in some cells of the batch or in all."""
        where = tuple(
            at if size > 1 else slice(None) if isinstance(at, slice) else 0
            for at, size in zip(cells, self.values.shape, strict=False)
        )
        return attrs.evolve(self, values=np.asarray(self.values[where][..., rows, :], np.float64))

    def on_its_own(self) -> "Context":
        """One sample's context, with groups numbered and times counted by its own rows alone."""
        values, levels = self.values.copy(), dict(self.levels)
        if self.groups is not None:
            values[:, -1], levels[self.groups] = renumbered(values[:, -1], self.group_names)
        for j in self.times:
            values[:, j] -= np.fmin.reduce(values[:, j], initial=np.nan)
        return attrs.evolve(self, values=values, levels=levels)

    @property
    def group_codes(self) -> Floats | None:
        """Each row's group."""
        return None if self.groups is None else self.values[..., -1]

    @property
    def group_names(self) -> Names:
        """The groups' names, in the order of their codes."""
        return () if self.groups is None else self.levels[self.groups]

    def group_table(self, rows: Labels) -> Table | None:
        """The groups of one complete sample."""
        if self.group_codes is None:
            return None
        return Table(self.group_codes[:, None], [str(self.groups)], rows, self.levels)

    def covariate_table(self, rows: Labels) -> Table:
        """The covariates of one complete sample, whose levels do not depend on other samples."""
        names = self.columns if self.groups is None else self.columns[:-1]
        values, levels = self.values[:, : len(names)].copy(), {}
        for j, name in enumerate(names):
            if name in self.levels:
                values[:, j], levels[name] = renumbered(values[:, j], self.levels[name])
        return Table(read_only(values), names, rows, levels)


def _covariate(column: Column, counted: bool) -> tuple[Array, Names]:
    """Dates and durations count as numbers, and text and booleans as categories."""
    if column.levels is None or not (column.declared or column.kind == "category"):
        return column.numbers(), ()
    if fault := too_many_levels(column, counted=counted):
        raise InputError(
            f"The covariate {column.name!r} has {fault}. Convert it if it holds numbers, or join "
            "its rare levels."
        )
    return codes_of(column)


def _groups(column: Column, counted: bool) -> tuple[Array, Names]:
    check_labels(column)
    if fault := too_many_levels(column, counted=counted):
        raise InputError(
            f"Column {column.name!r} has {fault}. Pass a column of group labels, or to see whether "
            "the others depend on this one, test independence with blocks."
        )
    codes, levels = codes_of(column)
    if len(levels) < 2:
        raise InputError(
            f"Column {column.name!r} has {'only one label' if levels else 'no labels'}, so there "
            "is nothing to compare. Pass a column that tells two or more groups apart."
        )
    return codes, levels
