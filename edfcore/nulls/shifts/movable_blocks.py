"""A sample's blocks of columns, ready to be permuted and shifted with their gaps left in place."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask, gap_patterns
from edfcore.base.compiling import compiled
from edfcore.engine.across import standard_scores
from edfcore.engine.columns import Columns
from edfcore.engine.lags import FEWEST
from edfcore.engine.mixed import Mixed
from edfcore.engine.subsets import Subsets

_FEWEST_SLOTS = 6
_FEW_UNCOMMON = 1 / 8  # of a column's values
_LEFT_OVER, _UNMOVED = 1 / 8, 1 / 32  # of a column's values: in no full slot, and in none at all


def _at_random(strata: Ints, rng: np.random.Generator) -> Ints:
    """The rows, stratum by stratum, in a random order within each."""
    rows = rng.permutation(len(strata))
    return rows[np.argsort(strata[rows], kind="stable")] if strata.any() else rows


@attrs.frozen(eq=False)
class Slots:
    """Slots of `size` rows that have the same gaps in a block."""

    strata: Ints
    size: int

    @classmethod
    def largest(cls, strata: Ints, known: np.ndarray, most: int) -> "Slots":
        """Those that hold nearly all of each column's `known` values."""
        lengths = np.bincount(strata)
        has = known[:, np.unique(strata, return_index=True)[1]].astype(np.intp)

        def left_over(size: int) -> float:
            return float(np.max(has @ (lengths % size) / np.maximum(has @ lengths, 1)))

        # What never moves is common to all of a pass's values, so then the passes must be many.
        most = most if left_over(FEWEST) <= _UNMOVED else min(most, FEWEST)
        size = 1 << max(int(most), 1).bit_length() - 1
        while size > 1 and (left_over(size) > _LEFT_OVER or _FEWEST_SLOTS * size > len(strata)):
            size //= 2
        return cls(strata, size)

    def drawn(self, rng: np.random.Generator) -> tuple[list[Ints], Ints]:
        """The (slot, size) rows, short slots of those that are left over, and the last few."""
        rows, lengths = _at_random(self.strata, rng), np.bincount(self.strata)
        place = np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        long, moving = (
            place < np.repeat(lengths - lengths % size, lengths) for size in (self.size, FEWEST)
        )
        slots = [rows[long].reshape(-1, self.size), rows[moving & ~long].reshape(-1, FEWEST)]
        return slots, rows[~moving]


@attrs.frozen(eq=False, slots=False)
class MovableBlocks:
    """The `blocks` with the rarest values come last. Nothing here depends on the rows' order."""

    columns: Columns
    nominal: tuple[int, ...]
    blocks: list[tuple[int, ...]]
    kurtosis: Floats  # (column,): how unevenly its rows weigh in a statistic; 1 if they are alike
    levels: Ints  # (column,): 1 for a number

    @classmethod
    def of(cls, points: Floats, blocks: Sequence[Sequence[int]], mixed: Mixed) -> "MovableBlocks":
        """For (1, n, d) points."""
        columns = Columns.of(points, has_gaps=bool(mixed.gaps))
        weights = np.square(standard_scores(columns, mixed.nominal)[0])
        known, levels = ~np.isnan(columns.values[0]), np.ones(len(weights), dtype=np.intp)
        for j, codes in zip(mixed.nominal, _codes(columns, mixed.nominal), strict=True):
            counts = np.bincount(codes)
            weights[j], levels[j] = known[j] * (known[j].sum() / counts[codes] - 1), len(counts)
        squares, sums = np.einsum("ji,ji->j", weights, weights), weights.sum(axis=1)
        kurtosis = np.maximum(known.sum(axis=1) * squares / np.maximum(sums, 1e-9) ** 2, 1)
        # Rounded, so that columns without ties keep their order whatever the last bits.
        rarity = np.round(kurtosis * levels / np.maximum(known.mean(axis=1), 1e-9), 6)
        in_turn = sorted(map(tuple, blocks), key=lambda block: rarity[list(block)].max())
        return cls(columns, mixed.nominal, in_turn, kurtosis, levels)

    @cached_property
    def block_of(self) -> Ints:
        """Each column's block."""
        found = np.empty(len(self.levels), dtype=np.intp)
        for b, block in enumerate(self.blocks):
            found[list(block)] = b
        return found

    def movers(self, subsets: Subsets) -> Ints:
        """The last of each subset's blocks. One that lies in the first gets the second."""
        return np.maximum(over_members(np.maximum, self.block_of, subsets), 1)

    def cells(self, subsets: Subsets) -> Ints:
        """Each subset's combinations of levels."""
        return over_members(np.multiply, self.levels, subsets)

    def unsteadiness(self, subsets: Subsets, scattered: Mask) -> Floats:
        """For each subset, the relative variance between passes of the weight of what stays.

        What moves is the subset's `scattered` columns, or its last block if it has none of those.
        """
        found = np.zeros(len(subsets))
        rows, known = self.columns.rows(subsets)[0], self.known.sum(axis=1)
        for members in _by_order(subsets):
            where = subsets.of_order(members.shape[1])
            blocks = self.block_of[members]
            stays = np.where(
                scattered[members].any(axis=1, keepdims=True),
                ~scattered[members],
                blocks < blocks.max(axis=1, keepdims=True),
            )
            spread = np.where(stays, self.kurtosis[members], 1).prod(axis=1) - 1
            # One block has the same rows in every pass, but for those that meet another's gaps.
            alone = (blocks == blocks.min(axis=1, keepdims=True)).sum(axis=1) == stays.sum(axis=1)
            fewest = np.where(stays, known[members], np.inf).min(axis=1)
            found[where] = spread * (1 / rows[where] - alone / np.maximum(fewest, 1))
        return found

    def slots(self, blocks: Ints, most: int) -> dict[int, Slots]:
        """Those of these blocks, of at `most` so many rows. Blocks with alike gaps share them."""
        shared: dict[bytes, Slots] = {}
        found = {}
        for b in np.unique(blocks).tolist():
            key, known = self._strata[b].tobytes(), self.known[list(self.blocks[b])]
            if key not in shared:
                shared[key] = Slots.largest(self._strata[b], known, most)
            found[b] = shared[key]
        return found

    @cached_property
    def values(self) -> Floats:
        """The (column, n) points, with a category's codes in its place. Each block is sorted."""
        given = self.columns.values[0].copy()
        for j, codes in zip(self.nominal, _codes(self.columns, self.nominal), strict=True):
            given[j] = codes + 0 * given[j]
        values = given[:, self._by_gaps]
        for block, strata in zip(map(np.array, self.blocks), self._strata, strict=True):
            own = np.nan_to_num(values[block])
            order = np.lexsort([*own, strata]) if len(block) > 1 or strata.any() else own.argsort()
            values[np.ix_(block, np.argsort(strata, kind="stable"))] = values[block][
                :, order.ravel()
            ]
        return values

    @cached_property
    def known(self) -> Mask:
        """Where the `values` have no gap."""
        return ~np.isnan(self.columns.values[0])[:, self._by_gaps]

    @cached_property
    def commonest(self) -> Floats:
        """Each column's commonest value."""
        counted = (np.unique(own, return_counts=True, equal_nan=False) for own in self.values)
        return np.array([distinct[counts.argmax()] for distinct, counts in counted])

    @cached_property
    def uncommon(self) -> Mask:
        """Where the `values` are known, and not their column's commonest."""
        return self.known & (self.values != self.commonest[:, None])

    @cached_property
    def nearly_constant(self) -> Mask:
        """Whether each column has some `uncommon` values, but few."""
        uncommon = self.uncommon.sum(axis=1)
        return (uncommon > 0) & (uncommon <= _FEW_UNCOMMON * self.known.sum(axis=1))

    def permuted(self, rng: np.random.Generator) -> Floats:
        """The `values` with each block permuted."""
        out = np.empty_like(self.values)
        for block, strata in zip(self.blocks, self._strata, strict=True):
            rows = _at_random(strata, rng)
            places = np.argsort(strata, kind="stable") if strata.any() else slice(None)
            for j in block:
                out[j, places] = self.values[j, rows]
        return out

    def drawn_rows(self, column: int, size: int, count: int, rng: np.random.Generator) -> Ints:
        """`size` draws of `count` different rows, in a random order, outside a column's gaps."""
        return _drawn_from(self._known_rows[column].copy(), rng.random((size, count)))

    @property
    def still(self) -> tuple[int, ...]:
        """The columns that `shuffled_rows` leaves. Without gaps, only relative orders matter."""
        return () if self.columns.has_gaps else self.blocks[-1]

    def shuffled_rows(self, rng: np.random.Generator) -> Ints:
        """The (column, n) rows of `values` that permute each column on its own, around its gaps."""
        n = self.columns.n
        sources = np.tile(np.arange(n), (len(self.values), 1))
        for j, rows in enumerate(self._known_rows):
            if j not in self.still:
                places = rows if len(rows) < n else slice(None)
                sources[j, places] = self.drawn_rows(j, 1, len(rows), rng)[0]
        return sources

    def as_columns(self, values: Floats) -> Columns:
        """Permuted `values`, which are used up, as the engine reads a sample."""
        codes = np.nan_to_num(values[list(self.nominal)]).astype(np.intp)
        for j, own in zip(self.nominal, codes, strict=True):
            values[j] = (own + 0.5) / self.levels[j] + 0 * values[j]
        return Columns(values[None], self.columns.has_gaps, codes=codes[None])

    @cached_property
    def _by_gaps(self) -> Ints:
        return np.argsort(gap_patterns(self.columns.values[0].T), kind="stable")

    @cached_property
    def _known_rows(self) -> list[Ints]:
        return [np.flatnonzero(own) for own in self.known]

    @cached_property
    def _strata(self) -> list[Ints]:
        """For each block, a number for each row's gaps in it."""
        values = self.columns.values[0]
        patterns = (gap_patterns(values[list(block)].T)[self._by_gaps] for block in self.blocks)
        return [each.astype(np.min_scalar_type(each.max())) for each in patterns]  # quick to sort


@compiled
def _drawn_from(pool: Ints, uniform: Floats) -> Ints:
    """The first steps of Fisher and Yates's shuffle of the `pool`, for each row of `uniform`."""
    out = np.empty(uniform.shape, dtype=np.intp)
    for draw in range(len(out)):
        for i in range(uniform.shape[1]):
            other = np.uintp(i + int(uniform[draw, i] * (len(pool) - i)))
            pool[i], pool[other] = pool[other], pool[i]
            out[draw, i] = pool[i]
    return out


def _codes(columns: Columns, nominal: tuple[int, ...]) -> Ints:
    return columns.codes(nominal)[0] if nominal else np.empty((0, 0), dtype=np.intp)


def over_members(join: np.ufunc, by_column: np.ndarray, subsets: Subsets) -> np.ndarray:
    """For each subset, its members' values joined into one."""
    flat = np.concatenate([*map(np.ravel, _by_order(subsets))])
    return join.reduceat(by_column[flat], np.cumsum(subsets.orders) - subsets.orders)


def _by_order(subsets: Subsets) -> list[Ints]:
    return [
        subsets.pairs if order == 2 else np.array(subsets.members[subsets.of_order(order)])
        for order in subsets.sizes
    ]
