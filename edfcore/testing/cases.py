"""A plugin under test, with the samples and the p-values that its checks share."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from edfcore.base import seeding
from edfcore.base.arrays import Floats, read_only
from edfcore.calibration.calibrator import Calibrator, CheckedCalibrator
from edfcore.calibration.design import Design
from edfcore.calibration.model import NullModel
from edfcore.contract.answers import keyed
from edfcore.contract.capabilities import Capabilities
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.fitting import Batched
from edfcore.contract.protocols import AnyHypothesis, HypothesisMap
from edfcore.contract.table import Table
from edfcore.contract.views import View, map_names
from edfcore.inputs.adapters import as_table
from edfcore.inputs.batch import Batch
from edfcore.inputs.reading import numbers_of, read_drawn
from edfcore.inputs.samples import Sample
from edfcore.inputs.table import column_names
from edfcore.results.outcome import Outcome
from edfcore.running.pipeline import run_samples
from edfcore.running.plan import Plan, make_design

Sampler: TypeAlias = Callable[[int, np.random.Generator], ArrayLike]
RowSampler: TypeAlias = Callable[[int, np.random.Generator], object]

_OWN_RESAMPLES, _SHARED_RESAMPLES = 39, 1999  # both put 5%, 25% and 50% on the p-values' grid
_KIT = 7  # keeps the kit's random streams apart from those of the tests it runs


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
    as_read: bool = False  # whether the sampler's values are already as the hypothesis takes them

    @cached_property
    def hypothesis(self) -> CheckedHypothesis:
        """The plugin as the core calls it. A fault in its declarations fails the checks."""
        given = CheckedHypothesis(self.plugin)
        if self.sampler is None:
            require(not given.compares, "A hypothesis that compares groups needs a sampler.")
        return self._first[1] if self._is_read(given) else given

    def _is_read(self, given: CheckedHypothesis) -> bool:
        """Whether the sampler's tables go through the reading that `edf_test` gives them."""
        chooses = given.compares or given.capabilities.for_columns is not None
        wanted = chooses or given.capabilities.takes_categories
        return wanted and self.sampler is not None and not self.as_read

    @cached_property
    def _first(self) -> tuple[Batch, CheckedHypothesis]:
        assert self.sampler is not None
        return self._read(self.sampler(self.n, self.rng(0, self.n)))

    def _read(self, drawn: object) -> tuple[Batch, CheckedHypothesis]:
        return read_drawn(drawn, CheckedHypothesis(self.plugin))

    def _values(self, drawn: object) -> Floats:
        if self._is_read(self.hypothesis):
            return np.asarray(self._read(drawn)[0].values)
        return numbers_of(as_table(drawn))[0]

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
        return seeding.stream(self.seed, _KIT, *key)

    def draw(self, count: int, n: int) -> Floats:
        """Null samples shaped (count, n, p), from the author's sampler if there is one."""
        rng = self.rng(0, n)
        if self.sampler is None:
            return self._simulated(count, n, self._width, rng)
        drawn = [self._values(self.sampler(n, rng)) for _ in range(count)]
        require(
            {len(sample) for sample in drawn} == {n},
            f"sampler({n}, rng) must return {n} rows, but returned shape {drawn[0].shape}.",
        )
        return np.stack(drawn)

    def draw_one(self, n: int, rng: np.random.Generator) -> Floats:
        """One more null sample, from this generator."""
        if self.sampler is None:
            return self._simulated(1, n, self._width, rng)[0]
        return self._values(self.sampler(n, rng))

    @cached_property
    def samples(self) -> Floats:
        """A few read-only null samples."""
        return read_only(self.draw(4, self.n))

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
        """The same, less the column of any groups that are compared."""
        return self.columns[: len(self.columns) - self.hypothesis.compares]

    @cached_property
    def design(self) -> Design:
        """The subsets and views of a default test."""
        return self.design_for(None)

    def design_for(self, orders: Sequence[int] | None) -> Design:
        """The subsets and views of a test of these orders."""
        hypothesis, columns = self.hypothesis, self.columns
        levels = self._first[0].levels if self._is_read(hypothesis) else {}
        return make_design(hypothesis, columns, self.n, orders, None, lambda: self.observed, levels)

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

    def prepared(self, values: Floats) -> Floats:
        """The sample that would be tested, or the hypothesis's refusal of it."""
        table = table_of(values)
        self.hypothesis.check(table)
        return self.hypothesis.prepare(table, partial(self.rng, 1))

    def null(self, design: Design, observed: Floats, key: int) -> NullModel:
        """A null model that no cache stands behind."""
        seed = seeding.resolve_seed(self.rng(2, key))
        return NullModel(design, observed, len(observed), _OWN_RESAMPLES, seed, False)

    @cached_property
    def trial(self) -> Trial:
        """The p-values of many null samples."""
        drawn = self.draw(self.n_samples, self.n)
        sharing = [self.capabilities.shape_only(self.prepared(sample)) for sample in drawn]
        resamples = _OWN_RESAMPLES
        if all(sharing):
            drawn, resamples = self.draw(5 * self.n_samples, self.n), _SHARED_RESAMPLES
        elif any(sharing):
            resamples = 199
        plan = Plan(self.design, CheckedCalibrator.given("monte_carlo"), resamples, self.seed)
        advice = (
            "simulate must draw from the same law as the sampler, up to parameters that transform "
            "estimates again in each sample."
            if self.sampler
            else "The samples came from simulate itself, so its law changes too much with the "
            "sample it is given."
        )
        outcome = _test_all(plan, drawn, self.rng(3))
        return Trial(outcome, resamples if any(sharing) else None, advice)

    def _simulated(self, count: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        template = read_only(rng.random((n, p)))
        return self.hypothesis.simulate(template, count, rng)

    @cached_property
    def _width(self) -> int:
        if self.p is not None:
            return self.p
        for p in (3, 2, 1, 4, 5, 6, 7, 8):
            try:
                if self.capabilities.coordinates is not None:
                    self.capabilities.coordinates(column_names(range(p)))
                sample = self._simulated(1, self.n, p, self.rng(4))[0]
                self.hypothesis.check(table_of(sample))
            except ValueError:
                continue
            return p
        return 3  # the checks will report why it is refused


@attrs.frozen
class _Cube:
    """The plainest null law, in two views. It is not shared, so every p-value is independent."""

    name = "uniform points"
    uniform_limit = True
    views = (View("cvm"), View("watson", "watson"))

    def transform(self, samples: Floats) -> Floats:
        return samples

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return rng.random((size, *observed.shape))


@attrs.frozen(eq=False, slots=False)
class CalibratorCase:
    """A calibrator, and uniform samples to try it on."""

    calibrator: Calibrator
    n_samples: int
    seed: int

    @cached_property
    def samples(self) -> Floats:
        """Null samples, with rows enough for a limit law."""
        return seeding.stream(self.seed, _KIT, 0).random((self.n_samples, 100, 2))

    @cached_property
    def design(self) -> Design:
        """Every subset of the two columns."""
        cube = CheckedHypothesis(_Cube())
        return make_design(cube, ("0", "1"), 100, None, None, lambda: self.samples[0])

    def plan(self, resamples: int) -> Plan:
        """A test with this calibrator."""
        return Plan(self.design, CheckedCalibrator.given(self.calibrator), resamples, self.seed)

    @cached_property
    def trial(self) -> Trial:
        """The p-values of many null samples."""
        rng = seeding.stream(self.seed, _KIT, 1)
        advice = "A Monte Carlo p-value is (1 + replicates as extreme or more) / (1 + replicates)."
        return Trial(_test_all(self.plan(_OWN_RESAMPLES), self.samples, rng), None, advice)


def _test_all(plan: Plan, drawn: Floats, rng: np.random.Generator) -> Outcome:
    seeds = [seeding.resolve_seed(rng) for _ in drawn]
    return run_samples(plan, [Sample.of(values) for values in drawn], strict=True, seeds=seeds)
