"""A tested sample as a diagnosis looks at it: its rows, its points, and its sets of columns."""

from collections.abc import Hashable
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask, has_gaps
from edfcore.contract.table import Table
from edfcore.diagnosis.alone import AloneTests
from edfcore.diagnosis.categorical import CategoricalSample
from edfcore.diagnosis.dependent_errors import Directions, Memory
from edfcore.diagnosis.evenness import Evenness
from edfcore.diagnosis.kinds import normal_scores
from edfcore.diagnosis.sets import Alone, Positions, Restrictions
from edfcore.diagnosis.strata import Strata
from edfcore.inputs.samples import Sample
from edfcore.running.pipeline import Tested
from edfcore.running.plan import Plan
from edfcore.running.screen import Accepted


@attrs.frozen(eq=False)
class Examiner:
    """What the samples of one call share. `eligible` marks the subsets to look at alone."""

    plan: Plan
    alpha: float
    eligible: Mask
    restrictions: Restrictions
    alone_tests: AloneTests
    levels: dict[int, tuple[str, ...]]  # of each column of codes
    evenness: Evenness
    narrowings: dict[Hashable, Floats] = attrs.field(factory=dict)

    def for_sample(self, accepted: Accepted) -> "Examiner":
        """A sample with its own covariates or groups shares no null with the others."""
        if accepted.bound is None:
            return self
        plan = self.plan.with_hypothesis(accepted.bound)
        restrictions = Restrictions(accepted.bound, self.restrictions.structure, plan.seed)
        tests = AloneTests(plan, restrictions)
        evenness = Evenness(plan.seed)
        return Examiner(plan, self.alpha, self.eligible, restrictions, tests, self.levels, evenness)


@attrs.define(eq=False, slots=False)
class Subject:
    """One tested sample, and what the steps of its diagnosis share."""

    examiner: Examiner
    tested: Tested
    _alone: dict[Positions, Alone | None] = attrs.field(factory=dict)

    @property
    def plan(self) -> Plan:
        """That of the whole test."""
        return self.examiner.plan

    @property
    def members(self) -> tuple[Positions, ...]:
        """The columns of each subset."""
        return self.plan.design.subsets.members

    @property
    def columnwise(self) -> bool:
        """Whether a subset's statistics are the test of its columns."""
        return self.plan.hypothesis.capabilities.columnwise

    @cached_property
    def whole(self) -> Sample:
        """The rows that were tested, as they came, with any gaps that the test keeps."""
        return self.tested.sample.complete("omit")

    @cached_property
    def left_out(self) -> Mask:
        """The subsets that have too few complete rows."""
        return np.isnan(self.tested.subset_pvalue) & self._has_gaps

    @cached_property
    def _has_gaps(self) -> bool:
        return has_gaps(self.whole.values)

    @cached_property
    def _missing(self) -> Mask:
        return np.ascontiguousarray(np.isnan(self.whole.values).T)

    def complete(self, positions: Positions) -> Mask:
        """The rows that have no gap in these columns."""
        if not self._has_gaps:  # and then the coordinates need not be the columns
            return np.ones(len(self.whole.values), dtype=bool)
        return np.asarray(~self._missing[list(positions)].any(axis=0))

    def complete_part(self, values: Floats, positions: Positions) -> Floats:
        """These columns of an (n, p) array, in those rows."""
        rows, every = self.complete(positions), positions == tuple(range(values.shape[1]))
        columns = values if every else values[:, list(positions)]
        return columns if rows.all() else columns.compress(rows, axis=0)

    @cached_property
    def table(self) -> Table:
        """The rows as they were tested, but without `prepare`: the data, or its residuals."""
        whole, covariates = self.whole, self.plan.structure.covariates
        values = whole.values
        if covariates is not None:
            values = covariates.projection(whole.complete_positions).residuals(values)
        return Table(values, whole.columns, whole.rows)

    @cached_property
    def points(self) -> Floats:
        """The whole test's (n, d) points, row for row."""
        width = self.plan.design.subsets.width
        return self.plan.hypothesis.to_cube(self._row_for_row(self.tested.accepted), width)[0]

    def _row_for_row(self, accepted: Accepted, positions: Positions | None = None) -> Floats:
        """A batch of one to map. Only with covariates is `prepare` sure to keep the rows' order."""
        if self.plan.hypothesis.has_covariates:
            return accepted.observed[None]
        if positions is None:
            return self.plan.hypothesis.as_taken(self.table).values[None]
        return self.table.values[None][..., positions]

    @cached_property
    def shown(self) -> Floats:
        """The values to describe and to draw: given covariates, the points' normal scores."""
        values = self.table.values
        if not self.plan.hypothesis.has_covariates or self.points.shape != values.shape:
            return values
        coded = np.isin(np.arange(values.shape[1]), list(self.examiner.levels))
        return np.where(coded, values, normal_scores(self.points))

    @cached_property
    def contrasts(self) -> CategoricalSample:
        """For the sets that have categories or groups."""
        binding = self.plan.hypothesis.binding
        shown = attrs.evolve(self.table, values=self.shown)
        groups = binding.groups if binding else None
        return CategoricalSample(shown, self.examiner.levels, groups, self._memory)

    @cached_property
    def _memory(self) -> Memory | None:
        structure = self.plan.structure
        if structure.clusters is not None:
            return Memory(structure.clusters[self.whole.complete_positions])
        return Memory() if structure.kind == "series" else None

    def directions(self, positions: Positions) -> Directions | None:
        """Those of the set's `complete` rows, as one group. None if the rows are independent."""
        if self._memory is None:
            return None
        rows = self.complete(positions)
        return self._of_all_rows if rows.all() else self._directions_of(rows)

    @cached_property
    def _of_all_rows(self) -> Directions | None:
        return self._directions_of(self.complete(()))

    def _directions_of(self, rows: Mask) -> Directions | None:
        return Strata.of(np.zeros(len(rows), np.intp), rows, self._memory).directions

    def alone(self, positions: Positions) -> Alone | None:
        """These columns alone, if they can be tested so."""
        if self.contrasts.concern(positions):
            return None
        if positions not in self._alone:
            found = dict(self.examiner.restrictions.alone(self.whole, [positions])).get(positions)
            self._alone[positions] = found if isinstance(found, Alone) else None
        return self._alone[positions]

    def is_dependence(self, positions: Positions) -> bool:
        """Whether the set's own component is all that there is to describe."""
        return self.contrasts.concern(positions) or (self.columnwise and len(positions) > 1)

    def set_points(
        self, positions: Positions, *, alone: bool = True
    ) -> tuple[Floats, tuple[Positions, ...]]:
        """The points of the set's `complete` rows, and the components that it answers for.

        They are those of its test `alone`, if it has one, or else those of the whole test.
        """
        own = self.alone(positions) if alone and not self.columnwise else None
        if own is None:
            points = self.complete_part(self.points, positions)
            return points, (tuple(range(len(positions))),)
        points = own.to_cube(self._row_for_row(own.accepted, positions))[0]
        return points, own.design.subsets.members
