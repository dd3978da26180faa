"""What a summary says, apart from how it is shown, and its layout for a terminal."""

import re
from textwrap import fill

import attrs

# Controls, marks that turn the text after them round, and what no encoding holds.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Lines(str):
    """Text that a prompt or a notebook displays as it would print it."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


@attrs.frozen
class Listing:
    """A table of text with its header first, and words for the rows that it leaves out."""

    rows: list[list[str]]
    rest: str = ""


Block = str | Listing


@attrs.frozen
class Summary:
    """The sentences and tables that both the text and the report give."""

    heading: list[str]
    verdict: list[str]
    findings: list[Block] = attrs.field(factory=list)
    footing: str = ""
    warnings: list[str] = attrs.field(factory=list)
    notes: list[str] = attrs.field(factory=list)  # of how the table was read

    def text(self) -> str:
        """Lines that fit a terminal."""
        end = ["", self.footing] if self.footing else []
        end += [f"Note: {note}" for note in self.notes]
        end += [f"Warning: {warning}" for warning in self.warnings]
        blocks = [*self.heading, "", *self.verdict, *self.findings, *end]
        return "\n".join(_wrapped(b) if isinstance(b, str) else _aligned(b) for b in blocks)


def visible(text: str) -> str:
    """Text on one line, with escapes for what a terminal or a browser would obey and not show."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], re.sub("\r?\n|\t", " ", text))


def _aligned(table: Listing) -> str:
    rows = [list(map(visible, row)) for row in table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
    return "\n".join(f"  {line}" for line in [*lines, table.rest] if line)


def _wrapped(text: str) -> str:
    text = visible(text)
    return fill(text, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
