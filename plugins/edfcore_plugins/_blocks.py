"""The option ``blocks``: checking it, and finding its columns."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import TypeAlias, TypeGuard

from edfcore import InputError

Blocks: TypeAlias = tuple[tuple[str | int, ...], ...]
Positions: TypeAlias = tuple[tuple[int, ...], ...]

_EXAMPLE = 'such as [["a", "b"], ["c", "d", "e"]]'


def as_blocks(value: object) -> Blocks | None:
    """Two or more blocks of names or positions. A lone name or position is a block."""
    if value is None:
        return None
    value = value.values() if isinstance(value, Mapping) else value  # the keys only name the blocks
    if not _is_list(value) or len(blocks := list(value)) < 2:
        raise InputError(f"blocks must be two or more lists of columns, {_EXAMPLE}; got {value!r}.")
    found = tuple(tuple(map(_as_column, b if _is_list(b) else [b])) for b in blocks)
    if not all(found):
        raise InputError(f"One of the blocks is empty. Give each some columns, {_EXAMPLE}.")
    return found


def _is_list(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _as_column(member: object) -> str | int:
    return (
        int(member)
        if isinstance(member, Integral) and not isinstance(member, bool)
        else str(member)
    )


def located(blocks: Blocks, columns: Sequence[str]) -> Positions:
    """Each block's sorted positions among the columns. None may be in two."""
    found = [[j for member in block for j in _positions(member, columns)] for block in blocks]
    used = [j for block in found for j in block]
    for j in used:
        if used.count(j) > 1:
            raise InputError(
                f"Column {columns[j]!r} is in the blocks more than once, and can't be independent "
                "of itself. Put each column in one block."
            )
    return tuple(tuple(sorted(block)) for block in found)


def among(blocks: Positions, kept: Sequence[int]) -> Positions:
    """The blocks' places among the columns at these sorted positions. An empty one is dropped."""
    place = {j: k for k, j in enumerate(kept)}
    parts = (tuple(place[j] for j in block if j in place) for block in blocks)
    return tuple(part for part in parts if part)


def _positions(member: str | int, columns: Sequence[str]) -> list[int]:
    # A name wins over a position, and over a label such as "a:b", as it does in subsets=.
    if str(member) in columns:
        return [columns.index(str(member))]
    if isinstance(member, int) and 0 <= member < len(columns):
        return [member]
    if isinstance(member, str) and ":" in member:
        parts = (int(part) if part.isdecimal() else part for part in member.split(":"))
        return [j for part in parts for j in _positions(part, columns)]
    shown = ", ".join(map(repr, columns[:20])) + (", …" if len(columns) > 20 else "")
    raise InputError(
        f"The blocks name {member!r}, but there is no such column to test. Choose from "
        f"{shown}, or give a position from 0 to {len(columns) - 1}."
    )
