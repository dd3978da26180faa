"""Subsets with one null law, which share their scales in stage one."""

from collections.abc import Iterator

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.calibration.scale import Scale
from edfcore.engine.subsets import Subsets

_MOST_IN_A_POOL = 2**17  # values that one scale is fitted to
_MOST_IN_ALL = 2**23
_SCALES_AT_ONCE = 4096


@attrs.frozen(eq=False)
class Pools:
    """Which pool each subset is in. They are numbered from 0."""

    pool_of: Ints  # (subset,)
    orders: Ints  # (subset,)

    @classmethod
    def of(cls, subsets: Subsets, labels: Ints | None) -> "Pools":
        """Pools of the subsets whose coordinates have the same labels. With none, each is alone."""
        if labels is None:
            return cls(np.arange(len(subsets)), subsets.orders)
        pool_of, count = np.empty(len(subsets), dtype=np.intp), 0
        for order in subsets.sizes:
            places = subsets.of_order(order)
            members = subsets.pairs if order == 2 else np.array(subsets.members[places])
            found = np.zeros(len(members), dtype=np.intp)
            for column in np.sort(labels[members], axis=1).T:
                found = np.unique(found * len(labels) + column, return_inverse=True)[1]
            pool_of[places], count = count + found, count + found.max() + 1
        return cls(pool_of, subsets.orders)

    @property
    def sizes(self) -> Ints:
        """The number of subsets in each pool."""
        return np.bincount(self.pool_of)

    def sample(self, replicates: int, views: int) -> Ints:
        """The places of enough subsets from each pool to fit its scales."""
        values = min(_MOST_IN_A_POOL, _MOST_IN_ALL // (views * len(self.sizes)))
        by_pool = np.argsort(self.pool_of, kind="stable")
        rank = np.arange(len(by_pool)) - np.repeat(np.cumsum(self.sizes) - self.sizes, self.sizes)
        return np.sort(by_pool[rank < max(1, values // replicates)])

    def among(self, places: Ints) -> "Pools":
        """The pools of these subsets, which must include one from each."""
        return Pools(self.pool_of[places], self.orders[places])

    def fit(self, null: Floats) -> Scale:
        """A scale for each pool and view, from statistics shaped (replicate, subset, view)."""
        views = null.shape[2]
        fitted = []
        for members in self._of_equal_sizes():
            values = null[:, members].transpose(1, 3, 0, 2).reshape(len(members) * views, -1)
            unit = np.repeat(12.0 ** -self.orders[members[:, 0]], views)
            scale = Scale.fit(
                np.ascontiguousarray(values), unit, far=len(self.sizes) < null.shape[1]
            )
            fitted.append((self.pool_of[members[:, 0]], scale))
        knots, scores = np.empty((2, len(self.sizes), views, scale.knots.shape[1]))
        for pools, scale in fitted:
            knots[pools] = scale.knots.reshape(len(pools), views, -1)
            scores[pools] = scale.scores.reshape(len(pools), views, -1)
        return Scale(knots.reshape(-1, knots.shape[2]), scores.reshape(-1, knots.shape[2]))

    def _of_equal_sizes(self) -> Iterator[Ints]:
        """The places of the subsets, shaped (pool, member), for a few thousand pools at a time."""
        by_pool = np.argsort(self.pool_of, kind="stable")
        sizes = self.sizes[self.pool_of[by_pool]]
        for size in np.unique(sizes):
            members = by_pool[sizes == size].reshape(-1, size)
            for start in range(0, len(members), _SCALES_AT_ONCE):
                yield members[start : start + _SCALES_AT_ONCE]
