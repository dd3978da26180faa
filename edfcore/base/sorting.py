"""Sorting long columns. NumPy sorts numbers several times as fast as it finds their order."""

import numpy as np

from edfcore.base.arrays import Floats, Ints

_LONG = 4000
_LARGEST = np.iinfo(np.int64).max


def argsorted(columns: Floats) -> Ints:
    """The order of (..., n) values along their last axis. Gaps come last, and ties in any order."""
    n = columns.shape[-1]
    if n < _LONG:
        return np.argsort(columns, axis=-1)
    orders = [_order_of(column) for column in columns.reshape(-1, n)]
    return (orders[0] if len(orders) == 1 else np.array(orders, np.intp)).reshape(columns.shape)


def tie_counts(column: Floats) -> Ints:
    """How often each of a column's known values occurs, from the lowest up."""
    ordered = np.sort(column)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    fresh = ordered[1:] != ordered[:-1]
    if fresh.all():
        return np.ones(len(ordered), dtype=np.intp)
    return np.diff(np.flatnonzero(fresh), prepend=-1, append=len(fresh))


def _order_of(column: Floats) -> Ints:
    """Each value's place travels in its last bits. Values that differ only there are mended."""
    bits, places = column.view(np.int64), (1 << len(column).bit_length()) - 1
    keys = bits >> 63  # negative numbers count down
    keys &= _LARGEST
    keys ^= bits
    keys[np.isnan(column)] = _LARGEST
    keys &= ~places
    keys |= np.arange(len(column))
    keys.sort()
    order = keys & places
    alike = np.flatnonzero((keys[1:] ^ keys[:-1]).view(np.uint64) <= places)
    if (column[order[alike + 1]] < column[order[alike]]).any():
        close = np.zeros(len(column), dtype=bool)
        close[alike] = close[alike + 1] = True
        order[close] = order[close][np.argsort(column[order[close]])]
    return order
