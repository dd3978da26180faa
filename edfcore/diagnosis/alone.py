"""Testing sets of columns on their own, for a hypothesis whose map mixes the columns.

Adjusted p-values need far more resamples than one test does, but only for the few sets that look
false. So each set draws until enough replicates exceed it (Besag and Clifford, 1991), and sets
with one null law share their draws.
"""

from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby
from math import ceil

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.calibration.model import NullModel
from edfcore.calibration.rules import Scorer, lowered
from edfcore.contract.table import Table
from edfcore.diagnosis.blame import AdjustedSets, holm
from edfcore.diagnosis.sets import Alone, Positions
from edfcore.inputs.samples import Sample
from edfcore.nulls.choice import choose_source
from edfcore.nulls.redraws import Redraws
from edfcore.running.pipeline import compute
from edfcore.running.plan import Plan

_STREAM = 11
_EXCEEDANCES = 10  # that settle a p-value, to about a third of itself
_MARGIN = 2  # a set is named even if this many, less one, of its replicates exceed it
_PILOT = 199  # null samples of stage one, where each set has a null of its own
_BUDGET = 200  # null samples for the sets of one size, as a multiple of n_resamples
_PLAINLY_SOUND = 0.05  # by another set's null, where that is far from mattering
_PLAINLY_SOUND_IF_MANY = 0.01  # which is as far from mattering among many sets
_MANY = 200  # sets of one size, beyond which each draws only until it can't be named

_Screened = Mapping[Positions, Alone | InputError]


@attrs.define(eq=False)
class _Replicates:
    """The headline scores of one null law, drawn in fixed blocks as far as they are needed."""

    null: NullModel
    scorer: Scorer
    redraws: Redraws
    _scores: Floats = attrs.field(factory=lambda: np.empty(0))
    _blocks: int = 0

    def score(self, statistics: Floats) -> Floats:
        return self.scorer(statistics).rule[:, -1]

    def first(self, size: int) -> Floats:
        while len(self._scores) < size:
            block = min(max(50, len(self._scores) // 2), 4000)
            drawn = self.score(self.null.simulate(block, stream=self._blocks))
            self._scores, self._blocks = np.append(self._scores, drawn), self._blocks + 1
        return self._scores[:size]

    def pvalue(self, score: float, most: int, enough: int) -> tuple[float, int]:
        """Besag and Clifford's p-value, and how many replicates it took.

        It stops once `enough` of them exceed the score, or else at `most`.
        """
        size = 0
        while size < most:
            size = min(most, max(50, size + size // 2))
            exceeding = np.flatnonzero(self.first(size) >= lowered(np.array(score)))
            if len(exceeding) >= enough:
                taken = int(exceeding[enough - 1]) + 1
                return enough / taken, taken
        return (1 + len(exceeding)) / (1 + most), most


def _exceedances(sets: int, level: float, n_resamples: int) -> int:
    """The exceedances at which each of so many sets stops drawing.

    Among many sets, some sound ones have tiny p-values by chance. Those are costly to settle, and
    the adjustment takes most of them to 1 anyway. So they stop once they can't be named first.
    """
    if sets <= _MANY:
        return _EXCEEDANCES
    return min(max(int(n_resamples * level / sets), _MARGIN), _EXCEEDANCES)


@attrs.frozen(eq=False)
class _Candidate:
    """A set's score, its null law, and a law that is near enough to rule it out by."""

    score: float
    alone: Alone
    replicates: _Replicates | None  # None until it is needed, if the set has a null of its own
    reference: _Replicates


@attrs.define(eq=False)
class AloneTests:
    """Tests of sets of columns. Null laws that samples can share are kept for the whole call."""

    plan: Plan
    _shared: dict[Hashable, _Replicates] = attrs.field(factory=dict)

    def judge(
        self,
        whole: Sample,
        sets: Sequence[Positions],
        screened: _Screened,
        level: float,
        notes: list[str],
    ) -> AdjustedSets:
        """Holm's adjusted p-values of these sets. Any that can't be tested adds to `notes`."""
        candidates = self._candidates(whole, {s: screened[s] for s in sets if s in screened}, notes)
        pvalues = dict.fromkeys(sets, np.nan)
        budget = _BUDGET * (self.plan.n_resamples + 1)
        spent: dict[_Replicates, int] = {}
        left, wanted = len(candidates), 0
        enough = _exceedances(len(candidates), level, self.plan.n_resamples)
        for candidate in sorted(candidates, key=lambda each: -each.score):
            if self._plainly_sound(candidate, len(candidates)):
                pvalues[candidate.alone.positions] = 1.0
                continue
            replicates = candidate.replicates or self._own(candidate)
            needed = ceil(_MARGIN * left / level)
            if candidate.replicates:
                needed = max(self.plan.n_resamples, ceil(_MARGIN * len(candidates) / level))
            room = max(_PILOT, budget - sum(spent.values()) + spent.get(replicates, 0))
            pvalue, taken = replicates.pvalue(candidate.score, min(needed, room), enough)
            notes += replicates.redraws.notes(self.plan.hypothesis.name)
            spent[replicates] = max(taken, spent.get(replicates, 0))
            pvalues[candidate.alone.positions] = pvalue
            if pvalue <= level / left:
                left -= 1
            elif room < needed and pvalue <= _MARGIN / (room + 1):
                wanted = max(wanted, needed) if candidate.replicates else wanted + needed
        shortfall = (wanted + sum(spent.values())) / budget if wanted else 0.0
        return AdjustedSets(holm(np.array(list(pvalues.values()))), shortfall)

    def _candidates(self, whole: Sample, screened: _Screened, notes: list[str]) -> list[_Candidate]:
        ready = []
        for positions, found in screened.items():
            if isinstance(found, Alone):
                ready.append(found)
            else:
                table = Table(whole.values, whole.columns, whole.rows)
                names = table.name_columns(np.isin(np.arange(len(table.columns)), positions))
                start = f"The {names} could not be tested alone. "
                notes.append(Note("untested_set", start + found.note))
        candidates = []
        for _, run in groupby(ready, lambda alone: (alone.design, alone.accepted.shareable)):
            alike = list(run)
            reference = self._reference(alike[0])
            shared = reference if alike[0].accepted.shareable else None
            samples = [alone.accepted.observed for alone in alike]
            scores = reference.score(compute(self._plan_for(alike[0]), reference.null, samples))
            candidates += [
                _Candidate(score, alone, shared, reference)
                for score, alone in zip(scores.tolist(), alike, strict=True)
            ]
        return candidates

    def _plainly_sound(self, candidate: _Candidate, count: int) -> bool:
        """Whether to spare a set its own null. A p-value of 1 is always valid."""
        own_rows = candidate.alone.accepted.row_null  # whose null may be far from another's
        if candidate.replicates or own_rows or count * _PLAINLY_SOUND < 1:
            return False
        least = _PLAINLY_SOUND_IF_MANY if count > _MANY else _PLAINLY_SOUND
        return bool(np.mean(candidate.reference.first(_PILOT) >= candidate.score) > least)

    def _reference(self, alone: Alone) -> _Replicates:
        """The first set's null, with the stage one that all like it use. The level needs none."""
        shareable = alone.accepted.shareable
        key = alone.design, len(alone.accepted.observed)
        if shareable and key in self._shared:
            return self._shared[key]
        redraws = Redraws()
        null = self._plan_for(alone).null_model(alone.accepted.observed, shareable, redraws)
        size = self.plan.n_resamples if shareable else min(_PILOT, self.plan.n_resamples)
        replicates = _Replicates(null, null.scorer(max(size, 99)), redraws)
        return self._shared.setdefault(key, replicates) if shareable else replicates

    def _own(self, candidate: _Candidate) -> _Replicates:
        alone, reference, redraws = candidate.alone, candidate.reference, Redraws()
        plan = self._plan_for(alone, *alone.positions)
        null = plan.null_model(alone.accepted.observed, False, redraws)
        wanted = {view.name for view in reference.null.views}
        if not wanted <= {view.name for view in null.views}:  # its miniature lacks a view
            whole = choose_source(plan.design, alone.accepted.observed, plan.runner)
            null = attrs.evolve(null, source=whole)
        return _Replicates(null.with_views(reference.null.views), reference.scorer, redraws)

    def _plan_for(self, alone: Alone, *key: int) -> Plan:
        seed = seeding.resolve_seed(seeding.stream(self.plan.seed, _STREAM, *key))
        plan = attrs.evolve(
            self.plan, design=alone.design, seed=seed, most_resamples=0, null_table=None
        )
        return plan.for_sample(alone.accepted)
