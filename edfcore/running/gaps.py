"""Warnings that the incomplete rows, which are left out, are not like those that are tested.

Each compares the share of some rows that have a gap with that of the others, by the likelihood
ratio of their 2 × 2 table.
"""

import numpy as np
from scipy.special import chdtrc, xlogy

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import listing
from edfcore.inputs.samples import Sample
from edfcore.results.dataset import UNEVEN_GAPS

_FALSE_ALARM = 1e-3  # of each of the two warnings, for all the columns together
_CUTS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)  # quantiles at which a column's values are split
_COMMON = 0.02  # the share from which one value is looked at on its own
_FEWEST_ROWS = 3  # that are left out, or they can't be told from the rest
_SHOWN = 3


def gap_notes(sample: Sample) -> list[str]:
    """For a sample as it came, with its incomplete rows."""
    return _between_groups(sample) + _by_value(sample)


def _between_groups(sample: Sample) -> list[str]:
    """Whether a column is missing more often in one group, or failing that, any column is."""
    if sample.context is None or (codes := sample.context.group_codes) is None:
        return []
    labelled = ~np.isnan(codes)
    present, groups = np.unique(codes[labelled].astype(np.intp), return_inverse=True)
    missing, sizes = np.isnan(sample.values[labelled]), np.bincount(groups)
    flags = np.column_stack([missing, missing.any(axis=1)])
    counts = np.array([np.bincount(groups, flag) for flag in flags.T])
    level = _FALSE_ALARM / max(1, int(counts.any(axis=1).sum()))
    differs = [_differs(each, sizes, int(each.sum()), len(groups), level) for each in counts]
    names = [sample.context.group_names[code] for code in present]
    columns = [*map(repr, sample.columns), "some value"]
    found = [
        f"{columns[j]} is missing in {_extremes(counts[j] / sizes, names)}"
        for j in np.flatnonzero(differs[:-1] if any(differs[:-1]) else differs)
    ]
    if not found:
        return []
    more = f"; and so on for {len(found) - _SHOWN} more" * (len(found) > _SHOWN)
    return [
        f"{UNEVEN_GAPS}: {'; '.join(found[:_SHOWN])}{more}. The p-values don't show that "
        "difference. To test it, add a column that says whether a value is missing, and drop the "
        "original."
    ]


def _extremes(shares: Floats, names: list[str]) -> str:
    """The largest share and the smallest, with the digits that it takes to tell them apart."""
    high, low = int(np.argmax(shares)), int(np.argmin(shares))
    digits = int(np.clip(np.ceil(np.log10(0.05 / np.ptp(shares))), 0, 4))
    return (
        f"{shares[high]:.{digits}%} of the rows of {names[high]!r} and "
        f"{shares[low]:.{digits}%} of {names[low]!r}"
    )


def _by_value(sample: Sample) -> list[str]:
    """Whether a column's known values go with the gaps in the others."""
    dropped, known = ~sample.is_complete, ~np.isnan(sample.values)
    candidates = np.flatnonzero(known[dropped].sum(axis=0) >= _FEWEST_ROWS)
    level = _FALSE_ALARM / max(1, len(candidates))
    found = [
        repr(sample.columns[j])
        for j in candidates
        if _goes_with(sample.values[known[:, j], j], dropped[known[:, j]], level)
    ]
    if not found:
        return []
    return [
        f"{UNEVEN_GAPS}: the rows that were left out differ from the rest in {listing(found)}. "
        "The test holds for the complete rows alone, so a column may be blamed for another's "
        "gaps. Test it without the columns that have gaps."
    ]


def _goes_with(column: Floats, dropped: Mask, level: float) -> bool:
    """By the rows below some quantiles, those in the middle, and those of each common value."""
    everyone, lost = np.sort(column), np.sort(column[dropped])
    cuts = everyone[(np.array(_CUTS) * len(everyone)).astype(np.intp)]
    spaced = everyone[:: max(1, int(_COMMON * len(everyone)))]
    common = np.unique(spaced[1:][spaced[1:] == spaced[:-1]])

    def counts(ordered: Floats) -> Ints:
        below = np.searchsorted(ordered, cuts, "right")
        equal = np.searchsorted(ordered, common, "right") - np.searchsorted(ordered, common)
        return np.concatenate([below, below[[-2, -3]] - below[[1, 2]], equal])

    return _differs(counts(lost), counts(everyone), len(lost), len(everyone), level)


def _differs(hits: Floats | Ints, sizes: Ints, all_hits: int, n: int, level: float) -> bool:
    """Whether any set of `sizes` rows has too many or too few `hits`, of `all_hits` in n rows."""

    def entropy(*counts: Floats | Ints | int) -> Floats:
        return np.sum([xlogy(count, count) for count in counts], axis=0)

    cells = entropy(hits, sizes - hits, all_hits - hits, n - sizes - all_hits + hits)
    ratio = 2 * (cells - entropy(sizes, n - sizes) - entropy(all_hits, n - all_hits) + entropy(n))
    return bool(chdtrc(1, max(ratio.max(), 0)) * len(sizes) < level)
