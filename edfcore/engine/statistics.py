"""Choosing an algorithm for each subset, and cutting the work into jobs."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from math import ceil, log2

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.engine.kernels import Edf
from edfcore.engine.merging import sum_by_merging
from edfcore.engine.series import Series, series_statistics, series_tiling
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiles import sum_over_pairs
from edfcore.engine.tiling import Tiling, make_tiling

Part = tuple[slice, Floats]  # some subsets, and what a job adds to their statistics
Job = Callable[[], Part]
Terms = dict[bool, tuple[Floats, Floats]]  # what `Edf.terms` gave, by whether it is centred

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
    return int(np.searchsorted(subsets.orders, order, side="right"))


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


def cost(n: int, subsets: Subsets, kernel: Edf | Series) -> float:
    """The work that one sample takes."""
    if isinstance(kernel, Series):
        return n * (series_tiling(subsets, kernel)[0].cost + 100 * subsets.width * kernel.degree)
    return choose_route(n, subsets).cost + 100 * n * subsets.width


def check_work(work: float, remedy: str) -> None:
    """Refuse work that would take hours."""
    if work > MAX_WORK:
        raise InputError(
            f"This would take about {work:.0e} operations, and the limit is {MAX_WORK:.0e} "
            f"(some hours on one core). {remedy}"
        )


def jobs(
    columns: Floats,
    subsets: Subsets,
    kernel: Edf | Series,
    merged: int | None = None,
    terms: Terms | None = None,
) -> list[Job]:
    """Jobs whose parts add up to T_H, for columns shaped (batch, d, n).

    `merged` overrides the route, to compare the algorithms. Calls on the same columns may share a
    dict of `terms`, which Watson's kernel has in common with the plain one.
    """
    if isinstance(kernel, Series):
        return [lambda: (slice(None), series_statistics(columns, subsets, kernel))]
    batch, _, n = columns.shape
    if merged is None:
        merged = choose_route(n, subsets).merged
    watson = kernel.watson
    terms = {} if terms is None else terms
    if kernel.centered not in terms:
        terms[kernel.centered] = kernel.terms(columns)
    x, a = terms[kernel.centered]

    def by_sorting(where: slice) -> Part:
        members: Ints = np.array(subsets.members[where])
        if members.shape[1] == 1:
            return where, kernel.first_order(columns[:, members[:, 0]])
        return where, sum_by_merging(x, a, watson, members) / n

    def by_pairs(start: int, offsets: range) -> Part:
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


def _cut(items: range, each: float) -> list[range]:
    step = ceil(_JOB_COST / each)
    return [items[i : i + step] for i in range(0, len(items), step)]


def gather(parts: Iterable[Part], batch: int, count: int) -> Floats:
    """Add up the jobs' parts, in order, into statistics shaped (batch, subset)."""
    out = np.zeros((batch, count))
    for where, values in parts:
        out[:, where] += values
    return np.maximum(out, 0.0, out=out)  # a square, whatever the rounding


def to_columns(points: Floats) -> Floats:
    """(batch, n, d) points as the engine's contiguous (batch, d, n) columns."""
    return np.ascontiguousarray(points.swapaxes(1, 2), dtype=np.float64)


def statistics(
    columns: Floats, subsets: Subsets, kernel: Edf | Series, merged: int | None = None
) -> Floats:
    """T_H shaped (batch, subset), computed on this thread."""
    parts = (job() for job in jobs(columns, subsets, kernel, merged))
    return gather(parts, len(columns), len(subsets))
