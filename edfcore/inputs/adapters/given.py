"""What ``by=``, ``rows=``, groups and covariates are given: names of columns, or their values."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, choices, counted
from edfcore.inputs.adapters.arrays import library_of
from edfcore.inputs.adapters.dimensions import Labelled
from edfcore.inputs.adapters.frames import from_plain, to_column
from edfcore.inputs.adapters.labelled import variable_column
from edfcore.inputs.data_table import Column, DataTable

_ONE_COLUMN = ("by", "groups")  # whose values make a group, and get that name if they have none
_BESIDE = ("groups", "covariates")  # which may be positions, and may differ across a batch


def dimension_of(
    data: Labelled, given: Mapping[str, Any], derived: Mapping[str, xr.DataArray]
) -> Hashable:
    """The dimension that the arguments show to be that of the samples, if they show one."""
    own = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    known: dict[Any, object] = {**own, **derived}
    for value in given.values():
        first = value[0] if isinstance(value, list | tuple) and len(value) else value
        array = known.get(first) if isinstance(first, Hashable) else value
        if isinstance(array, Labelled | xr.Variable) and len(array.dims) == 1:
            return next((dim for dim in array.dims if dim in data.dims), None)
    if "by" in given and len(data.dims) > 1 and not isinstance(given["by"], Hashable):
        raise InputError(
            f"Pass sample_dim to say which dimension by labels. Choose {choices(data.dims)}."
        )
    return None


def columns_for(owner: str, given: Any, table: DataTable) -> tuple[Column, ...]:
    """The table's own columns where `given` names or equals them, and otherwise new ones."""
    given = given.compute() if library_of(given) == "dask" else given
    known = [
        *(c.label for c in table.columns if table.has_names or owner in _BESIDE),
        *table.index,
    ]
    names = _names(owner, given, known, len(table.rows))
    if names is None:
        columns = [_own(column, table) for column in _values(owner, given, table)]
    else:
        columns = [_named(owner, name, known, table) for name in names]
    if owner == "by" and len({column.name for column in columns}) < len(columns):
        raise InputError("by names a column twice. Name each column once.")
    for column in columns:
        if column.dims and not (owner in _BESIDE and names):
            raise _not_along(owner, column.label)
    return tuple(columns)


def _names(owner: str, given: Any, known: list[Hashable], rows: int) -> list[Hashable] | None:
    """The columns that `given` names, or None if it has values for the rows."""
    if library_of(given) in ("polars", "pyarrow") or isinstance(given, Labelled):
        return None
    if not pd.api.types.is_list_like(given) or (isinstance(given, tuple) and given in known):
        return [given]
    listed = isinstance(given, list | tuple | pd.Index) or (
        owner == "by" and type(given) is np.ndarray and given.ndim == 1
    )
    if owner == "groups" or not listed or not all(isinstance(name, Hashable) for name in given):
        return None
    names = list(given)
    fits = len(set(names)) == len(names) and set(names) <= set(known)
    if not fits and (len(names) == rows or len(names) > max(len(known), 2)):
        return None
    if not names and owner != "covariates":
        raise InputError(f"{owner} must be a column's name, a list of names, or a value a row.")
    return names if owner == "by" else list(dict.fromkeys(names))


def _named(owner: str, name: Any, known: list[Hashable], table: DataTable) -> Column:
    if name in known:
        return next((c for c in table.columns if c.label == name), None) or table.index[name]()
    if owner in _BESIDE and str(name) in table.names:
        return table[str(name)]
    width = len(table.columns)
    if owner in _BESIDE and isinstance(name, int | np.integer) and -width <= name < width:
        return table.columns[int(name)]
    if isinstance(name, Hashable) and name in table.coords:
        raise _not_along(owner, name)
    remedy = f"Give one label for each of the {counted(len(table.rows), 'row')}"
    remedy = f"Choose {choices(known)}" if known else remedy
    if owner == "covariates" and "," in str(name):
        remedy = "To name several, pass a list"
    raise InputError(f"There is no column {name!r} for {owner}. {remedy}.")


def _values(owner: str, given: Any, table: DataTable) -> list[Column]:
    if isinstance(given, Labelled) and table.row_dim is not None:
        columns = _along_samples(owner, given, table)
    else:
        try:
            columns = _plain_values(given)
        except InputError as error:
            message = f"{owner} must be a column's name, a list of names, or values for each row."
            raise InputError(message) from error
    if isinstance(given, pd.Series | pd.DataFrame) and table.has_names and table.row_dim is None:
        columns = _aligned(owner, columns, given.index, pd.Index(table.rows))
    if owner in _ONE_COLUMN and len(columns) > 1:
        raise InputError(f"{owner} must be one label for each row. Join the columns in one.")
    if (size := columns[0].values.shape[-1]) != len(table.rows):
        held = counted(size, "label") if owner == "by" else f"values for {counted(size, 'row')}"
        raise InputError(
            f"{owner} has {held}, but the data has {counted(len(table.rows), 'row')}. Give one for "
            "each row, or name a column."
        )
    if owner not in _ONE_COLUMN:
        return columns
    label = columns[0].label
    named = isinstance(label, str) or (owner == "by" and getattr(given, "name", None) == label)
    return [attrs.evolve(columns[0], label=label if named and label != "" else "group")]


def _plain_values(given: Any) -> list[Column]:
    if isinstance(given, xr.Dataset):
        return [to_column(name, variable) for name, variable in given.items()]
    flat = isinstance(given, list | tuple) and all(isinstance(item, Hashable) for item in given)
    if flat or (len(getattr(given, "shape", ())) == 1 and not _is_records(given)):
        name = getattr(given, "name", None)
        return [to_column(name if isinstance(name, Hashable) and name else 0, given)]
    return list(from_plain(given).columns)


def _is_records(given: Any) -> bool:
    return bool(getattr(getattr(given, "dtype", None), "names", None))


def _along_samples(owner: str, given: Labelled, table: DataTable) -> list[Column]:
    unnamed = "group" if owner == "by" else "value"
    arrays = given.data_vars if isinstance(given, xr.Dataset) else {given.name or unnamed: given}
    for name, array in arrays.items():
        if array.dims != (table.row_dim,):
            raise _not_along(owner, name)
    own = given.indexes.get(table.row_dim)
    if own is not None and not own.equals(table.rows) and not isinstance(table.rows, pd.RangeIndex):
        raise InputError(f"{owner} and the data have different coordinates. Align them.")
    return [variable_column(name, array, table.row_dim) for name, array in arrays.items()]


def _not_along(owner: str, name: Hashable) -> InputError:
    return InputError(
        f"For {owner}, {name!r} must vary along the sample dimension and no other. Further "
        "dimensions make a batch by themselves."
    )


def _aligned(owner: str, columns: list[Column], own: pd.Index, rows: pd.Index) -> list[Column]:
    if own.equals(rows):
        return columns
    if not own.is_unique or not rows.isin(own).all():
        raise InputError(
            f"The index of {owner} does not match the data's. Pass the values with .to_numpy() to "
            "match by position."
        )
    return [column.at(own.get_indexer(rows)) for column in columns]


def _own(given: Column, table: DataTable) -> Column:
    """The column that holds just these values. ``frame["g"]`` is then as good as its name."""
    others = sorted(table.columns, key=lambda column: column.label != given.label)
    for column in others if table.has_names and not given.fault else ():
        in_memory = column.label == given.label or isinstance(column.values, np.ndarray)
        alike = column.content == given.content and column.values.shape == given.values.shape
        parts = slice(16), slice(None)  # the first rows rule out most columns
        if in_memory and alike and all(_equal(column.at(rows), given.at(rows)) for rows in parts):
            return column
    return given


def _equal(first: Column, second: Column) -> bool:
    (codes, levels), (other_codes, other_levels) = first.coded(), second.coded()
    return np.array_equal(codes, other_codes) and levels.tolist() == other_levels.tolist()
