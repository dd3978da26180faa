"""One pair's test, with the regressions that earlier calls in this process have left."""

import sys
from collections.abc import Hashable, Mapping
from threading import RLock
from typing import Any

import pandas as pd
import xarray as xr
from cachetools import LRUCache

import edfcore

_KEPT_BYTES = 2**28


class _Regressions(LRUCache):
    """The most recently used ones, for threads to share."""

    _lock = RLock()

    def get(self, key: Hashable, default: Any = None) -> Any:
        with self._lock:
            return super().get(key, default)

    def __setitem__(self, key: Hashable, value: object) -> None:
        with self._lock:
            if self.getsizeof(value) <= self.maxsize:
                super().__setitem__(key, value)


REGRESSIONS = _Regressions(_KEPT_BYTES, sys.getsizeof)


def first_two_given_rest(table: pd.DataFrame, settings: Mapping[str, Any]) -> xr.Dataset:
    """The result of `edfcore.edf_test` with these settings, seeded unless they say otherwise."""
    hypothesis = edfcore.get_hypothesis(
        "conditional_independence", given=list(table.columns[2:]), cache=REGRESSIONS
    )
    defaults = {"rng": 0, "workers": 1, "progress": False}
    return edfcore.edf_test(table, hypothesis, **{**defaults, **settings})


def pvalue_of(result: xr.Dataset) -> float:
    """Extrapolated at the resamples' floor, or a search at a lower level would find no link."""
    pvalue = float(result.edf.pvalue)
    if pvalue > result.attrs["min_pvalue"] * (1 + 1e-9):
        return pvalue
    return min(pvalue, result["subset_pvalue"].item())
