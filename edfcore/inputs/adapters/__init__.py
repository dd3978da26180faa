"""The door. Whatever a caller passes becomes a `DataTable` here, and nowhere else."""

from collections.abc import Mapping

import attrs
import xarray as xr

from edfcore.base.errors import InputError
from edfcore.inputs.adapters.arrays import converting, filled, to_masked
from edfcore.inputs.adapters.dimensions import (
    Labelled,
    components,
    listed_dims,
    stacked,
    with_rows_stacked,
)
from edfcore.inputs.adapters.frames import as_frame, from_plain
from edfcore.inputs.adapters.given import columns_for, dimension_of
from edfcore.inputs.adapters.labelled import from_xarray
from edfcore.inputs.data_table import DataTable


def as_table(
    data: object,
    given: Mapping[str, object] | None = None,
    sample_dim: object = None,
    feature_dim: object = None,
) -> DataTable:
    """The data, which is never changed, with the columns that each `given` argument stands for."""
    given = given or {}
    with converting(data):
        if isinstance(data, DataTable):
            table = data
        elif isinstance(data, xr.DataArray | xr.Dataset):
            table, given = _from_labelled(data, given, sample_dim, feature_dim)
        elif sample_dim is None and feature_dim is None:
            table = from_plain(data)
        else:
            raise InputError(
                "sample_dim and feature_dim name dimensions of an xarray DataArray or Dataset. For "
                "an array or a frame, leave them out: rows are observations, and columns variables."
            )
    describing = {owner: columns_for(owner, value, table) for owner, value in given.items()}
    return attrs.evolve(table, describing=describing) if describing else table


def _from_labelled(
    data: Labelled, given: Mapping[str, object], sample_dim: object, feature_dim: object
) -> tuple[DataTable, Mapping[str, object]]:
    """The table of xarray's data, and the arguments as they lie along its rows."""
    of_rows = listed_dims(data, "sample_dim", sample_dim)
    of_columns = listed_dims(data, "feature_dim", feature_dim)
    if both := [dim for dim in of_rows if dim in of_columns]:
        raise InputError(f"sample_dim and feature_dim are both {both[0]!r}. They must differ.")
    data, row_dim, given = with_rows_stacked(data, of_rows, given)
    data, column_dim = stacked(data, of_columns)
    derived = components(data, given)
    if row_dim is None:
        row_dim = dimension_of(data, given, derived)
    return from_xarray(data, row_dim, column_dim, derived), given


def as_points(points: object) -> DataTable:
    """A table, or a batch of them whose last two axes are the rows and the columns."""
    if not isinstance(points, xr.DataArray) and as_frame(points) is None:
        points = array = to_masked(points)
        if array.ndim > 2 and array.dtype.names is None:
            points = xr.DataArray(filled(array))
    if not isinstance(points, xr.DataArray):
        return as_table(points)
    return as_table(points.rename(None), None, *points.dims[-2:])
