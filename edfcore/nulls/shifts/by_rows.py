"""Null statistics of the subsets for which every replicate permutes all the rows."""

from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.contract.views import kernel_of
from edfcore.engine.many_levels import ManyLevels, many_levels_cost
from edfcore.engine.subsets import Subsets
from edfcore.nulls.design import Design
from edfcore.nulls.shifts.movable_blocks import MovableBlocks

_WORK_OF_A_CELL = 400  # of the engine's tables, for all the views
_WORK_OF_A_SHUFFLE = 30  # for each value


@attrs.frozen(eq=False, slots=False)
class ByRows:
    """The `chosen` subsets of a design. One permutation serves them all, by two ways."""

    table: MovableBlocks
    design: Design
    chosen: Mask

    @property
    def cost(self) -> float:
        """The work of one replicate."""
        if not self.chosen.any():
            return 0.0
        shuffling = _WORK_OF_A_SHUFFLE * self.table.values.size
        return shuffling + self._cost_by_cells(self._by_cells) + self._engine_cost(self._by_engine)

    @property
    def cost_of_tables(self) -> float:
        """The engine's work on their tables of levels, which `Design.cost` leaves out."""
        return self._cost_of_tables(np.flatnonzero(self.chosen))

    def add_to(self, out: Floats, rng: np.random.Generator) -> None:
        """Fill in their part of a (replicate, subset, view) array."""
        if not self.chosen.any():
            return
        own_views = np.flatnonzero([not kernel_of(view).whole for view in self.design.views])
        for replicate in out:
            sources = self.table.shuffled_rows(rng)
            if len(self._by_cells):
                found = self._levels.statistics(sources)
                replicate[np.ix_(self._by_cells, own_views)] = found
            if len(self._by_engine):
                columns = self.table.as_columns(np.take_along_axis(self.table.values, sources, 1))
                found = self._rest.of_columns({self._rest.views[0].map: columns})[0]
                replicate[np.ix_(self._by_engine, own_views)] = found

    @cached_property
    def _by_cells(self) -> Ints:
        """The places of the subsets with a category, if that saves work on the engine's tables."""
        places = np.flatnonzero(self.chosen & (self.table.cells(self.design.subsets) > 1))
        return places if self._cost_by_cells(places) < self._engine_cost(places) else places[:0]

    @cached_property
    def _by_engine(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self.chosen), self._by_cells)

    @cached_property
    def _levels(self) -> ManyLevels:
        design = self._design_of(self._by_cells)
        kernels = [kernel_of(view) for view in design.views]
        table = self.table
        return ManyLevels.of(table.values, table.nominal, design.subsets, kernels, table.still)

    @cached_property
    def _rest(self) -> Design:
        return self._design_of(self._by_engine)

    def _design_of(self, places: Ints) -> Design:
        """The design of some subsets, without the views of the whole sample."""
        subsets = self.design.subsets
        some = Subsets(subsets.width, tuple(subsets.members[i] for i in places))
        views = [view for view in self.design.views if not kernel_of(view).whole]
        return attrs.evolve(self.design, subsets=some).with_views(views)

    def _cost_by_cells(self, places: Ints) -> float:
        if not len(places):
            return 0.0
        subsets = self._design_of(places).subsets
        return many_levels_cost(self.table.columns.n, subsets, self.table.nominal)

    def _engine_cost(self, places: Ints) -> float:
        if not len(places):
            return 0.0
        return self._design_of(places).cost(self.table.columns.n) + self._cost_of_tables(places)

    def _cost_of_tables(self, places: Ints) -> float:
        cells = self.table.cells(self.design.subsets)[places]
        return _WORK_OF_A_CELL * float(cells[cells > 1].sum())
