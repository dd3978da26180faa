"""What a summary says, apart from how it is shown, and its layout for a terminal."""

from textwrap import fill

import attrs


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


def _aligned(table: Listing) -> str:
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    lines = [
        "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip()
        for row in table.rows
    ]
    return "\n".join(f"  {line}" for line in [*lines, table.rest] if line)


def _wrapped(text: str) -> str:
    return fill(text, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
