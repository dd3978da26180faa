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
from edfcore.inputs.categories import Levels, with_codes
from edfcore.inputs.compared import take_labels, with_labels
from edfcore.inputs.frames import Ranked, column_names, never, to_sample
from edfcore.inputs.groups import Groups, split_keys, to_groups
from edfcore.inputs.labelled import from_xarray
from edfcore.inputs.rows.counts import read_counts
from edfcore.inputs.rows.kinds import Clusters, Counts, Residuals, Rows, kind_of
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.rows.taking import matched, take
from edfcore.inputs.samples import check_nan_policy
from edfcore.inputs.tables import as_frame
from edfcore.inputs.units import conversion, units_of


def read_batch(
    data: Any,
    by: Any,
    rows: Rows,
    sample_dim: Hashable,
    feature_dim: Hashable,
    nan_policy: str,
    hypothesis: CheckedHypothesis,
) -> tuple[Batch, CheckedHypothesis]:
    """Label the data's axes, and find its groups and the structure of its rows.

    The hypothesis comes back as it is for these columns.
    """
    check_nan_policy(nan_policy)
    with converting(data):
        units = units_of(data)
    kind, groups, taken = kind_of(rows), None, None
    compared = hypothesis.capabilities.compared_groups
    if by is not None or isinstance(rows, Clusters | Residuals | Counts):
        hypothesis, compared = _by_name(data, feature_dim, hypothesis)
    if by is not None:
        data, keys, sample_dim = split_keys(data, by, sample_dim)
        groups = to_groups(keys)
    if isinstance(rows, Clusters | Residuals | Counts):
        (given,) = attrs.astuple(rows, recurse=False)
        taken = take(data, given, sample_dim, type(rows).__name__)
        data, sample_dim = taken.data, taken.sample_dim
    batch, hypothesis = _for_hypothesis(data, sample_dim, feature_dim, hypothesis, compared, kind)
    batch = attrs.evolve(batch, groups=groups)
    if units and (change := conversion(batch.columns, units, hypothesis.wanted_units)):
        batch = attrs.evolve(batch, values=batch.values * change[0] + change[1])
    if groups is not None:
        _check_groups(groups, batch, nan_policy)
    if batch.single:  # one sample is computed at once, even if it is lazy
        batch = attrs.evolve(batch, values=np.asarray(batch.values))
    if taken is None:
        return attrs.evolve(batch, structure=Structure.of(kind)), hypothesis
    described = matched(taken, pd.Index(batch.rows), type(rows).__name__)
    batch = _without_undescribed(batch, described, nan_policy)
    counts = read_counts(described, batch.rows) if kind == "counts" else None
    return attrs.evolve(batch, structure=Structure.of(kind, described), counts=counts), hypothesis


def _by_name(
    data: Any, feature_dim: Hashable, hypothesis: CheckedHypothesis
) -> tuple[CheckedHypothesis, object]:
    """The hypothesis and its groups, by name, since taking columns out shifts the positions."""
    compared = hypothesis.capabilities.compared_groups
    by_position = isinstance(compared, int | np.integer)
    wanted = by_position or hypothesis.capabilities.for_columns is not None
    if not wanted or (table := _named_table(data, feature_dim)) is None:
        return hypothesis, compared
    labels = list(table)
    if isinstance(compared, int | np.integer) and compared not in labels:
        compared = labels[compared] if -len(labels) <= compared < len(labels) else compared
    chosen = hypothesis.for_columns(column_names(labels))
    return chosen[1] if chosen else hypothesis, compared


def _for_hypothesis(
    data: Any,
    sample_dim: Hashable,
    feature_dim: Hashable,
    hypothesis: CheckedHypothesis,
    given: object,
    kind: str,
) -> tuple[Batch, CheckedHypothesis]:
    """The columns that the hypothesis takes, with codes for categories, and any groups last.

    `given` is what the hypothesis says of those groups.
    """
    labels = None
    if hypothesis.compares and (labels := take_labels(data, given, sample_dim)):
        data, sample_dim = labels.data, labels.sample_dim
    # A table's other columns are dropped unread, since they may be of any kind.
    table = _named_table(data, feature_dim) if hypothesis.capabilities.for_columns else None
    if table is not None and (chosen := hypothesis.for_columns(column_names(list(table)))):
        data, hypothesis = table[[list(table)[j] for j in chosen[0]]], chosen[1]
    # A linear model needs the values themselves, whatever is done with its residuals.
    ranked = never if kind == "residuals" else hypothesis.ranks_only
    levels: Levels = {}
    if hypothesis.capabilities.takes_categories and kind != "residuals":
        data, levels = with_codes(data, counted=kind == "counts")
    batch = _without_groups(data, sample_dim, feature_dim, ranked)
    found = {j: levels.get(name, levels.get(None)) for j, name in enumerate(batch.columns)}
    batch = attrs.evolve(batch, levels={j: names for j, names in found.items() if names})
    if table is None and (chosen := hypothesis.for_columns(batch.columns)):
        batch, hypothesis = batch.with_columns(chosen[0]), chosen[1]
    if hypothesis.compares:
        batch = with_labels(batch, labels, given, counted=kind == "counts")
    return batch, hypothesis


def _named_table(data: Any, feature_dim: Hashable) -> pd.DataFrame | xr.Dataset | None:
    if isinstance(data, xr.DataArray | xr.Dataset):
        return data if isinstance(data, xr.Dataset) and feature_dim is None else None
    return as_frame(data)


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
