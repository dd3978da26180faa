"""Exact sums over all pairs of points in O(n log n) for order 2, and O(n log² n) for order 3.

Once x ≤ y is known, a kernel is a dot product of length 3:

    a(x) + a(y) - y - cross·x·y  =  (a(x), 1, -cross·x) · (1, a(y) - y, y)  =  lower(x) · upper(y).

A merge sort over the points, taken in the order of one coordinate and merged by another, meets each
pair once and knows then how both coordinates compare. So running sums of outer products replace the
pairs. Order 3 runs one such sort inside each merge of another. Ties need no care: both comparisons
give the same value. Indices are cast to unsigned where it saves Numba's test for negative ones.
"""

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.simd import LANES, fma, load, mul, splat, store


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
def _merge(keys: Floats, source: Ints, target: Ints, start: int, middle: int, stop: int) -> None:
    """Merge two runs of indices by their keys, without a branch on the comparison."""
    left, right, at = start, middle, start
    while left < middle and right < stop:
        i, k = source[np.uintp(left)], source[np.uintp(right)]
        later = keys[np.uintp(k)] < keys[np.uintp(i)]
        target[np.uintp(at)] = k if later else i
        left += 1 - later
        right += later
        at += 1
    rest = left if left < middle else right
    for t in range(stop - at):
        target[at + t] = source[rest + t]


@compiled
def _factors(x: float, a: float, cross: float, upper: bool, out: Floats, at: int) -> None:
    """Write lower(x) or upper(x) to ``out[at:at + 3]``."""
    out[at] = 1.0 if upper else a
    out[at + 1] = a - x if upper else 1.0
    out[at + 2] = x if upper else -cross * x


@compiled
def _order_two(x: Floats, a: Floats, cross: float, order: Ints, subsets: Ints, out: Floats) -> None:
    batch, _, n = x.shape
    y, ay = np.empty(n), np.empty(n)
    sides = np.zeros(2 * LANES * n)  # lower(x) and upper(x) of each point
    seen = np.zeros(2 * 3 * LANES)
    lanes = np.zeros(LANES)
    source, target = np.empty(n, np.intp), np.empty(n, np.intp)
    for sample in range(batch):
        for subset in range(len(subsets)):
            first, second = subsets[subset, 0], subsets[subset, 1]
            total = 0.0
            for i in range(n):
                point = order[sample, i]
                u, au = x[sample, first, point], a[sample, first, point]
                v, av = x[sample, second, point], a[sample, second, point]
                if subset == 0:
                    _factors(u, au, cross, False, sides, 2 * i * LANES)
                    _factors(u, au, cross, True, sides, (2 * i + 1) * LANES)
                y[i], ay[i], source[i] = v, av, i
                total += (2 * au - u - cross * u * u) * (2 * av - v - cross * v * v)
            size = 1
            while size < n:
                level = splat(0.0)
                for start in range(0, n, 2 * size):
                    middle, stop = min(start + size, n), min(start + 2 * size, n)
                    _merge(y, source, target, start, middle, stop)
                    for at in range(0, 2 * 3 * LANES, LANES):
                        store(seen, at, splat(0.0))
                    for t in range(start, stop):
                        i = target[np.uintp(t)]
                        side = np.intp(i >= middle)
                        v, av = y[np.uintp(i)], ay[np.uintp(i)]
                        w = load(sides, (2 * i + side) * LANES)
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
def _order_three(
    x: Floats, a: Floats, cross: float, order: Ints, subsets: Ints, out: Floats
) -> None:
    batch, _, n = x.shape
    keys, terms = np.empty((3, n)), np.empty((3, n))
    points, z = np.zeros(n * _RECORD), np.empty(n)
    source, target = np.empty(n, np.intp), np.empty(n, np.intp)
    inner, spare = np.empty(n, np.intp), np.empty(n, np.intp)
    y, scratch = keys[1], np.zeros(_SCRATCH)
    for sample in range(batch):
        for subset in range(len(subsets)):
            total = 0.0
            for i in range(n):
                diagonal = 1.0
                for j in range(3):
                    u = keys[j, i] = x[sample, subsets[subset, j], order[sample, i]]
                    au = terms[j, i] = a[sample, subsets[subset, j], order[sample, i]]
                    diagonal *= 2 * au - u - cross * u * u
                total += diagonal
                source[i] = i
            size = 1
            while size < n:
                for start in range(0, n, 2 * size):
                    middle, stop = min(start + size, n), min(start + 2 * size, n)
                    _merge(y, source, target, start, middle, stop)
                    for t in range(stop - start):
                        i, at = target[start + t], t * _RECORD
                        _factors(keys[0, i], terms[0, i], cross, i >= middle, points, at)
                        points[at + 4], points[at + 5] = keys[1, i], terms[1, i]
                        points[at + 6], points[at + 7] = terms[2, i], i >= middle
                        z[t], inner[t] = keys[2, i], t
                    if middle < stop:
                        total += 2 * _across(points, z, stop - start, cross, inner, spare, scratch)
                source, target = target, source
                size *= 2
            out[sample, subset] = total


_RECORD = 8  # lower(x) or upper(x), a zero, y, a(y), a(z), and the side of the split in x
_CLASS = 9 * LANES
_SCRATCH = 4 * _CLASS + LANES


@compiled
def _across(
    points: Floats, z: Floats, n: int, cross: float, source: Ints, target: Ints, seen: Floats
) -> float:
    """Sum over the pairs that a split in x separates, for `n` records in the order of y."""
    rank = 3 if cross else 2
    total = 0.0
    size = 1
    while size < n:
        level = splat(0.0)
        for start in range(0, n, 2 * size):
            middle, stop = min(start + size, n), min(start + 2 * size, n)
            _merge(z, source, target, start, middle, stop)
            for at in range(0, 4 * _CLASS, LANES):
                store(seen, at, splat(0.0))
            for t in range(start, stop):
                i = target[np.uintp(t)]
                record = np.uintp(i * _RECORD)
                w = load(points, i * _RECORD)
                u, au = points[record + np.uintp(4)], points[record + np.uintp(5)]
                v, av = z[np.uintp(i)], points[record + np.uintp(6)]
                side = np.intp(i >= middle)
                up = float(side)
                middles = (
                    au + up * (1 - au),
                    1 + up * (au - u - 1),
                    u * (up * (1 + cross) - cross),
                )
                # A point's partners lie on the other side of both splits.
                kind = 2 * np.intp(points[record + np.uintp(7)]) + side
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
