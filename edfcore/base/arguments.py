"""Checks of the plain arguments that several functions take."""

from numbers import Integral, Real

from edfcore.base.errors import InputError


def whole_number(name: str, value: object, least: int = 1) -> int:
    """`value` as an int, or an error that gives the allowed range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(name + f" must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def level(alpha: object) -> float:
    """A significance level."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.05; got {alpha!r}.")
    return float(alpha)
