"""Refusing a null's sums by cluster before they are allocated, if they would not fit."""

import attrs

from edfcore.base.errors import InputError
from edfcore.base.memory import require_memory

_REMEDY = "Pass lower orders or fewer columns, or join rare levels or groups."


@attrs.define(eq=False)
class Room:
    """The sums that one null holds. They are made a part at a time, such as those of one view."""

    making: float  # copies of a part that there are while it is made
    keeping: float  # and from then on
    most: int = 10**8  # sums in one part, on any machine
    _part: int = 0
    _earlier: int = 0

    def next_part(self) -> None:
        """Count the sums so far as finished."""
        self._part, self._earlier = 0, self._earlier + self._part

    def reserve(self, sums: int) -> None:
        """Add so many sums to the current part, or refuse them."""
        self._part += sums
        if self._part > self.most:
            raise InputError(
                "The subsets and their levels are too many for this null: they take at least "
                f"{self._part:,} sums, and the limit is {self.most:,}. {_REMEDY}"
            )
        values = self.making * self._part + self.keeping * self._earlier
        require_memory(int(values), "This null", _REMEDY, copies=1)
