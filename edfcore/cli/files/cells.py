"""The meaning of one cell: a number in some spelling, a missing value, or text."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from edfcore.cli.files.contents import Cell
from edfcore.inputs.joining import tidy

#: Missing in any column. Compared without regard to case.
MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "\\n", "nat"})
#: Missing among numbers, but a fair name for a group: a treatment can be "none".
_MISSING_NUMBER = MISSING | {
    *("none", "nil", "missing", "n.a", "-nan", "#na", "#nv", "#null!", "(blank)"),
    *(".", "..", "...", "-", "--", "---", "—", "?"),
}

_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'"})
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_PARTS = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£¥₹]?) ?(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eEdD](?P<power>[-+]?\d+))?(?P<minus>-(?!\w)|)"
    r" ?(?P<unit>(?:[^\d\s.,+-]\D{0,9}[23]?)?)"
)


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{grouped}|{lakhs})(?:[{decimal}](?P<fraction>\d*))?")


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")


class Reading(NamedTuple):
    """A number under each decimal mark, or None where that mark makes no sense of it."""

    point: float | None
    comma: float | None
    unit: str = ""

    @property
    def mark(self) -> str | None:
        """The decimal mark that this number proves, if it proves one."""
        return "." if self.comma is None else "," if self.point is None else None


def tidy_all(cells: list[Cell]) -> list[str]:
    """Each cell `tidy`. Most columns are so already, which shows on all their text at once."""
    text = "|".join(cell if isinstance(cell, str) else "\0" for cell in cells)
    spaced = any(gap in f"|{text}|" for gap in ("  ", " |", "| "))
    untidy = spaced or not (text.isascii() and text.isprintable())
    return list(map(tidy if untidy else str, cells))


def are_missing(texts: pd.Series, na: Iterable[str]) -> pd.Series:
    """`is_missing`, for many tidy cells."""
    return texts.map(str.lower).isin(_MISSING_NUMBER) | texts.isin(list(na))


def is_missing(cell: Cell, na: Iterable[str] = ()) -> bool:
    """Say whether a cell among numbers stands for no value."""
    text = tidy(cell)
    return text.lower() in _MISSING_NUMBER or text in na


def read_number(cell: Cell) -> Reading | None:
    """Read ``1,234.5``, ``1 234,5``, ``(12)``, ``3.9 mm`` and the like; None for other text."""
    if not isinstance(cell, str):
        return Reading(cell, cell) if cell == cell else None
    if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
        value = float(cell)
        return Reading(value, None if "." in cell else value)
    text = tidy(cell)
    if not text.isascii():
        # Compatibility forms would turn 10² into 102, so only full-width forms are folded.
        text = "".join(chr(ord(c) - 0xFEE0) if "！" <= c <= "～" else c for c in text)
        text = text.translate(_LOOKALIKES)
    if _INFINITE.fullmatch(text):
        return Reading(float(text), float(text))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    parts = _PARTS.fullmatch(text)
    if parts is None:
        return None
    sign = parts["sign"] + parts["inner"] + parts["minus"]
    point, comma = (
        _value(pattern, sign, parts["digits"], parts["power"] or "0")
        for pattern in (_WITH_POINT, _WITH_COMMA)
    )
    if point is None and comma is None:
        return None
    return Reading(point, comma, parts["currency"] + parts["unit"])


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number with nothing beside it, under either decimal mark."""
    reading = read_number(cell)
    return reading is not None and not reading.unit


def _value(pattern: re.Pattern[str], sign: str, digits: str, power: str) -> float | None:
    match = pattern.fullmatch(digits)
    if match is None or len(sign) > 1:
        return None
    whole = "".join(filter(str.isdigit, match["whole"]))
    return float(f"{sign}0{whole}.{match['fraction'] or 0}e{power}")
