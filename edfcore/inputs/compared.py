"""The labels of the groups that a hypothesis compares, which become the batch's last column."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.errors import InputError, choices
from edfcore.inputs.batch import Batch
from edfcore.inputs.categories import coded, too_many_levels
from edfcore.inputs.labels import check_labels
from edfcore.inputs.rows.taking import Taken, matched, take
from edfcore.inputs.tables import as_frame

_OWNER = "groups"


def take_labels(data: Any, given: Any, sample_dim: Hashable) -> Taken | None:
    """The data without its labels, and those. None if they are a column of an array."""
    if pd.api.types.is_list_like(given) or isinstance(given, xr.DataArray):
        return take(data, given, sample_dim, _OWNER)
    frame = None if isinstance(data, xr.DataArray | xr.Dataset) else as_frame(data)
    if frame is not None:
        by_position = isinstance(given, int | np.integer) and given not in frame.columns
        if by_position and -frame.shape[1] <= given < frame.shape[1]:
            given = frame.columns[given]
        return take(frame, given, sample_dim, _OWNER)
    named = isinstance(data, xr.Dataset) or given in getattr(data, "coords", ())
    return take(data, given, sample_dim, _OWNER) if named else None


def with_labels(batch: Batch, taken: Taken | None, given: Any, *, counted: bool) -> Batch:
    """The batch with the groups' codes as its last column. Its rows may be `counted` ones."""
    if taken is None:
        return _appended(*_split_column(batch, given), counted)
    found = matched(taken, pd.Index(batch.rows), _OWNER)
    if found.shape[1] != 1:
        raise InputError("groups must be one column, or one label for each row. Join them in one.")
    name = str(found.columns[0]) if isinstance(found.columns[0], str) else "group"
    return _appended(batch, name, found.iloc[:, 0], counted)


def _split_column(batch: Batch, given: Any) -> tuple[Batch, str, pd.Series]:
    width = len(batch.columns)
    if str(given) in batch.columns:
        j = batch.columns.index(str(given))
    elif isinstance(given, int | np.integer) and -width <= given < width:
        j = int(given) % width
    else:
        raise InputError(
            f"There is no column {given!r} for groups. Choose {choices(batch.columns)}, or give "
            "one label for each row."
        )
    labels = pd.Series(np.asarray(batch.values[..., j]).ravel())
    if names := batch.levels.get(j):
        labels = labels.map(dict(enumerate(names)))
    return batch.with_columns([k for k in range(width) if k != j]), batch.columns[j], labels


def _appended(batch: Batch, name: str, labels: pd.Series, counted: bool) -> Batch:
    if not batch.columns:
        raise InputError("The data has only the groups' labels. Add the columns to compare.")
    if name in batch.columns:
        raise InputError(
            f"The groups and a column both have the name {name!r}. If that column holds the "
            f"labels, set groups={name!r}. If not, rename one."
        )
    check_labels(labels, f"Column {name!r}")
    codes, levels = coded(labels)
    if len(levels) < 2:
        raise InputError(
            f"Column {name!r} has {'only one label' if levels else 'no labels'}, so there is "
            "nothing to compare. Pass a column that tells two or more groups apart."
        )
    if fault := too_many_levels(codes, levels, counted=counted):
        raise InputError(
            f"Column {name!r} has {fault}. Pass a column of group labels, or to see whether the "
            "others depend on this one, test independence with blocks."
        )
    shape = (*batch.values.shape[:-1], 1)
    column = codes.reshape(shape if codes.size > shape[-2] else (-1, 1))
    return attrs.evolve(
        batch,
        values=np.concatenate([batch.values, np.broadcast_to(column, shape)], axis=-1),
        columns=(*batch.columns, name),
        levels=batch.levels | {len(batch.columns): levels},
    )
