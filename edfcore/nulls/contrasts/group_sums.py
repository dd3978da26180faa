"""Groups' sums of features by bucket of rows, as the nulls of dependent rows need them.

A cell is the rows of one bucket in one group. A null is made from a few weighted sums of each
group's cells, its *pieces*. Those must hold all of the first-order noise in the groups' sums.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial

import attrs
import numpy as np
from scipy.special import ndtri

from edfcore.base.arrays import Floats, Ints
from edfcore.contract.views import kernel_of
from edfcore.engine import comparing
from edfcore.engine.columns import Columns
from edfcore.engine.levels import Layout, layout_of
from edfcore.engine.margins import Margins
from edfcore.engine.mixed import families
from edfcore.engine.room import Room
from edfcore.nulls.design import Design

_MOST_SUMS = 2**27  # of all the cells together
_PROBED, _FEWEST_PROBES = 2**17, 100  # rows in all the reweighted copies, and of one group
_NUDGE = 0.01  # the most that a row's weight changes
_ROUNDING = 1e-9

# From the groups' sums, shaped (batch, sum, group), into the (batch, subset, view) statistics.
Finish = Callable[[Floats, Floats], None]


@attrs.frozen(eq=False, slots=False)
class Cells:
    """Each row's group and bucket, numbered from 0, and the (group, piece, bucket) `weights`."""

    groups: Ints
    buckets: Ints
    weights: Floats

    @cached_property
    def codes(self) -> Ints:
        """Each row's cell."""
        return self.buckets * len(self.weights) + self.groups

    @cached_property
    def sizes(self) -> Ints:
        """The rows, shaped (bucket, group)."""
        groups, _, buckets = self.weights.shape
        return np.bincount(self.codes, minlength=buckets * groups).reshape(buckets, groups)


@attrs.frozen(eq=False)
class GroupSums:
    """The sums behind some of the statistics, less what the rows' number alone explains."""

    total: Floats  # (sum,): of all the rows, with nothing taken out
    excess: Floats  # (sum, group)
    pieces: Floats  # (piece, sum, group)
    finish: Finish

    @classmethod
    def of(
        cls, sums: Floats, cells: Cells, finish: Finish, through_ranks: Floats | float
    ) -> "GroupSums":
        """For the cells' sums in one row, and what the pieces gain through the ranks."""
        sums = sums.reshape(-1, *cells.sizes.shape)
        total = sums.sum(axis=(1, 2))
        residuals = sums - total[:, None, None] * (cells.sizes / len(cells.groups))
        pieces = (cells.weights @ residuals.T).transpose(1, 2, 0) + through_ranks
        return cls(total, without_rounding(residuals.sum(axis=1)), without_rounding(pieces), finish)


def without_rounding(sums: Floats) -> Floats:
    """A sum that can't vary must be 0, or its rounding errors would be tested."""
    return np.where(np.abs(sums) < _ROUNDING, 0.0, sums)


def parts_of(design: Design, observed: Floats, cells: Cells) -> Iterator[GroupSums]:
    """Those of an (n, p) sample."""
    points = design.hypothesis.points(observed[None], design.views, design.subsets.width)
    # A part keeps its pieces, and what is mixed from them.
    _, pieces, buckets = cells.weights.shape
    room = Room(making=10, keeping=2 * pieces / buckets, most=_MOST_SUMS)
    for name in dict.fromkeys(view.map for view in design.views):
        yield from _parts_of_map(design, name, points[name][0], cells, room)


def _parts_of_map(
    design: Design, name: str, points: Floats, cells: Cells, room: Room
) -> Iterator[GroupSums]:
    mixed, count = design.mixed, len(cells.weights)
    values = np.vstack([points.T, (cells.groups + 0.5) / count])[None]
    pooled, nominal = Columns(values, bool(mixed.gaps)), (*mixed.nominal, design.subsets.width)
    codes = np.concatenate([pooled.codes(nominal)[:, :-1], cells.codes[None, None]], axis=1)
    kernels = {v: kernel_of(view) for v, view in enumerate(design.views) if view.map == name}
    across = {v: kernel for v, kernel in kernels.items() if kernel.compares}
    sizes = (*(codes[0, :-1].max(axis=1, initial=0) + 1).tolist(), 1)
    if across:
        room.next_part()
        room.reserve((3 * design.subsets.width + sum(sizes)) * cells.sizes.size)
        margins, sums = Margins.of(pooled, nominal, codes, cells.sizes.size)
        finish = partial(comparing.fill_in, margins, design.subsets, across)
        yield GroupSums.of(sums, cells, finish, 0.0)
    ranks = _OwnRanks(pooled, nominal, codes, cells)
    for family in families(mixed, design.subsets):
        for expansion, views in family.expansions(kernels).items():
            layout = layout_of(family.subsets, expansion, nominal, sizes, mixed.gaps)
            if layout is None:
                continue
            room.next_part()
            room.reserve(int(layout.cells[-1]) * cells.sizes.size)
            columns = ranks.columns if family.within_groups else pooled
            sums = layout.for_groups(cells.sizes.size).tables(columns, codes)
            finish = partial(layout.for_groups(count).fill_in, family.places, views)
            yield GroupSums.of(
                sums, cells, finish, ranks.effect(layout) if family.within_groups else 0
            )


@attrs.frozen(eq=False, slots=False)
class _OwnRanks:
    """The ranks within each group, and how the sums would follow them if rows weighed more.

    A row adds its own term to a sum, and also moves the ranks of the others. For correlated
    columns the two nearly cancel, so a null without the second would be far too wide.
    """

    pooled: Columns
    nominal: tuple[int, ...]
    codes: Ints
    cells: Cells

    @cached_property
    def columns(self) -> Columns:
        """Midranks less a half, over their number."""
        values = self.pooled.within_groups(self.nominal).values[0].copy()
        for j in self._numeric:
            known = np.maximum(self._known[j], 1)[self.cells.groups]
            values[j] = (values[j] * (known + 1) - 0.5) / known
        return self._with_scores(values, self.cells.groups)

    def effect(self, layout: Layout) -> Floats:
        """What each piece gains through the ranks, shaped (piece, sum, group)."""
        count, pieces, _ = self.cells.weights.shape
        sums = layout.for_groups((1 + pieces) * count).tables(*self._copies)
        sums = sums.reshape(-1, 1 + pieces, count).swapaxes(0, 1)
        probed = np.array([len(rows) for rows in self._probes])
        return (sums[1:] - sums[0]) * (self.cells.sizes.sum(axis=0) / probed / self._steps)

    @cached_property
    def _numeric(self) -> list[int]:
        return [j for j in range(self.pooled.values.shape[1]) if j not in self.nominal]

    @cached_property
    def _known(self) -> Ints:
        """How many values are known, shaped (column, group)."""
        known = ~np.isnan(self.pooled.values[0])
        return np.array([np.bincount(self.cells.groups, each) for each in known], dtype=np.intp)

    @cached_property
    def _steps(self) -> Floats:
        return _NUDGE / np.abs(self.cells.weights).max(axis=(1, 2))

    @cached_property
    def _members(self) -> list[Ints]:
        ends = np.cumsum(self.cells.sizes.sum(axis=0))
        return np.split(np.argsort(self.cells.groups, kind="stable"), ends[:-1])

    @cached_property
    def _probes(self) -> list[Ints]:
        """The rows of each group that stand for it. The effect is a mean, so a sample will do."""
        count, pieces, _ = self.cells.weights.shape
        most, rng = max(_FEWEST_PROBES, _PROBED // (count * (1 + pieces))), np.random.default_rng(0)
        return [
            rows if len(rows) <= most else rng.choice(rows, most, replace=False)
            for rows in self._members
        ]

    @cached_property
    def _copies(self) -> tuple[Columns, Ints]:
        """The probes as they are, then as each piece ranks them. One sample scales them alike."""
        count, pieces, buckets = self.cells.weights.shape
        values, copies = self.pooled.values[0], []
        for g, (rows, probes) in enumerate(zip(self._members, self._probes, strict=True)):
            weights = 1 + self._steps[g] * np.vstack([np.zeros(buckets), self.cells.weights[g]])
            own = np.repeat(values[:, None, probes], 1 + pieces, axis=1)
            for j in self._numeric:
                column, bucket = values[j, rows], self.cells.buckets[rows]
                own[j] = _weighted_ranks(values[j, probes], column, bucket, weights)
            copies.append(own)
        probes = np.concatenate(self._probes)
        codes = np.tile(self.codes[..., probes], 1 + pieces)
        groups = np.tile(self.cells.groups[probes], 1 + pieces)
        codes[0, -1] = np.repeat(np.arange(1 + pieces), len(probes)) * count + groups
        ranks = np.concatenate(copies, axis=2).reshape(len(values), -1)
        return self._with_scores(ranks, groups), codes

    def _with_scores(self, ranks: Floats, groups: Ints) -> Columns:
        """A small group's normal scores spread less, which would pass for a weaker correlation."""
        scores = Columns(ranks[None]).normal_scores()
        for j in self._numeric:
            scores[0, j] /= np.array([_spread_of_scores(int(n)) for n in self._known[j]])[groups]
        return Columns(ranks[None], self.pooled.has_gaps, known_scores=scores)


@lru_cache(maxsize=1024)
def _spread_of_scores(n: int) -> float:
    return float(ndtri((np.arange(n) + 0.5) / n).std()) if n > 1 else 1.0


def _weighted_ranks(probes: Floats, column: Floats, buckets: Ints, weights: Floats) -> Floats:
    """The (copy, probe) midranks in a column whose rows have their (copy, bucket) weights."""
    known, distinct = ~np.isnan(column), np.unique(probes[~np.isnan(probes)])
    if not len(distinct):
        return np.broadcast_to(probes, (len(weights), len(probes)))

    def slots(values: Floats) -> Ints:  # odd at a probe's value, and even between two
        below = np.minimum(np.searchsorted(distinct, values), len(distinct) - 1)
        return 2 * below + (values >= distinct[below]) + (values > distinct[below])

    shape = 2 * len(distinct) + 1, weights.shape[1]
    rows = np.bincount(slots(column[known]) * shape[1] + buckets[known], None, shape[0] * shape[1])
    mass = weights @ rows.reshape(shape).T
    upto = np.cumsum(mass, axis=1)
    ranks = (upto - mass / 2)[:, slots(probes)] / upto[:, -1:]
    return np.where(np.isnan(probes), np.nan, ranks)
