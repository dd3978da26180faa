"""Two statistics of a pair's dependence, which cost O(n). For other subsets they are 0."""

from collections.abc import Callable, Iterator
from functools import partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients, affordable
from edfcore.engine.kernels import Expansion, Factors, FromCosines, Job, SubsetKernel, factors_of
from edfcore.engine.low_frequencies import Series
from edfcore.engine.smooth import SeriesFeatures
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiling import Term

_LARGEST_BOX = 128  # saved null tables rest on it, so a change needs a kernel of another name


@attrs.frozen
class Scan(SubsetKernel):
    """The evidence in boxes of a pair's cosine coefficients, from the lowest frequency up.

    A box holds the frequencies up to a in one column and up to b in the other, for powers of two.
    Its sum of squares Q is about s χ²_ν, with Satterthwaite's s and ν for these columns' ties. The
    statistic is the squared 8-norm of the boxes' (√(Q / s) - √ν)₊, which follows the largest.
    """

    scans = True
    expansion = None

    def cost(self, n: int, subsets: Subsets) -> float:
        """The work that one sample takes."""
        return _cost_of_pairs(n, subsets.width, affordable(subsets.width))

    def jobs(self, columns: Columns, subsets: Subsets) -> list[Job]:
        """One job for the pairs, if there are any."""
        count = affordable(subsets.width)
        return _job_of_pairs(
            subsets, lambda: scan(columns.coefficients(subsets, count, centered=True), count)
        )

    def cosine_products(self, subsets: Subsets) -> FromCosines:
        """The scan of as many frequencies as the table's width affords."""
        count = affordable(subsets.width)
        return FromCosines(count, partial(scan, count=count))


@attrs.frozen
class Spread(SubsetKernel):
    """n times the squared correlation of the squares of two columns' normal scores.

    It sees columns that are extreme together, whatever their signs.
    """

    score_products = ((1, 1),)

    @property
    def expansion(self) -> Expansion:
        """The squares of the normal scores."""
        return _SquaredScores(Series("hermite", 2, centered=True))

    def cost(self, n: int, subsets: Subsets) -> float:
        """The work that one sample takes."""
        return _cost_of_pairs(n, subsets.width, 1)

    def jobs(self, columns: Columns, subsets: Subsets) -> list[Job]:
        """One job for the pairs, if there are any."""
        return _job_of_pairs(subsets, lambda: subsets.at_pairs(columns.score_products[:, 1, 1]))


@attrs.frozen
class _SquaredScores(SeriesFeatures):
    """Hermite's second polynomial of each number in a pair. Other subsets have no terms."""

    def simplest(self, fewest_numeric: int) -> Expansion:
        return self

    def terms(self, width: int, numeric: Term, order: int, count: int) -> list[Term]:
        return [(width + numeric[0],)] if (order, len(numeric)) == (2, 1) else []

    def factors(self, columns: Columns, subsets: Subsets) -> Iterator[Factors]:
        features = np.concatenate(list(self.pieces(columns, 2)), axis=-1)[0]
        for subset in subsets.members:
            squares = tuple(subsets.width + j for j in subset)
            yield factors_of(features, subset, [squares]) if len(subset) == 2 else {}


def _cost_of_pairs(n: int, width: int, functions: int) -> float:
    return n * width * (20 + width * functions**2 / 10)


def _job_of_pairs(subsets: Subsets, of_pairs: Callable[[], Floats]) -> list[Job]:
    return [lambda: (subsets.of_order(2), of_pairs())] if 2 in subsets.sizes else []


def scan(coefficients: Coefficients, count: int) -> Floats:
    """The statistic of `Scan`, shaped (batch, pair), from `count` frequencies a column."""
    sides = 2 ** np.arange(count.bit_length())
    own, n = coefficients.covariances[..., :count, :count], coefficients.n
    inside = np.arange(count)[:, None] < sides
    first = np.einsum("sjaa->sja", own) @ inside
    second = np.einsum("sjak,ak->sjk", np.square(own) @ inside, inside)
    # These give Q its mean and variance over permutations, so that its law settles early in n.
    second = np.maximum(second - first**2 / (n - 1), second / 16) * (n / (n - 1))
    first = first * (n / (n - 1)) ** 0.5
    inverse_scale = np.divide(first, second, out=np.zeros_like(first), where=first > 1e-9)
    scales, degrees = (
        np.sqrt(x).swapaxes(1, 2).copy() for x in (inverse_scale, first * inverse_scale)
    )
    out = np.zeros(coefficients.shape)
    work = np.empty((len(sides) + 1, coefficients.runs[:, 2].max()))
    _scan(coefficients.values, coefficients.runs, *coefficients.strides, scales, degrees, work, out)
    return np.sqrt(np.sqrt(out, out=out), out=out)


@compiled
def _scan(
    values: Floats, runs: Ints, down: int, across: int, inverse_scale: Floats, degrees: Floats,
    boxes: Floats, out: Floats,
) -> None:  # fmt: skip
    """`inverse_scale` and `degrees` (batch, side, column) are the factors of 1 / √s and of √ν."""
    sides, added = len(boxes) - 1, boxes[-1]
    for sample in range(len(values)):
        own = sample % len(degrees)  # the samples may share one set of columns
        for run in range(len(runs)):
            start, place, length = runs[run, 0], runs[run, 1], runs[run, 2]
            j, k, totals = runs[run, 3], runs[run, 4], out[sample, place:]
            for a in range(sides):
                for t in range(length):
                    added[t] = 0.0
                for b in range(sides):
                    if 1 << (a + b) > _LARGEST_BOX:
                        break
                    for row in range((1 << a) >> 1, 1 << a):
                        for column in range((1 << b) >> 1, 1 << b):
                            at = np.uintp(start + row * down + column * across)
                            for t in range(length):
                                added[t] += values[sample, at + np.uintp(t)] ** 2
                    scale, scales = inverse_scale[own, a, j], inverse_scale[own, b, k:]
                    mean, means = degrees[own, a, j], degrees[own, b, k:]
                    for t in range(length):
                        boxes[b, t] = added[t] + (boxes[b, t] if a else 0.0)
                        excess = max(np.sqrt(boxes[b, t]) * scale * scales[t] - mean * means[t], 0)
                        fourth = (excess * excess) * (excess * excess)
                        totals[t] += fourth * fourth
