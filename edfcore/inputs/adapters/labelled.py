"""The adapter of xarray. Dimensions besides those of the rows and the columns make a batch."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import NoReturn

import attrs
import numpy as np
import xarray as xr

from edfcore.base.errors import InputError, choices, listing
from edfcore.inputs.adapters.arrays import filled, library_of, to_masked, unit_of
from edfcore.inputs.adapters.conventions import Conventions, attached
from edfcore.inputs.adapters.dimensions import Labelled
from edfcore.inputs.adapters.frames import to_column
from edfcore.inputs.data_table import Array, Column, DataTable


def from_xarray(
    data: Labelled, sample_dim: Hashable, feature_dim: Hashable, derived: Mapping[str, xr.DataArray]
) -> DataTable:
    """A Dataset's variables are its columns, and a DataArray has them along `feature_dim`.

    The `derived` arrays label the rows as coordinates do, under the names that arguments use.
    """
    if isinstance(data, xr.Dataset):
        columns, block, sample_dim = _of_dataset(data, sample_dim, feature_dim)
    elif data.ndim == 1 and feature_dim is None:
        sample_dim, block = data.dims[0], None
        columns = [variable_column("0" if data.name is None else data.name, data, sample_dim)]
    else:
        sample_dim, feature_dim = _dimensions(data, sample_dim, feature_dim)
        columns, block = _of_features(data, sample_dim, feature_dim)
    coords = data.coords
    inner = [name for name, c in coords.variables.items() if {sample_dim, feature_dim} & {*c.dims}]
    index = {name: partial(variable_column, name, coords[name], sample_dim) for name in inner}
    for name, array in derived.items():
        index[name] = partial(variable_column, array.name, array, sample_dim)
    rows, batch = data.get_index(sample_dim), coords.to_dataset().drop_vars(inner).coords
    return DataTable(columns, rows, index, row_dim=sample_dim, coords=batch, block=block)


def _of_dataset(
    data: xr.Dataset, sample_dim: Hashable, feature_dim: Hashable
) -> tuple[list[Column], Array | None, Hashable]:
    metadata = attached(data)
    variables = {name: data[name] for name in data.data_vars if name not in metadata}
    if not variables:
        raise InputError("The Dataset has no data variables. Give it one for each column.")
    columns: list[Column] = []
    block, guessed = None, False
    if feature_dim is not None:
        wide = [name for name, variable in variables.items() if feature_dim in variable.dims]
        if len(wide) != 1:
            raise InputError(
                "A Dataset's variables are its columns, so leave feature_dim out, or select one of "
                f"{choices(variables)}."
            )
        array = variables.pop(wide[0])
        sample_dim, feature_dim = _dimensions(array, sample_dim, feature_dim)
        columns, block = _of_features(array, sample_dim, feature_dim)
    elif guessed := sample_dim is None:
        plain = Counter(variable.dims[0] for variable in variables.values() if variable.ndim == 1)
        sample_dim = plain.most_common(1)[0][0] if plain else _raise_for(data.dims, ["sample_dim"])
    for name, variable in ((name, data[name]) for name in (*variables, *metadata)):
        if name in metadata:
            columns.append(attrs.evolve(_unread(name, metadata[name]), aside=metadata[name]))
        elif guessed and variable.dims != (sample_dim,):
            why = f"it does not lie along {sample_dim!r} alone. Drop it, or pass sample_dim"
            columns.append(_unread(name, why))
        else:
            columns.append(variable_column(name, variable, sample_dim))
    return columns, block, sample_dim


def _unread(name: Hashable, why: str) -> Column:
    return Column(name, np.empty(0), fault=f"The variable {name!r} can't be used: {why}.")


def _of_features(
    array: xr.DataArray, sample_dim: Hashable, feature_dim: Hashable
) -> tuple[list[Column], Array | None]:
    array = array.transpose(..., sample_dim, feature_dim)
    labels = enumerate(array.get_index(feature_dim))
    if array.dtype.kind not in "iuf" and not (array.chunks and array.dtype.kind == "b"):
        return [variable_column(label, array[..., j], sample_dim) for j, label in labels], None
    whole = _of_numbers(array.name, array, array.dims[:-2])
    block = whole.values
    return [attrs.evolve(whole, label=label, values=block[..., j]) for j, label in labels], block


def variable_column(label: Hashable, variable: xr.DataArray, sample_dim: Hashable) -> Column:
    """The column of a variable that lies along the samples. Lazy numbers and times stay lazy."""
    if sample_dim not in variable.dims:
        return _unread(label, f"it must vary along the sample dimension, {sample_dim!r}")
    variable = variable.transpose(..., sample_dim)
    dims, kind = variable.dims[:-1], variable.dtype.kind
    native, lazy = isinstance(variable.dtype, np.dtype), bool(variable.chunks and dims)
    if native and (kind == "f" or (dims and kind in "iu") or (lazy and kind == "b")):
        return _of_numbers(label, variable, dims)
    if lazy and kind in "mM":
        seconds = ((variable - variable.min()) / np.timedelta64(1, "s")).data
        return Column(label, seconds, "dates" if kind == "M" else "durations", dims=dims)
    column = to_column(label, to_masked(variable).ravel() if native else variable)
    if kind in "iu":
        column = attrs.evolve(column, precision=_conventions(variable).precision(variable.dtype))
    values = column.values.reshape(variable.shape)
    return attrs.evolve(column, values=values, dims=dims, unit=unit_of(variable))


def _of_numbers(label: Hashable, variable: xr.DataArray, dims: tuple[Hashable, ...]) -> Column:
    """The column of a numeric variable, with NaN for whatever is marked as missing."""
    conventions = _conventions(variable)
    values = variable.data.magnitude if library_of(variable.data) == "pint" else variable.data
    if library_of(values) == "dask":
        dtype = values.dtype if values.dtype.kind == "f" and not conventions.apply else np.float64
        decode = partial(_decoded, conventions=conventions, dtype=dtype)
        values = values.map_blocks(decode, meta=np.empty((0,) * values.ndim, dtype))
    else:
        values = _decoded(values, conventions)
    precision = conventions.precision(variable.dtype)
    return Column(label, values, dims=dims, unit=unit_of(variable), precision=precision)


def _conventions(variable: xr.DataArray) -> Conventions:
    return Conventions(variable.name or "data", variable.attrs, variable.encoding)


def _decoded(values: object, conventions: Conventions, dtype: type | None = None) -> np.ndarray:
    return np.asarray(filled(conventions.decoded(to_masked(values))), dtype)


def _dimensions(
    data: xr.DataArray, sample_dim: Hashable, feature_dim: Hashable
) -> tuple[Hashable, Hashable]:
    free = [dim for dim in data.dims if dim not in (sample_dim, feature_dim)]
    given = {"sample_dim": sample_dim, "feature_dim": feature_dim}
    wanted = [keyword for keyword, dim in given.items() if dim is None]
    if wanted and len(free) != len(wanted):
        _raise_for(free, wanted)
    given.update(zip(wanted, free, strict=False))
    if given["sample_dim"] == given["feature_dim"]:
        raise InputError(f"sample_dim and feature_dim are both {sample_dim!r}. They must differ.")
    return given["sample_dim"], given["feature_dim"]


def _raise_for(dims: Iterable[Hashable], keywords: list[str]) -> NoReturn:
    raise InputError(
        f"The data has the dimensions {listing(map(repr, dims)) or '()'}. Pass {listing(keywords)} "
        "to say which holds the observations and which the variables; the others make a batch."
    )
