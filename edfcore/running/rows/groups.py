"""Whether each of the groups that are compared has rows or clusters enough for their dependence."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import fdtri

from edfcore.base.arrays import Floats, Ints, Labels, labels_at
from edfcore.base.errors import InputError, counted, listing
from edfcore.base.notes import Note
from edfcore.contract.table import Table
from edfcore.running.rows.stationarity import FEWEST_ROWS, centred_scores, lag_one, out_of_order

_FEWEST_CLUSTERS, _ENOUGH_CLUSTERS = 3, 6
_MEMORIES, _TOO_FEW_MEMORIES = 50, 30  # that a group should span, and that are warned of
_SLOW, _FASTER = (0, 4.5), (8.5, 32.5)  # half cycles in the shortest group
_SLOPING, _STEEP = 3, 9  # ratios of the power in those bands. At 50 memories it is 2.4.
_MEDIAN_OF_SQUARE = 0.455  # of a normal value
_NO_POWER = 1e-20
_FALSE_ALARM = 0.002
_UNEQUAL_SIZES, _UNEQUAL_NOISE, _PLAIN = 1.5, 2, 4  # two ratios, and a standard score


@attrs.frozen(eq=False)
class GroupRows:
    """The names of the groups that a sample has, and the places of each one's rows."""

    names: Sequence[str]
    members: Sequence[Ints]

    @classmethod
    def of(cls, table: Table) -> "GroupRows":
        """From one column of codes."""
        codes, levels = table.values[:, 0], table.levels[table.columns[0]]
        present, sizes = np.unique(codes, return_counts=True)
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes)[:-1])
        return cls([repr(levels[int(code)]) for code in present], members)

    @property
    def sizes(self) -> Ints:
        """The rows of each."""
        return np.array([len(rows) for rows in self.members])


def cluster_notes(groups: GroupRows, clusters: Ints) -> list[str]:
    """A warning of groups that lie in few clusters, or the error if they are too few."""
    few = []
    for name, rows in zip(groups.names, groups.members, strict=True):
        sizes = np.unique(clusters[rows], return_counts=True)[1].astype(np.float64)
        if len(sizes) < _FEWEST_CLUSTERS:
            raise InputError(
                f"Group {name} lies in {counted(len(sizes), 'cluster')}, so a difference between "
                "groups can't be told from one between clusters. Each group needs at least "
                f"{_FEWEST_CLUSTERS}. Leave it out, or join it to another."
            )
        if sizes.sum() ** 2 < _ENOUGH_CLUSTERS * (sizes @ sizes):
            few.append(name)
    if not few:
        return []
    return [
        Note(
            "few_clusters",
            f"By their sizes, the clusters count as fewer than {_ENOUGH_CLUSTERS} equal ones in "
            f"{'group' if len(few) == 1 else 'groups'} {listing(few)}, so the p-values are rough.",
            "Use more clusters, or join groups.",
        )
    ]


def series_notes(groups: GroupRows, table: Table) -> list[str]:
    """Warnings about groups that are each a series. Gaps and short cycles do them no harm."""
    shortest = int(np.argmin(groups.sizes))
    if groups.sizes[shortest] < FEWEST_ROWS:
        raise InputError(
            f"Group {groups.names[shortest]} is a series of "
            f"{counted(int(groups.sizes[shortest]), 'row')}, too short to tell how they depend on "
            f"each other. Each group needs at least {FEWEST_ROWS}."
        )
    scores = [centred_scores(table.values[rows]) for rows in groups.members]
    labels = [labels_at(table.rows, rows) for rows in groups.members] if _timed(table.rows) else []
    return [
        *order_notes(dict(zip(groups.names, labels, strict=False))),
        *_memory_notes(groups, table, scores),
        *_unequal_memory_notes(groups, table, scores),
    ]


def order_notes(labels: dict[str, Labels]) -> list[str]:
    """The warning if some groups' rows, whose labels are given by name, are not in time order."""
    unsorted = [name for name, own in labels.items() if out_of_order(own)]
    if not unsorted:
        return []
    return [
        Note(
            "unsorted_times",
            f"The rows of {listing(unsorted)} are not in the order of their times.",
            "Sort them before the test.",
        )
    ]


def _timed(labels: Labels) -> bool:
    return isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)


def _memory_notes(groups: GroupRows, table: Table, scores: list[Floats]) -> list[str]:
    n = int(groups.sizes.min())
    # A slow change of spread counts as one of level does.
    features = [np.hstack([own, np.abs(own) - np.abs(own).mean(axis=0)]) for own in scores]
    memory = _memory(features, n).reshape(2, -1).max(axis=0)
    too_long = _TOO_FEW_MEMORIES * memory > n
    if not too_long.any():
        return []
    needed = int(float(f"{_MEMORIES * memory.max():.2g}"))
    return [
        Note(
            "long_memory",
            f"Group {groups.names[int(np.argmin(groups.sizes))]} is too short for the memory of "
            f"{table.name_columns(too_long)}, so the p-values may be far too small. It has {n:,} "
            f"rows, and each group needs about {needed:,} or more.",
            "Use longer groups, or take out any trend or slow cycle, or test the differences.",
        )
    ]


def _memory(features: list[Floats], n: int) -> Floats:
    """In rows, or 0 for a feature whose spectrum is flat enough where groups of n rows need it.

    The lag-one correlation alone would miss a slow series under noise, and blame a short cycle.
    """
    power = np.vstack([np.square(dct(own, axis=0, norm="ortho")[1:]) for own in features])
    frequency = np.concatenate([np.arange(1, len(own)) * n / len(own) for own in features])
    varying = np.ma.masked_less(power, _NO_POWER)  # a column may be constant or empty in a group
    slow, faster = (varying[(frequency > a) & (frequency < b)] for a, b in (_SLOW, _FASTER))
    ratio = np.ma.filled(slow.mean(axis=0) / np.ma.median(faster, axis=0) * _MEDIAN_OF_SQUARE, 0)
    by_chance = fdtri(len(slow), len(faster) / 3, 1 - _FALSE_ALARM / len(ratio))
    r = np.clip(lag_one(np.vstack(features)), 0, 1 - 1 / n)
    by_neighbours = np.sqrt(r) / (1 - r) * (r > _PLAIN / np.sqrt(len(power))) * (ratio > _SLOPING)
    by_spectrum = n * _memory_for(ratio) * (ratio > max(_STEEP, by_chance))
    return np.maximum(by_neighbours, by_spectrum)


def _memory_for(ratio: Floats) -> Floats:
    """That of an autoregression with this ratio of powers, as a share of the rows."""
    shares = np.geomspace(1e-3, 1, 100)
    slow = np.mean(1 / (1 + np.square(np.pi * np.outer(shares, np.arange(1, _SLOW[1])))), axis=1)
    return np.interp(ratio, slow * (1 + np.square(np.pi * shares * np.mean(_FASTER))), shares)


def _unequal_memory_notes(groups: GroupRows, table: Table, scores: list[Floats]) -> list[str]:
    """The groups' noise is pooled, which understates that of a small one with a longer memory."""
    small, large = int(np.argmin(groups.sizes)), int(np.argmax(groups.sizes))
    if groups.sizes[large] < _UNEQUAL_SIZES * groups.sizes[small]:
        return []
    own, other = (np.arctanh(np.clip(lag_one(scores[g]), -0.999, 0.999)) for g in (small, large))
    least = max(np.log(_UNEQUAL_NOISE) / 2, _PLAIN * np.sqrt(2 / groups.sizes[small]))
    longer = own - other > least
    if not longer.any():
        return []
    return [
        Note(
            "unequal_memory",
            f"Neighbouring rows are more alike in group {groups.names[small]} than in the larger "
            f"{groups.names[large]}, in {table.name_columns(longer)}, so the p-values may be too "
            "small.",
            "Keep every group in the order of time, unshuffled and unthinned.",
        )
    ]
