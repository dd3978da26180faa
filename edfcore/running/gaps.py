"""Warnings that the rows with gaps are not like the others, where the test assumes that they are.

Each compares the share of some rows that have a gap with that of the others, by the likelihood
ratio of their 2 × 2 table.
"""

import numpy as np
from scipy.special import chdtrc, xlogy

from edfcore.authoring import unit_ranks
from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import listing
from edfcore.base.notes import Note
from edfcore.base.wording import argument
from edfcore.inputs.samples import Gaps, Sample

_FALSE_ALARM = 1e-3  # of each of the two warnings, for all the columns together
_CUTS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)  # quantiles at which a column's values are split
_COMMON = 0.02  # the share from which one value is looked at on its own
_FEWEST_ROWS = 3  # that are left out, or they can't be told from the rest
_SHOWN, _TRIED = 3, 5


def gap_notes(sample: Sample) -> list[str]:
    """For a sample as it came, with its incomplete rows."""
    if sample.gaps is not Gaps.KEPT:
        return _between_groups(sample) + _by_value(sample)
    compared = sample.context is not None and sample.context.groups is not None
    return [] if compared else _by_column(sample)  # a comparison is exact with any gaps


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
    more = f"; and so on for {len(found) - _SHOWN} more" if len(found) > _SHOWN else ""
    remedy = "add a column that says whether a value is missing, and drop the original"
    if sample.gaps is Gaps.POSSIBLE:
        remedy = "pass " + argument("nan_policy", "pairwise")
    return [
        Note(
            "uneven_gaps",
            f"The gaps are not at random: {'; '.join(found[:_SHOWN])}{more}. The p-values don't "
            "show that difference.",
            "To test it, " + remedy + ".",
        )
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
    remedy = "Test it without the columns that have gaps"
    if sample.gaps is Gaps.POSSIBLE:
        remedy = "Pass " + argument("nan_policy", "pairwise")
    return [
        Note(
            "uneven_gaps",
            "The gaps are not at random: the rows that were left out differ from the rest in "
            f"{listing(found)}. The test holds for the complete rows alone, so a column may be "
            "blamed for another's gaps.",
            remedy + ".",
        )
    ]


def _by_column(sample: Sample) -> list[str]:
    """Whether one column's gaps go with another's values. Only the likeliest pairs are tried."""
    missing, centred = np.isnan(sample.values), np.nan_to_num(unit_ranks(sample.values) - 0.5)
    sizes = np.abs(centred) - np.abs(centred).sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
    evidence = np.zeros((missing.shape[1],) * 2)  # (column with gaps, column with values)
    for scores in (centred, np.where(missing, 0.0, sizes)):
        spreads = np.outer(missing.var(axis=0), np.square(scores).sum(axis=0))
        evidence += np.square(missing.T.astype(np.float64) @ scores) / np.maximum(spreads, 1e-12)
    level = _FALSE_ALARM / max(1, int(np.count_nonzero(evidence)))
    for flat in np.argsort(-evidence, axis=None)[:_TRIED].tolist():
        k, j = divmod(flat, len(evidence))
        known = ~missing[:, j]
        if missing[known, k].any() and _goes_with(
            sample.values[known, j], missing[known, k], level
        ):
            return [
                Note(
                    "uneven_gaps",
                    f"The gaps are not at random: whether {sample.columns[k]!r} is missing goes "
                    f"with the value of {sample.columns[j]!r}. The null samples keep the gaps "
                    "apart from the values, so p-values near the level may be wrong.",
                    "Check a finding on its own columns, with "
                    + argument("nan_policy", "omit")
                    + ".",
                )
            ]
    return []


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
