"""The map and the null samples of tests that work on ranks."""

from collections.abc import Sequence

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.transforms import midranks


def unit_ranks(samples: Floats) -> Floats:
    """Each column's midranks over n + 1, for samples shaped (..., n, p).

    >>> unit_ranks(np.array([[5.0], [1.0], [3.0]])).ravel()
    array([0.75, 0.25, 0.5 ])
    """
    return midranks(samples) / (samples.shape[-2] + 1)


def permuted_columns(observed: Floats, size: int, rng: np.random.Generator) -> Floats:
    """(size, n, p) samples in which each column of the (n, p) one is shuffled on its own.

    The columns are sorted first, so all samples without ties get the same ranks from one seed.
    """
    columns = np.tile(np.sort(observed.T, axis=1), (size, 1, 1))
    return rng.permuted(columns, axis=2, out=columns).swapaxes(1, 2)


def permuted_blocks(
    observed: Floats, blocks: Sequence[Sequence[int]], size: int, rng: np.random.Generator
) -> Floats:
    """(size, n, p) samples in which each block of columns has its rows shuffled on its own.

    Each block's rows are sorted first, so their order in `observed` changes nothing.
    """
    out = np.tile(observed, (size, 1, 1))
    for block in map(list, blocks):
        rows = observed[:, block][np.lexsort(observed[:, block].T)]
        out[..., block] = rows[rng.permuted(np.tile(np.arange(len(rows)), (size, 1)), axis=1)]
    return out
