"""Whether a set's null points are even. Effects and the general kinds are measured against that.

A test is valid with any map. But if the map leaves null points uneven or dependent, then a sound
sample is far from uniform too, and its distance says nothing of a fault.
"""

from collections.abc import Hashable
from math import ceil

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.diagnosis import cosine_basis, effects
from edfcore.diagnosis.numbers import Number
from edfcore.diagnosis.sets import Alone, Positions
from edfcore.nulls.design import Design

_STREAM = 14
_POINTS, _MOST_SAMPLES = 1000, 30  # of the null, together
_FEWEST_POINTS = 20  # without a gap, that could show a dependence
_FAR, _FAR_JOINTLY = 0.04, 0.1  # effects that the null points must be sure to exceed


@attrs.frozen(eq=False)
class Evenness:
    """The verdicts of one call, which are kept where several sets or samples share them."""

    seed: int
    _verdicts: dict[Hashable, bool] = attrs.field(factory=dict)

    def of_set(self, alone: Alone) -> bool:
        """Whether the null points of these columns alone fill the cube."""
        single = len(alone.positions) == 1
        # Columns differ in their laws, which is what makes a map uneven. Larger sets follow those.
        kept = self._verdicts if alone.accepted.shareable or not single else {}
        if alone.design not in kept:
            points = self.null_points(alone.design, alone.accepted.observed)
            far = _FAR if single else _FAR_JOINTLY
            kept[alone.design] = points is None or effects.of_points(alone, points).low <= far
        return kept[alone.design]

    def null_points(self, design: Design, observed: Floats) -> Floats | None:
        """The (rows, d) points of a few null samples together, if those can be drawn."""
        size, first = min(_MOST_SAMPLES, ceil(_POINTS / len(observed))), design.views[0]
        rng, width = seeding.stream(self.seed, _STREAM), design.subsets.width
        try:
            points, _ = design.hypothesis.null_points(observed, size, rng, [first], width)
        except InputError:  # the test of the set has reported why
            return None
        pooled = points[first.map].reshape(-1, width)
        return pooled[rng.permutation(len(pooled))[: 2 * _POINTS]]


def independent(null_points: Floats, positions: Positions) -> bool:
    """Whether these coordinates of the null points have no joint dependence to speak of."""
    count = cosine_basis.frequencies(len(positions))
    points = null_points[:, positions]
    points = points[~np.isnan(points).any(axis=1)]
    if len(points) < _FEWEST_POINTS or not np.ptp(points, axis=0).all():
        return True
    return (
        effects.of_dependence([Number.of(column, count) for column in points.T]).low <= _FAR_JOINTLY
    )
