"""Signs that a column is no measurement: an ID, the counts of a frequency table, or weights."""

import re
from collections.abc import Sequence
from math import prod

import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.notes import Note
from edfcore.base.wording import CLUSTERS, Text, argument

_ID_WORDS = {"id", "idx", "code", "zip", "nr", "row", "serial", "#"}
_AMBIGUOUS_WORDS = {"index", "key", "no"}  # as in a UV index, or nitric oxide
_COUNT_WORDS = {"freq", "frequency", "count", "counts", "n", "cases", "tally", "size", "len"}
_WEIGHT = re.compile(
    r"(?<!^f)(?<!freq)(?<!frequency)(weights?|wgh?t|wts?)\d*$|^(w|pw|wt.*|gewicht)$"
)
_SHORTEST_RUN = 8
_MOST_CELLS = 100_000  # of a frequency table
_SPARSEST = 10  # cells of its grid for each that it lists


def words_of(name: str) -> list[str]:
    """``"SampleID"`` as ``["sample", "id"]``."""
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def id_notes(values: Floats, columns: Sequence[str]) -> list[str]:
    """Warnings about the columns of an (n, p) table that may have holes."""
    whole = _whole_columns(values)
    runs = {j for j in np.flatnonzero(whole).tolist() if _is_run(_known(values[:, j]))}
    if len(runs) == len(columns) > 1:  # the table holds ranks
        runs.clear()
    return [
        Note(
            "identifier",
            f"Column {name!r} looks like an ID, but is tested as a measurement.",
            Text("Leave it out of the data", "Choose the others with --columns")
            + ", or if it tells subjects apart, name it in "
            + CLUSTERS
            + ".",
        )
        for j, name in enumerate(columns)
        if whole[j] and (j in runs or _is_named_id(name, _known(values[:, j])))
    ]


def frequency_note(values: Floats, columns: Sequence[str], keys: Sequence[Ints] = ()) -> str | None:
    """A warning if one column looks like the counts of the cells that the others define.

    `keys` are further columns of levels that are not tested, such as the groups.
    """
    if len(columns) + len(keys) < 2 or len(values) > _MOST_CELLS:
        return None
    named = [j for j, name in enumerate(columns) if _COUNT_WORDS & set(words_of(name)[-1:])]
    for j in named or [len(columns) - 1]:
        counts = _known(values[:, j])
        if len(counts) < 4 or not ((counts >= 0) & (counts == counts.round())).all():
            continue
        cells = np.column_stack([np.delete(values, j, axis=1), *keys])
        if _are_cells(cells[np.isfinite(cells).all(axis=1)], named=bool(named)):
            return Note(
                "frequency_table",
                f"The data looks like a frequency table, but its column {columns[j]!r} is "
                "tested as a measurement.",
                "If each row stands for that many observations, pass "
                + Text(f"rows=Counts({columns[j]!r})", f"--counts {columns[j]!r}")
                + "; if not, pass "
                + argument("rows", "independent")
                + ".",
            )
    return None


def weight_sign(name: str, counts: Ints, values: Floats, keys: Sequence[Ints]) -> str:
    """What shows the counts of these (n, p) rows to be weights, or nothing."""
    if counts.max() < 2:
        return ""
    if _WEIGHT.search("".join(words_of(name))):
        return "their name says so"
    if not 30 <= len(values) <= _MOST_CELLS:
        return ""
    cells = np.column_stack([values, *keys])
    used = np.isfinite(cells).all(axis=1) & (counts > 0)
    cells, n = cells[used], used.sum()
    levels = [np.unique(column) for column in cells.T]
    repeats = np.unique(cells, axis=0, return_counts=True)[1]
    # Leaving a column out of a full table repeats every cell, but each equally often.
    if n >= 100 and 2 * len(repeats) < n and repeats.max() > 2 * repeats.min():
        return "the same values come in many rows, where a frequency table has one"
    measured = any(len(each) > max(0.9 * n, 2) and not _evenly_spaced(each) for each in levels)
    sparse = prod(map(len, levels)) > 10 * _SPARSEST * n
    # So fine a table of observations would have mostly cells with one.
    if n >= 30 and (measured or sparse) and np.mean(counts[used] == 1) < 0.5:
        return "the rows are too finely measured to have been observed so often each"
    return ""


def _are_cells(cells: Floats, *, named: bool) -> bool:
    """Whether the rows list the bins of a histogram, or the cells of a grid, once each."""
    n, p = cells.shape
    levels = [np.unique(column) for column in cells.T]
    sizes = [len(each) for each in levels]
    if p == 1:
        return named and sizes[0] == n > 2 and _evenly_spaced(levels[0])
    if named:  # empty cells may be left out
        grid = max(sizes) <= 0.7 * n and prod(sizes) <= _SPARSEST * n
    else:
        grid = prod(sizes) == n >= 6 and min(sizes) > 1
    return grid and len(np.unique(cells, axis=0)) == n


def _evenly_spaced(levels: Floats) -> bool:
    """Whether the rising levels are evenly spaced, but for a few empty bins."""
    steps = np.diff(levels) / np.diff(levels).min()
    return bool(steps.mean() < 2 and np.allclose(steps, steps.round(), rtol=0, atol=0.02))


def _whole_columns(values: Floats) -> Mask:
    """The first rows rule out most measurements, at no cost."""
    head = values[:16]
    whole = (np.isnan(head) | (head == head.round())).all(axis=0)
    for j in np.flatnonzero(whole).tolist():
        known = _known(values[:, j])
        whole[j] = len(known) > 0 and (known == known.round()).all()
    return np.asarray(whole)


def _known(column: Floats) -> Floats:
    return column[np.isfinite(column)]


def _is_run(values: Floats) -> bool:
    n = len(values)
    return n >= _SHORTEST_RUN and np.ptp(values) == n - 1 and len(np.unique(values)) == n


def _is_named_id(name: str, values: Floats) -> bool:
    last = set(words_of(name)[-1:])
    if last & _AMBIGUOUS_WORDS:
        return len(np.unique(values)) == len(values) >= _SHORTEST_RUN
    return bool(last & _ID_WORDS)
