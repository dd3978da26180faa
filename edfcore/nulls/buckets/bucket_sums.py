"""Null statistics of groups from the sums of buckets of rows. No null sample touches a row.

Single columns keep their pooled ranks. Larger subsets are ranked within each bucket, so changed
margins don't show in them, and a bucket's sums are the same whatever its label.
"""

from collections.abc import Callable, Iterable
from functools import partial
from math import prod

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints, has_gaps
from edfcore.base.compiling import compiled
from edfcore.base.threads import Runner
from edfcore.contract.views import View, kernel_of
from edfcore.engine import comparing
from edfcore.engine.columns import Columns, rank_within
from edfcore.engine.levels import Layout, layout_of, level_statistics
from edfcore.engine.margins import Margins
from edfcore.engine.mixed import Family, families
from edfcore.engine.named import AnyKernel
from edfcore.nulls.buckets.assignment import Assignment, stratify
from edfcore.nulls.design import Design
from edfcore.nulls.source import Sampler, Source, step_for

_MOST_PERMUTED = 5000  # rows that are permuted one by one
_LEAST_GAIN = 4  # rows in a bucket, on average
_BUCKETS, _FEWEST_BUCKETS = 512, 64
_USUAL_SUMS, _MOST_SUMS = 2**24, 2**27  # of all the buckets together
_SUMS_OF_A_CELL = 10
_DENSE = 8  # times as fast as a sparse product, for each entry

# From the groups' sums, shaped (batch, sum, group), into the (batch, subset, view) statistics.
Finish = Callable[[Floats, Floats], None]
BucketSums = tuple[Floats, Finish]  # the sums are shaped (bucket, sum)


@attrs.frozen(eq=False, slots=False)
class Buckets(Source):
    """One sample's sums by bucket, in parts that each give some of the statistics."""

    name = shortcut = "buckets"

    assignment: Assignment
    parts: tuple[BucketSums, ...]
    summed_views: list[str]  # the names of those that the parts fill in
    # The (subset, view) statistics that are ranked within the groups, and NaN for the others.
    within_groups: Floats

    @classmethod
    def of(
        cls, design: Design, observed: Floats, rng: np.random.Generator, workers: int = 1
    ) -> "Buckets | None":
        """The buckets of an (n, p) sample, if it is long and every view has a kernel."""
        width = design.subsets.width
        if len(observed) <= _MOST_PERMUTED or any(view.statistic for view in design.views):
            return None
        assert design.hypothesis.binding is not None
        codes = design.hypothesis.binding.groups_of(observed[None])[0]
        groups = np.unique(codes, return_inverse=True)[1]
        sums = _sums_of_a_bucket(design, observed)
        usual = max(_FEWEST_BUCKETS, min(_BUCKETS, _USUAL_SUMS // sums))
        strata = list(stratify(np.bincount(groups), usual))
        count = sum(sum(stratum.counts) for stratum in strata)
        if _LEAST_GAIN * count > len(observed) or count * sums > _MOST_SUMS:
            return None
        points = design.hypothesis.points(observed[None], design.views, width)
        order = _canonical_order(points[design.views[0].map][0])
        assignment = Assignment.of(groups, rng.permutation(order), strata)
        parts, runner = list[BucketSums](), Runner(workers)
        within_groups = np.full((len(design.subsets), len(design.views)), np.nan)
        for name in dict.fromkeys(view.map for view in design.views):
            dealt = _Dealt.of(design, assignment, name, points.pop(name)[0])
            jobs = dealt.jobs(runner, within_groups)
            parts += [part for found in runner.run(jobs, "Statistics") for part in found]
        names = [view.name for view in design.views]
        return cls(design, observed, len(observed), assignment, tuple(parts), names, within_groups)

    @property
    def step(self) -> int:
        return step_for(self._features)

    @property
    def cost(self) -> int:
        return self._features + sum(sums.size for sums, _ in self.parts)

    def sampler(self) -> Sampler:
        return self._draw

    def known_statistics(self, views: Iterable[View]) -> Floats:
        own = self.with_views(views)
        within_groups = self.within_groups[:, own._wanted]
        return np.where(np.isnan(within_groups), own._as_labelled(), within_groups)

    def comparable(self, statistics: Floats) -> Floats:
        return self._as_labelled()

    @property
    def _features(self) -> int:
        """How many numbers a replicate holds."""
        return sum(sums.shape[1] for sums, _ in self.parts) * int(self.assignment.labels.max() + 1)

    @property
    def _wanted(self) -> list[int]:
        return [self.summed_views.index(view.name) for view in self.design.views]

    def _as_labelled(self) -> Floats:
        """The sample's own statistics from its buckets, shaped (1, subset, view)."""
        return self._labelled(self.assignment.labels[None])

    def _draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        return self._labelled(self.assignment.permuted(size, rng)), 0

    def _labelled(self, labels: Ints) -> Floats:
        size, count = len(labels), labels.max() + 1
        largest = int(np.argmax(np.bincount(labels[0])))  # whose sums are what the others leave
        adding = _adding(labels, largest)
        # It is filled one view after another.
        out = np.zeros((size, len(self.summed_views), len(self.design.subsets))).swapaxes(1, 2)
        for sums, finish in self.parts:
            by_group = np.empty((size, sums.shape[1], count))
            _complete(adding @ sums, sums.sum(axis=0), largest, by_group)
            finish(by_group, out)
        return np.maximum(out.swapaxes(1, 2)[:, self._wanted].swapaxes(1, 2), 0.0, order="C")


def _adding(labels: Ints, left_out: int) -> Floats | sparse.csr_array:
    """The matrix that adds up the buckets of each sample's groups, but for one group."""
    samples, buckets = np.nonzero(labels != left_out)
    others, own = labels.max(), labels[samples, buckets]
    where = samples * others + own - (own > left_out), buckets
    shape = len(labels) * others, labels.shape[1]
    if _DENSE * len(buckets) < prod(shape):
        return sparse.csr_array((np.ones(len(buckets)), where), shape)
    dense = np.zeros(shape)
    dense[where] = 1.0
    return dense


@compiled
def _complete(others: Floats, totals: Floats, left_out: int, out: Floats) -> None:
    """Fill in the (batch, sum, group) sums, from what `_adding` gives and the sums of all."""
    count = out.shape[2] - 1
    for sample in range(len(out)):
        for s in range(len(totals)):
            out[sample, s, left_out] = totals[s]
        for other in range(count):
            row, group = sample * count + other, other + (other >= left_out)
            for s in range(len(totals)):
                out[sample, s, group] = others[row, s]
                out[sample, s, left_out] -= others[row, s]


def _sums_of_a_bucket(design: Design, observed: Floats) -> int:
    """About how many there are: some for each combination of a subset's levels."""
    levels = {j: int(np.nan_to_num(observed[:, j]).max()) + 1 for j in design.mixed.nominal}
    cells = (prod(levels.get(j, 1) for j in subset) for subset in design.subsets.members)
    return _SUMS_OF_A_CELL * sum(cells)


def _canonical_order(points: Floats) -> Ints:
    """An order of the rows that does not depend on the one they came in."""
    keys, rng = np.zeros(len(points)), np.random.default_rng(0)
    for column in points.T:
        keys += rng.random() * (np.nan_to_num(column, nan=-1.0) if has_gaps(column) else column)
    return np.argsort(keys)


@attrs.frozen(eq=False)
class _Dealt:
    """One map's points in the order of their buckets, which are its last column."""

    design: Design
    assignment: Assignment
    kernels: dict[int, AnyKernel]  # by the place of their views
    pooled: Columns
    codes: Ints

    @classmethod
    def of(cls, design: Design, assignment: Assignment, name: str, points: Floats) -> "_Dealt":
        """For the (n, d) points of the map with this name."""
        values = np.empty((1, points.shape[1] + 1, len(points)))
        for column, dealt in zip(points.T, values[0, :-1], strict=True):
            dealt[:] = column.take(assignment.rows)
        values[0, -1] = (assignment.bucket_of + 0.5) / len(assignment.labels)  # in the cube
        pooled = Columns(values, bool(design.mixed.gaps))
        levels = pooled.codes((*design.mixed.nominal, points.shape[1]))[:, :-1]
        codes = np.concatenate([levels, assignment.bucket_of[None, None]], axis=1)
        kernels = {v: kernel_of(view) for v, view in enumerate(design.views) if view.map == name}
        return cls(design, assignment, kernels, pooled, codes)

    def jobs(self, runner: Runner, within_groups: Floats) -> list[Callable[[], list[BucketSums]]]:
        """What gives the parts, and fills in the statistics that are ranked `within_groups`."""
        jobs: list[Callable[[], list[BucketSums]]] = [self._of_pooled_ranks]
        for family in families(self.design.mixed, self.design.subsets):
            if family.within_groups:
                in_buckets, in_groups = self._ranked(runner)
                jobs.append(partial(self._tables, family, in_buckets))
                jobs.append(partial(self._report, family, in_groups, within_groups))
        return jobs

    @property
    def _nominal(self) -> tuple[int, ...]:
        return (*self.design.mixed.nominal, self.design.subsets.width)

    def _ranked(self, runner: Runner) -> tuple[Columns, Columns]:
        """The columns as ranks within the buckets, and within the groups."""
        values, assignment, nominal = self.pooled.values, self.assignment, list(self._nominal)
        labels = assignment.bucket_of, assignment.labels[assignment.bucket_of]
        narrow = [each.astype(np.min_scalar_type(len(assignment.labels))) for each in labels]
        in_buckets, in_groups = np.empty(values.shape), np.empty(values.shape)
        in_buckets[:, nominal] = in_groups[:, nominal] = values[:, nominal]
        jobs = [
            partial(rank_within, values[0, j], narrow, (in_buckets[0, j], in_groups[0, j]))
            for j in range(values.shape[1])
            if j not in nominal
        ]
        list(runner.run(jobs, "Ranks"))
        # Rows that are left over would be ranked among another number, so pairs do without them.
        dealt, gaps = np.searchsorted(assignment.bucket_of, assignment.moving), self.pooled.has_gaps
        codes = np.concatenate([self.codes[:, :-1], labels[1][None, None]], axis=1)
        return Columns(in_buckets[..., :dealt], gaps), Columns(in_groups, gaps, codes=codes)

    def _of_pooled_ranks(self) -> list[BucketSums]:
        parts, kernels = list[BucketSums](), self.kernels.items()
        if across := {v: kernel for v, kernel in kernels if kernel.compares}:
            buckets = len(self.assignment.labels)
            margins, sums = Margins.of(self.pooled, self._nominal, self.codes, buckets)
            finish = partial(comparing.fill_in, margins, self.design.subsets, across)
            parts.append((sums[0].T.copy(), finish))
        for family in families(self.design.mixed, self.design.subsets):
            parts += [] if family.within_groups else self._tables(family, self.pooled)
        return parts

    def _tables(self, family: Family, columns: Columns) -> list[BucketSums]:
        sizes = (*(self.codes[0, :-1].max(axis=1, initial=0) + 1).tolist(), 1)
        parts, gaps = list[BucketSums](), self.design.mixed.gaps
        for expansion, views in family.expansions(self.kernels).items():
            if layout := layout_of(family.subsets, expansion, self._nominal, sizes, gaps):
                sums = _sums(layout, columns, self.codes[..., : columns.n], self.assignment, family)
                finished = layout.for_groups(self.assignment.labels.max() + 1)
                parts.append((sums, partial(finished.fill_in, family.places, views)))
        return parts

    def _report(self, family: Family, columns: Columns, out: Floats) -> list[BucketSums]:
        gaps = self.design.mixed.gaps
        for expansion, views in family.expansions(self.kernels).items():
            found = level_statistics(columns, family.subsets, expansion, self._nominal, gaps)
            out[np.ix_(family.places, np.array(views))] = found.T
        return []


def _sums(
    layout: Layout, columns: Columns, codes: Ints, assignment: Assignment, family: Family
) -> Floats:
    buckets = len(assignment.labels)
    sums = layout.for_groups(buckets).tables(columns, codes).reshape(-1, buckets).T.copy()
    # The smaller the buckets, the weaker a dependence looks in their ranks.
    if family.within_groups:
        products, counts = layout.products_and_counts()
        for part in (sums[stratum] for stratum in assignment.strata):
            means = part[:, products].sum(axis=0) / np.maximum(part[:, counts].sum(axis=0), 1)
            part[:, products] -= part[:, counts] * means
    return sums
