"""Stage one: a continuous, increasing map from a statistic to a common scale of evidence.

The common scale is the χ²₁ quantile of 1 - p, called the *score*. It grows about linearly in the
statistic, so it neither underflows nor saturates. Stage two calibrates whatever is made of the
scores, so an error here costs power, never level.
"""

import attrs
import numpy as np
from scipy.special import gammainccinv, ndtri

from edfcore.base.arrays import Floats

# Tail probabilities at which the simulated quantiles are kept.
_BODY = np.array(
    [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.42, 0.35, 0.28, 0.22, 0.17, 0.13, 0.1, 0.075, 0.055, 0.04, 0.028,
     0.018, 0.01]
)  # fmt: skip
_FEWEST = 5  # simulations beyond the last kept quantile
_TAIL = np.array([0.3, 0.1, 1e-2, 1e-4, 1e-8])  # further knots, as shares of the last probability
_TIE = 1e-9


@attrs.frozen(eq=False)
class Scale:
    """Piecewise linear maps, one for each of many statistics. Arrays are (statistic, knot)."""

    knots: Floats
    scores: Floats

    @classmethod
    def fit(cls, null: Floats, unit: Floats | float) -> "Scale":
        """Fit to simulations shaped (statistic, replicate), which are sorted in place.

        Differences far below `unit`, the statistics' natural size, are taken for rounding.
        """
        null.sort(axis=1)
        size = null.shape[1]
        beyond = np.clip(np.rint(_BODY * size).astype(int), min(_FEWEST, size), size)
        probability = beyond / (size + 1)
        knots = null[:, size - beyond]
        scores = np.tile(_score(probability), (len(null), 1))
        scores[:, 0] = 0.0
        magnitude = np.maximum(np.abs(null[:, -1]), unit)
        for k in range(1, len(_BODY)):
            tied = knots[:, k] - knots[:, k - 1] <= _TIE * magnitude
            knots[tied, k], scores[tied, k] = knots[tied, k - 1], scores[tied, k - 1]
        further = probability[-1] * _TAIL
        steps = _gamma_steps(null, magnitude, probability[-1], further)
        return cls(
            np.hstack([knots, knots[:, -1:] + steps]),
            np.hstack([scores, np.tile(_score(further), (len(null), 1))]),
        )

    def __call__(self, statistics: Floats) -> Floats:
        """The scores of statistics shaped (batch, statistic)."""
        count, width = self.knots.shape
        knots, scores = self.knots.ravel(), self.scores.ravel()
        # One binary search for all: `at` ends on the last knot not above the statistic.
        at = np.tile(np.arange(count) * width, (len(statistics), 1))
        remaining = width - 1
        while remaining > 1:
            half = remaining // 2
            at += half * (knots.take(at + half) <= statistics)
            remaining -= half
        low, base = knots.take(at), scores.take(at)
        at += 1
        gap = knots.take(at) - low
        share = np.divide(statistics - low, gap, out=np.zeros_like(gap), where=gap > 0)
        return np.maximum(base + share * (scores.take(at) - base), 0.0)


def _score(probability: Floats) -> Floats:
    return ndtri(probability / 2) ** 2


def _gamma_steps(null: Floats, magnitude: Floats, last: float, further: Floats) -> Floats:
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
    grid = np.geomspace(0.1, 6.0, 24)[:, None]
    steps = (gammainccinv(4 / grid**2, further) - gammainccinv(4 / grid**2, last)) * grid / 2
    return spread[:, None] * np.stack([np.interp(skewness, grid[:, 0], s) for s in steps.T], axis=1)
