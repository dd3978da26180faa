"""Reading the options that several hypotheses share."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from edfcore import InputError

Floats: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = float | tuple[float, ...]


def one_of(*allowed: object) -> Callable[[Any, Any, Any], None]:
    """A validator that lists the choices."""

    def validate(_: Any, attribute: Any, value: Any) -> None:
        if value not in allowed:
            known = ", ".join(map(repr, allowed))
            raise InputError(f"Unknown {attribute.name} {value!r}. Choose from {known}.")

    return validate


def variant_field(*others: str) -> Any:
    """The ``variant`` option."""
    return attrs.field(default="default", validator=one_of("default", "published", *others))


def _numbers(name: str, *words: str | None) -> Callable[[Any], Any]:
    """A converter to one number or a tuple of them, which lets `words` through."""

    def convert(value: Any) -> Any:
        if (value is None or isinstance(value, str)) and value in words:
            return value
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

    return convert


def numbers_field(name: str, default: float | str, *words: str) -> Any:
    """An option that takes one number, one for each column, or one of `words`."""
    return attrs.field(default=default, converter=_numbers(name, *words))


def resolution(value: Any) -> Any:
    """The ``resolution`` option: None, ``"auto"``, steps, or a dict from columns to steps."""
    convert = _numbers("resolution", None, "auto")
    if isinstance(value, Mapping):
        return {str(name): float(resolution(step)) for name, step in value.items()}
    steps = convert(value)
    if isinstance(steps, float | tuple) and np.min(steps) < 0:
        raise InputError(f"resolution must be 0 (not rounded) or a positive step; got {value!r}.")
    return steps


def claim(text: str, resolution: Any) -> str:
    """The hypothesis in words, allowing for the ``resolution`` option."""
    return text if resolution is None else f"before rounding, {text}"


def per_column(name: str, value: Any, p: int) -> Floats:
    """An option's numbers, one for each of `p` columns."""
    if isinstance(value, tuple) and len(value) != p:
        raise InputError(
            f"{name} has {len(value)} values, but the data has {p} columns. "
            "Give one number, or one for each column."
        )
    return np.full(p, value, dtype=np.float64)
