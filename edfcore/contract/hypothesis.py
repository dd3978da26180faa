"""What a hypothesis must provide, and base classes with everything that it may."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.contract.options import public_fields
from edfcore.contract.pattern import Pattern
from edfcore.contract.resampling import Resampler
from edfcore.contract.table import Table
from edfcore.contract.views import View

Model = TypeVar("Model")
Notes: TypeAlias = str | Sequence[str] | None
Promise: TypeAlias = bool | Callable[[Floats], bool]  # always, or for the (n, p) samples it accepts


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


class Defaults:
    """The optional members that `Hypothesis` and `FittedHypothesis` share."""

    name: str
    """The name that results record."""

    shape_only: Promise = False
    """Whether the points' null law depends on n, p and the options alone.

    The null is then cached, shared in a batch, and available from `simulate_null`. Make it a method
    of the (n, p) sample if it holds for some data only. A false promise gives wrong p-values.
    """

    uniform_limit: Promise = False
    """Whether the first view's statistics have the limit law of uniform points.

    The ``asymptotic`` calibrator then applies. Estimated parameters and ties both break it.
    """

    ordered: Promise = False
    """Whether the order of the rows is part of what is tested, as in a test of a time series."""

    columnwise: bool = False
    """Whether each coordinate comes from its own column alone, in null samples too.

    With `restrict`, a subset's statistics are then the test of its columns, and `diagnose` needs
    no further simulation. Ranks are columnwise, and whitening is not.
    """

    takes_categories: bool = False
    """Whether text, booleans and unordered categories are accepted, as codes from 0.

    The coordinates must be the columns, and the map must keep the levels apart, as ranks do. The
    engine then compares the levels, and ignores their order.
    """

    @property
    def compared_groups(self) -> object:
        """The name or position of a column of labels, or a label for each row, or None.

        The groups' codes then come as the last column of every sample. That is no coordinate:
        each subset's statistic is how much the groups differ in it.
        """
        return None

    @property
    def coordinate_meaning(self) -> str:
        """What the coordinates are, for summaries and pictures: ``"the whitened columns"``."""
        return ""

    @property
    def claim(self) -> str:
        """The hypothesis as a clause, for summaries: ``"the rows are multivariate normal"``."""
        return ""

    @property
    def options(self) -> Mapping[str, object]:
        """Plain values that results record, and that a null table must match: the public fields."""
        return public_fields(self)

    @property
    def views(self) -> Sequence[View]:
        """The views to compute and combine: the Cramér-von Mises kernel on `transform`."""
        return (View("cvm"),)

    @property
    def retired_views(self) -> Sequence[View]:
        """Views of earlier versions, which are computed only for a null table that has them."""
        return ()

    @property
    def lowest_order(self) -> int:
        """The smallest subset size that carries evidence; 2 if every coordinate is a rank."""
        return 1

    @property
    def highest_order(self) -> int | None:
        """The largest subset size that the hypothesis says anything about, if there is one."""
        return None

    def for_columns(self, columns: tuple[str, ...]) -> "tuple[Sequence[int], AnyHypothesis] | None":
        """For options that name columns: the positions to test, and the hypothesis about those.

        It is called once, before anything is read. None tests all the columns with this hypothesis.
        """
        return None

    def informative(self, subset: tuple[int, ...]) -> bool:
        """Whether to test a subset. Say no where its statistic is constant or repeats another's."""
        return True

    def coordinates(self, columns: tuple[str, ...]) -> Sequence[str]:
        """The d distinct names that subsets are labelled with, or `InputError` for these columns.

        Unless this is overridden, they are the columns if d = p, and else ``"0"``, ``"1"``, …
        """
        return columns

    def ranks_only(self, position: int) -> bool:
        """Whether only the order of the values matters in the column at this position.

        Dates, durations and ordered categories are then accepted there, as numbers in their order.
        So is infinity, as the last value.
        """
        return False

    def known_margin(self, position: int) -> bool:
        """Whether the hypothesis fixes the law of the column at this position, and fits nothing.

        A constant there is then evidence against it, where it would otherwise be refused.
        """
        return False

    def wanted_units(self, units: tuple[str, ...]) -> Sequence[str]:
        """The unit that each column must be in, given those that they carry, or `InputError`.

        ``""`` is no unit, and angles are in ``"degrees"`` or ``"radians"`` however they were spelt.
        A quantity is converted, and a column that is only labelled with another unit is refused.
        """
        return units

    def check(self, table: Table) -> Notes:
        """Raise `InputError` to refuse a sample, or return warnings about it as text.

        Unless this is overridden, there is a warning of heavy ties that a null sample lacks.
        """
        return None

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        """The (n, p) sample to test in place of the data, such as one with its rounding undone.

        It runs after `check`, and never on null samples. For dependent rows it keeps their order.
        """
        return table.values

    def routine(self, samples: Floats) -> Mask:
        """Which (batch, n, p) samples can skip `check`, `prepare` and `shape_only`, for speed.

        `check` must pass them in silence, `prepare` leave them alone, and `shape_only` hold.
        """
        return np.zeros(len(samples), dtype=bool)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        """A sample of at least `size` rows whose statistics have nearly the same null law.

        The ``auto`` calibrator simulates it in place of a large sample. With `shape_only` and a law
        that settles as n grows, it is ``observed[:size]``. A false one gives wrong p-values.
        """
        return None

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        """A label for each coordinate, equal where swapping two would hardly change the null law.

        Subsets with the same labels then share their first stage, which needs fewer samples. A
        wrong label costs power, and never level.
        """
        return None

    def shuffled_groups(self, width: int) -> Sequence[Sequence[int]] | None:
        """The groups of coordinates whose rows `simulate` shuffles, each group on its own.

        Declare it if that is all that `simulate` does, and the points move with their rows, as
        ranks do. The sample is then mapped once, and its points are shuffled.
        """
        return None

    def restrict(self, positions: tuple[int, ...]) -> "AnyHypothesis | None":
        """The hypothesis about the columns at these sorted positions alone, which this implies.

        Return None if it says nothing about them, as independence says nothing about one column.
        `diagnose` needs it to name the columns at fault.
        """
        return None

    def for_series(self, observed: Floats) -> Resampler | None:
        """The null if the rows of this (n, p) sample are a stationary series.

        None says that `simulate` is right for this sample as it is. Unless this is overridden,
        ``rows="series"`` is refused, and so it is with the next two.
        """
        raise NotImplementedError

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler | None:
        """The null if the rows lie in independent clusters, which are numbered from 0."""
        raise NotImplementedError

    def for_residuals(self, residuals: Floats, leverage: Floats) -> Resampler | None:
        """The null if the (n, p) rows are residuals of a linear model with these n leverages."""
        raise NotImplementedError

    def pattern(self, table: Table) -> Pattern | None:
        """How the sample as a whole departs, for `diagnose` to report if the test rejects."""
        return None


class Hypothesis(Defaults, ABC):
    """An optional base class with every optional member of a hypothesis, at its default.

    A subclass sets `name` and writes `transform` and `simulate`. It may override any property with
    a plain class attribute. A type checker then checks each member that it overrides.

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


AnyHypothesis: TypeAlias = HypothesisMap | FittedHypothesis
