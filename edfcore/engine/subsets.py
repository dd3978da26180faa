"""Families of subsets of the coordinates."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import combinations, islice
from math import comb
from numbers import Integral
from typing import TypeAlias, TypeGuard

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import InputError, choices, counted
from edfcore.base.wording import Text, argument, argument_name

Orders: TypeAlias = Iterable[int] | int | None
Named: TypeAlias = Iterable[object] | Hashable  # one subset: names, positions, or its label

MAX_SUBSETS = 500_000
LARGE_N = 500
FEWEST_ROWS = 5  # complete ones, below which a subset of a sample with gaps has the statistic 0
_MOST_SIFTED = 10**8  # all pairs of 14,000 columns, which take about a minute to go through


@attrs.frozen(cache_hash=True, slots=False)
class Subsets:
    """Subsets of ``range(width)``, sorted by order and then by position."""

    width: int
    members: tuple[tuple[int, ...], ...] = attrs.field(repr=False)

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def orders(self) -> Ints:
        """The size of each subset."""
        return np.array([len(subset) for subset in self.members], dtype=np.intp)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The distinct orders."""
        return tuple(np.unique(self.orders).tolist())

    def of_order(self, order: int) -> slice:
        """Where the subsets of this size lie."""
        return slice(*np.searchsorted(self.orders, [order, order + 1]).tolist())

    @cached_property
    def pairs(self) -> Ints:
        """The subsets of order 2, shaped (pair, 2)."""
        return np.array(self.members[self.of_order(2)], dtype=np.intp).reshape(-1, 2)

    def at_pairs(self, matrices: Floats) -> Floats:
        """The pairs' entries of (batch, width, width) matrices, shaped (batch, pair)."""
        return np.reshape(matrices, (len(matrices), -1)).take(self._flat_pairs, axis=1)

    @cached_property
    def _flat_pairs(self) -> Ints:
        return self.pairs[:, 0] * self.width + self.pairs[:, 1]

    def without(self, order: int) -> "Subsets":
        """The family less the subsets of one size."""
        places = self.of_order(order)
        return Subsets(self.width, self.members[: places.start] + self.members[places.stop :])

    def membership(self) -> Mask:
        """Which coordinates each subset holds, shaped (subset, coordinate)."""
        table = np.zeros((len(self), self.width), dtype=bool)
        rows = np.repeat(np.arange(len(self)), self.orders)
        table[rows, [j for subset in self.members for j in subset]] = True
        return table


def default_orders(n: int, width: int, lowest: int = 1) -> range:
    """Every order for a small, narrow sample; otherwise as many low orders as are affordable."""
    if width <= 8 and n <= LARGE_N:
        highest = width
    elif width == 3 or (width <= 12 and n * comb(width, 3) <= 2_000_000):
        highest = 3
    else:
        highest = 2
    return range(lowest, max(lowest, min(highest, width)) + 1)


def choose(
    names: Sequence[str],
    n: int,
    orders: Orders = None,
    subsets: Iterable[Named] | None = None,
    lowest: int = 1,
    highest: int | None = None,
    keep: Callable[[tuple[int, ...]], bool] | None = None,
) -> Subsets:
    """Turn a caller's `orders` or `subsets` into a family over the coordinates `names`.

    Where the orders have too many subsets, those that `keep` passes may still be few enough.
    """
    width = len(names)
    if width < lowest:
        raise InputError(
            f"This test needs at least {counted(lowest, 'column')}, but the data has {width}. "
            "Pass one row for each observation and one column for each variable."
        )
    if subsets is not None:
        if orders is not None:
            raise InputError("Pass either orders or subsets, not both.")
        return _up_to(highest, _listed(names, subsets, lowest))
    if orders is None:
        orders = [h for h in default_orders(n, width, lowest) if h <= (highest or h)]
    wanted = list(orders) if isinstance(orders, Iterable) else [orders]
    if not wanted or not all(_is_integer(h) and lowest <= h <= width for h in wanted):
        why = f" This hypothesis has no subsets below order {lowest}." if lowest > 1 else ""
        raise InputError(
            argument_name("orders")
            + " must"
            + f" be whole numbers from {lowest} to {width}, the number of coordinates; got "
            f"{orders!r}.{why}"
        )
    sizes = tuple(sorted({int(h) for h in wanted}))
    count = sum(comb(width, h) for h in sizes)
    if keep is not None and MAX_SUBSETS < count <= _MOST_SIFTED:
        kept = filter(keep, (subset for h in sizes for subset in combinations(range(width), h)))
        if 0 < len(members := tuple(islice(kept, MAX_SUBSETS + 1))) <= MAX_SUBSETS:
            return _up_to(highest, Subsets(width, members))
    _check_count(count)
    return _up_to(highest, _of_orders(width, sizes))


def _up_to(highest: int | None, subsets: Subsets) -> Subsets:
    if highest is not None and subsets.sizes[-1] > highest:
        raise InputError(
            f"This hypothesis says nothing about subsets above order {highest}. Leave out those "
            f"of order {subsets.sizes[-1]}."
        )
    return subsets


def locate(names: Sequence[str], subset: Named) -> tuple[int, ...]:
    """The sorted positions of one subset, given by names, by positions or by its label."""
    if isinstance(subset, str):
        subset = [subset] if subset in names else split_label(subset)
    elif not isinstance(subset, Iterable):
        subset = [subset]
    positions = [_position(names, member) for member in subset]
    if not positions or len(set(positions)) < len(positions):
        raise InputError(f"A subset needs one or more coordinates, each once; got {subset!r}.")
    return tuple(sorted(positions))


def label(names: Iterable[str]) -> str:
    """Join names with colons. A colon or backslash inside a name gets a backslash before it."""
    return ":".join(name.replace("\\", "\\\\").replace(":", "\\:") for name in names)


def split_label(text: str) -> list[str]:
    """The names that `label` joined."""
    names = [""]
    characters = iter(text)
    for character in characters:
        if character == ":":
            names.append("")
        else:
            names[-1] += next(characters, "\\") if character == "\\" else character
    return names


def _is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _position(names: Sequence[str], member: object) -> int:
    # A name wins over a position, so that columns labelled 10, 20, 30 are found by label.
    if str(member) in names:
        return names.index(str(member))
    if _is_integer(member) and 0 <= member < len(names):
        return int(member)
    raise InputError(
        f"There is no coordinate {member!r}. Choose from {choices(names)}, "
        f"or give a position from 0 to {len(names) - 1}."
    )


def _listed(names: Sequence[str], subsets: Iterable[Named], lowest: int) -> Subsets:
    if isinstance(subsets, str):
        subsets = [subsets]
    if not isinstance(subsets, Iterable):
        raise InputError(f"subsets must be a list such as [(0, 1), (0, 2)]; got {subsets!r}.")
    members = sorted({locate(names, subset) for subset in subsets}, key=lambda s: (len(s), s))
    if not members:
        raise InputError("subsets is empty. List at least one, such as [(0, 1)].")
    if len(members[0]) < lowest:
        raise InputError(
            f"This hypothesis has no subsets below order {lowest}. "
            f"Leave out {label(names[j] for j in members[0])!r}."
        )
    _check_count(len(members))
    return Subsets(len(names), tuple(members))


def _check_count(count: int) -> None:
    if count > MAX_SUBSETS:
        size = f"{count:,}" if count < 10**15 else "over 10^15"
        raise InputError(
            f"That is {size} subsets, and the limit is {MAX_SUBSETS:,}. Pass lower orders, such "
            "as "
            + argument("orders", [1, 2])
            + ","
            + Text(" or name the ones of interest with subsets=,", "")
            + " or use fewer columns."
        )


@lru_cache(maxsize=16)
def _of_orders(width: int, orders: tuple[int, ...]) -> Subsets:
    return Subsets(width, tuple(s for h in orders for s in combinations(range(width), h)))
