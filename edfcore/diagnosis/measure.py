"""How a set of columns is measured: its size, its kind, and the rows that carry it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.diagnosis.effects import Effect
from edfcore.diagnosis.sets import Positions

# By variable. Those along the rows have the complete rows only.
Findings = dict[str, np.ndarray | float | str]


class Measure(Protocol):
    """The description of one sample's sets, by its points or by its moments."""

    @property
    def columnwise(self) -> bool:
        """Whether a subset's statistics in the whole test are the test of its columns alone."""

    @property
    def shown(self) -> Floats:
        """The (n, p) values that are drawn, and by which a row is far out."""

    def effects(self, sets: list[Positions], false: set[Positions]) -> dict[Positions, Effect]:
        """The effect of each set that has one. `false` holds the smallest sets known to fail."""

    def departures(self, sets: list[Positions]) -> list[tuple[str, str]]:
        """Each set's kind in words, and the level or group that stands out. After `effects`."""

    def row_parts(self, sets: list[Positions], *, alone: bool) -> Floats:
        """Each row's part of the evidence of these sets `alone`, or of the whole test's subsets."""

    def set_points(self, positions: Positions) -> tuple[Floats, tuple[Positions, ...]]:
        """The points of a set's complete rows, and the components that the set answers for."""

    def has_picture(self, positions: Positions) -> bool:
        """Whether the set is a pair whose density can be drawn."""

    def picture_values(self, pairs: list[Positions]) -> Findings:
        """What the pictures of these pairs need, where that is not in `shown`."""

    def remarks(self, largest: Sequence[Positions]) -> list[str]:
        """What to tell the user of the measuring so far, given the `largest` named sets."""
