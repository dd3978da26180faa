"""Keeping null tables in memory, where the null law depends on the shape of the data alone."""

import os
import threading
from _thread import LockType
from collections import OrderedDict
from collections.abc import Hashable
from weakref import WeakValueDictionary

from edfcore.base.locks import ProcessLock
from edfcore.calibration.null_table import NullTable
from edfcore.nulls.source import Source


class TableCache:
    """The most recently used tables, within a bound on their number and their memory."""

    def __init__(self, most: int = 64, most_bytes: int = 2**28) -> None:
        self._most, self._most_bytes = most, most_bytes
        self._tables: OrderedDict[tuple[Hashable, int], NullTable] = OrderedDict()
        self._lock = ProcessLock()
        self._turns: WeakValueDictionary[Hashable, LockType] = WeakValueDictionary()

    def turn(self, key: Hashable, seed: int) -> LockType:
        """A lock for one table, so that one thread simulates it while the others wait."""
        with self._lock():
            # A forked child must not wait for a thread that only its parent has.
            return self._turns.setdefault((key, seed, os.getpid()), threading.Lock())

    def get(self, key: Hashable, seed: int) -> NullTable | None:
        """The table for `key` that was simulated from `seed`."""
        with self._lock():
            if (key, seed) in self._tables:
                self._tables.move_to_end((key, seed))
            return self._tables.get((key, seed))

    def any_seed(self, key: Hashable) -> int | None:
        """The seed of the latest table for `key`."""
        with self._lock():
            return next((seed for known, seed in reversed(self._tables) if known == key), None)

    def put(self, key: Hashable, table: NullTable) -> None:
        """Keep `table`, and drop the least recently used ones past the bounds."""
        if table.nbytes > self._most_bytes:
            return
        with self._lock():
            self._tables[key, table.seed] = table
            while (
                len(self._tables) > self._most
                or sum(kept.nbytes for kept in self._tables.values()) > self._most_bytes
            ):
                self._tables.popitem(last=False)

    def clear(self) -> None:
        """Forget every table."""
        with self._lock():
            self._tables.clear()


CACHE = TableCache()


def table_key(source: Source, n_resamples: int) -> Hashable:
    """All that a table depends on but its seed, or None if there is no safe key."""
    return source.design.key(source.method, source.n, source.sample.shape, n_resamples)
