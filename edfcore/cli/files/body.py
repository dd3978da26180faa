"""The rows of data, without the comments among them and the totals and footnotes below."""

import re

import numpy as np

from edfcore.base.errors import InputError, counted, listing
from edfcore.cli.files.cells import is_missing, read_number
from edfcore.cli.files.contents import Body, Record
from edfcore.cli.files.layout import TextLayout, is_comment, tally
from edfcore.inputs.joining import tidy

SUMMARY = re.compile(
    r"((grand|sub) ?)?totals?|sum|mean|average|median|std\.?( ?dev\.?)?|gesamt|summe|mittelwert"
    r"|moyenne|somme|totale|totaal|suma|итого|合计|合計",
    re.IGNORECASE,
)


def gather(
    records: list[Record],
    layout: TextLayout,
    na: tuple[str, ...],
    unit: str,
    delimiter: str | None,
    notes: list[str],
) -> Body:
    """Turn the rows from the layout's start on into columns."""
    width = len(layout.names)
    records = [record for record in records if record.number >= layout.start]
    comments = {r.number for r in records if is_comment(r) and not _is_row(r, layout, na)}
    if comments:
        records = [record for record in records if record.number not in comments]
        notes.append(f"Left out the comment in {unit} {listing(sorted(comments))}.")

    footer = []
    while len(records) > 1 and (label := footer_label(records[-1], layout, na)):
        # A word such as "Total" can also be an ordinary value of its column.
        if _repeats(label, records[:-1][-200:]):
            break
        footer.append(f"{unit} {records.pop().number} ({label[:40]!r})")
    if footer:
        notes.append(f"Left out {listing(reversed(footer))}, below the table.")

    cells = np.empty((len(records), width), dtype=object)
    for i, record in enumerate(records):
        fits = len(record.cells) == width
        cells[i] = record.cells if fits else _fitted(record, layout, unit).cells
    rows = np.array([record.number for record in records], dtype=np.int64)
    return Body(layout.names, list(cells.T), rows, unit, layout.index, layout.units, delimiter)


def footer_label(record: Record, layout: TextLayout, na: tuple[str, ...]) -> str | None:
    """Give the text that marks a last row as a total or a footnote, if it is one."""
    filled = [cell for cell in record.cells if not is_missing(cell, na)]
    if not filled or read_number(filled[0]) or len(layout.names) == 1:
        return None
    label = tidy(filled[0])
    if SUMMARY.fullmatch(label.rstrip(": ")):
        return label
    short = len(record.cells) != len(layout.names)
    alone = len(filled) == 1 and filled[0] == record.cells[0]
    has_numbers = tally(record.cells, layout.numeric, na)[0] > 0
    return label if alone or (short and not has_numbers) else None


def _repeats(label: str, records: list[Record]) -> bool:
    return any(tidy(cell) == label for record in records for cell in record.cells)


def _is_row(record: Record, layout: TextLayout, na: tuple[str, ...]) -> bool:
    """Tell a row labelled ``# 12`` from a comment."""
    numbers, words = tally(record.cells, layout.numeric, na)
    return len(record.cells) == len(layout.names) and numbers > 0 and not words


def _fitted(record: Record, layout: TextLayout, unit: str) -> Record:
    """Pad or trim a row where that can't move a number into another column."""
    width, cells = len(layout.names), record.cells
    if len(cells) > width and not any(map(tidy, cells[width:])):
        return Record(record.number, cells[:width])
    if max(layout.numeric, default=0) < len(cells) < width:
        return Record(record.number, cells + [""] * (width - len(cells)))
    raise InputError(
        f"{unit.capitalize()} {record.number} has {counted(len(cells), 'field')}, but the table "
        f"has {width}. Write NA for a missing value, put quotes around a value that contains the "
        "delimiter, or pass --delimiter."
    )
