"""Whether a diagnosis agrees with itself. Each check yields a sentence for each fault it finds."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

_SLACK = 1e-9  # for rounding
_PVALUES = ("pvalue", "subset_pvalue", "adjusted_pvalue", "alone_pvalue", "pvalue_without")
_FINITE = ("statistic", "influence", "distance", "excess", "qq")


def disagreements(found: xr.Dataset) -> list[str]:
    """Every way in which the variables of a diagnosis contradict the manual or each other."""
    checks = _pvalues, _numbers, _intervals, _named_sets, _tolerated_sets, _verdicts
    return [fault for check in checks for fault in check(found)]


def _pvalues(found: xr.Dataset) -> Iterator[str]:
    for name in _PVALUES:
        if ((found[name] < 0) | (found[name] > 1)).any():
            yield f"{name} is outside [0, 1]"
    floor = found.attrs.get("min_pvalue", 0)
    for name in ("pvalue", "adjusted_pvalue"):
        if (found[name] < floor * (1 - _SLACK)).any():
            yield f"{name} is under its floor"
    if (found["pvalue"].isnull() != (found["reason"] != "")).any():
        yield "a sample has neither a p-value nor a reason, or has both"


def _numbers(found: xr.Dataset) -> Iterator[str]:
    for name in _FINITE:
        if np.isinf(found[name]).any():
            yield f"{name} is infinite"
    if (found["distance"] < 0).any():
        yield "a distance is negative"


def _intervals(found: xr.Dataset) -> Iterator[str]:
    size, low, high = found["effect"], found["effect_low"], found["effect_high"]
    if any(((end < 0) | (end > 1)).any() for end in (size, low, high)):
        yield "an effect or its interval is off the scale"
    if ((low > size + _SLACK) | (size > high + _SLACK)).any():
        yield "an effect is outside its interval"
    if ((low.isnull() != high.isnull()) | (size.isnull() & low.notnull())).any():
        yield "an interval lacks an end or its effect"


def _named_sets(found: xr.Dataset) -> Iterator[str]:
    named, failed = found["at_fault"], found["alone_pvalue"] <= found.attrs["alpha"] + _SLACK
    if "tolerance" not in found.data_vars and (named & ~failed).any():
        yield "a set is named though its p-value is above alpha"
    members = found["members"].transpose("subset", "coordinate").values
    holds = (members[:, None] >= members).all(axis=-1) & ~np.eye(len(members), dtype=bool)
    for cell in named.transpose(..., "subset").values.reshape(-1, len(members)):
        if holds[np.ix_(cell, cell)].any():
            yield "a named set holds another"


def _tolerated_sets(found: xr.Dataset) -> Iterator[str]:
    """The table of the manual's "A verdict and its interval"."""
    if "tolerance" not in found.data_vars:
        return
    tolerance, beyond, within = found["tolerance"], found["at_fault"], found["within_tolerance"]
    size, low, high = found["effect"], found["effect_low"], found["effect_high"]
    if (beyond & ~(size > tolerance)).any():
        yield "a set is beyond the tolerance, but its effect is not"
    if (within & ~(size < tolerance)).any():
        yield "a set is within the tolerance, but its effect is not"
    if found.attrs["alpha"] <= 0.025 and (within & (high > tolerance)).any():
        yield "a set is within the tolerance, but its interval is not"
    if (~beyond & ~within & ((low > tolerance) | (high < tolerance))).any():
        yield "a set is undecided, but its interval is not"


def _verdicts(found: xr.Dataset) -> Iterator[str]:
    if not hasattr(type(found.edf), "verdict"):  # an earlier release
        return
    verdict, pvalue = xr.DataArray(found.edf.verdict), found["pvalue"].sel(rule="adaptive")
    small, alone = pvalue <= found.attrs["alpha"], int(pvalue.count()) == 1
    if "tolerance" in found.data_vars:
        beyond, held = found["at_fault"].any("subset"), found["tolerance"].notnull()
        within = held.any("subset") & (found["within_tolerance"] == held).all("subset")
        grounds = {"beyond": beyond, "within": within, "undecided": ~beyond & ~within}
    else:  # in a batch, a small p-value need not be a discovery
        grounds = {"rejected": small, "not rejected": ~small | (not alone)}
    grounds = {word: holds & pvalue.notnull() for word, holds in grounds.items()}
    grounds["not tested"] = pvalue.isnull()
    if not sum((verdict == word) & holds for word, holds in grounds.items()).all():
        yield "the verdict is against the p-value or the sets"
