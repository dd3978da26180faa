"""Results in plain words."""

import xarray as xr

from edfcore.results.findings import is_diagnosis
from edfcore.results.summary import diagnosis, plain
from edfcore.results.summary.layout import Summary


def summarise(result: xr.Dataset, alpha: float) -> Summary:
    """What there is to say of a result or a diagnosis that is in memory."""
    return diagnosis.summary(result) if is_diagnosis(result) else plain.summary(result, alpha)
