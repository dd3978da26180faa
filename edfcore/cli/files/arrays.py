"""Parquet and npy files."""

import io
from math import prod
from typing import TYPE_CHECKING

import attrs
import numpy as np

from edfcore.base.errors import InputError
from edfcore.cli.files.contents import Body, ReadOptions, stored_body
from edfcore.cli.files.size import BYTES_A_VALUE, check_size
from edfcore.inputs.adapters import as_table
from edfcore.inputs.adapters.frames import to_column

if TYPE_CHECKING:
    from pyarrow.parquet import FileMetaData


def read_parquet(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read a Parquet file. A stored pandas index gives row names."""
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(io.BytesIO(data))
    check_size(_inflated(metadata), options.max_size, "The Parquet file inflates to")
    schema = pyarrow.parquet.read_schema(io.BytesIO(data))
    # Text is held once for each distinct value, as in the file, however often it is repeated.
    texts = [field.name for field in schema if str(field.type).endswith(("string", "binary"))]
    table = pyarrow.parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read()
    described = schema.pandas_metadata or {}
    index = [name for name in described.get("index_columns", ()) if isinstance(name, str)]
    columns = []
    for column in sorted(
        as_table(table.replace_schema_metadata()).columns, key=lambda c: c.name not in index
    ):
        name = column.name
        if column.fault:  # lists and records
            column = to_column(name, [value and str(value) for value in table[name].to_pylist()])
        declared = None if name in texts else column.declared
        label = "" if name.startswith("__index_level_") else name
        columns.append(attrs.evolve(column, label=label, declared=declared))
    return stored_body(columns, len(index))


def _inflated(metadata: "FileMetaData") -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(j) for group in groups for j in range(group.num_columns))
    return sum(max(c.total_uncompressed_size, BYTES_A_VALUE * c.num_values) for c in chunks)


def read_npy(data: bytes, options: ReadOptions, notes: list[str]) -> Body:
    """Read an array shaped (n,) or (n, p), or a structured one. Nothing is unpickled."""
    shape, dtype = _header(data)
    if dtype.hasobject:
        raise InputError(
            "The array holds Python objects, which are not safe to load. "
            "Save it again with numpy.save(path, array.astype(float))."
        )
    fields = [dtype[name] for name in dtype.names or ()]
    if len(shape) not in ((1,) if fields else (1, 2)) or any(field.shape for field in fields):
        raise InputError(
            f"The array, shaped {shape}, is not a table. Save one shaped (rows, columns)."
        )
    size = prod(shape) * max(dtype.itemsize, BYTES_A_VALUE * max(len(fields), 1))
    check_size(size, options.max_size, "By its header, the array takes")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    return stored_body(as_table(array).columns if array.size else [])


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype]:
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    return shape, dtype
