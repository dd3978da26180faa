"""Loading saved results and null tables. ``docs/storage.md`` describes the format."""

import os
from collections.abc import Callable
from typing import Any

import xarray as xr

from edfcore.archive import files
from edfcore.calibration.null_table import from_dataset


def load(path: str | os.PathLike[str]) -> Any:
    """Read what ``result.edf.save`` or `NullTable.save` wrote.

    Returns the result, an `xarray.Dataset`, or the `NullTable`, in memory and identical to what
    was saved. Nothing in the file is executed. A file that is damaged, was written by another
    program, or has a newer format is an `InputError`.

    >>> import tempfile, edfcore
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     edfcore.simulate_null("normality", 30, 2, n_resamples=99).save(f"{folder}/null.nc")
    ...     load(f"{folder}/null.nc").n
    30
    """
    makers: dict[str, Callable[[xr.Dataset], object]] = {
        "result": lambda dataset: dataset,
        "null_table": from_dataset,
    }
    return files.read(path, makers)
