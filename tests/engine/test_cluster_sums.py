"""The sums of categories by cluster are right, and those too many to hold are refused."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from edfcore import Series
from edfcore.engine.columns import Columns
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import Subsets
from edfcore.engine.sums import Clustered


def test_sums_with_categories_are_those_of_their_indicators():
    rng, n = np.random.default_rng(0), 90
    first, u, second = rng.integers(0, 4, n), rng.random(n), rng.integers(0, 3, n)
    points = np.column_stack([(first + 0.5) / 4, u, (second + 0.5) / 3])
    sample = Clustered(Columns.of(points[None]), np.arange(n) // 9)
    expansion = get_kernel(Series("hermite", 1, centered=True)).expansion
    (sums,) = sample.of_levels(Subsets(3, ((0, 1, 2),)), expansion, (0, 2))
    a, b = (np.eye(codes.max() + 1)[codes] for codes in (first, second))
    a, b = ((each - each.mean(axis=0)) / np.sqrt(each.mean(axis=0)) for each in (a, b))
    by_row = np.einsum("i,ij,ik->ijk", stats.zscore(stats.norm.ppf(u)), a, b)
    np.testing.assert_allclose(sums[:-1] * n**0.5, by_row.reshape(10, 9, 12).sum(axis=1), atol=1e-7)


@pytest.mark.parametrize("gaps", [0.0, 0.2])
@pytest.mark.parametrize("kernel", ["centered", Series("hermite", 3, centered=True)])
def test_a_large_table_gives_way_to_sums_with_its_inner_products(gaps, kernel, monkeypatch):
    rng, n = np.random.default_rng(0), 300
    levels = [(rng.integers(0, count, n) + 0.5) / count for count in (40, 7, 3)]
    points = np.column_stack([*levels, rng.random((n, 2))])
    points[rng.random(points.shape) < gaps] = np.nan
    sample = Clustered(Columns.of(points[None], has_gaps=bool(gaps)), rng.integers(0, 12, n))
    subsets = Subsets(5, ((0, 1), (0, 3), (0, 1, 2), (0, 1, 4), (0, 3, 4)))
    found = {}
    for most in (0, np.inf):
        monkeypatch.setattr("edfcore.engine.sums._MANY_FEATURES", most)
        found[most] = list(sample.of_levels(subsets, get_kernel(kernel).expansion, (0, 1, 2)))
    for compact, whole in zip(found[0], found[np.inf], strict=True):
        assert compact.shape[1] <= 12 < whole.shape[1]
        np.testing.assert_allclose(compact @ compact.T, whole @ whole.T, atol=1e-9)


PROGRAM = """
import resource, tracemalloc
import numpy as np, pandas as pd
import edfcore

resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
rng = np.random.default_rng(0)
QUICK = dict(n_resamples=19, workers=1, rng=0)

def run(n, hypothesis, rows, *levels, **options):
    columns = [rng.permutation(n) % count for count in levels]
    table = pd.DataFrame(dict(zip("ab", columns))).astype("category")
    if len(levels) == 1:
        table["x"] = rng.normal(size=n)
    tracemalloc.reset_peak()
    try:
        said = int(edfcore.edf_test(table, hypothesis, rows=rows, **QUICK, **options).n)
    except edfcore.InputError as refusal:
        said = refusal
    print(tracemalloc.get_traced_memory()[1], said)

def of(size, n=3000):
    return edfcore.Clusters(np.arange(n) // size)

halves = edfcore.get_hypothesis("homogeneity", groups=np.arange(3000) // 1500)
tracemalloc.start()
run(3000, "independence", of(10), 1000, 1000)
run(100_000, "independence", "series", 2000, 2000)
run(3000, halves, of(100), 1000, 1000, orders=[1, 2])
run(3000, halves, "series", 1000, 1000, orders=[1, 2])
run(100_000, "independence", of(10, 100_000), 2000)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_many_levels_under_a_cap_of_4_gb_give_a_result_or_a_refusal():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    peaks, said = zip(*(line.split(" ", 1) for line in done.stdout.splitlines()), strict=True)
    assert said[:2] == ("3000", "100000")  # whose tables by cluster would take 2 GB and 1.3 GB
    assert all("join rare levels" in refusal for refusal in said[2:4]), said
    assert said[4] == "100000"  # whose indicators alone would take 1.6 GB
    assert max(map(int, peaks)) < 400 * 10**6
