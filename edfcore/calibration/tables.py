"""Null tables: both stages of a Monte Carlo calibration, kept for reuse."""

import threading
from _thread import LockType
from collections import OrderedDict
from collections.abc import Hashable
from os import PathLike
from weakref import WeakValueDictionary

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.calibration.rules import Scorer, Scores
from edfcore.contract.protocols import Calibration
from edfcore.engine.subsets import Subsets


@attrs.frozen(eq=False)
class NullTable:
    """The simulated null law of one test at one shape of data.

    `edfcore.simulate_null` makes one, and ``edf_test(..., null=table)`` uses it.
    """

    hypothesis: str
    options: str  # JSON
    n: int
    p: int
    n_simulated: int  # less than n where a miniature stood in
    seed: int
    subsets: Subsets = attrs.field(repr=False)
    views: tuple[str, ...]
    definition: str = attrs.field(repr=False)  # the views in full, to notice a changed hypothesis
    scorer: Scorer = attrs.field(repr=False)
    null: Scores = attrs.field(repr=False)

    @property
    def n_resamples(self) -> int:
        """The replicates of stage two."""
        return len(self.null.rule)

    @property
    def orders(self) -> tuple[int, ...]:
        """The subset sizes in the table."""
        return tuple(np.unique(self.subsets.orders).tolist())

    @property
    def method(self) -> str:
        """``"monte_carlo"``, or ``"surrogate"`` if a smaller sample was simulated."""
        return "monte_carlo" if self.n_simulated == self.n else "surrogate"

    @property
    def nbytes(self) -> int:
        """About how much memory the table holds."""
        return (
            self.null.subset.nbytes
            + self.null.rule.nbytes
            + 2 * self.scorer.subset_scale.knots.nbytes
        )

    def calibrate(self, statistics: Floats) -> Calibration:
        """P-values for statistics shaped (batch, subset, view)."""
        step = max(1, 2**16 // statistics[0].size)
        parts = [self.scorer(statistics[i : i + step]) for i in range(0, len(statistics), step)]
        return attrs.evolve(self.null.calibrate(Scores.concatenate(parts)), method=self.method)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table as netCDF, for `edfcore.load`."""
        from edfcore.results.storage import save_table

        save_table(self, path)


class TableCache:
    """The most recently used tables, within a bound on their number and their memory."""

    def __init__(self, most: int = 64, most_bytes: int = 2**28) -> None:
        self._most, self._most_bytes = most, most_bytes
        self._tables: OrderedDict[tuple[Hashable, int], NullTable] = OrderedDict()
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[Hashable, LockType] = WeakValueDictionary()

    def turn(self, key: Hashable, seed: int) -> LockType:
        """A lock for one table, so that one thread simulates it while the others wait."""
        with self._lock:
            return self._turns.setdefault((key, seed), threading.Lock())

    def get(self, key: Hashable, seed: int) -> NullTable | None:
        """The table for `key` that was simulated from `seed`."""
        with self._lock:
            if (key, seed) in self._tables:
                self._tables.move_to_end((key, seed))
            return self._tables.get((key, seed))

    def any_seed(self, key: Hashable) -> int | None:
        """The seed of the latest table for `key`."""
        with self._lock:
            return next((seed for known, seed in reversed(self._tables) if known == key), None)

    def put(self, key: Hashable, table: NullTable) -> None:
        """Keep `table`, and drop the least recently used ones past the bounds."""
        if table.nbytes > self._most_bytes:
            return
        with self._lock:
            self._tables[key, table.seed] = table
            while (
                len(self._tables) > self._most
                or sum(kept.nbytes for kept in self._tables.values()) > self._most_bytes
            ):
                self._tables.popitem(last=False)

    def clear(self) -> None:
        """Forget every table."""
        with self._lock:
            self._tables.clear()


CACHE = TableCache()
