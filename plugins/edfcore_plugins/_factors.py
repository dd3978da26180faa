"""The columns of a product, each with its marginal, or with None if it is ranked."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from edfcore import Table, authoring
from edfcore.authoring import Floats, Resolution, thinned, thinning_size
from edfcore_plugins._cells import spread
from edfcore_plugins._checks.marginals import fit_notes
from edfcore_plugins._marginals import Marginal

Factors: TypeAlias = Sequence[Marginal | None]  # one for each column


def tied(factors: Factors, observed: Floats) -> list[int]:
    """The ranked columns that have ties."""
    return [j for j, m in enumerate(factors) if not m and authoring.has_ties(observed[:, j, None])]


def draw(marginal: Marginal | None, size: int, rng: np.random.Generator, column: Floats) -> Floats:
    """(size, n) null values of one column."""
    if marginal is None:
        return authoring.permuted_columns(column[:, None], size, rng)[..., 0]
    return marginal.draw(marginal.null_parameters(column), (size, len(column)), rng)


def miniature(factors: Factors, observed: Floats, size: int) -> Floats | None:
    """A sample of at least `size` rows with nearly the same null law, if there is one."""
    with_ties, pairs = tied(factors, observed), list(zip(factors, observed.T, strict=True))
    if len(with_ties) > 1 and any(factors):
        return None  # tied ranks are not uniform, so a pair's uncentred statistic grows with n
    if any(m and m.irregular(column) for m, column in pairs):
        return None
    size = thinning_size(observed[:, with_ties], size) if with_ties else size
    # A fitted law's quantiles are fitted by nearly the same parameters again.
    columns = [
        m.quantiles(m.null_parameters(column), size) if m else thinned(column, size)
        for m, column in pairs
    ]
    return np.stack(columns, axis=1)


def check(factors: Factors, table: Table, resolution: Resolution) -> list[str]:
    """Refuse columns that their marginals can't describe, and warn of ties and copies."""
    modelled, part, steps = _modelled(factors, table, resolution)
    if not modelled:
        return authoring.duplicate_notes(table)
    return fit_notes(part, list(modelled.values()), steps)


def unrounded(
    factors: Factors, table: Table, resolution: Resolution, rng: np.random.Generator
) -> Floats:
    """Each value drawn from its marginal within the cell that it was rounded to."""
    modelled, part, stated = _modelled(factors, table, resolution)
    steps = authoring.steps_of(part, tuple(stated))

    def redraw(rows: Floats) -> Floats:
        redrawn = rows.copy()
        for (j, marginal), step in zip(modelled.items(), steps, strict=True):
            redrawn[:, j] = spread(marginal, rows[:, j], step, rng) if step else rows[:, j]
        return redrawn

    return authoring.redrawn_in_place(table.values, redraw)


def _modelled(
    factors: Factors, table: Table, resolution: Resolution
) -> tuple[dict[int, Marginal], Table, Floats]:
    """The marginals of the columns that are not ranked, those columns, and their steps."""
    modelled = {j: m for j, m in enumerate(factors) if m}
    kept = list(modelled)
    part = Table(table.values[:, kept], [table.columns[j] for j in kept], table.rows)
    return modelled, part, authoring.stated_steps(table, resolution)[kept]
