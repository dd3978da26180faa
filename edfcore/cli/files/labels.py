"""A column as the labels of groups or clusters, with their exact values."""

import re

import numpy as np
import pandas as pd

from edfcore.cli.files.cells import MISSING, is_number, tidy
from edfcore.cli.files.table import Cell, Column

_EXACT = 2**53  # whole numbers from here on have gaps between them as floats


def labels_of(column: Column, na: tuple[str, ...]) -> np.ndarray:
    """Give each row's label: numbers where those lose nothing, and text otherwise."""
    if column.numbers is not None and column.cells.dtype.kind == "f":
        return column.numbers
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    if column.numbers is not None:
        numbers = _as_numbers(column.numbers, codes, list(distinct))
        if numbers is not None:
            return numbers
    if column.stored is None:
        texts = [tidy(cell) for cell in distinct]
        names = [None if text.lower() in MISSING or text in na else text for text in texts]
    else:  # the file marks its own missing values, so NA is Namibia
        texts = [cell if isinstance(cell, str) else tidy(cell) for cell in distinct]
        names = [None if not text or text in na else text for text in texts]
    return np.array(names, dtype=object)[codes]


def _as_numbers(numbers: np.ndarray, codes: np.ndarray, cells: list[Cell]) -> np.ndarray | None:
    used = np.unique(codes[~np.isnan(numbers)]).tolist()
    if not any(isinstance(cells[code], str) for code in used):
        return numbers
    texts = {code: tidy(cells[code]) for code in used}
    # 007 and 5 mg keep their spelling, and 1.1 and 1.10 stay apart.
    if not all(is_number(text) and not re.match(r"0\d", text) for text in texts.values()):
        return None
    long = np.nanmax(np.abs(numbers)) >= _EXACT
    if long and all(re.fullmatch(r"-?\d{1,300}", text) for text in texts.values()):
        integers = [int(texts[code]) if code in texts else None for code in range(len(cells))]
        return np.array(integers, dtype=object)[codes]
    distinct = len(np.unique(numbers[~np.isnan(numbers)]))
    return numbers if len(set(texts.values())) == distinct else None


def whole(labels: np.ndarray) -> np.ndarray:
    """Floats as integers, if they all are."""
    if labels.dtype.kind == "f" and np.all(
        (labels == np.round(labels)) & (np.abs(labels) < _EXACT)
    ):
        return labels.astype(np.int64)
    return labels
