"""A plugin under test, with the samples and the p-values that its checks share."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.calibration.builtin import MonteCarlo
from edfcore.calibration.design import Design
from edfcore.calibration.model import NullModel
from edfcore.contract import capabilities
from edfcore.contract.protocols import Table, View
from edfcore.inputs.tables import Sample, column_names, to_sample
from edfcore.running.api import make_design
from edfcore.running.procedure import Outcome, Procedure

Sampler: TypeAlias = Callable[[int, np.random.Generator], Any]

_OWN_RESAMPLES, _SHARED_RESAMPLES = 39, 1999  # both put 5%, 25% and 50% on the p-values' grid
_KIT = 7  # keeps the kit's random streams apart from those of the tests it runs


def require(holds: Any, fault: str) -> None:
    """Fail a check. A plain assert would vanish under ``python -O``."""
    if not holds:
        raise AssertionError(fault)


def close(first: Any, second: Any) -> bool:
    """Whether two arrays are equal but for rounding and the tolerance of an iterative fit."""
    same_shape = np.shape(first) == np.shape(second)
    return same_shape and bool(np.allclose(first, second, rtol=1e-4, atol=1e-7, equal_nan=True))


def table_of(values: Floats) -> Table:
    """A sample as a hypothesis sees it."""
    return to_sample(values).complete("raise")


@attrs.frozen(eq=False)
class Trial:
    """The results for many null samples, and the size of the table they shared, if they did."""

    outcome: Outcome
    shared_resamples: int | None
    advice: str


@attrs.frozen(eq=False, slots=False, kw_only=True)
class HypothesisCase:
    """A hypothesis, and a way to draw samples for which it is true."""

    hypothesis: Any
    sampler: Sampler | None
    n: int
    p: int | None
    n_samples: int
    seed: int

    def rng(self, *key: int) -> np.random.Generator:
        """The same generator whenever the key is the same."""
        return seeding.stream(self.seed, _KIT, *key)

    def draw(self, count: int, n: int) -> Floats:
        """Null samples shaped (count, n, p), from the author's sampler if there is one."""
        rng = self.rng(0, n)
        if self.sampler is None:
            return self._simulated(count, n, self._width, rng)
        drawn = [to_sample(self.sampler(n, rng)).values for _ in range(count)]
        require(
            {len(sample) for sample in drawn} == {n},
            f"sampler({n}, rng) must return {n} rows, but returned shape {drawn[0].shape}.",
        )
        return np.stack(drawn)

    @cached_property
    def samples(self) -> Floats:
        """A few read-only null samples."""
        return capabilities.read_only(self.draw(4, self.n))

    @property
    def observed(self) -> Floats:
        """One of them."""
        return self.samples[0]

    @property
    def columns(self) -> tuple[str, ...]:
        """Their column names."""
        return column_names(range(self.samples.shape[2]))

    @cached_property
    def design(self) -> Design:
        """The subsets and views of a default test."""
        return self.design_for(None)

    def design_for(self, orders: Sequence[int] | None) -> Design:
        """The subsets and views of a test of these orders."""
        hypothesis, columns = self.hypothesis, self.columns
        return make_design(hypothesis, columns, self.n, orders, None, lambda: self.observed)[1]

    def points(self, samples: Floats, hypothesis: Any = None) -> Floats:
        """What `transform` and every map return, side by side and unchecked."""
        hypothesis = self.hypothesis if hypothesis is None else hypothesis
        parts = [hypothesis.transform(samples)]
        if hasattr(hypothesis, "maps"):
            found = hypothesis.maps(samples, self.map_names)
            parts += [found[name] for name in self.map_names]
        return np.concatenate(parts, axis=-1)

    @property
    def map_names(self) -> tuple[str, ...]:
        """The maps that the views use."""
        return tuple(dict.fromkeys(view.map for view in capabilities.views(self.hypothesis)))

    def prepared(self, values: Floats) -> Floats:
        """The sample that would be tested, or the hypothesis's refusal of it."""
        table = table_of(values)
        capabilities.check(self.hypothesis, table)
        return capabilities.prepare(self.hypothesis, table, partial(self.rng, 1))

    def null(self, design: Design, observed: Floats, key: int) -> NullModel:
        """A null model that no cache stands behind."""
        seed = seeding.resolve_seed(self.rng(2, key))
        return NullModel(design, observed, len(observed), _OWN_RESAMPLES, seed, False)

    @cached_property
    def trial(self) -> Trial:
        """The p-values of many null samples."""
        drawn = self.draw(self.n_samples, self.n)
        sharing = [
            capabilities.declares(self.hypothesis, "shape_only", self.prepared(sample))
            for sample in drawn
        ]
        resamples = _OWN_RESAMPLES
        if all(sharing):
            drawn, resamples = self.draw(5 * self.n_samples, self.n), _SHARED_RESAMPLES
        elif any(sharing):
            resamples = 199
        procedure = Procedure(self.design, MonteCarlo(), resamples, self.seed)
        advice = (
            "simulate must draw from the same law as the sampler, up to parameters that transform "
            "estimates again in each sample."
            if self.sampler
            else "The samples came from simulate itself, so its law changes too much with the "
            "sample it is given."
        )
        outcome = _test_all(procedure, drawn, self.rng(3))
        return Trial(outcome, resamples if any(sharing) else None, advice)

    def _simulated(self, count: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        template = capabilities.read_only(rng.random((n, p)))
        return capabilities.simulate(self.hypothesis, template, count, rng)

    @cached_property
    def _width(self) -> int:
        if self.p is not None:
            return self.p
        for p in (3, 2, 1, 4, 5, 6, 7, 8):
            try:
                if hasattr(self.hypothesis, "coordinates"):
                    self.hypothesis.coordinates(column_names(range(p)))
                sample = self._simulated(1, self.n, p, self.rng(4))[0]
                capabilities.check(self.hypothesis, table_of(sample))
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

    calibrator: Any
    n_samples: int
    seed: int

    @cached_property
    def samples(self) -> Floats:
        """Null samples, with rows enough for a limit law."""
        return seeding.stream(self.seed, _KIT, 0).random((self.n_samples, 100, 2))

    def procedure(self, resamples: int, calibrator: Any = None) -> Procedure:
        """A test with this calibrator."""
        _, design = make_design(_Cube(), ("0", "1"), 100, None, None, lambda: self.samples[0])
        chosen = self.calibrator if calibrator is None else calibrator
        return Procedure(design, chosen, resamples, self.seed)

    @cached_property
    def trial(self) -> Trial:
        """The p-values of many null samples."""
        rng = seeding.stream(self.seed, _KIT, 1)
        advice = "A Monte Carlo p-value is (1 + replicates as extreme or more) / (1 + replicates)."
        return Trial(_test_all(self.procedure(_OWN_RESAMPLES), self.samples, rng), None, advice)


def _test_all(procedure: Procedure, drawn: Floats, rng: np.random.Generator) -> Outcome:
    samples: list[Sample] = [to_sample(values) for values in drawn]
    return procedure.run(samples, strict=True, seeds=[seeding.resolve_seed(rng) for _ in drawn])
