"""The map and the null samples of tests that work on ranks."""

from collections.abc import Sequence

import numpy as np

from edfcore.base.arrays import Floats, gap_patterns, has_gaps
from edfcore.transforms import midranks


def unit_ranks(samples: Floats) -> Floats:
    """Each column's midranks over n + 1, for samples shaped (..., n, p).

    Gaps stay, and do not count in a column's n.

    >>> unit_ranks(np.array([[5.0], [1.0], [3.0]])).ravel()
    array([0.75, 0.25, 0.5 ])
    """
    if not has_gaps(samples):
        ranks = midranks(samples)
        return np.divide(ranks, samples.shape[-2] + 1, out=ranks)
    gaps = np.isnan(samples)
    ranks = midranks(np.where(gaps, np.inf, samples)) / (1 + (~gaps).sum(axis=-2, keepdims=True))
    ranks[gaps] = np.nan
    return ranks


def permuted_columns(observed: Floats, size: int, rng: np.random.Generator) -> Floats:
    """(size, n, p) samples in which each column of the (n, p) one is shuffled on its own.

    The columns are sorted first, so all samples without ties get the same ranks from one seed.
    Gaps stay where they are, since those of different columns often go together.
    """
    if has_gaps(observed):
        return permuted_blocks(observed, np.arange(observed.shape[1])[:, None].tolist(), size, rng)
    columns = np.tile(np.sort(observed.T, axis=1), (size, 1, 1))
    return rng.permuted(columns, axis=2, out=columns).swapaxes(1, 2)


def permuted_blocks(
    observed: Floats, blocks: Sequence[Sequence[int]], size: int, rng: np.random.Generator
) -> Floats:
    """(size, n, p) samples in which each block of columns has its rows shuffled on its own.

    Each block's rows are sorted first, so their order in `observed` changes nothing. Gaps stay
    where they are, so a row swaps only with those that have the same ones in the block. A lone
    block's rows move with their gaps.
    """
    out = np.tile(observed, (size, 1, 1))
    for block in map(list, blocks):
        columns = observed[:, block]
        strata = gap_patterns(columns) if len(blocks) > 1 else np.zeros(len(columns), np.intp)
        for places in np.split(
            np.argsort(strata, kind="stable"), np.bincount(strata).cumsum()[:-1]
        ):
            rows = columns[places][np.lexsort(columns[places].T)]
            order = rng.permuted(np.tile(np.arange(len(rows)), (size, 1)), axis=1)
            out[:, places[:, None], block] = rows[order]
    return out
