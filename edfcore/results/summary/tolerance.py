"""What a diagnosis says of a tolerance, or of the want of one."""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints
from edfcore.base.wording import argument, worded
from edfcore.results.findings import has_groups, undecided
from edfcore.results.summary import phrases
from edfcore.results.verdict import Verdict, verdict_of

_MANY = 3
_SMALL, _SMALL_ALONE = 0.1, 0.03  # effects: of dependence or of groups, and of a column's own law


def verdict_lines(found: xr.Dataset) -> list[str]:
    """One sample's verdict on the tolerance, and then that on the hypothesis itself."""
    alpha = found.attrs["alpha"]
    exact = phrases.exact_verdict(found, alpha, "Without a tolerance, the hypothesis is")
    return [_in_words(found, verdict_of(found, alpha)), *exact]


def _in_words(found: xr.Dataset, verdict: Verdict) -> str:
    tolerances = np.unique(found["tolerance"].dropna("subset"))
    which = f"the tolerance of {tolerances[0]:g}" if len(tolerances) == 1 else "the tolerance"
    orders = found["order"].values
    if verdict is Verdict.BEYOND:
        return f"Beyond {which} in {phrases.counted_sets(orders[found['at_fault']])}."
    if verdict is Verdict.WITHIN:
        within = orders[found["within_tolerance"]]
        if len(within) == 1:
            return f"Within {which}."
        return f"Within {which} in all {phrases.counted_sets(within)}."
    if found["effect"].isnull().where(undecided(found), True).all():
        return f"Some sets have no effect, so they can't be held to {which}."
    return f"Too few rows to say whether the effects are within {which}."


def largest_first(found: xr.Dataset, chosen: xr.DataArray) -> Ints:
    """The places of these sets that have an effect, by how near that may come to the tolerance."""
    nearness = (found["effect_high"] / found["tolerance"]).values
    order = np.argsort(-nearness, kind="stable")
    return order[(chosen.values & ~np.isnan(nearness))[order]]


def suggestion(found: xr.Dataset) -> list[str]:
    """A line if many of the named sets hardly depart."""
    named = found["at_fault"].values
    own_law = not has_groups(found) and bool((found["order"].values[named] == 1).any())
    small = _SMALL_ALONE if own_law else _SMALL
    count = int(np.sum(found["effect"].values[named] < small))
    if count < _MANY:
        return []
    setting = worded(argument("tolerance", small))
    return [
        f"With this many rows, small departures are named too: {count:,} of these effects are "
        f"below {small:g}. To name only those that matter, pass {setting} or your own."
    ]
