"""What `sizes.Dependence` gives for one pair of columns, for many pairs at once.

A category of few levels takes part as a number does, by a table of its features. So one matrix
product holds the mean products of all the pairs.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.diagnosis import cosine_basis
from edfcore.diagnosis.effects import Square
from edfcore.diagnosis.numbers import Number, side_by_side
from edfcore.diagnosis.sizes import Category, Dependence
from edfcore.diagnosis.strata import Strata

_MOST_ROWS = 4096  # of a group, that measure how its rows vary. That moves the interval alone.
_ROWS_AT_ONCE = 512  # whose features stay in the processor's cache while every pair reads them


@attrs.frozen(eq=False, slots=False)
class Side:
    """Columns whose features are stacked, one column's after another's."""

    members: Sequence[Number | Category]

    @cached_property
    def numbers(self) -> list[Number]:
        """Each column's table of features."""
        return [m.indicators() if isinstance(m, Category) else m for m in self.members]

    @cached_property
    def bounds(self) -> Ints:
        """Where each column's features start, and then where the last ones end."""
        return np.cumsum([0, *(len(number.table) for number in self.numbers)], dtype=np.intp)

    @cached_property
    def has_categories(self) -> bool:
        """Whether any column is a category."""
        return any(isinstance(member, Category) for member in self.members)


@attrs.frozen(eq=False, slots=False)
class Pairs:
    """Each pair is a column of `left` and one of `right`, at these (2, pair) `places` in them.

    The rows are independent. With `thinned`, a long group's variances come from some of its rows.
    """

    left: Side
    right: Side
    places: Ints
    strata: Strata
    thinned: bool

    def squares(self) -> list[Square]:
        """Each pair's square."""
        strata, (means, diagonals) = self.strata, self._moments
        along = self._by_pair(self._coefficients * means)  # its mean in each group
        length = strata.shares @ along
        weights = strata.shares / strata.sizes  # of a row in each group
        squared_weights = strata.shares * weights  # of a whole group
        noise = squared_weights / (1 - weights) @ (diagonals - 2 * along + length)
        variance = squared_weights @ (self._variances() + np.square(along - length))
        scale, breadth = self._scales()
        rows = strata.effective_rows
        fields = [
            scale * length,
            scale * np.maximum(noise, 0),
            scale**2 * variance,
            breadth * 2 / rows**2,
            scale * (squared_weights @ diagonals),
            np.full(len(length), 4 / rows),
            np.full(len(length), rows),
        ]
        return [Square(*each) for each in np.transpose(fields).tolist()]

    def row_parts(self) -> Floats:
        """Each row's part of all the pairs' evidence, each pair in units of its null mean."""
        strata, (_, diagonals) = self.strata, self._moments
        null_means = strata.shares**2 / strata.sizes @ diagonals
        units = np.zeros((len(self.left.members), len(self.right.members)))
        units[tuple(self.places)] = 1 / np.where(null_means > 0, null_means, np.inf)
        units = units.repeat(np.diff(self.left.bounds), 0).repeat(np.diff(self.right.bounds), 1)
        found = np.empty(len(strata.rows))
        for rows, coefficients in zip(strata.slices, self._coefficients * units, strict=True):
            for piece in cosine_basis.pieces(rows):
                (left, _), (right, _) = self._features(piece)
                found[piece] = np.einsum("fi,fi->i", left, coefficients @ right)
        return strata.weights * found

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Each group's mean products of features, and the (group, pair) means of the diagonal."""
        strata = self.strata
        means = np.zeros((len(strata.sizes), self.left.bounds[-1], self.right.bounds[-1]))
        diagonals = np.zeros((len(strata.sizes), self.places.shape[1]))
        for group, rows in enumerate(strata.slices):
            for piece in cosine_basis.pieces(rows):
                (left, of_left), (right, of_right) = self._features(piece)
                means[group] += left @ right.T
                diagonals[group] += (of_left @ of_right.T)[tuple(self.places)]
        if len(strata.sizes) > 1:
            diagonals *= (1 / strata.shares - 1)[:, None]
        return means / strata.sizes[:, None, None], diagonals / strata.sizes[:, None]

    @cached_property
    def _coefficients(self) -> Floats:
        """What a row of each group multiplies its products of features by."""
        means, _ = self._moments
        if len(means) == 1:
            return means
        return np.asarray(means - np.tensordot(self.strata.shares, means, 1))

    def _by_pair(self, products: Floats) -> Floats:
        """The (group, pair) sums of terms that are shaped (group, feature, feature)."""
        sums = np.add.reduceat(products, self.right.bounds[:-1], axis=2)
        sums = np.add.reduceat(sums, self.left.bounds[:-1], axis=1)
        return sums[:, self.places[0], self.places[1]]

    def _variances(self) -> Floats:
        """The (group, pair) variances of the rows' products along the coefficients."""
        bounds = self.left.bounds, self.right.bounds
        found = []
        for rows, coefficients in zip(self.strata.slices, self._coefficients, strict=True):
            sums, count = np.zeros((2, self.places.shape[1])), 0
            for piece in self._measuring(rows):
                (left, _), (right, _) = self._features(piece)
                along = np.empty(left.shape[1])
                _add_powers(sums, self.places, left, right, *bounds, coefficients, along)
                count += left.shape[1]
            found.append(sums[1] / count - np.square(sums[0] / count))
        return np.maximum(found, 0)

    def _measuring(self, rows: slice) -> Iterator[slice]:
        """The rows of a group that measure its variances, a few at a time."""
        step = -((rows.start - rows.stop) // _MOST_ROWS) if self.thinned else 1
        for start in range(rows.start, rows.stop, step * _ROWS_AT_ONCE):
            yield slice(start, min(start + step * _ROWS_AT_ONCE, rows.stop), step)

    def _features(self, rows: slice) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Both sides' features and diagonals. A matrix times itself takes half the time."""
        left = side_by_side(self.left.numbers, rows)
        return left, left if self.right is self.left else side_by_side(self.right.numbers, rows)

    def _scales(self) -> Floats:
        """The pairs' `Dependence.scale` and `Dependence.breadth`. All pairs of numbers agree."""
        left, right, places = self.left, self.right, self.places
        if not left.has_categories and not right.has_categories:
            places = places[:, :1]
        members = ([left.members[a], right.members[b]] for a, b in places.T.tolist())
        pairs = (Dependence(pair, self.strata) for pair in members)
        found = np.transpose([(pair.scale, pair.breadth) for pair in pairs])
        return np.broadcast_to(found, self.places.shape)


@compiled
def _add_powers(
    sums: Floats, places: Ints, left: Floats, right: Floats, left_bounds: Ints, right_bounds: Ints,
    coefficients: Floats, along: Floats,
) -> None:  # fmt: skip
    """Add up, for each pair, the rows' products along its coefficients, and their squares."""
    n = left.shape[1]
    for pair in range(places.shape[1]):
        a, b = places[0, pair], places[1, pair]
        for i in range(n):
            along[i] = 0.0
        for f in range(left_bounds[a], left_bounds[a + 1]):
            h, end, c = right_bounds[b], right_bounds[b + 1], coefficients[f]
            while h + 3 <= end:  # three features in each pass over the rows
                c0, c1, c2 = c[h], c[h + 1], c[h + 2]
                x, y0, y1, y2 = left[f], right[h], right[h + 1], right[h + 2]
                for i in range(n):
                    along[i] += x[i] * (c0 * y0[i] + c1 * y1[i] + c2 * y2[i])
                h += 3
            for rest in range(h, end):
                c0, x, y0 = c[rest], left[f], right[rest]
                for i in range(n):
                    along[i] += x[i] * c0 * y0[i]
        first = second = 0.0
        for i in range(n):
            first += along[i]
            second += along[i] * along[i]
        sums[0, pair] += first
        sums[1, pair] += second
