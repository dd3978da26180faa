"""From the FILE argument to the sample: a path, standard input, or the bundled example."""

import os
import sys
from pathlib import Path
from typing import cast

import attrs

from edfcore.base.errors import listing
from edfcore.cli.console import note
from edfcore.cli.files import ReadOptions, choose_sample, read_table
from edfcore.cli.files.selection import GROUPS, Selection
from edfcore.cli.joining import joined
from edfcore.cli.parsing import parse_columns
from edfcore.cli.rows import RowFlags
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.hypothesis import HypothesisMap
from edfcore.datasets import penguins_path

_MEASUREMENTS = ("bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g")


def locate(file: str | None) -> Path | None:
    """Give the path that FILE stands for, or None for standard input."""
    if file is None or (file == "penguins" and not os.path.isfile(file)):
        return penguins_path()
    return None if file == "-" else Path(file)


def load_sample(
    files: tuple[str, ...],
    options: ReadOptions,
    columns: tuple[str, ...],
    by: str | None,
    rows: RowFlags,
    hypothesis: HypothesisMap,
) -> tuple[Selection, HypothesisMap]:
    """Read the files, choose the columns, and print what that left out.

    The hypothesis comes back as it is for those columns.
    """
    if len(files) < 2:
        return _load(next(iter(files), None), options, columns, by, rows, hypothesis, labelled=True)
    parts = [
        _load(file, options, columns, by, rows, hypothesis, labelled=False)[0] for file in files
    ]
    return joined(files, parts), hypothesis


def _load(
    file: str | None,
    options: ReadOptions,
    columns: tuple[str, ...],
    by: str | None,
    rows: RowFlags,
    hypothesis: HypothesisMap,
    *,
    labelled: bool,
) -> tuple[Selection, HypothesisMap]:
    """One file. If it is `labelled`, it has the column of any groups that are compared."""
    path, checked = locate(file), CheckedHypothesis(hypothesis)
    is_example = path == penguins_path()
    if is_example:
        hint = " Name a FILE, or - for standard input, to test your own." if file is None else ""
        note(f"Using the bundled Palmer penguins.{hint}")
    groups = [str(checked.capabilities.compared_groups)] if labelled and checked.compares else []
    categories = checked.capabilities.takes_categories and rows.flag != "--residuals-on"
    labels = (*rows.labels, *groups, *([] if by is None else [by]))
    table = read_table(path or sys.stdin.buffer, attrs.evolve(options, labels=labels))

    names = parse_columns(columns, table.columns) if columns else None
    describing = rows.columns(table.columns) | dict.fromkeys(groups, GROUPS)
    if names is None and (chosen := checked.for_columns(tuple(table.columns))):
        checked = chosen[1]  # so positions count the file's columns, whatever the flags take out
    offered = names or [name for name in table.columns if name not in (by, *describing)]
    if chosen := checked.for_columns(tuple(offered)):
        names, hypothesis = [offered[j] for j in chosen[0]], cast(HypothesisMap, chosen[1].plugin)
    if is_example and names is None:
        names = [name for name in _MEASUREMENTS if name not in (by, *describing)]
        others = [name for name in table.columns if name not in (*names, by, *describing)]
        note(f"Testing the measurements. Left out columns {listing(map(repr, others))}.")
    ranked = all(map(checked.ranks_only, range(len(table.columns))))
    ranked = ranked and rows.flag != "--residuals-on"
    sample = choose_sample(
        table,
        names,
        by,
        describing,
        ranked=ranked,
        categories=categories,
        all_text=categories and checked.compares,
    )
    for text in sample.notes:
        note(text if labelled else f"{file}: {text}")
    return sample, hypothesis
