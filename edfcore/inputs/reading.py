"""Whatever a caller passes as data, as a `Batch`."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, counted, warn
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.table import Table
from edfcore.inputs.arrays import converting
from edfcore.inputs.batch import Batch
from edfcore.inputs.frames import Ranked, column_names, never, to_sample
from edfcore.inputs.groups import Groups, split_keys, to_groups
from edfcore.inputs.labelled import from_xarray
from edfcore.inputs.rows.counts import read_counts
from edfcore.inputs.rows.kinds import Clusters, Counts, Residuals, Rows, kind_of
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.rows.taking import matched, take
from edfcore.inputs.samples import check_nan_policy
from edfcore.inputs.units import conversion, units_of


def read_batch(
    data: Any,
    by: Any,
    rows: Rows,
    sample_dim: Hashable,
    feature_dim: Hashable,
    nan_policy: str,
    hypothesis: CheckedHypothesis,
) -> Batch:
    """Label the data's axes, and find its groups and the structure of its rows."""
    check_nan_policy(nan_policy)
    with converting(data):
        units = units_of(data)
    kind, groups, taken = kind_of(rows), None, None
    if by is not None:
        data, keys, sample_dim = split_keys(data, by, sample_dim)
        groups = to_groups(keys)
    if isinstance(rows, Clusters | Residuals | Counts):
        (given,) = attrs.astuple(rows, recurse=False)
        taken = take(data, given, sample_dim, type(rows).__name__)
        data, sample_dim = taken.data, taken.sample_dim
    # A linear model needs the values themselves, whatever is done with its residuals.
    ranked = never if kind == "residuals" else hypothesis.ranks_only
    batch = attrs.evolve(_without_groups(data, sample_dim, feature_dim, ranked), groups=groups)
    if units and (change := conversion(batch.columns, units, hypothesis.wanted_units)):
        batch = attrs.evolve(batch, values=batch.values * change[0] + change[1])
    if groups is not None:
        _check_groups(groups, batch, nan_policy)
    if batch.single:  # one sample is computed at once, even if it is lazy
        batch = attrs.evolve(batch, values=np.asarray(batch.values))
    if taken is None:
        return attrs.evolve(batch, structure=Structure.of(kind))
    described = matched(taken, pd.Index(batch.rows), type(rows).__name__)
    batch = _without_undescribed(batch, described, nan_policy)
    counts = read_counts(described, batch.rows) if kind == "counts" else None
    return attrs.evolve(batch, structure=Structure.of(kind, described), counts=counts)


def _without_undescribed(batch: Batch, described: pd.DataFrame, nan_policy: str) -> Batch:
    """A row with no label, no covariate or no count is taken as incomplete."""
    missing = described.isna().to_numpy()
    rows = missing.any(axis=1)
    if not rows.any():
        return batch
    if nan_policy == "raise":
        labels = Table(np.empty(0), column_names(described.columns), batch.rows)
        raise InputError(
            f"The values for rows= are missing in {labels.name_rows(rows)} "
            f'({labels.name_columns(missing.any(axis=0))}). Pass nan_policy="omit" to leave those '
            "rows out."
        )
    return attrs.evolve(batch, values=batch.values + np.where(rows, np.nan, 0.0)[:, None])


def _without_groups(
    data: Any, sample_dim: Hashable, feature_dim: Hashable, ranked: Ranked
) -> Batch:
    if isinstance(data, xr.DataArray | xr.Dataset):
        return from_xarray(data, sample_dim, feature_dim, ranked)
    if sample_dim is not None or feature_dim is not None:
        raise InputError(
            "sample_dim and feature_dim name dimensions of an xarray DataArray or Dataset. For an "
            "array or a frame, leave them out: rows are observations, and columns variables."
        )
    sample = to_sample(data, ranked)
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
