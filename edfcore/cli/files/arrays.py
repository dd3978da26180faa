"""Formats that store their own types: Parquet, netCDF and npy. Rows are numbered from 1."""

import io
from collections.abc import Collection
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from edfcore.base.errors import InputError, choices, listing
from edfcore.cli.files.table import Body, Cell, ReadOptions

if TYPE_CHECKING:
    import xarray as xr


def read_parquet(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read a Parquet file. A stored pandas index gives row names."""
    import pyarrow.parquet

    frame = pyarrow.parquet.ParquetFile(io.BytesIO(data)).read().to_pandas()
    levels = 0 if isinstance(frame.index, pd.RangeIndex) else frame.index.nlevels
    index = [frame.index.get_level_values(level) for level in range(levels)]
    columns = [(level.name or "", level) for level in index] + list(frame.items())
    return _body(columns, range(levels))


def read_npy(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read an array shaped (n,) or (n, p), or a structured one. Nothing is unpickled."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise InputError(
            "The array holds Python objects, which are not safe to load. "
            "Save it again with numpy.save(path, array.astype(float))."
        ) from None
    names = array.dtype.names
    if names and array.ndim == 1 and all(array[name].ndim == 1 for name in names):
        return _body([(name, array[name]) for name in names])
    if names or array.ndim not in (1, 2):
        raise InputError(
            f"The array, shaped {array.shape}, is not a table. Save one shaped (rows, columns)."
        )
    return _body(list(enumerate(array.T if array.ndim == 2 else [array])))


def read_netcdf(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read variables along one dimension, or a variable shaped (rows, columns)."""
    import xarray as xr

    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    with xr.open_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False) as dataset:
        if "format_version" in dataset.attrs and "hypothesis" in dataset.attrs:
            raise InputError(
                "The file is a saved result or null table, not data. Open it with edfcore.load."
            )
        variables = _choose_variables(dataset, options.variables)
        dim = _row_dimension(variables[0])
        columns: list[tuple[object, np.ndarray | pd.Series]] = [
            (name, coord.values) for name, coord in dataset.coords.items() if coord.dims == (dim,)
        ]
        index = range(len(columns))
        for variable in variables:
            if variable.ndim == 1:
                columns.append((variable.name, variable.values))
                continue
            table = variable.transpose(dim, ...)
            names = [_cell(name) for name in table[table.dims[1]].values.astype(object)]
            columns += zip(names, table.values.T, strict=True)
            notes.append(f"Read {variable.name!r} with a row for each {dim!r}.")
    return _body(columns, index)


def _choose_variables(dataset: "xr.Dataset", names: tuple[str, ...]) -> "list[xr.DataArray]":
    for name in names:
        if name not in dataset.data_vars:
            raise InputError(
                f"There is no variable {name!r}. Pass --variable with {choices(dataset.data_vars)}."
            )
    variables = [dataset[name] for name in names] or [v for v in dataset.values() if v.ndim]
    if not variables:
        raise InputError("The file has no variable with a dimension. Save the data in one.")
    shapes = listing(f"{v.name!r} ({', '.join(map(str, v.dims))})" for v in variables)
    if len(variables) == 1 and variables[0].ndim not in (1, 2):
        raise InputError(
            f"The variable {shapes} is not a table. To test a batch, open it with xarray and "
            "call edfcore.edf_test with sample_dim and feature_dim."
        )
    if (
        any(variable.ndim not in (1, 2) for variable in variables)
        or sum(variable.ndim == 2 for variable in variables) > 1
        or len(set(map(_row_dimension, variables))) > 1
    ):
        raise InputError(
            f"The variables {shapes} don't make one table. Pass --variable for one with two "
            "dimensions, or once for each of several along the same dimension."
        )
    return variables


def _row_dimension(variable: "xr.DataArray") -> object:
    """Take the longer dimension, since a sample has more rows than columns."""
    return max(variable.dims, key=lambda dim: variable.sizes[dim])


def _body(
    columns: list[tuple[object, np.ndarray | pd.Series]], index: Collection[int] = ()
) -> Body:
    if not columns or not len(columns[0][1]):
        raise InputError("The file has no rows of data. Check that it was saved whole.")
    names = [f"{name:.15g}" if isinstance(name, float) else str(name) for name, _ in columns]
    cells = [_cells(values) for _, values in columns]
    return Body(names, cells, np.arange(1, len(cells[0]) + 1), index=frozenset(index))


def _cells(values: np.ndarray | pd.Series) -> np.ndarray:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        return values.astype(np.float64)
    series = pd.Series(values)
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    if series.dtype.kind == "m":
        series = series.astype(object)
    cells = np.array([_cell(value) for value in series], dtype=object)
    cells[series.isna().to_numpy()] = ""
    return cells


def _cell(value: object) -> Cell:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
