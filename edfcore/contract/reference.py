"""A table that a hypothesis compares every sample with."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

import attrs

from edfcore.base.errors import counted

LABEL = "table"  # of the column that tells the reference's rows from a sample's


@attrs.frozen(eq=False, repr=False)
class Reference:
    """A private copy of a table. Its text gives its size, and none of its values."""

    table: Any  # a `DataTable`, which is defined above this layer
    # It stands for the values wherever two hypotheses are compared, which is often.
    token: str = attrs.field(factory=lambda: uuid4().hex)

    def __repr__(self) -> str:
        rows, columns = len(self.table.rows), len(self.table.columns)
        return f"{counted(rows, 'row')} of {counted(columns, 'column')}"


_READERS: list[Callable[[object], object]] = []


def read_with(reader: Callable[[object], object]) -> None:
    """Set what reads a container. The layer that knows containers calls this as it is imported."""
    _READERS[:] = [reader]


def as_reference(data: object) -> Reference | None:
    """Read and copy a table in any container, for `compared_reference`. None stays None.

    As an option's converter, it spares every test the reading. Later changes to `data` then don't
    matter, and a result's options record only its size.

    >>> as_reference({"mass": [3.1, 2.7, 3.4]})
    3 rows of 1 column
    """
    if data is None or isinstance(data, Reference):
        return data
    (read,) = _READERS
    return Reference(read(data))
