"""The dependence among numbers, categories and groups, as a squared length of mean features.

A category's features are its centred indicators over the roots of their shares, and the groups are
one more category. No row's indicators are ever held: the numbers' features are summed in a table
with an axis for each category, and that table is centred.
"""

from collections.abc import Sequence
from math import prod

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.running.diagnosis import components
from edfcore.running.diagnosis.effects import Square
from edfcore.running.diagnosis.strata import Strata

# A category's scale is that of its degrees of freedom, up to so many. Rows that move to a new level
# then have about the effect that they would have by moving beyond the range of a number.
_MOST_FREEDOM = 4
FEW_GROUPS = 32  # for which a matrix product each is faster than a table of cells


@attrs.frozen(eq=False)
class Number:
    """Centred (feature, n) features whose kernel has a mean square of 1, and its diagonal."""

    features: Floats
    diagonal: Floats

    @classmethod
    def of(cls, ranks: Floats, count: int, strata: Strata) -> "Number":
        """With `count` frequencies."""
        features = components.standardised(ranks, count, strata.weights)
        return cls(features, np.einsum("fi,fi->i", features, features))


@attrs.frozen(eq=False)
class Category:
    """Each row's code among the levels that occur, and those levels' shares."""

    codes: Ints
    shares: Floats

    @classmethod
    def of(cls, codes: Ints, weights: Floats | None) -> "Category":
        """From codes of which some may not occur, and any weights of the rows."""
        masses = np.bincount(codes, weights).astype(np.float64)
        return cls((np.cumsum(masses > 0) - 1)[codes], masses[masses > 0] / masses.sum())

    @property
    def freedom(self) -> int:
        """At least 1, so that it can divide."""
        return max(len(self.shares) - 1, 1)


@attrs.frozen(eq=False)
class Dependence:
    """For each row of `strata`: its products' part along their mean, and their squared length."""

    strata: Strata
    along: Floats
    diagonal: Floats
    scale: float  # that both have been multiplied by
    breadth: float  # the mean square of the kernel, which is 1 unless the levels are many
    lone: Category | None  # if that is all that is compared between the groups

    @property
    def square(self) -> Square:
        """What the effect and its interval are found from."""
        found = Square.of(
            self.along, self.diagonal, self.strata.weights, self.strata.effective_rows
        )
        found = found._replace(floor=found.floor * self.breadth)
        if self.lone is None:
            return found
        return found._replace(
            noise=found.noise + self.scale * _bias_of_rare_levels(self.lone, self.strata),
            variance=max(found.variance, _variance_with_shares(self.lone, self.along, self.strata)),
        )

    @property
    def row_parts(self) -> Floats:
        """Each row's part of the evidence, in units of the evidence's mean under the null."""
        weights = self.strata.weights
        return weights * self.along / max(float(weights**2 @ self.diagonal), 1e-300)

    @property
    def shared_parts(self) -> Floats:
        """Each row's part of the squared length, without the row's product with itself."""
        weights = self.strata.weights
        return weights * (self.along - weights * self.diagonal)


def dependence(members: Sequence[Number | Category], strata: Strata) -> Dependence:
    """That of all the members together, and of the groups if `strata` has several."""
    numbers = [member for member in members if isinstance(member, Number)]
    categories = [member for member in members if isinstance(member, Category)]
    groups = [Category(strata.codes, strata.shares)] if len(strata.sizes) > 1 else []
    axes, factors = groups + categories, [number.features for number in numbers]
    if categories or len(strata.sizes) > FEW_GROUPS:
        along = _by_cells(factors, axes, strata)
    else:
        along = _by_groups(factors, axes, strata)
    diagonals = [(1 / axis.shares - 1)[axis.codes] for axis in axes]
    diagonal = prod([*diagonals[1:], *(number.diagonal for number in numbers)], start=diagonals[0])
    counted = prod(_counted_freedom(axis, axes) for axis in categories)
    scale = (counted * prod(axis.freedom for axis in groups)) ** -0.5
    breadth = _kernel_square(categories, changing=bool(groups)) / counted
    lone = categories[0] if len(members) == len(categories) == 1 else None
    return Dependence(strata, scale * along, scale * diagonal, scale, breadth, lone)


def _counted_freedom(category: Category, axes: Sequence[Category]) -> int:
    """Two categories can agree in as many ways as the smaller has, which must still give 1."""
    others = (axis.freedom for axis in axes if axis is not category)
    return min(category.freedom, max([_MOST_FREEDOM, *others]))


def _kernel_square(categories: Sequence[Category], *, changing: bool) -> float:
    """The mean square of the categories' joint kernel under the null.

    Where the null only keeps their dependence from `changing`, they may go together, as a town does
    with its county. Then far more pairs of rows agree in all of them than chance would have it.
    """
    independent = prod(category.freedom for category in categories)
    if not changing or len(categories) < 2:
        return independent
    shape = [len(category.shares) for category in categories]
    cells = np.ravel_multi_index([category.codes for category in categories], shape)
    kernel = prod(1 / category.shares[category.codes] - 1 for category in categories)
    agreeing = (np.bincount(cells)[cells] - 1) / len(cells)
    return max(independent, float(np.mean(agreeing * kernel**2)))


def _coefficients(sums: Floats, axes: Sequence[Category]) -> Floats:
    """From the weighted (cell, product) sums, what a row of each cell multiplies its own by."""
    table = sums.reshape(*(len(axis.shares) for axis in axes), -1)
    for k, axis in enumerate(axes):
        shares = axis.shares.reshape(-1, *[1] * (table.ndim - k - 1))
        table = table / shares - table.sum(axis=k, keepdims=True)
    return table.reshape(sums.shape)


def _by_groups(factors: Sequence[Floats], axes: Sequence[Category], strata: Strata) -> Floats:
    pieces = [
        (g, [factor[:, piece] for factor in factors])
        for g, rows in enumerate(strata.slices)
        for piece in components.pieces(rows)
    ]
    sums = np.zeros((len(strata.sizes), prod(map(len, factors))))
    for g, parts in pieces:
        sums[g] += components.mean_products(parts) * parts[0].shape[1]
    coefficients = _coefficients(sums * (strata.shares / strata.sizes)[:, None], axes)
    return np.concatenate([components.along(parts, coefficients[g]) for g, parts in pieces])


def _by_cells(factors: Sequence[Floats], axes: Sequence[Category], strata: Strata) -> Floats:
    shape = [len(axis.shares) for axis in axes]
    cells = np.ravel_multi_index([axis.codes for axis in axes], shape)
    along = np.zeros(len(cells))
    for chosen in np.ndindex(*map(len, factors)):  # one product at a time bounds the table
        product = prod(factor[k] for factor, k in zip(factors, chosen, strict=True))
        sums = np.bincount(cells, strata.weights * product, prod(shape)).astype(np.float64)
        along += _coefficients(sums, axes)[cells] * product
    return along


def _variance_with_shares(category: Category, along: Floats, strata: Strata) -> float:
    """By the delta method, since a row also moves the share that its level is divided by."""
    by_level = np.bincount(category.codes, strata.weights * along) / category.shares
    moves = strata.centred_within(along - by_level[category.codes] / 2)
    return float(strata.weights**2 @ moves**2)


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
