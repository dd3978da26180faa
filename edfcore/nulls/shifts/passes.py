"""Null statistics of independence for a long table: hundreds of permutations from each pass.

A pass starts from a random permutation of every block. It then shifts each block against those
before it, which gives more permutations for no more passes (see `engine.lags`). So a subset's null
values have its exact permutation law, with any ties, rare levels and gaps.

The blocks before it keep their places during a pass. That is harmless unless a few of their rows
decide the statistic. So the blocks with the rarest values come last, and a subset that is still
left with such rows is permuted row by row.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.contract.views import View, kernel_of
from edfcore.engine import products
from edfcore.engine.cosines import affordable
from edfcore.engine.features import NONE
from edfcore.engine.lags import FEWEST, Lagged
from edfcore.engine.products import Products
from edfcore.engine.subsets import LARGE_N, Subsets
from edfcore.nulls.design import Design
from edfcore.nulls.shifts.movable_blocks import MovableBlocks, Slots
from edfcore.nulls.source import Sampler, Source
from edfcore.nulls.whole_samples import Permutations

_MOST_SHIFTS = 1024
_FEWEST_WORTH_IT, _LEAST_GAIN = 32, 2
_STEADINESS, _MANY_CELLS = 4, 5
_MOST_SUMS = 2**24  # of one pass
_MOST_CELLS = 4096  # of a subset's levels. With more, tables by rows are quicker.
_UNSTEADY = 0.1  # twice the share of a statistic's variance that a pass may leave as it is
_TERMS_OF_A_CELL, _TERMS_OF_A_TRIPLE = 12, 60
_WORK_OF_A_SUM = 25  # for each replicate, in the units of `Design.cost`


@attrs.frozen(eq=False)
class _Round:
    """The blocks that have the same gaps, and so move in the same slots."""

    slots: Slots
    lagged: Lagged
    parts: list[Products]

    def add_to(self, out: Floats, values: Floats, rng: np.random.Generator) -> None:
        ends = np.cumsum([len(part.terms) for part in self.parts])
        for sums in self.lagged.sums(values, *self.slots.drawn(rng)):
            for part, own in zip(self.parts, np.split(sums, ends[:-1], axis=1), strict=True):
                part.finish(own[: len(out)].copy(), out[: len(sums)])
            if not len(out := out[len(sums) :]):
                return


@attrs.frozen(eq=False, slots=False)
class Shifts(Source):
    """One sample's blocks in their turn, and which subsets take their null values from shifts."""

    name = shortcut = "shifts"
    draws_stages_together = True

    table: MovableBlocks
    mover: Ints  # (subset,): the last of its blocks
    shifted: Mask  # (subset,)
    per_pass: int  # replicates
    work: float = 0.0  # of one replicate

    @classmethod
    def of(cls, whole: Design, observed: Floats) -> "Shifts | None":
        """The shifts of an (n, p) sample, if it is long and they save work."""
        n, subsets, blocks = len(observed), whole.subsets, whole.kind.blocks
        design = whole.with_views(view for view in whole.views if view.tested)
        if n <= LARGE_N or not _has_products(design):
            return None
        points = design.hypothesis.points(observed[None], design.views, subsets.width)
        table = MovableBlocks.of(points[design.views[0].map], blocks, design.mixed)
        mover, allowed = table.movers(subsets), _shifts_allowed(table, subsets)
        shifted = allowed >= _FEWEST_WORTH_IT
        terms = _terms(table, subsets)[shifted].sum()
        most = min(int(allowed[shifted].min(initial=_MOST_SHIFTS)), _MOST_SUMS // max(terms, 1))
        sizes = [slots.size for slots in table.slots(mover[shifted], most).values()]
        # The subsets of blocks share their columns' dependence, so they must be drawn together.
        if min(sizes, default=0) < FEWEST or (design.mixed.blocks and not shifted.all()):
            return None
        shifts = cls(design, observed, n, table, mover, shifted, max(sizes))
        cost = terms * (n / min(sizes) + _WORK_OF_A_SUM)
        cost += shifts._by_rows.cost(n) if shifts._by_rows else 0
        if _LEAST_GAIN * cost >= design.cost(n):
            return None
        return attrs.evolve(shifts, design=whole, work=cost)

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
        if (rest := self._by_rows) is not None:
            own_views = np.array([self.design.views.index(view) for view in rest.views])
            for replicate in out:
                found = rest.of_columns({rest.views[0].map: self.table.permuted_columns(rng)})
                replicate[np.ix_(np.flatnonzero(~self.shifted), own_views)] = found[0]
        return np.maximum(out, 0.0, out=out), 0

    @cached_property
    def _by_rows(self) -> Design | None:
        """The design of the subsets that are permuted row by row."""
        subsets = self.design.subsets
        members = tuple(subsets.members[i] for i in np.flatnonzero(~self.shifted))
        views = [view for view in self.design.views if not kernel_of(view).whole]
        rest = attrs.evolve(self.design, subsets=Subsets(subsets.width, members))
        return rest.with_views(views) if members else None

    @cached_property
    def _rounds(self) -> list[_Round]:
        slots = self.table.slots(np.arange(1, len(self.table.blocks)), self.step)
        rounds = []
        for each in dict.fromkeys(slots.values()):
            found = list(self._parts([block for block in slots if slots[block] is each]))
            if not found:
                continue
            parts, movers = zip(*found, strict=True)
            factors = max(part.terms.shape[1] for part in parts)
            terms = np.vstack([_padded(part.terms, factors) for part in parts])
            block_of = self.table.block_of[terms % self.design.subsets.width]
            moves = block_of == np.concatenate(movers)[:, None]
            rounds.append(_Round(each, Lagged.of(terms, moves, self.table.values), list(parts)))
        return rounds

    def _parts(self, blocks: list[int]) -> Iterator[tuple[Products, Ints]]:
        """The products in which one of these blocks moves, with that block for each term."""
        design, columns = self.design, self.table.columns
        kernels = [kernel_of(view) for view in design.views]
        places = np.flatnonzero(self.shifted & np.isin(self.mover, blocks))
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


def _shifts_allowed(table: MovableBlocks, subsets: Subsets) -> Floats:
    """How many of each subset's null values may come from one pass.

    What stays sets their scale, so the more that varies, the more passes it must be averaged over.
    A sum over many cells feels it less.
    """
    cells = table.cells(subsets)
    few_cells = (cells <= _MOST_CELLS) | (len(table.blocks) < subsets.width)
    unsteady = np.maximum(cells * table.unsteadiness(subsets), 1e-9)
    return (
        few_cells
        * _STEADINESS
        * np.minimum(cells, _MANY_CELLS)
        / unsteady
        * (unsteady <= _UNSTEADY)
    )


def _terms(table: MovableBlocks, subsets: Subsets) -> Ints:
    """About how many sums each subset has."""
    cells = table.cells(subsets)
    of_numbers = np.where(subsets.orders == 2, affordable(subsets.width) ** 2, _TERMS_OF_A_TRIPLE)
    return np.where(cells > 1, cells * _TERMS_OF_A_CELL, of_numbers + 4)


def _padded(terms: Ints, factors: int) -> Ints:
    return np.pad(terms, [(0, 0), (0, factors - terms.shape[1])], constant_values=NONE)
