"""Functions of one column."""

import numpy as np
from scipy.special import ndtri

from edfcore.authoring import Floats, unit_ranks

_ROUNDING = 1e-7
_SMOOTHNESS = 1.5  # a curve's k-th cosine is expected to be 1 / k to this power


def standardised(functions: Floats) -> Floats:
    """The functions with mean 0 and variance 1 along the last axis, or 0 if they are constant."""
    centred = functions - functions.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.einsum("...i,...i->...", centred, centred) / centred.shape[-1])[..., None]
    centred /= np.where(spread > _ROUNDING, spread, np.inf)
    return centred


def in_own_spread(column: Floats) -> Floats:
    """A column of any unit, standardised."""
    moved = column / 2 - np.median(column) / 2
    return standardised(moved / max(np.abs(moved).max(), 1e-300))


def ranks(column: Floats) -> Floats:
    """Midranks, inside 0 to 1."""
    return unit_ranks(column[:, None])[:, 0]


def scores(column: Floats) -> Floats:
    """Standardised normal scores."""
    return standardised(ndtri(ranks(column)))


def cosines(u: Floats, count: int) -> Floats:
    """cos(πku) for k from 1 to `count`, by Chebyshev's recurrence."""
    out = np.empty((count + 1, len(u)))
    out[0], out[1:2] = 1, np.cos(np.pi * u)
    for k in range(2, count + 1):
        out[k] = 2 * out[1] * out[k - 1] - out[k - 2]
    return out[1:]


def over_range(column: Floats) -> Floats:
    """The column, scaled from 0 at its least value to 1 at its greatest."""
    return (column - column.min()) / max(np.ptp(column), _ROUNDING)


def curves(u: Floats, count: int) -> Floats:
    """Cosines on 0 to 1, so weighted that one penalty on all of them prefers a smooth curve."""
    return cosines(u, count) * np.arange(1.0, count + 1)[:, None] ** -_SMOOTHNESS


def commonest(codes: Floats) -> Floats:
    """The codes that occur, the commonest first."""
    levels, counts = np.unique(codes, return_counts=True)
    return levels[np.argsort(-counts, kind="stable")]


def indicators(codes: Floats, levels: Floats) -> Floats:
    """1 in the rows of each of these levels."""
    return (codes == levels[:, None]).astype(np.float64)


def products(first: Floats, second: Floats) -> Floats:
    """Each of the first functions times each of the second."""
    return (first[:, None] * second).reshape(-1, first.shape[1])
