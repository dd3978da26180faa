"""Null samples for rows that are not independent draws."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from edfcore.base.arguments import whole_number
from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError


@attrs.frozen(eq=False, kw_only=True)
class Resampler:
    """The null of one sample whose rows are a series, clusters or residuals.

    It takes the place of the hypothesis's ``simulate``. Give one of `draw`, `flip` and `cosines`.

    Parameters
    ----------
    draw
        ``draw(size, n, rng)`` returns (size, n, p) samples that obey the hypothesis, and whose rows
        depend on each other as the data's do. For residuals it returns errors, which edfcore fits.
    fewest_rows
        If given, `draw` is also right for any n from this up, so a miniature may stand in.
    flip
        Each row's cluster, numbered from 0. Each cluster's sum of every subset's features then gets
        a random sign. That needs no model, but is valid only if those sums have mean 0 and nothing
        else is estimated, as for independence with centred kernels. Where groups are compared, the
        sign goes to the cluster's part of their differences.
    cosines
        For a series: how many slow cosines each subset's features are projected on, in each group
        if groups are compared. A random mix of those and the features' sum is a null sample. It is
        valid where `flip` is, if the series is much longer than its memory.
    notes
        Texts that become warnings.
    """

    draw: Callable[[int, int, np.random.Generator], Floats] | None = None
    fewest_rows: int | None = None
    flip: Ints | None = None
    notes: Sequence[str] = ()
    cosines: int | None = None

    def __attrs_post_init__(self) -> None:
        if sum(way is not None for way in (self.draw, self.flip, self.cosines)) != 1:
            raise InputError("A Resampler needs either draw, flip or cosines, and only one.")
        if self.cosines is not None:
            whole_number("cosines", self.cosines)
