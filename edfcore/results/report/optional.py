"""Parts of a page that may fail without costing the reader the verdict and the findings."""

from collections.abc import Callable

from edfcore.base.errors import InputError, warn
from edfcore.base.notes import Note
from edfcore.base.wording import worded
from edfcore.results.report import markup


def optional(what: str, make: Callable[[], list[str]]) -> list[str]:
    """The HTML that `make` gives, or else a warning and a paragraph that says `what` is lacking."""
    try:
        return make()
    except Exception as error:
        cause = error.note if isinstance(error, InputError) else f"It failed with {error!r}."
        note = Note("part_left_out", f"{what} is left out. " + cause)
        warn(note)
        return [markup.element("p", worded(note), "warning")]
