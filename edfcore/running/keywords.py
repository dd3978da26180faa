"""A helpful error for a hypothesis's option that is passed to the test itself."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from edfcore.contract.options import constructor_defaults
from edfcore.contract.registry import resolve_hypothesis

P = ParamSpec("P")
T = TypeVar("T")


def explaining_options(function: Callable[P, T]) -> Callable[P, T]:
    """For a function of ``(data, hypothesis, ...)``. Other wrong keywords get Python's error."""
    known = inspect.signature(function).parameters.keys()

    @wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        given = args[1] if len(args) > 1 else keywords.get("hypothesis")
        if given is not None and (unknown := keywords.keys() - known):
            plugin = resolve_hypothesis(given)  # type: ignore[arg-type]
            if options := sorted(unknown & constructor_defaults(plugin).keys()):
                raise TypeError(
                    f"{options[0]} is an option of the hypothesis, not an argument of "
                    f"{function.__name__}. Pass edfcore.get_hypothesis({plugin.name!r}, "
                    f"{options[0]}=...) as the hypothesis."
                )
        return function(*args, **keywords)

    return checked
