"""Several tables as the groups of one. What each column holds is decided on all their rows."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import attrs
import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, listing
from edfcore.base.notes import Note, introduced
from edfcore.base.wording import Text
from edfcore.inputs.columns import as_numbers, level_name, of_series, relabelled
from edfcore.inputs.data_table import Column, DataTable
from edfcore.inputs.precision import at_coarser, precision_note
from edfcore.inputs.units import SECONDS
from edfcore.inputs.values import no_number_in

Parts = dict[str, Column]  # one column, by the name of its table

LACKING = "lacking_column"  # the code of the reason for a column that some table lacks
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff]")


def tidy(cell: str | float) -> str:
    """Give a cell as one line of plain text, the same however its accents were stored."""
    if not isinstance(cell, str):
        return "" if cell != cell else f"{cell:.15g}"
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _CONTROL.sub("", cell))
    return " ".join(cell.split())


def are_labels(numbers: np.ndarray, words: np.ndarray) -> bool:
    """Whether a column is text, from how often each distinct number and each word occurs in it."""
    # Counting distinct cells too keeps a column in which one word, "<LOD", fills most rows.
    return numbers.sum() < words.sum() and len(numbers) <= 2 * len(words)


def row_labels(source: str, table: DataTable) -> pd.Index:
    """What a joined table calls the rows of this one."""
    return pd.Index([f"{source}:{row}" for row in table.rows], dtype=str)


def join(
    tables: Mapping[str, DataTable],
    label: str,
    *,
    keep_empty: bool = False,
    rows: pd.Index | None = None,
) -> DataTable:
    """The columns that all the tables have, and a last one, `label`, with each row's table.

    A column with no values in some table is left out, or with `keep_empty`, only if it has none.
    `rows` are all the `row_labels`, if they are at hand.
    """
    columns, lacks = [], defaultdict[str, dict[str, str]](dict)
    notes = _by_source(tables)
    for parts in matched(tables):
        holder, first = next(iter(parts.items()))
        empty = _empty(parts)
        if first.name == label:
            raise InputError(
                f"{holder} has a column {label!r}, which is to label the rows. Rename it."
            )
        if lacking := [source for source in tables if source not in parts]:
            lacks[holder][first.name] = Note(LACKING, f"not in {listing(lacking)}")
        elif len(empty) >= (len(parts) if keep_empty else 1):
            lacks[""][first.name] = f"no values in {listing(empty)}"
        else:
            if others := [
                f"{c.name!r} in {key}" for key, c in parts.items() if c.name != first.name
            ]:
                notes.append(f"Took {listing(others)} for the column {first.name!r}.")
            columns.append(pooled_column(parts, tables, notes))
    if not columns:
        held = "; ".join(f"{key} has {listing(map(repr, t.names))}" for key, t in tables.items())
        raise InputError(
            f"The tables have no column with values in common: {held}. Give the columns the same "
            "names in each."
        )
    sources = np.repeat(np.arange(len(tables)), [len(table.rows) for table in tables.values()])
    columns.append(Column(label, sources, "text", pd.Index(list(tables)), "category"))
    if rows is None:
        first_rows, *other_rows = (row_labels(*each) for each in tables.items())
        rows = first_rows.append(other_rows)
    earlier = {name: why for table in tables.values() for name, why in table.left_out.items()}
    joined = DataTable(columns, rows, left_out=earlier, notes=tuple(notes))
    for source, reasons in lacks.items():
        joined = joined.without(reasons, source)
    return joined


def _by_source(parts: Mapping[str, DataTable | Column]) -> list[str]:
    """The notes of several tables or columns, each after the name of its source."""
    return [introduced(f"{name}: ", note) for name, part in parts.items() for note in part.notes]


def matched(tables: Mapping[str, DataTable]) -> list[Parts]:
    """Names match whatever their case and spacing, unless that would confuse two of one table."""
    loose = [[re.sub(r"[\s_]+", "", name).casefold() for name in t.names] for t in tables.values()]
    unclear = {key for keys in loose for key in pd.Index(keys)[pd.Index(keys).duplicated()]}
    found: dict[tuple[str, str], Parts] = {}
    for (source, table), keys in zip(tables.items(), loose, strict=True):
        for column, key in zip(table.columns, keys, strict=True):
            found.setdefault((key, column.name if key in unclear else ""), {})[source] = column
    return list(found.values())


def _empty(parts: Parts) -> list[str]:
    return [source for source, part in parts.items() if part.missing.all() and not part.fault]


def _with_gaps_alike(parts: Parts) -> Parts:
    """An empty column has the type that its reader happened to give it, so it takes another's."""
    empty = _empty(parts)
    model = parts[min(parts, key=empty.__contains__)]
    gap = np.nan if model.levels is None else -1

    def alike(part: Column) -> Column:
        values = np.full(part.values.shape, gap)
        return attrs.evolve(model, label=part.label, values=values, notes=(), fault="")

    return {source: alike(part) if source in empty else part for source, part in parts.items()}


def unit_fault(parts: Parts) -> str:
    """The error for a column whose units differ, or nothing."""
    units = {p.unit.symbol: (source, p.unit) for source, p in parts.items() if p.unit.text}
    if len(units) < 2:
        return ""
    held = listing(f"in {unit.text!r} in {source}" for source, unit in units.values())
    return f"Column {next(iter(parts.values())).name!r} is {held}. Convert it to one unit."


def pooled_column(parts: Parts, tables: Mapping[str, DataTable], notes: list[str]) -> Column:
    """One column of all the `tables`. What that took is added to the `notes`."""
    parts = _with_gaps_alike(parts)
    if any(part.content == "durations" for part in parts.values()):
        parts = {source: _as_durations(part) for source, part in parts.items()}
    first, contents = next(iter(parts.values())), {part.content for part in parts.values()}
    declared = [part for part in parts.values() if part.declared]
    faults = [f"{source}: {part.fault}" for source, part in parts.items() if part.fault]
    has_levels = any(part.levels is not None for part in parts.values())
    if contents == {"numbers"} and not has_levels:
        pooled = _numbers(parts, notes)
    else:
        pooled = _labels(parts)
        as_labels = any(part.declared == "category" for part in declared) and not faults
        mixed = contents == {"numbers", "text"} or (faults and contents == {"text"})
        if mixed and (as_labels or _is_one_set_of_labels(pooled, parts)):
            pooled = relabelled(pooled, map(level_name, pooled.coded()[1]))
            contents, faults = {"text"}, []
        unordered = pooled.content == "other" and contents != {"other"}
        if unordered or (len(contents) > 1 and contents != {"numbers", "flags"}):
            faults.append(_conflict(parts, tables))
        pooled = _as_declared(pooled, declared) if declared else pooled
    return attrs.evolve(
        pooled,
        unit=next((p.unit for p in reversed(parts.values()) if p.unit.text), first.unit),
        aside=next((part.aside for part in parts.values() if part.aside), ""),
        fault=unit_fault(parts) or next(iter(faults), ""),
        notes=tuple(_by_source(parts)),
    )


def _numbers(parts: Parts, notes: list[str]) -> Column:
    first, precisions = next(iter(parts.values())), [part.precision for part in parts.values()]
    values = np.concatenate([part.values for part in parts.values()])
    if len(set(precisions)) == 1:
        return attrs.evolve(first, values=values)
    values = values.astype(np.float64)
    own = np.repeat(
        list(map(precisions.index, precisions)), [p.values.size for p in parts.values()]
    )
    merged = at_coarser(values, {each: own == precisions.index(each) for each in precisions})
    notes += [] if merged is values else [precision_note(first.name)]
    return Column(first.label, merged)


def _labels(parts: Parts) -> Column:
    """The levels of all the parts, each in the one form that every format gives it."""
    blanks = frozenset().union(*(part.blanks for part in parts.values()))
    contents = {part.content for part in parts.values()}
    codes, levels = [], list[object]()
    for part in parts.values():
        own, distinct = part.coded()
        codes.append(np.where(own < 0, -1, own + len(levels)))
        levels += _canonical(part, distinct, blanks, has_numbers="numbers" in contents)
    first = next(iter(parts.values()))
    joined = Column(first.label, np.concatenate(codes), "other", pd.RangeIndex(len(levels)))
    return relabelled(joined, levels)


def _canonical(
    part: Column, levels: pd.Index, blanks: frozenset[str], *, has_numbers: bool
) -> list[object]:
    if part.content == "dates":
        with suppress(ValueError):  # a calendar with 30 February keeps its own dates
            levels = levels.to_timestamp() if isinstance(levels, pd.PeriodIndex) else levels
            texts = levels if levels.dtype.kind == "M" else [day.isoformat() for day in levels]
            return list(pd.to_datetime(texts, utc=True, format="ISO8601"))
    if part.content == "durations":
        return list(pd.to_timedelta(levels if levels.dtype.kind == "m" else levels.map(str)))
    if part.content == "flags" and has_numbers:
        return list(map(int, levels))
    if part.content == "numbers":  # 0.1 is the same label in single precision
        return [float(str(x)) if isinstance(x, np.float32) else x for x in np.asarray(levels)]
    if part.content != "text":
        return list(levels)
    texts = [tidy(level_name(level)) for level in levels]
    numbers = as_numbers(texts) if has_numbers else np.full(len(texts), np.nan)
    pairs = zip(texts, numbers.tolist(), strict=True)
    return [x if x == x else None if not text or text in blanks else text for text, x in pairs]


def _as_durations(part: Column) -> Column:
    """netCDF holds a duration as a number with a unit of time."""
    if part.content != "numbers" or part.unit.symbol not in SECONDS:
        return part
    unit = {"d": "D"}.get(part.unit.symbol, part.unit.symbol)
    return of_series(part.label, pd.Series(pd.to_timedelta(part.numbers(), unit)))


def _is_one_set_of_labels(pooled: Column, parts: Parts) -> bool:
    """Whether text is only mistaken for numbers in a part, which lacks the other levels."""
    codes, levels = pooled.coded()
    counts, is_number = np.bincount(codes[codes >= 0]), ~np.isnan(as_numbers(levels))
    held = np.split(codes, np.cumsum([part.values.size for part in parts.values()])[:-1])
    shared = set.intersection(*(set(np.unique(each)) for each in held)) - {-1}
    return bool(shared) and are_labels(counts[is_number], counts[~is_number])


def _as_declared(pooled: Column, declared: list[Column]) -> Column:
    """The pooled column in the order that a part declares, if that has every level."""
    codes, levels = pooled.coded()
    names = pd.Index([tidy(level_name(level)) for level in levels])
    orders = [part.levels for part in declared if part.levels is not None]
    for given in orders if all(part.declared == "ordered" for part in declared) else ():
        order = pd.Index([tidy(level_name(level)) for level in given]).unique()
        if (places := order.get_indexer(names)).min() >= 0:
            ranks = np.append(np.argsort(np.argsort(places)), -1)
            levels = levels[np.argsort(places)]
            return attrs.evolve(pooled, values=ranks[codes], levels=levels, declared="ordered")
    return attrs.evolve(pooled, declared="category")


def _conflict(parts: Parts, tables: Mapping[str, DataTable]) -> str:
    name = next(iter(parts.values())).name
    held = {part.content: (source, part) for source, part in reversed(parts.items())}
    words = [
        f"{content} in {source}"
        + (f" ({no_number_in(part, tables[source])})" if content == "text" else "")
        for content, (source, part) in reversed(held.items())
    ]
    as_labels = Text(f"make {name!r} a category", f"pass --categories {name!r}")
    remedy: str = "Write it one way in each, or if it holds labels, " + as_labels + "."
    remedy = "Write every date as 2024-01-31." if "dates" in held else remedy
    return f"Column {name!r} holds {listing(words)}, which can't be compared. " + remedy
