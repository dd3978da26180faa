"""What is measured. Each function yields rows of the report."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, product

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import edfcore
from benchmark.cliffs import cliffs
from benchmark.conditional import conditional
from benchmark.everyday import everyday, lengths
from benchmark.paper import paper
from benchmark.reading import reading
from benchmark.tables import tables, widest
from benchmark.timing import Row, apart, cold, duration, growth, seconds, slowdown, speedup
from benchmark.untidy import drift, floor, groups, untidy, windows

RNG = np.random.default_rng(0)
_DIMS = {"sample_dim": "time", "feature_dim": "variable"}
HYPOTHESES = ["hypercube", "sphere", "normality", "isotropy", "ellipticity", "independence"]


def baseline(points: np.ndarray) -> list[float]:
    """The per-subset NumPy formula, with the d kernel matrices built once."""
    n, d = points.shape
    kernels = np.array([(u[:, None] ** 2 + u**2) / 2 - np.maximum.outer(u, u) for u in points.T])
    kernels += 1 / 3
    subsets = (s for h in range(1, d + 1) for s in combinations(range(d), h))
    return [kernels[list(subset)].prod(axis=0).sum() / n for subset in subsets]


def _decompose(points: np.ndarray) -> Callable[[], object]:
    return partial(edfcore.decompose, points, orders=range(1, points.shape[-1] + 1), workers=1)


def engine() -> Iterator[Row]:
    for n, batch, few in ((100, 1000, 30), (1000, 20, 1)):
        points = RNG.random((batch, n, 6))
        slow = partial(lambda samples: [baseline(x) for x in samples], points[:few])
        ours, theirs = seconds(_decompose(points), slow, repeats=5)
        work = f"`decompose` over the baseline: one thread, batched, d = 6, n = {n:,}"
        yield speedup(work, ours / batch, theirs / few)
    matrix = RNG.random((1500, 1500))
    for d, batch in ((6, 40), (10, 4)):
        with threadpool_limits(1):
            ours, blas = seconds(
                _decompose(RNG.random((batch, 1000, d))), lambda: matrix @ matrix, repeats=5
            )
        rate, peak = batch * 1000 * 1001 / 2 * (2**d - 1) / ours, 1500**3 / blas
        yield Row(
            f"Its multiply-adds a second over one-thread `dgemm`'s: n = 1,000, d = {d}",
            f"{rate / peak:.0%} ({rate / 1e9:.2g} against {peak / 1e9:.2g} billion)",
        )


def _test(data: object, hypothesis: object, **options: object) -> Callable[[], object]:
    return partial(edfcore.edf_test, data, hypothesis, rng=0, progress=False, **options)


def whole() -> Iterator[Row]:
    x = RNG.normal(size=(500, 6))
    two, one = seconds(*(cold(_test(x, "normality", workers=w)) for w in (2, 1)), repeats=4)
    yield speedup("Two threads over one: default normality, n = 500, p = 6", two, one)
    published = edfcore.get_hypothesis("normality", variant="published")
    points = RNG.random((100, 100, 6))
    ours, theirs = seconds(cold(_test(x[:100], published)), lambda: list(map(baseline, points)))
    work = "Published normality, n = 100, p = 6, cold null, over the baseline's 2,000 samples"
    yield speedup(work, ours, 20 * theirs)


def _chi_square_dcorr(table: np.ndarray) -> list[float]:
    """hyppo's fastest test, on every pair of columns. It draws no resamples."""
    from hyppo.independence import Dcorr

    columns = [column[:, None].copy() for column in table.T]
    return [Dcorr().test(x, y, auto=True).pvalue for x, y in combinations(columns, 2)]


def peers() -> Iterator[Row]:
    import pingouin
    from dcor.independence import distance_covariance_test

    x = RNG.normal(size=(10_000, 3))
    rival = partial(distance_covariance_test, *x[:1000, :2].T, num_resamples=999, random_state=0)
    ours, theirs = seconds(cold(_test(x[:1000, :2], "independence")), rival, repeats=2)
    yield speedup("Default independence, n = 1,000, p = 2, cold null, over dcor", ours, theirs)
    for n, p in ((1000, 2), (10_000, 2), (1000, 20)):
        table = RNG.normal(size=(n, p))
        test = _test(table, "independence")
        ours, theirs, warm = seconds(cold(test), partial(_chi_square_dcorr, table), test, repeats=2)
        yield Row(
            f"Default independence, n = {n:,}, p = {p}, over hyppo's chi-square Dcorr",
            f"cold null {theirs / ours:.2g}×, warm {theirs / warm:.2g}× ({duration(ours)} and "
            f"{duration(warm)} against {duration(theirs)})",
        )
    for n, state in ((1000, "warm"), (10_000, "cold")):
        test = _test(x[:n], "normality")
        ours, theirs = seconds(
            test if state == "warm" else cold(test), partial(pingouin.multivariate_normality, x[:n])
        )
        work = f"Default normality, n = {n:,}, p = 3, {state} null, over pingouin"
        yield speedup(work, ours, theirs)


def questions() -> Iterator[Row]:
    from dcor.homogeneity import energy_test
    from dcor.independence import distance_covariance_test

    x, settings = RNG.normal(size=(2000, 10)), {"num_resamples": 199, "random_state": 0}
    blocks = edfcore.get_hypothesis("independence", blocks=[range(5), range(5, 10)])
    same = edfcore.get_hypothesis("homogeneity", groups=np.arange(2000) // 1000)
    for what, hypothesis, rival in (
        ("Two blocks", blocks, partial(distance_covariance_test, x[:, :5], x[:, 5:], **settings)),
        ("Two groups", same, partial(energy_test, x[:1000], x[1000:], **settings)),
    ):
        (ours,), (theirs,) = seconds(_test(x, hypothesis), repeats=2), seconds(rival, repeats=1)
        yield speedup(f"{what}, n = 2,000, p = 10, over dcor", ours, 5 * theirs)


def long() -> Iterator[Row]:
    for name in HYPOTHESES:
        draw = "rng.random((n, 3))" if name == "hypercube" else "rng.normal(size=(n, 3))"
        unit = "x /= np.linalg.norm(x, axis=1, keepdims=True)" if name == "sphere" else ""
        warm = f"edfcore.edf_test(x[:20_000], {name!r}, n_resamples=9)"
        small, large = (
            apart(f"n = {n}\nx = {draw}\n{unit}\n{warm}", f"edfcore.edf_test(x, {name!r}, rng=0)")
            for n in (10**5, 10**6)
        )
        yield growth(f"Default {name}, p = 3: n = 1,000,000 over 100,000", small, large)


def wide() -> Iterator[Row]:
    warm = "edfcore.edf_test(x[:, :5], 'independence', orders=[2], n_resamples=9)"
    run = "edfcore.edf_test(x, 'independence', orders=[2], rng=0)"
    small, large = (apart(f"x = rng.normal(size=(200, {p}))\n{warm}", run) for p in (20, 200))
    yield growth("Independence, n = 200, order 2 alone: p = 200 over 20", small, large)


def batches() -> Iterator[Row]:
    grid = xr.DataArray(RNG.normal(size=(10_000, 100, 3)), dims=("cell", "time", "variable"))
    many, one = seconds(cold(_test(grid, "normality", **_DIMS)), cold(_test(grid[0], "normality")))
    work = "10,000 grid cells over one cold test: default normality, n = 100, p = 3"
    yield slowdown(work, many, one)
    setup = """
import dask.array
values = dask.array.random.default_rng(0).normal(size=({}, 100, 3), chunks=(2000, -1, -1))
grid = xr.DataArray(values, dims=("cell", "time", "variable"))
"""
    run = f"edfcore.edf_test(grid, 'normality', rng=0, **{_DIMS}).pvalue.compute()"
    (_, small), (_, large) = (apart(setup.format(cells), run) for cells in (10_000, 100_000))
    added = 90_000 * 100 * 3 * 8 / 2**20
    yield Row(
        "Peak memory of 100,000 cells in Dask chunks of 2,000, against 10,000 cells",
        f"{large:.0f} against {small:.0f} MiB, for {added:.0f} MiB more data",
    )


def diagnosis() -> Iterator[Row]:
    penguins = edfcore.datasets.load_penguins().iloc[:, 2:6].dropna().to_numpy()
    wide = RNG.normal(size=(1000, 1)) + RNG.normal(size=(1000, 20))
    wide[:, 0] = np.exp(wide[:, 0])
    wide[:, 1] *= RNG.choice([-1, 1], 1000)  # its margin stays normal, and its pairs don't
    for name, (x, what) in product(
        ("normality", "independence"),
        ((RNG.permutation(penguins), "the penguins"), (wide, "n = 1,000, p = 20, two bad columns")),
    ):
        diagnose = partial(edfcore.diagnose, x, name, rng=0, progress=False)
        times = seconds(cold(diagnose), cold(_test(x, name)), repeats=1 if x is wide else 3)
        yield slowdown(f"`diagnose` over a cold test: {name}, {what}", *times)


def tolerance() -> Iterator[Row]:
    """Every column departs a little, so all the pairs are sized that would else be skipped."""
    x = RNG.normal(size=(40_000, 20)) + 0.08 * (np.arange(40_000) // 20_000)[:, None]
    same = edfcore.get_hypothesis("homogeneity", groups=np.arange(40_000) // 20_000)
    for what, data, hypothesis in (
        ("homogeneity, 2 × 20,000 × 20", x, same),
        ("independence, 5,000 × 20", x[:5000] + 0.3 * RNG.normal(size=(5000, 1)), "independence"),
        ("normality, 2,000 × 8", RNG.gamma(10, size=(2000, 8)), "normality"),
    ):
        diagnose = partial(edfcore.diagnose, data, hypothesis, rng=0, progress=False)
        times = seconds(cold(partial(diagnose, tolerance=0.1)), cold(diagnose), repeats=2)
        yield slowdown(f"`diagnose` with a tolerance, over the same without: {what}", *times)


class Magnitudes(edfcore.authoring.PermutationHypothesis):
    """The plugin guide's permutation hypothesis."""

    name = "magnitudes"
    columnwise = True

    def transform(self, samples: np.ndarray) -> np.ndarray:
        distances = np.abs(samples - np.median(samples, axis=1, keepdims=True))
        return edfcore.authoring.unit_ranks(distances)


def plugins() -> Iterator[Row]:
    x = RNG.normal(size=(1000, 20))
    ours, built_in = seconds(cold(_test(x, Magnitudes())), cold(_test(x, "independence")))
    work = "The guide's permutation plugin over a cold test of independence: n = 1,000, p = 20"
    yield slowdown(work, ours, built_in)


def rows() -> Iterator[Row]:
    n, subjects = 1000, np.repeat(np.arange(100), 10)
    noise = RNG.normal(size=(n, 3))
    kinds = {
        "a series, φ = 0.5": (lfilter([1], [1, -0.5], noise, axis=0), "series"),
        "a series, φ = 0.9": (lfilter([1], [1, -0.9], noise, axis=0), "series"),
        "100 clusters": (noise + RNG.normal(size=(100, 3))[subjects], edfcore.Clusters(subjects)),
        "residuals on 10 predictors": (noise, edfcore.Residuals(RNG.normal(size=(n, 10)))),
    }
    for name in ("independence", "normality", "hypercube"):
        (plain,) = seconds(cold(_test(ndtr(noise), name)), repeats=2)
        times = {}
        for kind, (x, value) in kinds.items():
            if name != "hypercube" or value == "series":
                x = ndtr((x + 0.5 * x[:, :1]) / x.std())  # false, so that no resample is spared
                (times[kind],) = seconds(cold(_test(x, name, rows=value)), repeats=1)
        ratios = "; ".join(f"{kind}: {took / plain:.2g}×" for kind, took in times.items())
        work = f"A rejection with `rows=` over a cold plain test: {name}, n = 1,000, p = 3"
        yield Row(work, f"{ratios} (against {duration(plain)})")
    values = lfilter([1], [1, -0.5], RNG.normal(size=(200, 300, 3)), axis=1)
    grid = xr.DataArray(values, dims=("cell", "time", "variable"))
    for name in ("independence", "normality"):
        (many,) = seconds(cold(_test(grid, name, rows="series", **_DIMS)), repeats=1)
        (one,) = seconds(cold(_test(RNG.normal(size=(300, 3)), name)))
        yield slowdown(f"200 series over one cold test: {name}, n = 300, p = 3", many, one)


def check() -> Iterator[Row]:
    grid = xr.DataArray(RNG.normal(size=(10_000, 100, 3)), dims=("cell", "time", "variable"))
    tests = (_test(grid, "normality", rows=value, **_DIMS) for value in (None, "independent"))
    work = "10,000 grid cells with the check of neighbouring rows, over the same without"
    yield slowdown(work, *seconds(*map(cold, tests)))


def startup() -> Iterator[Row]:
    arguments = ["test", "normality", "penguins", "--diagnose", "--seed", "0"]
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.run, check=True, capture_output=True, env=env)
        demo = partial(run, [sys.executable, "-m", "edfcore", *arguments])
        imports = partial(run, [sys.executable, "-c", "import numba, xarray, scipy.special"])
        (first,) = seconds(demo, repeats=1)
        later, least = seconds(demo, imports)
    work = "`make demo`: its first run, which compiles"
    yield Row(work, duration(first))
    yield Row(
        "Its later runs, over importing numba, xarray and scipy.special",
        f"{later / least:.3g}× the time ({duration(later)} against {duration(least)})",
    )


CASES = {
    case.__name__: case
    for case in (
        everyday,
        lengths,
        untidy,
        groups,
        windows,
        drift,
        floor,
        tables,
        cliffs,
        widest,
        engine,
        whole,
        peers,
        questions,
        conditional,
        long,
        wide,
        batches,
        diagnosis,
        paper,
        tolerance,
        plugins,
        rows,
        check,
        reading,
        startup,
    )
}
ON_REQUEST = {"widest"}  # which takes minutes
