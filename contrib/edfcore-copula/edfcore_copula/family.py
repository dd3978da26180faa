"""What the test needs of a copula family."""

from typing import Protocol

import numpy as np

from edfcore.authoring import Floats


class Family(Protocol):
    """`ranks` are shaped (batch, n, d) and lie in (0, 1). Parameters have the batch first."""

    def fit(self, ranks: Floats) -> Floats:
        """Each sample's parameter."""

    def rosenblatt(self, ranks: Floats, parameter: Floats) -> Floats:
        """Each coordinate's distribution function, given the ones before it."""

    def draw(self, parameter: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Samples with the copula of one parameter, and with any continuous margins."""

    def check(self, ranks: Floats) -> list[str]:
        """Refuse one sample that can't be fitted, or return warnings about it."""


def correlation(samples: Floats) -> Floats:
    """The (batch, d, d) correlation matrices of (batch, n, d) samples."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    unit = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    return unit.swapaxes(1, 2) @ unit
