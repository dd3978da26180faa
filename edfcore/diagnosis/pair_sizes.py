"""What `sizes.Dependence` gives for a pair of numbers and the groups, for many pairs at once."""

from collections.abc import Sequence

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.diagnosis import cosine_basis
from edfcore.diagnosis.effects import Square
from edfcore.diagnosis.numbers import Number, side_by_side
from edfcore.diagnosis.strata import Strata

_MOST_ROWS = 4096  # of a group, that measure how its rows vary. That moves the interval alone.


def squares(left: Sequence[Number], right: Sequence[Number], strata: Strata) -> list[list[Square]]:
    """The square of each of the `left` columns with each of the `right` ones."""
    shares, scale = strata.shares, (len(strata.sizes) - 1) ** -0.5
    means, diagonals = map(
        np.array, zip(*(_means(left, right, g) for g in strata.slices), strict=True)
    )
    coefficients = scale * (means - np.tensordot(shares, means, 1))
    along = np.einsum("gafbh,gafbh->gab", coefficients, means)  # its mean in each group
    length = np.tensordot(shares, along, 1)
    diagonals *= scale * (1 / shares - 1)[:, None, None]
    variances = np.array(
        [_variances(left, right, *each) for each in zip(strata.slices, coefficients, strict=True)]
    )
    weights = shares / strata.sizes
    noise = np.tensordot(shares * weights / (1 - weights), diagonals - 2 * along + length, 1)
    variance = np.tensordot(shares * weights, variances + np.square(along - length), 1)
    diagonal, rows = np.tensordot(shares * weights, diagonals, 1), strata.effective_rows
    found = np.stack([length, np.maximum(noise, 0), variance, diagonal], axis=-1).tolist()
    floor, steepest = 2 / rows**2, 4 / rows
    return [[Square(a, b, c, floor, d, steepest, rows) for a, b, c, d in line] for line in found]


def _means(left: Sequence[Number], right: Sequence[Number], rows: slice) -> tuple[Floats, Floats]:
    """One group's mean products: of the features, shaped (a, f, b, f), and of the diagonals."""
    count, n = len(left[0].table), rows.stop - rows.start
    features = np.zeros((len(left) * count, len(right) * count))
    diagonals = np.zeros((len(left), len(right)))
    for piece in cosine_basis.pieces(rows):
        (a, of_a) = side_by_side(left, piece)
        # The product of a matrix with itself takes half the time.
        b, of_b = (a, of_a) if left == right else side_by_side(right, piece)
        features += a @ b.T
        diagonals += of_a @ of_b.T
    return features.reshape(len(left), count, len(right), count) / n, diagonals / n


def _variances(
    left: Sequence[Number], right: Sequence[Number], rows: slice, coefficients: Floats
) -> Floats:
    """For each pair, the variance of one group's products along its `coefficients`."""
    some = slice(rows.start, rows.stop, -((rows.start - rows.stop) // _MOST_ROWS))
    others = np.stack([number.features(some) for number in right])
    found = np.empty((len(left), len(right)))
    for a, number in enumerate(left):
        mixed = np.tensordot(coefficients[a], number.features(some), (0, 0))
        found[a] = np.einsum("bfi,bfi->bi", mixed, others).var(axis=1)
    return found
