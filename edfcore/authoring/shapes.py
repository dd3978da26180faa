"""The kind of null whose law depends on the shape of the data alone."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from edfcore.authoring.checks import untied
from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.contract.hypothesis import Hypothesis
from edfcore.contract.members.question import Promise
from edfcore.contract.views import View


class ShapeOnlyHypothesis(Hypothesis):
    """A base for a hypothesis whose map leaves no parameter in the null law.

    A subclass sets `name`, and writes `transform` and `draw`. Since `draw` never sees the data, the
    null is cached, shared in a batch, available from `simulate_null`, and simulated on a miniature
    of a long sample. The default views are those of Cramér-von Mises and of Watson.

    Coordinates that stand for the columns are taken to be alike. If the map or a view treats them
    differently, write `alike_coordinates`, or the test may lose some power.

    Examples
    --------
    >>> class Exponential(ShapeOnlyHypothesis):
    ...     name = "exponential"
    ...
    ...     def transform(self, samples):
    ...         return -np.expm1(-samples / samples.mean(axis=1, keepdims=True))
    ...
    ...     def draw(self, size, n, p, rng):
    ...         return rng.exponential(size=(size, n, p))
    >>> Exponential().shape_only
    True
    """

    shape_only: Promise = True
    trust_miniature = False

    @abstractmethod
    def draw(self, size: int, n: int, p: int, rng: np.random.Generator) -> Floats:
        """Draw (size, n, p) samples under the null, with any values of its parameters."""

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        return self.draw(size, n, p, rng)

    @property
    def views(self) -> Sequence[View]:
        return View("cvm", truncate=True), View("watson", "watson", truncate=True)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        if size > len(observed):  # the trial of a miniature asks for a larger one too
            return self.draw(1, size, observed.shape[1], rng)[0]
        return observed[:size]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        names = tuple(map(str, range(observed.shape[1])))
        if self._at_default("coordinates"):
            alike = np.shape(self.transform(observed[None]))[-1] == len(names)
        else:
            alike = tuple(self.coordinates(names)) == names
        return np.zeros(len(names), dtype=np.intp) if alike else None

    def routine(self, samples: Floats) -> Mask:
        """Without a check of its own, a hypothesis looks at nothing but ties."""
        unchecked = self.shape_only is True and all(map(self._at_default, ("check", "prepare")))
        return untied(samples) if unchecked else np.zeros(len(samples), dtype=bool)

    def _at_default(self, name: str) -> bool:
        """Whether this method is inherited, or is None, which the core reads in the same way."""
        method = getattr(self, name)
        return method is None or getattr(method, "__func__", None) is getattr(Hypothesis, name)
