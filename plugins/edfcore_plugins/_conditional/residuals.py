"""One column given the covariates: its map to the cube, and its features less their regressions."""

import attrs
import numpy as np
from scipy.special import ndtri

from edfcore.authoring import Floats, Ints
from edfcore_plugins._conditional import shapes
from edfcore_plugins._conditional.cells import cell_leverage, cells_of, less_means
from edfcore_plugins._conditional.covariates import Covariate, Given
from edfcore_plugins._conditional.details import Details
from edfcore_plugins._conditional.directions import along_directions
from edfcore_plugins._conditional.ridge import Fit

COSINES = 4
_TIED = 0.1  # the share of the rows at one value from which a column is not shifted by its fit
_CURVES_OF_FIT = 8
# Shares of a column's variance that the covariates leave. The first is only rounding.
_EXACT, _NEARLY_DETERMINED, _CLOSELY_FOLLOWING = 1e-9, 0.01, 0.2
_INTRICATE = 2.5  # a fit's degrees of freedom over √n, which the harm of its bias goes with


@attrs.frozen(eq=False)
class ColumnResiduals:
    """What the covariates leave of a column.

    A number's `features` are its normal score, that score's size and some cosines. Those of a
    category are its levels. All had a variance of 1 before the regression.
    """

    points: Floats  # (n,): the ranks of the residuals, or of a category's codes
    alone: Floats  # (n,): points that don't follow the covariates, even for a category
    errors: Floats  # (n,): the residuals in the column's own units
    features: Floats
    fitted: Floats  # (n,): the column's mean, given the covariates
    spent: float  # the share of the degrees of freedom
    determined: bool  # whether the covariates explain nearly all of it
    rough: bool  # whether it follows them in more detail than the regression can

    def __sizeof__(self) -> int:
        """The bytes of the residuals, by which a cache can bound itself."""
        return self.features.nbytes + 4 * self.points.nbytes

    @classmethod
    def of(cls, column: Covariate, given: Given, clusters: Ints | None) -> "ColumnResiduals":
        """Regress the column, rank its residuals, and regress the ranks' features again."""
        mean = _Mean.of(column, given)
        errors = mean.fit.residuals[0]
        fitted, left, points = mean.target[0] - errors, errors.var(), shapes.ranks(errors.round(9))
        tied = np.unique(column.values, return_counts=True)[1].max() > _TIED * given.n
        features = _features(column, shapes.ranks(column.values) if tied else points)

        index = shapes.over_range(fitted)
        basis = mean.fit.basis.extended([index[None], shapes.curves(index, _CURVES_OF_FIT)])
        fit, cells = basis.fit(features, 2), cells_of(given.position, mean.weights)
        rest = fit.residuals if cells is None else less_means(fit.residuals, cells)
        alone = points
        if column.category:
            points, left = shapes.ranks(column.values), rest.var()
            alone = _quantile_residuals(features[0], rest[0]) if column.distinct > 1 else points

        closest = max(mean.fit, fit, key=lambda each: each.freedom)
        determined = left < _NEARLY_DETERMINED * (1 - closest.freedom / given.n)
        intricate = left < _CLOSELY_FOLLOWING and closest.used.sum() > _INTRICATE * given.n**0.5
        return cls(
            points=points,
            alone=alone,
            errors=_in_own_units(column, mean.target[0], fitted),
            features=rest if left > _EXACT else np.zeros_like(rest),
            fitted=fitted,
            spent=_spent(closest, cells, clusters, rest[0]),
            determined=bool(determined and column.distinct > 1),
            rough=bool(mean.rough or intricate),
        )


@attrs.frozen(eq=False)
class _Mean:
    """The regression of a column, on the scale that suits it."""

    target: Floats  # (1, row)
    fit: Fit
    weights: Floats  # how much each axis of the covariates' position matters
    rough: bool

    @classmethod
    def of(cls, column: Covariate, given: Given) -> "_Mean":
        target, fit = _of_levels(column, given) if column.category else _of_numbers(column, given)
        details = Details(fit, target, given)
        fit, weights = details.found(), np.ones(len(given.position))
        if len(given.columns) > 1:
            groups, weights = along_directions(target[0], given.position)
            fit = fit.basis.extended(groups).fit(target, 2, start=fit)
        return cls(target, fit, weights, details.is_rough(fit))


def _of_numbers(column: Covariate, given: Given) -> tuple[Floats, Fit]:
    """The normal scores, or the values if an additive model of those is the likelier."""
    scores, values = shapes.scores(column.values)[None], shapes.in_own_spread(column.values)[None]
    of_scores = given.additive.fit(scores, 3)
    swamped = 2 * len(np.unique(values)) < column.distinct  # a far value took the others' digits
    if column.distinct < 3 or swamped:
        return scores, of_scores
    of_values = given.additive.fit(values, 2)
    # The scores' slope is the Jacobian that makes the two likelihoods comparable.
    reach = max(int(given.n**0.5 / 2), 1)
    rise, run = (np.sort(each[0]) for each in (scores, values))
    rise, run = (each[2 * reach :] - each[: -2 * reach] for each in (rise, run))
    moving = (run > 0) & (rise > 0)
    slope = np.exp(np.log(rise[moving] / run[moving]).mean()) if moving.any() else 1.0
    errors = [np.abs(fit.residuals).mean() for fit in (of_scores, of_values)]
    return (values, of_values) if 1.02 * slope * errors[1] < errors[0] else (scores, of_scores)


def _of_levels(column: Covariate, given: Given) -> tuple[Floats, Fit]:
    """The numbers for the levels that an additive model foretells best."""
    levels = _features(column, column.values)
    fitted = levels - given.additive.fit(levels, 2).residuals
    target = shapes.standardised(np.linalg.eigh(fitted @ fitted.T)[1][:, -1] @ levels)[None]
    return target, given.additive.fit(target, 3)


def _in_own_units(column: Covariate, target: Floats, fitted: Floats) -> Floats:
    """The residuals of a fit to a target that rises with the column."""
    own = shapes.in_own_spread(column.values)
    return own - np.interp(fitted, np.sort(target), np.sort(own))


def _features(column: Covariate, u: Floats) -> Floats:
    if column.category:
        return shapes.standardised(shapes.indicators(column.values, column.tested_codes))
    score = shapes.standardised(ndtri(u))
    # Products of squares are so skewed that random signs would understate their far tail.
    return shapes.standardised(np.vstack([score, np.abs(score), shapes.cosines(u, COSINES)]))


def _quantile_residuals(level: Floats, residuals: Floats) -> Floats:
    """Dunn and Smyth's, for a level's standardised indicator. Only checks of the rows use them."""
    chance = np.clip((level - residuals - level.min()) / np.ptp(level), 0, 1)
    within = np.random.default_rng(0).random(len(level))
    return np.where(level > 0, 1 - chance * within, (1 - chance) * within)


def _spent(fit: Fit, cells: Ints | None, clusters: Ints | None, residuals: Floats) -> float:
    """The share by which the fit shrinks the estimated variance of a sum of residuals' products.

    A fit can follow whole clusters with few degrees of freedom. That counts as far as the clusters'
    means make up the variance.
    """
    n = len(residuals)
    of_rows = (fit.freedom + (0 if cells is None else int(cells.max()))) / n
    if clusters is None or (count := int(clusters.max()) + 1) == n or not residuals.any():
        return of_rows
    kept = (1 - fit.leverage_of(clusters)) * (
        1 if cells is None else 1 - cell_leverage(cells, clusters)
    )
    within = np.square(less_means(residuals[None], clusters)).sum() / (residuals @ residuals)
    by_clusters, by_rows = (1 - within) ** 2 / count, within**2 / (n - count)
    return float((by_clusters * (1 - kept) + by_rows * of_rows) / (by_clusters + by_rows))
