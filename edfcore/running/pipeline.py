"""The one way from samples to p-values, on plain arrays: screen, compute, calibrate."""

from collections.abc import Hashable, Sequence
from functools import partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.errors import FitError, InputError, PluginError
from edfcore.base.threads import Runner
from edfcore.calibration.model import NullModel, check_limits
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.redraws import Redraws
from edfcore.engine.statistics import check_work
from edfcore.inputs.samples import Sample
from edfcore.results.outcome import Outcome
from edfcore.running.plan import Plan
from edfcore.running.screen import Accepted, screen

_VALUES_AT_ONCE = 2**22  # of the samples that share a null and are computed together

Cohort = dict[int, Accepted]  # samples with one null law, by their place in the outcome


def run_samples(
    plan: Plan, samples: Sequence[Sample], *, strict: bool, seeds: Sequence[int] | None = None
) -> Outcome:
    """Test each sample. Unless `strict`, one that can't be tested gets NaN and its reason.

    `seeds` gives each sample its own randomness, apart from the null tables that it shares.
    """
    seeds = [plan.seed] * len(samples) if seeds is None else seeds
    outcome = Outcome.blank(len(samples), plan.design)
    sharing: dict[Hashable, Cohort] = {}
    alone: Cohort = {}
    for i, found in enumerate(screen(plan.hypothesis, samples, plan.nan_policy, seeds)):
        if isinstance(found, Accepted):
            outcome.n[i] = len(found.observed)
            outcome.add_notes(i, found.notes)
            (sharing.setdefault(found.observed.shape, {}) if found.shareable else alone)[i] = found
        elif strict:
            raise found
        else:
            outcome.n[i] = np.isfinite(samples[i].values).all(axis=1).sum()
            outcome.reason[i] = str(found)
        outcome.n_dropped[i] = len(samples[i].values) - outcome.n[i]
    for cohort in sharing.values():
        _fill(outcome, plan, cohort, strict)
    _fill_one_by_one(outcome, plan, alone, seeds, strict)
    return outcome


def compute(plan: Plan, null: NullModel, samples: Sequence[Floats]) -> Floats:
    """T_H shaped (sample, subset, view), in the views of the null model."""
    design = plan.design.with_views(null.views)
    check_work(design.cost(null.n), "Pass lower orders, such as orders=[1, 2, 3].")
    if plan.calibrator.simulates and plan.null_table is None:
        check_limits(design, len(null.observed), plan.n_resamples)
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


def _fill(outcome: Outcome, plan: Plan, cohort: Cohort, strict: bool) -> None:
    """Compute and calibrate samples that have one null law, and write down their results."""
    cells, first, redraws = list(cohort), next(iter(cohort.values())), Redraws()
    try:
        null = plan.null_model(first.observed, first.shareable, redraws)
        statistics = compute(plan, null, [each.observed for each in cohort.values()])
        calibration = calibrate(plan, null, statistics, redraws)
    except (InputError, PluginError) as error:
        if strict:
            raise
        if isinstance(error, PluginError | FitError) and len(cells) > 1:
            for i in cells:  # to find whose data it fails on
                _fill(outcome, plan, {i: cohort[i]}, strict)
        else:
            outcome.reason[cells] = str(error)
        return
    for v, view in enumerate(null.views):
        outcome.statistic[cells, :, plan.design.views.index(view)] = statistics[..., v]
    outcome.pvalue[cells] = calibration.pvalue
    outcome.subset_pvalue[cells] = calibration.subset_pvalue
    outcome.adjusted_pvalue[cells] = calibration.adjusted_pvalue
    outcome.n_redrawn[cells] = redraws.redrawn
    outcome.method[cells] = calibration.method or plan.calibrator.name
    for i in cells if calibration.notes else ():
        outcome.add_notes(i, calibration.notes)


def _fill_one_by_one(
    outcome: Outcome, plan: Plan, alone: Cohort, seeds: Sequence[int], strict: bool
) -> None:
    """The samples with nulls of their own. Many get one progress bar, and not one each."""
    many = len(alone) > 1
    each = attrs.evolve(plan.runner, progress=False) if many else plan.runner
    jobs = [
        partial(_fill, outcome, attrs.evolve(plan, seed=seeds[i], runner=each), {i: found}, strict)
        for i, found in alone.items()
    ]
    for _ in Runner(1, many and plan.runner.progress).run(jobs, "Samples"):
        pass


def _stack(samples: Sequence[Floats]) -> Floats:
    return samples[0][None] if len(samples) == 1 else np.stack(samples)
