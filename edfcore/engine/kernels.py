"""What every kernel tells the rest of the package: what it needs, and what it costs.

Code asks a kernel for these traits, and never for its class or its name. `named.get_kernel` is the
one place that turns a user's choice into a kernel.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, Literal, NamedTuple

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiling import Term

Addend = tuple[slice | Ints, Floats]  # some subsets, and what a job adds to their statistics
Job = Callable[[], Addend]
# A subset's features are products of one factor from each member. A factor is shaped
# (n, term, function): terms are multiplied one by one, and functions each with each.
Factors = dict[int, Floats]


class Kernel:
    """The traits of any kernel. A `SubsetKernel` needs points alone; see also `comparing`."""

    compares: ClassVar[bool]  # whether it needs groups or blocks to compare
    whole: ClassVar[bool]  # whether it has one statistic of the sample, which each subset repeats
    exact = False  # whether it has every frequency, and so may cost n² for each subset
    scans = False  # whether it finds all the pairs' cosine coefficients, which others then share

    @property
    def centered(self) -> bool:
        """Whether the kernel takes each coordinate about the sample's own mean."""
        return True

    @property
    def needs_groups(self) -> bool:
        """Whether its statistic is 0 unless groups are compared."""
        return self.compares

    @property
    def has_cvm_limit(self) -> bool:
        """Whether T_H of uniform points tends to the limit law of Cramér and von Mises."""
        return False

    def has_products(self, subsets: Subsets) -> bool:
        """Whether `products` can give its statistics from sums of products of features."""
        return True


class SubsetKernel(Kernel, ABC):
    """A kernel that gives each subset a statistic of its own coordinates."""

    compares: ClassVar[Literal[False]] = False
    whole: ClassVar[Literal[False]] = False

    @abstractmethod
    def cost(self, n: int, subsets: Subsets) -> float:
        """The work that one sample takes, in multiply-adds of the pairwise loop."""

    @abstractmethod
    def jobs(self, columns: Columns, subsets: Subsets) -> list[Job]:
        """Jobs whose parts add up to T_H."""

    @property
    @abstractmethod
    def expansion(self) -> "Expansion | None":
        """The kernel's features, or None if its statistic is no sum of their squared sums."""

    def truncated(self, orders: tuple[int, ...] | None = None) -> "SubsetKernel":
        """An `exact` kernel's leading frequencies, for these orders. Any other stays as it is."""
        return self

    # For `products`, a pair's statistic comes from cosines, from scores, or as the other orders'.

    def cosine_products(self, subsets: Subsets) -> "FromCosines | None":
        """How the pairs' statistics follow from their cosine coefficients, if they do."""
        return None

    @property
    def score_products(self) -> tuple[tuple[int, int], ...]:
        """The products whose squares add up to a pair's T_H: 0 is a normal score, 1 its square."""
        return ()

    def squared_products(self, subsets: Subsets) -> dict[int, Ints]:
        """By order, the products to sum and square for T_H, as (term, member) places in a basis."""
        return {}


class FromCosines(NamedTuple):
    """The cosines of each column that a kernel's pairs need, and their (batch, pair) statistics."""

    frequencies: int
    statistics: Callable[[Coefficients], Floats]


class Expansion(ABC):
    """A kernel as products of features of single columns, which tables and clusters add up."""

    scaled: bool  # whether a centred feature also gets the variance 1

    @property
    @abstractmethod
    def basis(self) -> str:
        """The features' name in `features`."""

    @property
    @abstractmethod
    def centered(self) -> bool:
        """Whether the features have the mean 0 in the sample."""

    @property
    def one_basis(self) -> bool:
        """Whether all the columns have the same functions."""
        return True

    @abstractmethod
    def uncentered(self) -> "Expansion":
        """The expansion in the features as they are."""

    def simplest(self, fewest_numeric: int) -> "Expansion":
        """The plainest expansion that is equal for subsets with at least so many numbers."""
        return self

    @abstractmethod
    def pieces(self, columns: Columns, count: int) -> Iterator[Floats]:
        """The (batch, feature, n) features in runs of rows. A column has `count`, if endless."""

    @abstractmethod
    def locate(self, features: Ints, width: int, count: int) -> tuple[Ints, Ints]:
        """The place in the basis, and the column, of each of these features of `pieces`."""

    @abstractmethod
    def terms(self, width: int, numeric: Term, order: int, count: int) -> list[Term]:
        """The products of features for the `numeric` members of a subset that has nominal ones."""

    @abstractmethod
    def factors(self, columns: Columns, subsets: Subsets) -> Iterator[Factors]:
        """Each subset's factors in one sample, where all the members are numeric."""


def factors_of(features: Floats, members: Term, terms: list[Term]) -> Factors:
    """The factors of terms that each name one of the (feature, n) features for each member."""
    by_member = zip(members, zip(*terms, strict=True), strict=True)
    return {j: features[list(own)].T[:, :, None] for j, own in by_member}
