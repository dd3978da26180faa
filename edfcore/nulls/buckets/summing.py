"""Each bucket's sums of products of features, from which any labelling's statistics follow.

The features are those of the pooled ranks, which no label changes. A subset of two or more columns
must not show a change of its margins. A small change is taken out to first order, by
`RankEffects`. A subset with a plainly changed column is ranked within the groups instead.
"""

from collections.abc import Callable
from functools import cached_property, partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.threads import Runner
from edfcore.contract.views import kernel_of
from edfcore.engine import comparing
from edfcore.engine.columns import Columns, rank_within
from edfcore.engine.comparing import Across, OfGroups
from edfcore.engine.levels import layout_of, level_statistics
from edfcore.engine.margins import Margins
from edfcore.engine.mixed import Family, families
from edfcore.engine.named import AnyKernel
from edfcore.engine.rank_effects import RankEffects
from edfcore.engine.subsets import Subsets
from edfcore.nulls.buckets import changed_margins
from edfcore.nulls.buckets.assignment import Assignment
from edfcore.nulls.buckets.squares import Adding, SquaredSums
from edfcore.nulls.design import Design


@attrs.frozen(eq=False)
class MarginSums:
    """The (bucket, sum) sums of `Margins`, and the views that need nothing else."""

    sums: Floats
    margins: Margins
    subsets: Subsets
    kernels: dict[int, Across | OfGroups]  # by the place of their views

    def fill_in(self, adding: Adding, out: Floats) -> None:
        """Write the views' statistics to a (batch, subset, view) array."""
        others = (adding @ self.sums).reshape(len(out), -1, self.sums.shape[1])
        rest = self.sums.sum(axis=0) - others.sum(axis=1, keepdims=True)
        by_group = np.concatenate([others, rest], axis=1).swapaxes(1, 2)
        comparing.fill_in(self.margins, self.subsets, self.kernels, by_group, out)


BucketSums = MarginSums | SquaredSums
SumsJob = Callable[[], list[BucketSums]]


@attrs.frozen(eq=False, slots=False)
class BucketedPoints:
    """One map's points in the order of their buckets, which are its last column."""

    design: Design
    assignment: Assignment
    kernels: dict[int, AnyKernel]  # by the place of their views
    pooled: Columns
    codes: Ints
    probes: Ints  # some of the rows, chosen without regard to their labels

    @classmethod
    def of(
        cls, design: Design, assignment: Assignment, name: str, points: Floats, probes: Ints
    ) -> "BucketedPoints":
        """For the (n, d) points of the map with this name."""
        values = np.empty((1, points.shape[1] + 1, len(points)))
        for column, dealt in zip(points.T, values[0, :-1], strict=True):
            dealt[:] = column.take(assignment.rows)
        values[0, -1] = (assignment.bucket_of + 0.5) / len(assignment.labels)  # in the cube
        pooled = Columns(values, bool(design.mixed.gaps)).keeping_scores()
        levels = pooled.codes((*design.mixed.nominal, points.shape[1]))[:, :-1]
        codes = np.concatenate([levels, assignment.bucket_of[None, None]], axis=1)
        kernels = {v: kernel_of(view) for v, view in enumerate(design.views) if view.map == name}
        return cls(design, assignment, kernels, pooled, codes, probes)

    def sums(self, runner: Runner, within_groups: Floats) -> list[BucketSums]:
        """The sums of this map's views. It fills in the statistics ranked `within_groups`."""
        jobs: list[SumsJob] = [self._of_single_columns]
        if (family := self._larger_subsets) is not None:
            pvalues = self.pvalues_of_change(family.places)
            changed = changed_margins.plainly_changed(pvalues, len(self._numeric))
            runs = self._runs if changed.any() else self._groups
            in_groups, in_runs = self._ranked(runner, self._groups, runs)
            for chosen, columns in ((changed, in_runs), (~changed, self.pooled)):
                if chosen.any():
                    jobs.insert(0, partial(self._tables, _part_of(family, chosen), columns))
            jobs.append(partial(self._report, family, in_groups, within_groups))
        return [part for parts in runner.run(jobs, "Statistics") for part in parts]

    def aligned_sums(self, places: Ints) -> list[BucketSums]:
        """The sums of these larger subsets from ranks within the runs, in their columns alone."""
        subsets, mixed = self.design.subsets, self.design.mixed
        used = sorted({j for i in places for j in subsets.members[i]})
        new = {j: k for k, j in enumerate(used)}
        members = tuple(tuple(new[j] for j in subsets.members[i]) for i in places)
        nominal, gaps = (
            tuple(new[j] for j in js if j in new) for js in (mixed.nominal, mixed.gaps)
        )
        mixed = attrs.evolve(mixed, nominal=nominal, gaps=gaps)
        narrow = attrs.evolve(
            self,
            design=attrs.evolve(self.design, subsets=Subsets(len(used), members), mixed=mixed),
            pooled=Columns(self.pooled.values[:, [*used, -1]], bool(gaps)),
            codes=self.codes[:, [j in new for j in self.design.mixed.nominal] + [True]],
        )
        assert narrow._larger_subsets is not None
        _, in_runs = narrow._ranked(Runner(), self._runs, self._runs)
        return narrow._tables(attrs.evolve(narrow._larger_subsets, places=places), in_runs)

    def pvalues_of_change(self, places: Ints) -> Floats:
        """For each of these subsets, the least rough p-value for a change of a numeric margin."""
        members, by_column = self.design.subsets.members, self._pvalues_by_column
        return np.array([min(by_column.get(j, 1.0) for j in members[i]) for i in places])

    @cached_property
    def _pvalues_by_column(self) -> dict[int, float]:
        values = self.pooled.values[0]
        return {j: changed_margins.pvalue_of_change(values[j], self._groups) for j in self._numeric}

    @cached_property
    def _groups(self) -> Ints:
        return self.assignment.labels[self.assignment.bucket_of]

    @cached_property
    def _runs(self) -> Ints:
        return changed_margins.runs_of_one_length(self._groups)

    @property
    def _larger_subsets(self) -> Family | None:
        found = families(self.design.mixed, self.design.subsets)
        return next((family for family in found if family.within_groups), None)

    @property
    def _nominal(self) -> tuple[int, ...]:
        return (*self.design.mixed.nominal, self.design.subsets.width)

    @property
    def _numeric(self) -> list[int]:
        return [j for j in range(self.design.subsets.width) if j not in self.design.mixed.nominal]

    def _ranked(self, runner: Runner, first: Ints, second: Ints) -> tuple[Columns, Columns]:
        """The columns as ranks within the labels of each of two labellings, which may be one."""
        labellings, values = [first] if second is first else [first, second], self.pooled.values
        narrow = [labels.astype(np.min_scalar_type(labels.max())) for labels in labellings]
        ranks = [values.copy() for _ in labellings]
        jobs = [
            partial(rank_within, values[0, j], narrow, [each[0, j] for each in ranks])
            for j in self._numeric
        ]
        list(runner.run(jobs, "Ranks"))
        codes = np.concatenate([self.codes[:, :-1], self._groups[None, None]], axis=1)
        gaps = self.pooled.has_gaps
        return Columns(ranks[0], gaps, codes=codes), Columns(ranks[-1], gaps)

    def _of_single_columns(self) -> list[BucketSums]:
        parts, kernels = list[BucketSums](), self.kernels.items()
        if across := {v: kernel for v, kernel in kernels if kernel.compares}:
            buckets = len(self.assignment.labels)
            margins, sums = Margins.of(self.pooled, self._nominal, self.codes, buckets)
            parts.append(MarginSums(sums[0].T.copy(), margins, self.design.subsets, across))
        for family in families(self.design.mixed, self.design.subsets):
            if not family.within_groups:
                parts += self._tables(family, self.pooled)
        return parts

    def _tables(self, family: Family, columns: Columns) -> list[BucketSums]:
        """The sums of a family's terms, for each expansion that its views need."""
        labels, gaps, effects = self.assignment.labels, self.design.mixed.gaps, None
        if family.within_groups:
            columns = columns.keeping_scores()
            effects = RankEffects.of(
                columns, self._numeric, self.codes[0], len(labels), self.probes
            )
        sizes = (*(self.codes[0, :-1].max(axis=1, initial=0) + 1).tolist(), 1)
        parts = list[BucketSums]()
        for expansion, views in family.expansions(self.kernels).items():
            if layout := layout_of(family.subsets, expansion, self._nominal, sizes, gaps):
                sums = layout.for_groups(len(labels)).tables(columns, self.codes)
                sums = np.ascontiguousarray(sums.reshape(-1, len(labels)))
                if effects is not None:
                    effects.take_out(layout, sums)
                rounded = family.within_groups  # the result reports those from another route
                parts.append(SquaredSums.of(layout, sums, family.places, views, rounded=rounded))
        return parts

    def _report(self, family: Family, columns: Columns, out: Floats) -> list[BucketSums]:
        gaps = self.design.mixed.gaps
        for expansion, views in family.expansions(self.kernels).items():
            found = level_statistics(columns, family.subsets, expansion, self._nominal, gaps)
            out[np.ix_(family.places, np.array(views))] = found.T
        return []


def _part_of(family: Family, chosen: np.ndarray) -> Family:
    if chosen.all():
        return family
    members = tuple(family.subsets.members[i] for i in np.flatnonzero(chosen))
    subsets = Subsets(family.subsets.width, members)
    return Family(family.places[chosen], subsets, family.nominal, family.within_groups)
