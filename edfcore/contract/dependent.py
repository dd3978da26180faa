"""A hypothesis together with the null of one sample's dependent rows."""

from collections.abc import Callable, Mapping

import numpy as np

from edfcore.base.arrays import Floats, has_gaps
from edfcore.base.errors import InputError
from edfcore.contract import answers
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.resampling import Resampler


class WithRows:
    """The hypothesis's maps with a `Resampler`'s null. It promises nothing about that null."""

    def __init__(
        self,
        hypothesis: CheckedHypothesis,
        resampler: Resampler,
        refit: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._hypothesis, self._refit = hypothesis, refit
        self.resampler = resampler
        self.name = hypothesis.name
        self.views = hypothesis.capabilities.views
        self.options: dict[str, object] = {}

    def transform(self, samples: Floats) -> Floats:
        """The hypothesis's own."""
        return self._hypothesis.batched.transform(samples)

    def maps(self, samples: Floats, names: tuple[str, ...]) -> Mapping[str, Floats]:
        """The hypothesis's own."""
        return self._hypothesis.mapped(samples, names, observed=False)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Null samples of the shape of `observed`, which may be a miniature."""
        if self.resampler.draw is None:
            raise InputError(
                f"For these rows {self.name!r} has no null samples, only null statistics. Use a "
                "calibrator that draws through null.simulate."
            )
        drawn = self.resampler.draw(size, len(observed), rng)
        if has_gaps(observed):
            return answers.null_samples(self._hypothesis.plugin, drawn, size, observed)
        shape = (size, *observed.shape)
        drawn = answers.finite(self._hypothesis.plugin, "its resampler's draw", drawn, shape)
        return drawn if self._refit is None else self._refit(drawn)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        """Only its shape matters: the resampler holds what it learnt from the whole sample."""
        fewest = self.resampler.fewest_rows
        tied_to_rows = self._refit is not None or self._hypothesis.binding is not None
        if fewest is None or tied_to_rows or fewest >= len(observed):
            return None
        return observed[: max(size, fewest)]
