"""Results in plain words."""

import attrs
import xarray as xr

from edfcore.base.wording import Text, worded
from edfcore.results.findings import is_diagnosis
from edfcore.results.summary import diagnosis, phrases, plain
from edfcore.results.summary.outline import Summary


def summarise(result: xr.Dataset, alpha: float, *, for_page: bool = False) -> Summary:
    """What there is to say of a result or a diagnosis that is in memory, worded for its reader.

    A page may be handed to someone who does not use Python.
    """
    if is_diagnosis(result):
        summary = diagnosis.summary(result)
    else:
        diagnoser = Text("A diagnosis" if for_page else "edfcore.diagnose", "--diagnose")
        summary = plain.summary(result, alpha, worded(diagnoser))
    return attrs.evolve(summary, notes=phrases.remarks(result))
