"""Which subsets of a table are shifted, which scatter rare values, and which go row by row.

What stays in place during a pass must not decide a statistic by a few of its rows. Where it would,
the columns that nearly always have one value are scattered anew for each replicate. A subset that
is still unsteady, or that has many levels, is permuted row by row.
"""

from collections.abc import Iterator
from itertools import combinations

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask
from edfcore.engine.subsets import Subsets
from edfcore.nulls.shifts.movable_blocks import MovableBlocks, over_members

_FEWEST_WORTH_IT = 32  # replicates of a pass
_STEADINESS, _MANY_CELLS = 4, 5
_UNSTEADY = 0.1  # twice the share of a statistic's variance that a pass may leave as it is
_MOST_CELLS = 4096  # of a subset's levels. With more, rows are quicker.
_MANY_LEVELS = 64  # of a column. With more, rows may be quicker.


@attrs.frozen(eq=False)
class Routes:
    """Each subset is `scattered`, goes `by_rows`, or is shifted."""

    rare: Mask  # (column,): those whose values are scattered
    scattered: Mask  # (subset,)
    by_rows: Mask
    allowed: Floats  # (subset,): how many of its null values may come from one pass

    @classmethod
    def of(cls, table: MovableBlocks, subsets: Subsets, rare: Mask, costly: Mask) -> "Routes":
        """The routes if the `rare` columns are scattered, and the `costly` subsets go by rows."""
        allowed = _replicates_allowed(table, subsets, rare)
        by_rows = _with_their_parts(table, subsets, costly | (allowed < _FEWEST_WORTH_IT))
        return cls(rare, over_members(np.logical_or, rare, subsets) & ~by_rows, by_rows, allowed)

    @property
    def shifted(self) -> Mask:
        """Whether each subset takes its null values from shifts."""
        return ~(self.scattered | self.by_rows)


def sound_routes(table: MovableBlocks, subsets: Subsets) -> Iterator[Routes]:
    """The choices of routes that keep the null's law, of which the caller takes the cheapest."""
    no_columns = np.zeros(subsets.width, dtype=bool)
    if len(table.blocks) < subsets.width:
        # The subsets of blocks share their columns' dependence, so they must be drawn together.
        routes = Routes.of(table, subsets, no_columns, np.zeros(len(subsets), dtype=bool))
        if routes.shifted.all():
            yield routes
        return
    many_cells = table.cells(subsets) > _MOST_CELLS
    many_levels = many_cells | over_members(np.logical_or, table.levels > _MANY_LEVELS, subsets)
    for costly in [many_cells] if (many_cells == many_levels).all() else [many_cells, many_levels]:
        yield (plain := Routes.of(table, subsets, no_columns, costly))
        rare = _rare_columns(table, subsets, plain.allowed < _FEWEST_WORTH_IT)
        if rare.any():
            routes = Routes.of(table, subsets, rare, costly)
            # The subsets that hold rare values rise and fall together, so one draw serves them all.
            if not over_members(np.logical_or, rare, subsets)[routes.by_rows].any():
                yield routes


def _replicates_allowed(table: MovableBlocks, subsets: Subsets, rare: Mask) -> Floats:
    """How many of each subset's null values may come from one pass.

    What stays sets their scale, so the more that varies, the more passes it must be averaged over.
    A sum over many cells feels it less.
    """
    cells = table.cells(subsets)
    unsteady = np.maximum(cells * table.unsteadiness(subsets, rare), 1e-9)
    allowed = _STEADINESS * np.minimum(cells, _MANY_CELLS) / unsteady
    return np.where(unsteady <= _UNSTEADY, allowed, 0.0)


def _rare_columns(table: MovableBlocks, subsets: Subsets, unsteady: Mask) -> Mask:
    """The two rarest members of each `unsteady` subset, where both are nearly constant."""
    rare = np.zeros(subsets.width, dtype=bool)
    for place in np.flatnonzero(unsteady):
        rarest = sorted(subsets.members[place], key=lambda j: table.block_of[j])[-2:]
        rare[rarest] |= table.nearly_constant[rarest].all()
    return rare


def _with_their_parts(table: MovableBlocks, subsets: Subsets, chosen: Mask) -> Mask:
    """The `chosen` subsets, and the smaller ones within them whose statistics go with theirs.

    Those share a category with them, or one of several nearly constant columns.
    """
    if not chosen.any():
        return chosen
    parts: set[tuple[int, ...]] = set()
    for subset in (subsets.members[place] for place in np.flatnonzero(chosen)):
        rare = [j for j in subset if table.nearly_constant[j]]
        shared = {*table.nominal, *(rare if len(rare) > 1 else ())}
        for order in range(2, len(subset)):
            parts.update(part for part in combinations(subset, order) if shared & set(part))
    return chosen | np.array([subset in parts for subset in subsets.members])
