"""Measuring sets by their points in the cube, or by contrasts between groups and levels."""

from collections.abc import Sequence
from functools import cached_property
from itertools import filterfalse

import attrs
import numpy as np

from edfcore.authoring import has_ties
from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.base.errors import listing
from edfcore.base.notes import Note, Severity, introduced
from edfcore.diagnosis import cosine_basis, effects, influence, kinds
from edfcore.diagnosis.blame import holds_any
from edfcore.diagnosis.categorical import CategoricalSample
from edfcore.diagnosis.effects import Effect
from edfcore.diagnosis.evenness import independent
from edfcore.diagnosis.measure import Findings
from edfcore.diagnosis.numbers import Number
from edfcore.diagnosis.sets import Alone, Positions
from edfcore.diagnosis.side_results import unchecked_rows
from edfcore.diagnosis.subject import Subject
from edfcore.engine.subsets import Subsets
from edfcore.running.screen import Accepted

_JACKKNIFE = 12  # a random stream
_AS_GIVEN = "to the values as they were given"  # and not as its `prepare` made them


@attrs.define(eq=False, slots=False)
class OfPoints:
    """The `Measure` of a hypothesis that maps a sample to the cube."""

    subject: Subject
    _uneven: set[Positions] = attrs.field(factory=set)  # whose null points are not even
    _kept: dict[tuple[int, int], Number] = attrs.field(factory=dict)

    @property
    def columnwise(self) -> bool:
        """Whether the map takes each column on its own."""
        return self.subject.plan.hypothesis.capabilities.columnwise

    # Points

    @cached_property
    def points(self) -> Floats:
        """The whole test's (n, d) points, row for row."""
        plan, samples = self.subject.plan, self._row_for_row(self.subject.tested.accepted)
        with unchecked_rows(_AS_GIVEN):
            return plan.hypothesis.to_cube(samples, plan.design.subsets.width)[0]

    @cached_property
    def shown(self) -> Floats:
        """The tested values or, given covariates, the points' normal scores."""
        subject, values = self.subject, self.subject.table.values
        if not subject.plan.hypothesis.has_covariates or self.points.shape != values.shape:
            return values
        coded = np.isin(np.arange(values.shape[1]), list(subject.levels))
        return np.where(coded, values, kinds.normal_scores(self.points))

    def set_points(
        self, positions: Positions, *, alone: bool = True
    ) -> tuple[Floats, tuple[Positions, ...]]:
        """The points of the set's test `alone`, if it has one, or else of the whole test."""
        own = self.subject.alone(positions) if alone and not self.columnwise else None
        if own is None:
            points = self.subject.complete_part(self.points, positions)
            return points, (tuple(range(len(positions))),)
        samples = self._row_for_row(own.accepted, positions)
        with unchecked_rows(_AS_GIVEN):
            points = own.to_cube(samples)[0]
        return points, own.design.subsets.members

    def _row_for_row(self, accepted: Accepted, positions: Positions | None = None) -> Floats:
        """A batch of one to map. Only with covariates is `prepare` sure to keep the rows' order."""
        hypothesis, table = self.subject.plan.hypothesis, self.subject.table
        if hypothesis.has_covariates:
            return accepted.observed[None]
        if positions is None:
            return hypothesis.as_taken(table).values[None]
        return table.values[None][..., positions]

    @cached_property
    def _contrasts(self) -> CategoricalSample:
        subject = self.subject
        shown = attrs.evolve(subject.table, values=self.shown)
        return CategoricalSample(shown, subject.levels, subject.groups, subject.memory)

    def _is_dependence(self, positions: Positions) -> bool:
        """Whether the set's own component is all that there is to describe."""
        return self.columnwise and len(positions) > 1

    # Sizes

    def effects(self, sets: list[Positions], false: set[Positions]) -> dict[Positions, Effect]:
        """The effect of each set whose null points are even."""
        subject = self.subject
        contrasted = list(filter(subject.is_contrast, sets))
        found: dict[Positions, Effect] = {}
        with subject.side_result("The effects of groups and categories"):
            found = self._contrasts.effects(contrasted, [s for s in contrasted if s in false])
        numeric = list(filterfalse(subject.is_contrast, sets))
        for positions in filter(self._is_dependence, numeric):
            if self._dependent_under_the_null(positions):
                self._uneven.add(positions)
                continue
            with subject.side_result("The effect", positions):
                numbers = self._numbers(positions)
                found[positions] = effects.of_dependence(numbers, subject.directions(positions))
        others = list(filterfalse(self._is_dependence, numeric))
        for positions, alone in subject.screened(others):
            if not isinstance(alone, Alone):
                continue
            with subject.side_result("The effect", positions):
                if self._is_even(alone):
                    found[positions] = self._effect_alone(alone, false)
                else:
                    self._uneven.add(positions)
        return found

    def _effect_alone(self, alone: Alone, false: set[Positions]) -> Effect:
        plan, positions = self.subject.plan, alone.positions
        if holds_any(positions, false):  # then it answers only for what is new in it
            subsets = alone.design.subsets
            highest = Subsets(subsets.width, subsets.members[subsets.of_order(subsets.sizes[-1])])
            alone = attrs.evolve(alone, design=attrs.evolve(alone.design, subsets=highest))
        # A jackknife leaves out rows, and covariates need every one.
        careful = (len(positions) == 1 or positions in false) and not plan.hypothesis.has_covariates
        rng = seeding.stream(plan.seed, _JACKKNIFE) if careful else None
        return effects.of_set(alone, rng, self.subject.directions(positions))

    def _is_even(self, alone: Alone) -> bool:
        members = [(j,) for j in alone.positions]  # which come before the larger sets
        return self._uneven.isdisjoint(members) and self.subject.examiner.evenness.of_set(alone)

    @cached_property
    def _null_points(self) -> Floats | None:
        """Points of null samples. None where their coordinates are known to be independent."""
        subject, design = self.subject, self.subject.plan.design
        if design.kind.points_move or design.kind.compares:
            return None
        return subject.examiner.evenness.null_points(design, subject.tested.accepted.observed)

    def _dependent_under_the_null(self, positions: Positions) -> bool:
        return self._null_points is not None and not independent(self._null_points, positions)

    def _numbers(self, positions: Positions) -> list[Number]:
        count, rows = cosine_basis.frequencies(len(positions)), self.subject.complete(positions)
        if rows.all():
            return [self._number(j, count) for j in positions]
        return [Number.of(self.points[rows, j], count) for j in positions]

    def _number(self, j: int, count: int) -> Number:
        if (j, count) not in self._kept:
            self._kept[j, count] = Number.of(self.points[:, j], count)
        return self._kept[j, count]

    # Words

    def departures(self, sets: list[Positions]) -> list[tuple[str, str]]:
        """Each set's kind, and for a contrast the level or group that stands out."""
        subject, found = self.subject, dict.fromkeys(sets, ("", ""))
        for positions in sets:
            with subject.side_result("The kind", positions):
                found[positions] = self._departure(positions)
        return list(found.values())

    def _departure(self, positions: Positions) -> tuple[str, str]:
        if self.subject.is_contrast(positions):
            return self._contrasts.departure(positions)
        if (own := self._own_kind(positions)) is not None or positions in self._uneven:
            return own or "", ""
        return self._general_kind(positions), ""

    def _own_kind(self, positions: Positions) -> str | None:
        hypothesis = self.subject.examiner.restrictions.of(positions)
        if hypothesis is None or hypothesis.capabilities.kind_of_departure is None:
            return None
        return hypothesis.kind_of_departure(self.subject.table.complete_rows(positions))

    def _general_kind(self, positions: Positions) -> str:
        subject = self.subject
        alone = None if self._is_dependence(positions) else subject.alone(positions)
        if alone is None:
            points = subject.complete_part(self.points, positions)
        else:
            points = alone.to_cube(alone.accepted.observed[None])[0]
        if points.shape[1] == 1:
            given = subject.complete_part(subject.table.values, positions)
            redrawn = alone is not None and has_ties(given) > has_ties(alone.accepted.observed)
            return kinds.of_column(points[:, 0], subject.directions(positions), redrawn=redrawn)
        if points.shape[1] == 2:
            values = subject.complete_part(self.shown, positions) if self.columnwise else None
            return kinds.of_pair(points, values, subject.directions(positions))
        return "only jointly" if self.columnwise else ""

    def remarks(self, largest: Sequence[Positions]) -> list[str]:
        """Notes of rounding in the `largest` sets, and of the sets that have no effect."""
        return [*self._distortions(largest), *self._unevenness()]

    def _distortions(self, sets: Sequence[Positions]) -> list[str]:
        """Rounding that the whole test's map hides may show in a column alone."""
        if self.columnwise or self.subject.tested.accepted.notes:
            return []
        notes: list[str] = []
        for positions in sets:
            if len(positions) == 1 and (alone := self.subject.alone(positions)) is not None:
                name = self.subject.table.columns[positions[0]]
                start = f"In the test of {name!r} alone: "
                notes += [introduced(start, note) for note in alone.accepted.notes]
        return notes

    def _unevenness(self) -> list[str]:
        subject = self.subject
        names = [repr(subject.label(s)) for s in subject.members if s in self._uneven]
        if not names:
            return []
        return [
            Note(
                "uneven_null_points",
                f"No effect or general kind is given for {listing(names)}. Those measure the "
                f"distance from uniform points, which {subject.plan.hypothesis.name!r} does not "
                "give there even when it is true. The p-values hold.",
                severity=Severity.REMARK,
            )
        ]

    # Rows and pictures

    def row_parts(self, sets: list[Positions], *, alone: bool) -> Floats:
        """Each row's part of the evidence of these sets `alone`, or of the whole test's subsets."""
        subject = self.subject
        parts = self._contrasts.row_parts(list(filter(subject.is_contrast, sets)))
        for positions in filterfalse(subject.is_contrast, sets):
            rows = subject.complete(positions)
            points, subsets = self.set_points(positions, alone=alone)
            parts[rows] += influence.row_parts(points, subsets, centred=self.columnwise)
        return parts

    def has_picture(self, positions: Positions) -> bool:
        """Whether the set is a pair of numbers."""
        return len(positions) == 2 and not self.subject.is_contrast(positions)

    def picture_values(self, pairs: list[Positions]) -> Findings:
        """No more values, since a pair is drawn at those that are `shown`."""
        return {}
