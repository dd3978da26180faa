"""The optional members that concern the input."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.table import Table

Notes: TypeAlias = str | Sequence[str] | None


class Input:
    """What the hypothesis takes: its columns, covariates and groups, and which values."""

    def check(self, table: Table) -> Notes:
        """Raise `InputError` to refuse a sample, or return warnings about it as text.

        Any `ValueError` is a refusal too. In a batch, a refused sample gets NaN and the reason.
        Unless this is overridden, there is a warning of heavy ties that a null sample lacks.
        """
        return None

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        """The (n, p) sample to test in place of the data, such as one with its rounding undone.

        It runs after `check`, and never on null samples. For dependent rows it keeps their order.
        """
        return table.values

    def for_columns(self, columns: tuple[str, ...]) -> tuple[Sequence[int], AnyHypothesis] | None:
        """For options that name columns: the positions to test, and the hypothesis about those.

        It is called once, before anything is read. None tests all the columns with this hypothesis.
        """
        return None

    covariates: object
    """The name of a column, or a list of names, that the hypothesis uses and does not test.

    It counts only beside `for_covariates`, and is usually an option. The columns may hold numbers,
    dates or categories. A row that lacks one is incomplete.
    """

    def for_covariates(self, table: Table) -> AnyHypothesis:
        """The hypothesis for one sample, given the `covariates` of its complete rows.

        Its methods then see the tested columns alone, in those rows and in that order, which
        `prepare` must keep. Its null is simulated for each sample, and never shared or shrunk.
        """
        raise NotImplementedError

    @property
    def compared_groups(self) -> object:
        """The name or position of a column of labels, or a label for each row, or None.

        The labels are no coordinate: each subset's statistic is how much the groups differ in it.
        With an option named ``groups``, the command takes several files.
        """
        return None

    @property
    def compared_reference(self) -> object:
        """A table that each sample is compared with, in place of `compared_groups`, or None.

        The methods see its rows and then the sample's, as the groups "reference" and "data". Pass
        it through `edfcore.authoring.as_reference`, so that it is read only once. With an option
        named ``reference``, the command takes two files and ``--by``.
        """
        return None

    groups_last: bool = True
    """Whether the codes of `compared_groups` come as the last column of every sample.

    If not, the methods see the tested columns alone, and row i of a null sample is in the group of
    row i of the data. `PermutationHypothesis` works so.
    """

    def ranks_only(self, position: int) -> bool:
        """Whether only the order of the values matters in the column at this position.

        Dates, durations and ordered categories are then accepted there, as numbers in their order.
        So is infinity, as the last value.
        """
        return False

    takes_categories: bool = False
    """Whether text, booleans and unordered categories are accepted, as codes from 0.

    The coordinates must be the columns, and the map must keep the levels apart, as ranks do. The
    engine then compares the levels, and ignores their order.
    """

    @property
    def takes_gaps(self) -> bool:
        """Whether it can honour ``nan_policy="pairwise"``. It must be `columnwise`.

        Every method may then see NaN. The map leaves it where it is. A null sample may have gaps
        of its own, and gets those of the data if it has none. A subclass that changes the map or
        the null loses this.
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
        It is called only if the data carries a unit.
        """
        return units
