"""From a table whose columns have their roles to the samples of one call."""

from collections.abc import Collection, Hashable

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, counted, listing, warn
from edfcore.base.notes import Note
from edfcore.base.wording import Text, argument, option
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.identity import is_built_in
from edfcore.contract.table import Table
from edfcore.inputs.adapters import as_table
from edfcore.inputs.batch import Batch
from edfcore.inputs.context import Context
from edfcore.inputs.data_table import Array, Column, DataTable
from edfcore.inputs.groups import Groups, to_groups
from edfcore.inputs.roles import Roles, assign_roles, describing
from edfcore.inputs.rows.counts import read_counts, weight_notes
from edfcore.inputs.rows.declared import Rows
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Gaps, check_nan_policy
from edfcore.inputs.units import conversion
from edfcore.inputs.values import (
    Names,
    as_category,
    as_measurement,
    has_only_order,
    not_numeric,
    order_of,
)


def read_drawn(
    drawn: object, hypothesis: CheckedHypothesis, rows: Rows = None
) -> tuple[Batch, CheckedHypothesis]:
    """A sampler's sample, and the hypothesis for its columns, which are the same for every draw."""
    hypothesis = hypothesis.unbound
    if hypothesis.has_reference:
        raise InputError(
            "A sampler must draw both tables, so the hypothesis can't have a reference here. Draw "
            "one table with a column of labels, and name that column as the groups."
        )
    table = as_table(drawn, describing(hypothesis, None, rows))
    roles = assign_roles(table, hypothesis, rows, keep_constant=True, keep_identifiers=True)
    return to_batch(roles, "raise"), roles.hypothesis


def numbers_of(table: DataTable) -> tuple[Floats, tuple[Hashable, ...]]:
    """All its columns as (..., n, p) floats in memory, and the dimensions of its batch."""
    columns = list(table.columns)
    for column in (column for column in columns if column.fault):
        raise InputError(column.fault)
    values, dims = _stacked(table, columns, [as_measurement(c, ranked=False) for c in columns])
    return np.asarray(values, np.float64), dims


def to_batch(roles: Roles, nan_policy: str) -> Batch:
    """The tested columns as floats, with what the others say of the rows."""
    check_nan_policy(nan_policy)
    for note in roles.warnings:
        warn(note)
    groups = to_groups(roles.keys) if roles.keys else None
    batch = attrs.evolve(_measured(roles), groups=groups, gaps=gaps_under(roles, nan_policy))
    if roles.groups is not None or roles.hypothesis.has_covariates:
        batch = _with_context(batch, roles)
    if groups is not None:
        check_groups(groups, (*batch.dims, *batch.coords), nan_policy)
    batch = _with_rows(batch, roles, nan_policy)
    return batch if batch.lazy and not batch.single else batch.holding(np.asarray(batch.values))


def gaps_under(roles: Roles, nan_policy: str) -> Gaps:
    """What becomes of the gaps, or the error that refuses to keep them."""
    fault = ""
    if not roles.hypothesis.capabilities.takes_gaps:
        fault = f"With these options, the hypothesis {roles.hypothesis.name!r} needs whole rows"
    elif roles.rows == "residuals":
        fault = "The null for this " + Text("rows=", "--residuals-on") + " needs whole rows"
    if nan_policy != "pairwise":
        return Gaps.IMPOSSIBLE if fault else Gaps.POSSIBLE
    if fault:
        remedy = "Pass " + argument("nan_policy", "omit") + "."
        if not roles.hypothesis.capabilities.takes_gaps and not is_built_in(
            roles.hypothesis.plugin
        ):
            remedy += " If you wrote it, and its methods can take NaN, declare takes_gaps."
        raise InputError(fault + ", so it can't test pairwise. " + remedy)
    return Gaps.KEPT


def _measured(roles: Roles) -> Batch:
    table, tested = roles.table, roles.tested
    categories = roles.hypothesis.capabilities.takes_categories and roles.rows != "residuals"
    ranked = tuple(map(roles.ranked, range(len(tested))))
    arrays: list[Array | None] = []
    levels: dict[int, Names] = {}
    orders: dict[str, Names] = {}
    spread: list[int] = []
    for j, column in enumerate(tested):
        if categories and (coded := as_category(column, counted=roles.rows == "counts")):
            arrays.append(coded[0])
            levels[j] = coded[1]
        else:
            ordinal = ranked[j] or categories  # an order can only add to a category's levels
            arrays.append(as_measurement(column, ranked=ordinal))
            if ordinal and has_only_order(column):
                spread.append(j)
                if (order := order_of(column)) is not None:
                    orders[column.name] = order
    values, dims = _stacked(table, tested, arrays, ranked=all(ranked))
    names = tuple(column.name for column in tested)
    if change := conversion(names, [c.unit for c in tested], roles.hypothesis.wanted_units):
        values = values * change[0] + change[1]
    coords, notes = batch_coords(table, dims), tuple(roles.notes)
    return Batch(
        values,
        dims,
        coords,
        names,
        table.rows,
        levels=levels,
        ranked=ranked,
        orders=orders,
        spread=tuple(spread),
        notes=notes,
    )


def batch_dims(table: DataTable, columns: list[Column]) -> tuple[Hashable, ...]:
    """The dimensions of the batch, which these columns must all have."""
    dims = max((column.dims for column in columns), key=len)
    if short := [repr(column.name) for column in columns if set(column.dims) != set(dims)]:
        raise InputError(
            f"Every variable needs the dimensions {listing(map(repr, (*dims, table.row_dim)))}. "
            f"Drop {listing(short)}, or broadcast the Dataset yourself if that is what you mean."
        )
    return dims


def batch_coords(table: DataTable, dims: tuple[Hashable, ...]) -> xr.Coordinates:
    """The coordinates that lie along these dimensions."""
    foreign = [name for name, coord in table.coords.items() if not set(coord.dims) <= set(dims)]
    return table.coords.to_dataset().drop_vars(foreign).coords if foreign else table.coords


def _stacked(
    table: DataTable, columns: list[Column], found: list[Array | None], *, ranked: bool = False
) -> tuple[Array, tuple[Hashable, ...]]:
    """The arrays of these columns as one shaped (..., n, p), and the dimensions of its batch."""
    arrays = [array for array in found if array is not None]
    if len(arrays) < len(columns):
        refused = [column for column, array in zip(columns, found, strict=True) if array is None]
        raise not_numeric(refused, table, ranked=ranked)
    dims = batch_dims(table, columns)
    as_they_came = [id(column.values) for column in table.columns] == list(map(id, arrays))
    if table.block is not None and as_they_came:
        return table.block, dims
    pairs = zip(columns, arrays, strict=True)
    turned = [array.transpose(*map(column.dims.index, dims), -1) for column, array in pairs]
    return np.stack(turned, axis=-1), dims


def _with_context(batch: Batch, roles: Roles) -> Batch:
    if roles.groups is not None and (name := roles.groups.name) in batch.columns:
        raise InputError(
            f"The groups and a column both have the name {name!r}. If that column holds the "
            "labels, set " + option("groups", name) + ". If not, rename one."
        )
    sizes = dict(zip((*batch.dims, object()), batch.values.shape, strict=False))
    context = Context.of(roles.covariates, roles.groups, sizes, counted=roles.rows == "counts")
    return attrs.evolve(batch, context=context)


def check_groups(groups: Groups, taken: Collection[Hashable], nan_policy: str) -> None:
    """Refuse keys whose names the batch has `taken`, and deal with the rows that lack one."""
    for name in groups.coords:
        if name in taken:
            raise InputError(f"The groups and the batch both have the name {name!r}. Rename one.")
    if groups.unassigned:
        rows = counted(groups.unassigned, "row")
        if nan_policy == "raise":
            raise InputError(
                f"The group is missing in {rows} (by {', '.join(groups.coords)}). Pass "
                + argument("nan_policy", "omit")
                + " to leave those rows out."
            )
        warn(Note("missing_groups", f"Left out {rows} whose group is missing."))


def _with_rows(batch: Batch, roles: Roles, nan_policy: str) -> Batch:
    """A row with no label, no covariate or no count is taken as incomplete."""
    described = roles.described
    missing = np.array([column.missing for column in described], ndmin=2).T
    if missing.any():
        rows, columns = np.asarray(missing.any(axis=1)), np.asarray(missing.any(axis=0))
        if nan_policy == "raise":
            labels = Table(np.empty(0), [column.name for column in described], batch.rows)
            raise InputError(
                "The values "
                + Text("for rows=", "that describe the rows")
                + f" are missing in {labels.name_rows(rows)} ({labels.name_columns(columns)}). "
                "Pass " + argument("nan_policy", "omit") + " to leave those rows out."
            )
        batch = attrs.evolve(batch, values=batch.values + np.where(rows, np.nan, 0.0)[:, None])
    batch = attrs.evolve(batch, structure=Structure.of(roles.rows, described))
    if roles.rows != "counts":
        return batch
    counts = read_counts(described, roles.table, len(batch.columns))
    first = np.empty((0, 1)) if batch.lazy else batch.values[(0,) * len(batch.dims)]
    keys = [key.coded()[0] for key in (*roles.keys, *roles.beside) if not key.dims]
    warnings = weight_notes(described[0], counts, first, keys)
    return attrs.evolve(batch, counts=counts, warnings=tuple(warnings))
