"""Results in plain words."""

import attrs
import xarray as xr

from edfcore.results.findings import is_diagnosis
from edfcore.results.summary import diagnosis, phrases, plain
from edfcore.results.summary.outline import Summary


def summarise(result: xr.Dataset, alpha: float) -> Summary:
    """What there is to say of a result or a diagnosis that is in memory."""
    summary = diagnosis.summary(result) if is_diagnosis(result) else plain.summary(result, alpha)
    return attrs.evolve(summary, notes=phrases.remarks(result))
