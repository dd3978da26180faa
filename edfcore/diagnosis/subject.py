"""A tested sample as a diagnosis looks at it: its rows, and its sets of columns."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask, has_gaps
from edfcore.base.errors import InputError
from edfcore.contract.table import Table
from edfcore.diagnosis.alone import AloneTests
from edfcore.diagnosis.dependent_errors import Directions, Memory
from edfcore.diagnosis.evenness import Evenness
from edfcore.diagnosis.sets import Alone, Positions, Restrictions
from edfcore.diagnosis.side_results import side_result
from edfcore.diagnosis.strata import Strata
from edfcore.engine.subsets import label
from edfcore.inputs.samples import Sample
from edfcore.running.pipeline import Tested
from edfcore.running.plan import Plan
from edfcore.running.screen import Accepted

_KEPT_ROWS = 2**21  # of all the screened sets that are kept


@attrs.frozen(eq=False)
class Examiner:
    """What the samples of one call share. `eligible` marks the subsets to look at alone."""

    plan: Plan
    alpha: float
    eligible: Mask
    restrictions: Restrictions
    alone_tests: AloneTests
    evenness: Evenness
    narrowings: dict[Hashable, Floats] = attrs.field(factory=dict)

    def for_sample(self, accepted: Accepted) -> "Examiner":
        """A sample with its own covariates or groups shares no null with the others."""
        if accepted.bound is None:
            return self
        plan = self.plan.with_hypothesis(accepted.bound)
        restrictions = Restrictions(accepted.bound, self.restrictions.structure, plan.seed)
        tests = AloneTests(plan)
        evenness = Evenness(plan.seed)
        return Examiner(plan, self.alpha, self.eligible, restrictions, tests, evenness)


@attrs.define(eq=False, slots=False)
class Subject:
    """One tested sample, and what the steps of its diagnosis share."""

    examiner: Examiner
    tested: Tested
    notes: list[str] = attrs.field(factory=list)  # for the user, which any step may add to
    _alone: dict[Positions, Alone | InputError] = attrs.field(factory=dict)

    @property
    def plan(self) -> Plan:
        """The plan of the whole test."""
        return self.examiner.plan

    @property
    def members(self) -> tuple[Positions, ...]:
        """The columns of each subset."""
        return self.plan.design.subsets.members

    @cached_property
    def groups(self) -> Table | None:
        """The labels of the groups that are compared, if any are."""
        binding = self.plan.hypothesis.binding
        return binding.groups if binding else None

    @cached_property
    def levels(self) -> dict[int, tuple[str, ...]]:
        """The names of each category's levels, by its position and then by this sample's codes."""
        sample = self.tested.sample
        return {sample.columns.index(name): tuple(own) for name, own in sample.levels.items()}

    def is_contrast(self, positions: Positions) -> bool:
        """Whether the set is compared between groups, or has a category in it."""
        return self.groups is not None or any(j in self.levels for j in positions)

    def label(self, positions: Positions) -> str:
        """The set's name in the result."""
        return label(self.whole.columns[j] for j in positions)

    def side_result(self, name: str, positions: Positions = ()) -> AbstractContextManager[None]:
        """Around a step that the diagnosis can do without, perhaps for one set of columns."""
        if positions:
            name = f"{name} of {self.label(positions)!r}"
        return side_result(name, self.notes)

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
    def memory(self) -> Memory | None:
        """How the rows depend on each other. None if they are independent."""
        structure = self.plan.structure
        if structure.clusters is not None:
            return Memory(structure.clusters[self.whole.complete_positions])
        return Memory() if structure.kind == "series" else None

    def directions(self, positions: Positions) -> Directions | None:
        """The directions of error in the set's `complete` rows. None for independent rows."""
        if self.memory is None:
            return None
        rows = self.complete(positions)
        return self._of_all_rows if rows.all() else self._directions_of(rows)

    @cached_property
    def _of_all_rows(self) -> Directions | None:
        return self._directions_of(self.complete(()))

    def _directions_of(self, rows: Mask) -> Directions | None:
        return Strata.of(np.zeros(len(rows), np.intp), rows, self.memory).directions

    def alone(self, positions: Positions) -> Alone | None:
        """These columns alone, if they can be tested so."""
        if self.is_contrast(positions):
            return None
        if positions not in self._alone:
            self._alone.update(self.screened([positions]))
        found = self._alone.get(positions)
        return found if isinstance(found, Alone) else None

    def screened(self, sets: Sequence[Positions]) -> Iterator[tuple[Positions, Alone | InputError]]:
        """Each set that has a hypothesis, ready to test or with the refusal that it meets.

        Sets that were screened before come first. The first few are kept for that, since a set
        is screened for its test and again for its effect.
        """
        fresh = [positions for positions in sets if positions not in self._alone]
        yield from [(known, self._alone[known]) for known in sets if known in self._alone]
        room = _KEPT_ROWS // len(self.whole.values)
        for positions, found in self.examiner.restrictions.alone(self.whole, fresh):
            if len(positions) <= 2 and len(self._alone) < room:
                self._alone[positions] = found
            yield positions, found
