"""From the FILE argument to the sample: a path, standard input, or the bundled example."""

import os
import sys
from pathlib import Path

import attrs

from edfcore.base.errors import listing
from edfcore.cli.console import note
from edfcore.cli.files import ReadOptions, choose_sample, read_table
from edfcore.cli.files.selection import Selection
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
    file: str | None,
    options: ReadOptions,
    columns: tuple[str, ...],
    by: str | None,
    rows: RowFlags,
    hypothesis: HypothesisMap,
) -> Selection:
    """Read the file, choose its columns, and print what that left out."""
    path = locate(file)
    is_example = path == penguins_path()
    if is_example:
        hint = " Name a FILE, or - for standard input, to test your own." if file is None else ""
        note(f"Using the bundled Palmer penguins.{hint}")
    labels = rows.labels if by is None else (by, *rows.labels)
    table = read_table(path or sys.stdin.buffer, attrs.evolve(options, labels=labels))

    names = parse_columns(columns, table.columns) if columns else None
    describing = rows.columns(table.columns)
    if is_example and names is None:
        names = [name for name in _MEASUREMENTS if name not in (by, *describing)]
        others = [name for name in table.columns if name not in (*names, by, *describing)]
        note(f"Testing the measurements. Left out columns {listing(map(repr, others))}.")
    ranked = all(map(CheckedHypothesis(hypothesis).ranks_only, range(len(table.columns))))
    sample = choose_sample(
        table, names, by, describing, ranked=ranked and rows.flag != "--residuals-on"
    )
    for text in sample.notes:
        note(text)
    return sample
