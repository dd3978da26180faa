"""Columns that their marginal can't have produced, or fits badly."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Floats, Note, option, tie_notes
from edfcore_plugins._cells import cell_middles
from edfcore_plugins._checks.box import box_of_levels
from edfcore_plugins._marginals import Marginal, Parameters

_TRIAL_DRAWS = 1000
_TRIAL_GAP = 0.085  # Kolmogorov's distance that a sound sampler reaches once in a million trials
_CROWDED = 0.02


def fit_notes(table: Table, marginals: Sequence[Marginal], steps: Floats) -> list[str]:
    """Refuse values outside a support, and warn of doubtful laws and fits, and of rounding.

    The table has the modelled columns alone. `steps` is 0 where no rounding is allowed for.
    """
    notes, laws = [], []
    for j, marginal in enumerate(marginals):
        name, column = table.columns[j], table.values[:, j]
        _require_in_support(table, j, marginal, steps[j])
        middles = cell_middles(marginal, column, steps[j])
        laws.append((marginal, _checked_fit(name, middles, marginal)))
        notes += _irregular_notes(name, middles, marginal)
        notes += _sampler_notes(name, middles, marginal)
        notes += _crowding_notes(name, *laws[-1])
        notes += _level_notes(name, column, marginal, steps[j])

    def simulate(size: int, rng: np.random.Generator) -> Floats:
        shape = (size, len(table.values))
        return np.stack([marginal.draw(fit, shape, rng) for marginal, fit in laws], axis=-1)

    def transform(samples: Floats) -> Floats:
        return np.stack([m.cdf(fit, samples[..., j]) for j, (m, fit) in enumerate(laws)], -1)

    return notes + tie_notes(table, tuple(steps), simulate, transform, can_unround=True)


def _require_in_support(table: Table, j: int, marginal: Marginal, step: float) -> None:
    column = table.values[:, j]
    low, high = marginal.bounds()
    strict = bool(marginal.free - {"loc", "scale"})  # a shape's likelihood is 0 or ∞ at the bound
    if step:
        outside = (column < low - 0.499 * step) | (column > high + 0.499 * step)
    elif strict:
        outside = (column <= low) | (column >= high)
    else:  # 0.8 is within a support from 0.7 to 0.7 + 0.1
        outside = (column < low - 1e-15 * abs(low)) | (column > high + 1e-15 * abs(high))
    if outside.any():
        support = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
        remedy = "Correct the values, or choose a marginal that allows them."
        if not step and np.isin(column[outside], (low, high)).all():
            remedy += " If they were rounded, set " + option("resolution", "auto") + "."
        raise InputError(
            f"Column {table.columns[j]!r} is outside {support}, the support of {marginal}, in "
            f"{table.name_rows(outside)}, with {column[outside][0]:g}. " + remedy
        )


def _checked_fit(name: str, column: Floats, marginal: Marginal) -> Parameters:
    if len(np.unique(column)) <= len(marginal.free):
        raise InputError(
            f"Column {name!r} has too few distinct values to fit {marginal} and test it. Give None "
            "as its marginal, to rank it."
        )
    try:
        return marginal.fit(column)
    except InputError as error:
        raise InputError(f"Column {name!r}: " + error.note) from error


def _irregular_notes(name: str, column: Floats, marginal: Marginal) -> list[str]:
    if not marginal.irregular(column):
        return []
    return [
        Note(
            "irregular_fit",
            f"The fit of {marginal} to column {name!r} estimates a shape together with an end of "
            "the support, where maximum likelihood is unreliable, so the p-values may be off.",
            'If the ends are known, fix them, as "gamma(floc=0)" and "beta(floc=0, fscale=1)" do.',
        )
    ]


def _sampler_notes(name: str, column: Floats, marginal: Marginal) -> list[str]:
    """SciPy's families are checked beforehand, but a user's own has to be tried."""
    if isinstance(marginal.source, str):
        return []
    parameters = marginal.null_parameters(column).items()
    gap = _sampler_gap(marginal, tuple((key, np.asarray(x).item()) for key, x in parameters))
    if gap < _TRIAL_GAP:
        return []
    return [
        Note(
            "unsound_sampler",
            f"The random values of {marginal}, the marginal of column {name!r}, stray from its "
            f"own cdf by {gap:.2f}, so the p-values are wrong.",
            "Make its rvs agree with its cdf.",
        )
    ]


@lru_cache(maxsize=64)
def _sampler_gap(marginal: Marginal, parameters: tuple[tuple[str, float], ...]) -> float:
    drawn = marginal.draw(dict(parameters), (1, _TRIAL_DRAWS), np.random.default_rng(0))
    points = np.sort(marginal.cdf(dict(parameters), drawn[0]))
    return float(np.abs(points - (np.arange(_TRIAL_DRAWS) + 0.5) / _TRIAL_DRAWS).max())


def _crowding_notes(name: str, marginal: Marginal, fit: Parameters) -> list[str]:
    """A warning of a density so steep at an end that floating-point numbers can't follow it."""
    ends = np.array(marginal.bounds())
    if not np.isfinite(ends).any():
        return []
    below, upto = marginal.cdf(fit, marginal.off_the_bound(ends))
    if (crowded := below + 1 - upto) < _CROWDED:
        return []
    return [
        Note(
            "crowded_support",
            f"The marginal {marginal} of column {name!r} puts {crowded:.0%} of its values closer "
            "to an end of its support than floating-point numbers can tell, so the p-values may "
            "be off.",
            "Measure the values from that end, or test their logarithms.",
        )
    ]


def _level_notes(name: str, column: Floats, marginal: Marginal, step: float) -> list[str]:
    """Warnings of a rounded column whose levels are too few to misfit, or are another law's."""
    if step and marginal.free and len(np.unique(column)) == len(marginal.free) + 1:
        return [
            Note(
                "few_levels",
                f"Column {name!r} has only {len(marginal.free) + 1} distinct values. Once "
                f"rounded, {marginal} fits almost any such column, so passing says little.",
            )
        ]
    known_uniform = marginal.source == "uniform" and not marginal.free
    box = box_of_levels(column, *marginal.bounds(), step) if known_uniform else None
    if box is None:
        return []
    return [
        Note(
            "equal_levels",
            f"The values of column {name!r} look like equally likely levels, which {marginal} "
            "does not give them, so the test may reject for that alone.",
            f'For such levels, use "uniform({box.lower:.10g}, {box.upper - box.lower:.10g})" '
            "with " + option("resolution", float(f"{box.step:g}")) + ".",
        )
    ]
