"""The exit statuses of the command, and which way of ending gives each."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import click

from edfcore.base.errors import EdfError
from edfcore.cli import console


class Status(IntEnum):
    """What the command tells the program that ran it."""

    FINISHED = 0
    FAILING_VERDICT = 1  # with --fail, and for nothing else
    BAD_INPUT = 2
    COMMAND_FAILED = 3
    INTERRUPTED = 130


@contextmanager
def ending() -> Iterator[None]:
    """Turn every exception into a line and a status. Python and click would exit with 1."""
    try:
        yield
    except (click.exceptions.Exit, click.UsageError):  # a status, or click's own BAD_INPUT
        raise
    except EdfError as error:
        console.error(error)
        raise click.exceptions.Exit(Status.BAD_INPUT) from None
    except KeyboardInterrupt:
        console.say("\nInterrupted.", err=True)
        raise click.exceptions.Exit(Status.INTERRUPTED) from None
    except BaseException as error:  # also a plugin that calls sys.exit
        explain_failure(error)
        raise click.exceptions.Exit(Status.COMMAND_FAILED) from None


def explain_failure(error: BaseException) -> None:
    """Say on standard error why the command failed. A fault of the program gets its traceback."""
    if isinstance(error, EdfError):
        console.error(error)
    elif isinstance(error, MemoryError):
        console.say("Error: The memory ran out. Test fewer rows, columns or orders.", err=True)
    elif isinstance(error, OSError):
        console.say(f"Error: The command failed: {error}.", err=True)
    else:
        console.say("".join(traceback.format_exception(error)), err=True)
        console.say("Error: The command failed, through a fault in edfcore or a plugin.", err=True)
