"""The values of ``--columns``, ``--orders``, ``--tolerance`` and ``--option``."""

import csv
import json
import re
from collections import defaultdict
from collections.abc import Container, Iterable
from contextlib import suppress

from edfcore.base.errors import InputError
from edfcore.diagnosis.tolerance import Tolerance

_CONSTANTS = {"true": True, "false": False, "none": None, "null": None}


def parse_columns(values: Iterable[str], known: Container[str]) -> list[str]:
    """Split comma lists of names. A known name, or one in quotes, may contain a comma."""
    names: list[str] = []
    for value in values:
        if value in known:
            names.append(value)
        else:
            rows = csv.reader(value.splitlines(), skipinitialspace=True)
            names += [name for row in rows for name in row if name.strip()]
    return names


def parse_orders(text: str) -> list[int]:
    """Read ``2``, ``1-3`` or ``1,3-4`` as sorted subset sizes."""
    orders: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–]\s*(\d{1,4})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[0] < 1:
            raise InputError(
                f"--orders takes subset sizes from 1 up, such as 2, 1-3 or 1,3, not {text!r}."
            )
        orders.update(span)
    return sorted(orders)


def parse_tolerance(texts: tuple[str, ...], columns: list[str]) -> Tolerance:
    """From ``EFFECT`` for all the columns, and ``COLUMN=EFFECT`` for some."""
    given: dict[str | None, float] = {}
    for text in texts:
        name, named, number = text.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise InputError(
                f"--tolerance takes an effect such as 0.05, or COLUMN=0.05; got {text!r}."
            ) from None
        if given.setdefault(name if named else None, value) != value:
            raise InputError(f"--tolerance has two values for {name or 'all columns'}. Keep one.")
    usual = given.pop(None, None)
    if not given:
        return usual
    if unknown := [name for name in given if name not in columns]:
        raise InputError(
            f"--tolerance names {unknown[0]!r}, but there is no such column. Choose from "
            f"{', '.join(map(repr, columns))}."
        )
    return given if usual is None else defaultdict(lambda: usual, given)


def parse_options(pairs: Iterable[str]) -> dict[str, object]:
    """Read ``KEY=VALUE`` pairs."""
    options: dict[str, object] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (equals and key.isidentifier()):
            raise InputError(f"--option takes KEY=VALUE, such as variant=published, not {pair!r}.")
        if key in options:
            raise InputError(f"--option sets {key!r} twice. Give a list with commas: {key}=1,2")
        options[key] = _value(key, text)
    return options


def _value(key: str, text: str) -> object:
    if text.startswith(("[", "{", '"')):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(
                f"--option {key} begins like JSON, but isn't: {error.msg.lower()} at character "
                f"{error.pos + 1} of {text!r}. Put the whole KEY=VALUE in single quotes."
            ) from None
    if "," in text:
        return [_scalar(part.strip()) for part in text.removesuffix(",").split(",")]
    return _scalar(text)


def _scalar(text: str) -> object:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _CONSTANTS.get(text.lower(), text)
