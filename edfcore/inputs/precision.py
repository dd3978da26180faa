"""Comparing numbers that were stored at different precisions.

A test of ranks tells 0.1 from its single-precision copy as surely as from 0.2. So tied values that
went through different formats make equal tables differ, unless they are made one value again.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.notes import Note

_DOUBLE, _SINGLE, _ALL_DIGITS = 53, 24, 16
_STORED_DIGITS = 6  # values with fewer were measured or rounded so, and not cut short by a format
_FEWEST_ROWS, _ROWS_LOOKED_AT, _GLANCE = 10, 1000, 20
_LAST_PLACES, _SUSPECT = 1e-13, 1e-4  # gaps, relative to the value and to the column's range


@attrs.frozen
class Precision:
    """What a format keeps of a number: its `bits`, its significant `digits`, and a fixed `step`."""

    bits: int = _DOUBLE
    digits: int = _ALL_DIGITS + 1
    step: float = 0.0

    @classmethod
    def of(cls, dtype: object) -> "Precision":
        """The precision of a NumPy type."""
        is_float = isinstance(dtype, np.dtype) and dtype.kind == "f"
        return cls(min(np.finfo(dtype).nmant + 1, _DOUBLE)) if is_float else cls()  # type: ignore

    def error(self, values: Floats) -> Floats:
        """How far each value may lie from the number that was stored."""
        sizes = np.maximum(np.abs(values), 1e-300)
        binary = np.ldexp(1.0, np.frexp(sizes)[1] - self.bits)
        decimal = 10 ** (np.floor(np.log10(sizes)) + 1 - self.digits)
        return np.maximum(np.maximum(binary, decimal), self.step) / 2


def at_coarser(values: Floats, holders: Mapping[Precision, Mask]) -> Floats:
    """Each value as the one of a coarser precision that it may have been stored as, if any.

    `holders` marks the values of each precision. The array itself comes back if none merge.
    """
    found, known = values.copy(), np.isfinite(values)
    typical = np.abs(values[known]).max(initial=0, keepdims=True)
    coarsest_first = sorted(holders, key=lambda precision: -precision.error(typical).item())
    for k, coarse in enumerate(coarsest_first):
        anchors = np.unique(found[holders[coarse] & known])
        for fine in coarsest_first[k + 1 :] if len(anchors) else ():
            rows = np.flatnonzero(holders[fine] & known)
            nearest = anchors[np.searchsorted(anchors[1:] / 2 + anchors[:-1] / 2, found[rows])]
            reach = coarse.error(nearest) + 0.999 * fine.error(found[rows])  # not a whole step
            found[rows] = np.where(np.abs(found[rows] - nearest) <= reach, nearest, found[rows])
    return found if len(np.unique(found[known])) < len(np.unique(values[known])) else values


def precision_note(name: str) -> str:
    """What to say of a column that `at_coarser` changed."""
    return Note(
        "coarser_precision",
        f"Column {name!r} is stored more coarsely in one group than in another, so it was "
        "compared at the coarser precision.",
    )


def members_of(groups: Ints) -> list[Ints]:
    """The rows of each group."""
    order = np.argsort(groups.astype(np.uint16), kind="stable")  # a radix sort
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


def between_groups(
    values: Floats, groups: Ints, name: str, members: list[Ints] | None = None
) -> tuple[Floats, list[str]]:
    """One finite column at its groups' coarsest precision, as their values show it, with notes."""
    found = _as_shown(values, members or members_of(groups))
    ordered = np.sort(found)
    if found is values and (np.diff(ordered) > _LAST_PLACES * np.abs(ordered[1:])).all():
        return values, []
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    distinct, counts = ordered[starts], np.diff(starts, append=len(ordered))
    gaps, tied = np.diff(distinct), np.minimum(counts[1:], counts[:-1]) > 2
    last_places = gaps <= np.minimum(_LAST_PLACES * np.abs(distinct[1:]), 0.5)  # 1 apart is exact
    around = np.minimum(np.r_[np.inf, gaps][:-1], np.r_[gaps, np.inf][1:])
    suspect = tied & (gaps < np.ptp(_SUSPECT * distinct)) & (gaps < around / 100)
    if (last_places | suspect).any():  # but a group that holds both of two values tells them apart
        held = np.unique(groups * (len(distinct) + 1) + np.searchsorted(distinct, found))
        apart = held[:-1][np.diff(held) == 1] % (len(distinct) + 1)
        last_places[apart] = suspect[apart] = False
    if last_places.any():
        firsts = distinct[np.r_[True, ~last_places]]
        found = firsts[np.searchsorted(firsts, found, side="right") - 1]
    notes = [] if found is values else [precision_note(name)]
    suspect &= ~last_places
    if 20 * counts[1:][suspect].sum() > len(values):
        first, second = distinct[np.argmax(suspect) :][:2].tolist()
        notes.append(
            Note(
                "nearly_equal_values",
                f"In column {name!r}, the groups have values that are nearly the same, such as "
                f"{first!r} and {second!r}. The test takes them for different.",
                "If only their storage differs, round the column first.",
            )
        )
    return found, notes


def _as_shown(values: Floats, members: list[Ints]) -> Floats:
    """The values `at_coarser` precision, going by a few rows of each group."""
    shown = [_shown(values[rows[:: len(rows) // _ROWS_LOOKED_AT + 1]]) for rows in members]
    if len(set(shown)) == 1 and shown[0].bits != _SINGLE:
        return values
    holders: dict[Precision, Mask] = {}
    singles = values.copy()
    for rows, precision in zip(members, shown, strict=True):
        holders.setdefault(precision, np.zeros(len(values), dtype=bool))[rows] = True
        if precision.bits == _SINGLE:  # text has the shortest decimal that stands for a single
            singles[rows] = _single(values[rows])
    found = singles if len(holders) == 1 else at_coarser(singles, holders)
    changed = found is not singles or not np.array_equal(singles, values)
    return found if changed and len(np.unique(found)) < len(np.unique(values)) else values


def _shown(values: Floats) -> Precision:
    """The precision that some values have plainly been through."""
    sizes = np.abs(values[values != 0])
    sizes = sizes[(sizes > 1e-7) & (sizes < 1e15)]  # whose digits the arithmetic below keeps
    if not len(sizes):
        return Precision()
    if _digits(sizes[:_GLANCE])[1].max() == _ALL_DIGITS and (_single(values) != values).any():
        return Precision()
    leading, needed = _digits(sizes)
    digits, decimals = int(needed.max()), int((needed - leading)[sizes % 1 > 0].max(initial=0))
    if (_single(values) == values).all() and (digits > 9 or sizes.max() > 2**_SINGLE):
        return Precision(_SINGLE)
    if not (_STORED_DIGITS <= digits < _ALL_DIGITS and decimals and len(values) >= _FEWEST_ROWS):
        return Precision()
    if 8 <= digits <= 9 and (values.astype(np.float32).astype(str).astype(float) == values).all():
        return Precision(_SINGLE)
    return Precision(digits=digits, step=10.0**-decimals)


def _digits(sizes: Floats) -> tuple[Floats, Ints]:
    """Each value's digits before the point, and the significant ones that it needs."""
    leading = np.floor(np.log10(sizes)) + 1
    scales = 10 ** np.maximum(np.arange(1, _ALL_DIGITS)[:, None] - leading, 0)
    return leading, 1 + (np.rint(sizes * scales) / scales != sizes).sum(axis=0)


def _single(values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(np.float64)
