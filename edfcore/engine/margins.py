"""Each group's sums of single columns, and the statistics that need nothing else."""

from functools import partial

import attrs
import numpy as np
from scipy.special import chdtri, xlogy

from edfcore.base.arrays import Floats, Ints, plain
from edfcore.base.compiling import compiled
from edfcore.engine.across import Correlation, row_features, row_squares, standard_scores
from edfcore.engine.columns import Columns
from edfcore.engine.onepass import LONG, ONE, Products
from edfcore.engine.subsets import Subsets

_CORRELATED = 0.3  # below which a pair's thin direction adds little to its two columns
_PLAIN_SHIFT = 1e-3  # the chance that any sound column looks as shifted as one that silences a pair
_THINNEST = 1e-3
_VALUES_AT_ONCE, _FIRST_ROWS = 2**15, 50


@attrs.frozen(eq=False)
class Margins:
    """What all the null samples share, and the layout of (batch, sum, group) sums.

    The sums are the rows, each column's known values, the `row_features`, and the levels.
    """

    correlation: Correlation
    low: Floats  # (batch, d): each column's lowest score
    step: Floats  # from that to a flag's other score. It is infinite for any other column.
    width: int
    levels: dict[int, slice]  # of each category among the sums

    @classmethod
    def of(
        cls, columns: Columns, nominal: tuple[int, ...], codes: Ints, groups: int = 0
    ) -> tuple["Margins", Floats]:
        """The margins and their sums. The last `nominal` column's codes are at least `groups`."""
        width = columns.values.shape[1] - 1
        once = len(codes) == 1 and columns.n > LONG and columns.shared is None
        if once:  # the squares are then never held
            correlation, features, low, step = _of_scores(nominal, columns)
        else:
            of_rows = partial(_of_rows, nominal)
            correlation, features, low, step = columns.unshuffled("margins of rows", of_rows)
        first = 2 + 3 * width
        ends = first + np.cumsum([0, *(codes[:, :-1].max(axis=(0, 2)) + 1)])
        sums = np.zeros((len(codes), ends[-1], max(groups, codes[:, -1].max() + 1)))
        _add_up(columns.values[: len(features)], features, codes, np.array(nominal), ends, sums)
        if once:
            squares = _sums_of_squares(features, correlation, codes[0, -1], sums.shape[-1])
            sums[0, 1 + 2 * width : first] = squares.T
        levels = {j: slice(ends[c], ends[c + 1]) for c, j in enumerate(nominal[:-1])}
        return cls(correlation, low, step, width, levels), sums

    def contrasts(self, sums: Floats) -> Floats:
        """Each group's sums of `row_features`, over the root of its size."""
        return sums[:, 1 + self.width : 2 + 3 * self.width] / np.sqrt(np.maximum(sums[:, :1], 1))

    def gaps(self, sums: Floats) -> Floats:
        """The likelihood ratio of each column's share of gaps, shaped (batch, column)."""
        return _of_shares(sums[:, 1 : 1 + self.width], sums[:, :1])

    def shares(self, sums: Floats) -> Floats:
        """The likelihood ratio of a category's levels, or a flag's, shaped (batch, column)."""
        found = np.zeros((len(sums), self.width))
        if np.isfinite(self.step).any():
            found = self._flags(sums)
        for j, places in self.levels.items():
            found[:, j] = _of_all_levels(sums[:, places])
        return found

    def strongest_level(self, sums: Floats) -> Floats:
        """A category's largest ratio for one level in one group, shaped (batch, column)."""
        found = np.zeros((len(sums), self.width))
        for j, places in self.levels.items():
            found[:, j] = _of_one_level(sums[:, places])
        return found

    def _flags(self, sums: Floats) -> Floats:
        """A flag's scores have two values, so their sum tells how many are the higher."""
        known, low = sums[:, 1 : 1 + self.width], self.low[:, :, None]
        scores, step = sums[:, 1 + self.width : 1 + 2 * self.width], self.step[:, :, None]
        return _of_shares(np.rint((scores - known * low) / step), known)

    def joint(self, sums: Floats, subsets: Subsets) -> Floats:
        """Each correlated pair's shift across its thin direction, shaped (batch, pair)."""
        contrasts = self.contrasts(sums)[:, : self.width] * self.correlation.scale[:, :, None]
        alone = np.square(contrasts).sum(axis=-1)
        first, second = alone[:, subsets.pairs[:, 0]], alone[:, subsets.pairs[:, 1]]
        together = subsets.at_pairs(contrasts @ contrasts.swapaxes(1, 2))
        r = subsets.at_pairs(self.correlation.matrix)
        thin = (first + second - 2 * np.sign(r) * together) / (2 * (1 - np.abs(r)) + _THINNEST)
        plain_shift = chdtri(max(sums.shape[-1] - 1, 1), _PLAIN_SHIFT / self.width)
        counts = (np.abs(r) >= _CORRELATED) & (np.maximum(first, second) < plain_shift)
        return np.where(counts, thin, 0.0)


def _of_rows(
    nominal: tuple[int, ...], columns: Columns
) -> tuple[Correlation, Floats, Floats, Floats]:
    correlation, scores, low, step = _of_scores(nominal, columns)
    return correlation, plain(row_features(scores, correlation)), low, step


def _of_scores(
    nominal: tuple[int, ...], columns: Columns
) -> tuple[Correlation, Floats, Floats, Floats]:
    scores = plain(standard_scores(columns, nominal)[:, :-1])
    low, high = scores.min(axis=-1, keepdims=True), scores.max(axis=-1, keepdims=True)
    flags = high > low
    for rows in (slice(_FIRST_ROWS), slice(None)):  # the first rows rule most columns out
        some = np.flatnonzero(flags.any(axis=0))
        own, gaps = scores[:, some, rows], np.isnan(columns.values[:, some, rows])
        either = (own == low[:, some]) | (own == high[:, some]) | gaps
        flags[:, some] &= either.all(axis=-1, keepdims=True)
    return Correlation.of(scores), scores, low[..., 0], np.where(flags, high - low, np.inf)[..., 0]


def _sums_of_squares(scores: Floats, correlation: Correlation, groups: Ints, count: int) -> Floats:
    """Each group's sums of the standardised `row_squares` of one sample."""
    _, width, n = scores.shape
    factors, step = np.full((width + 1, 2), ONE), max(1024, _VALUES_AT_ONCE // width)
    factors[:, 0] = range(width + 1)
    runs = (slice(start, start + step) for start in range(0, n, step))
    pieces = (row_squares(scores[..., rows], correlation)[0] for rows in runs)
    return Products.of(factors, np.full_like(factors, ONE)).sums(pieces, groups, count, scaled=True)


def _of_shares(hits: Floats, rows: Floats) -> Floats:
    """The likelihood ratio of (batch, column, group) hits among so many rows."""
    whole = _log_likelihood(hits.sum(axis=-1), rows.sum(axis=-1))
    return np.where(whole < 0, 2 * (_log_likelihood(hits, rows).sum(axis=-1) - whole), 0.0)


def _of_all_levels(counts: Floats) -> Floats:
    """The likelihood ratio of (batch, level, group) tables."""

    def entropy(axes: tuple[int, ...]) -> Floats:
        totals = counts.sum(axis=axes, keepdims=True)
        return xlogy(totals, totals).sum(axis=(1, 2))

    return 2 * (entropy(()) - entropy((1,)) - entropy((2,)) + entropy((1, 2)))


def _of_one_level(counts: Floats) -> Floats:
    sizes, totals = counts.sum(axis=1, keepdims=True), counts.sum(axis=2, keepdims=True)
    n = sizes.sum(axis=2, keepdims=True)
    apart = _log_likelihood(counts, sizes) + _log_likelihood(totals - counts, n - sizes)
    return 2 * (apart - _log_likelihood(totals, n)).max(axis=(1, 2))


def _log_likelihood(hits: Floats, rows: Floats) -> Floats:
    """The log likelihood of so many hits among so many rows, at their own share."""
    return xlogy(hits, hits) + xlogy(rows - hits, rows - hits) - xlogy(rows, rows)


@compiled
def _add_up(
    values: Floats, features: Floats, codes: Ints, nominal: Ints, starts: Ints, sums: Floats
) -> None:
    """Fill in the sums of `Margins`. The samples may share their `values` and `features`."""
    width, n = values.shape[1] - 1, values.shape[2]
    for sample in range(len(sums)):
        own, groups, out = sample % len(values), codes[sample, -1], sums[sample]
        for i in range(n):
            out[0, groups[i]] += 1.0
        for j in range(width):
            for i in range(n):
                out[1 + j, groups[i]] += values[own, j, i] == values[own, j, i]
        for f in range(features.shape[1]):
            for i in range(n):
                out[1 + width + f, groups[i]] += features[own, f, i]
        for c in range(len(nominal) - 1):
            for i in range(n):
                known = values[own, nominal[c], i] == values[own, nominal[c], i]
                out[starts[c] + codes[sample, c, i], groups[i]] += known
