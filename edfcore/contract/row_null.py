"""The null of one sample whose rows are dependent, or whose hypothesis is one of moments."""

from collections.abc import Callable

import attrs
import numpy as np

from edfcore.base.arrays import Floats, has_gaps
from edfcore.base.errors import InputError
from edfcore.contract import answers
from edfcore.contract.capabilities import Capabilities, never
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.contract.sample_moments import SampleMoments, no_null_samples


@attrs.frozen(eq=False)
class RowNull:
    """What takes the place of the hypothesis's ``simulate`` for one sample."""

    rows: str  # "independent", "series", "clusters" or "residuals"
    resampler: Resampler
    refit: Callable[[Floats], Floats] | None = None  # from drawn errors to their residuals
    moments: SampleMoments | None = None  # whose terms the resampler weighs

    def limited(self, own: Capabilities, *, tied_to_rows: bool) -> Capabilities:
        """The capabilities without the shortcuts, which are promises about ``simulate``."""
        can_shrink = self.refit is None and not tied_to_rows
        return attrs.evolve(
            own,
            shape_only=never,
            uniform_limit=never,
            routine=None,
            alike_coordinates=None,
            shuffled_groups=None,
            miniature=self._miniature if can_shrink else None,
            trust_miniature=True,
        )

    def simulate(
        self, plugin: AnyHypothesis, observed: Floats, size: int, rng: np.random.Generator
    ) -> Floats:
        """Null samples of the shape of `observed`, which may be a miniature."""
        if self.resampler.draw is None:
            raise self._no_samples(plugin.name)
        drawn = self.resampler.draw(size, len(observed), rng)
        if has_gaps(observed):
            return answers.null_samples(plugin, drawn, size, observed)
        drawn = answers.finite(plugin, "its resampler's draw", drawn, (size, *observed.shape))
        return drawn if self.refit is None else self.refit(drawn)

    def _no_samples(self, name: str) -> InputError:
        if self.moments is not None:
            return no_null_samples(name)
        return InputError(
            f"For these rows {name!r} has no null samples, only null statistics. Use a "
            "calibrator that draws through null.simulate."
        )

    def _miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        """Only its shape matters: the resampler holds what it learnt from the whole sample."""
        fewest = self.resampler.fewest_rows
        if fewest is None or fewest >= len(observed) or size > len(observed):
            return None
        return observed[: max(size, fewest)]
