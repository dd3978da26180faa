"""Stage one: a continuous, increasing map from a statistic to a common scale of evidence.

The common scale is the χ²₁ quantile of 1 - p, called the *score*. It grows about linearly in the
statistic, so it neither underflows nor saturates. Stage two calibrates whatever is made of the
scores, so an error here costs power, never level.
"""

from functools import lru_cache

import attrs
import numpy as np
from scipy.special import gammainccinv, ndtri

from edfcore.base.arrays import Floats, Ints, Mask, plain
from edfcore.base.compiling import compiled

# Tail probabilities at which the simulated quantiles are kept.
_BODY = np.array(
    [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.42, 0.35, 0.28, 0.22, 0.17, 0.13, 0.1, 0.075, 0.055, 0.04, 0.028,
     0.018, 0.01]
)  # fmt: skip
_FAR = np.array([3e-3, 1e-3, 3e-4, 1e-4])  # more of them, which pooled simulations reach
_FEWEST = 5  # simulations beyond the last kept quantile
_TAIL = np.array([0.3, 0.1, 1e-2, 1e-4, 1e-8])  # further knots, as shares of the last probability
_TIE = 1e-9
_SUBSETS_AT_ONCE = 64
_SKEWNESSES = np.geomspace(0.1, 6.0, 24)


@attrs.frozen(eq=False)
class Scale:
    """Piecewise linear maps, one for each of many statistics. Arrays are (statistic, knot)."""

    knots: Floats = attrs.field(converter=np.ascontiguousarray)
    scores: Floats = attrs.field(converter=np.ascontiguousarray)

    @classmethod
    def fit(cls, null: Floats, unit: Floats | float, *, far: bool = False) -> "Scale":
        """Fit to simulations shaped (statistic, replicate), which are sorted in place.

        Differences far below `unit`, the statistics' natural size, are taken for rounding. With
        `far`, the simulations are followed further into the tail.
        """
        null.sort(axis=1)
        size = null.shape[1]
        beyond = np.clip(np.rint(_BODY * size).astype(int), min(_FEWEST, size), size)
        if far:
            fewest = min(4 * _FEWEST, beyond[-1])
            beyond = np.append(beyond, np.maximum(np.rint(_FAR * size).astype(int), fewest))
        probability = beyond / (size + 1)
        knots = null[:, size - beyond]
        scores = np.tile(_score(probability), (len(null), 1))
        scores[:, 0] = 0.0
        magnitude = np.maximum(np.abs(null[:, -1]), unit)
        for k in range(1, len(beyond)):
            tied = knots[:, k] - knots[:, k - 1] <= _TIE * magnitude
            knots[tied, k], scores[tied, k] = knots[tied, k - 1], scores[tied, k - 1]
        further = probability[-1] * _TAIL
        steps = _gamma_steps(null, magnitude, probability[-1])
        return cls(
            np.hstack([knots, knots[:, -1:] + steps]),
            np.hstack([scores, np.tile(_score(further), (len(null), 1))]),
        )

    def __call__(self, statistics: Floats) -> Floats:
        """The scores of statistics shaped (batch, statistic), each by its own map."""
        out = np.empty(statistics.shape)
        _interpolate(plain(statistics), self.knots, self.scores, out)
        return out

    def gathered(
        self, statistics: Floats, rows: Ints, starts: Ints, attributable: Mask
    ) -> tuple[Floats, Floats, Floats]:
        """Score (batch, subset, view) statistics by their (subset, view) `rows` of the scale.

        It gives each subset's best score in the `attributable` views. It also gives the sum and the
        largest of each order's scores, shaped (batch, order, view). The orders begin at `starts`.
        """
        batch, subsets, views = statistics.shape
        best = np.zeros((batch, subsets))
        sums, largest = np.zeros((2, batch, len(starts), views))
        maps, ends = (self.knots, self.scores, rows), np.append(starts, subsets)
        _gather(plain(statistics), maps, ends, attributable, best, sums, largest)
        return best, sums, largest


@compiled
def _interpolate(statistics: Floats, knots: Floats, scores: Floats, out: Floats) -> None:
    for sample in range(len(statistics)):
        for row in range(len(knots)):
            out[sample, row] = _on_map(statistics[sample, row], knots, scores, np.uintp(row))


@compiled
def _on_map(value: float, knots: Floats, scores: Floats, row: np.uintp) -> float:
    at = np.uintp(0)  # ends on the last knot, bar the final one, that is not above the value
    for k in range(1, knots.shape[1] - 1):
        at += np.uintp(knots[row, k] <= value)
    after = at + np.uintp(1)
    gap = knots[row, after] - knots[row, at]
    share = (value - knots[row, at]) / gap if gap > 0 else 0.0
    return max(scores[row, at] + share * (scores[row, after] - scores[row, at]), 0.0)


@compiled
def _gather(
    statistics: Floats, maps: tuple[Floats, Floats, Ints], ends: Ints, attributable: Mask,
    best: Floats, sums: Floats, largest: Floats,
) -> None:  # fmt: skip
    """Subsets go in blocks whose maps stay in the cache. Many repeat the last one's score."""
    knots, scores, rows = maps
    views = statistics.shape[2]
    repeats = np.zeros((_SUBSETS_AT_ONCE, views), np.bool_)
    for order in range(len(ends) - 1):
        for first in range(ends[order], ends[order + 1], _SUBSETS_AT_ONCE):
            count = min(_SUBSETS_AT_ONCE, ends[order + 1] - first)
            for s in range(1, count):
                for view in range(views):
                    own, last = rows[first + s, view], rows[first + s - 1, view]
                    repeats[s, view] = own == last or _same_map(knots, scores, own, last)
            for sample in range(len(statistics)):
                values, subset = statistics[sample, first:], best[sample, first:]
                for view in range(views):
                    score, total, most = 0.0, 0.0, largest[sample, order, view]
                    for s in range(count):
                        if not repeats[s, view] or values[s, view] != values[s - 1, view]:
                            row = np.uintp(rows[first + s, view])
                            score = _on_map(values[s, view], knots, scores, row)
                        total, most = total + score, max(most, score)
                        if attributable[view]:
                            subset[s] = max(subset[s], score)
                    sums[sample, order, view] += total
                    largest[sample, order, view] = most


@compiled
def _same_map(knots: Floats, scores: Floats, first: int, second: int) -> bool:
    for k in range(knots.shape[1] - 1, -1, -1):
        if knots[first, k] != knots[second, k] or scores[first, k] != scores[second, k]:
            return False
    return True


def _score(probability: Floats) -> Floats:
    return ndtri(probability / 2) ** 2


def _gamma_steps(null: Floats, magnitude: Floats, last: float) -> Floats:
    """How far past the last quantile the further ones lie, by a three-moment shifted Gamma."""
    spread, third = np.empty(len(null)), np.empty(len(null))
    for start in range(0, len(null), 1024):  # in blocks, to bound memory
        block = slice(start, start + 1024)
        centred = null[block] - null[block].mean(axis=1, keepdims=True)
        squares = centred * centred
        spread[block], third[block] = np.sqrt(squares.mean(axis=1)), (squares * centred).mean(1)
    # A statistic that never varied still needs a slope: exceeding it is evidence, rounding is not.
    spread = np.where(spread > _TIE * magnitude, spread, magnitude)
    skewness = np.clip(third / spread**3, 0.1, 6.0)
    steps = [np.interp(skewness, _SKEWNESSES, known) for known in _standard_steps(last).T]
    return spread[:, None] * np.stack(steps, axis=1)


@lru_cache(maxsize=256)
def _standard_steps(last: float) -> Floats:
    """The same for a standard deviation of 1, shaped (skewness, further quantile)."""
    shape = 4 / _SKEWNESSES[:, None] ** 2
    return (gammainccinv(shape, last * _TAIL) - gammainccinv(shape, last)) / np.sqrt(shape)
