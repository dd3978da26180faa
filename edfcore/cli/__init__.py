"""The ``edfcore`` command."""

import gc
import sys

import click
import xarray as xr

from edfcore._version import __version__
from edfcore.cli.list_command import list_command
from edfcore.cli.run_command import run_command

__all__ = ["main"]


@click.group(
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


def run() -> None:
    """The program's entry point."""
    _keep_xarray_from_dask()
    gc.freeze()  # the imports leave so many objects that collecting them would slow a short run
    main(prog_name="edfcore")
