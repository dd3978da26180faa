"""Fields, validators and converters for the options of an attrs class."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from edfcore.base import arguments
from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError

Numbers: TypeAlias = float | tuple[float, ...]
"""One number for all columns, or one for each."""

Resolution: TypeAlias = Numbers | dict[str, float] | str | None
"""The steps that values were rounded to: None, ``"auto"``, numbers, or a dict by column."""

Validator: TypeAlias = Callable[[object, "attrs.Attribute[Any]", object], None]
Option = TypeVar("Option")


class StepsOfMore(dict[str, float]):
    """The steps of a wider table, so that a name which is not among the columns is no mistake."""


def one_of(*allowed: object) -> Validator:
    """A validator that allows these values, and lists them when it gets another."""

    def validate(_: object, option: "attrs.Attribute[Any]", value: object) -> None:
        if value not in allowed:
            known = ", ".join(map(repr, allowed))
            raise InputError(f"Unknown {option.name} {value!r}. Choose from {known}.")

    return validate


def whole_number(least: int = 1) -> Validator:
    """A validator that allows the whole numbers from `least` up."""

    def validate(_: object, option: "attrs.Attribute[Any]", value: object) -> None:
        arguments.whole_number(option.name, value, least)

    return validate


def numbers_field(name: str, default: float | str, *words: str) -> Any:
    """The field for the option of this name, which takes `Numbers` or one of `words`."""

    def convert(value: object) -> object:
        return value if _is_word(value, words) else _numbers(name, value, words)

    return attrs.field(default=default, converter=convert)


def as_resolution(value: object) -> Resolution:
    """The converter for a ``resolution`` option."""
    if value is None or _is_word(value, ("auto",)):
        return None if value is None else "auto"
    if isinstance(value, StepsOfMore):
        return value
    if isinstance(value, Mapping):
        return {str(name): _one_step(step) for name, step in value.items()}
    steps = _numbers("resolution", value, (None, "auto"))
    if np.min(steps) < 0:
        raise InputError(f"resolution must be 0 (not rounded) or a positive step; got {value!r}.")
    return steps


def per_column(name: str, value: Numbers | str, p: int) -> Floats:
    """The `Numbers` of the option of this name, one for each of `p` columns."""
    if isinstance(value, tuple) and len(value) != p:
        raise InputError(
            f"{name} has {len(value)} values, but the data has {p} columns. "
            "Give one number, or one for each column."
        )
    return np.full(p, value, dtype=np.float64)


def restricted(value: Option, positions: tuple[int, ...]) -> Option:
    """An option with an entry for each column, cut down to some of them, as `restrict` needs.

    >>> restricted((0.1, 0.5, 2.0), (0, 2)), restricted("auto", (0, 2))
    ((0.1, 2.0), 'auto')
    """
    if isinstance(value, tuple):
        return cast(Option, tuple(value[j] for j in positions))
    return cast(Option, StepsOfMore(value)) if isinstance(value, dict) else value


def _is_word(value: object, words: tuple[str, ...]) -> bool:
    return isinstance(value, str) and value in words


def _one_step(value: object) -> float:
    step = as_resolution(value)
    if not isinstance(step, float):
        raise InputError(f"Each column in resolution needs one step; got {value!r}.")
    return step


def _numbers(name: str, value: object, words: tuple[str | None, ...]) -> Numbers:
    items = value if isinstance(value, list | tuple) else [value]
    if any(hasattr(item, "unit") or hasattr(item, "units") for item in items):
        raise InputError(f"{name} takes plain numbers, in the unit of the data; got {value!r}.")
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        others = "".join(f", or {word!r}" for word in words)
        raise InputError(
            f"{name} must be a finite number, or one for each column{others}; got {value!r}."
        )
    return tuple(array.tolist()) if array.ndim else float(array)
