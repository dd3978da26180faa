"""Stage one: a continuous, increasing map from a statistic to a common scale of evidence.

The common scale is the χ²₁ quantile of 1 - p, called the *score*. It grows about linearly in the
statistic, so it neither underflows nor saturates. Stage two calibrates whatever is made of the
scores, so an error here costs power, never level.
"""

from functools import lru_cache

import attrs
import numpy as np
from scipy.special import gammainccinv, ndtri

from edfcore.base.arrays import Floats, Ints, plain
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

    def __call__(self, statistics: Floats, rows: Ints | None = None) -> Floats:
        """The scores of statistics shaped (batch, statistic), each by its map among `rows`."""
        out = np.empty(statistics.shape)
        rows = np.arange(len(self.knots)) if rows is None else rows
        _interpolate(plain(statistics), rows, self.knots, self.scores, out)
        return out


@compiled
def _interpolate(
    statistics: Floats, rows: Ints, knots: Floats, scores: Floats, out: Floats
) -> None:
    for sample in range(len(statistics)):
        for i in range(len(rows)):
            value, row = statistics[sample, i], np.uintp(rows[i])
            at = np.uintp(
                0
            )  # ends on the last knot, bar the final one, that is not above the value
            for k in range(1, knots.shape[1] - 1):
                at += np.uintp(knots[row, k] <= value)
            after = at + np.uintp(1)
            gap = knots[row, after] - knots[row, at]
            share = (value - knots[row, at]) / gap if gap > 0 else 0.0
            out[sample, i] = max(
                scores[row, at] + share * (scores[row, after] - scores[row, at]), 0.0
            )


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
