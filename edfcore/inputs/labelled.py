"""xarray objects and grouped frames to batches of samples."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.errors import InputError, choices, listing
from edfcore.inputs.tables import Sample, as_frame, column_names, to_sample


@attrs.frozen(eq=False)
class Grid:
    """Samples shaped (..., n, p), in memory or in Dask, with the labels of every axis."""

    values: Any
    dims: tuple[Hashable, ...]
    coords: xr.Coordinates
    columns: tuple[str, ...]
    rows: Any

    @property
    def lazy(self) -> bool:
        """Whether the values are still to be computed by Dask."""
        return hasattr(self.values, "dask")


def to_grid(data: xr.DataArray | xr.Dataset, sample_dim: Any, feature_dim: Any) -> Grid:
    """Put the sample and feature dimensions last. A Dataset's variables are its features."""
    for keyword, dim in (("sample_dim", sample_dim), ("feature_dim", feature_dim)):
        if dim is not None and dim not in data.dims:
            raise InputError(f"{keyword}={dim!r} is not a dimension. Choose {choices(data.dims)}.")
    if isinstance(data, xr.Dataset):
        data, feature_dim = _stack_variables(data, feature_dim)
    if data.dtype.kind not in "biuf":
        raise InputError(f"The data holds {data.dtype} values. Convert it to real numbers.")
    if data.ndim == 1 and feature_dim is None:
        feature_dim = "_feature"
        data = data.expand_dims({feature_dim: ["0" if data.name is None else data.name]})
    sample_dim, feature_dim = _dimensions(data, sample_dim, feature_dim)
    data = data.transpose(..., sample_dim, feature_dim)
    inner = [name for name, c in data.coords.items() if {sample_dim, feature_dim} & set(c.dims)]
    return Grid(
        values=data.data,
        dims=data.dims[:-2],
        coords=data.drop_vars(inner).coords,
        columns=column_names(data.get_index(feature_dim)),
        rows=data.get_index(sample_dim),
    )


def _stack_variables(data: xr.Dataset, feature_dim: Any) -> tuple[xr.DataArray, Any]:
    names = list(data.data_vars)
    if not names:
        raise InputError("The Dataset has no data variables. Give it one for each column.")
    if feature_dim is not None:
        if len(names) > 1:
            raise InputError(
                "A Dataset's variables are its columns, so leave feature_dim out, or select one of "
                f"{choices(names)}."
            )
        return data[names[0]], feature_dim
    text = [repr(name) for name in names if data[name].dtype.kind not in "biuf"]
    if text:
        raise InputError(f"Not every variable is numeric. Drop {listing(text)} from the Dataset.")
    dims = {dim for name in names for dim in data[name].dims}
    short = [repr(name) for name in names if set(data[name].dims) != dims]
    if short:
        raise InputError(
            f"Every variable needs the dimensions {listing(sorted(map(repr, dims)))}. Drop "
            f"{listing(short)}, or broadcast the Dataset yourself if that is what you mean."
        )
    return data.to_dataarray("_feature").transpose(..., "_feature"), "_feature"


def _dimensions(data: xr.DataArray, sample_dim: Any, feature_dim: Any) -> tuple[Any, Any]:
    free = [dim for dim in data.dims if dim not in (sample_dim, feature_dim)]
    given = {"sample_dim": sample_dim, "feature_dim": feature_dim}
    wanted = [keyword for keyword, dim in given.items() if dim is None]
    if wanted and len(free) != len(wanted):
        raise InputError(
            f"The data has the dimensions {listing(map(repr, free)) or '()'}. Pass "
            f"{listing(wanted)} to say which holds the observations and which the variables; "
            "the others make a batch."
        )
    given.update(zip(wanted, free, strict=False))
    if given["sample_dim"] == given["feature_dim"]:
        raise InputError(f"sample_dim and feature_dim are both {sample_dim!r}. They must differ.")
    return given["sample_dim"], given["feature_dim"]


@attrs.frozen(eq=False)
class Groups:
    """The rows of a table, split by keys that become the dimensions of the result."""

    coords: dict[str, Any]
    members: list[np.ndarray]  # row positions for each combination of keys, in C order
    unassigned: int  # rows whose key is missing


def split_keys(data: Any, by: Any, sample_dim: Any) -> tuple[Any, dict[str, Any], Any]:
    """The data without its grouping columns, those columns, and the dimension they run along."""
    if isinstance(data, xr.DataArray | xr.Dataset):
        known = list(data.variables if isinstance(data, xr.Dataset) else data.coords)
        names = _key_names(by, known)
        along = {dim for name in names for dim in data[name].dims} | ({sample_dim} - {None})
        if len(along) != 1:
            raise InputError(f"by={by!r} must vary along the sample dimension, and no other.")
        return data.drop_vars(names), {str(k): data[k].to_numpy() for k in names}, along.pop()
    frame = as_frame(data)
    labels = np.ndim(by) == 1 and len(by) == len(data if frame is None else frame)
    if labels and (frame is None or not all(key in frame.columns for key in by)):
        name = getattr(by, "name", None) or "group"
        if frame is not None and isinstance(by, pd.Series):
            by = by if by.index.equals(frame.index) else by.reindex(frame.index)
            data = frame.drop(columns=name, errors="ignore")
        return data, {str(name): pd.Series(by)}, sample_dim
    if frame is None:
        raise InputError("With an array, by must give one group label for each row.")
    names = _key_names(by, list(frame.columns))
    return frame.drop(columns=names), {str(name): frame[name] for name in names}, sample_dim


def _key_names(by: Any, known: list[Any]) -> list[Any]:
    names = list(by) if np.ndim(by) == 1 else [by]
    for name in names or [by]:
        if name not in known:
            raise InputError(f"There is no column {name!r} to group by. Choose {choices(known)}.")
    return names


def to_groups(keys: dict[str, Any]) -> Groups:
    """Find each group's rows."""
    codes, coords = [], {}
    for name, values in keys.items():
        try:
            code, levels = pd.factorize(pd.Series(values), sort=True)
        except TypeError:
            raise InputError(f"Column {name!r} mixes kinds of value. Convert it to text.") from None
        if not len(levels):
            raise InputError(f"Column {name!r} has no values to group by. Choose another.")
        codes.append(code)
        labels = np.asarray(levels)
        coords[name] = np.array(labels.tolist()) if labels.dtype == object else labels
    shape = [len(levels) for levels in coords.values()]
    rows = np.flatnonzero(np.min(codes, axis=0) >= 0)
    cell = np.ravel_multi_index([code[rows] for code in codes], shape)
    sizes = np.bincount(cell, minlength=int(np.prod(shape)))
    members = np.split(rows[np.argsort(cell, kind="stable")], np.cumsum(sizes)[:-1])
    return Groups(coords, members, len(codes[0]) - len(rows))


def as_grid(data: Any, sample_dim: Any, feature_dim: Any) -> Grid:
    """Any input as a grid; one sample is a grid with no further dimensions."""
    if isinstance(data, xr.DataArray | xr.Dataset):
        return to_grid(data, sample_dim, feature_dim)
    if sample_dim is not None or feature_dim is not None:
        raise InputError(
            "sample_dim and feature_dim name dimensions of an xarray DataArray or Dataset. For an "
            "array or a frame, leave them out: rows are observations, and columns variables."
        )
    sample: Sample = to_sample(data)
    return Grid(sample.values, (), xr.Coordinates(), sample.columns, sample.rows)
