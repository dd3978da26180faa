"""The formulas of the kernels of Cramér-von Mises and of Watson."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats


@attrs.frozen
class Edf:
    """A kernel of the form ``a(x) + a(y) - max(x, y) - cross * x * y``.

    ``cross`` is 1 for Watson's kernel and 0 for that of Cramér and von Mises. A centred kernel has
    the row and column means of its matrix removed, which changes only ``a``.
    """

    watson: bool = False
    centered: bool = False

    def terms(self, columns: Floats) -> tuple[Floats, Floats]:
        """``x`` and ``a(x)`` for columns shaped (..., n)."""
        if not self.centered:
            x = columns - 0.5
            return x, 0.5 * x * (x + 1) + 1 / 24
        n = columns.shape[-1]
        x = columns - columns.mean(axis=-1, keepdims=True)
        order = np.argsort(x, axis=-1)
        ordered = np.take_along_axis(x, order, axis=-1)
        # Row means of max(x, y). The column sums to 0, so what lies above x is minus what doesn't.
        means = (np.arange(1, n + 1) * ordered - np.cumsum(ordered, axis=-1)) / n
        additive = np.empty_like(x)
        np.put_along_axis(additive, order, means - means.mean(axis=-1, keepdims=True) / 2, axis=-1)
        return x, additive

    def first_order(self, columns: Floats) -> Floats:
        """T_H of each single column, from the classical sum of squares, which cannot cancel."""
        n = columns.shape[-1]
        if self.centered:
            return np.zeros(columns.shape[:-1])
        gaps = np.sort(columns, axis=-1) - (np.arange(n) + 0.5) / n
        if self.watson:
            gaps -= gaps.mean(axis=-1, keepdims=True)
        return np.square(gaps).sum(axis=-1) + 1 / (12 * n)
