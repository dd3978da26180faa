"""One sample's findings, step by step."""

from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property

import attrs
import numpy as np

from edfcore.authoring import has_ties
from edfcore.base import seeding
from edfcore.base.arrays import Floats, Mask, read_only
from edfcore.base.errors import FitError
from edfcore.contract.table import Table
from edfcore.engine.subsets import label
from edfcore.inputs.samples import Sample, constant_columns
from edfcore.results.findings import PICTURED, PLACES, QUANTILES
from edfcore.running.diagnosis import components, effects, influence, kinds, quantiles
from edfcore.running.diagnosis.alone import AloneTests
from edfcore.running.diagnosis.blame import Blame, Family, blame, holm, single_step, step_down
from edfcore.running.diagnosis.contrasts import Contrasts
from edfcore.running.diagnosis.sets import Alone, Positions, Restrictions
from edfcore.running.pipeline import Tested, run_samples
from edfcore.running.plan import Plan
from edfcore.running.screen import Accepted

Findings = dict[
    str, np.ndarray | float | str
]  # by variable. Those along the rows have the complete rows only.

_JACKKNIFE, _BAND = 12, 13  # random streams
_MOST_SIZED = 20_000  # sets that get an effect
_MOST_DESCRIBED = 500  # sets that get a kind, and count in the rows' influence
_RETEST_RESAMPLES = 199


@attrs.frozen(eq=False)
class Examiner:
    """What the samples of one call share. `eligible` marks the subsets to look at alone."""

    plan: Plan
    alpha: float
    eligible: Mask
    restrictions: Restrictions
    alone_tests: AloneTests
    levels: dict[int, tuple[str, ...]]  # of each column of codes
    narrowings: dict[Hashable, Floats] = attrs.field(factory=dict)
    evenness: dict[Hashable, bool] = attrs.field(factory=dict)

    def for_sample(self, accepted: Accepted) -> "Examiner":
        """A sample with its own covariates or groups shares no null with the others."""
        if accepted.bound is None:
            return self
        plan = self.plan.with_hypothesis(accepted.bound)
        restrictions = Restrictions(accepted.bound, self.restrictions.structure, plan.seed)
        tests = AloneTests(plan, restrictions)
        return Examiner(plan, self.alpha, self.eligible, restrictions, tests, self.levels)


@attrs.define(eq=False, slots=False)
class Examination:
    """The diagnosis of one tested sample."""

    examiner: Examiner
    tested: Tested
    notes: list[str] = attrs.field(factory=list)
    _alone: dict[Positions, Alone | None] = attrs.field(factory=dict)
    _factors: dict[tuple[int, int], Floats] = attrs.field(factory=dict)

    def findings(self) -> Findings:
        """Every variable that there is something to say in."""
        named = self._blame()
        self.notes += named.notes
        sizes = self._effects(named)
        largest_first = np.argsort(-np.nan_to_num(sizes[0]), kind="stable").tolist()
        described = [i for i in largest_first if named.at_fault[i]][:_MOST_DESCRIBED]
        self._note_distortions(described[:3])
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

    @property
    def _plan(self) -> Plan:
        return self.examiner.plan

    @property
    def _members(self) -> tuple[Positions, ...]:
        return self._plan.design.subsets.members

    @property
    def _columnwise(self) -> bool:
        return self._plan.hypothesis.capabilities.columnwise

    @cached_property
    def _whole(self) -> Sample:
        """The complete rows, as they came."""
        return self.tested.sample.complete("omit")

    @cached_property
    def table(self) -> Table:
        """The rows as they were tested, but without `prepare`: the data, or its residuals."""
        whole, covariates = self._whole, self._plan.structure.covariates
        values = whole.values
        if covariates is not None:
            values = covariates.projection(whole.complete_positions).residuals(values)
        return Table(values, whole.columns, whole.rows)

    @cached_property
    def _points(self) -> Floats:
        """The whole test's (n, d) points, row for row."""
        width = self._plan.design.subsets.width
        return self._plan.hypothesis.to_cube(self._row_for_row(self.tested.accepted), width)[0]

    def _row_for_row(self, accepted: Accepted, positions: Positions | None = None) -> Floats:
        """A batch of one to map. Only with covariates is `prepare` sure to keep the rows' order."""
        if self._plan.hypothesis.has_covariates:
            return accepted.observed[None]
        if positions is None:
            return self._plan.hypothesis.as_taken(self.table).values[None]
        return self.table.values[None][..., positions]

    @cached_property
    def _contrasts(self) -> Contrasts:
        binding = self._plan.hypothesis.binding
        return Contrasts(self.table, self.examiner.levels, binding.groups if binding else None)

    def _blame(self) -> Blame:
        examiner = self.examiner
        judge = self._by_components if self._columnwise else self._by_restricting
        return blame(
            self._members, examiner.eligible, judge, examiner.alpha, self._plan.n_resamples
        )

    def _by_components(self, places: list[int], level: float) -> Family:
        if not self._plan.calibrator.simulates:
            return Family(holm(self.tested.subset_pvalue[places]))
        table = self._plan.null_table or self.tested.null.table()
        scores = table.scorer(self.tested.statistics[None]).subset[0]
        if len(table.null.subset) < table.n_resamples:  # too wide to keep: compare with m alone
            return single_step(scores[places], table.null.rule[:, 0], level)
        return step_down(scores, table.null.subset, places, level)

    def _by_restricting(self, places: list[int], level: float) -> Family:
        sets = [self._members[i] for i in places]
        return self.examiner.alone_tests.judge(self._whole, sets, level, self.notes)

    def _set(self, positions: Positions) -> Alone | None:
        """These columns alone, if they can be tested so."""
        if self._contrasts.concern(positions):
            return None
        if positions not in self._alone:
            found = dict(self.examiner.restrictions.alone(self._whole, [positions])).get(positions)
            self._alone[positions] = found if isinstance(found, Alone) else None
        return self._alone[positions]

    def _is_dependence(self, positions: Positions) -> bool:
        """Whether the set's own component is all that there is to describe."""
        return self._contrasts.concern(positions) or (self._columnwise and len(positions) > 1)

    def _set_points(self, positions: Positions) -> tuple[Floats, tuple[Positions, ...]]:
        """The set's points, row for row, and the components that it answers for."""
        alone = None if self._columnwise else self._set(positions)
        if alone is None:
            return self._points[:, positions], (tuple(range(len(positions))),)
        points = alone.to_cube(self._row_for_row(alone.accepted, positions))[0]
        return points, alone.design.subsets.members

    def _effects(self, named: Blame) -> Floats:
        """Size, low and high, shaped (3, subset): for the named sets, single columns and pairs."""
        orders = self._plan.design.subsets.orders
        wanted = np.flatnonzero(named.at_fault | ((orders <= 2) & ~np.isnan(named.pvalue)))
        strongest = np.lexsort((self.tested.subset_pvalue[wanted], ~named.at_fault[wanted]))
        chosen = {self._members[i]: i for i in np.sort(wanted[strongest[:_MOST_SIZED]]).tolist()}
        sizes = np.full((3, len(orders)), np.nan)
        for positions in filter(self._is_dependence, chosen):
            effect = effects.of_dependence(self._standardised(positions))
            sizes[:, chosen[positions]] = attrs.astuple(effect)
        others = [positions for positions in chosen if not self._is_dependence(positions)]
        for positions, alone in self.examiner.restrictions.alone(self._whole, others):
            careful = len(positions) == 1 or named.at_fault[chosen[positions]]
            careful &= not self._plan.hypothesis.has_covariates  # which need every row
            rng = seeding.stream(self._plan.seed, _JACKKNIFE) if careful else None
            if isinstance(alone, Alone):
                with suppress(FitError):  # a fit may fail without some rows, and leave no interval
                    sizes[:, chosen[positions]] = attrs.astuple(effects.of_set(alone, rng))
        if self._plan.structure.kind in ("series", "clusters"):
            sizes[1:] = np.nan  # the intervals take the rows for independent
        return sizes

    def _standardised(self, positions: Positions) -> list[Floats]:
        if self._contrasts.concern(positions):
            return list(map(components.standardised, self._contrasts.factors(positions)))
        return [self._factor(j, components.frequencies(len(positions))) for j in positions]

    def _factor(self, j: int, count: int) -> Floats:
        if (j, count) not in self._factors:
            self._factors[j, count] = components.standardised(
                components.features(self._points[:, j], count)
            )
        return self._factors[j, count]

    def _note_distortions(self, described: list[int]) -> None:
        """Rounding that the whole test's map hides may show in a column alone."""
        for positions in (self._members[i] for i in described if len(self._members[i]) == 1):
            alone = None if self._columnwise else self._set(positions)
            if alone is not None and not self.tested.accepted.notes:
                name = self.table.columns[positions[0]]
                self.notes += [
                    f"In the test of {name!r} alone: {note}" for note in alone.accepted.notes
                ]

    def _departures(self, described: list[int]) -> Findings:
        found, groups = np.full((2, len(self._members)), "", dtype=object)
        for i in described:
            positions = self._members[i]
            if self._contrasts.concern(positions):
                found[i], groups[i] = self._contrasts.departure(positions)
                continue
            if (own := self._own_kind(positions)) is not None:
                found[i] = own
                continue
            alone = None if self._is_dependence(positions) else self._set(positions)
            points = (
                self._points[:, positions]
                if alone is None
                else alone.to_cube(alone.accepted.observed[None])[0]
            )
            if points.shape[1] == 1:
                given = self.table.values[:, positions]
                redrawn = alone is not None and has_ties(given) > has_ties(alone.accepted.observed)
                found[i] = kinds.of_column(points[:, 0], redrawn=redrawn)
            elif points.shape[1] == 2:
                values = self.table.values[:, positions] if self._columnwise else None
                found[i] = kinds.of_pair(points, values)
            elif self._columnwise:
                found[i] = "only jointly"
        return {"departure": found, "odd_group": groups}

    def _own_kind(self, positions: Positions) -> str | None:
        hypothesis, table = self.examiner.restrictions.of(positions), self.table
        names = [table.columns[j] for j in positions]
        columns = Table(read_only(table.values[:, positions]), names, table.rows)
        return None if hypothesis is None else hypothesis.kind_of_departure(columns)

    def _row_parts(self, positions: Positions, *, alone: bool) -> Floats:
        """Each row's part of the evidence of a set `alone`, or of the whole test's subset."""
        if self._contrasts.concern(positions):
            factors = self._contrasts.factors(positions)
            return components.along(factors, components.mean_products(factors))
        points, subsets = self._set_points(positions) if alone else (self._points, (positions,))
        return influence.row_parts(points, subsets, centred=self._columnwise)

    def _rows(self, described: list[int]) -> Findings:
        values = np.delete(self.table.values, list(self.examiner.levels), axis=1)
        if self._plan.hypothesis.has_covariates:  # a row is far out if it is so given those
            values = kinds.normal_scores(self._points)
        values = values[:, ~constant_columns(values)]
        parts = np.zeros(len(values))
        for i in described:
            parts += self._row_parts(self._members[i], alone=True)
        if not described:  # then the evidence is that of the whole test's strongest subsets
            strongest = np.argsort(self.tested.subset_pvalue, kind="stable")[:_MOST_DESCRIBED]
            for positions in (self._members[i] for i in strongest if len(self._members[i]) <= 3):
                parts += self._row_parts(positions, alone=False)
        shares = parts / parts.sum() if parts.sum() > 0 else parts
        squares = influence.distances(values)
        found: Findings = {"influence": shares, "distance": squares}
        rejected = self.tested.pvalue <= self.examiner.alpha or described
        # The rows of a small group that differs carry the evidence, and are no errors for that.
        if rejected and not self._contrasts.compares:
            chosen = influence.standing_out(shares, squares, values.shape[1])
            found["stands_out"] = chosen
            if chosen.any() and self.tested.pvalue <= self.examiner.alpha:
                found["pvalue_without"] = self._pvalue_without(chosen)
        return found

    def _pvalue_without(self, dropped: Mask) -> float:
        """The headline of the same test without these rows, or NaN if that can't be run."""
        rest = self._whole.at(np.flatnonzero(~dropped))
        resamples = min(
            self._plan.n_resamples, max(_RETEST_RESAMPLES, int(4 / self.examiner.alpha))
        )
        design = self._plan.design.with_views(self._plan.hypothesis.capabilities.views)
        plan = attrs.evolve(self._plan, design=design, n_resamples=resamples, null_table=None)
        return float(run_samples(plan, [rest], strict=False).pvalue[0, -1])

    def _quantiles(self) -> Floats:
        table = self.table
        found = np.full((len(table.columns) + self._contrasts.compares, 4, QUANTILES), np.nan)
        for j in range(len(table.columns)) if self.examiner.eligible.any() else ():
            alone = self._set((j,))
            if alone is None or alone.design.subsets.width != 1:
                continue
            band = quantiles.null_band(len(table.values), self._narrowing(alone))
            observed = alone.accepted.observed
            points = alone.to_cube(observed[None])[0, :, 0]
            modelled = self._plan.hypothesis.has_covariates  # so each row has its own law
            values = kinds.normal_scores(points) if modelled else observed[:, 0]
            found[j] = quantiles.in_units(values, points, band)
        return found

    def _narrowing(self, alone: Alone) -> Floats:
        kept = self.examiner.narrowings if alone.accepted.shareable else {}
        if alone.design not in kept:
            kept[alone.design] = quantiles.narrowing(alone, seeding.stream(self._plan.seed, _BAND))
        return kept[alone.design]

    def _pictured_pairs(self, ranked: list[int], sizes: Floats) -> Findings:
        pairs = [i for i in ranked if len(self._members[i]) == 2 and not np.isnan(sizes[i])]
        pairs = [i for i in pairs if not self._contrasts.concern(self._members[i])]
        labels = np.full(PICTURED, "", dtype=object)
        excess = np.full((PICTURED, len(self.table.values)), np.nan)
        for k, i in enumerate(list(dict.fromkeys(pairs))[:PICTURED]):
            labels[k] = label(self.table.columns[j] for j in self._members[i])
            points, subsets = self._set_points(self._members[i])
            excess[k] = influence.excess(points, subsets, centred=self._columnwise)
        return {"pictured_pair": labels, "excess": excess}

    def _pattern(self) -> Findings:
        pattern = self._plan.hypothesis.pattern(self._plan.hypothesis.as_taken(self.table))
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
