"""The functions of single columns that the kernels multiply, each under one number.

The number tells a feature's basis, its place in that basis, and its column. Features are 0 in the
gaps. They are worked out for a run of rows at a time, so those of a long table are never all held.
"""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import UNIT, rounded_cosines
from edfcore.engine.gaps import fill, standardising
from edfcore.engine.low_frequencies import Series, raw_features
from edfcore.engine.waves import waves

NONE = -1  # pads a short product
_PLACES = 4096  # in a basis. A category has fewer levels.
_VALUES_AT_ONCE = 2**16

# From (column, n) values and a count, to the first features: (count, column, n), NaN in the gaps.
Basis = Callable[[Floats, int], Floats]


def _known(values: Floats, count: int) -> Floats:
    return (values * 0 + 1)[None]


def _levels(codes: Floats, count: int) -> Floats:
    return (codes == np.arange(count)[:, None, None]).astype(np.float64)


def _rounded(values: Floats, count: int) -> Floats:
    return rounded_cosines(np.nan_to_num(values)[None], count)[0] * (UNIT + 0 * values)


def _eigenfunctions(watson: bool, values: Floats, count: int) -> Floats:
    return waves(values, count, periodic=watson, weighted=True).swapaxes(0, 1)


def _series(name: str, values: Floats, count: int) -> Floats:
    kernel = Series(name, (count + 1) // 2 if name == "fourier" else count)
    return raw_features(Columns(values[None]), slice(None), kernel).reshape(-1, *values.shape)


# Each basis, whether its features are centred, and whether they are scaled to a variance of 1.
_BASES: dict[str, tuple[Basis, bool, bool]] = {
    "known": (_known, False, False),
    "levels": (_levels, False, False),
    "rounded": (_rounded, True, False),
    "cvm": (partial(_eigenfunctions, False), True, False),
    "watson": (partial(_eigenfunctions, True), True, False),
    **{name: (partial(_series, name), True, True) for name in ("hermite", "legendre", "fourier")},
}
_NAMES = list(_BASES)


def numbered(basis: str, place: Ints | int, column: Ints | int, width: int) -> Ints:
    """The features' numbers. Their remainder by `width` is the column."""
    return np.asarray((_NAMES.index(basis) * _PLACES + place) * width + column)


@attrs.frozen(eq=False)
class _Some:
    """The wanted features of one basis, with what standardises them."""

    basis: Basis
    columns: Ints
    count: int
    kept: Ints  # among its (place, column)
    constants: tuple[Floats, Floats] | None = None

    def raw(self, values: Floats) -> Floats:
        found = self.basis(values[self.columns], self.count)
        return found[np.divmod(self.kept, len(self.columns))][None]

    def __call__(self, values: Floats) -> Floats:
        assert self.constants is not None
        return fill(self.raw(values), *self.constants)[0]


@attrs.frozen(eq=False)
class Features:
    """Some features of one sample. Any rows of it then give theirs, in the order of the numbers."""

    _parts: tuple[_Some, ...]

    @classmethod
    def of(cls, numbers: Ints, values: Floats) -> "Features":
        """The features with rising `numbers`, of (column, n) points with categories as codes."""
        width, n = values.shape
        bases, places = np.divmod(numbers // width, _PLACES)
        step = max(1024, _VALUES_AT_ONCE // width)
        parts = []
        for b in np.unique(bases).tolist():
            basis, centred, scaled = _BASES[_NAMES[b]]
            columns, among = np.unique(numbers[bases == b] % width, return_inverse=True)
            own = places[bases == b]
            some = _Some(basis, columns, int(own.max()) + 1, own * len(columns) + among)
            pieces = (some.raw(values[:, start : start + step]) for start in range(0, n, step))
            constants = np.zeros((1, len(own))), np.ones((1, len(own)))
            constants = standardising(pieces, scaled=scaled) if centred else constants
            parts.append(attrs.evolve(some, constants=constants))
        return cls(tuple(parts))

    def __call__(self, values: Floats) -> Floats:
        """The (feature, row) values for (column, row) points."""
        return np.concatenate([part(values) for part in self._parts])
