"""How large a departure is: the L² distance from the null, with an interval that holds at zero.

The mean features c have an error with some covariance C. Then D = |c|² - trace C estimates the
squared distance without bias, with a variance of 4 c'Cc + 2 trace C². The first term shrinks with
the distance, so the interval holds each distance that is within its own standard errors of D. A
larger distance may lie in another direction than c, so the upper end allows for a noisier one.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import sqrt
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import stdtr, stdtrit

from edfcore.base.arrays import Floats
from edfcore.diagnosis import cosine_basis, pair_moments
from edfcore.diagnosis.dependent_errors import Directions
from edfcore.diagnosis.numbers import Number, along, sum_products
from edfcore.diagnosis.sets import Alone
from edfcore.diagnosis.side_results import unchecked_rows
from edfcore.diagnosis.spectrum import largest_eigenvalue

_GROUPS, _GROUPS_FOR_ONE = 40, 100  # of the jackknife; one column is cheap
_MOST_ROWS = 5000  # that the jackknife looks at, since the covariance only scales with more
_QUANTILE, _BEYOND_DOUBT = 0.975, 0.99999  # of an interval's end
_DOUBT = 100  # the price of a p-value that rests on one of several squares
_ROUNDING = 1e-14  # a squared length below this has no direction
# The root mean square gap between the uniform distribution function and that of a point at 0.
_LARGEST_OF_COLUMN = 3**-0.5

Ends = tuple[float, float, float]  # an effect's size, and a lower and an upper bound


class Square(NamedTuple):
    """The squared `length` of a mean of standardised features, and how far to trust it."""

    length: float
    noise: float  # what chance adds to the length, on average
    variance: float  # c'Cc
    floor: float  # 2 trace C² under the null
    diagonal: float  # trace C under the null
    steepest: float  # the most that 4 c'Cc / |c|² is in any direction
    freedom: float  # the degrees of freedom of C. With less than 1 there is no interval.

    @classmethod
    def of(cls, along: Floats, diagonal: Floats, weights: Floats, rows: float) -> "Square":
        """The square from independent rows' features.

        `along` is their product with the mean, and `diagonal` that with themselves. As many
        `rows` of equal weight would be as precise.
        """
        length, squares = float(weights @ along), weights**2
        # Centring takes a degree of freedom, and the more dependent the columns the less noise is
        # left.
        noise = max(float(squares / (1 - weights) @ (diagonal - 2 * along + length)), 0)
        variance = float(squares @ np.square(along - length))
        return cls(length, noise, variance, 2 / rows**2, float(squares @ diagonal), 4 / rows, rows)

    @classmethod
    def of_errors(cls, means: Floats, errors: Floats, freedom: float) -> "Square":
        """The square from vectors whose outer products add up to C."""
        gram = errors @ errors.T if len(errors) < errors.shape[1] else errors.T @ errors
        along = errors @ means
        return cls._of_products(float(means @ means), float(along @ along), gram, freedom)

    @classmethod
    def of_covariance(cls, means: Floats, covariance: Floats, freedom: float) -> "Square":
        """The square from C itself."""
        variance = max(float(means @ covariance @ means), 0)
        return cls._of_products(float(means @ means), variance, covariance, freedom)

    @classmethod
    def of_gram(cls, gram: Floats, freedom: float) -> "Square":
        """The square from the inner products of the mean, first, and a few `Directions`."""
        length, variance = max(float(gram[0, 0]), 0), float(gram[0, 1:] @ gram[0, 1:])
        found = cls._of_products(length, variance, gram[1:, 1:], freedom)
        # So few vectors can't spread over many features, which would pass for a larger trace C².
        count = max(len(gram) - 1, 2)
        floor = max(found.floor - 2 * found.noise**2 / count, 0) / (1 - 1 / count)
        # With one feature that varies, this makes the lower end leave 0 where a t test rejects.
        return found._replace(floor=floor * (1 + 6 / max(freedom, 1)))

    @classmethod
    def _of_products(cls, length: float, variance: float, gram: Floats, freedom: float) -> "Square":
        noise, floor = float(np.trace(gram)), 2 * float(np.vdot(gram, gram))
        steepest = 4 * largest_eigenvalue(gram)
        return cls(length, noise, variance, floor, noise, steepest, freedom)


@attrs.frozen(eq=False)
class Effect:
    """The root of a sum of independent `squares`, with a 95% interval. None exceeds `largest`."""

    squares: Sequence[Square]
    largest: float = 1.0  # the top of the scale

    @property
    def ends(self) -> Ends:
        """The size, and the two ends of the interval."""
        return self.at(_QUANTILE)

    @property
    def size(self) -> float:
        """The estimate."""
        return self.ends[0]

    @property
    def low(self) -> float:
        """The interval's lower end."""
        return self.ends[1]

    @property
    def high(self) -> float:
        """The interval's upper end."""
        return self.ends[2]

    def at(self, quantile: float) -> Ends:
        """The size, and a lower and an upper bound that each hold with this chance."""
        least = 0.0
        if len(self.squares) > 1:  # a part that rests on a few rows must not hide a sure one
            sure = max(quantile, _BEYOND_DOUBT)
            least = max(0.0, *(_of_sum([square], sure)[1] for square in self.squares))
        ends = _of_sum(self.squares, quantile)
        size, low, high = [min(max(end, least), self.largest) for end in ends]
        return size, low, high

    def reported(self, *, known_false: bool) -> Ends:
        """The `ends`. Taking off the noise must not leave 0 for a set that is known to depart.

        Its square is at least the share 2 / (ν + 2) of the squared length, where the noise is like
        a χ² with ν degrees of freedom.
        """
        size, low, high = self.ends
        length, _, _, floor, noise, _, _ = _total(self.squares)
        if known_false and floor > 0:
            freedom = max(2 * noise**2 / floor, 1)
            size = max(size, min((2 * length / (freedom + 2)) ** 0.5, high, self.largest))
        return size, low, high

    def pvalue_beyond(self, tolerance: float) -> float:
        """The p-value of the hypothesis that the effect is at most `tolerance`."""
        parts = (_pvalue_beyond([square], tolerance) * _DOUBT for square in self.squares)
        return min(_pvalue_beyond(self.squares, tolerance), *parts)


def _pvalue_beyond(squares: Sequence[Square], tolerance: float) -> float:
    """The p-value of the hypothesis that the root of the sum is at most `tolerance`.

    The squared length is taken for a shifted χ², whose cube root is nearly normal. The shift gives
    it the most skew that its variance allows, as if all the noise that varies lay in one direction.
    """
    length, noise, variance, floor, _, _, freedom = _total(squares)
    if length <= _ROUNDING or not freedom >= 1:
        return 1.0
    steady = max(noise - (floor / 2) ** 0.5, 0)
    mean, varying = tolerance**2 + noise - steady, max(length - steady, 0)
    spread = max(4 * variance / length * tolerance**2 + floor, _ROUNDING**2) / (9 * mean**2)
    return float(stdtr(freedom, (1 - spread - (varying / mean) ** (1 / 3)) / spread**0.5))


def _total(squares: Sequence[Square]) -> Square:
    """The square of a sum of independent parts."""
    if len(squares) == 1:
        return squares[0]
    summed = Square(*map(sum, zip(*squares, strict=True)))
    steepest = max(square.steepest for square in squares)
    return summed._replace(steepest=steepest, freedom=min(square.freedom for square in squares))


def _of_sum(squares: Sequence[Square], quantile: float) -> Ends:
    length, noise, variance, floor, diagonal, steepest, freedom = _total(squares)
    slope = 4 * variance / length if length > _ROUNDING else 0.0
    slopes = slope, _upper_slope(slope, steepest, diagonal, length)
    return _with_interval(length - noise, slopes, floor, freedom, quantile)


def of_dependence(numbers: Sequence[Number], directions: Directions | None = None) -> Effect:
    """The effect of the columns' dependence: 1 for a pair of equal columns."""
    n = len(numbers[0].places)
    if directions is not None:
        vectors = directions.project([number.features() for number in numbers])[0]
        return Effect([_of_vectors(vectors, directions)])
    parts = along(numbers, sum_products(numbers) / n)
    diagonal = np.prod([number.diagonal() for number in numbers], axis=0)
    return Effect([Square.of(parts, diagonal, np.full(n, 1 / n), n)])


def of_terms(terms: Floats, directions: Directions | None = None) -> Effect:
    """The length of the mean of (n, k) terms, which is at most 1."""
    if directions is not None:
        return Effect([_of_vectors(directions.project([terms.T])[0], directions)])
    n, means = len(terms), terms.mean(axis=0)
    errors = (terms - means) / np.sqrt(n * (n - 1))
    return Effect([Square.of_errors(means, errors, n - 1)])


def of_set(
    alone: Alone, rng: np.random.Generator | None, directions: Directions | None = None
) -> Effect:
    """The effect of all the components of a set alone. Dependent rows come with `directions`.

    With `rng`, a jackknife allows for what the map estimates. Without, the points count as given.
    """
    points = alone.to_cube(alone.accepted.observed[None])
    if rng is None:
        return of_points(alone, points[0], directions)
    means = _means(alone, points)[0]
    if directions is not None:
        errors = directions.loadings[0] @ _jackknife_by_unit(alone, means, directions)
        return Effect([_of_vectors(np.vstack([means, errors]), directions)], _largest(alone))
    errors = _jackknife(alone, rng)
    return Effect([Square.of_errors(means, errors, len(errors) - 1)], _largest(alone))


def of_points(alone: Alone, points: Floats, directions: Directions | None = None) -> Effect:
    """The effect of all the components of a set, from (n, d) points that count as given."""
    if directions is not None:
        vectors = np.hstack([directions.project(factors)[0] for factors in _parts(alone, points)])
        return Effect([_of_vectors(vectors, directions)], _largest(alone))
    n = len(points)
    some = points[:: max(1, n // _MOST_ROWS)]
    if points.shape[1] == 2:
        subsets = alone.design.subsets.members
        means, covariance = pair_moments.of_features(some, subsets, _unit(alone))
        if len(some) < n:
            means = _means(alone, points[None])[0]
        covariance *= len(some) / ((len(some) - 1) * n)
        return Effect([Square.of_covariance(means, covariance, n)], _largest(alone))
    rows = np.vstack([cosine_basis.products(factors) for factors in _parts(alone, some)]).T
    errors = (rows - rows.mean(axis=0)) / np.sqrt((len(rows) - 1) * n)
    return Effect([Square.of_errors(_means(alone, points[None])[0], errors, n)], _largest(alone))


def _largest(alone: Alone) -> float:
    """The top of the scale of a set's effect."""
    return _LARGEST_OF_COLUMN if len(alone.positions) == alone.design.subsets.width == 1 else 1.0


def _of_vectors(vectors: Floats, directions: Directions) -> Square:
    return Square.of_gram(vectors @ vectors.T, directions.freedom)


def _unit(alone: Alone) -> float:
    """One column keeps the plain distance. In a larger set each component is on a pair's scale."""
    return 1.0 if len(alone.positions) == 1 else float(cosine_basis.NORM**-0.5)


def _parts(alone: Alone, points: Floats) -> list[list[Floats]]:
    """The factors of each component, for points shaped (..., n, d)."""
    unit = _unit(alone)
    return [
        [unit * cosine_basis.features(points[..., j], cosine_basis.frequencies(len(s))) for j in s]
        for s in alone.design.subsets.members
    ]


def _means(alone: Alone, points: Floats) -> Floats:
    """The mean features of (batch, n, d) points, a bounded number of rows at a time."""
    n, step = points.shape[1], max(1, 2**16 // len(points))
    if len(alone.positions) == 1 == points.shape[2]:
        return cosine_basis.binned_means(points[..., 0])
    total = 0.0
    for start in range(0, n, step):
        piece = points[:, start : start + step]
        means = [cosine_basis.mean_products(factors) for factors in _parts(alone, piece)]
        total = total + np.hstack(means) * piece.shape[1] / n
    return np.asarray(total)


def _means_of_parts(alone: Alone, samples: Floats) -> Floats:
    """The mean features of (batch, n, p) samples, each of which lacks some of the set's rows."""
    with unchecked_rows("without some of the rows, as the interval needs"):
        points = alone.to_cube(samples)
    return _means(alone, points)


def _jackknife(alone: Alone, rng: np.random.Generator) -> Floats:
    """Vectors whose outer products add up to the covariance of the mean features."""
    observed = alone.accepted.observed
    shuffled = rng.permutation(observed[np.lexsort(observed.T)])[:_MOST_ROWS]
    groups = min(_GROUPS_FOR_ONE if observed.shape[1] == 1 else _GROUPS, len(shuffled))
    size = len(shuffled) // groups
    samples = np.stack(
        [np.delete(shuffled, np.s_[g * size : (g + 1) * size], 0) for g in range(groups)]
    )
    means = _means_of_parts(alone, samples)
    scale = samples.shape[1] / size / groups * len(shuffled) / len(observed)
    return (means - means.mean(axis=0)) * np.sqrt(scale)


def _jackknife_by_unit(alone: Alone, means: Floats, directions: Directions) -> Floats:
    """Each unit's part of the error of the `means`, with what it does to the map."""
    observed, found = alone.accepted.observed, np.zeros((directions.shape[1], len(means)))
    for unit, rows in directions.members.items():
        rest = np.delete(observed, rows, axis=0)
        if len(rest):
            without = _means_of_parts(alone, rest[None])[0]
            found[unit] = (means - without) * len(rest) / len(observed)
    return found


def _upper_slope(slope: float, steepest: float, noise: float, length: float) -> float:
    """The slope for the upper end. It nears the steepest as the direction grows unsure."""
    unsure = min(1.0, 10 * noise / max(length, 1e-300))  # fully, within three errors of 0
    return slope + unsure * max(steepest - slope, 0)


def _with_interval(
    squared: float, slopes: tuple[float, float], floor: float, freedom: float, quantile: float
) -> Ends:
    """Solve (squared - D)² = t² (slope D + floor) for D, with a slope for each end; take roots."""
    t2, estimate = _squared_t(freedom, quantile), max(squared, 0)
    ends = []
    for side, slope in zip((-1, 1), slopes, strict=True):
        shift = t2 * slope / 2
        reach = sqrt(t2 * (slope * estimate + floor) + shift * shift)
        ends.append(sqrt(max(estimate + shift + side * reach, 0)))
    return sqrt(estimate), ends[0], ends[1]


@lru_cache(maxsize=64)
def _squared_t(freedom: float, quantile: float) -> float:
    return float(stdtrit(freedom, quantile) ** 2)
