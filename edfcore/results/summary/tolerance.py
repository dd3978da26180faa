"""What a diagnosis says of a tolerance, or of the want of one."""

import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints
from edfcore.results.findings import has_groups, tolerance_verdict, undecided
from edfcore.results.summary import phrases

_MANY = 3
_SMALL, _SMALL_ALONE = 0.1, 0.03  # effects: of dependence or of groups, and of a column's own law


def verdict(found: xr.Dataset) -> list[str]:
    """One of the three verdicts, and then that of the exact hypothesis."""
    tolerances = np.unique(found["tolerance"].dropna("subset"))
    which = "the tolerance" + (f" of {tolerances[0]:g}" if len(tolerances) == 1 else "")
    beyond, within = (
        found["order"].values[found[name]] for name in ("at_fault", "within_tolerance")
    )
    lines = {
        "beyond": f"Beyond {which} in {phrases.counted_sets(beyond)}.",
        "within": f"Within {which}" + f" in all {phrases.counted_sets(within)}"
        if len(within) > 1
        else "" + ".",
        "undecided": f"Too few rows to say whether the effects are within {which}.",
    }
    if found["effect"].isnull().where(undecided(found), True).all():
        lines["undecided"] = f"Some sets have no effect, so they can't be held to {which}."
    exact, *cautions = phrases.verdict(found, found.attrs["alpha"])
    return [
        lines[tolerance_verdict(found)],
        f"Without a tolerance, the hypothesis is {exact[0].lower()}{exact[1:]}",
        *cautions,
    ]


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
    return [
        f"With this many rows, small departures are named too: {count:,} of these effects are "
        f"below {small:g}. To name only those that matter, pass tolerance={small:g} or your own."
    ]
