"""The verdict of each sample, which the summary, the pages, the JSON and the exit status show."""

from enum import StrEnum

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from edfcore.base.arrays import Mask
from edfcore.results.discoveries import Discoveries
from edfcore.results.findings import has_tolerance, undecided

Verdicts = NDArray[np.str_]  # the values of `Verdict`, in the shape of ``result["n"]``


class Verdict(StrEnum):
    """What a result says of one sample."""

    REJECTED = "rejected"
    NOT_REJECTED = "not rejected"
    BEYOND = "beyond"
    WITHIN = "within"
    UNDECIDED = "undecided"
    NOT_TESTED = "not tested"


def verdicts(result: xr.Dataset, alpha: float) -> Verdicts:
    """Each sample's verdict: on the tolerance if there is one, and else on the hypothesis."""
    exact = exact_verdicts(result, alpha)
    if not has_tolerance(result):
        return exact

    def in_any_set(flags: xr.DataArray) -> Mask:
        return flags.any("subset").transpose(*result["n"].dims).values

    within = in_any_set(result["within_tolerance"]) & ~in_any_set(undecided(result))
    return np.select(
        [exact == Verdict.NOT_TESTED, in_any_set(result["at_fault"]), within],
        [Verdict.NOT_TESTED, Verdict.BEYOND, Verdict.WITHIN],
        Verdict.UNDECIDED,
    )


def exact_verdicts(result: xr.Dataset, alpha: float) -> Verdicts:
    """Each sample's verdict on the hypothesis itself, whatever the tolerance.

    Chance rejects some of many samples, so a sample of a batch must be a discovery at the false
    discovery rate `alpha`. For one sample, that is a p-value of at most `alpha`.
    """
    discoveries = Discoveries.of(result, alpha)
    return np.select(
        [np.isnan(discoveries.pvalues), discoveries.found],
        [Verdict.NOT_TESTED, Verdict.REJECTED],
        Verdict.NOT_REJECTED,
    )


def verdict_of(sample: xr.Dataset, alpha: float) -> Verdict:
    """The verdict of a result that has one sample."""
    return Verdict(verdicts(sample, alpha).item())


def exact_verdict_of(sample: xr.Dataset, alpha: float) -> Verdict:
    """The verdict of one sample on the hypothesis itself."""
    return Verdict(exact_verdicts(sample, alpha).item())


def failing(result: xr.Dataset, alpha: float) -> Mask:
    """The samples that call for action: those that are rejected, or beyond the tolerance."""
    return np.isin(verdicts(result, alpha), [Verdict.REJECTED, Verdict.BEYOND])
