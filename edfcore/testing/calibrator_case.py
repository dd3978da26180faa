"""A calibrator under test, with the samples and the p-values that its checks share."""

from functools import cached_property

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.calibration.calibrator import Calibrator, CheckedCalibrator
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.views import View
from edfcore.inputs.samples import Sample
from edfcore.nulls.design import Design
from edfcore.running.pipeline import run_samples
from edfcore.running.plan import Plan, make_design
from edfcore.testing.cases import KIT, OWN_RESAMPLES, Trial, seeds_for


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
        return seeding.stream(self.seed, KIT, 0).random((self.n_samples, 100, 2))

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
        rng = seeding.stream(self.seed, KIT, 1)
        advice = "A Monte Carlo p-value is (1 + replicates as extreme or more) / (1 + replicates)."
        drawn, plan = list(map(Sample.of, self.samples)), self.plan(OWN_RESAMPLES)
        return Trial(
            run_samples(plan, drawn, strict=True, seeds=seeds_for(drawn, rng)), None, advice
        )
