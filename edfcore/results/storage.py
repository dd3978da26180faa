"""Loading saved results and null tables. ``docs/storage.md`` describes the format."""

import os
from collections.abc import Callable
from math import prod
from typing import Any

import xarray as xr

from edfcore.archive import files
from edfcore.calibration.null_table import from_dataset
from edfcore.results.dataset import VARIABLES
from edfcore.results.note_records import RECORDS, records_for
from edfcore.results.reductions import MARKS, marks


def load(path: str | os.PathLike[str]) -> Any:
    """Read what ``result.edf.save`` or `NullTable.save` wrote.

    Returns the result, an `xarray.Dataset`, or the `NullTable`, in memory and identical to what
    was saved. An earlier release's result gains the variables that `.edf` keeps for itself. Nothing
    in the file is executed. A file that is damaged, was written by another program, or has a newer
    format is an `InputError`.

    >>> import tempfile, edfcore
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     edfcore.simulate_null("normality", 30, 2, n_resamples=99).save(f"{folder}/null.nc")
    ...     load(f"{folder}/null.nc").n
    30
    """
    makers: dict[str, Callable[[xr.Dataset], object]] = {
        "result": _brought_up_to_date,
        "null_table": from_dataset,
    }
    return files.read(path, makers)


def _brought_up_to_date(result: xr.Dataset) -> xr.Dataset:
    """The result with the notes' records and the marks of its samples, which old ones lack."""
    samples, added = result.variables["n"], {}
    if RECORDS not in result.variables:
        added[RECORDS] = records_for(result)
    if not MARKS.keys() <= result.variables.keys():
        statistic = result.variables["statistic"]
        statistic = statistic.set_dims({**samples.sizes, **statistic.sizes})
        each = prod(statistic.shape[samples.ndim :])  # a selection may have lost a dimension
        added |= marks(statistic.values.reshape(*samples.shape, each, 1))
    for name, values in added.items():
        result[name] = samples.dims, values, {"long_name": VARIABLES[name][1]}
    return result
