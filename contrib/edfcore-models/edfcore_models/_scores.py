"""Score tests of one fitted response, and the words for what they find.

A test is given as the rows' n parts of it. The square of their sum is its χ² statistic.
"""

from functools import cached_property

import attrs
import numpy as np
from scipy.special import chdtrc

from edfcore.authoring import Floats
from edfcore_models._laws import Law

_CLEAR = 2.5  # standard errors
_VERY_CLEAR = 0.002  # the p-value at which a wrong mean is taken for the cause of all else
_RARE = 0.05  # a zero counts for more the rarer it is, down to about this chance


@attrs.frozen(eq=False)
class ScoreTests:
    """For n values without jitter, their fitted law and linear predictor, and the (n, k) design."""

    y: Floats
    law: Law
    predictor: Floats
    design: Floats

    def link(self) -> Floats:
        """Against a mean that bends along the fitted values, as in Ramsey's RESET."""
        return _parts(self._beyond_design(self._powers), self.residuals)

    def curve(self) -> Floats:
        """Against a mean that bends along a numeric covariate."""
        return _parts(self._beyond_design(self._squares), self.residuals)

    def spread(self) -> Floats:
        """Against a variance that drifts with the covariates, as in Breusch and Pagan's test."""
        return _parts(self._drifts, self._excess)

    def dispersion(self) -> Floats:
        """Against a variance that is too high or too low, where the family fixes it."""
        if self.law.family in ("gaussian", "negative_binomial"):
            return np.zeros(len(self.y))
        # Halfway between Pearson's equal weights and Dean's, which are the variances.
        return _unit(self._deviation * self._informative) * self._excess

    def zeros(self) -> Floats:
        """Against too many zeros or too few, as in van den Broek's test."""
        if self.law.family == "gaussian" or not self._informative.any():
            return np.zeros(len(self.y))
        chance = self.law.chance_of_zero
        weights, at_zero = 1 / (chance + _RARE), -self.law.mean / self._deviation
        # What the estimates take up of the zeros' variance.
        taken = np.square((weights * chance * at_zero) @ self._basis).sum()
        if self.law.dispersion:
            taken += ((weights * chance * self._quadratic(at_zero)) @ self._nuisance) ** 2
        variance = np.square(weights) @ (chance * (1 - chance)) - taken
        # Where hardly a zero is expected, the 1 keeps the lack of any from counting.
        return weights * ((self.y == 0) - chance) / np.sqrt(max(variance, 0) + 1)

    def kind(self) -> str | None:
        """The departure in a few words, or None if none of these tests shows it."""
        # A wrong mean inflates the variance too. The reverse is ruled out by a sandwich.
        bends = map(self._beyond_design, (self._powers, self._squares))
        if min(_sandwich_pvalue(basis, self.residuals) for basis in bends) < _VERY_CLEAR:
            return "a wrong mean"
        zeros, dispersion = self.zeros().sum(), self.dispersion().sum()
        if self.law.family == "negative_binomial" and not self.law.dispersion:
            dispersion = min(_unit(self._deviation) @ self._excess, 0)
        if max(zeros, dispersion) > _CLEAR:
            # Each sets off the other's test, so the likelihood decides.
            inflated = self.law.family == "negative_binomial" or _zeros_fit_better(self.y, self.law)
            return "excess zeros" if inflated else "overdispersion"
        if min(zeros, dispersion) < -_CLEAR:
            return "underdispersion" if dispersion < max(zeros, -_CLEAR) else "too few zeros"
        # Koenker's studentising, or heavy tails would pass for a drift.
        drift = self.spread().sum() ** 2 / max(self._excess.var(), 1e-12)
        if self._drifts.size and chdtrc(self._drifts.shape[1], drift) < 5 * _VERY_CLEAR:
            return "changing spread"
        return None

    @cached_property
    def residuals(self) -> Floats:
        """Pearson's."""
        return (self.y - self.law.mean) / self._deviation

    @cached_property
    def _deviation(self) -> Floats:
        return np.sqrt(self.law.variance)

    @cached_property
    def _root_weights(self) -> Floats:
        if self.law.family == "gaussian":
            return np.ones(len(self.y))
        return self._deviation / (1 + self.law.dispersion * self.law.mean)

    @cached_property
    def _basis(self) -> Floats:
        return _orthonormal(self._root_weights[:, None] * self.design)

    @property
    def _powers(self) -> Floats:
        centred = self.predictor - self.predictor.mean()
        if np.ptp(centred) <= 1e-12 * np.abs(self.predictor).max():
            return self.design[:, :0]
        centred = _unit(centred)
        return np.column_stack([centred * centred, centred * centred * centred])

    @property
    def _squares(self) -> Floats:
        """Those of a level's 0 and 1 are in the design, and drop out."""
        return np.square(self.design[:, 1:])

    def _beyond_design(self, terms: Floats) -> Floats:
        return _orthonormal(self._root_weights[:, None] * terms, self._basis)

    @cached_property
    def _informative(self) -> Floats:
        """0 for a single trial, whose mean fixes its whole law, and else 1."""
        return np.ones(len(self.y)) * (self.law.curvature != -1)

    def _quadratic(self, residuals: Floats, leverage: Floats | float = 0.0) -> Floats:
        """The law's orthonormal polynomial of degree 2."""
        law = self.law
        skew = 0 if law.family == "gaussian" else (1 + 2 * law.curvature * law.mean)
        raw = residuals * (residuals - skew / self._deviation) - 1 + leverage
        return self._informative * raw / np.sqrt(2 * np.maximum(1 + law.curvature, 0.5))

    @cached_property
    def _excess(self) -> Floats:
        """Each row's excess variance. A row with leverage draws the fit towards itself."""
        return self._quadratic(self.residuals, np.einsum("ij,ij->i", self._basis, self._basis))

    @cached_property
    def _nuisance(self) -> Floats:
        """The direction in which the rows' variances are fitted, or are tested by `dispersion`."""
        if self.law.family == "negative_binomial":
            return _unit(np.square(self._root_weights))
        return _unit(self._informative)

    @cached_property
    def _drifts(self) -> Floats:
        terms = self._informative[:, None] * self.design
        if self.law.family == "negative_binomial":  # a drift in α shows where the mean is large
            terms = self._nuisance[:, None] * terms
        return _orthonormal(terms, self._nuisance[:, None])


def _unit(vector: Floats) -> Floats:
    return vector / (np.sqrt(vector @ vector) or 1)


def _orthonormal(terms: Floats, known: Floats | None = None) -> Floats:
    """A basis of what (n, m) terms add to an orthonormal basis. Redundant terms drop out."""
    scales = (np.einsum("ij,ij->j", terms, terms) + 1e-300) ** -0.5
    if known is not None:
        terms = terms - known @ (known.T @ terms)
    # At these sizes a QR or an SVD costs several times as much.
    values, vectors = np.linalg.eigh(scales[:, None] * (terms.T @ terms) * scales)
    first = values.searchsorted(1e-9)
    return terms @ (scales[:, None] * vectors[:, first:] / np.sqrt(values[first:]))


def _parts(basis: Floats, residuals: Floats) -> Floats:
    """The residuals, each times the direction in the basis that they lean in most."""
    return (basis @ _unit(residuals @ basis)) * residuals


def _sandwich_pvalue(basis: Floats, residuals: Floats) -> float:
    """The score test that holds whatever the rows' variances are."""
    products = _orthonormal(basis * residuals[:, None])
    statistic = np.square(products.sum(axis=0)).sum()
    return float(chdtrc(products.shape[1], statistic)) if products.size else 1.0


def _zeros_fit_better(y: Floats, law: Law) -> bool:
    """Whether extra zeros explain Poisson or binomial counts better than a mixed rate does.

    Each rival keeps the fitted means, and takes the best of a grid for its one parameter.
    """
    from scipy import stats  # slow to import, and every edfcore command imports this package

    share = (y == 0).mean() * np.linspace(0, 1, 25)[:, None]
    mean, excess = law.mean / (1 - share), np.geomspace(1e-3, 1e3, 60)[:, None]
    if law.family == "binomial":
        chance = law.mean / law.trials
        plain = stats.binom.logpmf(y, law.trials, np.minimum(mean / law.trials, 1 - 1e-9))
        mixed = stats.betabinom.logpmf(y, law.trials, chance / excess, (1 - chance) / excess)
    else:
        plain = stats.poisson.logpmf(y, mean)
        size = np.vstack([law.mean / excess, np.ones(len(y)) / excess])  # variance ∝ mean, mean²
        mixed = stats.nbinom.logpmf(y, size, size / (size + law.mean))
    with np.errstate(divide="ignore"):
        inflated = np.logaddexp(np.log(share * (y == 0)), np.log1p(-share) + plain)
    return bool(inflated.sum(axis=1).max() > mixed.sum(axis=1).max())
