"""Independent Poisson or negative binomial columns, by the randomised probability transform.

A count k becomes k + v, with v uniform on [0, 1), and that maps to F(k - 1) + v P(k). `prepare`
draws v for the data, and `simulate` draws it anew for each null sample.
"""

from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import betainc, pdtr

import edfcore
from edfcore import InputError, Series, Table, View, authoring
from edfcore.authoring import Floats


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
        law = "Poisson" if self.family == "poisson" else "negative binomial"
        return f"the columns are independent {law} counts"

    def fit(self, sample: Floats) -> Model:
        """By moments."""
        counts = np.floor(sample)
        mean = np.maximum(counts.mean(axis=0), 1e-12)
        excess = np.maximum(counts.var(axis=0, ddof=1) - mean, 0) / mean**2
        return Model(mean, excess * (self.family != "poisson"))

    def transform(self, sample: Floats, model: Model) -> Floats:
        counts, jitter = np.divmod(sample, 1)
        below = np.where(counts > 0, _cdf(np.maximum(counts - 1, 0), model), 0)
        return np.clip(below + jitter * (_cdf(counts, model) - below), 0, 1)

    def simulate(self, observed: Floats, model: Model, rng: np.random.Generator) -> Floats:
        shape = 1 / np.maximum(model.dispersion, 1e-12)
        rates = rng.gamma(shape, model.mean / shape, observed.shape)
        return rng.poisson(rates) + rng.random(observed.shape)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        return authoring.redrawn_in_place(table.values, lambda rows: rows + rng.random(rows.shape))

    def restrict(self, positions: tuple[int, ...]) -> "CountColumns":
        return self

    def check(self, table: Table) -> None:
        wrong = (table.values < 0) | (table.values % 1 != 0)
        if wrong.any():
            raise InputError(
                f"Counts are whole numbers from 0, but there are others in "
                f"{table.name_columns(wrong.any(axis=0))}, in "
                f"{table.name_rows(wrong.any(axis=1))}. Pass only counts."
            )


def _cdf(counts: Floats, model: Model) -> Floats:
    spread = model.dispersion > 1e-9
    shape = 1 / np.where(spread, model.dispersion, 1)
    negative_binomial = betainc(shape, counts + 1, shape / (shape + model.mean))
    return np.where(spread, negative_binomial, pdtr(counts, model.mean))
