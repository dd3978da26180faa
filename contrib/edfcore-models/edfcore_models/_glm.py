"""The maximum likelihood fit of one response, with the identity, log or logit link.

statsmodels' `fit` serves for the data. Most of its time goes on a result that a null sample has no
use for, and its warnings can't be silenced in one thread alone. So a refit takes Newton's steps
with statsmodels' family itself.
"""

from copy import copy
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from scipy.special import digamma

from edfcore.authoring import Floats, Mask
from edfcore_models._laws import Law

# Every edfcore command imports this package, and statsmodels takes a second. So it loads late.
if TYPE_CHECKING:
    from statsmodels.genmod.families import Family

_MOST_STEPS = 100
_CONVERGED = 1e-8  # the squared length of the last step, in standard errors
_LONGEST_STEP = 4.0  # in the linear predictor
_FARTHEST = 30.0  # a linear predictor beyond this would round a variance to 0
_POISSON = 1e-4  # a negative binomial whose variance exceeds its mean by less than this share


class Fit(NamedTuple):
    coefficients: Floats
    predictor: Floats
    law: Law


class Glm(NamedTuple):
    """A family, an (n, k) design of full rank, and the n numbers of trials, which are else 1."""

    family: str
    design: Floats
    trials: Floats

    def estimate(self, y: Floats) -> Fit:
        """The fit of data that is neither `separated` nor `determined`."""
        from statsmodels.genmod.generalized_linear_model import GLM

        if self.family == "gaussian":
            return self.refit(y)
        family = copy(_family(self.family, 0))  # a GLM may write to its family
        model = GLM(y / self.trials, self.design, family, var_weights=self.trials)
        with np.errstate(all="ignore"):
            coefficients = model.fit().params
            # A GLM takes the dispersion as known, so the steps go on to the negative binomial's.
            return self._newton(y, coefficients, 0.0)

    def refit(self, y: Floats, start: Fit | None = None) -> Fit:
        """The same fit, sooner. If the likelihood has no maximum, the means are at their limits."""
        if self.family == "gaussian":
            coefficients: Floats = np.linalg.lstsq(self.design, y)[0].astype(np.float64)
            mean = self.design @ coefficients
            variance = np.square(y - mean).sum() / (len(y) - len(coefficients))
            return Fit(coefficients, mean, Law(self.family, mean, variance))
        with np.errstate(all="ignore"):
            if start is not None:
                return self._newton(y, start.coefficients, start.law.dispersion)
            family = _family(self.family, 0)
            guess = family.predict(family.starting_mu(y / self.trials))
            return self._newton(y, np.linalg.lstsq(self.design, guess)[0], 0.0)

    def separated(self, y: Floats) -> Mask:
        """Rows whose means the coefficients can push to a bound, at no cost to the other rows."""
        side = 1.0 * (y == self.trials) * (self.family == "binomial") - (y == 0)
        inside, rows = self.design[side == 0], np.zeros(len(y), dtype=bool)
        if self.family == "gaussian" or (
            len(inside) and np.linalg.matrix_rank(inside) == self.design.shape[1]
        ):
            return rows
        outward = (side[:, None] * self.design)[side != 0]
        zeros = np.zeros(len(outward)), np.zeros(len(inside))
        found = scipy.optimize.linprog(
            -outward.sum(axis=0), -outward, zeros[0], inside, zeros[1], (-1, 1)
        )
        if found.success:
            rows[side != 0] = outward @ found.x > 1e-6
        return rows

    def determined(self, y: Floats) -> bool:
        """Whether the model fits every value exactly."""
        if self.family != "gaussian":
            if (y == 0).any() or (self.family == "binomial" and (y == self.trials).any()):
                return False
            y = _family(self.family, 0).predict(y / self.trials)
        rest = y - self.design @ np.linalg.lstsq(self.design, y)[0]
        return bool(np.abs(rest).max() <= 1e-13 * np.abs(y).max() + 1e-9 * np.ptp(y))

    def _newton(self, y: Floats, coefficients: Floats, dispersion: float) -> Fit:
        design, shares, family = self.design, y / self.trials, _family(self.family, dispersion)
        length, moved = np.inf, 0.3
        for _ in range(_MOST_STEPS):
            predictor = (design @ coefficients).clip(-_FARTHEST, _FARTHEST)
            mean = family.fitted(predictor)
            if length < _CONVERGED:
                law = Law(self.family, mean * self.trials, dispersion, self.trials)
                return Fit(coefficients, predictor, law)
            if self.family == "negative_binomial":
                before, dispersion = dispersion, _dispersion(y, mean, dispersion, moved)
                moved = abs(np.log(dispersion / before)) if before and dispersion else 0.3
                family = _family(self.family, dispersion)
            weights = self.trials * family.weights(mean)
            score = (weights * family.link.deriv(mean) * (shares - mean)) @ design
            if dispersion:  # the observed information, as the expected one converges slowly
                weights *= (1 + dispersion * y) / (1 + dispersion * mean)
            step = np.linalg.solve((design.T * weights) @ design, score)
            length = step @ score
            # Rows that are already at a bound may run on, or a separated sample would never end.
            reach = np.abs(design @ step).max(where=weights > 1e-6, initial=_LONGEST_STEP)
            coefficients = coefficients + step * (_LONGEST_STEP / reach)
        raise ArithmeticError(f"no convergence in {_MOST_STEPS} steps")


@lru_cache(maxsize=8)
def _family(name: str, dispersion: float) -> "Family":
    from statsmodels.genmod import families

    if dispersion:
        return families.NegativeBinomial(alpha=dispersion)
    return families.Binomial() if name == "binomial" else families.Poisson()


def _dispersion(y: Floats, mean: Floats, near: float, within: float) -> float:
    """The negative binomial's likeliest α for these means, whose log is sought `near` one first.

    statsmodels' own model of it fails at α = 0, where half of all Poisson samples have theirs.
    """

    def score(log_dispersion: float) -> float:
        size = np.exp(-log_dispersion)
        terms = digamma(y + size) - np.log1p(mean / size) + (mean - y) / (size + mean)
        return -size * float((terms - digamma(size)).sum())

    lowest, width = np.log(_POISSON / mean.max()), max(within, 1e-6)
    if not near and (near := (np.square(y - mean) - y).sum() / np.square(mean).sum()) <= 0:
        return 0.0
    here = max(np.log(near), lowest)
    direction = 1 if score(here) > 0 else -1
    while direction * score(there := max(here + direction * width, lowest)) > 0:
        if there == lowest:
            return 0.0
        here, width = there, 3 * width
    return float(np.exp(scipy.optimize.brentq(score, here, there, xtol=1e-7)))
