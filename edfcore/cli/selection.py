"""What the flags say of a table's columns: which to test, and why the others are left out."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from edfcore.base.errors import InputError, choices, listing
from edfcore.cli.files.columns import DATES, find_name
from edfcore.contract.checked import CheckedHypothesis
from edfcore.inputs.columns import level_name, relabelled
from edfcore.inputs.data_table import Column, DataTable

GROUPS, COVARIATES = "--option groups", "the option for the covariates"
_ROLES = {"--by": "makes the groups", GROUPS: "labels the groups", COVARIATES: "is a covariate"}


def resolve(table: DataTable, names: Iterable[str], flag: str) -> list[str]:
    """The columns that a flag names, as the file spells them."""
    found = []
    for name in names:
        if own := find_name(name, table.names):
            found.append(own)
        elif own := find_name(name, table.left_out):
            raise InputError(f"Column {own!r} can't serve for {flag}: {table.left_out[own]}.")
        else:
            raise InputError(
                f"There is no column {name!r}. Pass {flag} with {choices(table.names)}."
            )
    return found


def as_named(table: DataTable, names: Sequence[str], flags: dict[str, str]) -> DataTable:
    """The table of the columns that --columns names, and of those that other `flags` name."""
    if not names:
        raise InputError(f"--columns names no column. Choose from {choices(table.names)}.")
    for name in names:
        if name in flags:
            role = _ROLES.get(flags[name], "describes the rows")
            raise InputError(f"Column {name!r} {role}, so leave it out of --columns.")
        if names.count(name) > 1:
            raise InputError(f"--columns names {name!r} twice. Name each column once.")
    others = {name: "not in --columns" for name in table.names if name not in (*names, *flags)}
    kept = [attrs.evolve(table[name], aside="") for name in (*names, *flags)]
    return table.without(others).with_columns(kept)


def by_default(
    table: DataTable, hypothesis: CheckedHypothesis, flags: dict[str, str], named: Sequence[str]
) -> DataTable:
    """The table with a reason on each column that this test takes only if it is `named`."""
    measured = "--residuals-on" in flags.values()
    ranked = not measured and all(map(hypothesis.ranks_only, range(len(table.columns))))
    categories = not measured and hypothesis.capabilities.takes_categories

    def why_not(column: Column) -> str:
        if column.aside or column.fault:
            return column.aside if ranked or column.aside is not DATES else "not numbers"
        if column.missing.all():
            return "no values"
        ordered = column.kind == "ordered" or column.content == "flags"
        if column.content == "numbers" or (ranked and ordered):
            return ""
        if categories and hypothesis.takes_whole_tables:
            return ""
        return "text, which is tested only if --columns names it" if categories else "not numbers"

    table = table.with_columns(
        attrs.evolve(column, aside="" if column.name in named else why_not(column))
        for column in table.columns
    )
    if all(c.aside or c.name in flags for c in table.columns) and not hypothesis.for_columns(
        table.names
    ):
        naming = "To test categories, name them with --columns. " if categories else ""
        raise InputError(
            f"The file has no column of numbers to test, only {listing(map(repr, table.names))}. "
            f"{naming}If it was misread, pass --delimiter, --skip-rows or --encoding."
        )
    return table


def as_text(column: Column) -> Column:
    """A column of labels that have no order and no size."""
    column = relabelled(column, map(level_name, column.coded()[1]))
    return attrs.evolve(column, declared="category")


def as_key(column: Column) -> Column:
    """The labels of --by as the result has them: whole numbers, other numbers, or text."""
    if column.content != "numbers":
        return as_text(column)
    levels = column.coded()[1]
    sizes = np.abs(np.asarray(levels, float))
    whole = levels.dtype.kind in "iu" or ((sizes % 1 == 0) & (sizes < 2**53)).all()
    exact = [level if isinstance(level, int) else float(level) for level in levels]
    return relabelled(column, map(int, levels) if whole else exact)
