"""Naming only the sets whose effect is shown to be beyond a tolerance."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, listing, warn
from edfcore.base.notes import Note
from edfcore.base.wording import Text, argument_name
from edfcore.diagnosis.blame import AdjustedSets, blame, holds_any, holm
from edfcore.diagnosis.effects import Effect, Ends
from edfcore.diagnosis.measure import Measure
from edfcore.diagnosis.naming import MOST_SIZED, NamedSets, tested_alone
from edfcore.diagnosis.sets import Positions
from edfcore.diagnosis.subject import Subject

Tolerance: TypeAlias = float | Mapping[Any, float] | None


def by_column(
    tolerance: Tolerance, columns: Sequence[str], untested: Collection[str] = ()
) -> dict[str, float]:
    """Each tested column's tolerance, from what the caller passed."""
    if isinstance(tolerance, pd.Series):
        tolerance = tolerance.to_dict()
    if not isinstance(tolerance, Mapping):
        return dict.fromkeys(columns, _checked(tolerance, argument_name("tolerance")))
    given = {str(name): value for name, value in tolerance.items()}
    if unknown := [repr(name) for name in given if name not in (*columns, *untested)]:
        warn(
            Note(
                "unknown_column",
                f"The tolerance names {listing(unknown)}, but no such column is tested.",
                f"The columns are {listing(map(repr, columns))}.",
            )
        )
    lacking = [name for name in columns if name not in given]
    if lacking and not hasattr(tolerance, "__missing__"):
        raise InputError(
            f"There is no tolerance for {listing(map(repr, lacking))}. Give one for every "
            "column, or "
            + Text("a collections.defaultdict that has one", "a plain --tolerance")
            + " for the rest."
        )
    unchanged = tolerance.copy() if hasattr(tolerance, "copy") else tolerance
    given |= {name: unchanged[name] for name in lacking}
    return {name: _checked(given[name], f"The tolerance of {name!r}") for name in columns}


def _checked(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise InputError(
            what
            + f" must be an effect above 0 and at most 1, such as 0.05; got {value!r}. It is not "
            "in the column's own units."
        )
    return float(value)


@attrs.frozen(eq=False)
class ByTolerance:
    """Names the sets whose effect is shown to be beyond the `tolerances` of their columns.

    The exact hypothesis is diagnosed first. Only a set that is false can then be beyond.
    """

    tolerances: Mapping[str, float]

    def __call__(self, subject: Subject, measure: Measure) -> NamedSets:
        """The sets that are beyond, with each set's tolerance and whether it is within that."""
        members, examiner = subject.members, subject.examiner
        exact = tested_alone(subject, measure)
        false = {members[i] for i in np.flatnonzero(exact.at_fault)}
        judge = _EffectJudge(subject, measure, self.tolerances, false)
        beyond = blame(members, examiner.eligible & ~subject.left_out, judge, examiner.alpha, 0)

        sizes = np.full((3, len(members)), np.nan)
        tolerance, within = np.full(len(members), np.nan), np.zeros(len(members), dtype=bool)
        for i, effect in judge.judged.items():
            tolerance[i] = judge.tolerance(i)
            if effect is not None:
                size, low, high = judge.reported(i, effect)
                bound = effect.at(1 - examiner.alpha)[2]
                within[i] = size < tolerance[i] and bound < tolerance[i]
                if not within[i] and not beyond.at_fault[i]:
                    # The verdict can ask for more evidence than a lone 95% interval does. The
                    # interval must not claim what the verdict leaves open.
                    low, high = min(low, tolerance[i]), max(high, tolerance[i])
                sizes[:, i] = size, low, high
        return NamedSets(
            beyond.at_fault,
            exact.pvalue,
            sizes,
            tolerated=[i for i in judge.judged if members[i] in false and not beyond.at_fault[i]],
            more={"tolerance": tolerance, "within_tolerance": within},
        )


@attrs.frozen(eq=False)
class _EffectJudge:
    """Tests the sets of one size against their tolerances, and keeps the effects it `judged`."""

    subject: Subject
    measure: Measure
    tolerances: Mapping[str, float]
    false: set[Positions]  # the smallest sets that fail exactly
    judged: dict[int, Effect | None] = attrs.field(factory=dict)

    def __call__(self, places: list[int], level: float) -> AdjustedSets:
        members, evidence = self.subject.members, self.subject.tested.subset_pvalue
        wanted = [i for i in places if self._is_sized(i, len(places))]
        strongest = sorted(wanted, key=evidence.__getitem__)[:MOST_SIZED]
        effects = self.measure.effects([members[i] for i in sorted(strongest)], self.false)
        self.judged.update({i: effects.get(members[i]) for i in wanted})
        pvalues = np.ones(len(places))
        for k, i in enumerate(places):
            effect = self.judged.get(i)
            if effect is None or not self._is_false(members[i]):
                continue
            if self.reported(i, effect)[0] > self.tolerance(i):
                pvalues[k] = effect.pvalue_beyond(self.tolerance(i))
        return AdjustedSets(holm(pvalues))

    def reported(self, i: int, effect: Effect) -> Ends:
        """A set's effect and its interval."""
        return effect.reported(known_false=self.subject.members[i] in self.false)

    def tolerance(self, i: int) -> float:
        """A set's tolerance is its columns' largest, or a lenient one would be named in pairs."""
        columns = self.subject.whole.columns
        return max(self.tolerances[columns[j]] for j in self.subject.members[i])

    def _is_false(self, positions: Positions) -> bool:
        return positions in self.false or holds_any(positions, self.false)

    def _is_sized(self, i: int, among: int) -> bool:
        """Every column and pair is sized, and a larger set if it has evidence of its own."""
        subject, positions = self.subject, self.subject.members[i]
        if len(positions) <= max(2, len(subject.members[0])) or positions in self.false:
            return True
        evident = subject.tested.subset_pvalue[i] * among <= subject.examiner.alpha
        return self.measure.columnwise and evident
