"""The step that gives each column of a table its role."""

from collections.abc import Mapping

import attrs
import numpy as np

from edfcore.base.errors import InputError
from edfcore.contract.checked import CheckedHypothesis
from edfcore.inputs.data_table import Column, DataTable, left_out_notes
from edfcore.inputs.rows.declared import Clusters, Counts, Residuals, Rows, kind_of
from edfcore.inputs.samples import constant_columns
from edfcore.inputs.values import too_many_levels

BY, GROUPS, COVARIATES = "by", "groups", "covariates"
CONSTANT = "the same value in every row"
MANY_LEVELS = "text with too many different values"
_UNNAMED = "not named by the hypothesis"


@attrs.frozen(eq=False)
class Roles:
    """What a table's columns are for, and the hypothesis as it is for those that are tested."""

    table: DataTable
    hypothesis: CheckedHypothesis
    tested: list[Column]
    keys: tuple[Column, ...]  # of by=
    groups: Column | None  # that the hypothesis compares
    covariates: tuple[Column, ...]  # that the hypothesis is given
    rows: str  # the kind of rows=
    described: tuple[Column, ...]  # its clusters, counts or covariates
    left_out: Mapping[str, str]  # the reason for each

    @property
    def beside(self) -> tuple[Column, ...]:
        """The columns that the hypothesis is given, and does not test."""
        return self.covariates if self.groups is None else (*self.covariates, self.groups)

    def ranked(self, position: int) -> bool:
        """A linear model needs the values themselves, whatever is done with its residuals."""
        return self.rows != "residuals" and self.hypothesis.ranks_only(position)

    @property
    def warnings(self) -> list[str]:
        """Warnings of the columns that were left out although the caller offered them."""
        unasked = (CONSTANT, MANY_LEVELS)
        return left_out_notes({name: why for name, why in self.left_out.items() if why in unasked})

    @property
    def notes(self) -> list[str]:
        """What the result records of how the table was read."""
        new = {name: why for name, why in self.left_out.items() if name not in self.table.left_out}
        return [*self.table.notes, *left_out_notes(new)]


def describing(hypothesis: CheckedHypothesis, by: object, rows: Rows) -> dict[str, object]:
    """The arguments that name columns, or that have a value for each row."""
    wants = hypothesis.capabilities
    given = {BY: by, GROUPS: wants.compared_groups, COVARIATES: wants.covariates}
    given = {argument: value for argument, value in given.items() if value is not None}
    if isinstance(rows, Clusters | Residuals | Counts):
        (given[type(rows).__name__],) = attrs.astuple(rows, recurse=False)
    return given


def assign_roles(
    table: DataTable,
    hypothesis: CheckedHypothesis,
    rows: Rows,
    *,
    keep_constant: bool = False,
    keep_identifiers: bool = False,
    nan_policy: str = "raise",
) -> Roles:
    """The columns that arguments name describe the rows. The hypothesis chooses from the rest."""
    kind, taken = kind_of(rows), [c for columns in table.describing.values() for c in columns]
    if set(table.describing) - {GROUPS} and (chosen := hypothesis.for_columns(table.names)):
        hypothesis = chosen[1]  # so that positions count all the columns
    offered = [column for column in table.columns if column not in taken]
    if offered and (chosen := hypothesis.for_columns(tuple(column.name for column in offered))):
        reasons = {c.name: _UNNAMED for j, c in enumerate(offered) if j not in chosen[0]}
        hypothesis = chosen[1]
    else:
        reasons = {column.name: column.aside for column in offered if column.aside}
        if hypothesis.takes_whole_tables and not keep_identifiers:
            reasons = _identifiers(offered, counted=kind == "counts") | reasons
    tested = [column for column in offered if column.name not in reasons]
    for column in (*taken, *tested):
        if column.fault:
            raise InputError(column.fault)
    if not tested:
        raise InputError(
            "The data has no columns left to test. "
            + " ".join([*left_out_notes(reasons), "Add a column for each variable."])
        )
    roles = Roles(
        table=table,
        hypothesis=hypothesis,
        tested=tested,
        keys=table.describing.get(BY, ()),
        groups=table.describing.get(GROUPS, [None])[0],
        covariates=table.describing.get(COVARIATES, ()),
        rows=kind,
        described=table.describing.get(type(rows).__name__, ()),
        left_out={**table.left_out, **reasons},
    )
    gaps_count = nan_policy == "pairwise" and hypothesis.compares
    return roles if keep_constant else _without_constant(roles, gaps_count)


def _identifiers(columns: list[Column], *, counted: bool) -> dict[str, str]:
    """A table is taken as it comes, so text that can't be tested does not stop the rest."""
    texts = (c for c in columns if c.content == "text" and c.kind == "category" and not c.fault)
    return {c.name: MANY_LEVELS for c in texts if too_many_levels(c, counted=counted)}


def _without_constant(roles: Roles, gaps_count: bool) -> Roles:
    """A constant says nothing in a test of ranks, so the other columns are tested without it."""
    hypothesis, tested = roles.hypothesis, roles.tested
    modelled = hypothesis.has_covariates or roles.rows == "residuals"
    if modelled or not hypothesis.capabilities.columnwise:
        return roles
    kept = [
        j for j, c in enumerate(tested) if not (roles.ranked(j) and _is_constant(c, gaps_count))
    ]
    rest = hypothesis.restrict(tuple(kept)) if 0 < len(kept) < len(tested) else None
    if rest is None:  # with too little left, each sample is refused
        return roles
    reasons = {column.name: CONSTANT for j, column in enumerate(tested) if j not in kept}
    left_out = {**roles.left_out, **reasons}
    return attrs.evolve(roles, hypothesis=rest, tested=[tested[j] for j in kept], left_out=left_out)


def _is_constant(column: Column, gaps_count: bool) -> bool:
    values = column.values
    if not isinstance(values, np.ndarray) or not values.size:  # a lazy one is not read to tell
        return False
    first = values[(0,) * (values.ndim - 1)][:8]
    if len(np.unique(first[first >= 0])) > 2:
        return False
    known = values[~column.missing].astype(np.float64)
    if gaps_count and len(known) < values.size:
        return False
    return len(known) > 0 and bool(constant_columns(known[:, None])[0])
