"""All that a hypothesis must provide."""

from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from edfcore.base.arrays import Floats


@runtime_checkable
class HypothesisMap(Protocol):
    """A null hypothesis: a map to the unit cube, and a way to draw samples that obey it.

    Both methods are called from several threads at once, and must not change their arguments.
    Everything else is optional, and is described in `Hypothesis`.
    """

    @property
    def name(self) -> str:
        """The name that results record."""

    def transform(self, samples: Floats) -> Floats:
        """Map samples shaped (batch, n, p) to points shaped (batch, n, d) inside [0, 1]."""

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw (size, n, p) samples under the null, given the observed (n, p) sample."""


class Fitted(Protocol):
    """The methods of `FittedHypothesis`."""

    @property
    def name(self) -> str: ...
    def fit(self, sample: Floats) -> Any: ...
    def transform(self, sample: Floats, model: Any) -> ArrayLike: ...
    def simulate(self, observed: Floats, model: Any, rng: np.random.Generator) -> ArrayLike: ...


AnyHypothesis: TypeAlias = HypothesisMap | Fitted
