"""Each label's sums of products of two features, in one pass over a long sample.

The features come as they are, and the sums are standardised afterwards. That spares the pass that
would find their means.
"""

from collections.abc import Iterable

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, plain
from edfcore.base.compiling import compiled
from edfcore.engine.gaps import inverse_root

ONE = -1  # the feature that is 1 in every row
LONG = 5000  # rows, beyond which a pass is worth sparing
_TILE = 4  # products that share the loads of their left factor
_ROWS_AT_ONCE = 256  # whose features stay in the cache


@attrs.frozen(eq=False)
class Products:
    """Products of two features, and the raw products that they follow from."""

    factors: Ints  # (term, 2)
    tiles: Ints  # (tile, 1 + _TILE): a left factor, and its right ones
    expanded: Ints  # (term, 4): the places of f g, f l, k g and k l, where k and l mark known rows
    moments: Ints  # (term, 2, 3): for each factor, the places of k k, f k and f f

    @classmethod
    def of(cls, factors: Ints, known: Ints) -> "Products":
        """`known` is the feature that marks each factor's known rows. It is 0 in the others."""
        (f, g), (k, m) = factors.T, known.T
        raw = [(f, g), (f, m), (k, g), (k, m), (k, k), (f, k), (f, f), (m, m), (g, m), (g, g)]
        pairs = np.sort(np.array(raw).transpose(2, 0, 1).reshape(-1, 2), axis=1) - ONE
        count = pairs.max() + 1
        distinct, which = np.unique(pairs[:, 0] * count + pairs[:, 1], return_inverse=True)
        left, right = np.divmod(distinct, count)
        slot = (np.arange(len(left)) - np.searchsorted(left, left)) % _TILE
        tile = np.cumsum(slot == 0) - 1
        tiles = np.zeros((tile[-1] + 1, 1 + _TILE), dtype=np.intp)
        tiles[tile, 0], tiles[tile, 1 + slot] = left, right
        places = (tile * _TILE + slot)[which].reshape(len(factors), -1)
        return cls(factors, tiles, places[:, :4].copy(), places[:, 4:].reshape(-1, 2, 3))

    def sums(self, pieces: Iterable[Floats], labels: Ints, count: int, *, scaled: bool) -> Floats:
        """The (label, term) sums, from the (feature, n) features of one run of rows after another.

        Each factor but the marks is centred among its known rows, and perhaps `scaled`.
        """
        raw = np.zeros((count, len(self.tiles) * _TILE))
        for features in pieces:
            own, labels = labels[: features.shape[1]], labels[features.shape[1] :]
            order = np.argsort(own, kind="stable")
            _add_products(plain(features), order, own[order], self.tiles, raw)
        known, first, second = np.moveaxis(raw.sum(axis=0)[self.moments], -1, 0)
        is_mark, known = self.moments[..., 0] == self.moments[..., 2], np.maximum(known, 1)
        means = np.where(is_mark, 0.0, first / known)
        scales = np.where(is_mark | (not scaled), 1.0, inverse_root(second / known - means**2))
        out = np.empty((count, len(self.factors)))
        _standardise(raw, self.expanded, means, scales.prod(axis=1), out)
        return out


@compiled
def _add_products(features: Floats, order: Ints, labels: Ints, tiles: Ints, raw: Floats) -> None:
    """The rows come in this `order`, which sorts their `labels`."""
    block = np.ones((1 + len(features), _ROWS_AT_ONCE + 8))  # a power of 2 would crowd the cache
    start = 0
    while start < len(order):
        size, most = 1, min(_ROWS_AT_ONCE, len(order) - start)
        while size < most and labels[start + size] == labels[start]:
            size += 1
        _gather(features, order[start : start + size], block)
        _add_tiles(block, size, tiles, raw[labels[start]])
        start += size


@compiled
def _gather(features: Floats, rows: Ints, block: Floats) -> None:
    first, adjacent = np.uintp(rows[0]), rows[-1] - rows[0] == len(rows) - 1
    for f in range(len(features)):
        if adjacent:
            for i in range(len(rows)):
                block[1 + f, i] = features[f, first + np.uintp(i)]
        else:
            for i in range(len(rows)):
                block[1 + f, i] = features[f, np.uintp(rows[i])]


@compiled
def _add_tiles(block: Floats, size: int, tiles: Ints, sums: Floats) -> None:
    for t in range(len(tiles)):
        left, a, b = np.uintp(tiles[t, 0]), np.uintp(tiles[t, 1]), np.uintp(tiles[t, 2])
        c, d = np.uintp(tiles[t, 3]), np.uintp(tiles[t, 4])
        with_a = with_b = with_c = with_d = 0.0
        for i in range(size):
            value = block[left, i]
            with_a += value * block[a, i]
            with_b += value * block[b, i]
            with_c += value * block[c, i]
            with_d += value * block[d, i]
        sums[_TILE * t] += with_a
        sums[_TILE * t + 1] += with_b
        sums[_TILE * t + 2] += with_c
        sums[_TILE * t + 3] += with_d


@compiled
def _standardise(raw: Floats, places: Ints, means: Floats, scales: Floats, out: Floats) -> None:
    for label in range(len(raw)):
        own = raw[label]
        for t in range(len(places)):
            left = own[places[t, 0]] - means[t, 1] * own[places[t, 1]]
            right = own[places[t, 2]] - means[t, 1] * own[places[t, 3]]
            out[label, t] = (left - means[t, 0] * right) * scales[t]
