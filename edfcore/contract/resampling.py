"""Null samples for rows that are not independent draws."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError


@attrs.frozen(eq=False, kw_only=True)
class Resampler:
    """The null of one sample whose rows are a series, clusters or residuals.

    It takes the place of the hypothesis's ``simulate``. Give either `draw` or `flip`.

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
        else is estimated, as for independence with centred kernels.
    notes
        Texts that become warnings.
    """

    draw: Callable[[int, int, np.random.Generator], Floats] | None = None
    fewest_rows: int | None = None
    flip: Ints | None = None
    notes: Sequence[str] = ()

    def __attrs_post_init__(self) -> None:
        if (self.draw is None) == (self.flip is None):
            raise InputError("A Resampler needs either draw or flip, and not both.")
