"""A tested column as floats: its numbers, the places of its values in their order, or codes.

Levels are numbered from the commonest, and equally common ones as they first appear. So no code
depends on the levels' names, or on the order that a categorical type gives them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, listing, warn
from edfcore.base.notes import Note
from edfcore.base.wording import Text
from edfcore.inputs.columns import FEW_LEVELS, as_numbers, is_real, level_name
from edfcore.inputs.data_table import TIMES, Array, Column, DataTable

Names = tuple[str, ...]

_MOST_LEVELS = 2000


def codes_of(column: Column) -> tuple[Floats, Names]:
    """Each row's code, or NaN for a missing label, and the levels' names."""
    codes, levels = column.coded()
    alike, names = pd.factorize(np.array(list(map(level_name, levels)), dtype=object))  # 7 is "7"
    return renumbered(np.append(alike, np.nan)[codes], tuple(names))


def renumbered(codes: Floats, names: Sequence[str]) -> tuple[Floats, Names]:
    """Some rows' codes, with NaN in the gaps, and the levels' names, as if there were no others."""
    known = ~np.isnan(codes)
    seen, first = pd.factorize(codes[known].astype(np.intp))
    ranking = np.argsort(-np.bincount(seen), kind="stable")
    numbered = np.full(codes.shape, np.nan)
    numbered[known] = np.argsort(ranking)[seen]
    return numbered, tuple(names[code] for code in first[ranking].tolist())


def evenly_spread(values: Floats) -> Floats:
    """Some rows of a column that `has_only_order`, as `as_measurement` gives them on their own."""
    places, distinct = pd.factorize(values, sort=True)
    return np.where(places < 0, np.nan, (places + 1) / (len(distinct) + 1))


def too_many_levels(column: Column, *, counted: bool = False) -> str:
    """Why a column's levels are too many to test, or nothing. Rows may stand for `counted` ones."""
    codes, levels = column.coded()
    rows, many = np.count_nonzero(codes >= 0), f"{len(levels):,} different values"
    if not counted and len(levels) > max(FEW_LEVELS, rows / 2):
        return f"{many} in {rows:,} rows, so they are nearly all different"
    return f"{many}, and the limit is {_MOST_LEVELS:,}" if len(levels) > _MOST_LEVELS else ""


def as_category(column: Column, *, counted: bool) -> tuple[Floats, Names] | None:
    """The codes of a column of labels. None for any other, such as numbers that all differ."""
    is_labels = column.declared or column.content != "other"
    if column.kind != "category" or column.levels is None or not is_labels:
        return None
    if fault := too_many_levels(column, counted=counted):
        if column.content != "text":
            return None
        raise InputError(
            f"Column {column.name!r} is text with {fault}. Leave it out if it is an ID, convert it "
            "if it holds numbers or dates, or join its rare levels."
        )
    codes, names = codes_of(column)
    if not column.declared:
        _warn_of_numbers(names, column.name)
    return codes, names


def _warn_of_numbers(levels: Names, name: str) -> None:
    """One word among numbers makes a reader take them all for text, and their order is lost."""
    is_number = ~np.isnan(as_numbers(levels))
    if 3 * is_number.sum() <= 2 * len(levels) or (is_number.all() and len(levels) <= FEW_LEVELS):
        return
    word = "" if is_number.all() else f", and {levels[int(np.argmin(is_number))]!r}"
    warn(
        Note(
            "numbers_as_text",
            f"Column {name!r} holds numbers as text{word}. It is tested as categories, without "
            "their order.",
            Text(
                'Convert it with pandas.to_numeric(errors="coerce"), or if they are labels, with '
                '.astype("category").',
                f"If they are labels, pass --categories {name!r}.",
            ),
        )
    )


def as_measurement(column: Column, *, ranked: bool) -> Array | None:
    """A column's numbers or, if it is `ranked`, any values that have an order. Otherwise None."""
    if not ranked or not has_only_order(column):
        return column.numbers() if column.content in ("numbers", "flags") else None
    if column.levels is None:
        return column.values
    codes, levels = column.coded()
    places = np.arange(len(levels)) if column.kind == "ordered" else np.argsort(levels.argsort())
    return np.append((places + 1) / (len(levels) + 1), np.nan)[codes]


def order_of(column: Column) -> Names | None:
    """The rising values that `as_measurement` spreads evenly inside 0 to 1, if it does so.

    There are none if they are too many to keep.
    """
    if column.levels is None or not has_only_order(column):
        return None
    levels = column.coded()[1]
    if len(levels) > _MOST_LEVELS:
        return ()
    names = (levels if column.kind == "ordered" else levels.sort_values()).astype(str)
    days = names.str.removesuffix(" 00:00:00+00:00")  # joining puts dates in UTC
    return tuple(days if (days != names).all() else names)


def has_only_order(column: Column) -> bool:
    """Whether it holds times, or ordered levels that are not rising numbers."""
    if column.declared != "ordered" or column.levels is None:
        return column.content in TIMES
    return not (column.levels.dtype.kind in "biuf" and column.levels.is_monotonic_increasing)


def not_numeric(columns: list[Column], table: DataTable, *, ranked: bool) -> InputError:
    """The error for columns that are no measurements."""
    choose = Text(
        'pass only the numeric columns, as frame.select_dtypes("number") does',
        "choose others with --columns",
    )
    faults = [f"{column.name!r} ({no_number_in(column, table)})" for column in columns]
    subject = "Column {} is" if len(faults) == 1 else "Columns {} are"
    hint = ""
    if "covariates" in table.describing:
        hint = " To use a column and not test it, name it among the covariates."
    elif ranked:
        hint = " Levels that have an order can be tested as ordered categories."
    elif any(map(has_only_order, columns)):
        hint = " Dates, durations and ordered categories serve only in a test of ranks."
    return InputError(
        f"{subject.format(listing(faults))} not numeric. Convert to numbers, or "
        + choose
        + f".{hint}"
    )


def no_number_in(column: Column, table: DataTable) -> str:
    """What a column holds in place of numbers. Of text, it is the entry that made it text."""
    if column.levels is None or column.content in TIMES:
        return "dates or times"
    codes = np.asarray(column.values)
    seen = pd.unique(codes[codes >= 0])
    odd = [code for code in seen if not is_real(column.levels[code])]
    if not odd:
        return "a value that no float can hold" if len(seen) else "no values"
    code = odd[int(np.argmax(pd.isna(as_numbers(column.levels[odd]))))]
    level = column.levels[code]
    what = "text" if isinstance(level, str) else type(level).__name__
    return f"{what} {level!r:.60} in {table.place(column, code)}"
