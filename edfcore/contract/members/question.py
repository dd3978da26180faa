"""The optional members that state the question."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from edfcore.base.arrays import Floats, Ints
from edfcore.contract.moments import MomentsOf
from edfcore.contract.options import public_fields
from edfcore.contract.pattern import Pattern
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.table import Table
from edfcore.contract.views import View

Promise: TypeAlias = bool | Callable[[Floats], bool]  # always, or for the (n, p) samples it accepts


class Question:
    """What the hypothesis asks: its wording, its subsets and its views."""

    @property
    def claim(self) -> str:
        """The hypothesis as a clause, for summaries: ``"the rows are multivariate normal"``."""
        return ""

    @property
    def coordinate_meaning(self) -> str:
        """What the coordinates are, for summaries and pictures: ``"the whitened columns"``."""
        return ""

    @property
    def options(self) -> Mapping[str, object]:
        """Plain values that results record, and that a null table must match: the public fields."""
        return public_fields(self)

    def coordinates(self, columns: tuple[str, ...]) -> Sequence[str]:
        """The d distinct names that subsets are labelled with, or `InputError` for these columns.

        Unless this is overridden, they are the columns if d = p, and else ``"0"``, ``"1"``, …
        """
        return columns

    @property
    def lowest_order(self) -> int:
        """The smallest subset size that carries evidence; 2 if every coordinate is a rank."""
        return 1

    @property
    def highest_order(self) -> int | None:
        """The largest subset size that the hypothesis says anything about, if there is one."""
        return None

    def informative(self, subset: tuple[int, ...]) -> bool:
        """Whether to test a subset. Say no where its statistic is constant or repeats another's.

        Such a subset is left out of ``orders=``, and refused in ``subsets=``.
        """
        return True

    ordered: Promise = False
    """Whether the order of the rows is part of what is tested, as in a test of a time series."""

    @property
    def views(self) -> Sequence[View]:
        """The views to compute and combine: the Cramér-von Mises kernel on `transform`."""
        return (View("cvm"),)

    @property
    def retired_views(self) -> Sequence[View]:
        """Views of earlier versions, which are computed only for a null table that has them.

        A saved table is refused unless each of its views is here or in `views`. Weights and sums
        may change freely.
        """
        return ()

    def restrict(self, positions: tuple[int, ...]) -> AnyHypothesis | None:
        """The hypothesis about the columns at these sorted positions alone, which this implies.

        Return None if it says nothing about them, as independence says nothing about one column.
        `diagnose` needs it to name the columns at fault, and the coordinates must be the columns.
        """
        return None

    columnwise: bool = False
    """Whether each coordinate comes from its own column alone, in null samples too.

    With `restrict`, a subset's statistics are then the test of its columns, and `diagnose` needs
    no further simulation. Ranks are columnwise, and whitening is not.
    """

    def moments(self, table: Table, clusters: Ints | None) -> MomentsOf:
        """For a null that can't be simulated: the function that gives each subset its `Moments`.

        They take the place of the kernels, of `simulate` and of `restrict`. The function is called
        from several threads, and also with each single column, for its points. `clusters` number
        the rows that may depend on each other, if any do. `MomentHypothesis` supplies the rest.
        """
        raise NotImplementedError

    def kind_of_departure(self, table: Table) -> str | None:
        """How these columns depart, in a few words: ``"overdispersion"``.

        `diagnose` asks what `restrict` gave for a set that is at fault, with the set's columns as
        they came. None leaves it to the general kinds, such as ``"heavy tails"``.
        """
        return None

    def pattern(self, table: Table) -> Pattern | None:
        """How the sample as a whole departs, for `diagnose` to report if the test rejects."""
        return None
