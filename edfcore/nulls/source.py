"""The one interface of every source of null statistics."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Self

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.views import View
from edfcore.nulls.design import Design

# For a size, null statistics shaped (size, subset, view), and how many samples were drawn again.
Sampler = Callable[[int, np.random.Generator], tuple[Floats, int]]


@attrs.frozen(eq=False, slots=False)
class Source(ABC):
    """Where one test's null statistics come from. `choose_source` picks it.

    A calibrator may yet narrow the views, so costly work waits until it is first needed.
    """

    design: Design
    sample: Floats  # (n, p): what the null is drawn from
    n: int  # rows of the data, of which `sample` may be a miniature

    shortcut = ""  # its `method`, if the engine's work on each null sample is replaced
    draws_stages_together = False  # whether one job may give a whole stage of a calibration

    @property
    @abstractmethod
    def name(self) -> str:
        """What a result records as its ``null_source``."""

    @property
    @abstractmethod
    def step(self) -> int:
        """The replicates of one job. Each job has its own random stream, so results follow this."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """The work of one replicate, in the units of `Design.cost`."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """The function that draws. Threads share it, and it may be pickled for a cluster."""

    @property
    def method(self) -> str:
        """What a result calls Monte Carlo with this source."""
        return self.shortcut or ("surrogate" if self.is_miniature else "monte_carlo")

    @property
    def is_miniature(self) -> bool:
        """Whether a smaller sample stands in for the data."""
        return len(self.sample) < self.n

    @property
    def floor(self) -> float:
        """The least p-value that the null's outcomes allow, however many are drawn."""
        return 0.0

    @property
    def may_stop_early(self) -> bool:
        """Whether a short first stage keeps the power, and each sample has a null of its own."""
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings that came up as the source was made."""
        return ()

    def with_views(self, views: Iterable[View]) -> Self:
        """The same source for other views, each of which has the name of one of its own."""
        design = self.design.with_views(views)
        return self if design.views == self.design.views else attrs.evolve(self, design=design)

    def tested_views(self) -> tuple[View, ...]:
        """The views as p-values come from them, each exact or truncated."""
        return self.design.tested(self.n, len(self.sample)).views

    def known_statistics(self, views: Iterable[View]) -> Floats | None:
        """The data's (1, subset, view) statistics, if the source has come by them on its way."""
        return None

    def comparable(self, statistics: Floats) -> Floats:
        """The data's statistics as the null samples have them, given those of the engine."""
        return statistics


def step_for(numbers: int) -> int:
    """The replicates of one job, if each holds so many numbers."""
    return int(np.clip(2**22 // max(numbers, 1), 1, 250))
