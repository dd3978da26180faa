"""Taking the columns that describe the rows out of the data, or reading them as given."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, choices, counted, listing
from edfcore.inputs.arrays import library_of, to_masked
from edfcore.inputs.frames import column_names
from edfcore.inputs.tables import as_column, as_frame, find_column, frame_of


@attrs.frozen(eq=False)
class Taken:
    """The data without the named columns, and a frame of what describes its rows."""

    data: Any
    values: pd.DataFrame
    sample_dim: Hashable
    labelled: bool = False  # whether the frame's index is to be matched with the data's


def take(data: Any, given: Any, sample_dim: Hashable, owner: str) -> Taken:
    """What the argument of the class named `owner` stands for."""
    given = given.compute() if library_of(given) == "dask" else given
    labelled = isinstance(data, xr.DataArray | xr.Dataset)
    frame = None if labelled else as_frame(data)
    if frame is None and not labelled:
        data = to_masked(data)
        frame = as_frame(data)  # a list of records has names
    known: list[Hashable] = []
    if labelled:
        known = list(data.variables if isinstance(data, xr.Dataset) else data.coords)
    elif frame is not None:
        known = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    names = _names(given, known, owner, None if frame is None else len(frame))
    if names is None:
        return _as_given(data if frame is None else frame, given, sample_dim, owner)
    if frame is None:
        rest = data.drop_vars([name for name in names if name not in data.coords])
        return _along_samples(rest, {name: data[name] for name in names}, sample_dim, owner)
    column_names(frame.columns)  # refuses a repeated name
    values = {
        name: (frame[name] if name in frame.columns else frame.index.get_level_values(name)).array
        for name in names
    }
    rest = frame.drop(columns=[name for name in names if name in frame.columns])
    return Taken(rest, pd.DataFrame(values), sample_dim)


def matched(taken: Taken, rows: pd.Index, owner: str) -> pd.DataFrame:
    """One row of values for each row of the data."""
    values = taken.values
    if taken.labelled and not values.index.equals(rows):
        if not values.index.is_unique or not rows.isin(values.index).all():
            raise InputError(
                f"The index of the values given to {owner} does not match the data's. Pass them "
                "with .to_numpy() to match by position."
            )
        return values.reindex(rows)
    if len(values) != len(rows):
        raise InputError(
            f"{owner} has values for {counted(len(values), 'row')}, but the data has "
            f"{len(rows):,}. Give one for each row, or name a column."
        )
    return values


def _names(
    given: Any, known: list[Hashable], owner: str, rows: int | None
) -> list[Hashable] | None:
    """The columns that `given` names, or None if it has values for the rows."""
    if library_of(given) in ("polars", "pyarrow"):
        return None
    if not pd.api.types.is_list_like(given) or (isinstance(given, tuple) and given in known):
        names = [given]
    elif isinstance(given, list | tuple | pd.Index) and all(isinstance(g, Hashable) for g in given):
        names = list(given)
        distinct = len(set(names)) == len(names)
        too_many = len(names) == rows or len(names) > max(len(known), 2)
        if too_many and not (distinct and set(names) <= set(known)):
            return None
    else:
        return None
    for name in names:
        if name not in known:
            remedy = f"Choose {choices(known)}" if known else "Give it values for each row"
            raise InputError(f"There is no column {name!r} for {owner}. {remedy}.")
    if not names:
        raise InputError(f"{owner} names no column. Name one, or leave it out.")
    return list(dict.fromkeys(names))


def _as_given(data: Any, given: Any, sample_dim: Hashable, owner: str) -> Taken:
    if isinstance(given, xr.DataArray | xr.Dataset) and isinstance(data, xr.DataArray | xr.Dataset):
        try:
            xr.align(data, given, join="exact", copy=False)
        except ValueError:
            raise InputError(f"{owner} and the data have different coordinates.") from None
        arrays = (
            {given.name or "value": given} if isinstance(given, xr.DataArray) else given.data_vars
        )
        own = [
            name
            for name in arrays
            if isinstance(data, xr.Dataset)
            and name in data.data_vars
            and data[name].equals(arrays[name])
        ]
        return _along_samples(data.drop_vars(own), arrays, sample_dim, owner)
    try:
        values = frame_of(given)
    except InputError as error:
        raise InputError(f"{owner} takes one value, or one row of values, for each row.") from error
    if not isinstance(data, pd.DataFrame):
        return Taken(data, values, sample_dim)
    labelled = isinstance(given, pd.Series | pd.DataFrame)
    if labelled and values.index.is_unique and data.index.isin(values.index).all():
        values = values.reindex(data.index)
    found = {name: find_column(data, column) for name, column in values.items()}
    named = {name: column for name, column in found.items() if column is not None}
    rest = data.drop(columns=list(named.values()))
    return Taken(rest, values.rename(columns=named), sample_dim, labelled)


def _along_samples(
    data: Any, arrays: Mapping[Hashable, xr.DataArray], sample_dim: Hashable, owner: str
) -> Taken:
    along = {dim for array in arrays.values() for dim in array.dims} | ({sample_dim} - {None})
    if len(along) != 1 or not all(array.ndim for array in arrays.values()):
        raise InputError(
            f"For {owner}, {listing(map(repr, arrays))} must vary along the sample dimension and "
            "no other."
        )
    values = {name: as_column(array) for name, array in arrays.items()}
    return Taken(data, pd.DataFrame(values), along.pop())
