"""Null statistics of groups from the sums of buckets of rows. No null sample touches a row.

In a short table each row is a bucket.
"""

from collections.abc import Iterable
from math import prod

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints, has_gaps
from edfcore.base.threads import Runner
from edfcore.contract.views import View
from edfcore.nulls.arrangements import floor_of_permutations
from edfcore.nulls.buckets import changed_margins
from edfcore.nulls.buckets.assignment import Assignment, stratify
from edfcore.nulls.buckets.squares import Adding
from edfcore.nulls.buckets.summing import BucketedPoints, BucketSums, MarginSums
from edfcore.nulls.design import Design
from edfcore.nulls.source import Sampler, Source, step_for

# With few buckets the null has heavy tails, which costs power. So only a wide table gets fewer.
_MOST_BUCKETS, _ENOUGH_BUCKETS, _FEWEST_BUCKETS = 512, 256, 64
_QUICK_SUMS, _USUAL_SUMS, _MOST_SUMS = 2**24, 2**25, 2**27  # of all the buckets together
_SUMS_OF_A_CELL = 10
_PROBES = 2**13  # rows, from which the effects of the ranks are estimated
_PILOT = 50  # null samples, that show which subsets are worth a closer look
_TIE_BREAK = 1e-12
_DENSE = 8  # times as fast as a sparse product, for each entry


@attrs.frozen(eq=False, slots=False)
class Buckets(Source):
    """One sample's sums by bucket, in parts that each give some of the statistics."""

    assignment: Assignment
    parts: list[BucketSums]
    summed_views: list[str]  # the names of those that the parts fill in
    within_groups: Floats  # the (subset, view) statistics that are so ranked, and else NaN
    ceiling: Floats | None = None  # (subset, view): the most that the data's statistics count for

    @classmethod
    def of(
        cls, design: Design, observed: Floats, rng: np.random.Generator, workers: int = 1
    ) -> "Buckets | None":
        """The buckets of an (n, p) sample, if every view has a kernel and their sums fit."""
        width = design.subsets.width
        if any(view.statistic for view in design.views):
            return None
        assert design.hypothesis.binding is not None
        codes = design.hypothesis.binding.groups_of(observed[None])[0]
        groups = np.unique(codes, return_inverse=True)[1]
        sums = _sums_of_a_bucket(design, observed)
        strata = list(stratify(np.bincount(groups), _usual_buckets(sums)))
        count = sum(sum(stratum.counts) for stratum in strata)
        if count * sums > _MOST_SUMS:
            return None
        points = design.hypothesis.points(observed[None], design.views, width)
        order = _canonical_order(points[design.views[0].map][0], groups)
        assignment = Assignment.of(groups, rng.permutation(order), strata)
        probes = assignment.places_of(rng.permutation(order)[:_PROBES])
        maps = [
            BucketedPoints.of(design, assignment, name, points.pop(name)[0], probes)
            for name in dict.fromkeys(view.map for view in design.views)
        ]
        within_groups = np.full((len(design.subsets), len(design.views)), np.nan)
        parts = [part for each in maps for part in each.sums(Runner(workers), within_groups)]
        names = [view.name for view in design.views]
        found = cls(design, observed, len(observed), assignment, parts, names, within_groups)
        return attrs.evolve(found, ceiling=found._ceiling(maps))

    @property
    def name(self) -> str:
        return self.shortcut or "permutation"

    @property
    def shortcut(self) -> str:  # type: ignore[override]
        return "" if self.assignment.moving == self.n else "buckets"

    @property
    def floor(self) -> float:
        return floor_of_permutations(self.design, self.sample)

    @property
    def step(self) -> int:
        return step_for(self._sums_of_a_replicate)

    @property
    def cost(self) -> int:
        return self._sums_of_a_replicate + sum(part.sums.size for part in self.parts)

    def sampler(self) -> Sampler:
        return self._draw

    def known_statistics(self, views: Iterable[View]) -> Floats:
        own = self.with_views(views)
        within_groups = self.within_groups[:, own._wanted]
        return np.where(np.isnan(within_groups), own._as_labelled(), within_groups)

    def comparable(self, statistics: Floats) -> Floats:
        assert self.ceiling is not None
        return np.minimum(self._as_labelled(), self.ceiling[:, self._wanted])

    def _ceiling(self, maps: list[BucketedPoints]) -> Floats:
        """Check each larger subset that could be named against its ranks within the groups.

        Changed margins can show in it to second order, above all if its link is tight. Lowering
        the data's statistic keeps a permutation test valid.
        """
        found, of_larger = np.full(self.within_groups.shape, np.inf), ~np.isnan(self.within_groups)
        if not of_larger.any():
            return found
        pooled, rng = self._as_labelled()[0], np.random.default_rng(0)
        pilot = [self._draw(self.step, rng)[0] for _ in range(_PILOT // self.step)]
        pilot.append(self._draw(max(_PILOT % self.step, 1), rng)[0])
        large = changed_margins.nearly_named(pooled, np.concatenate(pilot)) & of_larger
        for each in maps:
            views = np.array(list(each.kernels))
            if len(places := np.flatnonzero(large[:, views].any(axis=1))):
                aligned = self._labelled(self.assignment.labels[None], each.aligned_sums(places))[0]
                where, pvalues = np.ix_(places, views), each.pvalues_of_change(places)
                found[where] = changed_margins.ceiling(pooled[where], aligned[where], pvalues)
        return np.where(large, found, np.inf)

    @property
    def _sums_of_a_replicate(self) -> int:
        """How many numbers it holds at once: its statistics, and the groups' sums of margins."""
        margins = (part.sums.shape[1] for part in self.parts if isinstance(part, MarginSums))
        groups = int(self.assignment.labels.max()) + 1
        return len(self.design.subsets) * len(self.summed_views) + groups * sum(margins)

    @property
    def _wanted(self) -> list[int]:
        return [self.summed_views.index(view.name) for view in self.design.views]

    def _as_labelled(self) -> Floats:
        """The sample's own statistics from its buckets, shaped (1, subset, view)."""
        return self._labelled(self.assignment.labels[None], self.parts)

    def _draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        return self._labelled(self.assignment.permuted(size, rng), self.parts), 0

    def _labelled(self, labels: Ints, parts: Iterable[BucketSums]) -> Floats:
        """What these parts give of the (batch, subset, view) statistics, for buckets' labels."""
        largest = int(np.argmax(np.bincount(labels[0])))  # whose sums are what the others leave
        adding = _adding(labels, largest)
        out = np.zeros((len(labels), len(self.design.subsets), len(self.summed_views)))
        for part in parts:
            part.fill_in(adding, out)
        return out if self._wanted == list(range(out.shape[2])) else out.take(self._wanted, axis=2)


def _adding(labels: Ints, left_out: int) -> Adding:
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


def _usual_buckets(sums: int) -> int:
    """About how many buckets there should be, if each has so many sums."""
    quick, affordable = min(_MOST_BUCKETS, _QUICK_SUMS // sums), _USUAL_SUMS // sums
    return max(quick, min(_ENOUGH_BUCKETS, affordable), _FEWEST_BUCKETS)


def _sums_of_a_bucket(design: Design, observed: Floats) -> int:
    """About how many there are. Each combination of levels has a count, or a number's features."""
    levels = {j: int(np.nan_to_num(observed[:, j]).max()) + 1 for j in design.mixed.nominal}
    total = 0
    for subset in design.subsets.members:
        sizes = [levels[j] for j in subset if j in levels]
        total += prod(sizes) * (2 if len(sizes) == len(subset) else _SUMS_OF_A_CELL)
    return total


def _canonical_order(points: Floats, groups: Ints) -> Ints:
    """An order of the rows that does not depend on the one they came in."""
    keys, rng = np.zeros(len(points)), np.random.default_rng(0)
    for column in points.T:
        keys += rng.random() * (np.nan_to_num(column, nan=-1.0) if has_gaps(column) else column)
    return np.argsort(keys + _TIE_BREAK * groups)  # rows that still tie are alike in all
