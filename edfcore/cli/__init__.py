"""The ``edfcore`` command."""

import gc
import os
import sys
from typing import Any

import click
import xarray as xr

from edfcore._version import __version__
from edfcore.base.wording import for_the_command
from edfcore.cli import console
from edfcore.cli.list_command import list_command
from edfcore.cli.run_command import run_command
from edfcore.cli.status import Status, ending

__all__ = ["main"]


class _Program(click.Group):
    """Runs its commands so that they end only with a `Status`."""

    def make_context(self, *args: Any, **settings: Any) -> click.Context:
        console.begin()
        with ending():  # --help and --version print here
            return super().make_context(*args, **settings)

    def invoke(self, ctx: click.Context) -> None:
        with ending(), console.showing_warnings(), for_the_command():
            status = super().invoke(ctx)
        ctx.exit(status if console.all_was_printed() else Status.COMMAND_FAILED)


@click.group(
    cls=_Program,
    commands=[run_command, list_command],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="edfcore")
def main() -> None:
    """Multivariate goodness-of-fit tests that say in which columns a hypothesis fails.

    To see one on the bundled Palmer penguins, run: edfcore test normality
    """


def _keep_xarray_from_dask() -> None:
    """xarray imports Dask, where installed, to check its first array. That takes a second, and no
    array here is lazy. So let it look while Dask is hidden: it remembers the answer.
    """
    if "dask" not in sys.modules:
        sys.modules["dask"] = None  # type: ignore[assignment]
        try:
            xr.Variable((), 0)
        finally:
            del sys.modules["dask"]


def _drop_unwritten_text() -> None:
    """Python flushes both streams as it exits, and changes the status to 120 if that fails."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def run() -> None:
    """The program's entry point."""
    _keep_xarray_from_dask()
    gc.freeze()  # the imports leave so many objects that collecting them would slow a short run
    try:
        main(prog_name="edfcore")
    except OSError:  # click could not print an error of usage
        sys.exit(Status.COMMAND_FAILED)
    finally:
        _drop_unwritten_text()
