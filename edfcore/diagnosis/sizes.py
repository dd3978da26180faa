"""The dependence among numbers, categories and groups, as a squared length of mean features.

A category's features are its centred indicators over the roots of their shares, and the groups are
one more category. For one set, no row's indicators are held: the numbers' features are summed in a
table with an axis for each category, and that table is centred.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from math import prod

import attrs
import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats, Ints
from edfcore.diagnosis.dependent_errors import Directions
from edfcore.diagnosis.effects import Square
from edfcore.diagnosis.numbers import Number, along, sum_products
from edfcore.diagnosis.strata import Strata

# A category's scale is that of its degrees of freedom, up to so many. Rows that move to a new level
# then have about the effect that they would have by moving beyond the range of a number.
_MOST_FREEDOM = 4
FEW_GROUPS = 32  # for which a matrix product each is faster than a table of cells


@attrs.frozen(eq=False)
class Category:
    """Each row's code among the levels that occur, and those levels' shares."""

    codes: Ints
    shares: Floats

    @classmethod
    def of(cls, codes: Ints, weights: Floats | None) -> "Category":
        """The category from codes of which some may not occur, and any weights of the rows."""
        masses = np.bincount(codes, weights).astype(np.float64)
        return cls((np.cumsum(masses > 0) - 1)[codes], masses[masses > 0] / masses.sum())

    def indicators(self) -> Number:
        """The features as a table, which suits a category of few levels."""
        table = np.eye(len(self.shares)) - self.shares[:, None]
        return Number(table / np.sqrt(self.shares)[:, None], self.codes)

    @property
    def freedom(self) -> int:
        """The degrees of freedom: at least 1, so that they can divide."""
        return max(len(self.shares) - 1, 1)


@attrs.frozen(eq=False, slots=False)
class Dependence:
    """The dependence of all the `members` together, and of the groups if `strata` has several."""

    members: Sequence[Number | Category]
    strata: Strata

    @property
    def square(self) -> Square:
        """What the effect and its interval are found from."""
        strata, directions = self.strata, self.strata.directions
        if directions is None:
            found = Square.of(self._along, self._diagonal, strata.weights, strata.effective_rows)
            found = found._replace(floor=found.floor * self.breadth)
        else:
            found = Square.of_gram(self.scale * self._gram(directions), directions.freedom)
        if not len(self.members) == len(self._categories) == 1:
            return found
        lone = self._categories[0]
        return found._replace(
            noise=found.noise + self.scale * _bias_of_rare_levels(lone, strata),
            variance=max(found.variance, _variance_with_shares(lone, self._along, strata)),
        )

    @property
    def row_parts(self) -> Floats:
        """Each row's part of the evidence, in units of its null mean for independent rows."""
        weights = self.strata.weights
        return weights * self._along / max(float(weights**2 @ self._diagonal), 1e-300)

    @property
    def shared_parts(self) -> Floats:
        """Each row's part of the squared length, without the row's product with itself."""
        weights = self.strata.weights
        return weights * (self._along - weights * self._diagonal)

    @property
    def _numbers(self) -> list[Number]:
        return [member for member in self.members if isinstance(member, Number)]

    @property
    def _categories(self) -> list[Category]:
        return [member for member in self.members if isinstance(member, Category)]

    @property
    def _groups(self) -> list[Category]:
        strata = self.strata
        return [Category(strata.codes, strata.shares)] if len(strata.sizes) > 1 else []

    @cached_property
    def _counted(self) -> int:
        """The categories' degrees of freedom in the scale. Two that agree fully must give 1."""
        own = [category.freedom for category in self._categories]
        every = [*own, len(self.strata.sizes) - 1]
        others = (every[:k] + every[k + 1 :] for k in range(len(own)))
        return prod(min(f, max(_MOST_FREEDOM, *rest)) for f, rest in zip(own, others, strict=True))

    @property
    def scale(self) -> float:
        """What every product of two rows is multiplied by."""
        return float((self._counted * max(len(self.strata.sizes) - 1, 1)) ** -0.5)

    @property
    def breadth(self) -> float:
        """The mean square of the kernel, which is 1 unless the levels are many."""
        changing = len(self.strata.sizes) > 1
        return _kernel_square(self._categories, changing=changing) / self._counted

    @cached_property
    def _along(self) -> Floats:
        """For each row, its products' part along their mean."""
        numbers, axes = self._numbers, self._groups + self._categories
        cells = prod(len(axis.shares) for axis in axes)
        if len(numbers) == 1 and cells * numbers[0].table.shape[1] <= 4 * len(self.strata.rows):
            return self.scale * _by_places(numbers[0], axes, self.strata)
        tabled = self._categories or len(self.strata.sizes) > FEW_GROUPS
        find = _by_cells if tabled else _by_groups
        return self.scale * find(numbers, axes, self.strata)

    @cached_property
    def _diagonal(self) -> Floats:
        """For each row, its products' squared length."""
        parts = [(1 / axis.shares - 1)[axis.codes] for axis in self._groups + self._categories]
        parts += [number.diagonal() for number in self._numbers]
        return self.scale * prod(parts[1:], start=parts[0])

    def _gram(self, directions: Directions) -> Floats:
        """The inner products of the mean products and their errors.

        A category's kernel is 1 / share between rows that agree in it, less 1. Multiplied out, each
        term is a sum over the cells of some of the categories, and only over those that have rows.
        """
        factors, categories = [number.features() for number in self._numbers], self._categories
        gram = np.zeros((directions.with_mean.shape[1],) * 2)
        for size in range(len(categories) + 1):
            for some in combinations(categories, size):
                sign = (-1) ** (len(categories) - size)
                for table in _tables(factors, some, directions):
                    gram += sign * _between_groups(table, self.strata.shares)
        return gram


def _tables(
    factors: Sequence[Floats], categories: Sequence[Category], directions: Directions
) -> Iterable[Floats]:
    """The projections of the products in each cell, over the root of its levels' shares."""
    if factors and not categories:
        return [directions.project(factors)]
    cells, shares = np.zeros(len(directions.units), np.intp), np.ones(1)
    for category in categories:
        cells, held = pd.factorize(cells * len(category.shares) + category.codes)
        before, level = np.divmod(held, len(category.shares))
        shares = shares[before] * category.shares[level]
    return (table / np.sqrt(shares) for table in directions.project_by_cell(factors, cells))


def _between_groups(table: Floats, shares: Floats) -> Floats:
    """The inner products of (group, vector, feature) parts, under the kernel of several groups."""
    if len(shares) > 1:
        shares = shares[:, None, None]
        table = (table - shares * table.sum(axis=0)) / np.sqrt(shares)
    return np.asarray((table @ table.swapaxes(1, 2)).sum(axis=0))


def _kernel_square(categories: Sequence[Category], *, changing: bool) -> float:
    """The mean square of the categories' joint kernel under the null.

    Where the null only keeps their dependence from `changing`, they may go together, as a town does
    with its county. Then far more pairs of rows agree in all of them than chance would have it.
    """
    independent = prod(category.freedom for category in categories)
    if not changing or len(categories) < 2:
        return independent
    cells, squares = categories[0].codes, np.square(1 / categories[0].shares - 1)
    for category in categories[1:]:
        cells = cells * len(category.shares) + category.codes
        squares = np.outer(squares, np.square(1 / category.shares - 1)).ravel()
    counts = np.bincount(cells, minlength=len(squares))
    return max(independent, float(counts * (counts - 1) @ squares) / len(cells) ** 2)


def _coefficients(sums: Floats, axes: Sequence[Category]) -> Floats:
    """From the weighted (cell, product) sums, what a row of each cell multiplies its own by."""
    table = sums.reshape(*(len(axis.shares) for axis in axes), -1)
    for k, axis in enumerate(axes):
        shares = axis.shares.reshape(-1, *[1] * (table.ndim - k - 1))
        table = table / shares - table.sum(axis=k, keepdims=True)
    return table.reshape(sums.shape)


def _by_groups(numbers: Sequence[Number], axes: Sequence[Category], strata: Strata) -> Floats:
    sums = np.array([sum_products(numbers, rows) for rows in strata.slices])
    coefficients = _coefficients(sums * (strata.shares / strata.sizes)[:, None], axes)
    groups = zip(coefficients, strata.slices, strict=True)
    return np.concatenate([along(numbers, weights, rows) for weights, rows in groups])


def _by_places(number: Number, axes: Sequence[Category], strata: Strata) -> Floats:
    shape = [*(len(axis.shares) for axis in axes), number.table.shape[1]]
    cells = np.ravel_multi_index([*(axis.codes for axis in axes), number.places], shape)
    masses = np.bincount(cells, strata.weights, prod(shape)).reshape(-1, shape[-1])
    return (_coefficients(masses @ number.table.T, axes) @ number.table).take(cells)


def _by_cells(numbers: Sequence[Number], axes: Sequence[Category], strata: Strata) -> Floats:
    factors = [number.features() for number in numbers]
    shape = [len(axis.shares) for axis in axes]
    cells = np.ravel_multi_index([axis.codes for axis in axes], shape)
    found = np.zeros(len(cells))
    for chosen in np.ndindex(*map(len, factors)):  # one product at a time bounds the table
        product = prod(factor[k] for factor, k in zip(factors, chosen, strict=True))
        sums = np.bincount(cells, strata.weights * product, prod(shape)).astype(np.float64)
        found += _coefficients(sums, axes)[cells] * product
    return found


def _variance_with_shares(category: Category, parts: Floats, strata: Strata) -> float:
    """c'Cc by the delta method, since a row also moves the share that divides its level."""
    by_level = np.bincount(category.codes, strata.weights * parts) / category.shares
    moves = strata.centred_within(parts - by_level[category.codes] / 2)
    inflation = strata.directions.inflation(strata.weights * moves) if strata.directions else 1
    return inflation * float(strata.weights**2 @ moves**2)


def _bias_of_rare_levels(category: Category, strata: Strata) -> float:
    """The mean of a category's off-diagonal terms if the groups are alike. It is 0 for equal ones.

    A small group's row adds much to the share of a rare level, which then divides that row's own
    terms. Writing 1 / share as the integral of exp(-s share) makes the rows' labels independent,
    so the mean for a level of t rows is one integral over s.
    """
    n, weights = len(strata.rows), strata.shares / strata.sizes
    t, levels = np.unique(np.bincount(category.codes), return_counts=True)
    s = np.geomspace(0.01, 30 / weights.min(), 80)
    decay = np.exp(-s[:, None] * weights)
    two_rows = np.square(decay - (decay @ strata.shares)[:, None]) @ strata.shares / n**2
    other_rows = (decay @ strata.sizes / n)[:, None] ** np.maximum(t - 2, 0)
    return float(np.log(s[1] / s[0]) * (s * two_rows) @ other_rows @ (levels * t * (t - 1.0)))
