"""The rows that each subset of a sample with gaps has, and the subsets that have too few."""

import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import counted, listing
from edfcore.base.notes import Note, Severity
from edfcore.engine.subsets import FEWEST_ROWS, Subsets, label
from edfcore.nulls.design import Design


def complete_counts(values: Floats, subsets: Subsets) -> Ints:
    """For each subset, the rows of an (n, p) sample that have all of its columns."""
    known = ~np.isnan(values[:, : subsets.width])  # without any codes of groups
    counts = np.full(len(subsets), len(values))
    if known.all():
        return counts
    flags = known.astype(np.float64)
    counts[subsets.of_order(2)] = subsets.at_pairs((flags.T @ flags)[None])[0]
    for i in np.flatnonzero(subsets.orders != 2).tolist():
        counts[i] = known[:, subsets.members[i]].all(axis=1).sum()
    return counts


def too_few(values: Floats, groups: Floats | None, subsets: Subsets) -> Mask:
    """The subsets that say nothing. A column's gaps can be compared however few its values."""
    counts = complete_counts(values, subsets)
    if groups is None:
        return counts < FEWEST_ROWS
    by_group = [complete_counts(values[groups == code], subsets) for code in np.unique(groups)]
    in_one_group = np.count_nonzero(by_group, axis=0) < 2
    return np.where(subsets.orders == 1, counts == 0, (counts < FEWEST_ROWS) | in_one_group)


def left_out_note(design: Design, left_out: Mask) -> str:
    """The note that names them."""
    members = (design.subsets.members[i] for i in np.flatnonzero(left_out))
    names = [repr(label(design.coordinates[j] for j in subset)) for subset in members]
    return Note(
        "sparse_subsets",
        f"Left out {counted(len(names), 'subset')} with too few complete rows: {listing(names)}.",
        severity=Severity.REMARK,
    )
