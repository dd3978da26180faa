"""One map's points as the engine reads them, with what its kernels have in common."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask, by_columns, plain
from edfcore.base.compiling import compiled
from edfcore.base.normal import normal_scores
from edfcore.base.sorting import argsorted
from edfcore.engine.cosines import Coefficients, pair_coefficients
from edfcore.engine.gaps import as_divisor, complete_rows, pairwise_coefficients, zero_in_gaps
from edfcore.engine.subsets import Subsets

T = TypeVar("T")

_SCORES_AT_ONCE, _SCORES_KEPT = 2**19, 2**23
_VALUES_OF_A_RUN = 2**15


@attrs.define(eq=False, slots=False)
class Columns:
    """Contiguous (batch, d, n) `values`. What is derived from them is kept for the next kernel."""

    values: Floats
    has_gaps: bool = False  # which are NaN
    terms: dict[bool, tuple[Floats, Floats]] = attrs.field(factory=dict)  # by whether centred
    known_scores: Floats | None = None
    # The columns that are the same in every sample, each with the order that sorts it.
    still: dict[int, Ints] = attrs.field(factory=dict)
    # If every sample shuffles the same blocks: what was derived that no shuffle changes.
    shared: dict[str, Any] | None = None
    _kept: dict[Hashable, Any] = attrs.field(factory=dict)
    _coefficients: dict[bool, Coefficients] = attrs.field(factory=dict)
    _codes: Ints | None = None
    _within: "Columns | None" = None

    @classmethod
    def of(cls, points: Floats, *, has_gaps: bool = False) -> "Columns":
        """The columns of (batch, n, d) points."""
        return cls(by_columns(points), has_gaps)

    def of_samples(self, some: slice) -> "Columns":
        """The columns of some of the samples."""
        scores = None if self.known_scores is None else self.known_scores[some]
        return Columns(self.values[some], self.has_gaps, known_scores=scores)

    def runs(self) -> Iterator["Columns"]:
        """The columns in runs of rows that fit the cache, for a pass that keeps nothing."""
        step = max(1024, _VALUES_OF_A_RUN // self.values.shape[1])
        for rows in (slice(start, start + step) for start in range(0, self.n, step)):
            scores = None if self.known_scores is None else self.known_scores[..., rows]
            yield Columns(self.values[..., rows], self.has_gaps, known_scores=scores)

    def kept_for(self, name: Hashable, derive: Callable[[], T]) -> T:
        """What `derive` gives, which is kept for the next kernel."""
        if name not in self._kept:
            self._kept[name] = derive()
        return self._kept[name]

    def unshuffled(self, name: str, derive: Callable[["Columns"], T]) -> T:
        """Something derived that no shuffle changes. It is kept, and one sample serves for all."""
        if self.shared is None:
            return self.kept_for(name, lambda: derive(self))
        if name not in self.shared:
            self.shared[name] = derive(self.of_samples(slice(1)))
        return self.shared[name]

    @cached_property
    def gaps(self) -> Mask | None:
        """Where the values are missing, if any may be."""
        return np.isnan(self.values) if self.has_gaps else None

    def rows(self, subsets: Subsets) -> Floats:
        """What each subset's squared sums are divided by, shaped (batch or 1, subset)."""
        if (gaps := self.gaps) is None:
            return np.full((1, len(subsets)), float(self.n))
        return self.kept_for(subsets, lambda: as_divisor(complete_rows(gaps, subsets)))

    def normal_scores(self, rows: slice = slice(None)) -> Floats:
        """Φ⁻¹ of the values in these rows."""
        some = rows.indices(self.n) != (0, self.n, 1)
        if self.known_scores is None and some and self.values.size > _SCORES_KEPT:
            return normal_scores(self.values[..., rows])  # long columns are never held twice
        if self.known_scores is None:
            self.known_scores = normal_scores(self.values)
        return self.known_scores[..., rows]

    def keeping_scores(self) -> "Columns":
        """These columns, with their normal scores kept for every pass unless they are too long."""
        if self.values.size <= _SCORES_KEPT:
            self.normal_scores()
        return self

    def coefficients(self, subsets: Subsets, count: int, *, centered: bool) -> Coefficients:
        """At least `count` frequencies of the pairs. Ask for the most first: fewer are free."""
        known = self._coefficients.get(centered)
        if known is None or known.covariances.shape[-1] < count:
            known = pair_coefficients(self.values, subsets, count, self.gaps, centered=centered)
            self._coefficients[centered] = known
        return known

    def codes(self, nominal: tuple[int, ...]) -> Ints:
        """The `nominal` columns' levels, numbered from 0 in each sample: (batch, column, n)."""
        if self._codes is None:
            labels = plain(np.nan_to_num(self.values[:, nominal], nan=-1.0))  # gaps are one level
            codes = np.empty(labels.shape, dtype=np.intp)
            _number_levels(labels, argsorted(labels), codes)
            self._codes = codes
        return self._codes

    def within_groups(self, nominal: tuple[int, ...]) -> "Columns":
        """The columns as ranks within each level of the last, but for the `nominal` ones."""
        if self._within is None:
            ranks, groups = self.values.copy(), self.codes(nominal)[:, -1].copy()
            for j in set(range(ranks.shape[1])) - set(nominal):
                column = ranks[:, j].copy()
                known = self.still.get(j)
                order = argsorted(column) if known is None else known[None]
                _rank_within(column, order, groups, groups.max() + 1)
                ranks[:, j] = column
            self._within = Columns(ranks, self.has_gaps, codes=self._codes)
        return self._within

    @cached_property
    def score_products(self) -> Floats:
        """n times the squared correlations of the normal scores and of their squares.

        They are shaped (batch, power, power, d, d).
        """
        batch, width, n = self.values.shape
        if self.gaps is not None:
            return self._pairwise_score_products(self.gaps)
        gram, sums = np.zeros((batch, 2 * width, 2 * width)), np.zeros((batch, 2 * width))
        step = max(1024, _SCORES_AT_ONCE // width)
        for start in range(0, n, step):
            scores = self.normal_scores(slice(start, start + step))
            powers = np.empty((batch, 2 * width, scores.shape[-1]))
            _fill_powers(plain(scores), powers, sums)
            gram += powers @ powers.swapaxes(1, 2)
        _squared_correlations(gram, sums, n, np.empty(2 * width))
        return gram.reshape(batch, 2, width, 2, width).swapaxes(2, 3)

    def _pairwise_score_products(self, gaps: Mask) -> Floats:
        batch, width, n = self.values.shape
        step = max(1024, _SCORES_AT_ONCE // width)
        runs = [slice(start, start + step) for start in range(0, n, step)]

        def powers_in(rows: slice) -> Floats:
            scores = self.normal_scores(rows)
            return np.concatenate([scores, scores * scores], axis=1)

        gram = np.zeros((batch, 3 * width, 3 * width))
        pieces = zero_in_gaps(powers_in, runs, centred=True, scaled=True)
        for rows, powers in zip(runs, pieces, strict=True):
            features = np.concatenate([powers, 1.0 - gaps[..., rows]], axis=1)
            gram += features @ features.swapaxes(1, 2)
        by_power = gram.reshape(batch, 3, width, 3, width)
        pairwise_coefficients(by_power, centred=True)
        return np.square(by_power[:, :2, :, :2]).swapaxes(2, 3)

    @cached_property
    def n(self) -> int:
        """The number of rows."""
        return self.values.shape[-1]


def rank_within(column: Floats, labellings: Iterable[np.ndarray], out: Iterable[Floats]) -> None:
    """Fill in a column's ranks within the labels of each labelling of its rows, from one sort."""
    order = argsorted(column)
    # Plain gathers overlap their waits for memory, as the loop that ranks could not.
    ordered, in_order = column.take(order)[None], np.arange(len(order))[None]
    for labels, ranks in zip(labellings, out, strict=True):
        found, own = ordered.copy(), labels.take(order).astype(np.intp)[None]
        _rank_within(found, in_order, own, own.max() + 1)
        ranks[order] = found[0]


@compiled
def _fill_powers(scores: Floats, powers: Floats, sums: Floats) -> None:
    batch, width, n = scores.shape
    for sample in range(batch):
        for j in range(width):
            first = second = 0.0
            for i in range(n):
                score = scores[sample, j, i]
                powers[sample, j, i], powers[sample, width + j, i] = score, score * score
                first, second = first + score, second + score * score
            sums[sample, j] += first
            sums[sample, width + j] += second


@compiled
def _squared_correlations(gram: Floats, sums: Floats, n: int, inverse: Floats) -> None:
    """Turn sums of products into n times the squared correlations, or 0 for what is constant."""
    for sample in range(len(gram)):
        for a in range(len(inverse)):
            variance = gram[sample, a, a] / n - (sums[sample, a] / n) ** 2
            inverse[a] = 1 / variance if variance > 1e-12 else 0.0
        for a in range(len(inverse)):
            mean, scale = sums[sample, a] / n, inverse[a] / n
            for b in range(len(inverse)):
                centred = gram[sample, a, b] - mean * sums[sample, b]
                gram[sample, a, b] = centred * centred * scale * inverse[b]


@compiled
def _number_levels(labels: Floats, order: Ints, out: Ints) -> None:
    for sample in range(len(labels)):
        for j in range(labels.shape[1]):
            level, last = 0, labels[sample, j, order[sample, j, 0]]
            for i in order[sample, j]:
                level += labels[sample, j, i] != last
                out[sample, j, i], last = level, labels[sample, j, i]


@compiled
def _rank_within(values: Floats, order: Ints, groups: Ints, count: int) -> None:
    """Replace (batch, n) values, which `order` sorts, by midranks over the group's size plus 1."""
    below, tied, sizes = np.zeros(count), np.zeros(count), np.zeros(count)
    for sample in range(len(values)):
        rows, group, n = order[sample % len(order)], groups[sample], values.shape[1]
        while n and np.isnan(values[sample, rows[n - 1]]):  # gaps sort last, and stay
            n -= 1
        below[:], sizes[:] = 0.0, 1.0
        for i in range(values.shape[1]):
            sizes[np.uintp(group[i])] += values[sample, i] == values[sample, i]
        start = 0
        while start < n:
            row = np.uintp(rows[start])
            stop, value = start, values[sample, row]
            if start + 1 == n or values[sample, np.uintp(rows[start + 1])] != value:  # no tie
                own = np.uintp(group[row])
                below[own] += 1
                values[sample, row] = below[own] / sizes[own]
                start += 1
                continue
            while stop < n and values[sample, rows[stop]] == value:
                tied[group[rows[stop]]] += 1
                stop += 1
            for k in range(start, stop):
                g = group[rows[k]]
                values[sample, rows[k]] = (below[g] + (tied[g] + 1) / 2) / sizes[g]
            for k in range(start, stop):
                g = group[rows[k]]
                below[g], tied[g] = below[g] + tied[g], 0.0
            start = stop
