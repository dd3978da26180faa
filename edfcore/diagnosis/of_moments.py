"""Measuring the sets of a hypothesis of moments, in which each set has points of its own."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.moments import Moments
from edfcore.contract.sample_moments import SampleMoments
from edfcore.diagnosis import effects, kinds
from edfcore.diagnosis.effects import Effect
from edfcore.diagnosis.measure import Findings
from edfcore.diagnosis.sets import Positions
from edfcore.diagnosis.subject import Subject
from edfcore.results.findings import PICTURED

T = TypeVar("T")


@attrs.define(eq=False, slots=False)
class OfMoments:
    """The `Measure` of a hypothesis whose moments describe each set."""

    subject: Subject

    @property
    def columnwise(self) -> bool:
        """True, since a set's terms come from its own columns and from what they are given."""
        return True

    @cached_property
    def moments(self) -> SampleMoments:
        """The moments that were tested."""
        row_null = self.subject.tested.accepted.row_null
        assert row_null is not None and row_null.moments is not None
        return row_null.moments

    @cached_property
    def shown(self) -> Floats:
        """The normal scores of each column's own points."""
        return kinds.normal_scores(self.moments.points)

    def set_points(self, positions: Positions) -> tuple[Floats, tuple[Positions, ...]]:
        """The set's own points, and its one component."""
        return self.moments(positions).points, (tuple(range(len(positions))),)

    def _each(self, sets: list[Positions], describe: Callable[[Positions, Moments], T]) -> list[T]:
        """A set's moments may have to be fitted again, so the threads share the sets."""
        moments = self.moments

        def job(positions: Positions) -> T:
            return describe(positions, moments(positions))

        jobs = [partial(job, positions) for positions in sets]
        return list(self.subject.plan.runner.run(jobs, "Diagnosis")) if jobs else []

    def effects(self, sets: list[Positions], false: set[Positions]) -> dict[Positions, Effect]:
        """The effect of each set whose moments have terms for one."""

        def effect(positions: Positions, moments: Moments) -> Effect | None:
            if moments.effect is None:
                return None
            return effects.of_terms(moments.effect, self.subject.directions(positions))

        found: dict[Positions, Effect | None] = {}
        with self.subject.side_result("The effects"):
            found = dict(zip(sets, self._each(sets, effect), strict=True))
        return {positions: each for positions, each in found.items() if each is not None}

    def departures(self, sets: list[Positions]) -> list[tuple[str, str]]:
        """Each set's kind as its moments give it, or else a pair's general kind."""

        def kind(positions: Positions, moments: Moments) -> str:
            if moments.kind is not None or len(positions) != 2:
                return moments.kind or ""
            points, values = moments.points, moments.values
            return kinds.of_pair(points, kinds.normal_scores(points) if values is None else values)

        return [(words, "") for words in self._each(sets, kind)]

    def row_parts(self, sets: list[Positions], *, alone: bool) -> Floats:
        """Each row's part of these sets' statistics, which are the same `alone` or not."""

        def parts(_: Positions, moments: Moments) -> Floats:
            found = np.zeros(len(moments.points))
            for terms in moments.terms.values():  # each in units of its statistic's null mean
                found += terms @ terms.sum(axis=0) / max(np.square(terms).sum(), 1e-300)
            return found

        return np.sum([np.zeros(len(self.shown)), *self._each(sets, parts)], axis=0)

    def has_picture(self, positions: Positions) -> bool:
        """Whether the set is a pair."""
        return len(positions) == 2

    def picture_values(self, pairs: list[Positions]) -> Findings:
        """The normal scores of each pair's own points."""
        scores = np.full((PICTURED, len(self.shown), 2), np.nan)
        for k, pair in enumerate(pairs):
            scores[k] = kinds.normal_scores(self.set_points(pair)[0])
        return {"pictured_scores": scores}

    def remarks(self, largest: Sequence[Positions]) -> list[str]:
        """No notes, since the moments gave theirs when they were tested."""
        return []
