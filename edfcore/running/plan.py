"""Step one: settle everything about a test that does not depend on the samples' values."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from functools import cache, partial

import attrs
import numpy as np

from edfcore.base.arguments import whole_number
from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, counted
from edfcore.base.seeding import resolve_seed
from edfcore.base.threads import Runner
from edfcore.base.wording import argument, argument_name
from edfcore.calibration import reuse
from edfcore.calibration.cache import CACHE, table_key
from edfcore.calibration.calibrator import CheckedCalibrator
from edfcore.calibration.model import NullModel
from edfcore.calibration.null_table import NullTable
from edfcore.calibration.rules import SMALLEST_PVALUE
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.views import View, exactly, is_whole
from edfcore.engine.subsets import LARGE_N, Named, Orders, choose
from edfcore.inputs.batch import Batch
from edfcore.inputs.context import Context
from edfcore.inputs.rows.structure import INDEPENDENT, Structure
from edfcore.inputs.samples import Sample
from edfcore.nulls.choice import choose_source
from edfcore.nulls.design import Design
from edfcore.nulls.redraws import Redraws
from edfcore.results.outcome import Outcome
from edfcore.running.categories import affordable, for_levels, mixing
from edfcore.running.constants import constant_notes
from edfcore.running.request import DEFAULT_RESAMPLES, Request
from edfcore.running.rows.support import require_support
from edfcore.running.screen import Accepted, example


@attrs.frozen(eq=False)
class Plan:
    """A test, ready for any samples of its width. A sample's result never depends on its batch."""

    design: Design
    calibrator: CheckedCalibrator
    n_resamples: int
    seed: int
    nan_policy: str = "raise"
    null_table: NullTable | None = None
    runner: Runner = attrs.field(factory=Runner)
    structure: Structure = INDEPENDENT
    most_resamples: int = 0  # that the caller's min_pvalue takes

    @property
    def hypothesis(self) -> CheckedHypothesis:
        """The hypothesis under test."""
        return self.design.hypothesis

    def blank(self, size: int) -> Outcome:
        """Room for the results of so many samples."""
        return Outcome.blank(size, self.design, pairwise=self.nan_policy == "pairwise")

    def settings(self) -> dict[str, object]:
        """What a result records of how it was calibrated."""
        calibrator, most = self.calibrator, max(self.n_resamples, self.most_resamples)
        settings: dict[str, object] = {
            "calibrator": calibrator.name,
            "calibrator_options": calibrator.options,
            "n_resamples": self.n_resamples if calibrator.simulates else 0,
            "min_pvalue": 1 / (most + 1) if calibrator.has_floor else SMALLEST_PVALUE,
            "seed": self.seed,
            "rows": self.structure.text,
        }
        if calibrator.extrapolates:
            settings["extrapolated"] = 1
        if self.null_table is not None and self.null_table.seed != self.seed:
            settings["null_seed"] = self.null_table.seed
        return settings

    def for_sample(self, accepted: Accepted) -> "Plan":
        """The plan with this sample's covariates, groups, levels, gaps and null of its rows."""
        own = accepted.own_hypothesis(self.hypothesis)
        plan = self if own is self.hypothesis else self.with_hypothesis(own)
        design = for_levels(plan.design, accepted.levels).for_gaps_of(accepted.observed)
        return attrs.evolve(plan, design=design)

    def with_hypothesis(self, hypothesis: CheckedHypothesis) -> "Plan":
        """The same subsets and views, of the hypothesis as it is for some rows."""
        return attrs.evolve(self, design=attrs.evolve(self.design, hypothesis=hypothesis))

    def null_model(
        self, observed: Floats, shareable: bool, redraws: Redraws | None = None
    ) -> NullModel:
        """The null law for this sample, in the views that p-values come from."""
        return self.null_and_reported(observed, shareable, redraws)[0]

    def null_and_reported(
        self, observed: Floats, shareable: bool, redraws: Redraws | None = None
    ) -> tuple[NullModel, tuple[View, ...]]:
        """The null law as the calibrator or the given table wants it, and the result's views."""
        null = NullModel(
            source=choose_source(self.design, observed, self.runner),
            n_resamples=self.n_resamples,
            seed=self.seed,
            shareable=shareable,
            runner=self.runner,
            redraws=redraws or Redraws(),
            most_resamples=self.most_resamples,
        )
        if (table := self.null_table) is not None:
            reuse.check_data(table, len(observed), shareable)
            null = null.with_views(reuse.views_of(table, self.design))
            return null, reuse.reported_with(table, self.design)
        null = self.calibrator.adapt(null)
        reported = tuple(map(exactly, null.views))
        if not self.calibrator.simulates:  # a limit law is that of the exact statistics
            null = null.with_views(reported)
        return null.with_views(null.source.tested_views()), reported

    def source_name(self, null: NullModel) -> str:
        """What a result records of where the null statistics came from."""
        if (table := self.null_table) is not None:
            return table.shortcut or (
                "miniature" if table.n_simulated < null.n else null.source.name
            )
        return null.source.name if self.calibrator.simulates else "none"

    def with_table(self, table: NullTable, p: int) -> "Plan":
        """The plan that uses a given table, with its resamples and its views."""
        asked = None if self.n_resamples == DEFAULT_RESAMPLES else self.n_resamples
        reuse.check_call(table, self.design, p, self.calibrator.name, asked)
        design = reuse.design_for(table, self.design)
        return attrs.evolve(self, design=design, null_table=table, n_resamples=table.n_resamples)

    def with_cached_seed(self, observed: Floats) -> "Plan":
        """The plan with the seed of a cached table that fits, for a caller who gave no seed."""
        if not self.hypothesis.capabilities.shape_only(observed):
            return self
        source = self.null_model(observed, shareable=True).source
        seed = CACHE.any_seed(table_key(source, self.n_resamples))
        return self if seed is None else attrs.evolve(self, seed=seed)


def make_design(
    hypothesis: CheckedHypothesis,
    columns: Sequence[str],
    n: int,
    orders: Orders,
    subsets: Iterable[Named] | None,
    example: Callable[[], Floats],
    levels: Mapping[int, Sized] | None = None,
    context: Context | None = None,
) -> Design:
    """What to compute for samples of this shape. `example` gives one, if it is needed.

    `levels` are those of the columns of codes.
    """
    groups = context.group_names if context else ()
    if context and groups and hypothesis.capabilities.groups_last:
        names = hypothesis.coordinates((*columns, str(context.groups)), example)
    else:
        names = hypothesis.coordinates(columns, example)
    lowest, highest = hypothesis.capabilities.lowest_order, hypothesis.capabilities.highest_order
    if context and not groups and len(names) < lowest:
        raise InputError(
            f"This test needs at least {counted(lowest, 'column')} beside the covariates, but the "
            f"data has {len(names)}. Add a column to test, or name fewer covariates."
        )
    asked = orders is not None or subsets is not None
    if hypothesis.compares and not asked and (n > LARGE_N or len(names) > 8):
        highest = 2  # the groups are one more member of each subset
    family = choose(names, n, orders, subsets, lowest, highest, hypothesis.capabilities.informative)
    family = hypothesis.informative(family, names, listed=subsets is not None)
    mixed = mixing(hypothesis, columns, names, levels or {})
    if mixed:
        family = affordable(family, mixed, levels or {}, max(len(groups), 1), n, asked=asked)
    views = hypothesis.capabilities.views
    if subsets is not None:  # the caller asks about these alone, and not about the whole sample
        views = tuple(attrs.evolve(view, weight=0) if is_whole(view) else view for view in views)
    return Design(hypothesis, names, family, views, mixed)


def design_for(
    hypothesis: CheckedHypothesis,
    batch: Batch,
    n: int,
    orders: Orders,
    subsets: Iterable[Named] | None,
    first: Callable[[], Accepted],
) -> Design:
    """What to compute for a batch. With covariates, its `first` sample's hypothesis says so."""
    first = cache(first)
    if hypothesis.has_covariates and not hypothesis.has_moments:
        hypothesis = first().bound or hypothesis
    described = batch.levels, batch.context
    return make_design(
        hypothesis, batch.columns, n, orders, subsets, lambda: first().observed, *described
    )


def make_plan(
    hypothesis: CheckedHypothesis, batch: Batch, request: Request, runner: Runner
) -> Plan:
    """The plan for a batch, or the error that its shape or the arguments already show."""
    require_support(hypothesis, batch.structure)
    only = next(batch.samples()).complete(request.nan_policy) if batch.single else None
    if only is not None and only.context is None:  # with groups, the gaps may be the cause
        constant_notes(hypothesis, only, batch.structure)
    n = _longest_sample(batch) if only is None else len(only.values)
    table = request.null if isinstance(request.null, NullTable) else None
    seed = table.seed if table and request.rng is None else resolve_seed(request.rng)
    sample = partial(example, hypothesis, batch, request.nan_policy, seed)
    plan = Plan(
        design=design_for(hypothesis, batch, n, request.orders, request.subsets, sample),
        calibrator=CheckedCalibrator.given(request.calibrator),
        n_resamples=whole_number(argument_name("n_resamples"), request.n_resamples),
        seed=seed,
        nan_policy=request.nan_policy,
        runner=runner,
        structure=batch.structure,
        most_resamples=request.most_resamples,
    )
    check_calibration(plan, request.null)
    if request.null is not None:
        plan = plan.with_table(request.null, len(batch.columns))
        could_shrink_to_it = request.null.n <= n and request.nan_policy != "raise"
        if request.null.n not in batch.sizes and not could_shrink_to_it:
            reuse.check_data(request.null, n, shareable=True)
    elif request.rng is None and only and not only.context and not batch.structure.dependent:
        plan = plan.with_cached_seed(only.values)
    return plan


def check_calibration(plan: Plan, null: NullTable | None = None) -> None:
    """Refuse a floor that can't be reached, and what holds only for rows with one law."""
    _check_floor(plan, null)
    if null is not None and plan.hypothesis.has_covariates:
        raise InputError(
            f"The null law of {plan.hypothesis.name!r} depends on the covariates, so no table can "
            "serve. Leave null= out."
        )
    if not plan.structure.dependent:
        return
    if null is not None:
        raise InputError(
            "A null table is made for independent rows, so it can't serve with this rows=. Leave "
            "null= out."
        )
    if not plan.calibrator.simulates:
        raise InputError(
            f"The calibrator {plan.calibrator.name!r} draws no resamples, so it can't allow for "
            "dependent rows. Use " + argument("calibrator", "auto", "monte_carlo") + "."
        )


def _check_floor(plan: Plan, null: NullTable | None) -> None:
    given = null if isinstance(null, NullTable) else plan
    if plan.most_resamples <= given.n_resamples or not plan.calibrator.has_floor:
        return
    if null is not None:
        raise InputError(
            "A given null table can't be extended to min_pvalue. Leave null= out, or simulate one "
            f"with n_resamples={plan.most_resamples}."
        )
    if not plan.calibrator.takes_min_pvalue:
        raise InputError(
            f"The calibrator {plan.calibrator.name!r} can't honour "
            + argument_name("min_pvalue")
            + ". Use "
            + argument("calibrator", "auto", "monte_carlo")
            + ". If you wrote it, see NullModel.refine, and declare takes_min_pvalue."
        )


def _longest_sample(batch: Batch) -> int:
    """The rows that the default orders go by, or an error if the shape rules out every sample."""
    longest, p = max(batch.sizes), len(batch.columns)
    rows = np.arange(min(longest, p + 3), dtype=float)  # more rows than these can't be too few
    try:
        Sample(np.tile(rows[:, None], p), batch.columns, range(longest)).complete("raise")
    except InputError as error:
        if batch.groups:
            raise InputError(
                f"The largest group has {counted(longest, 'row')}, which is too few to test. "
                "Group by a column with fewer distinct values."
            ) from None
        raise InputError(error.note + " Check sample_dim and feature_dim.") from None
    return longest
