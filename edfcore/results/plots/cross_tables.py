"""Tied rows as the cells of a table, each against the count that its margins would give."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints

FEW_LEVELS = 12  # of a column whose values each get a tick, and a row of the table
_MOST_DOTS = 3000  # beyond which near rows share a dot
_STEPS = 50  # of the grid that they then lie on
_FULL = 5  # rows, seen or expected, from which a cell speaks for itself
_BAND_ROWS = 25  # that a band is expected to have at an average level


@attrs.frozen(eq=False)
class Dots:
    """The (dot, 2) places of the dots, how many rows each has, and each row's dot."""

    places: Floats
    counts: Ints
    of_row: Ints
    pooled: bool

    @classmethod
    def of(cls, points: Floats) -> "Dots":
        """One for each distinct row of the (row, 2) points, or for near rows if those are many."""
        levels, codes = zip(*(np.unique(x, return_inverse=True) for x in points.T), strict=True)
        pooled = len(np.unique(codes[0] * len(levels[1]) + codes[1])) > _MOST_DOTS
        if pooled:
            snapped = [_on_grid(x, len(v)) for x, v in zip(points.T, levels, strict=True)]
            levels, codes = zip(*(np.unique(x, return_inverse=True) for x in snapped), strict=True)
        cells, of_row, counts = np.unique(
            codes[0] * len(levels[1]) + codes[1], return_inverse=True, return_counts=True
        )
        across, up = np.divmod(cells, len(levels[1]))
        return cls(np.column_stack([levels[0][across], levels[1][up]]), counts, of_row, pooled)

    @property
    def levels(self) -> list[int]:
        """How many distinct places there are along each axis."""
        return [len(np.unique(x)) for x in self.places.T]

    def mean(self, values: Floats) -> Floats:
        """That of each dot's rows."""
        return np.asarray(np.bincount(self.of_row, values) / self.counts, dtype=np.float64)

    def commonest(self, codes: Floats) -> Floats:
        """The level that most of each dot's rows have."""
        pairs, counts = np.unique([self.of_row, codes], axis=1, return_counts=True)
        last = np.cumsum(np.bincount(pairs[0].astype(np.intp))) - 1
        return pairs[1, np.lexsort((-pairs[1], counts, pairs[0]))[last]]

    def areas(self, side: float) -> Floats:
        """In square points, for axes of this side in inches. The largest fills its cell."""
        levels = max(self.levels)
        largest = max((0.8 * 72 * side / (min(levels, _STEPS) + 1)) ** 2, 45)
        single = float(np.clip(9000 / len(self.counts), 7, 26))
        if levels > FEW_LEVELS and single * self.counts.max() < 3 * largest and not self.pooled:
            return single * self.counts.astype(np.float64)
        return np.maximum(min(largest, 1200) * self.counts / self.counts.max(), 5)

    def ratios(self, smooth: Floats | None) -> Floats | None:
        """Each dot's rows over those that the margins give, or None if that can't be told.

        A dot with few rows takes the ratio of its band, where a column has few levels, and
        otherwise its `smooth` one.
        """
        own = self._over_margins(*self.places.T)
        fewest = min(self.levels)
        if max(self.levels) <= FEW_LEVELS:
            return own
        if fewest <= FEW_LEVELS:
            smooth = self._over_margins(*(self._banded(x, fewest) for x in self.places.T))
        is_full = (np.maximum(self.counts, self.counts / own) >= _FULL) & (not self.pooled)
        if smooth is None:
            return own if is_full.all() else None
        return np.where(is_full, own, smooth)

    def _over_margins(self, across: Floats, up: Floats) -> Floats:
        """For the table whose cells hold the dots that agree in both of these."""
        first, second = (np.unique(x, return_inverse=True)[1] for x in (across, up))
        cells = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
        seen, left, right = (np.bincount(k, self.counts)[k] for k in (cells, first, second))
        return np.asarray(seen * self.counts.sum() / (left * right), dtype=np.float64)

    def _banded(self, x: Floats, others: int) -> Floats:
        """Many values as a few bands with about as many rows, which never part tied values."""
        values, codes = np.unique(x, return_inverse=True)
        if len(values) <= FEW_LEVELS:
            return x
        rows = np.bincount(codes, self.counts)
        bands = np.clip(rows.sum() // (_BAND_ROWS * others), 3, FEW_LEVELS)
        return np.floor(bands * (np.cumsum(rows) - rows / 2) / rows.sum())[codes]


def _on_grid(x: Floats, levels: int) -> Floats:
    """Round to steps that suit the bulk of the values, so that far ones stay where they are."""
    if levels <= _STEPS:
        return x
    low, high = np.quantile(x, [0.0005, 0.9995])
    step = ((high - low) or np.ptp(x)) / _STEPS
    return low + step * np.round((x - low) / step)
