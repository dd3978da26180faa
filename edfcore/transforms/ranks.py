"""Ranks that share ties."""

import numpy as np

from edfcore.base.arrays import Floats


def midranks(samples: Floats, *, rtol: float = 0.0) -> Floats:
    """Each column's ranks from 1 to n, for samples shaped (..., n, p). Ties get their mean rank.

    Neighbouring values within the relative distance `rtol` count as tied.

    >>> midranks(np.array([[3.0], [1.0], [3.0]])).ravel()
    array([2.5, 1. , 2.5])
    """
    columns = np.ascontiguousarray(np.swapaxes(samples, -1, -2), dtype=np.float64)
    n = columns.shape[-1]
    rows = columns.reshape(-1, n)
    order = np.argsort(rows, axis=1)
    order += np.arange(0, rows.size, n)[:, None]
    ordered = rows.take(order)
    fresh = np.ones(rows.shape, dtype=bool)
    below = ordered[:, :-1] + rtol * np.abs(ordered[:, :-1]) if rtol else ordered[:, :-1]
    fresh[:, 1:] = ordered[:, 1:] > below
    ranks = np.empty(rows.size)
    if fresh.all():
        ranks[order] = np.arange(1.0, n + 1)
    else:
        starts = np.flatnonzero(fresh)
        lengths = np.diff(starts, append=rows.size)
        ranks[order.ravel()] = np.repeat(starts % n + (lengths + 1) / 2, lengths)
    return ranks.reshape(columns.shape).swapaxes(-1, -2)
