"""Whatever a caller passes as data, as a `Batch`."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base.errors import InputError, counted, warn
from edfcore.inputs.batch import Batch
from edfcore.inputs.frames import to_sample
from edfcore.inputs.groups import Groups, split_keys, to_groups
from edfcore.inputs.labelled import from_xarray
from edfcore.inputs.samples import check_nan_policy


def read_batch(
    data: Any, by: Any, sample_dim: Hashable, feature_dim: Hashable, nan_policy: str
) -> Batch:
    """Label the data's axes and find its groups. Only one sample alone is computed if lazy."""
    check_nan_policy(nan_policy)
    groups = None
    if by is not None:
        data, keys, sample_dim = split_keys(data, by, sample_dim)
        groups = to_groups(keys)
    batch = attrs.evolve(_without_groups(data, sample_dim, feature_dim), groups=groups)
    if groups is not None:
        _check_groups(groups, batch, nan_policy)
    return attrs.evolve(batch, values=np.asarray(batch.values)) if batch.single else batch


def _without_groups(data: Any, sample_dim: Hashable, feature_dim: Hashable) -> Batch:
    if isinstance(data, xr.DataArray | xr.Dataset):
        return from_xarray(data, sample_dim, feature_dim)
    if sample_dim is not None or feature_dim is not None:
        raise InputError(
            "sample_dim and feature_dim name dimensions of an xarray DataArray or Dataset. For an "
            "array or a frame, leave them out: rows are observations, and columns variables."
        )
    sample = to_sample(data)
    return Batch(sample.values, (), xr.Coordinates(), sample.columns, sample.rows)


def _check_groups(groups: Groups, batch: Batch, nan_policy: str) -> None:
    for name in groups.coords:
        if name in (*batch.dims, *batch.coords):
            raise InputError(f"The groups and the batch both have the name {name!r}. Rename one.")
    if not groups.unassigned:
        return
    rows = counted(groups.unassigned, "row")
    if nan_policy == "raise":
        raise InputError(
            f"The group is missing in {rows} (by {', '.join(groups.coords)}). "
            'Pass nan_policy="omit" to leave those rows out.'
        )
    warn(f"Left out {rows} whose group is missing.")
