"""What the nulls that work on sums of features have in common."""

from collections.abc import Iterable
from typing import Protocol, Self

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.views import View


class Summed(Protocol):
    """One sample's sums, from which null statistics come without a pass over its rows for each."""

    @property
    def method(self) -> str:
        """What a result calls this calibration."""

    @property
    def step(self) -> int:
        """The replicates of one job."""

    @property
    def cost(self) -> float:
        """The work of one replicate."""

    @property
    def floor(self) -> float:
        """The least p-value that its outcomes allow, however many are drawn."""

    def with_views(self, views: Iterable[View]) -> Self | None:
        """The same sums for some of their views, or None if they can't give those."""

    def observed(self) -> Floats | None:
        """The sample's (1, subset, view) statistics, if the engine's would not be comparable."""

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics shaped (size, subset, view), and no redraws."""


def step_for(numbers: int) -> int:
    """The replicates of one job, if each holds so many numbers."""
    return int(np.clip(2**22 // max(numbers, 1), 1, 250))
