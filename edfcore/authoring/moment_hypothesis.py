"""A base for a null that says some terms of each row have mean 0."""

from abc import abstractmethod

import numpy as np

from edfcore.authoring.series import signs_or_cosines
from edfcore.base.arrays import Floats, Ints
from edfcore.contract.hypothesis import Hypothesis
from edfcore.contract.moments import MomentsOf
from edfcore.contract.resampling import Resampler
from edfcore.contract.sample_moments import no_null_samples
from edfcore.contract.table import Table


class MomentHypothesis(Hypothesis):
    """A hypothesis that can't draw null samples, but knows terms whose mean it makes 0.

    A subclass sets `name` and writes `moments`. It gets `diagnose`, series and clusters. Its views
    only name and weigh the terms, and their kernels are not used.

    Examples
    --------
    >>> from edfcore.authoring import Moments, unit_ranks
    >>> class MedianZero(MomentHypothesis):
    ...     name, highest_order = "median_zero", 1
    ...
    ...     def moments(self, table, clusters):
    ...         def of(subset):
    ...             column = table.values[:, subset]
    ...             signs = np.sign(column)
    ...             return Moments(points=unit_ranks(column), terms={"cvm": signs}, effect=signs)
    ...
    ...         return of
    >>> import edfcore
    >>> x = np.random.default_rng(0).normal([0, 1], size=(100, 2))
    >>> found = edfcore.diagnose(x, MedianZero(), rng=0)
    >>> found.subset[found.at_fault].item()
    '1'
    """

    @abstractmethod
    def moments(self, table: Table, clusters: Ints | None) -> MomentsOf:
        """The function that gives each subset of this sample its `Moments`."""

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        """The columns."""
        return columns

    def transform(self, samples: Floats) -> Floats:
        """Each column's points on its own, with every column taken for numbers."""
        _, n, p = samples.shape
        tables = (Table(sample, list(map(str, range(p))), range(n)) for sample in samples)
        found = (self.moments(table, None) for table in tables)
        return np.stack([np.hstack([of((j,)).points for j in range(p)]) for of in found])

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Refuse: the null comes from random signs on the terms."""
        raise no_null_samples(self.name)

    def for_series(self, observed: Floats) -> Resampler | None:
        """Signs for whole stretches, or slow cosines if the points' memory is long."""
        return signs_or_cosines(observed)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler | None:
        """Signs for whole clusters."""
        return Resampler(flip=clusters)
