"""Ranks that share ties."""

import numpy as np

from edfcore.base.arrays import Floats, by_columns
from edfcore.base.sorting import argsorted

_VALUES_AT_ONCE = 2**17


def midranks(samples: Floats, *, rtol: float = 0.0) -> Floats:
    """Each column's ranks from 1 to n, for samples shaped (..., n, p). Ties get their mean rank.

    Neighbouring values within the relative distance `rtol` count as tied.

    >>> midranks(np.array([[3.0], [1.0], [3.0]])).ravel()
    array([2.5, 1. , 2.5])
    """
    columns = by_columns(np.asarray(samples))
    n = columns.shape[-1]
    rows, step = columns.reshape(-1, n), max(1, _VALUES_AT_ONCE // n)
    ranks = np.empty(rows.shape)
    for start in range(0, len(rows), step):
        _fill_ranks(rows[start : start + step], rtol, ranks[start : start + step].ravel())
    return ranks.reshape(columns.shape).swapaxes(-1, -2)


def _fill_ranks(rows: Floats, rtol: float, ranks: Floats) -> None:
    n, order = rows.shape[1], argsorted(rows)
    order += np.arange(0, rows.size, n)[:, None]
    ordered = rows.take(order)
    fresh = np.ones(rows.shape, dtype=bool)
    below = ordered[:, :-1] + rtol * np.abs(ordered[:, :-1]) if rtol else ordered[:, :-1]
    fresh[:, 1:] = ordered[:, 1:] > below
    if fresh.all():
        ranks[order] = np.arange(1.0, n + 1)
    else:
        starts = np.flatnonzero(fresh)
        lengths = np.diff(starts, append=rows.size)
        ranks[order.ravel()] = np.repeat(starts % n + (lengths + 1) / 2, lengths)
