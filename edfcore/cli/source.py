"""From the FILE arguments to one table: of a path, standard input, or the bundled example."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from edfcore.base.errors import InputError
from edfcore.cli import reference, selection, suspects
from edfcore.cli.console import note
from edfcore.cli.files import ReadOptions, read_table
from edfcore.cli.parsing import parse_columns
from edfcore.cli.rows import RowFlags
from edfcore.contract.checked import CheckedHypothesis
from edfcore.datasets import penguins_path
from edfcore.inputs.adapters import as_table
from edfcore.inputs.data_table import DataTable
from edfcore.inputs.joining import join
from edfcore.inputs.reading import gaps_under
from edfcore.inputs.roles import Roles, assign_roles, describing
from edfcore.inputs.rows.declared import Rows

FILE = "file"  # the column that tells several files apart

_NOT_MEASURED = ("species", "island", "sex", "year")  # of the penguins


@attrs.frozen(kw_only=True)
class Choice:
    """The flags that say what to test."""

    columns: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    by: str | None = None
    rows: RowFlags = attrs.field(factory=lambda: RowFlags(None, ()))
    missing: str | None = None
    can_refer: bool = False  # whether the hypothesis takes a reference

    def nan_policy(self, hypothesis: CheckedHypothesis) -> str:
        """Where groups are compared, leaving out whole rows would blame the wrong columns."""
        whole_rows = self.rows.flag == "--residuals-on"
        pairwise = hypothesis.compares and hypothesis.capabilities.takes_gaps and not whole_rows
        return self.missing or ("pairwise" if pairwise else "omit")


@attrs.frozen(eq=False)
class Source:
    """The arguments of the test that concern the data, and the roles that they give."""

    table: DataTable
    by: str | None
    rows: Rows
    roles: Roles
    nan_policy: str
    reference: DataTable | None = None


def locate(file: str | None) -> Path | None:
    """Give the path that FILE stands for, or None for standard input."""
    if file is None or (file == "penguins" and not os.path.isfile(file)):
        return penguins_path()
    return None if file == "-" else Path(file)


def load(
    files: Sequence[str], options: ReadOptions, choice: Choice, hypothesis: CheckedHypothesis
) -> Source:
    """Read the files, choose the columns, and print what that left out or assumed."""
    groups = [str(hypothesis.capabilities.compared_groups)] if hypothesis.compares else []
    listed = (*choice.categories, *choice.rows.labels)
    labels = (*listed, *parse_columns(listed, ()), *groups, *filter(None, [choice.by]))
    tables = _read(files, attrs.evolve(options, labels=labels, joined=len(files) > 1))
    key = reference.key_of_windows(tables, choice.by) if choice.by and choice.can_refer else None
    if key is not None:
        first, second = tables
        tables[second] = _grouped(tables[second], key)
        tables[first] = reference.with_key(tables[first], tables[second], key)
    policy = choice.nan_policy(hypothesis)
    table = tables[next(iter(tables))]
    if len(tables) > 1:
        table = join(tables, FILE, keep_empty=policy == "pairwise")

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
    whole = as_table(table, describing(hypothesis, by, rows))
    roles = assign_roles(whole, hypothesis, rows, nan_policy=policy)
    gaps_under(roles, policy)  # which may refuse it, before a note says what it does
    windows = None if key is None else np.where(table[FILE].values, table[key].coded()[0], -1)
    suspect = suspects.notes(roles, by_default=not choice.columns)
    for text in [*roles.notes, *suspect, *suspects.gap_notes(roles, policy, windows)]:
        note(text)
    if key is None:
        return Source(table, by, rows, roles, policy)
    ours, theirs = reference.split(table, tables, FILE, key)
    return Source(theirs, by, rows, roles, policy, ours)


def _covariates(hypothesis: CheckedHypothesis) -> list[str]:
    given = hypothesis.capabilities.covariates
    if isinstance(given, list | tuple):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def _read(files: Sequence[str], options: ReadOptions) -> dict[str, DataTable]:
    if len(set(files)) < len(files):
        raise InputError("One file is named twice. Name the files to compare once each.")
    tables = {}
    for file in files or ["penguins"]:
        path = locate(file if files else None)
        start = f"{file}: " if options.joined else ""
        try:
            table, notes = read_table(path or sys.stdin.buffer, options)
        except InputError as error:
            raise InputError(start + error.note) from error
        if path == penguins_path():
            hint = "" if files else " Name a FILE, or - for standard input, to test your own."
            notes.insert(0, f"Using the bundled Palmer penguins.{hint}")
            table = table.with_columns(
                attrs.evolve(
                    column, aside="not a measurement" if column.name in _NOT_MEASURED else ""
                )
                for column in table.columns
            )
        for text in notes + suspects.total_notes(table):
            note(start + text)
        tables[file] = table
    return tables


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
