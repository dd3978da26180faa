"""Views: the ways in which a hypothesis looks at a sample."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.engine.low_frequencies import Series
from edfcore.engine.named import AnyKernel, get_kernel

Sums: TypeAlias = tuple[tuple[int, ...] | str, ...]
Largest: TypeAlias = tuple[tuple[int, float], ...]

_DEFAULT = get_kernel("cvm")


def _by_order(weights: Mapping[int, float] | Largest) -> Largest:
    return tuple(sorted(dict(weights).items()))


def _order_sets(sums: Iterable[Iterable[int] | str] | None) -> Sums | None:
    if sums is None:
        return None
    sets = tuple(orders if isinstance(orders, str) else tuple(orders) for orders in sums)
    if any(isinstance(orders, str) and orders != "all" for orders in sets):
        raise InputError(f'Each of sums must be a list of orders, or "all"; got {sums!r}.')
    return sets


@attrs.frozen
class View:
    """One way to look at a sample: a map, and a kernel or a statistic of the whole sample.

    Parameters
    ----------
    name
        The label along the result's ``view`` dimension.
    kernel
        ``"cvm"``, ``"watson"``, ``"centered"``, ``"centered_watson"``, a `Series`, or one of
        the two statistics of a pair's dependence, ``"scan"`` and ``"spread"``. Between blocks or
        groups, ``"canonical"``, ``"partial"`` and ``"principal"`` look across the columns, and are
        statistics of the whole sample. So are ``"partial_spread"`` and ``"scatter"``, which need
        groups, as do ``"gaps"``, ``"shares"``, ``"level"`` and ``"joint"``.
    map
        The key under which the hypothesis's ``maps`` returns this view's points.
    sums
        The sets of orders that the adaptive rule adds up in this view, such as
        ``[[1], [1, 2], "all"]``. By default they are the lowest order, the lowest two, and all.
        A `statistic` counts once, and only if one of these orders is tested.
    weight
        The share of the adaptive rule's error rate that each of those sums gets, relative to the
        sums of other views. With 0 the view counts in that rule only if no other does.
    largest
        For some orders, the weight of the strongest subset of that order, such as ``{1: 2.0}``.
        A sum would dilute a fault in one subset.
    settles
        Whether the statistics' null law stops changing as n grows. If not, the view is left out
        when a miniature sample stands in for a large one.
    attributable
        Whether this view's coordinates are the ones that subsets are named after. If not, it
        counts in the s and adaptive rules only, and never blames a subset.
    statistic
        In place of a kernel: a function from (batch, n, p) samples to one number for each, larger
        for more evidence. With a `map` other than ``"main"`` it gets that map's points, which may
        then leave the cube. Such a view is never attributable.
    truncate
        Whether p-values may come from the kernel's leading frequencies alone, where the exact
        statistic of every null sample would be slow. The data is then treated alike, so the level
        is the same, and the result's ``statistic`` stays exact.
    tested
        If not, the view is computed for the data alone, and has no part in any p-value.

    Examples
    --------
    >>> def kurtosis(samples):
    ...     return (samples**4).mean(axis=(1, 2))
    >>> View("kurtosis", statistic=kurtosis).attributable
    False
    """

    name: str
    kernel: str | Series = attrs.field(default="cvm", validator=lambda _, __, k: get_kernel(k))
    map: str = attrs.field(default="main", kw_only=True)
    sums: Sums | None = attrs.field(default=None, converter=_order_sets, kw_only=True)
    weight: float = attrs.field(default=1.0, kw_only=True)
    largest: Largest = attrs.field(default=(), converter=_by_order, kw_only=True)
    settles: bool = attrs.field(default=True, kw_only=True)
    attributable: bool = attrs.field(default=True, kw_only=True)
    statistic: Callable[[Floats], Floats] | None = attrs.field(default=None, kw_only=True)
    truncate: bool = attrs.field(default=False, kw_only=True)
    tested: bool = attrs.field(default=True, kw_only=True)

    def __attrs_post_init__(self) -> None:
        kernel = get_kernel(self.kernel)
        if not 0 <= self.weight < np.inf:
            raise InputError(f"A view's weight must be positive or 0; got {self.weight!r}.")
        if self.truncate and (self.statistic or not kernel.exact):
            raise InputError(
                "truncate is for the kernels of Cramér-von Mises and Watson, since the others are "
                "fast as they are. Leave it out."
            )
        if not all(0 < weight < np.inf for _, weight in self.largest):
            raise InputError(f"The weights of largest must be positive; got {dict(self.largest)}.")
        if self.statistic is not None and (not callable(self.statistic) or kernel != _DEFAULT):
            raise InputError("statistic must be a function of the samples, given without a kernel.")
        if is_whole(self):
            object.__setattr__(self, "attributable", False)


def is_whole(view: View) -> bool:
    """Whether it has one statistic for the whole sample, which each subset repeats."""
    return view.statistic is not None or get_kernel(view.kernel).whole


def kernel_of(view: View) -> AnyKernel:
    """What the engine computes for a view."""
    kernel = get_kernel(view.kernel)
    if kernel.compares or not view.truncate:
        return kernel
    if view.attributable or view.sums is None or "all" in view.sums:
        return kernel.truncated()
    # It blames no subset, so the orders outside its sums would be computed for little.
    return kernel.truncated(tuple(sorted({int(h) for orders in view.sums for h in orders})))


def is_centred(view: View) -> bool:
    """Whether its kernel takes each coordinate about the sample's own mean."""
    return view.statistic is None and get_kernel(view.kernel).centered


def has_cvm_limit(view: View) -> bool:
    """Whether the view's exact T_H of uniform points has the limit law of Cramér and von Mises."""
    return view.statistic is None and get_kernel(view.kernel).has_cvm_limit


def exactly(view: View) -> View:
    """The view with every frequency of its kernel."""
    return attrs.evolve(view, truncate=False) if view.truncate else view


def map_of(view: View) -> str | None:
    """The map that a view looks at, or None for the samples as they are."""
    return None if view.statistic is not None and view.map == "main" else view.map


def map_names(views: Iterable[View]) -> tuple[str, ...]:
    """The maps that these views use, each once."""
    return tuple(name for name in dict.fromkeys(map(map_of, views)) if name is not None)
