"""The flags that say how the rows came about."""

from collections.abc import Callable, Container

import attrs

from edfcore.base.errors import InputError, listing
from edfcore.cli.parsing import parse_columns
from edfcore.inputs.rows.declared import Clusters, Counts, Residuals, Rows

_CLASSES: dict[str, Callable[[list[str]], Rows]] = {
    "--clusters": Clusters,
    "--residuals-on": Residuals,
    "--counts": Counts,
}


@attrs.frozen
class RowFlags:
    """The one such flag that was given, if any, and its values."""

    flag: str | None
    values: tuple[str, ...]

    @classmethod
    def of(cls, flags: dict[str, tuple[str, ...]]) -> "RowFlags":
        """From the values of each flag."""
        given = [flag for flag, values in flags.items() if values]
        if len(given) > 1:
            raise InputError(f"{listing(given)} each say how the rows came about. Pass one.")
        return cls(given[0], flags[given[0]]) if given else cls(None, ())

    def columns(self, known: Container[str]) -> list[str]:
        """The columns that it names."""
        return parse_columns(self.values, known) if self.flag in _CLASSES else []

    @property
    def labels(self) -> tuple[str, ...]:
        """Its values, if they name columns of labels."""
        return self.values if self.flag == "--clusters" else ()

    def rows(self, described: list[str]) -> Rows:
        """The value for ``rows=``, given those columns as the file spells them."""
        if self.flag in _CLASSES:
            return _CLASSES[self.flag](described)
        return self.values[0] if self.values else None
