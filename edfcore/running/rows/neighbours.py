"""A cheap check that rows which are taken for independent don't plainly depend on each other."""

import numpy as np
from scipy.special import ndtri

from edfcore.authoring import unit_ranks
from edfcore.base.arrays import Floats, Mask, has_gaps
from edfcore.base.notes import Note
from edfcore.base.wording import CLUSTERS, RESIDUALS, argument
from edfcore.contract.capabilities import Capabilities
from edfcore.contract.table import Table

_FEWEST_ROWS = 10
_STRETCHES, _STRETCH = 100, 200  # of a long sample
_FALSE_ALARMS = 0.002, 0.001  # for the columns together, and for the most extreme one
# Smaller correlations hardly move a test, however sure they are. Negative ones move it less.
_HARMFUL, _HARMFUL_NEGATIVE = 0.08, -0.25
_ROUNDING = 1e-9


def alike_columns(samples: Floats, groups: Floats | None = None) -> tuple[Mask, Floats]:
    """The columns of (batch, n, p) samples to warn of, and their ranks' lag-one correlations.

    The rows' `groups` may differ, and come one after another, so each group's ranks are taken
    about their own mean.
    """
    batch, n, p = samples.shape
    if n < _FEWEST_ROWS:
        return np.zeros((batch, p), dtype=bool), np.zeros((batch, p))
    if n > _STRETCHES * _STRETCH:
        starts = np.linspace(0, n - _STRETCH, _STRETCHES).astype(int)
        rows = (starts[:, None] + np.arange(_STRETCH)).ravel()
        samples, groups, n = samples[:, rows], None if groups is None else groups[rows], len(rows)
    x = unit_ranks(samples).swapaxes(1, 2) - 0.5
    if groups is not None:
        group = np.unique(groups, return_inverse=True)[1]
        for column in (column for ranks in x for column in ranks):
            totals, sizes = (
                np.bincount(group, w) for w in (np.nan_to_num(column), column == column)
            )
            column -= (totals / np.maximum(sizes, 1))[group]
        x[np.abs(x) < _ROUNDING] = 0  # all that is left of a column that is constant in each group
    x = np.nan_to_num(x, copy=False) if has_gaps(x) else x
    squares = np.maximum(np.einsum("bji,bji->bj", x, x), 1e-300)
    correlation = np.einsum("bji,bji->bj", x[..., 1:], x[..., :-1]) / squares
    z = (correlation + 1 / n) * np.sqrt(n)
    found = np.zeros((batch, p), dtype=bool)
    harmful = (correlation > _HARMFUL) | (correlation < _HARMFUL_NEGATIVE)
    # The columns together can't pass their limit unless z / √p does.
    suspects = harmful.any(axis=1) & ((np.abs(z).max(axis=1) > 3) | (z.sum(axis=1) > 2.8 * p**0.5))
    if suspects.any():
        standard = x[suspects] / np.sqrt(squares[suspects, :, None] / n)
        found[suspects] = harmful[suspects] & _significant(standard, z[suspects])
    return found, correlation


def _significant(x: Floats, z: Floats) -> Mask:
    """For standardised ranks shaped (batch, p, n), whose correlations have the scores z."""
    _, p, n = x.shape
    # Rare values make the null law of a correlation skewed, and its tail long.
    skew = np.einsum("bji,bji,bji->bj", x, x, x) ** 2 / n**2.5
    kurtosis = np.maximum(np.square(np.square(x * x).mean(axis=-1)) - 3, 0) / n

    def limit(alarm: float) -> Floats:
        q = -ndtri(alarm)  # by Cornish and Fisher's expansion
        return q + skew * (q**2 - 1) / 6 + kurtosis * (q**3 - 3 * q) / 24

    alone = np.abs(z) > limit(_FALSE_ALARMS[1] / (2 * p))
    plain = skew + kurtosis < 0.3
    x = x * plain[..., None]
    gram = x @ x.swapaxes(1, 2) if p <= n else x.swapaxes(1, 2) @ x
    spread = np.sqrt(np.square(gram).sum(axis=(1, 2))) / n  # correlated columns count for less
    together = (z * plain).sum(axis=1) > spread * (limit(_FALSE_ALARMS[0]) * plain).max(axis=1)
    return alone | (together[:, None] & plain & (z > 0))


def note(table: Table, alike: Mask, correlation: Floats, capabilities: Capabilities) -> str:
    """The warning for one sample. It offers only what the hypothesis can allow for."""
    strongest = correlation[alike][np.argmax(np.abs(correlation[alike]))]
    series = argument("rows", "series") + " for" if capabilities.for_series else "rows far apart in"
    clusters = CLUSTERS + " for" if capabilities.for_clusters else "one of each subject's"
    groups = argument("by") + " or " + RESIDUALS if capabilities.for_residuals else argument("by")
    remedy = "Pass " + series + " a time series, " + clusters + " repeated measures, " + groups
    remedy += " for groups, or " + argument("rows", "independent")
    return Note(
        "alike_rows",
        f"Neighbouring rows are correlated in {table.name_columns(alike)} (a rank correlation of "
        f"up to {strongest:.1f}), but the test takes rows for independent draws, so its p-values "
        "may be far too small.",
        remedy + " if the table was only sorted.",
    )
