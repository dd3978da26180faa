"""Sources that draw whole null samples, and pass each through the engine."""

from functools import cached_property, partial

import attrs

from edfcore.contract.null_kind import Drawn
from edfcore.nulls.arrangements import floor_of_permutations
from edfcore.nulls.shuffles import Shuffles
from edfcore.nulls.source import Sampler, Source


@attrs.frozen(eq=False, slots=False)
class Simulation(Source):
    """Samples from the hypothesis's ``simulate``, or from the resampler of its dependent rows."""

    @property
    def name(self) -> str:
        if self.design.kind.drawn is Drawn.RESAMPLED:
            return f"resampled_{self.design.kind.rows}"
        return "miniature" if self.is_miniature else "simulation"

    @property
    def step(self) -> int:
        return self.design.chunk_size(len(self.sample))

    @property
    def cost(self) -> float:
        return self.design.cost(len(self.sample))

    @property
    def may_stop_early(self) -> bool:
        return self.design.kind.drawn is Drawn.RESAMPLED and not self.design.kind.compares

    def sampler(self) -> Sampler:
        return partial(self.design.null_statistics, self.sample)


@attrs.frozen(eq=False, slots=False)
class Permutations(Simulation):
    """Permutations of the rows. Where the points move with them, the sample is mapped once."""

    @property
    def name(self) -> str:
        return "miniature" if self.is_miniature else "permutation"

    @property
    def floor(self) -> float:
        return floor_of_permutations(self.design, self.sample)

    def sampler(self) -> Sampler:
        return self._shuffles or super().sampler()

    @cached_property
    def _shuffles(self) -> Shuffles | None:
        return Shuffles.of(self.design, self.sample)
