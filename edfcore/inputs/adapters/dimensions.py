"""What xarray takes beside plain names: lists of dimensions, and ``"time.month"``."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Set

import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, choices, listing
from edfcore.inputs.adapters.conventions import attached
from edfcore.inputs.data_table import name_of

Labelled = xr.DataArray | xr.Dataset


def listed_dims(data: Labelled, keyword: str, given: object) -> list[Hashable]:
    """The dimensions that an argument names: none, one or several."""
    if given is None:
        return []
    is_one = not pd.api.types.is_list_like(given) or (type(given) is tuple and given in data.dims)
    if not is_one and isinstance(given, Labelled | Set):
        raise InputError(f"{keyword} must be a dimension's name, or a list of names in order.")
    dims = list(given) if isinstance(given, Iterable) and not is_one else [given]
    if not dims or not all(isinstance(dim, Hashable) and dim in data.dims for dim in dims):
        raise InputError(f"{keyword}={given!r} is not a dimension. Choose {choices(data.dims)}.")
    if len(set(dims)) < len(dims):
        raise InputError(f"{keyword} names a dimension twice. Name each one once.")
    return dims


def stacked(data: Labelled, dims: list[Hashable]) -> tuple[Labelled, Hashable]:
    """The data with these dimensions as one, in which the last varies fastest, and its name."""
    if len(dims) < 2:
        return data, dims[0] if dims else None
    name = name_of(tuple(dims))
    while name in data.dims or name in _variables(data):
        name += "_"
    return data.stack({name: dims}), name


def with_rows_stacked(
    data: Labelled, dims: list[Hashable], given: Mapping[str, object]
) -> tuple[Labelled, Hashable, dict[str, object]]:
    """The `stacked` data, its rows' dimension, and the arguments with their arrays stacked too."""
    given = dict(given)
    if len(dims) < 2:
        return *stacked(data, dims), given
    if isinstance(data, xr.Dataset):
        _refuse_repeating(data, dims, {*_names_in(given), *attached(data)})
    whole, name = stacked(data, dims)
    rows = xr.Dataset(coords={dim: data.get_index(dim) for dim in dims})
    for owner, value in given.items():
        if isinstance(value, Labelled) and value.dims and set(value.dims) <= set(dims):
            try:
                value = xr.align(value, rows, join="exact")[0]
            except ValueError as error:
                message = f"{owner} and the data have different coordinates. Align them."
                raise InputError(message) from error
            given[owner] = value.broadcast_like(rows).stack({name: dims})
    return whole, name, given


def components(data: Labelled, given: Mapping[str, object]) -> dict[str, xr.DataArray]:
    """The parts of dates that the arguments name as xarray does, such as ``"time.season"``."""
    found, known = {}, _variables(data)
    for name in _names_in(given):
        source, dot, part = name.partition(".")
        if name in known or not dot or source not in known:
            continue
        try:
            found[name] = data[name]
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{source!r} has no component {part!r}. Name one that dates have, such as "
                '"time.month" or "time.season".'
            ) from error
    return found


def _variables(data: Labelled) -> Mapping[Hashable, xr.Variable]:
    return data.variables if isinstance(data, xr.Dataset) else data.coords.variables


def _names_in(given: Mapping[str, object]) -> Iterator[str]:
    for value in given.values():
        names = value if isinstance(value, list | tuple) else [value]
        yield from (name for name in names if isinstance(name, str))


def _refuse_repeating(data: xr.Dataset, dims: list[Hashable], untested: Set[Hashable]) -> None:
    """Stacking repeats a variable along a dimension that it lacks, which no test allows for."""
    short = [
        repr(name)
        for name, variable in data.data_vars.items()
        if name not in untested and 0 < len(set(dims) & set(variable.dims)) < len(dims)
    ]
    if short:
        raise InputError(
            f"Every variable needs the dimensions {listing(map(repr, dims))}. Drop "
            f"{listing(short)}, or broadcast the Dataset yourself if that is what you mean."
        )
