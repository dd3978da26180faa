"""A null that needs no samples: terms of each row, whose mean the hypothesis makes 0."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs

from edfcore.base.arrays import Floats


@attrs.frozen(eq=False, kw_only=True)
class Moments:
    """What one subset of one sample's columns is tested and described by.

    Parameters
    ----------
    terms
        For each view by name, (n, k) terms that have mean 0 in every row if the subset obeys the
        hypothesis. The statistic is the squared length of their sum, over n. A null statistic gives
        each row's terms a random sign. So the error of anything that was estimated must cancel in
        their sum. A view that is left out has the statistic 0.
    points
        The subset's own (n, order) points in the cube, for its picture and its general kind.
    values
        What the points are the ranks of, in its own units. Only that tells a curve from a changing
        spread. By default their normal scores serve.
    effect
        (n, k) terms whose mean has the length that `diagnose` reports as the effect, at most 1.
    kind
        How the subset departs if it does, in a few words. None leaves it to the general kinds.
    notes
        Texts that become warnings.
    """

    points: Floats
    terms: Mapping[str, Floats] = attrs.field(factory=dict)
    values: Floats | None = None
    effect: Floats | None = None
    kind: str | None = None
    notes: Sequence[str] = ()


MomentsOf: TypeAlias = Callable[[tuple[int, ...]], Moments]  # from a subset's positions
