"""Running `diagnose` on many samples, for the studies of it."""

import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

import edfcore

_TABLES = 5  # that a long cell's samples are spread over, so that no one table's luck decides it


def diagnoses(
    samples: np.ndarray,
    hypothesis: object,
    rng: np.random.Generator,
    shared: bool,
    **settings: object,
) -> Iterator[xr.Dataset]:
    """Diagnoses of (sample, n, p) values, along "sample". Only `shared` nulls go in batches."""
    settings |= {"rng": rng, "workers": 1, "progress": False, "sample_dim": "i", "feature_dim": "j"}
    tables = _TABLES if len(samples) > 100 else 1
    for part in np.array_split(samples, tables if shared else len(samples)):
        batch = xr.DataArray(part, dims=("sample", "i", "j"))
        with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
            found = edfcore.diagnose(batch, hypothesis, **settings)
        if reason := next(filter(None, found["reason"].values), ""):
            raise RuntimeError(f"A sample could not be tested. {reason}")
        yield found


def gathered(found: Iterator[xr.Dataset], *names: str) -> xr.Dataset:
    """These variables of all the diagnoses."""
    parts = [each[list(names)].assign_coords(members=each["members"]) for each in found]
    return xr.concat(parts, "sample", coords="minimal", compat="override")
