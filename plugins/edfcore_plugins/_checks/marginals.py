"""Columns that their marginal can't have produced, or fits badly."""

from collections.abc import Mapping

import numpy as np

from edfcore import Table
from edfcore.authoring import Floats, tie_notes
from edfcore_plugins._marginals import Marginal


def fit_notes(table: Table, modelled: Mapping[int, Marginal]) -> list[str]:
    """Refuse values outside a support, and warn of irregular fits and of rounding."""
    laws = [(marginal, marginal.checked_fit(table, j)) for j, marginal in modelled.items()]
    notes = [
        f"The fit of {marginal} to column {table.columns[j]!r} estimates a shape together with "
        "an end of the support, where maximum likelihood is unreliable, so the p-values may "
        'be off. If the ends are known, fix them, as "gamma(floc=0)" and '
        '"beta(floc=0, fscale=1)" do.'
        for j, marginal in modelled.items()
        if marginal.irregular(table.values[:, j])
    ]

    def simulate(size: int, rng: np.random.Generator) -> Floats:
        shape = (size, len(table.values))
        return np.stack([marginal.draw(fit, shape, rng) for marginal, fit in laws], axis=-1)

    def transform(samples: Floats) -> Floats:
        return np.stack([m.cdf(fit, samples[..., j]) for j, (m, fit) in enumerate(laws)], -1)

    part = Table(table.values[:, list(modelled)], [table.columns[j] for j in modelled], table.rows)
    return notes + tie_notes(part, None, simulate, transform, can_unround=False)
