"""Step one: settle everything about a test that does not depend on the samples' values."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from functools import cache, partial
from math import ceil
from numbers import Real

import attrs
import numpy as np

from edfcore.base.arguments import whole_number
from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, counted
from edfcore.base.seeding import Seed, resolve_seed
from edfcore.base.threads import Runner
from edfcore.calibration import reuse
from edfcore.calibration.budget import MAX_RESAMPLES
from edfcore.calibration.builtin import Auto, MonteCarlo
from edfcore.calibration.calibrator import Calibrator, CheckedCalibrator
from edfcore.calibration.model import NullModel, as_tested, cached_seed
from edfcore.calibration.null_table import NullTable
from edfcore.calibration.redraws import Redraws
from edfcore.calibration.rules import SMALLEST_PVALUE
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.views import exactly, is_whole
from edfcore.engine.subsets import LARGE_N, Named, Orders, choose
from edfcore.inputs.batch import Batch
from edfcore.inputs.context import Context
from edfcore.inputs.rows.structure import INDEPENDENT, Structure
from edfcore.inputs.samples import Sample
from edfcore.nulls.design import Design
from edfcore.results.outcome import Outcome
from edfcore.running.categories import affordable, mixing
from edfcore.running.constants import constant_notes
from edfcore.running.rows.row_null import require_support
from edfcore.running.screen import Accepted, example

DEFAULT_RESAMPLES = 999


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
        simulates, most = self.calibrator.simulates, max(self.n_resamples, self.most_resamples)
        settings: dict[str, object] = {
            "calibrator": self.calibrator.name,
            "n_resamples": self.n_resamples if simulates else 0,
            "min_pvalue": 1 / (most + 1) if simulates else SMALLEST_PVALUE,
            "seed": self.seed,
            "rows": self.structure.text,
        }
        if self.null_table is not None and self.null_table.seed != self.seed:
            settings["null_seed"] = self.null_table.seed
        return settings

    def for_sample(self, accepted: Accepted) -> "Plan":
        """The plan with this sample's covariates, groups, gaps and null for dependent rows."""
        own = accepted.with_rows or accepted.bound
        plan = self if own is None else self.with_hypothesis(own)
        return attrs.evolve(plan, design=plan.design.for_gaps_of(accepted.observed))

    def with_hypothesis(self, hypothesis: CheckedHypothesis) -> "Plan":
        """The same subsets and views, of the hypothesis as it is for some rows."""
        return attrs.evolve(self, design=attrs.evolve(self.design, hypothesis=hypothesis))

    def null_model(
        self, observed: Floats, shareable: bool, redraws: Redraws | None = None
    ) -> NullModel:
        """The null law for this sample, as the calibrator or the given table wants it."""
        null = NullModel(
            design=self.design,
            observed=observed,
            n=len(observed),
            n_resamples=self.n_resamples,
            seed=self.seed,
            shareable=shareable,
            runner=self.runner,
            redraws=redraws or Redraws(),
            most_resamples=self.most_resamples,
        )
        if self.null_table is None:
            null = self.calibrator.adapt(null)
            simulates = self.calibrator.simulates  # a limit law is that of the exact statistics
            return as_tested(null if simulates else null.with_views(map(exactly, null.views)))
        reuse.check_data(self.null_table, len(observed), shareable)
        null = null.with_views(reuse.views_of(self.null_table, self.design))
        return attrs.evolve(null, reported=reuse.reported_with(self.null_table, self.design))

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
        seed = cached_seed(self.null_model(observed, shareable=True))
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


@attrs.frozen(eq=False)
class Request:
    """The arguments of `edf_test` that say how to test, as the caller gave them."""

    orders: Orders
    subsets: Iterable[Named] | None
    calibrator: str | Calibrator
    n_resamples: int
    null: NullTable | None
    rng: Seed
    nan_policy: str
    min_pvalue: float | None

    @property
    def most_resamples(self) -> int:
        """The null samples that it takes to resolve `min_pvalue`."""
        least, wanted = 1 / MAX_RESAMPLES, self.min_pvalue
        if wanted is None:
            return 0
        if isinstance(wanted, bool) or not isinstance(wanted, Real) or not least <= wanted < 1:
            raise InputError(
                f"min_pvalue must lie from {least:g} to below 1, such as 1e-5; got {wanted!r}."
            )
        return ceil(1 / wanted * (1 - 1e-12)) - 1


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
        n_resamples=whole_number("n_resamples", request.n_resamples),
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
            'dependent rows. Use calibrator="auto" or "monte_carlo".'
        )


def _check_floor(plan: Plan, null: NullTable | None) -> None:
    given = null if isinstance(null, NullTable) else plan
    if plan.most_resamples <= given.n_resamples or not plan.calibrator.simulates:
        return
    if null is not None:
        raise InputError(
            "A given null table can't be extended to min_pvalue. Leave null= out, or simulate one "
            f"with n_resamples={plan.most_resamples}."
        )
    if type(plan.calibrator.plugin) not in (Auto, MonteCarlo):
        raise InputError(
            f"The calibrator {plan.calibrator.name!r} can't honour min_pvalue. Use "
            'calibrator="auto" or "monte_carlo".'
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
        raise InputError(f"{error} Check sample_dim and feature_dim.") from None
    return longest
