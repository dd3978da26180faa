"""CSV, TSV and whitespace-separated text."""

import re
from itertools import islice

from edfcore.base.errors import InputError
from edfcore.cli.files.body import gather
from edfcore.cli.files.bulk import read_bulk
from edfcore.cli.files.contents import Body, ReadOptions
from edfcore.cli.files.decoding import decode
from edfcore.cli.files.layout import HEAD, find_layout
from edfcore.cli.files.splitting import find_delimiter, named_delimiter, split

_EXCEL_HINT = re.compile(r'"?sep=(.)"?\1*')
# Rows can span lines and lines can be blank, so the head is looked for in more than HEAD lines.
_HEAD_LINES = 10 * HEAD


def read_text(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read delimited text. Rows are numbered by their line in the file."""
    text = decode(data, options.encoding, notes)
    if re.match(r'\s*(<(\?xml|!doctype|html|table)|\[\s*[\[{]|\{\s*")', text[:200], re.IGNORECASE):
        raise InputError("The file holds JSON, XML or HTML, not a table. Save it as CSV.")
    skip = options.skip_rows
    top = text.split("\n", skip + _HEAD_LINES)
    is_long = len(top) > skip + _HEAD_LINES
    top = top[skip : skip + _HEAD_LINES]

    delimiter = None
    if top and (hint := _EXCEL_HINT.fullmatch(top[0])):
        delimiter, top, skip = named_delimiter(hint[1]), top[1:], skip + 1
    if options.delimiter is not None:
        delimiter = named_delimiter(options.delimiter)
    delimiter = delimiter or find_delimiter(top[:HEAD], options.decimal)

    head = list(islice(split(top, delimiter, skip + 1), HEAD))
    layout = find_layout(head, options, "line", delimiter, notes)
    if is_long and (body := read_bulk(text, head, layout, delimiter, options)):
        return body
    records = list(split(text.split("\n")[skip:], delimiter, skip + 1))
    return gather(records, layout, options.na, "line", delimiter, notes)
