"""The ``edfcore`` command."""

import click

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
