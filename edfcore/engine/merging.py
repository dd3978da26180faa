"""Exact sums over all pairs of points in O(n log n) for order 2, and O(n log² n) for order 3.

Once x ≤ y is known, a kernel is a dot product of length 3:

    a(x) + a(y) - y - cross·x·y  =  (a(x), 1, -cross·x) · (1, a(y) - y, y)  =  lower(x) · upper(y).

A merge sort over the points, taken in the order of one coordinate and merged by another, meets each
pair once and knows then how both coordinates compare. So running sums of outer products replace the
pairs. Order 3 runs one such sort inside each merge of another. Ties need no care: both comparisons
give the same value. Short runs of the innermost sort are summed pair by pair, which vectorises, and
is faster than the levels that it replaces.

The merges move whole records, so that memory is read in sequence. Indices are cast to unsigned
where it saves Numba's test for negative ones.
"""

import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.compiling import compiled
from edfcore.engine.simd import LANES, fma, load, mul, splat, store

_RECORD = 2 * LANES
_RUN, _PAIR_RUN = 1024, 64  # points that are summed pair by pair, in orders 3 and 2
_CLASS = 9 * LANES
_SCRATCH = 4 * _CLASS + LANES


def sum_by_merging(x: Floats, a: Floats, watson: bool, subsets: Ints) -> Floats:
    """Sum kernel products over ordered pairs, for (batch, d, n) terms and (subset, 2 or 3)."""
    out = np.empty((len(x), len(subsets)))
    loop = _order_two if subsets.shape[1] == 2 else _order_three
    for first in np.unique(subsets[:, 0]):
        chosen = subsets[:, 0] == first
        part = np.empty((len(x), int(chosen.sum())))
        loop(x, a, float(watson), np.argsort(x[:, first], axis=-1), subsets[chosen], part)
        out[:, chosen] = part
    return out


@compiled
def _merge(
    source: Floats, target: Floats, key: int, start: int, middle: int, stop: int, sides: Mask
) -> None:
    """Merge two runs of records by their field `key`, without a branch on the comparison.

    `sides` gets whether each came from the second run.
    """
    left, right = start, middle
    for at in range(start, stop):
        if left < middle and right < stop:
            later = source[np.uintp(right * _RECORD + key)] < source[np.uintp(left * _RECORD + key)]
        else:
            later = right < stop
        record = (right if later else left) * _RECORD
        store(target, at * _RECORD, load(source, record))
        store(target, at * _RECORD + LANES, load(source, record + LANES))
        sides[np.uintp(at)] = later
        left += 1 - later
        right += later


@compiled
def _factors(x: float, a: float, cross: float, upper: bool, out: Floats, at: int) -> None:
    """Write lower(x) or upper(x) to ``out[at:at + 3]``."""
    out[at] = 1.0 if upper else a
    out[at + 1] = a - x if upper else 1.0
    out[at + 2] = x if upper else -cross * x


@compiled
def _order_two(x: Floats, a: Floats, cross: float, order: Ints, subsets: Ints, out: Floats) -> None:
    """A record is lower(x), y, upper(x) and a(y). A vector's fourth lane is never read."""
    batch, _, n = x.shape
    source, target, sides = np.empty(n * _RECORD), np.empty(n * _RECORD), np.empty(n, np.bool_)
    seen, lanes, run = np.zeros(2 * 3 * LANES), np.zeros(LANES), np.empty((4, _PAIR_RUN))
    for sample in range(batch):
        for subset in range(len(subsets)):
            first, second = subsets[subset, 0], subsets[subset, 1]
            total = 0.0
            for start in range(0, n, _PAIR_RUN):
                length = min(_PAIR_RUN, n - start)
                for i in range(length):
                    point = order[sample, start + i]
                    run[0, i], run[1, i] = x[sample, first, point], a[sample, first, point]
                    run[2, i], run[3, i] = x[sample, second, point], a[sample, second, point]
                total += _first_run(run, length, cross, source[start * _RECORD :])
            size = _PAIR_RUN
            while size < n:
                level = splat(0.0)
                for start in range(0, n, 2 * size):
                    middle, stop = min(start + size, n), min(start + 2 * size, n)
                    _merge(source, target, 3, start, middle, stop, sides)
                    for at in range(0, 2 * 3 * LANES, LANES):
                        store(seen, at, splat(0.0))
                    for t in range(start, stop):
                        side, at = np.intp(sides[np.uintp(t)]), t * _RECORD
                        v, av = target[np.uintp(at + 3)], target[np.uintp(at + 7)]
                        w = load(target, at + side * LANES)
                        own, other = side * 3 * LANES, (1 - side) * 3 * LANES
                        met = fma(splat(av - v), load(seen, other + LANES), load(seen, other))
                        level = fma(w, fma(splat(v), load(seen, other + 2 * LANES), met), level)
                        store(seen, own, fma(w, splat(av), load(seen, own)))
                        own += LANES
                        store(seen, own, fma(w, splat(1.0), load(seen, own)))
                        own += LANES
                        store(seen, own, fma(w, splat(-cross * v), load(seen, own)))
                store(lanes, 0, level)
                total += 2 * (lanes[0] + lanes[1] + lanes[2])
                source, target = target, source
                size *= 2
            out[sample, subset] = total


@compiled
def _first_run(run: Floats, n: int, cross: float, records: Floats) -> float:
    """Sum over all pairs of the first `n` points, and write their records in the order of y.

    The rows of `run` are x, a(x), y and a(y).
    """
    total = 0.0
    for i in range(n):
        u, au, v, av = run[0, i], run[1, i], run[2, i], run[3, i]
        cu, cv, rank = cross * u, cross * v, 0
        for k in range(n):
            along_x = au + run[1, k] - max(u, run[0, k]) - cu * run[0, k]
            total += along_x * (av + run[3, k] - max(v, run[2, k]) - cv * run[2, k])
            rank += (run[2, k] < v) | ((run[2, k] == v) & (k < i))
        at = rank * _RECORD
        _factors(u, au, cross, False, records, at)
        _factors(u, au, cross, True, records, at + LANES)
        records[at + 3], records[at + 7] = v, av
    return total


@compiled
def _order_three(
    x: Floats, a: Floats, cross: float, order: Ints, subsets: Ints, out: Floats
) -> None:
    """An outer record is x, a(x), a gap, z, y, a(y) and a(z).

    An inner one has lower(x) or upper(x) in place of the first three, and ends with which it has.
    """
    batch, _, n = x.shape
    source, target, points = np.zeros(n * _RECORD), np.zeros(n * _RECORD), np.zeros(n * _RECORD)
    sides, scratch, halves = np.empty(n, np.bool_), np.zeros(_SCRATCH), np.empty((2, 7, _RUN))
    for sample in range(batch):
        for subset in range(len(subsets)):
            total = 0.0
            for i in range(n):
                diagonal, point = 1.0, order[sample, i]
                for j, key, term in ((0, 0, 1), (1, 4, 5), (2, 3, 6)):
                    u = source[i * _RECORD + key] = x[sample, subsets[subset, j], point]
                    au = source[i * _RECORD + term] = a[sample, subsets[subset, j], point]
                    diagonal *= 2 * au - u - cross * u * u
                total += diagonal
            size = 1
            while size < n:
                for start in range(0, n, 2 * size):
                    middle, stop = min(start + size, n), min(start + 2 * size, n)
                    _merge(source, target, 4, start, middle, stop, sides)
                    if middle == stop:
                        continue
                    for t in range(start, stop):
                        at, here = t * _RECORD, (t - start) * _RECORD
                        store(points, here, load(target, at))
                        store(points, here + LANES, load(target, at + LANES))
                        _factors(target[at], target[at + 1], cross, sides[t], points, here)
                        points[here + 7] = sides[t]
                    total += 2 * _within_runs(points, stop - start, cross, halves)
                    if stop - start > _RUN:  # the merged part of `source` is free to work in
                        spare = source[start * _RECORD : stop * _RECORD]
                        total += 2 * _across(points, spare, stop - start, cross, sides, scratch)
                source, target = target, source
                size *= 2
            out[sample, subset] = total


@compiled
def _within_runs(points: Floats, n: int, cross: float, halves: Floats) -> float:
    """Sum over the pairs that a split in x separates, and that lie in one run of the records."""
    total = 0.0
    for start in range(0, n, _RUN):
        lower = upper = 0
        for t in range(start, min(start + _RUN, n)):
            side = int(points[t * _RECORD + 7])
            for k in range(7):
                halves[side, k, upper if side else lower] = points[t * _RECORD + k]
            lower, upper = lower + 1 - side, upper + side
        other = halves[1]
        for i in range(lower):
            ax, cx, zi = halves[0, 0, i], halves[0, 2, i], halves[0, 3, i]
            yi, ay, az = halves[0, 4, i], halves[0, 5, i], halves[0, 6, i]
            cy, cz = cross * yi, cross * zi
            for k in range(upper):
                along_x = ax + other[1, k] + cx * other[2, k]
                along_y = ay + other[5, k] - max(yi, other[4, k]) - cy * other[4, k]
                along_z = az + other[6, k] - max(zi, other[3, k]) - cz * other[3, k]
                total += along_x * along_y * along_z
    return total


@compiled
def _across(
    source: Floats, target: Floats, n: int, cross: float, sides: Mask, seen: Floats
) -> float:
    """Sum over the pairs that a split in x separates and that lie in two runs of `n` records.

    The records are in the order of y.
    """
    rank = 3 if cross else 2
    total = 0.0
    size = 1
    while size < n:
        level = splat(0.0)
        for start in range(0, n, 2 * size):
            middle, stop = min(start + size, n), min(start + 2 * size, n)
            _merge(source, target, 3, start, middle, stop, sides)
            if size < _RUN:
                continue
            for at in range(0, 4 * _CLASS, LANES):
                store(seen, at, splat(0.0))
            for t in range(start, stop):
                record = np.uintp(t * _RECORD)
                w = load(target, t * _RECORD)
                u, au = target[record + np.uintp(4)], target[record + np.uintp(5)]
                v, av = target[record + np.uintp(3)], target[record + np.uintp(6)]
                side = np.intp(sides[np.uintp(t)])
                up = float(side)
                middles = (
                    au + up * (1 - au),
                    1 + up * (au - u - 1),
                    u * (up * (1 + cross) - cross),
                )
                # A point's partners lie on the other side of both splits.
                kind = 2 * np.intp(target[record + np.uintp(7)]) + side
                own, other = kind * _CLASS, (3 - kind) * _CLASS
                gained = splat(0.0)
                for r in range(rank):
                    wy = mul(w, splat(middles[np.uintp(r)]))
                    met = fma(splat(av - v), load(seen, other + LANES), load(seen, other))
                    store(seen, own, fma(wy, splat(av), load(seen, own)))
                    store(seen, own + LANES, fma(wy, splat(1.0), load(seen, own + LANES)))
                    if cross:
                        met = fma(splat(v), load(seen, other + 2 * LANES), met)
                        last = own + 2 * LANES
                        store(seen, last, fma(wy, splat(-v), load(seen, last)))
                    gained = fma(wy, met, gained)
                    own += 3 * LANES
                    other += 3 * LANES
                level = fma(gained, splat(1.0), level)
        store(seen, 4 * _CLASS, level)
        total += seen[4 * _CLASS] + seen[4 * _CLASS + 1] + seen[4 * _CLASS + 2]
        source, target = target, source
        size *= 2
    return total
