"""A column's features, held once for rows that are alike, and the products of such columns."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.diagnosis import cosine_basis

Places = NDArray[np.uint16]
_ALL = slice(None)


def _narrowed(places: Ints | Places) -> Places:
    return np.asarray(places, np.uint16)


@attrs.frozen(eq=False, slots=False)
class Number:
    """A (feature, place) `table`, and each row's place in it."""

    table: Floats
    places: Places = attrs.field(converter=_narrowed)

    @classmethod
    def of(cls, u: Floats, count: int, weights: Floats | None = None) -> "Number":
        """The features of `count` frequencies, centred, with a kernel whose mean square is 1.

        Any `weights` of the rows add up to 1.
        """
        points, places = cosine_basis.coarsened(u)
        masses = np.bincount(places) / len(u) if weights is None else np.bincount(places, weights)
        table = cosine_basis.features(points, count)
        table -= (table @ masses)[:, None]
        size = np.linalg.norm((table * masses) @ table.T)
        return cls(table * (size**-0.5 if size > 1e-20 else 0.0), places)

    def centred(self) -> "Number":
        """The features less their means over the rows."""
        means = self.table @ np.bincount(self.places) / len(self.places)
        return Number(self.table - means[:, None], self.places)

    def features(self, rows: slice = _ALL) -> Floats:
        """These rows' features, shaped (feature, row)."""
        return self.table.take(self.places[rows], axis=1, mode="clip")

    def diagonal(self, rows: slice = _ALL) -> Floats:
        """Each row's squared length."""
        return self._squares.take(self.places[rows], mode="clip")

    @cached_property
    def _squares(self) -> Floats:
        return np.einsum("fi,fi->i", self.table, self.table)


def sum_products(numbers: Sequence[Number], rows: slice = _ALL) -> Floats:
    """The sum over these rows of every product of one feature from each column."""
    if _is_long_pair(numbers, rows):
        first, second = numbers
        sums = np.zeros((first.table.shape[1], len(second.table)))
        _add_by_place(sums, first.places[rows], second.table.T.copy(), second.places[rows])
        return (first.table @ sums).ravel()
    parts = ([number.features(piece) for number in numbers] for piece in _pieces(numbers, rows))
    return np.sum([cosine_basis.mean_products(part) * part[0].shape[1] for part in parts], axis=0)


def along(numbers: Sequence[Number], weights: Floats, rows: slice = _ALL) -> Floats:
    """Each row's weighted sum of every product of one feature from each column."""
    if _is_long_pair(numbers, rows):
        first, second = numbers
        mixed = first.table.T @ weights.reshape(len(first.table), -1)
        found = np.empty(len(first.places[rows]))
        _multiply(found, mixed, first.places[rows], second.table.T.copy(), second.places[rows])
        return found
    parts = ([number.features(piece) for number in numbers] for piece in _pieces(numbers, rows))
    return np.concatenate([cosine_basis.along(part, weights) for part in parts])


def side_by_side(numbers: Sequence[Number], rows: slice) -> tuple[Floats, Floats]:
    """The (feature, row) features of one column after another, and the columns' diagonals."""
    n = len(numbers[0].places[rows])
    features = np.empty((sum(len(number.table) for number in numbers), n))
    diagonals, start = np.zeros((len(numbers), n)), 0
    for number, diagonal in zip(numbers, diagonals, strict=True):
        places = np.ascontiguousarray(number.places[rows])
        _gather(features[start:], diagonal, number.table, places)
        start += len(number.table)
    return features, diagonals


def _is_long_pair(numbers: Sequence[Number], rows: slice) -> bool:
    """Whether a pair's rows so outnumber its places that they need no features of their own."""
    return len(numbers) == 2 and len(numbers[0].places[rows]) > cosine_basis.LONG


def _pieces(numbers: Sequence[Number], rows: slice) -> list[slice]:
    return cosine_basis.pieces(slice(*rows.indices(len(numbers[0].places))))


@compiled
def _gather(out: Floats, diagonal: Floats, table: Floats, places: Places) -> None:
    for f in range(len(table)):
        for i in range(len(places)):
            out[f, i] = table[f, places[i]]
        for i in range(len(places)):
            diagonal[i] += out[f, i] * out[f, i]


@compiled
def _add_by_place(sums: Floats, places: Places, table: Floats, others: Places) -> None:
    for i in range(len(places)):
        place, other = places[i], others[i]
        for f in range(table.shape[1]):
            sums[place, f] += table[other, f]


@compiled
def _multiply(out: Floats, left: Floats, places: Places, right: Floats, others: Places) -> None:
    for i in range(len(out)):
        place, other, total = places[i], others[i], 0.0
        for f in range(left.shape[1]):
            total += left[place, f] * right[other, f]
        out[i] = total
