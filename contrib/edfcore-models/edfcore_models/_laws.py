"""The law of each value, and the randomised probability transform.

A count k becomes k + v, with v uniform on [0, 1), and that maps to F(k - 1) + v P(k).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtr, pdtr

from edfcore import InputError, Table
from edfcore.authoring import Floats, Mask

NAMES = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "binomial": "binomial",
}


class Law(NamedTuple):
    """Of the n values of one column, which may each have their own `mean` and `trials`.

    `dispersion` is the Gaussian's variance, or α in the negative binomial's mean + α × mean².
    """

    family: str
    mean: Floats
    dispersion: float = 0.0
    trials: Floats | float = 1.0

    @property
    def curvature(self) -> Floats | float:
        """The coefficient of mean² in the variance."""
        if self.family == "binomial":
            return -1 / self.trials
        return self.dispersion if self.family == "negative_binomial" else 0.0

    @property
    def variance(self) -> Floats:
        if self.family == "gaussian":
            return np.full(len(self.mean), self.dispersion)
        return self.mean * (1 + self.curvature * self.mean)

    @property
    def chance_of_zero(self) -> Floats:
        if self.family != "binomial" and not self.dispersion:
            return np.exp(-self.mean)
        return np.exp(-np.log1p(self.curvature * self.mean) / self.curvature)

    def uniform(self, values: Floats) -> Floats:
        """The probability transform of values, which have their jitter if they are counts."""
        if self.family == "gaussian":
            return ndtr((values - self.mean) / np.sqrt(self.dispersion))
        counts, jitter = np.divmod(values, 1)
        # The pictures of a diagnosis map counts as they came. The middle of a step has no bias.
        jitter[jitter == 0] = 0.5
        below = np.where(counts > 0, self._cdf(np.maximum(counts - 1, 0)), 0)
        return np.clip(below + jitter * (self._cdf(counts) - below), 0, 1)

    def draw(self, rng: np.random.Generator) -> Floats:
        """One value for each row, with its jitter if it is a count."""
        if self.family == "gaussian":
            return rng.normal(self.mean, np.sqrt(self.dispersion))
        if self.family == "binomial":
            counts = rng.binomial(np.asarray(self.trials, np.int64), self.mean / self.trials)
        elif self.dispersion:
            counts = rng.poisson(rng.gamma(1 / self.dispersion, self.dispersion * self.mean))
        else:
            counts = rng.poisson(self.mean)
        return counts + rng.random(len(self.mean))

    def _cdf(self, counts: Floats) -> Floats:
        if self.family == "binomial":
            failures = self.trials - counts
            inside = betainc(np.maximum(failures, 1), counts + 1, 1 - self.mean / self.trials)
            return np.where(failures > 0, inside, 1)
        if self.dispersion > 1e-12:
            return betainc(1 / self.dispersion, counts + 1, 1 / (1 + self.dispersion * self.mean))
        return pdtr(counts, self.mean)


def require_counts(table: Table, counted: Mask | bool, remedy: str) -> None:
    """Refuse anything but whole numbers from 0 in the `counted` columns."""
    wrong = ((table.values < 0) | (table.values % 1 != 0)) & counted
    if wrong.any():
        raise InputError(
            f"Counts are whole numbers from 0, but there are others in "
            f"{table.name_columns(wrong.any(axis=0))}, in "
            f"{table.name_rows(wrong.any(axis=1))}. {remedy}"
        )
