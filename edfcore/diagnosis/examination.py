"""One sample's findings, step by step."""

from contextlib import suppress
from functools import cached_property
from itertools import filterfalse

import attrs
import numpy as np

from edfcore.authoring import has_ties
from edfcore.base import seeding
from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import FitError, listing
from edfcore.diagnosis import cosine_basis, effects, influence, kinds, quantiles
from edfcore.diagnosis.blame import AdjustedSets, Blame, blame, holm, single_step, step_down
from edfcore.diagnosis.effects import Effect
from edfcore.diagnosis.evenness import independent
from edfcore.diagnosis.numbers import Number
from edfcore.diagnosis.sets import Alone, Positions
from edfcore.diagnosis.subject import Subject
from edfcore.engine.subsets import label
from edfcore.inputs.samples import constant_columns
from edfcore.results.dataset import REMARK
from edfcore.results.findings import PICTURED, PLACES, QUANTILES
from edfcore.running.pipeline import run_samples

Findings = dict[
    str, np.ndarray | float | str
]  # by variable. Those along the rows have the complete rows only.

_JACKKNIFE, _BAND = 12, 13  # random streams
MOST_SIZED = 20_000  # sets that get an effect
MOST_DESCRIBED = 500  # sets that get a kind, and count in the rows' influence
_MOST_WEIGHED = 2**22  # rows times subsets in the rows' influence, where no set is named
_RETEST_RESAMPLES = 199


@attrs.define(eq=False, slots=False)
class Examination(Subject):
    """The diagnosis of one tested sample."""

    notes: list[str] = attrs.field(factory=list)
    _uneven: set[Positions] = attrs.field(factory=set)  # whose null points are not even
    _kept: dict[tuple[int, int], Number] = attrs.field(factory=dict)

    def findings(self) -> Findings:
        """Every variable that there is something to say in."""
        named = self._blame()
        self.notes += named.notes
        sizes = self._effects(named)
        largest_first = np.argsort(-np.nan_to_num(sizes[0]), kind="stable").tolist()
        described = [i for i in largest_first if named.at_fault[i]][:MOST_DESCRIBED]
        self._note_distortions(described[:3])
        self._note_uneven()
        return {
            "at_fault": named.at_fault,
            "alone_pvalue": named.pvalue,
            **dict(zip(("effect", "effect_low", "effect_high"), sizes, strict=True)),
            **self._departures(described),
            **self._rows(described),
            "qq": self._quantiles(),
            **self._pictured_pairs([*described, *largest_first], sizes[0]),
            **self._pattern(),
        }

    def _blame(self) -> Blame:
        examiner = self.examiner
        judge = self._by_components if self.columnwise else self._by_restricting
        eligible = examiner.eligible & ~self.left_out
        return blame(self.members, eligible, judge, examiner.alpha, self.plan.n_resamples)

    def _by_components(self, places: list[int], level: float) -> AdjustedSets:
        if not self.plan.calibrator.simulates:
            return AdjustedSets(holm(self.tested.subset_pvalue[places]))
        table = self.plan.null_table or self.tested.null.table()
        scores = table.scorer(self.tested.statistics[None]).subset[0]
        if len(table.null.subset) < table.n_resamples:  # too wide to keep: compare with m alone
            return single_step(scores[places], table.null.rule[:, 0], level)
        return step_down(scores, table.null.subset, places, level)

    def _by_restricting(self, places: list[int], level: float) -> AdjustedSets:
        sets = [self.members[i] for i in places]
        return self.examiner.alone_tests.judge(self.whole, sets, level, self.notes)

    def _effects(self, named: Blame) -> Floats:
        """Size, low and high, shaped (3, subset): for the named sets, single columns and pairs."""
        orders = self.plan.design.subsets.orders
        wanted = np.flatnonzero(named.at_fault | ((orders <= 2) & ~np.isnan(named.pvalue)))
        strongest = np.lexsort((self.tested.subset_pvalue[wanted], ~named.at_fault[wanted]))
        chosen = {self.members[i]: i for i in np.sort(wanted[strongest[:MOST_SIZED]]).tolist()}
        at_fault = {positions for positions, i in chosen.items() if named.at_fault[i]}
        sizes = np.full((3, len(orders)), np.nan)
        for positions, effect in self._effects_of(list(chosen), at_fault).items():
            sizes[:, chosen[positions]] = effect.reported(known_false=positions in at_fault)
        return sizes

    def _effects_of(self, sets: list[Positions], named: set[Positions]) -> dict[Positions, Effect]:
        contrasted = list(filter(self.contrasts.concern, sets))
        found = self.contrasts.effects(contrasted, [s for s in contrasted if s in named])
        for positions in filter(self.is_dependence, filterfalse(self.contrasts.concern, sets)):
            if self._dependent_under_the_null(positions):
                self._uneven.add(positions)
                continue
            numbers = self._numbers(positions)
            found[positions] = effects.of_dependence(numbers, self.directions(positions))
        others = [positions for positions in sets if not self.is_dependence(positions)]
        for positions, alone in self.examiner.restrictions.alone(self.whole, others):
            careful = len(positions) == 1 or positions in named
            careful &= not self.plan.hypothesis.has_covariates  # which need every row
            rng = seeding.stream(self.plan.seed, _JACKKNIFE) if careful else None
            if isinstance(alone, Alone) and not self._is_even(alone):
                self._uneven.add(positions)
            elif isinstance(alone, Alone):
                with suppress(FitError):  # a fit may fail without some rows, and leave no interval
                    found[positions] = effects.of_set(
                        self._sized_part(alone), rng, self.directions(positions)
                    )
        return found

    def _sized_part(self, alone: Alone) -> Alone:
        """With the components that count in its effect, which are all of them."""
        return alone

    def _is_even(self, alone: Alone) -> bool:
        members = [(j,) for j in alone.positions]  # which come before the larger sets
        return self._uneven.isdisjoint(members) and self.examiner.evenness.of_set(alone)

    @cached_property
    def _null_points(self) -> Floats | None:
        """None where the coordinates are known to be independent under the null."""
        design = self.plan.design
        shuffled = design.hypothesis.shuffled(design.subsets.width)
        if shuffled is not None or design.mixed.compare:
            return None
        return self.examiner.evenness.null_points(design, self.tested.accepted.observed)

    def _dependent_under_the_null(self, positions: Positions) -> bool:
        return self._null_points is not None and not independent(self._null_points, positions)

    def _note_uneven(self) -> None:
        sets = filter(self._uneven.__contains__, self.members)
        names = [repr(label(self.table.columns[j] for j in s)) for s in sets]
        if names:
            self.notes.append(
                f"{REMARK}No effect or general kind is given for {listing(names)}. Those measure "
                f"the distance from uniform points, which {self.plan.hypothesis.name!r} does not "
                "give there even when it is true. The p-values hold."
            )

    def _numbers(self, positions: Positions) -> list[Number]:
        count, rows = cosine_basis.frequencies(len(positions)), self.complete(positions)
        if rows.all():
            return [self._number(j, count) for j in positions]
        return [Number.of(self.points[rows, j], count) for j in positions]

    def _number(self, j: int, count: int) -> Number:
        if (j, count) not in self._kept:
            self._kept[j, count] = Number.of(self.points[:, j], count)
        return self._kept[j, count]

    def _note_distortions(self, described: list[int]) -> None:
        """Rounding that the whole test's map hides may show in a column alone."""
        for positions in (self.members[i] for i in described if len(self.members[i]) == 1):
            alone = None if self.columnwise else self.alone(positions)
            if alone is not None and not self.tested.accepted.notes:
                name = self.table.columns[positions[0]]
                self.notes += [
                    f"In the test of {name!r} alone: {note}" for note in alone.accepted.notes
                ]

    def _departures(self, described: list[int]) -> Findings:
        found, groups = np.full((2, len(self.members)), "", dtype=object)
        for i in described:
            positions = self.members[i]
            if self.contrasts.concern(positions):
                found[i], groups[i] = self.contrasts.departure(positions)
                continue
            if (own := self._own_kind(positions)) is not None or positions in self._uneven:
                found[i] = own or ""
                continue
            alone = None if self.is_dependence(positions) else self.alone(positions)
            points = (
                self.complete_part(self.points, positions)
                if alone is None
                else alone.to_cube(alone.accepted.observed[None])[0]
            )
            if points.shape[1] == 1:
                given = self.complete_part(self.table.values, positions)
                redrawn = alone is not None and has_ties(given) > has_ties(alone.accepted.observed)
                found[i] = kinds.of_column(
                    points[:, 0], self.directions(positions), redrawn=redrawn
                )
            elif points.shape[1] == 2:
                values = self.complete_part(self.shown, positions) if self.columnwise else None
                found[i] = kinds.of_pair(points, values, self.directions(positions))
            elif self.columnwise:
                found[i] = "only jointly"
        return {"departure": found, "odd_group": groups}

    def _own_kind(self, positions: Positions) -> str | None:
        hypothesis = self.examiner.restrictions.of(positions)
        if hypothesis is None or hypothesis.capabilities.kind_of_departure is None:
            return None
        return hypothesis.kind_of_departure(self.table.complete_rows(positions))

    def _row_parts(self, sets: list[Positions], *, alone: bool) -> Floats:
        """Each row's part of the evidence of these sets `alone`, or of the whole test's subsets."""
        parts = self.contrasts.row_parts(list(filter(self.contrasts.concern, sets)))
        for positions in filterfalse(self.contrasts.concern, sets):
            rows = self.complete(positions)
            points, subsets = self.set_points(positions, alone=alone)
            parts[rows] += influence.row_parts(points, subsets, centred=self.columnwise)
        return parts

    def _strongest_subsets(self) -> list[Positions]:
        most = int(np.clip(_MOST_WEIGHED // len(self.shown), 20, MOST_DESCRIBED))
        places = np.argsort(self.tested.subset_pvalue, kind="stable")[:most]
        return [
            self.members[i] for i in places[~self.left_out[places]] if len(self.members[i]) <= 3
        ]

    def _rows(self, described: list[int]) -> Findings:
        sets = [self.members[i] for i in described] or self._strongest_subsets()
        parts = self._row_parts(sets, alone=bool(described))
        shares = parts / parts.sum() if parts.sum() > 0 else parts
        squares, width = self._distances()
        found: Findings = {"influence": shares, "distance": squares}
        rejected = self.tested.pvalue <= self.examiner.alpha or described
        # The rows of a small group that differs carry the evidence, and are no errors for that.
        if rejected and not self.contrasts.compares:
            chosen = influence.standing_out(shares, squares, width)
            found["stands_out"] = chosen
            if chosen.any() and self.tested.pvalue <= self.examiner.alpha:
                found["pvalue_without"] = self._pvalue_without(chosen)
        return found

    def _distances(self) -> tuple[Floats, int]:
        """Those of the rows that have all the numbers that count, and how many those are."""
        numbers = (j for j in range(self.shown.shape[1]) if j not in self.examiner.levels)
        counted = tuple(j for j in numbers if _measures(self.shown[:, j]))
        rows, squares = self.complete(counted), np.full(len(self.shown), np.nan)
        squares[rows] = influence.distances(self.complete_part(self.shown, counted))
        return squares, len(counted)

    def _pvalue_without(self, dropped: Mask) -> float:
        """The headline of the same test without these rows, or NaN if that can't be run."""
        rest = self.whole.at(np.flatnonzero(~dropped))
        resamples = min(self.plan.n_resamples, max(_RETEST_RESAMPLES, int(4 / self.examiner.alpha)))
        design = self.plan.design.with_views(self.plan.hypothesis.capabilities.views)
        plan = attrs.evolve(
            self.plan, design=design, n_resamples=resamples, most_resamples=0, null_table=None
        )
        return float(run_samples(plan, [rest], strict=False).pvalue[0, -1])

    def _quantiles(self) -> Floats:
        table = self.table
        found = np.full((len(table.columns) + self.contrasts.compares, 4, QUANTILES), np.nan)
        for j in range(len(table.columns)) if self.examiner.eligible.any() else ():
            alone = self.alone((j,))
            if alone is None or alone.design.subsets.width != 1:
                continue
            band = quantiles.null_band(len(alone.accepted.observed), self._narrowing(alone))
            observed = alone.accepted.observed
            points = alone.to_cube(observed[None])[0, :, 0]
            modelled = self.plan.hypothesis.has_covariates  # so each row has its own law
            values = kinds.normal_scores(points) if modelled else observed[:, 0]
            found[j] = quantiles.in_units(values, points, band)
        return found

    def _narrowing(self, alone: Alone) -> Floats:
        kept = self.examiner.narrowings if alone.accepted.shareable else {}
        if alone.design not in kept:
            kept[alone.design] = quantiles.narrowing(alone, seeding.stream(self.plan.seed, _BAND))
        return kept[alone.design]

    def _has_picture(self, positions: Positions) -> bool:
        return len(positions) == 2 and not self.contrasts.concern(positions)

    def _pictured(self, ranked: list[int], sizes: Floats) -> list[int]:
        pairs = [i for i in ranked if self._has_picture(self.members[i]) and not np.isnan(sizes[i])]
        return list(dict.fromkeys(pairs))[:PICTURED]

    def _pictured_pairs(self, ranked: list[int], sizes: Floats) -> Findings:
        labels = np.full(PICTURED, "", dtype=object)
        excess = np.full((PICTURED, len(self.table.values)), np.nan)
        for k, i in enumerate(self._pictured(ranked, sizes)):
            labels[k] = label(self.table.columns[j] for j in self.members[i])
            points, subsets = self.set_points(self.members[i])
            rows = self.complete(self.members[i])
            excess[k, rows] = influence.excess(points, subsets, centred=self.columnwise)
        return {"pictured_pair": labels, "excess": excess}

    def _pattern(self) -> Findings:
        pattern = self.plan.hypothesis.pattern(self.plan.hypothesis.as_taken(self.table))
        if pattern is None:
            return {}
        found: Findings = (
            {}
            if pattern.directions is None
            else {"direction": pattern.directions, "turn": pattern.turn}
        )
        if self.tested.pvalue > self.examiner.alpha:
            return found
        if pattern.places is not None and pattern.directions is not None:
            places = np.full((PLACES, pattern.directions.shape[1]), np.nan)
            places[: len(pattern.places)] = pattern.places[:PLACES]
            found["pattern_place"] = places
        return found | {"pattern": pattern.kind, "pattern_where": pattern.where}


def _measures(column: Floats) -> bool:
    """Whether it counts in the distances. One that is mostly gaps would leave few rows any."""
    column = np.ascontiguousarray(column)
    known = column[~np.isnan(column)]
    return 2 * len(known) > len(column) and not constant_columns(known[:, None])[0]
