"""The kernel that a `Series` describes, and its features."""

from collections.abc import Iterator

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.columns import Columns
from edfcore.engine.kernels import Expansion, Factors, Job, SubsetKernel, factors_of
from edfcore.engine.low_frequencies import (
    Series,
    feature_pieces,
    series_cost,
    series_statistics,
    series_terms,
)
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiling import Term


@attrs.frozen
class Smooth(SubsetKernel):
    """The components of one total degree, as in Neyman's smooth test."""

    series: Series

    @property
    def centered(self) -> bool:
        """Whether the functions are standardised in the sample."""
        return self.series.centered

    @property
    def expansion(self) -> Expansion:
        """The series's own functions."""
        return SeriesFeatures(self.series)

    def cost(self, n: int, subsets: Subsets) -> float:
        """The work that one sample takes."""
        return series_cost(n, subsets, self.series)

    def jobs(self, columns: Columns, subsets: Subsets) -> list[Job]:
        """One job for all the subsets."""
        return [lambda: (slice(None), series_statistics(columns, subsets, self.series))]

    def has_products(self, subsets: Subsets) -> bool:
        """Products need centred functions of one basis."""
        return self.series.centered and not self.series.periodic_last

    @property
    def score_products(self) -> tuple[tuple[int, int], ...]:
        """Up to the degree 3, Hermite's pairs need only normal scores and their squares."""
        if self.series.basis != "hermite" or self.series.degree > 3:
            return ()
        return ((0, 1), (1, 0)) if self.series.degree == 3 else ((0, 0),)

    def squared_products(self, subsets: Subsets) -> dict[int, Ints]:
        """The components of each order, but for pairs that have `score_products`."""
        found = {}
        for order in subsets.sizes:
            if order != 2 or not self.score_products:
                alone = Subsets(order, (tuple(range(order)),))
                found[order] = np.array(next(series_terms(alone, self.series))) // order
        return found


@attrs.frozen
class SeriesFeatures(Expansion):
    """The functions of a `Series`, numbered by degree and then by column."""

    scaled = True

    series: Series

    @property
    def basis(self) -> str:
        """The name of the series's basis."""
        return self.series.basis

    @property
    def centered(self) -> bool:
        """Whether the functions are standardised in the sample."""
        return self.series.centered

    @property
    def one_basis(self) -> bool:
        """A longitude has waves beside the others' polynomials."""
        return not self.series.periodic_last

    def uncentered(self) -> Expansion:
        """The functions as they are."""
        return attrs.evolve(self, series=attrs.evolve(self.series, centered=False))

    def simplest(self, fewest_numeric: int) -> Expansion:
        """A subset with as many numbers as the degree takes the first function of each."""
        if self.series.degree > fewest_numeric:
            return self
        return SeriesFeatures(attrs.evolve(self.series, degree=1))

    def pieces(self, columns: Columns, count: int) -> Iterator[Floats]:
        """The functions up to the series's degree, whatever the `count`."""
        return feature_pieces(columns, self.series)

    def locate(self, features: Ints, width: int, count: int) -> tuple[Ints, Ints]:
        """Each feature's place in the basis, and its column."""
        return np.divmod(features, width)

    def terms(self, width: int, numeric: Term, order: int, count: int) -> list[Term]:
        """The components of the numeric members, as if they were a subset of their own."""
        return next(series_terms(Subsets(width, (numeric,)), self.series)) if numeric else [()]

    def factors(self, columns: Columns, subsets: Subsets) -> Iterator[Factors]:
        """Each subset's components."""
        features = np.concatenate(list(feature_pieces(columns, self.series)), axis=-1)[0]
        for subset, terms in zip(subsets.members, series_terms(subsets, self.series), strict=True):
            yield factors_of(features, subset, terms)
