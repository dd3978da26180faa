"""What the kernels that look across the columns see: normal scores, less their correlations.

A shift across the thin direction of correlated columns hardly shows in any one of them. Nor does
a link to the difference of two. The correlations within a block are the same in every null sample.
"""

from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.engine.columns import Columns
from edfcore.engine.gaps import inverse_root
from edfcore.engine.low_frequencies import Series, feature_pieces

SCORES = Series("hermite", 1, centered=True)

_LEAST_RIDGE, _MOST_RIDGE = 1e-3, 0.5


def standard_scores(columns: Columns, nominal: tuple[int, ...]) -> Floats:
    """The (batch, d, n) normal scores with mean 0 and variance 1; 0 for gaps and for categories."""
    scores, start, width = np.empty(columns.values.shape), 0, columns.values.shape[1]
    for piece in feature_pieces(columns, SCORES):
        scores[..., start : start + piece.shape[-1]] = piece
        start += piece.shape[-1]
    scores[:, [j for j in nominal if j < width]] = 0.0
    return scores


def row_features(scores: Floats, correlation: "Correlation") -> Floats:
    """The scores, each one's squared residual on the rest, and the squared radius: 2d + 1 rows."""
    squares = row_squares(scores, correlation)
    squares -= squares.mean(axis=-1, keepdims=True)
    squares *= inverse_root(squares.var(axis=-1, keepdims=True))
    return np.concatenate([scores, squares], axis=1)


def row_squares(scores: Floats, correlation: "Correlation") -> Floats:
    """The last d + 1 `row_features`, before they are standardised."""
    radius = np.square(correlation.directions("canonical") @ scores).sum(axis=1, keepdims=True)
    return np.concatenate([np.square(correlation.directions("partial") @ scores), radius], 1)


@attrs.frozen(eq=False, slots=False)
class Correlation:
    """The (batch, d, d) correlations of scores, and the size of the scores, which gaps reduce."""

    matrix: Floats
    scale: Floats  # (batch, d): what standardises each score, or 0 if it is constant
    n: int
    _directions: dict[str, Floats] = attrs.field(factory=dict)

    @classmethod
    def of(cls, scores: Floats) -> "Correlation":
        """The correlations of centred scores shaped (batch, d, n)."""
        n = scores.shape[-1]
        covariance = scores @ scores.swapaxes(1, 2) / n
        scale = inverse_root(np.einsum("sjj->sj", covariance))
        return cls(covariance * scale[:, :, None] * scale[:, None, :], scale, n)

    def directions(self, name: str) -> Floats:
        """The (batch, k, d) combinations of the scores that a statistic of `Across` looks at."""
        if name not in self._directions:
            self._directions[name] = self._combinations(name) * self.scale[:, None, :]
        return self._directions[name]

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """The matrix's eigenvalues, shrunk for a wide table, and its eigenvectors as rows."""
        values, vectors = np.linalg.eigh(self.matrix)
        widths = np.count_nonzero(self.scale, axis=1)[:, None]
        ridge = np.clip((widths / self.n) ** 2, _LEAST_RIDGE, _MOST_RIDGE)
        return (1 - ridge) * np.maximum(values, 0) + ridge, vectors.swapaxes(1, 2)

    def _combinations(self, name: str) -> Floats:
        values, vectors = self._spectrum
        whitening = vectors / np.sqrt(values)[:, :, None]
        if name == "canonical":
            return whitening
        if name == "principal":
            widths = np.count_nonzero(self.scale, axis=1)
            by_chance = (1 + np.sqrt(widths / self.n)) ** 2  # the largest for uncorrelated columns
            return whitening[:, -1:] * ((values[:, -1] > by_chance) | (widths == 1))[:, None, None]
        inverse = whitening.swapaxes(1, 2) @ whitening
        return inverse * inverse_root((inverse @ self.matrix * inverse).sum(axis=-1))[:, :, None]
