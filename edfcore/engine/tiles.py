"""The compiled loops that carry out a `Tiling`, over pairs of points or over single points."""

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.simd import LANES, add, fma, load, maximum, mul, splat, store, sub
from edfcore.engine.tiling import BLOCK, Tiling


def sum_over_pairs(x: Floats, a: Floats, watson: bool, tiling: Tiling, offsets: range) -> Floats:
    """Sum the tiling's kernel products over ordered pairs of points, for (batch, d, n) terms.

    Point i meets i + offset (mod n). The offsets from 0 to n // 2 cover every pair.
    """
    batch, _, n = x.shape
    wrapped = np.zeros((len(tiling.factors), 2, n + n // 2 + 2 * LANES))
    terms = (np.ascontiguousarray(x), np.ascontiguousarray(a), tiling.factors, wrapped, watson)
    if tiling.bits is not None:
        # The point itself and the opposite one count once; padding lanes not at all.
        weights = np.zeros(len(offsets) + LANES)
        weights[: len(offsets)] = np.where(2 * np.array(offsets) % n == 0, 1.0, 2.0)
        sums = np.zeros((batch, 8, LANES))
        _pairs_of_three(*terms, offsets.start, weights, sums)
        return sums.sum(axis=-1)[:, tiling.bits]
    # Runs of offsets, with how often their pairs count: the point itself, the others, the opposite.
    edges = np.clip([0, 1, (n + 1) // 2, n // 2 + 1], offsets.start, offsets.stop)
    real = (np.arange(n + LANES) < n).astype(np.float64)
    out = np.empty((batch, len(tiling.slots)))
    layout = (tiling.other_products, tiling.blocks, tiling.slots, tiling.length, tiling.stride)
    _pairs(*terms, edges, real, tiling.triples, *layout, *tiling.workspace(), out)
    return out


def sum_over_points(features: Floats, tiling: Tiling) -> Floats:
    """Sum the tiling's products of features, shaped (batch, feature, n), over the points."""
    out = np.empty((len(features), len(tiling.slots)))
    layout = (tiling.products, tiling.blocks, tiling.slots, tiling.length, tiling.stride)
    _points(np.ascontiguousarray(features), tiling.factors, *layout, *tiling.workspace(), out)
    return out


@compiled
def _wrap(x: Floats, a: Floats, sample: int, factors: Ints, wrapped: Floats) -> None:
    """Copy one sample's terms, and half of them again, so that no index needs a modulus."""
    n = x.shape[2]
    for j in range(len(factors)):
        for i in range(n):
            wrapped[j, 0, i], wrapped[j, 1, i] = x[sample, factors[j], i], a[sample, factors[j], i]
        for i in range(n // 2):
            wrapped[j, 0, n + i], wrapped[j, 1, n + i] = wrapped[j, 0, i], wrapped[j, 1, i]


@compiled
def _pairs(
    x: Floats, a: Floats, factors: Ints, wrapped: Floats, watson: bool, edges: Ints, real: Floats,
    triples: Ints, products: Ints, blocks: Ints, slots: Ints, length: int, stride: int,
    tile: Floats, sums: Floats, out: Floats,
) -> None:  # fmt: skip
    """Fill the tile with four points against a run of offsets, three factors at a time."""
    batch, _, n = x.shape
    span = wrapped.shape[2]
    for sample in range(batch):
        _wrap(x, a, sample, factors, wrapped)
        for part in range(3):
            filled = 0
            for i in range(0, n, LANES):
                mask = load(real, i)
                offset, stop = edges[part], edges[part + 1]
                while offset < stop:
                    run = min(stop - offset, (length - filled) // LANES)
                    for g in range(len(triples)):
                        j0, j1, j2 = triples[g, 0], triples[g, 1], triples[g, 2]
                        r0, r1, r2 = (1 + j0) * stride, (1 + j1) * stride, (1 + j2) * stride
                        r01, r02, r12, r012 = (
                            triples[g, 3],
                            triples[g, 4],
                            triples[g, 5],
                            triples[g, 6],
                        )
                        c0, c1, c2 = 2 * j0 * span + i, 2 * j1 * span + i, 2 * j2 * span + i
                        x0, x1, x2 = load(wrapped, c0), load(wrapped, c1), load(wrapped, c2)
                        a0, a1 = load(wrapped, c0 + span), load(wrapped, c1 + span)
                        a2 = load(wrapped, c2 + span)
                        if j0 == j2:  # a lone last factor
                            for step in range(run):
                                y0 = load(wrapped, c0 + offset + step)
                                m0 = fma(x0, y0, maximum(x0, y0)) if watson else maximum(x0, y0)
                                k0 = sub(add(a0, load(wrapped, c0 + span + offset + step)), m0)
                                store(tile, r0 + filled + step * LANES, mul(mask, k0))
                            continue
                        for step in range(run):
                            o, t = offset + step, filled + step * LANES
                            y0, y1 = load(wrapped, c0 + o), load(wrapped, c1 + o)
                            y2 = load(wrapped, c2 + o)
                            m0, m1, m2 = maximum(x0, y0), maximum(x1, y1), maximum(x2, y2)
                            if watson:
                                m0, m1, m2 = fma(x0, y0, m0), fma(x1, y1, m1), fma(x2, y2, m2)
                            k0 = mul(mask, sub(add(a0, load(wrapped, c0 + span + o)), m0))
                            k1 = mul(mask, sub(add(a1, load(wrapped, c1 + span + o)), m1))
                            k2 = mul(mask, sub(add(a2, load(wrapped, c2 + span + o)), m2))
                            store(tile, r0 + t, k0)
                            store(tile, r1 + t, k1)
                            store(tile, r2 + t, k2)
                            if r012:
                                k01 = mul(k0, k1)
                                store(tile, r01 + t, k01)
                                store(tile, r02 + t, mul(k0, k2))
                                store(tile, r12 + t, mul(k1, k2))
                                store(tile, r012 + t, mul(k01, k2))
                    offset += run
                    filled += run * LANES
                    if filled == length or (offset == stop and i + LANES >= n):
                        _accumulate(tile, filled, 2.0 if part == 1 else 1.0, products, blocks, sums)
                        filled = 0
        _collect(sums, slots, out, sample)


@compiled
def _pairs_of_three(
    x: Floats, a: Floats, factors: Ints, wrapped: Floats, watson: bool, first: int,
    weights: Floats, sums: Floats,
) -> None:  # fmt: skip
    """All seven sums of up to three columns, which fit in registers and need no tile."""
    batch, _, n = x.shape
    width, _, span = wrapped.shape
    j1, j2 = min(1, width - 1), width - 1
    for sample in range(batch):
        _wrap(x, a, sample, factors, wrapped)
        for i in range(n):
            x0, a0 = splat(wrapped[0, 0, i]), splat(wrapped[0, 1, i])
            x1, a1 = splat(wrapped[j1, 0, i]), splat(wrapped[j1, 1, i])
            x2, a2 = splat(wrapped[j2, 0, i]), splat(wrapped[j2, 1, i])
            at0 = i + first
            at1, at2 = at0 + j1 * 2 * span, at0 + j2 * 2 * span
            s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
            for t in range(0, len(weights) - LANES, LANES):
                y0, y1, y2 = load(wrapped, at0 + t), load(wrapped, at1 + t), load(wrapped, at2 + t)
                m0, m1, m2 = maximum(x0, y0), maximum(x1, y1), maximum(x2, y2)
                if watson:
                    m0, m1, m2 = fma(x0, y0, m0), fma(x1, y1, m1), fma(x2, y2, m2)
                k0 = sub(add(a0, load(wrapped, at0 + span + t)), m0)
                k1 = sub(add(a1, load(wrapped, at1 + span + t)), m1)
                k2 = sub(add(a2, load(wrapped, at2 + span + t)), m2)
                w = load(weights, t)
                s1, s4 = fma(w, k0, s1), fma(w, k2, s4)
                w1 = mul(w, k1)
                s2, s3, s6 = add(w1, s2), fma(w1, k0, s3), fma(w1, k2, s6)
                k02 = mul(k0, k2)
                s5, s7 = fma(w, k02, s5), fma(w1, k02, s7)
            found = (s1, s2, s3, s4, s5, s6, s7)
            for k in range(7):
                at = (sample * 8 + 1 + k) * LANES
                store(sums, at, add(found[k], load(sums, at)))


@compiled
def _points(
    features: Floats, factors: Ints, products: Ints, blocks: Ints, slots: Ints,
    length: int, stride: int, tile: Floats, sums: Floats, out: Floats,
) -> None:  # fmt: skip
    batch, width, n = features.shape
    for sample in range(batch):
        for start in range(0, n, length):
            filled = min(length, n - start)
            whole = filled - filled % LANES
            for j in range(len(factors)):
                source = (sample * width + factors[j]) * n + start
                for t in range(0, whole, LANES):
                    store(tile, (1 + j) * stride + t, load(features, source + t))
                store(tile, (1 + j) * stride + whole, splat(0.0))
                for t in range(whole, filled):
                    tile[(1 + j) * stride + t] = features[sample, factors[j], start + t]
            _accumulate(tile, filled, 1.0, products, blocks, sums)
        _collect(sums, slots, out, sample)


@compiled
def _accumulate(
    tile: Floats, filled: int, weight: float, products: Ints, blocks: Ints, sums: Floats
) -> None:
    zero, scale = splat(0.0), splat(weight)
    steps = (filled + LANES - 1) // LANES
    for k in range(len(products)):
        target, left, right = products[k, 0], products[k, 1], products[k, 2]
        for step in range(steps):
            t = step * LANES
            store(tile, target + t, mul(load(tile, left + t), load(tile, right + t)))
    for k in range(len(blocks)):
        l0, l1, l2, l3 = blocks[k, 0], blocks[k, 1], blocks[k, 2], blocks[k, 3]
        r0, r1 = blocks[k, 4], blocks[k, 5]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
        for step in range(steps):
            t = step * LANES
            u, v = load(tile, r0 + t), load(tile, r1 + t)
            w = load(tile, l0 + t)
            s0, s1 = fma(w, u, s0), fma(w, v, s1)
            w = load(tile, l1 + t)
            s2, s3 = fma(w, u, s2), fma(w, v, s3)
            w = load(tile, l2 + t)
            s4, s5 = fma(w, u, s4), fma(w, v, s5)
            w = load(tile, l3 + t)
            s6, s7 = fma(w, u, s6), fma(w, v, s7)
        block = (s0, s1, s2, s3, s4, s5, s6, s7)
        for i in range(BLOCK):
            at = (k * BLOCK + i) * LANES
            store(sums, at, fma(scale, block[i], load(sums, at)))


@compiled
def _collect(sums: Floats, slots: Ints, out: Floats, sample: int) -> None:
    """Move the running sums to ``out[sample]``, and clear them."""
    for term in range(len(slots)):
        at = slots[term] * LANES
        out[sample, term] = (sums[at] + sums[at + 1]) + (sums[at + 2] + sums[at + 3])
    for at in range(0, len(sums), LANES):
        store(sums, at, splat(0.0))
