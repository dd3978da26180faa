"""Columns whose units differ, under options that give them all the same numbers."""

from edfcore import InputError


def require_one_unit(units: tuple[str, ...], shared: str, remedy: str) -> None:
    """Refuse different units for columns that have one `shared` setting."""
    distinct = list(dict.fromkeys(filter(None, units)))
    if len(distinct) > 1:
        raise InputError(
            f"The columns are in {distinct[0]!r} and {distinct[1]!r}, but share {shared}. Convert "
            f"them to one unit, or {remedy}."
        )
