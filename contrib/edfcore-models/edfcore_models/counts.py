"""Independent Poisson or negative binomial columns, by the randomised probability transform.

A count k becomes k + v, with v uniform on [0, 1), and that maps to F(k - 1) + v P(k). `prepare`
draws v for the data, and `simulate` draws it anew for each null sample.
"""

from typing import NamedTuple

import attrs
import numpy as np

import edfcore
from edfcore import Series, Table, View, authoring
from edfcore.authoring import Floats
from edfcore_models._laws import NAMES, Law, require_counts
from edfcore_models._scores import ScoreTests


class Model(NamedTuple):
    """For each column. The variance is mean + dispersion × mean², so Poisson's dispersion is 0."""

    mean: Floats
    dispersion: Floats


@attrs.frozen(kw_only=True)
class CountColumns(edfcore.FittedHypothesis[Model]):
    """The columns are independent counts of one `family`, each with its own parameters."""

    name = "counts"
    columnwise = True
    coordinate_meaning = "the columns, each through its fitted law"
    views = (View("cvm", truncate=True), View("quadratic", Series("hermite", 2), weight=2))

    family: str = attrs.field(
        default="poisson", validator=authoring.one_of("poisson", "negative_binomial")
    )

    @property
    def claim(self) -> str:
        return f"the columns are independent {NAMES[self.family]} counts"

    def fit(self, sample: Floats) -> Model:
        """By moments."""
        counts = np.floor(sample)
        mean = np.maximum(counts.mean(axis=0), 1e-12)
        excess = np.maximum(counts.var(axis=0, ddof=1) - mean, 0) / mean**2
        return Model(mean, excess * (self.family != "poisson"))

    def transform(self, sample: Floats, model: Model) -> Floats:
        laws = self._laws(model, len(sample))
        return np.column_stack([law.uniform(sample[:, j]) for j, law in enumerate(laws)])

    def simulate(self, observed: Floats, model: Model, rng: np.random.Generator) -> Floats:
        shape = 1 / np.maximum(model.dispersion, 1e-12)
        rates = rng.gamma(shape, model.mean / shape, observed.shape)
        return rng.poisson(rates) + rng.random(observed.shape)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        return authoring.redrawn_in_place(table.values, lambda rows: rows + rng.random(rows.shape))

    def restrict(self, positions: tuple[int, ...]) -> "CountColumns":
        return self

    def check(self, table: Table) -> None:
        require_counts(table, True, "Pass only counts.")

    def kind_of_departure(self, table: Table) -> str | None:
        n, p = table.values.shape
        if p > 1:
            return None
        (law,) = self._laws(self.fit(table.values), n)
        return ScoreTests(table.values[:, 0], law, np.log(law.mean), np.ones((n, 1))).kind()

    def _laws(self, model: Model, n: int) -> list[Law]:
        return [
            Law(self.family, np.full(n, mean), excess) for mean, excess in zip(*model, strict=True)
        ]
