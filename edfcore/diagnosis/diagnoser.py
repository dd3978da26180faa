"""The step that follows each sample's test in a call of `diagnose`."""

from collections.abc import Callable, Iterator
from functools import cache

import attrs
import numpy as np

from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.base.wording import argument
from edfcore.diagnosis.alone import AloneTests
from edfcore.diagnosis.evenness import Evenness
from edfcore.diagnosis.examination import Examination
from edfcore.diagnosis.naming import Naming, by_tests
from edfcore.diagnosis.of_moments import OfMoments
from edfcore.diagnosis.of_points import OfPoints
from edfcore.diagnosis.sets import Restrictions
from edfcore.diagnosis.subject import Examiner, Subject
from edfcore.diagnosis.tolerance import ByTolerance
from edfcore.inputs.batch import Batch
from edfcore.inputs.rows.structure import INDEPENDENT
from edfcore.running.pipeline import Sequel, Tested
from edfcore.running.plan import Plan

_LARGEST_SET = 3  # that is tested on its own, unless the caller asks for larger ones

Keep = Callable[[int, Examination], None]  # takes a sample's place, and its examination


@attrs.define(eq=False)
class Diagnoser:
    """The settings of one call, and what its result says of how sets were named."""

    alpha: float
    tolerances: dict[str, float]  # by column
    chose_subsets: bool
    _can_name: bool = False
    _alone_calibrator: str = ""

    def follow(self, keep: Keep, first: int, plan: Plan, batch: Batch) -> Sequel:
        """The step after each test of a batch, whose samples have the places from `first` on."""
        if not plan.structure.dependent:  # the whole sample's rows are checked, and no set's again
            plan = attrs.evolve(plan, structure=INDEPENDENT)
        if not batch.single:
            plan = attrs.evolve(plan, runner=attrs.evolve(plan.runner, progress=False))
        restrictions = Restrictions(plan.hypothesis, plan.structure, plan.seed)
        self._record_naming(plan, can_name=any(self._eligible(plan, batch, restrictions)))
        measure_of = OfMoments if plan.hypothesis.has_moments else OfPoints
        naming: Naming = ByTolerance(self.tolerances) if self.tolerances else by_tests

        @cache  # asking about every set is slow, and must not hold up a refusal of the test
        def examiner() -> Examiner:
            eligible = np.fromiter(self._eligible(plan, batch, restrictions), dtype=bool)
            tests, evenness = AloneTests(plan), Evenness(plan.seed)
            return Examiner(plan, self.alpha, eligible, restrictions, tests, evenness)

        def examine(place: int, tested: Tested) -> list[str]:
            subject = Subject(examiner().for_sample(tested.accepted), tested)
            keep(first + place, Examination(subject, measure_of(subject), naming))
            return _few(subject.notes)

        return examine

    def attributes(self) -> dict[str, object]:
        """What the result records, once the samples are diagnosed."""
        found: dict[str, object] = {"alpha": self.alpha, "can_name_columns": int(self._can_name)}
        if self._alone_calibrator:
            found["alone_calibrator"] = self._alone_calibrator
        return found

    def _eligible(self, plan: Plan, batch: Batch, restrictions: Restrictions) -> Iterator[bool]:
        """For each subset, whether it can be tested on its own."""
        design, capabilities = plan.design, plan.hypothesis.capabilities
        can_restrict = capabilities.restrict is not None and design.coordinates == batch.columns
        if plan.hypothesis.has_moments or (can_restrict and capabilities.columnwise):
            return (True for _ in design.subsets.members)
        if not can_restrict or design.mixed:
            return (False for _ in design.subsets.members)
        return (
            (self.chose_subsets or len(s) <= _LARGEST_SET) and restrictions.of(s) is not None
            for s in design.subsets.members
        )

    def _record_naming(self, plan: Plan, *, can_name: bool) -> None:
        """Refuse a tolerance that nothing can be held to, and see whose p-values name the sets."""
        if self.tolerances and not can_name:
            raise InputError(
                f"The hypothesis {plan.hypothesis.name!r} gives no effects for sets of these "
                "columns, so it can't be held to a tolerance. Leave "
                + argument("tolerance")
                + " out."
            )
        self._can_name |= can_name
        if can_name and not _names_sets_itself(plan):
            self._alone_calibrator = "monte_carlo"


def _names_sets_itself(plan: Plan) -> bool:
    """Whether the sets' p-values are the calibrator's.

    Stepping down needs the null samples' scores, which no `Calibration` holds. A law without
    resamples serves by Holm's rule, where the whole test has tested each set alone.
    """
    calibrator, hypothesis = plan.calibrator, plan.hypothesis
    tests_each_set = hypothesis.capabilities.columnwise or hypothesis.has_moments
    return calibrator.compares_with_table or (tests_each_set and not calibrator.simulates)


def _few(notes: list[str]) -> list[str]:
    """One fault can stop many sets, so keep the first and the last of a long list."""
    notes = list(dict.fromkeys(notes))
    if len(notes) <= 5:
        return notes
    return [
        *notes[:2],
        Note("more_warnings", f"{len(notes) - 4:,} more warnings about sets are left out."),
        *notes[-2:],
    ]
