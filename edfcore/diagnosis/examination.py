"""One sample's findings, step by step."""

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats, Mask
from edfcore.diagnosis import influence, kinds, quantiles
from edfcore.diagnosis.measure import Findings, Measure
from edfcore.diagnosis.naming import Naming
from edfcore.diagnosis.sets import Alone, Positions
from edfcore.diagnosis.subject import Subject
from edfcore.inputs.samples import constant_columns
from edfcore.results.findings import PICTURED, PLACES, QUANTILES
from edfcore.running.pipeline import run_samples

_BAND = 13  # a random stream
_MOST_DESCRIBED = 500  # sets that get a kind, and count in the rows' influence
_MOST_WEIGHED = 2**22  # rows times subsets in the rows' influence, where no set is named
_RETEST_RESAMPLES = 199


@attrs.frozen(eq=False)
class Examination:
    """The diagnosis of one tested sample. Any `measure` goes with any way of `naming`."""

    subject: Subject
    measure: Measure
    naming: Naming

    def findings(self) -> Findings:
        """Every variable that there is something to say in. Only the naming can fail it."""
        subject, members = self.subject, self.subject.members
        named = self.naming(subject, self.measure)
        effect, low, high = named.sizes
        largest_first = np.argsort(-np.nan_to_num(effect), kind="stable").tolist()
        described = [i for i in largest_first if named.at_fault[i]][:_MOST_DESCRIBED]
        subject.notes += self.measure.remarks([members[i] for i in described[:3]])
        sized = [members[i] for i in [*described, *largest_first] if not np.isnan(effect[i])]
        found: Findings = {
            "at_fault": named.at_fault,
            "alone_pvalue": named.pvalue,
            "effect": effect,
            "effect_low": low,
            "effect_high": high,
            **named.more,
            **self._rows([members[i] for i in described]),
            "qq": self._quantiles(),
        }
        with subject.side_result("The kinds"):
            found |= self._departures([*described, *named.tolerated][:_MOST_DESCRIBED])
        with subject.side_result("The pictures of pairs"):
            found |= self._pictured_pairs(sized)
        with subject.side_result("The pattern"):
            found |= self._pattern()
        return found

    def _departures(self, places: list[int]) -> Findings:
        members = self.subject.members
        found, groups = np.full((2, len(members)), "", dtype=object)
        said = self.measure.departures([members[i] for i in places])
        for i, (words, group) in zip(places, said, strict=True):
            found[i], groups[i] = words, group
        return {"departure": found, "odd_group": groups}

    def _strongest_subsets(self) -> list[Positions]:
        subject = self.subject
        most = int(np.clip(_MOST_WEIGHED // len(subject.whole.values), 20, _MOST_DESCRIBED))
        places = np.argsort(subject.tested.subset_pvalue, kind="stable")[:most]
        strongest = (subject.members[i] for i in places[~subject.left_out[places]])
        return [positions for positions in strongest if len(positions) <= 3]

    def _rows(self, named: list[Positions]) -> Findings:
        subject, n = self.subject, len(self.subject.whole.values)
        # An influence of NaN would mark a row that was not tested.
        parts, squares, width = np.zeros(n), np.full(n, np.nan), 0
        with subject.side_result("The rows' influence"):
            parts = self.measure.row_parts(named or self._strongest_subsets(), alone=bool(named))
        with subject.side_result("The rows' distances"):
            squares, width = self._distances()
        shares = parts / parts.sum() if parts.sum() > 0 else parts
        found: Findings = {"influence": shares, "distance": squares}
        rejected = subject.tested.pvalue <= subject.examiner.alpha
        # The rows of a small group that differs carry the evidence, and are no errors for that.
        if (rejected or named) and subject.groups is None:
            chosen = influence.standing_out(shares, squares, width)
            found["stands_out"] = chosen
            if chosen.any() and rejected:
                with subject.side_result("The test without the rows that stand out"):
                    found["pvalue_without"] = self._pvalue_without(chosen)
        return found

    def _distances(self) -> tuple[Floats, int]:
        """The squared distance of each row that has all the numbers that count, and how many do."""
        subject, shown = self.subject, self.measure.shown
        numbers = (j for j in range(shown.shape[1]) if j not in subject.levels)
        counted = tuple(j for j in numbers if _measures(shown[:, j]))
        rows, squares = subject.complete(counted), np.full(len(shown), np.nan)
        squares[rows] = influence.distances(subject.complete_part(shown, counted))
        return squares, len(counted)

    def _pvalue_without(self, dropped: Mask) -> float:
        """The headline of the same test without these rows, or NaN if that can't be run."""
        subject, plan = self.subject, self.subject.plan
        rest = subject.whole.at(np.flatnonzero(~dropped))
        resamples = min(plan.n_resamples, max(_RETEST_RESAMPLES, int(4 / subject.examiner.alpha)))
        design = plan.design.with_views(plan.hypothesis.capabilities.views)
        plan = attrs.evolve(
            plan, design=design, n_resamples=resamples, most_resamples=0, null_table=None
        )
        return float(run_samples(plan, [rest], strict=False).pvalue[0, -1])

    def _quantiles(self) -> Floats:
        subject, width = self.subject, len(self.subject.table.columns)
        stored = width if subject.groups is None else width + 1  # the groups' codes come last
        found = np.full((stored, 4, QUANTILES), np.nan)
        if not subject.examiner.eligible.any():
            return found
        for j in range(width):
            alone = subject.alone((j,))
            if alone is None or alone.design.subsets.width != 1:
                continue
            with subject.side_result("The quantiles", (j,)):
                found[j] = self._quantiles_of(alone)
        return found

    def _quantiles_of(self, alone: Alone) -> Floats:
        observed = alone.accepted.observed
        band = quantiles.null_band(len(observed), self._narrowing(alone))
        points = alone.to_cube(observed[None])[0, :, 0]
        modelled = self.subject.plan.hypothesis.has_covariates  # so each row has its own law
        values = kinds.normal_scores(points) if modelled else observed[:, 0]
        return quantiles.in_units(values, points, band)

    def _narrowing(self, alone: Alone) -> Floats:
        kept = self.subject.examiner.narrowings if alone.accepted.shareable else {}
        if alone.design not in kept:
            rng = seeding.stream(self.subject.plan.seed, _BAND)
            kept[alone.design] = quantiles.narrowing(alone, rng)
        return kept[alone.design]

    def _pictured_pairs(self, ranked: list[Positions]) -> Findings:
        subject, measure = self.subject, self.measure
        pairs = list(dict.fromkeys(filter(measure.has_picture, ranked)))[:PICTURED]
        labels = np.full(PICTURED, "", dtype=object)
        excess = np.full((PICTURED, len(subject.table.values)), np.nan)
        for k, pair in enumerate(pairs):
            labels[k] = subject.label(pair)
            points, subsets = measure.set_points(pair)
            density = influence.excess(points, subsets, centred=measure.columnwise)
            excess[k, subject.complete(pair)] = density
        return {"pictured_pair": labels, "excess": excess, **measure.picture_values(pairs)}

    def _pattern(self) -> Findings:
        subject, hypothesis = self.subject, self.subject.plan.hypothesis
        pattern = hypothesis.pattern(hypothesis.as_taken(subject.table))
        if pattern is None:
            return {}
        found: Findings = {}
        if pattern.directions is not None:
            found = {"direction": pattern.directions, "turn": pattern.turn}
        if subject.tested.pvalue > subject.examiner.alpha:
            return found
        if pattern.places is not None and pattern.directions is not None:
            places = np.full((PLACES, pattern.directions.shape[1]), np.nan)
            places[: len(pattern.places)] = pattern.places[:PLACES]
            found["pattern_place"] = places
        return found | {"pattern": pattern.kind, "pattern_where": pattern.where}


def _measures(column: Floats) -> bool:
    """Whether a column counts in the distances. One of mostly gaps would leave few rows any."""
    column = np.ascontiguousarray(column)
    known = column[~np.isnan(column)]
    return 2 * len(known) > len(column) and not constant_columns(known[:, None])[0]
