"""Each cluster's sum of every subset's features, of which T_H is a sum of squares."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from math import prod, sqrt

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.engine.across import Correlation, standard_scores
from edfcore.engine.cells import compact_sums
from edfcore.engine.columns import Columns
from edfcore.engine.comparing import Across
from edfcore.engine.cosines import UNIT, rounded_cosines
from edfcore.engine.kernels import Expansion, factors_of
from edfcore.engine.levels import FUNCTIONS, all_features
from edfcore.engine.room import Room
from edfcore.engine.subsets import FEWEST_ROWS, Subsets

_VALUES_AT_ONCE = 2**22
_MANY_FEATURES = 512  # of a subset with levels: twice the most clusters that get a sign


@attrs.frozen(eq=False)
class _Levels:
    """A nominal member's factor, (1{level} - share) / √share, which is never written out."""

    codes: Ints  # (n,)
    shares: Floats

    @classmethod
    def of(cls, codes: Ints, known: Mask) -> "_Levels":
        """The factor of these codes, with the shares of the `known` rows, which alone it serves."""
        levels, counts = np.unique(codes[known], return_counts=True)
        shares = counts / counts.sum() if len(levels) else np.ones(1)
        return cls(np.searchsorted(levels, codes), shares)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.codes), 1, len(self.shares)

    def __getitem__(self, rows: Mask) -> "_Levels":
        return _Levels(self.codes[rows], self.shares)


Factor = Floats | _Levels  # shaped (n, term, function), as in `kernels.Factors`


@attrs.frozen(eq=False, slots=False)
class Clustered:
    """One sample's columns, each row's cluster, and the blocks that the null leaves dependent.

    A subset's sums are shaped (cluster + 1, feature). The last row is the part that no cluster
    has, and that a null sample keeps.
    """

    columns: Columns
    clusters: Ints
    blocks: Sequence[Sequence[int]] = ()
    _room: Room = attrs.field(factory=lambda: Room(making=5, keeping=1), init=False)

    def of_numbers(self, subsets: Subsets, expansion: Expansion) -> Iterator[Floats]:
        """Each subset's sums. Their total's squared length is T_H, but for high frequencies."""
        self._room.next_part()
        for factors in expansion.factors(self.columns, subsets):
            yield self._sums(factors, centred=expansion.centered)

    def of_levels(
        self, subsets: Subsets, expansion: Expansion, nominal: tuple[int, ...]
    ) -> Iterator[Floats]:
        """The sums of subsets that each hold a `nominal` coordinate, which give T_H exactly.

        A large table is replaced by a few features with the same inner products between clusters.
        """
        self._room.next_part()
        features = all_features(self.columns, expansion)
        codes = dict(zip(nominal, self.columns.codes(nominal)[0], strict=True))
        for subset in subsets.members:
            numeric = tuple(j for j in subset if j not in nominal)
            terms = expansion.terms(subsets.width, numeric, len(subset), FUNCTIONS)
            known = self._known(subset)
            factors: dict[int, Factor] = {}
            if terms:
                factors.update(factors_of(features, numeric, terms))
                factors.update({j: _Levels.of(codes[j], known) for j in subset if j in nominal})
            is_large = bool(factors) and _size(list(factors.values())) > _MANY_FEATURES
            if is_large and len({self._block_of.get(j, j) for j in subset}) == len(subset):
                yield self._compact_sums(list(factors.values()), known)
            else:
                yield self._sums(factors)

    def of_cosines(self, pairs: Ints, count: int) -> Floats:
        """The pairs' centred cosine coefficients, as (cluster + 1, a, b, pair)."""
        self._room.next_part()
        _, width, n = self.columns.values.shape
        features = rounded_cosines(np.nan_to_num(self.columns.values), count)[0]
        if self.columns.has_gaps:  # each pair is centred in its own rows
            by_column = UNIT * features.transpose(1, 2, 0)[:, :, None].astype(np.float64)
            sums = [self._sums({j: by_column[j] for j in pair}) for pair in pairs.tolist()]
            return np.stack(sums, axis=-1).reshape(-1, count, count, len(pairs))
        self._room.reserve(self.count * len(pairs) * count**2)
        features = features.reshape(width * count, n).T
        mean = features.mean(axis=0, dtype=np.float64)
        out = np.zeros((self.count + 1, count, count, len(pairs)))
        for cluster, part in enumerate(out[:-1]):
            own = features[self.clusters == cluster] - mean
            gram = (own.T @ own).reshape(count, width, count, width).swapaxes(1, 2)
            part[...] = gram[..., pairs[:, 0], pairs[:, 1]]
        return out * (UNIT**2 / np.sqrt(n))

    def across(self, kernel: Across, nominal: tuple[int, ...]) -> Iterator[Floats]:
        """For each block but the first, its directions' products with those before it."""
        self._room.next_part()
        scores = standard_scores(self.columns, nominal)
        blocks = self.blocks or [(j,) for j in range(scores.shape[1])]
        own = (scores[:, list(block)] for block in blocks)
        turned = [(kernel.directions(Correlation.of(each)) @ each)[0].T for each in own]
        for b in range(1, len(turned)):
            factors = [np.hstack(turned[:b])[:, None], turned[b][:, None]]
            self._room.reserve((self.count + 1) * _size(factors))
            yield _summed_products(self._adding, factors) / sqrt(self.columns.n)

    @cached_property
    def count(self) -> int:
        """The number of clusters."""
        return int(self.clusters.max()) + 1

    @cached_property
    def _adding(self) -> sparse.csc_array:
        n = self.columns.n
        places = self.clusters, np.arange(n)
        return sparse.csc_array((np.ones(n), places), shape=(self.count + 1, n))

    @cached_property
    def _block_of(self) -> dict[int, int]:
        return {j: block[0] for block in self.blocks for j in block}

    def _known(self, subset: Sequence[int]) -> Mask:
        if self.columns.gaps is None:
            return np.ones(self.columns.n, dtype=bool)
        return ~np.logical_or.reduce(self.columns.gaps[0, list(subset)])

    def _compact_sums(self, factors: Sequence[Factor], known: Mask) -> Floats:
        """What stands for `_sums`, where some factors are levels and each has its own block."""
        n = int(known.sum())
        if n < FEWEST_ROWS and n < len(known):
            return np.zeros((self.count + 1, 1))
        self._room.reserve((self.count + 1) * self.count)
        levels = [f[known] for f in factors if isinstance(f, _Levels)]
        numeric = [f[known] for f in factors if not isinstance(f, _Levels)]
        products = _products(numeric or [np.ones((n, 1, 1))])
        if n < len(known) and len(levels) == 1:  # as `_from_means`: the levels have the mean 0
            products = products - _products([f.mean(axis=0, keepdims=True) for f in numeric])
        codes, shares = np.array([f.codes for f in levels]), [f.shares for f in levels]
        return compact_sums(products, codes, shares, self.clusters[known], self.count + 1) / sqrt(n)

    def _sums(self, factors: Mapping[int, Factor], *, centred: bool = True) -> Floats:
        if not factors:
            return np.zeros((self.count + 1, 1))
        self._room.reserve((self.count + 1) * _size(list(factors.values())))
        known = self._known(list(factors))
        adding, n = self._adding, int(known.sum())
        if n < len(known):
            adding, factors = adding[:, known], {j: each[known] for j, each in factors.items()}
            if n < FEWEST_ROWS:
                return np.zeros((self.count + 1, _size(list(factors.values()))))
        by_block: dict[int, list[Factor]] = {}
        for j, factor in factors.items():
            by_block.setdefault(self._block_of.get(j, j), []).append(factor)
        sums = _summed_products(adding, [each for own in by_block.values() for each in own])
        has_means = n < len(known) or len(by_block) < len(factors)
        if centred and has_means and len(by_block) > 1:
            steady = _from_means(adding, list(by_block.values()))
            sums -= steady
            if len(factors) > 2:  # the engine centres a pair in its own rows
                sums[-1] = steady.sum(axis=0)
        sums /= sqrt(n)
        return sums


def _from_means(adding: sparse.csc_array, blocks: list[list[Factor]]) -> Floats:
    """The part of the clusters' sums in which at most one block departs from its mean.

    A product within a block has a mean. That times another block's features adds to each cluster's
    sum, but cancels in their total, so a random sign would make a variance of it.
    """
    sizes = adding.sum(axis=1)[:, None, None]
    sums = [
        _summed_products(adding, own).reshape(len(sizes), max(f.shape[1] for f in own), -1)
        for own in blocks
    ]
    means = [np.broadcast_to(own.sum(axis=0) / sizes.sum(), own.shape) for own in sums]
    alone = (_products([*means[:b], own, *means[b + 1 :]]) for b, own in enumerate(sums))
    return reduce(np.add, alone) - (len(blocks) - 1) * sizes[:, 0] * _products(means)


def _size(factors: Sequence[Factor]) -> int:
    return max(f.shape[1] for f in factors) * prod(f.shape[2] for f in factors)


def _summed_products(adding: sparse.csc_array, factors: Sequence[Factor]) -> Floats:
    """The clusters' sums of every feature. `adding` has one entry for each row, in its cluster."""
    numeric = [f for f in factors if not isinstance(f, _Levels)]
    levels = [f for f in factors if isinstance(f, _Levels)]
    if not levels:
        return _summed_numbers(adding, numeric)
    # The numbers are added up in each cell of the levels, and those sums are then centred.
    count, n = adding.shape
    cells = (count, *(len(f.shares) for f in levels))
    places = np.ravel_multi_index([adding.indices, *(f.codes for f in levels)], cells)
    by_cell = sparse.csc_array((np.ones(n), places, np.arange(n + 1)), shape=(prod(cells), n))
    sums = _summed_numbers(by_cell, numeric or [np.ones((n, 1, 1))])
    sums = sums.reshape(*cells, -1, *(f.shape[2] for f in numeric))
    for axis, f in enumerate(levels, 1):
        along = np.moveaxis(sums, axis, -1)
        along -= along.sum(axis=-1, keepdims=True) * f.shares
        along /= np.sqrt(f.shares)
    of_levels, of_numbers = iter(range(1, len(cells))), iter(range(len(cells) + 1, sums.ndim))
    axes = [next(of_levels if isinstance(f, _Levels) else of_numbers) for f in factors]
    return sums.transpose(0, len(cells), *axes).reshape(count, -1)


def _summed_numbers(adding: sparse.csc_array, factors: list[Floats]) -> Floats:
    step = max(1, _VALUES_AT_ONCE // _size(factors))
    if step >= len(factors[0]):
        return adding @ _products(factors)
    pieces = (slice(start, start + step) for start in range(0, len(factors[0]), step))
    return reduce(
        np.add, (adding[:, rows] @ _products([f[rows] for f in factors]) for rows in pieces)
    )


def _products(factors: list[Floats]) -> Floats:
    """Every feature in every row, shaped (n, feature)."""

    def times(left: Floats, right: Floats) -> Floats:
        both = left[..., None] * right[:, :, None]
        return both.reshape(*both.shape[:2], -1)

    return reduce(times, factors).reshape(len(factors[0]), -1)
