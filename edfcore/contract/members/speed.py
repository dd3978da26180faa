"""The optional members that are shortcuts for speed."""

from collections.abc import Sequence

import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.contract.members.question import Promise


class Shortcuts:
    """Promises that save time. A false one gives wrong p-values. Leaving one out costs time."""

    shape_only: Promise = False
    """Whether the points' null law depends on n, p and the options alone.

    The null is then cached, shared in a batch, and available from `simulate_null`. Make it a method
    of the (n, p) sample if it holds for some data only. A false promise gives wrong p-values.
    `simulate_null` passes uniform numbers as the observed sample.
    """

    uniform_limit: Promise = False
    """Whether the first view's statistics have the limit law of uniform points.

    The ``asymptotic`` calibrator then applies. Estimated parameters and ties both break it.
    """

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        """A sample of at least `size` rows whose statistics have nearly the same null law.

        The ``auto`` calibrator simulates it in place of a large sample. With `shape_only` and a law
        that settles as n grows, it is ``observed[:size]``. A false one gives wrong p-values.
        """
        return None

    trust_miniature: bool = True
    """Whether `miniature` is known to be right.

    If not, a few null samples of two sizes are compared first, and it serves only if they agree.
    """

    def shuffled_groups(self, width: int) -> Sequence[Sequence[int]] | None:
        """The groups of coordinates whose rows `simulate` shuffles, each group on its own.

        Declare it if that is all that `simulate` does, and the points move with their rows, as
        ranks do. The sample is then mapped once, and its points are shuffled. A subclass that
        changes the map or the null loses it.
        """
        return None

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        """A label for each coordinate, equal where swapping two would hardly change the null law.

        Subsets with the same labels then share their first stage, which needs fewer samples. A
        wrong label costs power, and never level.
        """
        return None

    def routine(self, samples: Floats) -> Mask:
        """Which (batch, n, p) samples can skip `check`, `prepare` and `shape_only`, for speed.

        `check` must pass them in silence, `prepare` leave them alone, and `shape_only` hold.
        """
        return np.zeros(len(samples), dtype=bool)
