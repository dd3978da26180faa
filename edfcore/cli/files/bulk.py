"""A fast path for long, regular text files. It gives way to the general one at any doubt."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from edfcore.cli.files.body import footer_label
from edfcore.cli.files.cells import read_number
from edfcore.cli.files.contents import Body, ReadOptions, Record
from edfcore.cli.files.layout import TextLayout
from edfcore.cli.files.splitting import NONE, WHITESPACE, split
from edfcore.inputs.joining import tidy

# Before 3.1, pandas rounds the last digit wrongly unless asked not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_bulk(
    text: str, head: list[Record], layout: TextLayout, delimiter: str, options: ReadOptions
) -> Body | None:
    """Read the body with the C parser of pandas, if each line is one whole row."""
    body = text.split("\n", layout.start - 1)[-1].rstrip("\n")
    count, width = body.count("\n") + 1, len(layout.names)
    decimal = options.decimal or _decimal(body, head, layout, delimiter)
    if decimal is None or decimal == delimiter or not delimiter.isascii():
        return None
    # pandas takes a point for the decimal mark even when it is told to take a comma.
    if decimal == "," and re.search(r"\.\d", body):
        return None
    if ("#" in body or "`" in body) and re.search(r'\n\s*"?(#(\s|#)|#$|```)', body):
        return None
    # pandas pads a short row, which would then pass for one with missing values.
    lacking = 0 if delimiter == WHITESPACE else count * (width - 1) - body.count(delimiter)
    if lacking and lacking != len(re.findall(r"\n(?=\n)", body)) * (width - 1):
        return None
    last = next(split([body[body.rfind("\n") + 1 :].replace('"', "")], delimiter), None)
    if last is None or footer_label(last, layout, options.na):
        return None

    frame = _parse(body, delimiter, decimal, _label_columns(layout.names, options.labels))
    if frame is None or frame.shape != (count, width):
        return None
    if delimiter == WHITESPACE:
        gaps = np.flatnonzero(frame[width - 1].isna())
        lines = body.split("\n") if len(gaps) else []
        if any(len(lines[i].split()) not in (0, width) for i in gaps):
            return None
    rows = np.arange(layout.start, layout.start + count)
    cells = [_cells(frame[j]) for j in range(width)]
    empty = np.flatnonzero(frame.isna().all(axis=1))
    if len(empty):
        lines = body.split("\n")
        blank = [i for i in empty if not lines[i].strip(f'{delimiter} "')]
        rows, cells = np.delete(rows, blank), [np.delete(column, blank) for column in cells]
    return Body(layout.names, cells, rows, "line", layout.index, layout.units, delimiter, decimal)


def _decimal(body: str, head: list[Record], layout: TextLayout, delimiter: str) -> str | None:
    if delimiter == ",":
        return "."
    cells = (cell for record in head if record.number >= layout.start for cell in record.cells)
    marks = {reading.mark for reading in map(read_number, cells) if reading} - {None}
    if not marks and "." not in body and "," not in body:
        return "."
    return marks.pop() if len(marks) == 1 else None


def _label_columns(names: list[str], labels: tuple[str, ...]) -> list[int]:
    """Those that may be meant by these names. A blank or repeated one gets its name later."""
    wanted = {tidy(label).casefold() for label in labels}
    plain = [name.casefold() for name in names]
    return [
        j
        for j, name in enumerate(plain)
        if name in wanted or (wanted - set(plain) and (not name or plain.count(name) > 1))
    ]


def _parse(body: str, delimiter: str, decimal: str, texts: list[int]) -> pd.DataFrame | None:
    separator = {WHITESPACE: r"\s+", NONE: "\x1f"}.get(delimiter, delimiter)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(
                io.BytesIO(body.encode()),
                sep=separator,
                header=None,
                decimal=decimal,
                dtype=dict.fromkeys(texts, str),
                keep_default_na=False,
                na_values=["", "NA", "NaN", "nan"],
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                **_EXACT,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None


def _cells(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=np.float64)
    return column.astype(str).where(column.notna(), "").to_numpy(dtype=object)
