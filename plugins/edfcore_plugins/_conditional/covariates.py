"""Columns as covariates: the functions of them that every regression starts from."""

from collections.abc import Sequence
from functools import cached_property
from hashlib import blake2b

import attrs
import numpy as np
from scipy.special import ndtr

from edfcore import Table
from edfcore.authoring import Floats, Ints
from edfcore_plugins._conditional import shapes
from edfcore_plugins._conditional.ridge import Basis, orthonormal

TESTED_LEVELS = 16  # the commonest of a category. The rarer ones count as one.
_TAME = 0.95  # the correlation with its normal scores from which a column serves as it is
INTERACTING_LEVELS = 8  # beyond which a category has interactions of its own kind
_TURNING = 0.6  # the weight of a link that is alike at both ends of a covariate
_FEWEST_CURVES, _MOST_CURVES = 4, 30


@attrs.frozen(eq=False, slots=False)
class Covariate:
    """One column's (n,) values, which are codes if it has `levels`."""

    name: str
    values: Floats
    levels: Sequence[str] = ()
    _factors: dict[int, Floats] = attrs.field(factory=dict, init=False)

    @classmethod
    def all_of(cls, table: Table) -> tuple["Covariate", ...]:
        """A covariate for each column of the table."""
        columns = zip(table.columns, np.ascontiguousarray(table.values.T), strict=True)
        return tuple(cls(name, values, table.levels.get(name, ())) for name, values in columns)

    @property
    def category(self) -> bool:
        """Whether its values have no order."""
        return bool(self.levels)

    @property
    def parameters(self) -> int:
        """The parameters that the column adds to a linear model."""
        return self.distinct - 1 if self.category else 1

    @cached_property
    def digest(self) -> bytes:
        """A hash that is equal for equal columns, whatever their names."""
        return blake2b(self.values.tobytes() + bytes([self.category])).digest()

    @cached_property
    def tested_codes(self) -> Floats:
        """The codes of the levels that a category is tested by. Of two, the rarer says it all."""
        return shapes.commonest(self.values)[int(self.distinct == 2) : TESTED_LEVELS]

    @property
    def tested_levels(self) -> list[str]:
        """The names of the levels that a category is tested by."""
        return [self.levels[int(code)] for code in self.tested_codes]

    @cached_property
    def distinct(self) -> int:
        """How many different values it has."""
        return len(np.unique(self.values))

    @cached_property
    def fingerprint(self) -> bytes:
        """A hash that is equal for columns that say the same, such as one length in two units."""
        _, first, codes = np.unique(self.values, return_index=True, return_inverse=True)
        if self.category or self.distinct == 2:
            return b"levels" + blake2b(first[codes].tobytes()).digest()
        return blake2b(min(codes.tobytes(), (codes.max() - codes).tobytes())).digest()

    @cached_property
    def _scales(self) -> Floats:
        """The values, after their normal scores if those are far from them."""
        own, scores = shapes.in_own_spread(self.values), shapes.scores(self.values)
        return own[None] if np.mean(own * scores) > _TAME else np.stack([scores, own])

    def linear(self) -> Floats:
        """The functions of the column that a linear model would use."""
        if self.category:
            return shapes.standardised(shapes.indicators(self.values, np.unique(self.values)[1:]))
        return self._scales

    @cached_property
    def position(self) -> Floats:
        """Centred functions of about one standard deviation, for the distances between rows."""
        if not self.category:
            return self._scales[:1]
        levels = shapes.indicators(self.values, shapes.commonest(self.values)[:INTERACTING_LEVELS])
        return 1.2 * (levels - levels.mean(axis=1, keepdims=True))

    @cached_property
    def modifiers(self) -> Floats:
        """Centred functions that a link between two other columns may change with."""
        tamed = shapes.standardised(np.tanh(self.position))
        if self.distinct == 2:
            return tamed[:1]
        if self.category:
            return tamed
        return np.vstack([tamed, _TURNING * shapes.standardised(np.abs(tamed))])

    def curves(self, count: int) -> Floats:
        """Up to `count` functions for a curve in this column alone."""
        return shapes.curves(shapes.over_range(self.position[0]), min(count, self.distinct - 1))

    @cached_property
    def runs(self) -> tuple[Ints, Ints]:
        """The rows in the order of their values, and the places there after which those rise."""
        order = np.argsort(self.values, kind="stable")
        return order, np.flatnonzero(np.diff(self.values[order]))

    def factor(self, most: int) -> Floats:
        """A few functions, the smoothest the largest, whose products with another's interact."""
        if most not in self._factors:
            self._factors[most] = self._factor(min(self.distinct - 1, most))
        return self._factors[most]

    def _factor(self, count: int) -> Floats:
        if self.category:
            return shapes.standardised(self.position)
        line = self.position[0]
        waves = shapes.cosines(shapes.over_range(ndtr(line / 1.5)), count)
        functions = shapes.standardised(np.vstack([line, waves[1:]]))
        gram = functions @ functions.T / len(line) + 1e-6 * np.eye(count)
        uncorrelated = np.linalg.inv(np.linalg.cholesky(gram)) @ functions
        return uncorrelated * np.arange(1.0, count + 1)[:, None] ** -0.75


@attrs.frozen(eq=False, slots=False)
class Given:
    """The covariates of one regression, of which none is constant or repeats another."""

    columns: tuple[Covariate, ...]
    n: int

    @classmethod
    def of(cls, columns: Sequence[Covariate], n: int) -> "Given":
        """The covariates of `n` rows, without the columns that add nothing."""
        first: dict[bytes, Covariate] = {}
        for column in columns:
            if column.distinct > 1:
                first.setdefault(column.fingerprint, column)
        return cls(tuple(first.values()), n)

    @property
    def parameters(self) -> int:
        """The parameters of a linear model, without its intercept."""
        return sum(column.parameters for column in self.columns)

    @property
    def digest(self) -> bytes:
        """A hash that is equal for equal covariates."""
        return blake2b(b"".join(column.digest for column in self.columns)).digest()

    @cached_property
    def position(self) -> Floats:
        """Each row's place, shaped (axis, row)."""
        return np.concatenate([np.empty((0, self.n)), *(c.position for c in self.columns)])

    @property
    def curved(self) -> list[Covariate]:
        """The columns in which a line is not all that there is."""
        return [column for column in self.columns if not column.category and column.distinct > 2]

    @property
    def curve_count(self) -> int:
        """How many cosines each `curved` column's curve has."""
        share = 6 * self.n ** (1 / 3) / max(len(self.curved), 1)
        return int(np.clip(share, _FEWEST_CURVES, _MOST_CURVES))

    @cached_property
    def additive(self) -> Basis:
        """The linear model, which has no penalty, and a group for each curve."""
        linear = np.concatenate([np.ones((1, self.n)), *(c.linear() for c in self.columns)])
        return Basis(orthonormal(linear)).extended(
            [c.curves(self.curve_count) for c in self.curved]
        )
