"""Independence of series: cut each column into long blocks, and put them in a random order.

That keeps each column's own dependence, whatever its kind, but for what reaches across the cuts.
The longer the memory, the fewer the cuts, down to a plain shift around the circle.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from edfcore.authoring.ranks import unit_ranks
from edfcore.base.arrays import Floats
from edfcore.contract.resampling import Resampler

_LOST = 0.04  # the share of a statistic's variance that the cuts may take away
_MOST_BLOCKS = 8
_FLIPPED_BLOCKS, _SHORTEST_FLIPPED = 40, 15


def independent_series(
    observed: Floats, together: Sequence[Sequence[int]], *, centred: bool
) -> Resampler:
    """The null for an (n, p) series. A long one can flip signs instead, if it is `centred`."""
    n, reach = len(observed), _reach(observed)
    if centred and n >= _FLIPPED_BLOCKS * max(_SHORTEST_FLIPPED, reach / _LOST):
        return Resampler(flip=np.arange(n) * _FLIPPED_BLOCKS // n)
    blocks = int(np.clip(n * _LOST / max(2 * reach, 1e-9), 1, _MOST_BLOCKS))
    return Resampler(draw=partial(_shuffled_blocks, observed, blocks))


def _reach(observed: Floats) -> float:
    """The mean lag, weighted by how much each adds to the variance of a product of two columns."""
    n = len(observed)
    ranks = unit_ranks(observed) - 0.5
    x = np.hstack([ranks, np.abs(ranks)])  # magnitudes show the clustering of volatility
    spectrum = np.abs(np.fft.rfft(x - x.mean(axis=0), 2 * n, axis=0)) ** 2
    covariances = np.fft.irfft(spectrum, axis=0)[: n // 3]
    squares = np.square(covariances[1:] / np.maximum(covariances[0], 1e-12))
    noise = squares < 4 / n
    # Only the lags before the first two that are lost in the noise.
    squares = squares[:-1] * (np.cumsum(noise[:-1] & noise[1:], axis=0) == 0)
    lags = np.arange(1, len(squares) + 1)
    return float(np.max(2 * lags @ squares / (1 + 2 * squares.sum(axis=0))))


def _shuffled_blocks(
    observed: Floats, blocks: int, size: int, n: int, rng: np.random.Generator
) -> Floats:
    p = observed.shape[1]
    edges = np.arange(blocks + 1) * n // blocks
    order = rng.permuted(np.tile(np.arange(blocks), (size * p, 1)), axis=1)
    lengths = np.diff(edges)[order]
    moves = edges[order] - (np.cumsum(lengths, axis=1) - lengths)
    source = np.arange(n) + np.repeat(moves.ravel(), lengths.ravel()).reshape(size * p, n)
    # Each column has its cuts at its own places, both where they come from and where they go.
    before, after = rng.integers(n, size=(2, size * p, 1))
    source = (np.take_along_axis(source, (np.arange(n) + after) % n, axis=1) + before) % n
    return observed.T[np.arange(p)[:, None], source.reshape(size, p, n)].swapaxes(1, 2)
