"""``edfcore list``."""

import warnings

import click

from edfcore.base.errors import EdfWarning
from edfcore.cli.console import say
from edfcore.cli.status import Status
from edfcore.contract import registry


@click.command("list")
def list_command() -> Status:
    """Show the hypotheses and calibrators that are installed."""
    with warnings.catch_warnings():
        # Plugins that failed get a section below, so they need no warning as well.
        warnings.simplefilter("ignore", EdfWarning)
        found = registry.catalogue()

    sections = []
    for title, entries in (("Hypotheses", found.hypotheses), ("Calibrators", found.calibrators)):
        lines = [title]
        width = max(map(len, entries), default=0)
        for name, entry in sorted(entries.items()):
            options = ", ".join(
                f"{key} (required)" if default == "required" else f"{key}={default}"
                for key, default in entry.listed_options.items()
            )
            lines.append(f"  {name:{width}}  {entry.summary}".rstrip())
            if options:
                lines.append(f"  {'':{width}}    options: {options}")
            lines.append(f"  {'':{width}}    from: {entry.origin}")
        sections.append(lines)
    if found.failures:
        sections.append(["Plugins that failed", *(f"  {failure}" for failure in found.failures)])
    say("\n\n".join("\n".join(lines) for lines in sections))
    return Status.FINISHED
