"""Everyday tables, beside SciPy's tests of each column or each pair."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import edfcore
from benchmark.rivals import each_margin, each_pair
from benchmark.timing import Row, apart, cold, duration, seconds, slowdown

_PEERS = {
    "normality": (each_margin, "Shapiro–Wilk of each column"),
    "independence": (each_pair, "Kendall's τ of each pair"),
}


def _everyday() -> Iterator[tuple[str, str, np.ndarray]]:
    rng = np.random.default_rng(0)
    yield "normality", "", rng.normal(size=(500, 8))
    yield "normality", "", rng.normal(size=(1000, 50))
    yield "independence", "", rng.normal(size=(1000, 50))
    yield "independence", ", five-point scales", rng.integers(1, 6, (2000, 25))
    sparse = rng.exponential(size=(3000, 3)) * (rng.random((3000, 3)) < 0.05)
    yield "independence", ", 95% zeros", sparse
    yield "independence", "", rng.normal(size=(200, 100))


def tables() -> Iterator[Row]:
    for name, kind, x in _everyday():
        test, (peer, what) = partial(edfcore.edf_test, x, name, progress=False), _PEERS[name]
        test(n_resamples=3)  # which compiles
        times = seconds(cold(partial(test, rng=0)), partial(peer, x), repeats=1)
        shape = f"{len(x):,} × {x.shape[1]}"
        yield slowdown(f"{name.capitalize()}, {shape}{kind}, cold null, over {what}", *times)


def widest() -> Iterator[Row]:
    setup = "x = rng.normal(size=(300, 1000))\nedfcore.edf_test(x[:, :50], name, n_resamples=3)"
    took, peak = apart(f"name = 'independence'\n{setup}", "edfcore.edf_test(x, name, rng=0)")
    yield Row("Independence, 300 × 1,000, cold null", f"{peak:.0f} MiB, {duration(took)}")
