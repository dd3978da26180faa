"""The one way from samples to p-values, on plain arrays: screen, compute, calibrate."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask, has_gaps
from edfcore.base.cores import one_blas_thread
from edfcore.base.errors import FitError, InputError, PluginError
from edfcore.base.notes import Note
from edfcore.base.threads import Runner
from edfcore.base.wording import argument, argument_name
from edfcore.calibration.budget import check_resamples
from edfcore.calibration.model import NullModel
from edfcore.calibration.pvalues import Calibration, raised_to
from edfcore.contract.views import View
from edfcore.engine.statistics import check_work
from edfcore.inputs.samples import Sample
from edfcore.nulls.redraws import Redraws
from edfcore.results.outcome import Outcome
from edfcore.running import pairwise
from edfcore.running.plan import Plan
from edfcore.running.screen import Accepted, screen

_VALUES_AT_ONCE = 2**22  # of the samples that share a null and are computed together
_USUAL_LEVEL = 0.05

Cohort = dict[int, Accepted]  # samples with one null law, by their place in the outcome


@attrs.frozen(eq=False)
class Tested:
    """One sample's test, for a further step to go on from."""

    sample: Sample
    accepted: Accepted
    null: NullModel
    statistics: Floats  # (subset, view), in the views of the null model
    pvalue: float  # the headline
    subset_pvalue: Floats
    floor: float  # under every p-value, if the null has few outcomes


Sequel = Callable[[int, Tested], list[str]]  # takes a sample's place, and returns more notes


@one_blas_thread()
def run_samples(
    plan: Plan,
    samples: Sequence[Sample],
    *,
    strict: bool,
    seeds: Sequence[int] | None = None,
    sequel: Sequel | None = None,
) -> Outcome:
    """Test each sample. Unless `strict`, one that can't be tested gets NaN and its reason.

    `seeds` gives each sample its own randomness, apart from the null tables that it shares.
    """
    seeds = [plan.seed] * len(samples) if seeds is None else seeds
    run = _Run(samples, plan.blank(len(samples)), strict, sequel)
    sharing: dict[Hashable, Cohort] = {}
    alone: Cohort = {}
    for i, found in enumerate(
        screen(plan.hypothesis, samples, plan.structure, plan.nan_policy, seeds)
    ):
        run.record_screening(i, found)
        if isinstance(found, Accepted):
            (sharing.setdefault(found.observed.shape, {}) if found.shareable else alone)[i] = found
    for cohort in sharing.values():
        run.test(plan, cohort)
    across, within = runners(plan.runner, len(alone), in_turn=sequel is not None)
    jobs = [
        partial(run.test, attrs.evolve(plan, seed=seeds[i], runner=within), {i: found})
        for i, found in alone.items()
    ]
    for _ in across.run(jobs, "Samples"):
        pass
    return run.outcome


def runners(runner: Runner, count: int, *, in_turn: bool) -> tuple[Runner, Runner]:
    """What runs the samples with nulls of their own, and what runs the work of each."""
    if count <= 1:
        return Runner(), runner
    if count >= 4 * runner.workers and not in_turn:  # a sequel keeps state between samples
        return runner, Runner(pace=runner.pace)
    across = Runner(1, runner.progress, pace=runner.pace)
    return across, attrs.evolve(runner, progress=False)  # one bar, not many


def compute(
    plan: Plan, null: NullModel, samples: Sequence[Floats], further: Sequence[View] = ()
) -> Floats:
    """T_H shaped (sample, subset, view), in the views of the null model and then `further` ones."""
    design = plan.design.with_views([*null.views, *further])
    check_work(
        design.cost(null.n), ("Pass lower orders, such as " + argument("orders", [1, 2, 3]) + ".")
    )
    if plan.calibrator.simulates and plan.null_table is None:
        check_resamples(null.n_resamples, null.most_resamples, null.source.cost)
    is_own_sample = len(samples) == 1 and samples[0] is null.observed
    if is_own_sample and (known := null.source.known_statistics(design.views)) is not None:
        return known
    step = max(1, _VALUES_AT_ONCE // samples[0].size)
    blocks = (_stack(samples[i : i + step]) for i in range(0, len(samples), step))
    return np.concatenate([design.statistics_on(plan.runner, block) for block in blocks])


def calibrate(plan: Plan, null: NullModel, statistics: Floats, redraws: Redraws) -> Calibration:
    """P-values from the given table or else from the calibrator, with any warning of redraws."""
    if plan.null_table is None:
        found = plan.calibrator.calibrate(statistics, null)
    else:
        found = plan.null_table.calibrate(statistics)
        redraws.add(2 * plan.null_table.n_resamples, plan.null_table.n_redrawn)
    return attrs.evolve(found, notes=(*found.notes, *redraws.notes(plan.hypothesis.name)))


@attrs.frozen(eq=False)
class _Run:
    """Some samples, and the outcome that their results are written to."""

    samples: Sequence[Sample]
    outcome: Outcome
    strict: bool
    sequel: Sequel | None

    def record_screening(self, i: int, found: Accepted | InputError) -> None:
        outcome, values = self.outcome, self.samples[i].values
        if isinstance(found, Accepted):
            outcome.n[i] = len(found.observed)
            outcome.add_notes(i, found.notes)
        elif self.strict:
            raise found
        else:
            outcome.n[i] = self.samples[i].is_complete.sum()
            outcome.reason[i] = found.note
        outcome.n_dropped[i] = len(values) - outcome.n[i]

    def test(self, plan: Plan, cohort: Cohort) -> None:
        """Compute and calibrate samples that have one null law."""
        cells, first, redraws = list(cohort), next(iter(cohort.values())), Redraws()
        plan = plan.for_sample(first)
        try:
            left_out = self._left_out(plan, cohort)
            null, reported = plan.null_and_reported(first.observed, first.shareable, redraws)
            further = [view for view in reported if view not in null.views]
            computed = compute(plan, null, [each.observed for each in cohort.values()], further)
            statistics = null.source.comparable(computed[..., : len(null.views)])
            floor = null.source.floor if plan.calibrator.simulates else 0.0
            found = raised_to(calibrate(plan, null, statistics, redraws), floor)
        except (InputError, PluginError) as error:
            if self.strict:
                raise
            if isinstance(error, PluginError | FitError) and len(cells) > 1:
                for i in cells:  # to find whose data it fails on
                    self.test(plan, {i: cohort[i]})
            else:
                self.outcome.reason[cells] = error.note
            return
        names = [view.name for view in plan.design.views]
        for v, view in enumerate([*null.views, *further]):  # an exact view follows its truncation
            self.outcome.statistic[cells, :, names.index(view.name)] = computed[..., v]
        self.outcome.n_redrawn[cells] = redraws.redrawn
        self.outcome.record(cells, found, plan.calibrator.name)
        self.outcome.null_source[cells] = plan.source_name(null)
        self.outcome.outcomes_floor[cells] = floor
        for i in cells:
            self.outcome.add_notes(i, [*_floor_notes(floor, plan), *null.source.notes])
        if left_out.any():
            self.outcome.leave_out(cells, left_out)
            self.outcome.add_notes(cells[0], [pairwise.left_out_note(plan.design, left_out)])
        if self.sequel is None:
            return
        for k, i in enumerate(plan.runner.in_turn(cells)):
            pvalues = float(found.pvalue[k, -1]), self.outcome.subset_pvalue[i]
            tested = Tested(self.samples[i], cohort[i], null, statistics[k], *pvalues, floor)
            self.outcome.add_notes(i, self.sequel(i, tested))

    def _left_out(self, plan: Plan, cohort: Cohort) -> Mask:
        """Count each subset's rows, and find those with too few. A sample with gaps comes alone."""
        subsets, binding = plan.design.subsets, plan.hypothesis.binding
        observed = next(iter(cohort.values())).observed
        if plan.nan_policy == "pairwise":
            self.outcome.subset_n[list(cohort)] = pairwise.complete_counts(observed, subsets)
        if not has_gaps(observed):
            return np.zeros(len(subsets), dtype=bool)
        groups = binding.groups.values[:, 0] if binding and binding.groups else None
        left_out = pairwise.too_few(observed, groups, subsets)
        if left_out.all():
            raise InputError(
                "No subset has enough complete rows to test. Pass columns that are known in the "
                "same rows."
            )
        return left_out


def _floor_notes(floor: float, plan: Plan) -> list[str]:
    """A warning if the null's few outcomes rule out a rejection, or the `min_pvalue` asked for."""
    if floor > _USUAL_LEVEL * (1 + 1e-9):
        consequence = f"so the test can't reject at the {_USUAL_LEVEL:.0%} level"
    elif floor * plan.most_resamples > 1:
        consequence = "whatever " + argument_name("min_pvalue") + " is"
    else:
        return []
    return [
        Note(
            "few_outcomes",
            f"The null has so few outcomes that no true p-value is below {floor:.2g}, "
            + consequence
            + ".",
            "That takes more rows, or more clusters.",
        )
    ]


def _stack(samples: Sequence[Floats]) -> Floats:
    return samples[0][None] if len(samples) == 1 else np.stack(samples)
