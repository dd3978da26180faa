"""A diagnosis that names only the sets whose effect is shown to be beyond a tolerance."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, listing, warn
from edfcore.diagnosis.blame import AdjustedSets, Blame, blame, holds_any, holm
from edfcore.diagnosis.effects import Effect
from edfcore.diagnosis.examination import MOST_DESCRIBED, MOST_SIZED, Examination, Findings
from edfcore.diagnosis.sets import Alone, Positions
from edfcore.engine.subsets import Subsets

Tolerance: TypeAlias = float | Mapping[Any, float] | None


def by_column(
    tolerance: Tolerance, columns: Sequence[str], untested: Collection[str] = ()
) -> dict[str, float]:
    """Each tested column's tolerance, from what the caller passed."""
    if isinstance(tolerance, pd.Series):
        tolerance = tolerance.to_dict()
    if not isinstance(tolerance, Mapping):
        return dict.fromkeys(columns, _checked(tolerance, "tolerance"))
    given = {str(name): value for name, value in tolerance.items()}
    if unknown := [repr(name) for name in given if name not in (*columns, *untested)]:
        warn(
            f"The tolerance names {listing(unknown)}, but no such column is tested. The columns "
            f"are {listing(map(repr, columns))}."
        )
    lacking = [name for name in columns if name not in given]
    if lacking and not hasattr(tolerance, "__missing__"):
        raise InputError(
            f"There is no tolerance for {listing(map(repr, lacking))}. Give one for every column, "
            "or a collections.defaultdict that has one for the rest."
        )
    unchanged = tolerance.copy() if hasattr(tolerance, "copy") else tolerance
    given |= {name: unchanged[name] for name in lacking}
    return {name: _checked(given[name], f"The tolerance of {name!r}") for name in columns}


def _checked(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise InputError(
            f"{what} must be an effect above 0 and at most 1, such as 0.05; got {value!r}. It is "
            "not in the column's own units."
        )
    return float(value)


@attrs.define(eq=False, slots=False)
class WithTolerance(Examination):
    """The exact hypothesis is diagnosed first. Only a set that is false can then be beyond."""

    tolerances: Mapping[str, float] = attrs.field(kw_only=True)
    _false: set[Positions] = attrs.field(factory=set)  # the smallest sets that fail exactly
    _judged: dict[int, Effect | None] = attrs.field(factory=dict)

    def findings(self) -> Findings:
        """Those of any diagnosis, and each set's tolerance and whether it is within that."""
        found = super().findings()
        tolerance, within = np.full(len(self.members), np.nan), np.zeros(len(self.members), bool)
        for i, effect in self._judged.items():
            tolerance[i] = self._tolerance(i)
            within[i] = effect is not None and effect.at(1 - self.examiner.alpha)[2] < tolerance[i]
        within &= ~np.asarray(found["at_fault"])
        return found | {"tolerance": tolerance, "within_tolerance": within}

    def _tolerance(self, i: int) -> float:
        """A lenient column must not be named through its pairs, so a set has the largest."""
        return max(self.tolerances[self.table.columns[j]] for j in self.members[i])

    def _blame(self) -> Blame:
        exact, examiner = super()._blame(), self.examiner
        self._false = {self.members[i] for i in np.flatnonzero(exact.at_fault)}
        eligible = examiner.eligible & ~self.left_out
        beyond = blame(self.members, eligible, self._by_effects, examiner.alpha, 0)
        return attrs.evolve(exact, at_fault=beyond.at_fault)

    def _by_effects(self, places: list[int], level: float) -> AdjustedSets:
        wanted = [i for i in places if self._is_sized(i, len(places))]
        strongest = sorted(wanted, key=self.tested.subset_pvalue.__getitem__)[:MOST_SIZED]
        effects = self._effects_of([self.members[i] for i in sorted(strongest)], self._false)
        self._judged |= {i: effects.get(self.members[i]) for i in wanted}
        pvalues = np.ones(len(places))
        for k, i in enumerate(places):
            if (effect := self._judged.get(i)) is not None and self._is_false(self.members[i]):
                pvalues[k] = effect.pvalue_beyond(self._tolerance(i))
        return AdjustedSets(holm(pvalues))

    def _departures(self, described: list[int]) -> Findings:
        """Also of the departures that are real but not beyond, such as a rare new level."""
        others = [i for i in self._judged if self.members[i] in self._false and i not in described]
        return super()._departures([*described, *others][:MOST_DESCRIBED])

    def _is_false(self, positions: Positions) -> bool:
        return positions in self._false or holds_any(positions, self._false)

    def _is_sized(self, i: int, among: int) -> bool:
        """Every column and pair is, and a larger set if it has evidence of its own."""
        positions = self.members[i]
        if len(positions) <= max(2, len(self.members[0])) or positions in self._false:
            return True
        return self.columnwise and self.tested.subset_pvalue[i] * among <= self.examiner.alpha

    def _sized_part(self, alone: Alone) -> Alone:
        """A set that holds a false one answers only for what is new in it."""
        if not holds_any(alone.positions, self._false):
            return alone
        subsets = alone.design.subsets
        highest = Subsets(subsets.width, subsets.members[subsets.of_order(subsets.sizes[-1])])
        return attrs.evolve(alone, design=attrs.evolve(alone.design, subsets=highest))

    def _effects(self, named: Blame) -> Floats:
        sizes = np.full((3, len(self.members)), np.nan)
        for i, effect in self._judged.items():
            if effect is not None:
                sizes[:, i] = effect.reported(known_false=self.members[i] in self._false)
        return sizes
