"""Structure with too many parts for a smooth fit: each level's own curve, and cycles in time."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy import fft

from edfcore.authoring import Floats, Ints
from edfcore_plugins._conditional import shapes
from edfcore_plugins._conditional.cells import less_means
from edfcore_plugins._conditional.covariates import INTERACTING_LEVELS, Covariate, Given

_CLEAR_LEVELS, _CLEAR_CYCLE = 2.0, 5.0  # standard deviations, and a log p-value
_MOST_FUNCTIONS, _MOST_VALUES = 600, 4 * 10**7  # of one group
_CURVES_OF_LEVEL = 3
_FEWEST_TICKS, _MOST_TICKS, _PADDING = 50, 2**16, 4
_FEWEST_TURNS = 4  # below which a curve serves
_FINER_STEPS, _HARMONICS = 11, 10


def by_level(given: Given, residuals: Floats) -> Iterator[tuple[float, Floats | None]]:
    """Interactions that the (n,) residuals ask for, of categories with many levels.

    Each comes with its evidence, the strongest first. Its functions are None if they are too many.
    """
    errors, found = shapes.standardised(residuals), []
    for j, k in permutations(range(len(given.columns)), 2):
        first, other = given.columns[j], given.columns[k]
        if _has_many_levels(first) and not (_has_many_levels(other) and k < j):
            found.append((_evidence(*_cells_and_shapes(first, other), errors), j, k))
    for evidence, j, k in sorted(found, reverse=True):
        if evidence <= _CLEAR_LEVELS:
            return
        cells, functions = _cells_and_shapes(given.columns[j], given.columns[k])
        count = int(cells.max()) + 1
        room = min(_MOST_FUNCTIONS, _MOST_VALUES // given.n) // count
        if not room:
            yield evidence, None
        else:
            indicators = shapes.indicators(cells.astype(np.float64), np.arange(float(count)))
            yield evidence, shapes.products(functions[:room], indicators)


def _has_many_levels(column: Covariate) -> bool:
    return column.category and column.distinct > INTERACTING_LEVELS


def _cells_and_shapes(category: Covariate, other: Covariate) -> tuple[Ints, Floats]:
    """Cells of rows, and the functions of which each cell has its own multiples."""
    if other.category:
        both = category.values * (other.values.max() + 1) + other.values
        return np.unique(both, return_inverse=True)[1], np.ones((1, len(both)))
    levels = np.unique(category.values, return_inverse=True)[1]
    return levels, less_means(other.factor(_CURVES_OF_LEVEL), levels)


def _evidence(cells: Ints, functions: Floats, errors: Floats) -> float:
    """The strongest function's score test, in standard deviations."""
    found = [0.0]
    for function in functions:
        sums, squares = np.bincount(cells, function * errors), np.bincount(cells, function**2)
        if freedom := np.count_nonzero(kept := squares > 1e-9):
            found.append((np.sum(sums[kept] ** 2 / squares[kept]) - freedom) / (2 * freedom) ** 0.5)
    return max(found)


def cycle(column: Covariate, residuals: Floats) -> list[Floats]:
    """Groups for the plainest cycle in a covariate that counts something, such as days, if any."""
    if (ticks := _ticks(column)) is None:
        return []
    u = (column.values - column.values.min()) / np.ptp(column.values)
    size = fft.next_fast_len(_PADDING * ticks, real=True)
    sums = np.bincount((u * ticks).round().astype(np.intp), shapes.standardised(residuals))
    power = np.abs(fft.rfft(sums, size)) ** 2 / len(u)
    power[: _FEWEST_TURNS * _PADDING] = 0
    if power.max() <= np.log(ticks) + _CLEAR_CYCLE:
        return []
    near = (power.argmax() + np.linspace(-0.5, 0.5, _FINER_STEPS)) * ticks / size
    turns = max(near, key=lambda each: abs(np.exp(2j * np.pi * each * u) @ residuals))
    harmonics = np.arange(1, _HARMONICS + 1)[:, None]
    waves = np.exp(2j * np.pi * turns * harmonics * u) / harmonics
    # A wave that grows along the range makes up for a period that is slightly off.
    drifting = shapes.products(waves, np.stack([np.ones_like(u), (u - 0.5) / 2]))
    return [np.vstack([part.real, part.imag]) for part in (drifting[:2], drifting[2:])]


def _ticks(column: Covariate) -> int | None:
    """The steps from its least value to its greatest, if it has many, whole or evenly spaced."""
    if column.distinct < _FEWEST_TICKS:
        return None
    order, ends = column.runs
    values = column.values[order]
    step = (values[ends + 1] - values[ends]).min()
    if values[-1] / 2**53 - values[0] / 2**53 > step:  # too many steps for a float to count
        return None
    steps = (values[ends + 1] - values[0]) / step
    if np.abs(steps - steps.round()).max() > 1e-3 and (values != values.round()).any():
        return None
    return int(min(round(steps[-1]), _MOST_TICKS))
