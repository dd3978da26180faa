"""Shrinking the sample that the null is simulated from, and trying a miniature that is unproven."""

from collections.abc import Hashable
from math import ceil, sqrt

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.nulls.design import Design

_TRIED, _LARGER = 24, 6  # null samples of each size, and the ratio of the sizes
_SHIFT, _SPREAD = 5.0, 2.2  # standard errors between their means, and the ratio of their spreads
_REMEMBERED = 256

_VERDICTS: dict[Hashable, bool] = {}


def settling_size(orders: Ints, p: int) -> int:
    """The sample size from which the statistics' joint null law is taken to stay the same.

    A sum over K subsets magnifies each one's O(1/n) bias by √K, estimated parameters add a bias
    that grows with p, and high orders have heavy tails until n is large.
    """
    return ceil(max(400, 40 * sqrt(len(orders)), 40 * p, 400 * 3.0 ** (int(orders[-1]) - 3)))


def miniature_of(
    design: Design, observed: Floats, rng: np.random.Generator, shareable: bool
) -> tuple[Design, Floats] | None:
    """A much smaller sample with the null law of an (n, p) one, and the views that it keeps."""
    size = settling_size(design.subsets.orders, observed.shape[1])
    loses_rare_levels = bool(design.mixed.nominal)
    if 5 * size >= 4 * len(observed) or not design.views[0].settles or loses_rare_levels:
        return None
    whole = design.with_views(view for view in design.views if view.settles), observed
    small = _shrunk(*whole, size, rng)
    if small is None or design.hypothesis.capabilities.trust_miniature:
        return small
    key = design.key(observed.shape) if shareable else None
    return small if _passes_trial(whole, small, key) else None


def _shrunk(
    design: Design, observed: Floats, size: int, rng: np.random.Generator
) -> tuple[Design, Floats] | None:
    """A smaller sample of `size` rows or more, and the design for it, if there is one."""
    binding = design.hypothesis.binding
    if binding is not None and binding.groups_apart is not None:  # which belong to these rows
        return None
    small = design.hypothesis.miniature(observed, size, rng)
    return None if small is None or len(small) >= len(observed) else (design, small)


def _passes_trial(
    whole: tuple[Design, Floats], small: tuple[Design, Floats], key: Hashable
) -> bool:
    """Whether the miniature's null statistics are those of a larger sample.

    The trial has its own seed, so a verdict that is remembered under `key` changes no result.
    """
    if key is not None and key in _VERDICTS:
        return _VERDICTS[key]
    rng = np.random.default_rng(0)
    size = _LARGER * len(small[1])
    larger = (_shrunk(*whole, size, rng) if size < len(whole[1]) else None) or whole
    first, second = (_totals(design, observed, rng) for design, observed in (small, larger))
    floor = 1e-9 * np.abs(first).max(axis=0) + 1e-300  # so that two constants agree
    spreads = np.array([first.std(axis=0), second.std(axis=0)]) + floor
    shift = np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.hypot(*spreads) * _TRIED**0.5
    # A statistic that grows with n moves, and one that lacks its factor of n shrinks.
    agrees = bool((shift < _SHIFT).all() and (spreads[0] < _SPREAD * spreads[1]).all())
    if key is not None and len(_VERDICTS) < _REMEMBERED:
        _VERDICTS[key] = agrees
    return agrees


def _totals(design: Design, observed: Floats, rng: np.random.Generator) -> Floats:
    """For some null samples, each view's sum over the subsets, with its long tail drawn in."""
    weights = 6.0**design.subsets.orders  # which give each order's statistics one size
    draws = [design.null_statistics(observed, 1, rng)[0][0] for _ in range(_TRIED)]
    return np.cbrt(weights @ np.array(draws))
