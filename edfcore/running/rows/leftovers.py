"""A check that a linear model's residuals don't plainly still follow its covariates.

Each covariate is cut into a few parts, and so is each pair of them. The ranks of the residuals,
and of their sizes, are compared between the parts, as in Kruskal and Wallis's test.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from edfcore.authoring import unit_ranks
from edfcore.base.arrays import Floats, Ints
from edfcore.base.notes import Note
from edfcore.contract.table import Table
from edfcore.inputs.rows.covariates import Covariates

_PARTS, _PARTS_IN_A_PAIR = 6, 3
_MOST_PAIRED = 8  # covariates
_MOST_ROWS = 20_000
_ROWS_IN_A_PART = 8  # on average, below which the residuals of one level are too alike
_FALSE_ALARM = 0.002
_HARMFUL = 0.01  # the share of the ranks' variance


def leftover_notes(
    covariates: Covariates, positions: Ints, table: Table, residuals: Floats
) -> list[str]:
    """A warning about the (n, p) residuals of the rows at these positions, if they need one."""
    rows = np.arange(0, len(residuals), -(-len(residuals) // _MOST_ROWS))
    ranks = unit_ranks(residuals[rows])
    traits = np.hstack([ranks, unit_ranks(np.abs(ranks - 0.5).round(12))])
    traits = (traits - traits.mean(axis=0)) / np.maximum(traits.std(axis=0), 1e-12)
    parts = list(_partitions(covariates, positions[rows]))
    found, (_, width) = [], residuals.shape
    for names, codes in parts:
        sizes = np.bincount(codes)
        if not 1 < len(sizes) <= len(rows) / _ROWS_IN_A_PART:
            continue
        sums = np.array([np.bincount(codes, trait) for trait in traits.T])
        between, freedom = np.square(sums) @ (1 / sizes), len(sizes) - 1
        plain = chdtrc(freedom, between) * len(parts) * len(between) < _FALSE_ALARM
        plain &= between - freedom > _HARMFUL * len(rows)
        if plain.any():
            found.append((len(names), -between.max(), names, plain[:width] | plain[width:]))
    if not found:
        return []
    _, _, names, columns = min(found, key=lambda each: each[:2])
    return [
        Note(
            "unfitted_residuals",
            f"The residuals of {table.name_columns(columns)} still depend on "
            f"{' and '.join(map(repr, names))}, in their mean or their spread, so the linear "
            "model does not fit. That alone can reject the hypothesis, and get sound columns "
            "named.",
            "To ask whether columns are related given others, test 'conditional_independence'.",
        )
    ]


def _partitions(covariates: Covariates, positions: Ints) -> Iterator[tuple[tuple[str, ...], Ints]]:
    """Each row's part, by one covariate or by two."""
    ranks = {name: unit_ranks(x[positions, None])[:, 0] for name, x in covariates.numbers.items()}
    levels = {name: codes[positions] for name, codes in covariates.categories.items()}

    def cut(count: int) -> dict[str, Ints]:
        return {name: (u * count).astype(np.intp) for name, u in ranks.items()} | levels

    for name, codes in cut(_PARTS).items():
        yield (name,), np.unique(codes, return_inverse=True)[1]
    for (a, first), (b, second) in combinations([*cut(_PARTS_IN_A_PAIR).items()][:_MOST_PAIRED], 2):
        yield (a, b), np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
