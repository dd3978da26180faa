"""xarray objects to batches of samples."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from edfcore.base.errors import InputError, choices, listing
from edfcore.inputs.arrays import converting, filled, library_of, to_masked
from edfcore.inputs.batch import Batch
from edfcore.inputs.columns import has_only_order, numbers, places
from edfcore.inputs.conventions import Conventions
from edfcore.inputs.frames import ONLY_FOR_RANKS, Ranked, column_names
from edfcore.inputs.tables import as_column


def from_xarray(
    data: xr.DataArray | xr.Dataset, sample_dim: Hashable, feature_dim: Hashable, ranked: Ranked
) -> Batch:
    """Put the sample and feature dimensions last. A Dataset's variables are its features."""
    for keyword, dim in (("sample_dim", sample_dim), ("feature_dim", feature_dim)):
        if dim is not None and dim not in data.dims:
            raise InputError(f"{keyword}={dim!r} is not a dimension. Choose {choices(data.dims)}.")
    if isinstance(data, xr.Dataset):
        data, feature_dim = _stack_variables(data, feature_dim, ranked)
    kind, by_order = data.dtype, _has_only_order(data)
    if not by_order and kind.kind not in "biuf":
        raise InputError(f"The data holds {kind} values. Convert it to real numbers.")
    data = _real(data, by_order)
    if data.ndim == 1 and feature_dim is None:
        feature_dim = "_feature"
        data = data.expand_dims({feature_dim: ["0" if data.name is None else data.name]})
    sample_dim, feature_dim = _dimensions(data, sample_dim, feature_dim)
    data = data.transpose(..., sample_dim, feature_dim)
    if by_order and not all(map(ranked, range(data.sizes[feature_dim]))):
        raise InputError(
            f"The data holds {kind} values. Convert it to real numbers. {ONLY_FOR_RANKS}"
        )
    inner = [name for name, c in data.coords.items() if {sample_dim, feature_dim} & set(c.dims)]
    return Batch(
        values=data.data,
        dims=data.dims[:-2],
        coords=data.drop_vars(inner).coords,
        columns=column_names(data.get_index(feature_dim)),
        rows=data.get_index(sample_dim),
    )


def _has_only_order(data: xr.DataArray) -> bool:
    if data.dtype.kind != "O":
        return data.dtype.kind in "mM"
    return data.ndim == 1 and has_only_order(as_column(data))


def _real(data: xr.DataArray, by_order: bool) -> xr.DataArray:
    """Real numbers, with NaN for whatever is marked as missing. What is lazy stays so."""
    with converting(data):
        if by_order and (data.ndim > 1 or data.chunks):
            values = ((data - data.min()) / np.timedelta64(1, "s")).data
        elif by_order or not isinstance(data.dtype, np.dtype):  # pandas' types have one dimension
            values = (places if by_order else numbers)(as_column(data))
        else:
            values = _decoded(data)
    return xr.DataArray(values, data.coords, data.dims, data.name, attrs={})


def _decoded(data: xr.DataArray) -> object:
    conventions = Conventions(data.name or "data", data.attrs, data.encoding)
    values = data.data.magnitude if library_of(data.data) == "pint" else data.data
    if library_of(values) != "dask":
        return _block(values, conventions)
    dtype = values.dtype if values.dtype.kind == "f" and not conventions.apply else np.float64
    meta = np.empty((0,) * values.ndim, dtype)
    return values.map_blocks(partial(_block, conventions=conventions, dtype=dtype), meta=meta)


def _block(values: object, conventions: Conventions, dtype: DTypeLike | None = None) -> np.ndarray:
    return np.asarray(filled(conventions.decoded(to_masked(values))), dtype)


def _stack_variables(
    data: xr.Dataset, feature_dim: Hashable, ranked: Ranked
) -> tuple[xr.DataArray, Hashable]:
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
    by_order = {name for j, name in enumerate(names) if _has_only_order(data[name]) and ranked(j)}
    text = [repr(k) for k in names if k not in by_order and data[k].dtype.kind not in "biuf"]
    if text:
        raise InputError(f"Not every variable is numeric. Drop {listing(text)} from the Dataset.")
    dims = {dim for name in names for dim in data[name].dims}
    short = [repr(name) for name in names if set(data[name].dims) != dims]
    if short:
        raise InputError(
            f"Every variable needs the dimensions {listing(sorted(map(repr, dims)))}. Drop "
            f"{listing(short)}, or broadcast the Dataset yourself if that is what you mean."
        )
    data = data.assign({name: _real(data[name], name in by_order) for name in names})
    stacked = data.to_dataarray("_feature").transpose(..., "_feature")
    stacked.attrs = {}  # those of the Dataset say nothing of the values
    return stacked, "_feature"


def _dimensions(
    data: xr.DataArray, sample_dim: Hashable, feature_dim: Hashable
) -> tuple[Hashable, Hashable]:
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
