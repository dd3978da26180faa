"""What the command prints on its two streams."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from edfcore.base.errors import EdfError, EdfWarning
from edfcore.base.notes import as_note, note_of
from edfcore.base.wording import command_wording
from edfcore.running.batches import OF_BATCH

_SAID: set[str] = set()  # in this run of the command
_BROKEN: set[str] = set()  # the streams that could not be written in it


def begin() -> None:
    """Forget what an earlier run in this process printed, or failed to print."""
    _SAID.clear()
    _BROKEN.clear()


def all_was_printed() -> bool:
    """Whether both streams took all that this run gave them."""
    return not _BROKEN


def say(text: str, *, err: bool = False) -> None:
    """Print text, escaping whatever the terminal's encoding lacks.

    A closed pipe or a full disk does not stop the run, which may still have files to save.
    """
    name, stream = ("error", sys.stderr) if err else ("output", sys.stdout)
    if name in _BROKEN or (err and stream is None):
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        if stream is None:
            raise OSError("it is closed")
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)
    except OSError as failure:
        _BROKEN.add(name)
        say(f"Error: Can't write to standard {name}: {failure.strerror or failure}.", err=True)


def error(refusal: EdfError) -> None:
    """Print an error on standard error."""
    say(f"Error: {refusal.note.command}", err=True)


def note(text: str) -> None:
    """Print a remark on standard error."""
    _once("Note", command_wording(text))


def warning(text: str) -> None:
    """Print a warning on standard error."""
    _once("Warning", command_wording(text))


def _once(kind: str, text: str) -> None:
    if text not in _SAID:
        _SAID.add(text)
        say(f"{kind}: {text}", err=True)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each warning as a plain line."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", EdfWarning)
        warnings.showwarning = _show
        yield


def _show(message: Warning | str, *details: object, **more: object) -> None:
    said = note_of(message) if isinstance(message, Warning) else as_note(message)
    if said.code != OF_BATCH:  # the summary lists those warnings one by one
        warning(said)
