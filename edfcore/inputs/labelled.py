"""xarray objects to batches of samples."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, choices, listing
from edfcore.inputs.batch import Batch
from edfcore.inputs.frames import column_names


def from_xarray(
    data: xr.DataArray | xr.Dataset, sample_dim: Hashable, feature_dim: Hashable
) -> Batch:
    """Put the sample and feature dimensions last. A Dataset's variables are its features."""
    for keyword, dim in (("sample_dim", sample_dim), ("feature_dim", feature_dim)):
        if dim is not None and dim not in data.dims:
            raise InputError(f"{keyword}={dim!r} is not a dimension. Choose {choices(data.dims)}.")
    if isinstance(data, xr.Dataset):
        data, feature_dim = _stack_variables(data, feature_dim)
    if data.dtype.kind not in "biuf":
        raise InputError(f"The data holds {data.dtype} values. Convert it to real numbers.")
    data = _without_na(data)
    if data.ndim == 1 and feature_dim is None:
        feature_dim = "_feature"
        data = data.expand_dims({feature_dim: ["0" if data.name is None else data.name]})
    sample_dim, feature_dim = _dimensions(data, sample_dim, feature_dim)
    data = data.transpose(..., sample_dim, feature_dim)
    inner = [name for name, c in data.coords.items() if {sample_dim, feature_dim} & set(c.dims)]
    return Batch(
        values=data.data,
        dims=data.dims[:-2],
        coords=data.drop_vars(inner).coords,
        columns=column_names(data.get_index(feature_dim)),
        rows=data.get_index(sample_dim),
    )


def _without_na(data: xr.DataArray) -> xr.DataArray:
    """pandas' nullable numbers, which have one dimension at most, as floats with NaN."""
    if isinstance(data.dtype, np.dtype):
        return data
    return data.copy(data=pd.Series(data.data).to_numpy(np.float64, na_value=np.nan))


def _stack_variables(data: xr.Dataset, feature_dim: Hashable) -> tuple[xr.DataArray, Hashable]:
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
    data = data.assign({name: _without_na(data[name]) for name in names})
    return data.to_dataarray("_feature").transpose(..., "_feature"), "_feature"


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
