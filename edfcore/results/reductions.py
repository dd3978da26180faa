"""Telling a result's own samples from what a reduction, such as ``min``, made of several.

A mean drops the variables of text, but a minimum keeps them all, and would pass for a test that
nobody ran. So each sample has a number that differs between samples, and also its negative. They
stay opposite under any selection or join, while a minimum takes them from two different samples.
"""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError

MARKS = {  # with their long names
    "provenance_mark": "number by which .edf tells a sample from a reduction of several",
    "provenance_countermark": "negative of provenance_mark",
}


def marks(statistic: Floats) -> dict[str, np.ndarray]:
    """The values of the two variables, from statistics shaped (..., subset, view)."""
    # Single precision, so that the order of the sum leaves no trace.
    mark = np.nansum(np.log1p(np.abs(statistic)), axis=(-2, -1)).astype(np.float32)
    return dict(zip(MARKS, (mark, -mark), strict=True))


def require_whole_samples(result: xr.Dataset) -> None:
    """Refuse a result in which samples were reduced to one. A lazy one passes until computed."""
    found = [result.variables[name] for name in MARKS if name in result.variables]
    if len(found) < len(MARKS) or any(variable.chunks is not None for variable in found):
        return
    mark, countermark = (variable.values.astype(np.float64) for variable in found)
    if np.any(abs(mark + countermark) > 0):  # a masked sample has NaN
        raise InputError(
            "This Dataset is a reduction over a batch's samples, such as their minimum, and not a "
            "whole result of edf_test, so .edf can't read it. Select samples with .sel or .isel. "
            "To allow for their number, use .edf.fdr() or .edf.verdict on the whole batch."
        )
