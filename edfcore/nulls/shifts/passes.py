"""Null statistics of independence for a long table: hundreds of permutations from each pass.

A pass starts from a random permutation of every block. It then shifts each block against those
before it, which gives more permutations for no more passes (see `engine.lags`). So a subset's null
values have its exact permutation law, with any ties, rare levels and gaps.

The blocks before it keep their places during a pass. That is harmless unless a few of their rows
decide the statistic. So the blocks with the rarest values come last, and a subset that is still
left with such rows takes another of the `routes`.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.contract.views import View, kernel_of
from edfcore.engine import products
from edfcore.engine.cosines import affordable
from edfcore.engine.lags import FEWEST, Lagged
from edfcore.engine.products import Products, finish_all, joined_terms
from edfcore.engine.subsets import LARGE_N, Subsets
from edfcore.nulls.design import Design
from edfcore.nulls.shifts.by_rows import ByRows
from edfcore.nulls.shifts.movable_blocks import MovableBlocks, Slots
from edfcore.nulls.shifts.rare_values import RareValues
from edfcore.nulls.shifts.routes import Routes, sound_routes
from edfcore.nulls.source import Sampler, Source
from edfcore.nulls.whole_samples import Permutations

_FEWEST_ROWS = 384  # that give 64 shifts a pass. With fewer shifts, a pass saves nothing.
_MOST_SHIFTS = 1024
_MOST_BY_ROWS = 512  # in a pass, so that the threads get about equal work
_LEAST_GAIN = 2
_MOST_SUMS = 2**24  # of one pass
_TERMS_OF_A_CELL, _TERMS_OF_A_TRIPLE = 12, 60
# For each replicate, in the units of `Design.cost`: finishing a sum, and correcting it in one row.
_WORK_OF_A_SUM, _WORK_OF_A_CORRECTION = 25, 2


@attrs.frozen(eq=False)
class _Round:
    """The blocks that have the same gaps, and so move in the same slots."""

    slots: Slots
    lagged: Lagged
    parts: list[Products]

    def add_to(self, out: Floats, values: Floats, rng: np.random.Generator) -> None:
        for sums in self.lagged.sums(values, *self.slots.drawn(rng)):
            finish_all(self.parts, sums[: len(out)], out[: len(sums)])
            if not len(out := out[len(sums) :]):
                return


@attrs.frozen(eq=False, slots=False)
class Shifts(Source):
    """One sample's blocks in their turn, and the route of each subset to its null values."""

    name = shortcut = "shifts"
    draws_stages_together = True

    table: MovableBlocks
    mover: Ints  # (subset,): the last of its blocks
    routes: Routes
    per_pass: int  # replicates
    work: float  # of one replicate

    @classmethod
    def of(cls, whole: Design, observed: Floats) -> "Shifts | None":
        """The shifts of an (n, p) sample, if it is long and they save work."""
        n, subsets, blocks = len(observed), whole.subsets, whole.kind.blocks
        design = whole.with_views(view for view in whole.views if view.tested)
        if n < _FEWEST_ROWS or not _has_products(design):
            return None
        points = design.hypothesis.points(observed[None], design.views, subsets.width)
        table = MovableBlocks.of(points[design.views[0].map], blocks, design.mixed)
        choices = sound_routes(table, subsets)
        found = filter(None, (cls._taking(routes, design, observed, table) for routes in choices))
        best = min(found, key=lambda shifts: shifts.work, default=None)
        if best is None or _LEAST_GAIN * best.work >= design.cost(n) + best._by_rows.cost_of_tables:
            return None
        return attrs.evolve(best, design=whole)

    @classmethod
    def _taking(
        cls, routes: Routes, design: Design, observed: Floats, table: MovableBlocks
    ) -> "Shifts | None":
        """The shifts by these routes, with their work, if the table allows them."""
        n, shifted = len(observed), routes.shifted
        if n <= LARGE_N and not shifted.all():  # a short table is soon permuted as a whole
            return None
        mover, terms = table.movers(design.subsets), _terms(table, design.subsets)
        most = _MOST_BY_ROWS if routes.by_rows.any() else _MOST_SHIFTS
        most = int(routes.allowed[~routes.by_rows].min(initial=most))
        most = min(most, _MOST_SUMS // max(terms[shifted].sum(), 1))
        # A view of the whole sample is always shifted.
        movers = mover if any(kernel_of(view).whole for view in design.views) else mover[shifted]
        sizes = [slots.size for slots in table.slots(movers, most).values()] or [most]
        if min(sizes) < FEWEST:
            return None
        work = terms[shifted].sum() * (n / min(sizes) + _WORK_OF_A_SUM)
        if routes.scattered.any():
            correcting = _WORK_OF_A_CORRECTION * table.uncommon[routes.rare].sum()
            work += terms[routes.scattered].sum() * (n / max(sizes) + correcting + _WORK_OF_A_SUM)
        work += ByRows(table, design, routes.by_rows).cost
        return cls(design, observed, n, table, mover, routes, max(sizes), work)

    @property
    def step(self) -> int:
        return self.per_pass

    @property
    def cost(self) -> float:
        return self.work

    def tested_views(self) -> tuple[View, ...]:
        """None is made exact, since shifts have the leading frequencies alone."""
        return tuple(view for view in self.design.views if view.tested)

    def sampler(self) -> Sampler:
        if _has_products(self.design):
            return self._draw
        return Permutations(self.design, self.sample, self.n).sampler()  # for an untested view

    def _draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        out = np.zeros((size, len(self.design.subsets), len(self.design.views)))
        for start in range(0, size, self.step):
            values, passed = self.table.permuted(rng), out[start : start + self.step]
            for each in self._rounds:
                for first in range(0, len(passed), each.slots.size):
                    own = self.table.permuted(rng) if first else values
                    each.add_to(passed[first : first + each.slots.size], own, rng)
            if self._rare_values is not None:
                self._rare_values.add_to(passed, values, rng)
        self._by_rows.add_to(out, rng)
        return np.maximum(out, 0.0, out=out), 0

    @cached_property
    def _by_rows(self) -> ByRows:
        return ByRows(self.table, self.design, self.routes.by_rows)

    @cached_property
    def _rare_values(self) -> RareValues | None:
        design, places = self.design, np.flatnonzero(self.routes.scattered)
        if not len(places):
            return None
        kernels = [kernel_of(view) for view in design.views]
        parts = [*products.parts(self.table.columns, design.mixed, design.subsets, kernels, places)]
        return RareValues.of(self.table, np.flatnonzero(self.routes.rare), parts) if parts else None

    @cached_property
    def _rounds(self) -> list[_Round]:
        slots = self.table.slots(np.arange(1, len(self.table.blocks)), self.step)
        rounds = []
        for each in dict.fromkeys(slots.values()):
            found = list(self._parts([block for block in slots if slots[block] is each]))
            if not found:
                continue
            parts, movers = zip(*found, strict=True)
            terms = joined_terms(parts)
            block_of = self.table.block_of[terms % self.design.subsets.width]
            moves = block_of == np.concatenate(movers)[:, None]
            rounds.append(_Round(each, Lagged.of(terms, moves, self.table.values), list(parts)))
        return rounds

    def _parts(self, blocks: list[int]) -> Iterator[tuple[Products, Ints]]:
        """The products in which one of these blocks moves, with that block for each term."""
        design, columns = self.design, self.table.columns
        kernels = [kernel_of(view) for view in design.views]
        places = np.flatnonzero(self.routes.shifted & np.isin(self.mover, blocks))
        # Subsets with categories share their counts of the levels, so they go by their mover.
        apart = np.where(self.table.cells(design.subsets) > 1, self.mover, -1)
        for key in np.unique(apart[places]):
            own = places[apart[places] == key]
            for part in products.parts(columns, design.mixed, design.subsets, kernels, own):
                yield part, self.mover[part.owners]
        for block in blocks:
            so_far = self.table.blocks[: block + 1]
            if across := products.across_part(columns, design.mixed, so_far, kernels):
                yield across, np.full(len(across.terms), block)


def _has_products(design: Design) -> bool:
    views, subsets = design.views, design.subsets
    one_map = len({view.map for view in views}) == 1
    return one_map and all(
        view.statistic is None and kernel_of(view).has_products(subsets) for view in views
    )


def _terms(table: MovableBlocks, subsets: Subsets) -> Ints:
    """About how many sums each subset has."""
    cells = table.cells(subsets)
    of_numbers = np.where(subsets.orders == 2, affordable(subsets.width) ** 2, _TERMS_OF_A_TRIPLE)
    return np.where(cells > 1, cells * _TERMS_OF_A_CELL, of_numbers + 4)
