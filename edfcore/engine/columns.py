"""One map's points as the engine reads them, with what its kernels have in common."""

from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, plain
from edfcore.base.compiling import compiled
from edfcore.base.normal import normal_scores
from edfcore.engine.cosines import Coefficients, pair_coefficients
from edfcore.engine.subsets import Subsets

_SCORES_AT_ONCE = 2**19


@attrs.define(eq=False, slots=False)
class Columns:
    """Contiguous (batch, d, n) `values`. What is derived from them is kept for the next kernel."""

    values: Floats
    terms: dict[bool, tuple[Floats, Floats]] = attrs.field(factory=dict)  # by whether centred
    known_scores: Floats | None = None
    _coefficients: dict[bool, Coefficients] = attrs.field(factory=dict)

    @classmethod
    def of(cls, points: Floats) -> "Columns":
        """The columns of (batch, n, d) points."""
        return cls(np.ascontiguousarray(points.swapaxes(1, 2), dtype=np.float64))

    def normal_scores(self, rows: slice = slice(None)) -> Floats:
        """Φ⁻¹ of the values in these rows."""
        if self.known_scores is None and rows.indices(self.n) != (0, self.n, 1):
            return normal_scores(self.values[..., rows])  # long columns are never held twice
        if self.known_scores is None:
            self.known_scores = normal_scores(self.values)
        return self.known_scores[..., rows]

    def coefficients(self, subsets: Subsets, count: int, *, centered: bool) -> Coefficients:
        """At least `count` frequencies of the pairs. Ask for the most first: fewer are free."""
        known = self._coefficients.get(centered)
        if known is None or known.covariances.shape[-1] < count:
            known = pair_coefficients(self.values, subsets, count, centered=centered)
            self._coefficients[centered] = known
        return known

    @cached_property
    def score_products(self) -> Floats:
        """n times the squared correlations of the normal scores and of their squares.

        They are shaped (batch, power, power, d, d).
        """
        batch, width, n = self.values.shape
        gram, sums = np.zeros((batch, 2 * width, 2 * width)), np.zeros((batch, 2 * width))
        step = max(1024, _SCORES_AT_ONCE // width)
        for start in range(0, n, step):
            scores = self.normal_scores(slice(start, start + step))
            powers = np.empty((batch, 2 * width, scores.shape[-1]))
            _fill_powers(plain(scores), powers, sums)
            gram += powers @ powers.swapaxes(1, 2)
        _squared_correlations(gram, sums, n, np.empty(2 * width))
        return gram.reshape(batch, 2, width, 2, width).swapaxes(2, 3)

    @cached_property
    def n(self) -> int:
        """The number of rows."""
        return self.values.shape[-1]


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
