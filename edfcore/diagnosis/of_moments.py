"""The diagnosis of a hypothesis of moments, in which each set has points of its own."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeVar

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.conditions import SampleMoments, WithMoments
from edfcore.contract.moments import Moments
from edfcore.diagnosis import effects, kinds
from edfcore.diagnosis.effects import Effect
from edfcore.diagnosis.examination import Examination, Findings
from edfcore.diagnosis.sets import Positions
from edfcore.diagnosis.tolerance import WithTolerance
from edfcore.results.findings import PICTURED

T = TypeVar("T")


@attrs.define(eq=False, slots=False)
class OfMoments(Examination):
    """A set's statistics are its own test, and its moments describe it."""

    @property
    def columnwise(self) -> bool:
        """A set's terms come from its own columns, and from what they are given."""
        return True

    @cached_property
    def moments(self) -> SampleMoments:
        """Those that were tested."""
        bound = self.tested.accepted.with_rows
        assert bound is not None and isinstance(bound.plugin, WithMoments)
        return bound.plugin.of

    @cached_property
    def points(self) -> Floats:
        """Each column's points on its own."""
        return self.moments.points

    @cached_property
    def shown(self) -> Floats:
        """Their normal scores, by which a row is far out."""
        return kinds.normal_scores(self.points)

    def set_points(
        self, positions: Positions, *, alone: bool = True
    ) -> tuple[Floats, tuple[Positions, ...]]:
        """The set's own points, and its one component."""
        return self.moments(positions).points, (tuple(range(len(positions))),)

    def _each(self, sets: list[Positions], describe: Callable[[Positions, Moments], T]) -> list[T]:
        """A set's moments may have to be fitted again, so the threads share the sets."""
        moments = self.moments

        def job(positions: Positions) -> T:
            return describe(positions, moments(positions))

        jobs = [partial(job, positions) for positions in sets]
        return list(self.plan.runner.run(jobs, "Diagnosis")) if jobs else []

    def _effects_of(self, sets: list[Positions], named: set[Positions]) -> dict[Positions, Effect]:
        def effect(positions: Positions, moments: Moments) -> Effect | None:
            if moments.effect is None:
                return None
            return effects.of_terms(moments.effect, self.directions(positions))

        found = zip(sets, self._each(sets, effect), strict=True)
        return {positions: each for positions, each in found if each is not None}

    def _departures(self, described: list[int]) -> Findings:
        def kind(positions: Positions, moments: Moments) -> str:
            if moments.kind is not None or len(positions) != 2:
                return moments.kind or ""
            points, values = moments.points, moments.values
            return kinds.of_pair(points, kinds.normal_scores(points) if values is None else values)

        found = np.full(len(self.members), "", dtype=object)
        found[described] = self._each([self.members[i] for i in described], kind)
        return {"departure": found}

    def _row_parts(self, sets: list[Positions], *, alone: bool) -> Floats:
        def parts(_: Positions, moments: Moments) -> Floats:
            found = np.zeros(len(moments.points))
            for terms in moments.terms.values():  # each in units of its statistic's null mean
                found += terms @ terms.sum(axis=0) / max(np.square(terms).sum(), 1e-300)
            return found

        return np.sum([np.zeros(len(self.points)), *self._each(sets, parts)], axis=0)

    def _has_picture(self, positions: Positions) -> bool:
        return len(positions) == 2

    def _pictured_pairs(self, ranked: list[int], sizes: Floats) -> Findings:
        scores = np.full((PICTURED, len(self.points), 2), np.nan)
        for k, i in enumerate(self._pictured(ranked, sizes)):
            scores[k] = kinds.normal_scores(self.set_points(self.members[i])[0])
        return super()._pictured_pairs(ranked, sizes) | {"pictured_scores": scores}


@attrs.define(eq=False, slots=False)
class OfMomentsWithTolerance(WithTolerance, OfMoments):
    """The same, against a tolerance."""
