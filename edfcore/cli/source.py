"""From the FILE arguments to one table: of a path, standard input, or the bundled example."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from edfcore.base.errors import InputError
from edfcore.cli import selection, suspects
from edfcore.cli.console import note
from edfcore.cli.files import ReadOptions, read_table
from edfcore.cli.parsing import parse_columns
from edfcore.cli.rows import RowFlags
from edfcore.contract.checked import CheckedHypothesis
from edfcore.datasets import penguins_path
from edfcore.inputs.adapters import as_table
from edfcore.inputs.joining import join
from edfcore.inputs.roles import Roles, assign_roles, describing
from edfcore.inputs.rows.kinds import Rows
from edfcore.inputs.table import DataTable

FILE = "file"  # the column that tells several files apart

_NOT_MEASURED = ("species", "island", "sex", "year")  # of the penguins


@attrs.frozen(kw_only=True)
class Choice:
    """The flags that name columns."""

    columns: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    by: str | None = None
    rows: RowFlags = attrs.field(factory=lambda: RowFlags(None, ()))


@attrs.frozen(eq=False)
class Source:
    """The arguments of the test that concern the data, and the roles that they give."""

    table: DataTable
    by: str | None
    rows: Rows
    roles: Roles


def locate(file: str | None) -> Path | None:
    """Give the path that FILE stands for, or None for standard input."""
    if file is None or (file == "penguins" and not os.path.isfile(file)):
        return penguins_path()
    return None if file == "-" else Path(file)


def load(
    files: Sequence[str], options: ReadOptions, choice: Choice, hypothesis: CheckedHypothesis
) -> Source:
    """Read the files, choose the columns, and print what that left out or assumed."""
    groups = [str(hypothesis.capabilities.compared_groups)] * hypothesis.compares
    listed = (*choice.categories, *choice.rows.labels)
    labels = (*listed, *parse_columns(listed, ()), *groups, *filter(None, [choice.by]))
    table = _read(files, attrs.evolve(options, labels=labels, joined=len(files) > 1))

    by = None if choice.by is None else selection.resolve(table, [choice.by], "--by")[0]
    flag = choice.rows.flag or ""
    described = selection.resolve(table, choice.rows.columns(table.names), flag)
    if by in described:
        raise InputError(f"Column {by!r} makes the groups, so leave it out of {flag}.")
    flags = dict.fromkeys(described, flag) | dict.fromkeys(filter(None, [by]), "--by")
    flags |= dict.fromkeys(selection.resolve(table, groups, selection.GROUPS), selection.GROUPS)
    covariates = selection.resolve(table, _covariates(hypothesis), selection.COVARIATES)
    flags |= dict.fromkeys(covariates, selection.COVARIATES)
    table = _chosen(table, choice, flags, hypothesis)
    table = table if by is None else _grouped(table, by)

    rows = choice.rows.rows(described)
    roles = assign_roles(as_table(table, describing(hypothesis, by, rows)), hypothesis, rows)
    for text in [*roles.notes, *suspects.notes(roles, by_default=not choice.columns)]:
        note(text)
    return Source(table, by, rows, roles)


def _covariates(hypothesis: CheckedHypothesis) -> list[str]:
    given = hypothesis.capabilities.covariates
    if isinstance(given, list | tuple):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def _read(files: Sequence[str], options: ReadOptions) -> DataTable:
    if len(set(files)) < len(files):
        raise InputError("One file is named twice. Name the files to compare once each.")
    tables = {}
    for file in files or ["penguins"]:
        path, start = locate(file if files else None), f"{file}: " * options.joined
        try:
            table, notes = read_table(path or sys.stdin.buffer, options)
        except InputError as error:
            raise InputError(f"{start}{error}") from error
        if path == penguins_path():
            hint = " Name a FILE, or - for standard input, to test your own." * (not files)
            notes.insert(0, f"Using the bundled Palmer penguins.{hint}")
            table = table.with_columns(
                attrs.evolve(column, aside="not a measurement" * (column.name in _NOT_MEASURED))
                for column in table.columns
            )
        for text in notes + suspects.total_notes(table):
            note(start + text)
        tables[file] = table
    return join(tables, FILE) if options.joined else table


def _chosen(
    table: DataTable, choice: Choice, flags: dict[str, str], hypothesis: CheckedHypothesis
) -> DataTable:
    given = parse_columns(choice.categories, table.names)
    categories = selection.resolve(table, given, "--categories")
    tested = [name for name in categories if name not in flags]
    measured = choice.rows.flag == "--residuals-on" or not hypothesis.capabilities.takes_categories
    if tested and measured:
        raise InputError(
            f"This test takes no categories, so it can't test {tested[0]!r}. Leave it out of "
            "--categories, and choose the columns to test with --columns."
        )
    table = table.with_columns(
        selection.as_text(column) if column.name in categories else column
        for column in table.columns
    )
    if not choice.columns:
        return selection.by_default(table, hypothesis, flags, categories)
    names = selection.resolve(table, parse_columns(choice.columns, table.names), "--columns")
    return selection.as_named(table, names, flags)


def _grouped(table: DataTable, by: str) -> DataTable:
    """The rows that have a group."""
    missing = np.asarray(table[by].missing)
    if missing.all():
        raise InputError(f"Column {by!r} is empty. Pass another column to --by.")
    if missing.any():
        note(suspects.rows_left_out(table, missing, f"with no {by!r}"))
        table = table.at(np.flatnonzero(~missing))
    return table.with_columns(selection.as_key(c) if c.name == by else c for c in table.columns)
