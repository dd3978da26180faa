"""Exact statistics: choosing an algorithm for each subset, and cutting the work into jobs."""

from collections.abc import Iterable
from functools import lru_cache, partial
from math import ceil, log2

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.engine import grids
from edfcore.engine.columns import Columns
from edfcore.engine.edf import Edf
from edfcore.engine.grids import Axis
from edfcore.engine.kernels import Addend, Expansion, Job, SubsetKernel
from edfcore.engine.merging import sum_by_merging
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiles import sum_over_pairs
from edfcore.engine.tiling import Tiling, make_tiling
from edfcore.engine.truncated import Eigenfunctions, Truncated

# Costs are in multiply-adds of the pairwise loop, a few billion of which take a second.
MAX_WORK = 5e13
_JOB_COST = 2e9


@attrs.frozen
class Route:
    """Subsets up to order `merged` are found by sorting and merging, the rest pair by pair."""

    merged: int
    cost: float


def _merging_cost(n: int, order: int) -> float:
    depth = max(1.0, log2(n))
    return n * {1: 12 * depth, 2: 130 * depth, 3: 110 * depth * (depth + 3)}[order]


@lru_cache(maxsize=64)
def _pair_tiling(subsets: Subsets, start: int) -> Tiling:
    return make_tiling(subsets.members[start:])


def _end_of(subsets: Subsets, order: int) -> int:
    return subsets.of_order(order).stop


@lru_cache(maxsize=256)
def choose_route(n: int, subsets: Subsets) -> Route:
    """The cheapest way to the statistics of one sample."""
    routes = []
    for merged in range(4):
        start = _end_of(subsets, merged)
        total = sum(
            (_end_of(subsets, h) - _end_of(subsets, h - 1)) * _merging_cost(n, h)
            for h in range(1, merged + 1)
        )
        if start < len(subsets):
            total += n * (n + 1) / 2 * _pair_tiling(subsets, start).cost
        routes.append(Route(merged, total))
    return min(routes, key=lambda route: route.cost)


def check_work(work: float, remedy: str) -> None:
    """Refuse work that would take hours."""
    if work > MAX_WORK:
        raise InputError(
            f"This would take about {work:.0e} operations, and the limit is {MAX_WORK:.0e} "
            "(some hours on one core). " + remedy
        )


@attrs.frozen
class Exact(SubsetKernel):
    """Every frequency of an `Edf`. `merged` overrides the `Route`, to compare the algorithms."""

    exact = True

    edf: Edf
    merged: int | None = None

    @property
    def centered(self) -> bool:
        """Whether the kernel's matrix has its row and column means removed."""
        return self.edf.centered

    @property
    def has_cvm_limit(self) -> bool:
        """Centring leaves the limit law as it is, and Watson's kernel has another."""
        return not self.edf.watson

    @property
    def expansion(self) -> Expansion:
        """The kernel's eigenfunctions, of which only the leading ones are ever added up."""
        return Eigenfunctions(self.edf)

    def cost(self, n: int, subsets: Subsets) -> float:
        """The work that one sample takes, by the cheapest route."""
        return choose_route(n, subsets).cost + 100 * n * subsets.width

    def jobs(self, columns: Columns, subsets: Subsets) -> list[Job]:
        """Jobs that sort and merge for the low orders, and go pair by pair for the rest."""
        return _exact_jobs(columns, subsets, self.edf, self.merged)

    def truncated(self, orders: tuple[int, ...] | None = None) -> SubsetKernel:
        """The leading frequencies, for these orders or for all."""
        return Truncated(self.edf, orders)

    def has_products(self, subsets: Subsets) -> bool:
        """No finite number of products gives every frequency."""
        return False


def _exact_jobs(columns: Columns, subsets: Subsets, kernel: Edf, merged: int | None) -> list[Job]:
    batch, _, n = columns.values.shape
    if merged is None:
        merged = choose_route(n, subsets).merged
    watson = kernel.watson
    if kernel.centered not in columns.terms:  # Watson's kernel has the terms of the plain one
        columns.terms[kernel.centered] = kernel.terms(columns.values)
    x, a = columns.terms[kernel.centered]

    def by_sorting(where: slice) -> Addend:
        members: Ints = np.array(subsets.members[where])
        if members.shape[1] == 1:
            return where, kernel.first_order(columns.values[:, members[:, 0]])
        found = np.full((batch, len(members)), np.nan)
        if kernel.centered:
            _from_grids(columns, members, watson, found)
        if (left := np.isnan(found)).any():
            some = left.any(axis=0)
            merged = sum_by_merging(x, a, watson, members[some]) / n
            found[left] = merged[left[:, some]]
        return where, found

    def by_pairs(start: int, offsets: range) -> Addend:
        tiling = _pair_tiling(subsets, start)
        return slice(start, None), sum_over_pairs(x, a, watson, tiling, offsets) / n

    work: list[Job] = []
    for order in range(merged, 0, -1):
        block = range(_end_of(subsets, order - 1), _end_of(subsets, order))
        for piece in _cut(block, batch * _merging_cost(n, order)):
            work.append(partial(by_sorting, slice(piece.start, piece.stop)))
    start = _end_of(subsets, merged)
    if start < len(subsets):
        # The cut ignores the batch, so a sample's rounding does not depend on its neighbours.
        for piece in _cut(range(n // 2 + 1), n * _pair_tiling(subsets, start).cost):
            work.append(partial(by_pairs, start, piece))
    return work


def _from_grids(columns: Columns, members: Ints, watson: bool, out: Floats) -> None:
    """Fill in the (batch, subset) statistics whose columns have so many ties that it is quicker."""
    most = _merging_cost(columns.n, members.shape[1])
    for s, (sample, found) in enumerate(zip(columns.values, out, strict=True)):
        for i, subset in enumerate(members.tolist()):
            axes = [columns.kept_for(("axis", s, j), partial(Axis.of, sample[j])) for j in subset]
            if grids.work(axes) < most:
                found[i] = grids.on_grid([axis for axis in axes if axis], watson)


def _cut(items: range, each: float) -> list[range]:
    step = ceil(_JOB_COST / each)
    return [items[i : i + step] for i in range(0, len(items), step)]


def gather(parts: Iterable[Addend], batch: int, count: int) -> Floats:
    """Add up the jobs' parts, in order, into statistics shaped (batch, subset)."""
    out = np.zeros((batch, count))
    for where, values in parts:
        out[:, where] += values
    return np.maximum(out, 0.0, out=out)  # a square, whatever the rounding


def statistics(columns: Columns, subsets: Subsets, kernel: SubsetKernel) -> Floats:
    """T_H shaped (batch, subset), computed on this thread."""
    parts = (job() for job in kernel.jobs(columns, subsets))
    return gather(parts, len(columns.values), len(subsets))
