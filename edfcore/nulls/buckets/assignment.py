"""Dealing each group's rows into buckets, whose labels can be permuted in place of the rows'.

Buckets of one size are exchangeable if the rows are, so the test stays exact (Domingo-Enrich,
Dwivedi and Mackey, 2025). A small group needs small buckets. It gets a stratum of its own, to which
the larger groups lend rows, and labels are permuted within each stratum.
"""

from collections.abc import Iterator
from math import ceil

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints

_FEWEST = 2  # buckets of a group. With one, its label would have too few places to go.
_FINER = 4  # times the usual number of buckets that a small group may impose on all
_ALIKE = 8  # times the rows of the smallest group, up to which others share its stratum
_LENT = 0.25  # the most of its rows that a group lends, if it has yet to meet another


@attrs.frozen
class Stratum:
    """Buckets of `size` rows, and how many of them each group has."""

    size: int
    counts: tuple[int, ...]


@attrs.frozen(eq=False)
class Assignment:
    """The rows in the order of their buckets. Those left over come last, in one for each group."""

    rows: Ints
    bucket_of: Ints  # for each of those rows
    labels: Ints  # (bucket,): the group
    strata: tuple[slice, ...]  # among the buckets

    @classmethod
    def of(cls, groups: Ints, order: Ints, strata: list[Stratum]) -> "Assignment":
        """For each row's group, numbered from 0, and the rows in a random `order`."""
        sizes, each = np.bincount(groups), np.arange(groups.max() + 1)
        labels = np.concatenate([*(np.repeat(each, s.counts) for s in strata), each])
        lengths = np.concatenate([np.full(sum(s.counts), s.size) for s in strata])
        lengths = np.append(
            lengths, sizes - np.bincount(labels[: len(lengths)], lengths).astype(int)
        )
        bucket_of = np.repeat(np.arange(len(labels)), lengths)
        rows = np.empty(len(groups), dtype=np.intp)
        by_group = order[np.argsort(groups[order], kind="stable")]
        rows[np.argsort(labels[bucket_of], kind="stable")] = by_group
        ends = np.cumsum([0, *(sum(s.counts) for s in strata)]).tolist()
        return cls(rows, bucket_of, labels, tuple(map(slice, ends[:-1], ends[1:])))

    @property
    def moving(self) -> int:
        """The number of buckets whose labels are permuted."""
        return self.strata[-1].stop

    def places_of(self, rows: Ints) -> Ints:
        """Where these rows of the sample are in the order of the buckets."""
        places = np.empty_like(self.rows)
        places[self.rows] = np.arange(len(places))
        return places[rows]

    def permuted(self, size: int, rng: np.random.Generator) -> Ints:
        """Labels shaped (size, bucket)."""
        labels = np.tile(self.labels, (size, 1))
        for stratum in self.strata:
            labels[:, stratum] = rng.permuted(labels[:, stratum], axis=1)
        return labels


def stratify(sizes: Ints, usual: int) -> Iterator[Stratum]:
    """The strata for groups of these sizes, smallest buckets first. Each has about `usual`."""
    left = sizes.copy()
    while np.count_nonzero(left) > 1:
        wanted = ceil(left.sum() / usual)
        largest = max(1, int(min(wanted, left[left > 0].min() // _FEWEST)))
        small = left > 0
        if _FINER * largest < wanted:
            small &= left <= _ALIKE * left[small].min()
        size = _best_size(left[small], largest)
        counts = np.where(small, left // size, _lent(np.where(small, 0, left) / size, 2 * usual))
        yield Stratum(size, tuple(counts.tolist()))
        left = np.where(small, 0, left - size * counts)


def _lent(owned: Floats, wanted: int) -> Ints:
    """How many buckets each group lends, of those that its rows would fill."""
    share = min(wanted / max(owned.sum(), 1), _LENT if np.count_nonzero(owned) > 1 else 1)
    return np.diff(np.floor(np.cumsum(owned * share)), prepend=0).astype(np.intp)


def _best_size(sizes: Ints, largest: int) -> int:
    """A size near the `largest` that leaves few of any group's rows over."""
    candidates = np.arange(largest // 2 + 1, largest + 1)
    left_over = (np.unique(sizes)[:, None] % candidates / np.unique(sizes)[:, None]).max(axis=0)
    return int(candidates[np.argmin(left_over - 0.1 * candidates / largest)])
