"""The check that the two continuous models share."""

import numpy as np

import edfcore
from edfcore import Table, authoring
from edfcore.authoring import Floats


def rounding_notes(hypothesis: edfcore.FittedHypothesis, table: Table) -> list[str]:
    """Warnings of ties that a continuous model would reject for."""
    if not authoring.has_ties(table.values):
        return []
    model = hypothesis.fit(table.values)

    def simulate(size: int, rng: np.random.Generator) -> Floats:
        return np.array([hypothesis.simulate(table.values, model, rng) for _ in range(size)])

    def transform(samples: Floats) -> Floats:
        return np.array([hypothesis.transform(sample, model) for sample in samples])

    return authoring.tie_notes(table, None, simulate, transform, can_unround=False)
