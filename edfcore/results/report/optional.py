"""Parts of a page that may fail without costing the reader the verdict and the findings."""

from collections.abc import Callable

from edfcore.base.errors import InputError, warn
from edfcore.results.report import markup


def optional(what: str, make: Callable[[], list[str]]) -> list[str]:
    """The HTML that `make` gives, or else a warning and a paragraph that says `what` is lacking."""
    try:
        return make()
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"It failed with {error!r}."
        sentence = f"{what} is left out. {cause}"
        warn(sentence)
        return [markup.element("p", sentence, "warning")]
