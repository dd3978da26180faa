"""A hypothesis under test, with the samples and the p-values that its checks share."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from edfcore.base import seeding
from edfcore.base.arrays import Floats, read_only
from edfcore.base.errors import InputError
from edfcore.base.threads import Runner
from edfcore.calibration.calibrator import CheckedCalibrator
from edfcore.calibration.model import NullModel
from edfcore.contract.answers import keyed
from edfcore.contract.capabilities import Capabilities
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.fitting import Batched
from edfcore.contract.protocols import AnyHypothesis, HypothesisMap
from edfcore.contract.table import Table
from edfcore.contract.views import map_names
from edfcore.inputs.adapters import as_table
from edfcore.inputs.batch import Batch
from edfcore.inputs.data_table import column_names
from edfcore.inputs.reading import numbers_of, read_drawn
from edfcore.inputs.samples import Sample
from edfcore.nulls.choice import choose_source
from edfcore.nulls.design import Design
from edfcore.results.outcome import Outcome
from edfcore.running.pipeline import run_samples
from edfcore.running.plan import Plan, make_design

Sampler: TypeAlias = Callable[[int, np.random.Generator], ArrayLike]
RowSampler: TypeAlias = Callable[[int, np.random.Generator], object]

OWN_RESAMPLES, _SHARED_RESAMPLES = 39, 1999  # both put 5%, 25% and 50% on the p-values' grid
KIT = 7  # keeps the kit's random streams apart from those of the tests it runs


def require(holds: object, fault: str) -> None:
    """Fail a check. A plain assert would vanish under ``python -O``."""
    if not holds:
        raise AssertionError(fault)


def close(first: ArrayLike, second: ArrayLike) -> bool:
    """Whether two arrays are equal but for rounding and the tolerance of an iterative fit."""
    same_shape = np.shape(first) == np.shape(second)
    return same_shape and bool(np.allclose(first, second, rtol=1e-4, atol=1e-7, equal_nan=True))


def table_of(values: Floats) -> Table:
    """A sample as a hypothesis sees it."""
    return Sample.of(values).complete("raise").table


@attrs.frozen(eq=False)
class Trial:
    """The results for many null samples, and the size of the table they shared, if they did."""

    outcome: Outcome
    shared_resamples: int | None
    advice: str


@attrs.frozen(eq=False, slots=False, kw_only=True)
class HypothesisCase:
    """A hypothesis, and a way to draw samples for which it is true."""

    plugin: AnyHypothesis
    sampler: Sampler | None
    row_samplers: Mapping[str, RowSampler]
    n: int
    p: int | None
    n_samples: int
    seed: int
    positions: tuple[int, ...] | None = None  # the columns that it is restricted to

    @cached_property
    def hypothesis(self) -> CheckedHypothesis:
        """The plugin as the core calls it, for the first sample. Bad declarations fail here."""
        if self._has_context:
            return self._for_sample(self.first)
        return self._restricted(self._whole)

    @cached_property
    def _given(self) -> CheckedHypothesis:
        return CheckedHypothesis(self.plugin)

    @property
    def _has_context(self) -> bool:
        require(
            self.sampler or not self._given.has_moments,
            "A hypothesis of moments has no null samples of its own, so it needs a sampler.",
        )
        wanted = self._given.compares or self._given.has_covariates
        require(
            self.sampler or not wanted,
            "A hypothesis with groups or covariates needs a sampler that returns those too.",
        )
        return wanted

    @property
    def _is_read(self) -> bool:
        """Whether the sampler's tables go through the reading that `edf_test` gives them."""
        own = self._given.capabilities
        wanted = self._has_context or own.for_columns is not None or own.takes_categories
        return wanted and self.sampler is not None

    @cached_property
    def _first_read(self) -> tuple[Batch, CheckedHypothesis]:
        assert self.sampler is not None
        return self._read(self.sampler(self.n, self.rng(0, self.n)))

    def _read(self, drawn: object) -> tuple[Batch, CheckedHypothesis]:
        try:
            return read_drawn(drawn, self._given)
        except InputError as error:
            fault = "The sampler must return a table that edf_test takes for this hypothesis."
            raise AssertionError(f"{fault} {error}") from error

    @property
    def _whole(self) -> CheckedHypothesis:
        return self._first_read[1] if self._is_read else self._given

    def _restricted(self, whole: CheckedHypothesis) -> CheckedHypothesis:
        part = whole if self.positions is None else whole.restrict(self.positions)
        assert part is not None
        return part

    def _for_sample(self, sample: Sample) -> CheckedHypothesis:
        return self._restricted(sample.bound(self._whole)) if sample.context else self.hypothesis

    def sample_of(self, drawn: object) -> Sample:
        """What a sampler returned, with any covariates or groups set apart."""
        if not self._is_read:
            return self._numbered(numbers_of(as_table(drawn))[0])
        read = next(self._read(drawn)[0].samples())
        places = range(len(read.columns)) if self.positions is None else self.positions
        names = {str(k): read.columns[j] for k, j in enumerate(places)}
        levels = {k: read.levels[name] for k, name in names.items() if name in read.levels}
        return attrs.evolve(self._numbered(read.values), context=read.context, levels=levels)

    def _numbered(self, values: Floats) -> Sample:
        return Sample.of(values if self.positions is None else values[:, self.positions])

    @property
    def capabilities(self) -> Capabilities:
        """Its optional members."""
        return self.hypothesis.capabilities

    @property
    def unchecked(self) -> HypothesisMap:
        """Its two methods, on batches, with nothing between them and the checks."""
        return self.hypothesis.batched

    def rng(self, *key: int) -> np.random.Generator:
        """The same generator whenever the key is the same."""
        return seeding.stream(self.seed, KIT, *key)

    def draw(self, count: int, n: int) -> list[Sample]:
        """Null samples of `n` rows, from the author's sampler if there is one."""
        rng = self.rng(0, n)
        if not self._has_context and self.sampler is None:
            return list(map(self._numbered, self._simulated(count, n, self._width, rng)))
        assert self.sampler is not None
        drawn = [self.sample_of(self.sampler(n, rng)) for _ in range(count)]
        require(
            {len(sample.values) for sample in drawn} == {n},
            f"sampler({n}, rng) must return {n} rows, but returned shape {drawn[0].values.shape}.",
        )
        return drawn

    def taken(self, sample: Sample, design: Design | None = None) -> tuple[Design, Floats]:
        """The design for one sample, and its values as the hypothesis takes them."""
        design, hypothesis = design or self.design, self._for_sample(sample)
        if hypothesis is not design.hypothesis:
            design = attrs.evolve(design, hypothesis=hypothesis)
        return design, hypothesis.as_taken(sample.complete("raise").table).values

    def ready(self, sample: Sample, design: Design | None = None) -> tuple[Design, Floats]:
        """The same, once they are checked and prepared."""
        design, values = self.taken(sample, design)
        return design, self.prepared(values, design.hypothesis)

    @cached_property
    def first(self) -> Sample:
        """The null sample whose covariates or groups `hypothesis` has."""
        return self.draw(1, self.n)[0]

    @cached_property
    def samples(self) -> Floats:
        """A few read-only null samples, which all have the same covariates or groups."""
        if not self._has_context:
            return read_only(np.stack([sample.values for sample in self.draw(4, self.n)]))
        first = self.hypothesis.as_taken(self.first.complete("raise").table).values
        if self._given.has_moments:
            return read_only(first[None])
        others = self.hypothesis.simulate(self.prepared(first), 3, self.rng(11))
        return read_only(np.stack([first, *others]))

    @property
    def observed(self) -> Floats:
        """One of them."""
        return self.samples[0]

    @property
    def columns(self) -> tuple[str, ...]:
        """Their column names."""
        return column_names(range(self.samples.shape[2]))

    @property
    def measured(self) -> tuple[str, ...]:
        """The same, less the column of any groups that come last."""
        return self.first.columns

    @cached_property
    def design(self) -> Design:
        """The subsets and views of a default test."""
        return self.design_for(None)

    def design_for(self, orders: Sequence[int] | None) -> Design:
        """The subsets and views of a test of these orders."""
        levels = self._first_read[0].levels if self._is_read and self.positions is None else {}
        hypothesis, columns, context = self.hypothesis, self.measured, self.first.context
        return make_design(
            hypothesis, columns, self.n, orders, None, lambda: self.observed, levels, context
        )

    def maps(
        self, samples: Floats, names: tuple[str, ...], hypothesis: CheckedHypothesis | None = None
    ) -> list[Floats]:
        """The points of the named maps, unchecked."""
        hypothesis = hypothesis or self.hypothesis
        if hypothesis.capabilities.maps is None:
            return [hypothesis.batched.transform(samples)] * len(names)
        batched = hypothesis.batched
        maps = batched.maps if isinstance(batched, Batched) else hypothesis.capabilities.maps
        found = keyed(hypothesis.plugin, maps(samples, names), names)
        return [np.asarray(found[name]) for name in names]

    def points(self, samples: Floats, hypothesis: CheckedHypothesis | None = None) -> Floats:
        """What `transform` and the maps of the kernels return, side by side and unchecked."""
        hypothesis = hypothesis or self.hypothesis
        parts = [hypothesis.batched.transform(samples)]
        if hypothesis.capabilities.maps is not None:
            parts += self.maps(samples, self.map_names, hypothesis)
        return np.concatenate(parts, axis=-1)

    @property
    def map_names(self) -> tuple[str, ...]:
        """The maps to the cube that the views use."""
        return map_names(view for view in self.capabilities.views if view.statistic is None)

    def prepared(self, values: Floats, hypothesis: CheckedHypothesis | None = None) -> Floats:
        """The sample that would be tested, or the hypothesis's refusal of it."""
        table, hypothesis = table_of(values), hypothesis or self.hypothesis
        hypothesis.check(table)
        return hypothesis.prepare(table, partial(self.rng, 1))

    def tested(self, plan: Plan, samples: Sequence[Sample], seeds: Sequence[int]) -> Outcome:
        """The results for samples that may each have their own covariates or groups."""
        if self.positions is None or not self._has_context:
            return run_samples(plan, samples, strict=True, seeds=seeds)
        outcome = plan.blank(len(samples))
        for i, (sample, seed) in enumerate(zip(samples, seeds, strict=True)):
            own = plan.with_hypothesis(self._for_sample(sample))  # bound first, then restricted
            found = run_samples(
                own, [attrs.evolve(sample, context=None)], strict=True, seeds=[seed]
            )
            outcome.pvalue[i] = found.pvalue[0]
        return outcome

    def null(self, design: Design, observed: Floats, key: int) -> NullModel:
        """A null model that no cache stands behind."""
        seed = seeding.resolve_seed(self.rng(2, key))
        return NullModel(choose_source(design, observed, Runner()), OWN_RESAMPLES, seed, False)

    @cached_property
    def trial(self) -> Trial:
        """The p-values of many null samples."""
        drawn = self.draw(self.n_samples, self.n)
        sharing = [
            not sample.context and self.capabilities.shape_only(self.prepared(sample.values))
            for sample in drawn
        ]
        resamples = OWN_RESAMPLES
        if all(sharing):
            drawn, resamples = self.draw(5 * self.n_samples, self.n), _SHARED_RESAMPLES
        elif any(sharing):
            resamples = 199
        plan = Plan(self.design, CheckedCalibrator.given("monte_carlo"), resamples, self.seed)
        outcome = self.tested(plan, drawn, seeds_for(drawn, self.rng(3)))
        return Trial(outcome, resamples if any(sharing) else None, self._advice)

    @property
    def _advice(self) -> str:
        """What makes p-values uniform."""
        if self._given.has_moments:
            return "The terms must have mean 0, and the error of any fit must cancel in their sum."
        return (
            "simulate must draw from the same law as the sampler, up to parameters that transform "
            "estimates again in each sample."
            if self.sampler
            else "The samples came from simulate itself, so its law changes too much with the "
            "sample it is given."
        )

    def _simulated(self, count: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        template = read_only(rng.random((n, p)))
        return self._given.simulate(template, count, rng)

    @cached_property
    def _width(self) -> int:
        if self.p is not None:
            return self.p
        for p in (3, 2, 1, 4, 5, 6, 7, 8):
            try:
                if (coordinates := self._given.capabilities.coordinates) is not None:
                    coordinates(column_names(range(p)))
                sample = self._simulated(1, self.n, p, self.rng(4))[0]
                self._given.check(table_of(sample))
            except ValueError:
                continue
            return p
        return 3  # the checks will report why it is refused


def seeds_for(samples: Sequence[Sample], rng: np.random.Generator) -> list[int]:
    """One for each."""
    return [seeding.resolve_seed(rng) for _ in samples]
