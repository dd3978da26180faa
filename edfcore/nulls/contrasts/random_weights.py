"""Two ways to mix the cells of dependent rows into null samples of the groups' differences."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np
from scipy.linalg import null_space

from edfcore.base.arrays import Floats, Ints
from edfcore.nulls.contrasts.group_sums import Cells, GroupSums, without_rounding

_MOST_CLUSTERS, _BUCKETS = 60, 40  # more clusters than the first are dealt into the second
_MANY_GROUPS = 12
_PHASES, _PHASES_OF_MANY = 12, 3  # for each cosine. With few, a fast cycle may pass for a slow one.


@attrs.frozen(eq=False, slots=False)
class Signs:
    """A random sign for each cluster's part of the differences. It may lie in several groups."""

    cells: Cells

    @classmethod
    def of(cls, groups: Ints, clusters: Ints) -> "Signs":
        """For each row's group and cluster."""
        clusters = np.unique(clusters, return_inverse=True)[1]
        sizes = np.bincount(clusters)
        if len(sizes) > _MOST_CLUSTERS:  # in turn, so that each group reaches many buckets
            order = np.lexsort([sizes, np.bincount(clusters, groups) / sizes])
            clusters = (np.argsort(order) % _BUCKETS)[clusters]
        count = clusters.max() + 1
        each = np.broadcast_to(np.eye(count), (groups.max() + 1, count, count))
        return cls(Cells(groups, clusters, each))

    @property
    def floor(self) -> float:
        """One sign for all the clusters gives the sample itself."""
        return 2.0 ** (1 - len(self.cells.sizes))

    def basis(self, part: GroupSums) -> Floats:
        """Each cluster's part of the excess, shaped (cluster, sum, group)."""
        return without_rounding(self._centred(part.pieces)) * self._widening[:, None, None]

    def draw(
        self, bases: Iterable[Floats], size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """For each part, the groups' excess in the same null samples: (size, sum, group)."""
        signs = rng.choice([-1.0, 1.0], (size, len(self.cells.sizes)))
        return (np.tensordot(signs, basis, 1) for basis in bases)

    def of_cells(
        self, parts: Iterable[GroupSums], size: int, rng: np.random.Generator, *, pooled: bool
    ) -> Iterator[Floats]:
        """The same with a sign for each cell. If `pooled`, the groups take each other's noise."""
        count = len(self._shares)
        signs = rng.choice([-1.0, 1.0], (count, size, len(self.cells.sizes)))
        turn = np.linalg.qr(rng.normal(size=(size, count, count)))[0] * np.sqrt(self._shares)
        for part in parts:
            noise = (signs @ part.pieces.transpose(2, 0, 1)).transpose(1, 2, 0)
            yield self._centred(noise * np.sqrt(count) @ turn if pooled else noise)

    def _centred(self, sums: Floats) -> Floats:
        return sums - sums.sum(axis=-1, keepdims=True) * self._shares

    @cached_property
    def _shares(self) -> Floats:
        return self.cells.sizes.sum(axis=0) / len(self.cells.groups)

    @cached_property
    def _widening(self) -> Floats:
        """A cluster draws the mean towards itself. That cancels if it spans the groups evenly."""
        rows = self.cells.sizes.sum(axis=1)
        own = self.cells.sizes / rows[:, None]
        if_nested = own @ np.square(np.eye(len(self._shares)) - self._shares).sum(axis=1)
        one_sided = np.square(own - self._shares).sum(axis=1) / if_nested
        return 1 / np.sqrt(1 - one_sided * rows / rows.sum())


@attrs.frozen(eq=False, slots=False)
class Rotations:
    """A random rotation of the groups' contrasts and of each group's slowest cosines.

    In a stationary series that is much longer than its memory, these are all independent draws of
    one normal vector.
    """

    floor = 0.0

    cells: Cells

    @classmethod
    def of(cls, groups: Ints, cosines: int) -> "Rotations":
        """For each row's group. A long one is folded to the shortest's time scale."""
        sizes = np.bincount(groups)
        count = cosines * (_PHASES if len(sizes) <= _MANY_GROUPS else _PHASES_OF_MANY)
        waves = np.cos(np.pi * np.outer(np.arange(1, cosines + 1), np.arange(count) + 0.5) / count)
        phases, weights = np.empty_like(groups), []
        for g, size in enumerate(sizes):
            time = (np.arange(size) + 0.5) / size * (size // sizes.min())
            own = np.minimum((1 - np.abs(time % 2 - 1)) * count, count - 1).astype(np.intp)
            rows = np.bincount(own, minlength=count)
            centred = waves - (waves @ rows / size)[:, None]
            weights.append(centred / np.sqrt(np.square(centred) @ rows)[:, None])
            phases[groups == g] = own
        return cls(Cells(groups, phases, np.array(weights)))

    def basis(self, part: GroupSums) -> Floats:
        """The contrasts and then the cosines, shaped (draw, sum)."""
        contrasts = (part.excess / self._roots @ self._contrasts).T
        return np.vstack([contrasts, *part.pieces.swapaxes(1, 2)])

    def draw(
        self, bases: Iterable[Floats], size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """For each part, the groups' excess in the same null samples: (size, sum, group)."""
        groups, cosines, _ = self.cells.weights.shape
        shape = size, groups - 1 + groups * cosines, groups - 1
        if groups <= _MANY_GROUPS:
            frames, triangles = np.linalg.qr(rng.normal(size=shape))
            frames *= np.sign(np.einsum("sii->si", triangles))[:, None]
            mixed = (np.tensordot(frames, basis, (1, 0)) for basis in bases)
        else:  # signed choices are rotations too, and many enough
            chosen = np.argsort(rng.random(shape[:2]), axis=1)[:, : groups - 1]
            signs = rng.choice([-1.0, 1.0], (size, groups - 1, 1))
            mixed = (signs * basis[chosen] for basis in bases)
        back = self._contrasts.T * self._roots
        return (np.tensordot(contrasts, back, (1, 0)) for contrasts in mixed)

    @cached_property
    def _roots(self) -> Floats:
        return np.sqrt(self.cells.sizes.sum(axis=0))

    @cached_property
    def _contrasts(self) -> Floats:
        """Orthonormal ones, shaped (group, group - 1)."""
        return null_space(self._roots[None])
