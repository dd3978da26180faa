"""The sampling error of mean features where the rows are a series, or lie in clusters.

The rows are gathered into a few units: whole clusters, or stretches of a series. A direction is a
contrast of the units' sums. Its mean is 0, and the outer products of all the directions add up to
the covariance of the mean, whatever the dependence within a cluster or between near rows.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from math import prod

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.diagnosis import cosine_basis

_MOST_CLUSTERS = 64  # beyond which they are joined, so that each union is one larger cluster
# More cosines would be faster ones, which miss a long memory.
_COSINES, _STRETCHES = 8, 24
_SHORTEST_SEGMENT = 500  # rows, so that one short group can't hide the memory of the others
_FEW_PRODUCTS = 2**17  # of all the rows, for which a matrix product for each unit is slower


@attrs.frozen(eq=False)
class Directions:
    """The directions of error in rows that are sorted by group. No unit spans two groups.

    The `loadings` are shaped (group, direction, unit in the group), and `units` are each row's
    place in a (group, unit) table. With less than 1 degree of `freedom` the error is unknown.
    """

    units: Ints
    weights: Floats  # of a row in each group
    loadings: Floats
    freedom: float

    @classmethod
    def of_series(cls, sizes: Ints, shares: Floats) -> "Directions":
        """Each group's slowest cosines. A longer group is folded, to have the same frequencies."""
        folds = np.maximum(sizes // max(sizes.min(), _SHORTEST_SEGMENT), 1)
        stretches = [_stretches(n, m) for n, m in zip(sizes.tolist(), folds.tolist(), strict=True)]
        units, parts = _tabled(np.concatenate(stretches), sizes, _STRETCHES)
        waves = cosine_basis.cosines((np.arange(_STRETCHES) + 0.5) / _STRETCHES, _COSINES)
        loadings = _centred(waves, parts)
        squares = np.square(loadings) @ parts[..., None]
        loadings /= np.sqrt(_COSINES * np.maximum(squares, 1e-12))
        return cls(units, shares / sizes, loadings, _COSINES)

    @classmethod
    def of_clusters(cls, clusters: Ints, sizes: Ints, shares: Floats) -> "Directions":
        """Each cluster's sum about its groups' means, enlarged by what those means took from it."""
        joined = _joined(clusters, sizes)
        count = int(joined.max()) + 1
        units, parts = _tabled(joined, sizes, count)
        leverage = np.sqrt(np.maximum(1 - parts, 1e-12))[..., None]
        loadings = _centred(np.eye(count), parts) / leverage
        return cls(units, shares / sizes, loadings, _freedom(parts, shares))

    @cached_property
    def with_mean(self) -> Floats:
        """What turns the units' plain sums into the weighted mean, and then into its errors."""
        ones = np.ones_like(self.loadings[:, :1])
        return np.concatenate([ones, self.loadings], axis=1) * self.weights[:, None, None]

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the table of units."""
        return self.loadings.shape[0], self.loadings.shape[2]

    @cached_property
    def members(self) -> dict[int, Ints | slice]:
        """The rows of each unit that has any."""
        ends = [0, *np.cumsum(np.bincount(self.units)).tolist()]
        spans = {unit: slice(a, b) for unit, (a, b) in enumerate(pairwise(ends)) if a < b}
        in_order = bool((np.diff(self.units) >= 0).all())
        return {unit: span if in_order else self._order[span] for unit, span in spans.items()}

    def project(self, factors: Sequence[Floats]) -> Floats:
        """Each group's part of the mean products and their errors: (group, 1 + direction, -1)."""
        count = prod(map(len, factors))
        sums = np.zeros((prod(self.shape), count))
        if count * len(self.units) <= _FEW_PRODUCTS:
            held, starts = np.unique(self.units[self._order], return_index=True)
            products = cosine_basis.products([factor[:, self._order] for factor in factors])
            sums[held] = np.add.reduceat(products, starts, axis=1).T
        else:
            for unit, rows in self.members.items():
                parts = [factor[:, rows] for factor in factors]
                sums[unit] = cosine_basis.mean_products(parts) * parts[0].shape[1]
        return self.with_mean @ sums.reshape(*self.shape, count)

    def project_by_cell(self, factors: Sequence[Floats], cells: Ints) -> Iterator[Floats]:
        """As `project`, for one product after another, with a last axis for the rows' `cells`."""
        shape = *self.shape, int(cells.max()) + 1
        places = self.units * shape[-1] + cells
        for chosen in np.ndindex(*map(len, factors)):
            terms = [factor[k] for factor, k in zip(factors, chosen, strict=True)]
            sums = np.bincount(places, np.prod(terms, axis=0) if terms else None, prod(shape))
            yield self.with_mean @ sums.reshape(shape)

    def inflation(self, values: Floats) -> float:
        """How many times the dependence multiplies the variance of the values' sum. At least 1."""
        groups = self.units // self.shape[1]
        centred = values - (np.bincount(groups, values) / np.bincount(groups))[groups]
        sums = np.bincount(self.units, centred, prod(self.shape)).reshape(self.shape)
        errors = np.einsum("gku,gu->k", self.loadings, sums)
        return max(1.0, float(errors @ errors) / max(float(centred @ centred), 1e-300))

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.units, kind="stable")


@attrs.frozen(eq=False)
class Memory:
    """What ties a sample's rows together: their `clusters`, or without those, their order."""

    clusters: Ints | None = None

    def directions(self, rows: Ints, sizes: Ints, shares: Floats) -> Directions:
        """The directions of these rows, in groups of these `sizes` that count by their `shares`."""
        if self.clusters is None:
            return Directions.of_series(sizes, shares)
        return Directions.of_clusters(self.clusters[rows], sizes, shares)


def _stretches(n: int, folds: int) -> Ints:
    """Each row's stretch, where the series runs through them all, then back, `folds` times."""
    step = (2 * np.arange(n) + 1) * folds * _STRETCHES // (2 * n) % (2 * _STRETCHES)
    return np.minimum(step, 2 * _STRETCHES - 1 - step)


def _joined(clusters: Ints, sizes: Ints) -> Ints:
    """Each row's union of clusters. They are dealt by group and size, to part a small group's."""
    counts = np.bincount(clusters)
    home = np.zeros(len(counts), np.intp)  # the smallest group that it has rows in
    place = np.argsort(np.argsort(-sizes, kind="stable"))
    np.maximum.at(home, clusters, np.repeat(place, sizes))
    turns = np.argsort(np.lexsort((counts, home, counts == 0)))
    return turns[clusters] % _MOST_CLUSTERS


def _tabled(codes: Ints, sizes: Ints, count: int) -> tuple[Ints, Floats]:
    """Each row's place in a (group, code) table, and each cell's part of its group's rows."""
    units = np.repeat(np.arange(len(sizes)) * count, sizes) + codes
    rows = np.bincount(units, minlength=len(sizes) * count).reshape(len(sizes), count)
    return units, rows / sizes[:, None]


def _centred(loadings: Floats, parts: Floats) -> Floats:
    """For each group, the (direction, unit) loadings less their mean over its rows."""
    return loadings - (parts @ loadings.T)[..., None]


def _freedom(parts: Floats, shares: Floats) -> float:
    """Satterthwaite's degrees of freedom, or 0 if a group lies in one cluster."""
    if parts.max() > 1 - 1e-9:
        return 0.0
    variances = np.square(shares[:, None] * parts)
    totals = variances.sum(axis=1)
    within = totals**2 / np.square(variances).sum(axis=1) - 1
    by_group = totals.sum() ** 2 / np.sum(totals**2 / np.maximum(within, 1))
    by_cluster = totals.sum() ** 2 / np.square(variances.sum(axis=0)).sum() - 1
    return max(float(min(by_group, by_cluster)), 1.0)  # the second, where they span the groups
