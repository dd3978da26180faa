"""The base classes of a hypothesis, with every optional member at its default."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from edfcore.base.arrays import Floats
from edfcore.contract.members import Defaults

Model = TypeVar("Model")


class Hypothesis(Defaults, ABC):
    """An optional base class with every optional member of a hypothesis, at its default.

    A subclass sets `name` and writes `transform` and `simulate`. It may override any property with
    a plain class attribute. A type checker then checks each member that it overrides. The optional
    members come in four parts, which ``docs/plugin_reference.md`` lists.

    Examples
    --------
    >>> class Exponential(Hypothesis):
    ...     name = "exponential"
    ...     shape_only = True
    ...
    ...     def transform(self, samples):
    ...         return -np.expm1(-samples / samples.mean(axis=1, keepdims=True))
    ...
    ...     def simulate(self, observed, size, rng):
    ...         return rng.exponential(size=(size, *observed.shape))
    >>> Exponential().lowest_order
    1
    """

    @abstractmethod
    def transform(self, samples: Floats) -> Floats:
        """Map samples shaped (batch, n, p) to points shaped (batch, n, d) inside [0, 1].

        It is deterministic, and treats each sample on its own.
        """

    @abstractmethod
    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw (size, n, p) samples under the null, given the observed (n, p) sample."""

    def maps(self, samples: Floats, names: tuple[str, ...]) -> Mapping[str, Floats]:
        """The (batch, n, d) points of each named map, for views that use more than one."""
        return dict.fromkeys(names, self.transform(samples))


class FittedHypothesis(Defaults, ABC, Generic[Model]):
    """A base class for a model that is fitted to one sample at a time.

    Each sample is fitted once: the data, and every null sample. A null sample whose fit raises
    ValueError, ArithmeticError or RuntimeError, or whose points are NaN, is drawn again and
    counted. The optional members are those of `Hypothesis`.
    """

    @abstractmethod
    def fit(self, sample: Floats) -> Model:
        """The model for an (n, p) sample: any object. The same sample must give the same model."""

    @abstractmethod
    def transform(self, sample: Floats, model: Model) -> ArrayLike:
        """Map an (n, p) sample, by its own model, to (n, d) points inside [0, 1]."""

    @abstractmethod
    def simulate(self, observed: Floats, model: Model, rng: np.random.Generator) -> ArrayLike:
        """Draw one (n, p) sample from the model that was fitted to `observed`."""

    def maps(self, sample: Floats, model: Model, names: tuple[str, ...]) -> Mapping[str, ArrayLike]:
        """The (n, d) points of each named map, for views that use more than one."""
        return dict.fromkeys(names, self.transform(sample, model))
