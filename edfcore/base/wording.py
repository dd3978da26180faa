"""Text that names a setting, which a caller in Python and a user of the command spell differently.

Such text is put together with ``+``, and keeps both wordings until it is shown. An f-string or
``str.join`` keeps only Python's.
"""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The arguments of `edf_test` and `diagnose` that the command offers.
FLAGS = {
    "by": "--by",
    "calibrator": "--calibrator",
    "min_pvalue": "--min-pvalue",
    "n_resamples": "--resamples",
    "nan_policy": "--missing",
    "orders": "--orders",
    "rng": "--seed",
    "rows": "--rows",
    "tolerance": "--tolerance",
    "workers": "--workers",
}

_FOR_THE_COMMAND: ContextVar[bool] = ContextVar("for_the_command", default=False)


class Text(str):
    """A string that is its wording for Python, and also holds its wording for the `command`."""

    command: str

    def __new__(cls, python: str, command: str | None = None) -> "Text":
        text = super().__new__(cls, python)
        text.command = command_wording(python if command is None else command)
        return text

    def __add__(self, other: str) -> "Text":
        if not isinstance(other, str):
            return NotImplemented
        return Text(f"{self}{other}", self.command + command_wording(other))

    def __radd__(self, other: str) -> "Text":
        if not isinstance(other, str):
            return NotImplemented
        return Text(f"{other}{self}", command_wording(other) + self.command)

    def __reduce__(self) -> tuple[object, ...]:
        return Text, (str(self), self.command)


def command_wording(text: str) -> str:
    """Any string as a user of the command should read it."""
    return text.command if isinstance(text, Text) else str(text)


def worded(text: str) -> str:
    """Any string as a plain one for its reader, who uses Python unless in `for_the_command`."""
    return command_wording(text) if _FOR_THE_COMMAND.get() else str(text)


@contextmanager
def for_the_command() -> Iterator[None]:
    """Word the summaries, pages and pictures that this thread makes for the command's user."""
    token = _FOR_THE_COMMAND.set(True)
    try:
        yield
    finally:
        _FOR_THE_COMMAND.reset(token)


def option(name: str, *values: object) -> str:
    """Name an option of a hypothesis or a calibrator in a message, with any values to choose from.

    The command shows it as ``--option``. Join it to the rest with ``+``: an f-string would keep
    only the wording for Python.

    >>> print("Set " + option("input", "degrees", "radians") + ".")
    Set input="degrees" or "radians".
    """
    if not values:
        return Text(f"the option {name}", f"--option {name}")
    return Text(f"{name}=", f"--option {name}=") + _alternatives(values)


def argument(name: str, *values: object) -> str:
    """Name an argument of `edf_test` or `diagnose` in a message, as `option` names an option.

    The command shows its flag, such as ``--missing omit``.

    >>> print("Pass " + argument("nan_policy", "omit") + ".")
    Pass nan_policy="omit".
    """
    if name not in FLAGS:
        return f"{name}={_alternatives(values)}"
    if not values:
        return Text(f"{name}=", FLAGS[name])
    return Text(f"{name}=", f"{FLAGS[name]} ") + _alternatives(values)


def argument_name(name: str) -> str:
    """An argument as a noun, as in "fewer n_resamples"."""
    return Text(name, FLAGS.get(name))


CLUSTERS = Text("rows=Clusters(...)", "--clusters COLUMN")
RESIDUALS = Text("rows=Residuals(...)", "--residuals-on A,B")


def _alternatives(values: tuple[object, ...]) -> Text:
    each = [_value(value) for value in values]
    return Text(" or ".join(each), " or ".join(text.command for text in each))


def _value(value: object) -> Text:
    """A value as it is typed in Python and in a shell. A `Text` is worded already."""
    if isinstance(value, Text):
        return value
    if isinstance(value, str):
        return Text(json.dumps(value, ensure_ascii=False), shlex.quote(value))
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        return Text(f"[{', '.join(items)}]", ",".join(item.command for item in items))
    if isinstance(value, dict):
        return Text(json.dumps(value), shlex.quote(json.dumps(value)))
    if isinstance(value, float):
        return Text(f"{value:g}" if float(f"{value:g}") == value else str(value))
    return Text(str(value), str(value).lower())
