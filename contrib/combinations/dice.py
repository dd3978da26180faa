"""The random choices of one case."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

T = TypeVar("T")

_STRAY = 0.04  # the chance of a choice that the hypothesis should refuse


class Dice:
    """A stream of choices that follows from a case's number."""

    def __init__(self, number: int) -> None:
        self.rng = np.random.default_rng(number)

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return bool(self.rng.random() < probability)

    def allows(self, suitable: bool) -> bool:
        """True for a suitable choice, and now and then for another, so that refusals are tried."""
        return self.chance(_STRAY) or suitable

    def pick(self, *choices: T) -> T:
        """One of the choices. Repeat one to make it likelier."""
        return choices[self.rng.integers(len(choices))]

    def weighted(self, weights: Mapping[T, float]) -> T:
        """One of the keys, with a chance in proportion to its weight."""
        shares = np.array(list(weights.values()), dtype=float)
        return list(weights)[self.rng.choice(len(shares), p=shares / shares.sum())]

    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        return int(self.rng.integers(low, high + 1))
