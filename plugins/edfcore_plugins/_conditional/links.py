"""A pair of columns given the covariates: the products of their residual features, by view."""

from collections.abc import Sequence

import attrs
import numpy as np

from edfcore.authoring import Floats, Moments
from edfcore_plugins._conditional import shapes
from edfcore_plugins._conditional.covariates import Covariate, Given
from edfcore_plugins._conditional.residuals import COSINES, ColumnResiduals
from edfcore_plugins._conditional.ridge import orthonormal

_MOST_MODIFIERS = 12  # covariates that a link may change with
_MODIFIED_LEVELS = 3  # the commonest of a category
_STRATA = 8
_CLEAR = 3.5  # standard errors
_PLAINLY_MORE = 1.25  # a curved link changes with whatever moves a column along the curve
_ROUNDING = 1e-7
_FREQUENCIES = np.arange(1.0, COSINES + 1)[:, None]
_LEAST_VARIANCE = 0.7  # of a product, as a share of that of its two factors


@attrs.frozen(eq=False)
class _Side:
    """One column's standardised residual features, by their use."""

    column: Covariate
    linear: Floats  # the normal score, or a category's levels
    size: Floats  # that score's absolute value, which a category lacks
    waves: Floats
    sized: Floats  # the features of the effect

    @classmethod
    def of(cls, column: Covariate, features: Floats) -> "_Side":
        standard = shapes.standardised(features)
        if column.category:
            return cls(column, standard, standard[:0], standard, _unit_kernel(features))
        waves = standard[2:] / np.sqrt(_FREQUENCIES)
        sized = _unit_kernel(features[2:] / _FREQUENCIES)
        return cls(column, standard[:1], standard[1:2], waves, sized)


def _unit_kernel(features: Floats) -> Floats:
    """The features, so scaled that two equal columns have the effect 1."""
    size = np.linalg.norm(features @ features.T / features.shape[1])
    return features * (size**-0.5 if size > 1e-12 else 0.0)


def link_moments(
    columns: Sequence[Covariate], pair: Sequence[ColumnResiduals], given: Given
) -> Moments:
    """The moments of two columns, from their residuals."""
    x, y = (_Side.of(column, each.features) for column, each in zip(columns, pair, strict=True))
    fitted = shapes.standardised(np.stack([each.fitted for each in pair]))
    left = max(1 - min(each.spent for each in pair), 0)
    terms = _Products(np.vstack(list(map(_strata, fitted))), left)
    names, modifiers = _modifiers(given, fitted)
    leading = [side.linear[:_MODIFIED_LEVELS] for side in (x, y)]
    by_view = {
        "linear": terms(x.linear, y.linear),
        "curved": np.vstack([terms(x.linear, y.size), terms(x.size, y.linear)]),
        "spread": terms(x.size, y.size),
        "waves": terms(x.waves, y.waves),
        "changing": _levelled(terms(leading[0], shapes.products(leading[1], modifiers)), modifiers),
    }
    changes = shapes.products(
        shapes.products(*(_unit_kernel(each) for each in leading)),
        orthonormal(modifiers) * given.n**0.5,
    )
    return Moments(
        points=np.column_stack([each.points for each in pair]),
        values=np.column_stack([each.errors for each in pair]),
        terms={name: found.T for name, found in by_view.items() if len(found)},
        effect=np.vstack([shapes.products(x.sized, y.sized), changes]).T,
        kind=_kind(x, y, {name: _scores(found) for name, found in by_view.items()}, names),
    )


def _strata(fitted: Floats) -> Floats:
    """The indicators of equal parts of the rows, by their fitted values."""
    stratum = (shapes.ranks(fitted.round(9)) * _STRATA).astype(np.intp)
    return (stratum == np.arange(_STRATA)[:, None]).astype(np.float64)


@attrs.frozen(eq=False)
class _Products:
    """Products of residuals, whose means shrink as far as their squares understate the variance.

    The regressions have spent some of it. And two rare events may never have met by chance, so the
    variance is not far below that of the two factors, taken apart in strata of like rows.
    """

    strata: Floats  # the indicators of two partitions of the rows
    left: float  # the share of the degrees of freedom

    def __call__(self, first: Floats, second: Floats) -> Floats:
        found, sizes = shapes.products(first, second), np.maximum(self.strata.sum(axis=1), 1)
        ours, theirs = (np.square(each) @ self.strata.T for each in (first, second))
        expected = ((ours / sizes) @ theirs.T).ravel() * _LEAST_VARIANCE / 2
        seen = np.einsum("ki,ki->k", found, found)
        trust = np.sqrt(self.left * seen / np.maximum(np.maximum(seen, expected), 1e-300))
        found -= ((1 - trust) * found.mean(axis=1))[:, None]
        return found


def _levelled(terms: Floats, modifiers: Floats) -> Floats:
    """Each term with its modifier's length, or a stratum in which a flag is rare would drown."""
    lengths = np.linalg.norm(terms, axis=1)
    wanted = np.resize(np.linalg.norm(modifiers, axis=1), len(terms))
    return terms * (wanted / np.where(lengths > _ROUNDING, lengths, np.inf))[:, None]


def _modifiers(given: Given, fitted: Floats) -> tuple[list[str], Floats]:
    """Centred functions of the covariates that the pair follows most, each with its name."""
    columns = sorted(given.columns, key=lambda c: -np.square(c.position @ fitted.T).sum())
    chosen = columns[:_MOST_MODIFIERS]
    names = [column.name for column in chosen for _ in column.modifiers]
    return names, np.concatenate([fitted[:0], *(column.modifiers for column in chosen)])


def _scores(terms: Floats) -> Floats:
    """Each term's mean, in standard errors."""
    return terms.sum(axis=1) / np.sqrt(np.maximum(np.einsum("ki,ki->k", terms, terms), 1e-300))


def _kind(x: _Side, y: _Side, scores: dict[str, Floats], modifiers: list[str]) -> str | None:
    """Words for the strongest term. A curve and a changing spread are left to the general kinds."""
    strength = {name: np.abs(found).max(initial=0) for name, found in scores.items()}
    view = max(("linear", "curved", "spread", "waves"), key=strength.__getitem__)
    if strength["changing"] > max(_CLEAR, _PLAINLY_MORE * strength[view]):
        return f"changes with {modifiers[np.abs(scores['changing']).argmax() % len(modifiers)]}"
    if not x.column.category and not y.column.category:
        rising = "rising" if scores["linear"][0] > 0 else "falling"
        return f"monotone, {rising}" if strength["linear"] > 0.8 * strength[view] else None
    view = "curved" if strength["curved"] > strength["linear"] else "linear"
    table = scores[view].reshape(len(x.linear), len(y.linear))
    if not y.column.category:
        x, y, table = y, x, table.T
    j, k = np.unravel_index(np.abs(table).argmax(), table.shape)
    more = table[j, k] > 0
    if x.column.category:
        said = f"has {'more' if more else 'fewer'} {x.column.tested_levels[j]!r}"
    elif view == "linear":
        said = f"is {'higher' if more else 'lower'}"
    else:
        said = f"is {'more' if more else 'less'} spread"
    return f"{x.column.name} {said} where {y.column.name} is {y.column.tested_levels[k]!r}"
