"""Splitting the rows of a table by the keys that ``by=`` gives."""

from collections.abc import Hashable, Mapping
from math import prod
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Ints
from edfcore.base.errors import InputError, choices, counted, listing
from edfcore.inputs.arrays import library_of, to_masked
from edfcore.inputs.frames import column_names
from edfcore.inputs.labels import check_labels
from edfcore.inputs.tables import as_column, as_frame, find_column

Keys: TypeAlias = dict[str, pd.Series]

_MOST_GROUPS = 10**6


@attrs.frozen(eq=False)
class Groups:
    """The rows of a table, split by keys that become the dimensions of the result."""

    coords: dict[str, np.ndarray]
    members: list[Ints]  # row positions for each combination of keys, in C order
    unassigned: int  # rows whose key is missing

    def numbers(self, n: int) -> Ints:
        """For each of the n rows the number of its group, or -1."""
        found = np.full(n, -1)
        sizes = list(map(len, self.members))
        found[np.concatenate(self.members)] = np.repeat(np.arange(len(sizes)), sizes)
        return found


def split_keys(data: Any, by: Any, sample_dim: Hashable) -> tuple[Any, Keys, Hashable]:
    """The data without its grouping columns, those columns, and the dimension they run along."""
    if library_of(by) == "dask":
        by = by.compute()
    if isinstance(data, xr.DataArray | xr.Dataset):
        return _split_labelled(data, by, sample_dim)
    frame = as_frame(data)
    if frame is None:
        array = to_masked(data)
        if array.dtype.names is None:
            return array, _row_labels(by, len(np.atleast_1d(array))), sample_dim
        return split_keys(array, by, sample_dim)
    known = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    names = _key_names(by, known, len(frame))
    if names is None:
        keys = _row_labels(_aligned(by, frame) if isinstance(by, pd.Series) else by, len(frame))
        own = find_column(frame, *keys.values())
        if own is None:
            return frame, keys, sample_dim
        names = [own]
    column_names(frame.columns)  # refuses a repeated name
    keys = {
        str(name): as_column(
            frame[name] if name in frame.columns else frame.index.get_level_values(name)
        )
        for name in names
    }
    return frame.drop(columns=[name for name in names if name in frame.columns]), keys, sample_dim


def _split_labelled(data: Any, by: Any, sample_dim: Hashable) -> tuple[Any, Keys, Hashable]:
    known = list(data.variables if isinstance(data, xr.Dataset) else data.coords)
    if isinstance(by, xr.DataArray):
        keys = {by.name or "group": by}
        own = by.name in known and by.variable.equals(data[by.name].variable)
        names = [by.name] if own else []
        try:
            xr.align(data, by, join="exact", copy=False)
        except ValueError:
            raise InputError("by and the data have different coordinates. Align them.") from None
    elif names := _key_names(by, known, data.sizes.get(sample_dim)) or []:
        keys = {name: data[name] for name in names}
    elif sample_dim not in data.dims:
        raise InputError(
            f"Pass sample_dim to say which dimension by labels. Choose {choices(data.dims)}."
        )
    else:
        return data, _row_labels(by, data.sizes[sample_dim]), sample_dim
    along = {dim for key in keys.values() for dim in key.dims} | ({sample_dim} - {None})
    if len(along) != 1 or not all(key.ndim for key in keys.values()):
        raise InputError(
            f"To group by {listing(map(repr, keys))}, it must vary along the sample dimension and "
            "no other. Further dimensions make a batch without by=."
        )
    # A coordinate along the samples is left out later; only a data variable would be a column.
    data = data.drop_vars([name for name in names if name not in data.coords])
    return data, {str(name): as_column(key) for name, key in keys.items()}, along.pop()


def _key_names(by: Any, known: list[Hashable], rows: int | None) -> list[Hashable] | None:
    """The columns that `by` names, or None if it gives a label for each row."""
    if library_of(by) in ("polars", "pyarrow") or isinstance(by, pd.Series | np.ma.MaskedArray):
        return None
    one = not pd.api.types.is_list_like(by) or (isinstance(by, tuple) and by in known)
    names = [by] if one else list(by)
    if not names or not all(isinstance(name, Hashable) for name in names):
        raise InputError("by must be a column's name, a list of names, or one label for each row.")
    if not one and len(names) == rows and (rows > len(known) or not set(names) <= set(known)):
        return None
    for name in names:
        if name not in known or names.count(name) > 1:
            if len(names) > max(len(known), 2):
                wanted = f"{rows:,} rows" if rows is not None else "rows, and pass sample_dim"
                raise InputError(
                    f"by has {len(names):,} labels. Give one for each of the {wanted}."
                )
            if name in known:
                raise InputError(f"by names {name!r} twice. Name each column once.")
            remedy = f"Choose {choices(known)}" if known else "Give one label for each row"
            raise InputError(f"There is no column {name!r} to group by. {remedy}.")
    return names


def _aligned(by: pd.Series, frame: pd.DataFrame) -> pd.Series:
    if by.index.equals(frame.index):
        return by
    if not by.index.is_unique or not frame.index.isin(by.index).all():
        raise InputError(
            "The index of by does not match the data's. Pass by.to_numpy() to match by position."
        )
    return by.reindex(frame.index)


def _row_labels(by: Any, rows: int) -> Keys:
    flat = pd.api.types.is_list_like(by, allow_sets=False) and hasattr(by, "__len__")
    flat = flat and len(getattr(by, "shape", (rows,))) == 1 and not isinstance(by, Mapping)
    if not flat or len(by) != rows:
        raise InputError(f"by must give one group label for each of the {counted(rows, 'row')}.")
    labels = as_column(by)
    return {"group" if labels.name in (None, "") else str(labels.name): labels}


def to_groups(keys: Mapping[str, pd.Series]) -> Groups:
    """Find each group's rows."""
    codes, coords = [], {}
    for name, values in keys.items():
        check_labels(values, f"Column {name!r}")
        try:
            code, levels = pd.factorize(values, sort=True)
        except TypeError:
            raise InputError(f"Column {name!r} mixes kinds of value. Convert it to text.") from None
        if not len(levels):
            raise InputError(f"Column {name!r} has no values to group by. Choose another.")
        codes.append(code)
        coords[name] = _coordinate(np.asarray(levels))
    shape = [len(levels) for levels in coords.values()]
    if prod(shape) > max(len(codes[0]), _MOST_GROUPS):
        raise InputError(
            f"{listing(map(repr, keys))} have {prod(shape):,} combinations, nearly all without "
            "rows. Join them in one column, and group by that."
        )
    rows = np.flatnonzero(np.min(codes, axis=0) >= 0)
    cell = np.ravel_multi_index([code[rows] for code in codes], shape)
    sizes = np.bincount(cell, minlength=prod(shape))
    members = np.split(rows[np.argsort(cell, kind="stable")], np.cumsum(sizes)[:-1])
    return Groups(coords, members, len(codes[0]) - len(rows))


def _coordinate(labels: np.ndarray) -> np.ndarray:
    """Python objects in a NumPy type, if one holds them all exactly."""
    if labels.dtype != object or set(map(type, labels)) not in ({str}, {bool}, {int}, {float}):
        return labels
    typed = np.array(labels.tolist())
    return typed if typed.tolist() == labels.tolist() else labels
