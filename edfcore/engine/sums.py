"""Each cluster's sum of every subset's features, of which T_H is a sum of squares."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from math import prod, sqrt

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.engine.across import Correlation, standard_scores
from edfcore.engine.columns import Columns
from edfcore.engine.comparing import Across
from edfcore.engine.cosines import UNIT, rounded_cosines
from edfcore.engine.kernels import Expansion, Factors, factors_of
from edfcore.engine.levels import FUNCTIONS, all_features
from edfcore.engine.subsets import FEWEST_ROWS, Subsets

_VALUES_AT_ONCE = 2**22


@attrs.frozen(eq=False, slots=False)
class Clustered:
    """One sample's columns, each row's cluster, and the blocks that the null leaves dependent.

    A subset's sums are shaped (cluster + 1, feature). The last row is the part that no cluster
    has, and that a null sample keeps.
    """

    columns: Columns
    clusters: Ints
    blocks: Sequence[Sequence[int]] = ()

    def of_numbers(self, subsets: Subsets, expansion: Expansion) -> Iterator[Floats]:
        """Each subset's sums. Their total's squared length is T_H, but for high frequencies."""
        for factors in expansion.factors(self.columns, subsets):
            yield self._sums(factors, centred=expansion.centered)

    def of_levels(
        self, subsets: Subsets, expansion: Expansion, nominal: tuple[int, ...]
    ) -> Iterator[Floats]:
        """The sums of subsets that each hold a `nominal` coordinate, which give T_H exactly."""
        features = all_features(self.columns, expansion)
        codes = dict(zip(nominal, self.columns.codes(nominal)[0], strict=True))
        for subset in subsets.members:
            numeric = tuple(j for j in subset if j not in nominal)
            terms = expansion.terms(subsets.width, numeric, len(subset), FUNCTIONS)
            known = self._known(subset)
            levels = {j: _indicators(codes[j], known) for j in subset if j in nominal}
            yield self._sums(factors_of(features, numeric, terms) | levels if terms else {})

    def of_cosines(self, pairs: Ints, count: int) -> Floats:
        """The pairs' centred cosine coefficients, as (cluster + 1, a, b, pair)."""
        _, width, n = self.columns.values.shape
        features = rounded_cosines(np.nan_to_num(self.columns.values), count)[0]
        if self.columns.has_gaps:  # each pair is centred in its own rows
            by_column = UNIT * features.transpose(1, 2, 0)[:, :, None].astype(np.float64)
            sums = [self._sums({j: by_column[j] for j in pair}) for pair in pairs.tolist()]
            return np.stack(sums, axis=-1).reshape(-1, count, count, len(pairs))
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
        scores = standard_scores(self.columns, nominal)
        blocks = self.blocks or [(j,) for j in range(scores.shape[1])]
        own = (scores[:, list(block)] for block in blocks)
        turned = [(kernel.directions(Correlation.of(each)) @ each)[0].T for each in own]
        for b in range(1, len(turned)):
            factors = [np.hstack(turned[:b])[:, None], turned[b][:, None]]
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

    def _sums(self, factors: Factors, *, centred: bool = True) -> Floats:
        if not factors:
            return np.zeros((self.count + 1, 1))
        known = self._known(list(factors))
        adding, n = self._adding, int(known.sum())
        if n < len(known):
            adding, factors = adding[:, known], {j: each[known] for j, each in factors.items()}
            if n < FEWEST_ROWS:
                return np.zeros((self.count + 1, _size(list(factors.values()))))
        by_block: dict[int, list[Floats]] = {}
        for j, factor in factors.items():
            by_block.setdefault(self._block_of.get(j, j), []).append(factor)
        sums = _summed_products(adding, [each for own in by_block.values() for each in own])
        has_means = n < len(known) or len(by_block) < len(factors)
        if centred and has_means and len(by_block) > 1:
            steady = _from_means(adding, list(by_block.values()))
            sums -= steady
            if len(factors) > 2:  # the engine centres a pair in its own rows
                sums[-1] = steady.sum(axis=0)
        return sums / sqrt(n)


def _from_means(adding: sparse.csc_array, blocks: list[list[Floats]]) -> Floats:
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


def _indicators(codes: Ints, known: Mask) -> Floats:
    """The factor of a nominal member, with the levels' shares of the `known` rows."""
    levels, counts = np.unique(codes[known], return_counts=True)
    if not len(levels):
        return np.zeros((len(codes), 1, 1))
    shares = counts / counts.sum()
    return (((codes[:, None] == levels) - shares) / np.sqrt(shares))[:, None]


def _size(factors: list[Floats]) -> int:
    return max(f.shape[1] for f in factors) * prod(f.shape[2] for f in factors)


def _summed_products(adding: sparse.csc_array, factors: list[Floats]) -> Floats:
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
