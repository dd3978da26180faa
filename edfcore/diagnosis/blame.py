"""Naming the smallest sets of columns at fault, with one error rate for all of them.

The level is shared out over the single columns, the pairs and the larger sets, which are taken in
that order. A set that holds a named one is not looked at, since it can only be false as well.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import ceil

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import counted
from edfcore.base.notes import Note
from edfcore.base.wording import argument
from edfcore.calibration.rules import lowered
from edfcore.diagnosis.sets import Positions

_SHARES = (0.5, 0.35, 0.15)  # of the level: single columns, pairs, and the rest
_WHAT = ("single column", "pair", "larger set")
_SCORES_AT_ONCE = 2**18


@attrs.frozen(eq=False)
class AdjustedSets:
    """The p-values of the sets of one size, adjusted among themselves. NaN is an untested set.

    `shortfall` is how many times more resamples the undecided sets need, or 0.
    """

    adjusted: Floats
    shortfall: float = 0.0


# From the places of some sets among the subsets, and the level that they share.
Judge = Callable[[list[int], float], AdjustedSets]


@attrs.frozen(eq=False)
class Blame:
    """For each subset, its p-value alone and whether it is named."""

    pvalue: Floats
    at_fault: Mask
    notes: list[str]


def blame(
    members: Sequence[Positions], eligible: Mask, judge: Judge, alpha: float, n_resamples: int
) -> Blame:
    """Look at the `eligible` subsets, which are sorted by size."""
    tiers = np.array([min(len(subset), len(_SHARES)) - 1 for subset in members])
    present = np.unique(tiers[eligible]).tolist()
    pvalue, named = np.full(len(members), np.nan), set[Positions]()
    notes: list[str] = []
    for tier in present:
        share = _SHARES[tier] / sum(_SHARES[other] for other in present)
        places = np.flatnonzero(eligible & (tiers == tier)).tolist()
        places = [i for i in places if not holds_any(members[i], named)]
        if not places:
            continue
        family = judge(places, alpha * share)
        pvalue[places] = np.minimum(family.adjusted / share, 1)
        for i in places:
            if pvalue[i] <= alpha * (1 + 1e-12) and not holds_any(members[i], named):
                named.add(members[i])
        if family.shortfall:
            needed = ceil(family.shortfall * (n_resamples + 1))
            notes.append(
                Note(
                    "unresolved_sets",
                    f"The {counted(len(places), _WHAT[tier])} can't all be resolved at "
                    f"alpha={alpha:g} with these resamples, so some may be at fault and not be "
                    "named.",
                    "Pass " + argument("n_resamples", needed) + " or more, or fewer columns.",
                )
            )
    return Blame(pvalue, np.array([subset in named for subset in members]), notes)


def holds_any(subset: Positions, named: set[Positions]) -> bool:
    """Whether any of the named sets is a smaller part of this one."""
    if not named:
        return False
    if len(named) < 2 ** len(subset):
        return any(set(part) < set(subset) for part in named)
    parts = (part for size in range(1, len(subset)) for part in combinations(subset, size))
    return any(part in named for part in parts)


def holm(pvalues: Floats) -> Floats:
    """Holm's adjustment, which holds under any dependence. NaN stays NaN, and does not count."""
    order = np.argsort(pvalues, kind="stable")[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def step_down(scores: Floats, null: Floats, places: list[int], level: float) -> AdjustedSets:
    """Each set's score against the null law of the largest among itself and the weaker sets.

    `null` is shaped (replicate, subset). This is Westfall and Young's method. It holds where some
    sets are false because the sound sets keep their own laws, and the null makes them nearly
    independent, which is the worst case.
    """
    weakest_first = np.argsort(scores[places], kind="stable")
    columns, bars = np.asarray(places)[weakest_first], lowered(scores[places][weakest_first])
    reached, step = np.zeros(len(places)), max(1, _SCORES_AT_ONCE // len(places))
    for start in range(0, len(null), step):
        largest = np.maximum.accumulate(null[start : start + step].take(columns, axis=1), axis=1)
        reached[weakest_first] += np.count_nonzero(largest >= bars, axis=0)
    adjusted = np.empty(len(places))
    strongest_first = weakest_first[::-1]
    adjusted[strongest_first] = np.maximum.accumulate(1 + reached[strongest_first]) / (
        len(null) + 1
    )
    return _resolved(adjusted, len(null), level)


def single_step(scores: Floats, largest: Floats, level: float) -> AdjustedSets:
    """Each set's score against the null values of the largest score of all."""
    below = np.searchsorted(np.sort(largest), lowered(scores))
    return _resolved((1 + len(largest) - below) / (len(largest) + 1), len(largest), level)


def _resolved(adjusted: Floats, replicates: int, level: float) -> AdjustedSets:
    floor = 1 / (replicates + 1)
    undecided = floor > level * (1 + 1e-12) and adjusted.min() <= floor
    return AdjustedSets(adjusted, floor / level if undecided else 0.0)
