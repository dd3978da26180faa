"""The errors and warnings of the package, and the phrases they are built from."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from edfcore.base.notes import Note, Severity, as_note, note_of

_COLLECTED: ContextVar[list[Note] | None] = ContextVar("collected", default=None)


class EdfError(Exception):
    """The base of every error that edfcore raises."""

    @property
    def note(self) -> Note:
        """The message as a value."""
        return note_of(self)


class InputError(EdfError, ValueError):
    """The data, an argument or a file can't be used as given."""


class FitError(InputError):
    """A model can't be fitted to a sample.

    For the user's data it is a refusal. A null sample that raises it is drawn again, and counted.
    """


class PluginError(EdfError):
    """A hypothesis or a calibrator broke its protocol."""


class EdfWarning(UserWarning):
    """The base of every warning that edfcore gives."""

    @property
    def note(self) -> Note:
        """The message as a value, whose ``code`` says what kind of warning it is."""
        return note_of(self)


def warn(message: str) -> None:
    """Give an `EdfWarning` that points at the line which called into edfcore."""
    note = as_note(message, Severity.WARNING)
    if (collected := _COLLECTED.get()) is not None:
        collected.append(note)
        return
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("edfcore."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(EdfWarning(note), stacklevel=depth)


@contextmanager
def collected_warnings() -> Iterator[list[Note]]:
    """Keep what `warn` is given in this thread. `warnings.catch_warnings` would act on them all."""
    collected: list[Note] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def listing(items: Iterable[object], *, most: int = 6, last: str = "and") -> str:
    """Join items as a sentence would, cutting a long list short: ``"4, 9 and 272"``."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def choices(names: Iterable[object]) -> str:
    """List every allowed value: ``"'a', 'b' or 'c'"``."""
    return listing(map(repr, names), most=50, last="or")


def counted(count: int, noun: str) -> str:
    """Give a count with its noun: ``"1 row"``, ``"2 rows"``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
