"""One map's points as the engine reads them, with what its kernels have in common."""

from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.normal import normal_scores
from edfcore.engine.cosines import Coefficients, pair_coefficients
from edfcore.engine.subsets import Subsets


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
    def n(self) -> int:
        """The number of rows."""
        return self.values.shape[-1]
