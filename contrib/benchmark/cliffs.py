"""Independence of tables with many levels or rare values, beside the same tables without them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import edfcore
from benchmark.timing import Row, cold, seconds, slowdown


def _numbers(n: int, p: int) -> pd.DataFrame:
    return pd.DataFrame(np.random.default_rng(0).normal(size=(n, p))).add_prefix("x")


def _with_categories(n: int, p: int, count: int, levels: int) -> pd.DataFrame:
    """An n × p table, of which `count` columns are categories."""
    codes = np.random.default_rng(1).integers(levels, size=(count, n))
    return _numbers(n, p).assign(**{f"x{j}": pd.Categorical(own) for j, own in enumerate(codes)})


def _with_two_flags(n: int, p: int, ones: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return _numbers(n, p).assign(x0=rng.permutation(n) < ones, x1=rng.permutation(n) < ones)


def _ratio(work: str, hard: pd.DataFrame, plain: pd.DataFrame, **options: object) -> Row:
    test = partial(edfcore.edf_test, hypothesis="independence", rng=0, progress=False, **options)
    calls = (cold(partial(test, table)) for table in (hard, plain))
    return slowdown(f"Independence, {work}", *seconds(*calls))


def cliffs() -> Iterator[Row]:
    yield _ratio(
        "20,000 × 6, cold null: one category of 2,000 levels, over six numbers",
        _with_categories(20_000, 6, 1, 2000),
        _numbers(20_000, 6),
    )
    yield _ratio(
        "3,000 × 3, cold null: two flags with three ones each, over two with 1,500",
        _with_two_flags(3000, 3, 3),
        _with_two_flags(3000, 3, 1500),
    )
    yield _ratio(
        "6,000 × 4 in 300 clusters: two categories of 300 levels, over two of 5",
        _with_categories(6000, 4, 2, 300),
        _with_categories(6000, 4, 2, 5),
        rows=edfcore.Clusters(np.arange(6000) // 20),
    )
