"""The level of conditional independence on dependent rows, and where its fits are strained."""

import warnings
from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import edfcore
from validation.study import Row, Study, markdown

Rng = np.random.Generator
Drawn = tuple[np.ndarray, np.ndarray, np.ndarray | pd.DataFrame, object]  # x, y, z, and rows=


def _curves(z: np.ndarray, errors: np.ndarray, rows: object) -> Drawn:
    return z[:, 0] ** 2 + errors[:, 0], np.cos(z[:, 0]) + z[:, 1] / 2 + errors[:, 1], z, rows


def _clusters(count: int, of_covariates: float) -> Callable[[int, Rng], Drawn]:
    """Half of each error's variance is its cluster's, and so is this share of each covariate's."""

    def draw(n: int, rng: Rng) -> Drawn:
        labels = np.arange(n) * count // n

        def column_pair(share: float) -> np.ndarray:
            own, shared = rng.standard_normal((n, 2)), rng.standard_normal((count, 2))[labels]
            return share**0.5 * shared + (1 - share) ** 0.5 * own

        return _curves(column_pair(of_covariates), column_pair(0.5), edfcore.Clusters(labels))

    return draw


def _autoregression(n: int, phi: float, rng: Rng) -> np.ndarray:
    return lfilter([(1 - phi**2) ** 0.5], [1, -phi], rng.standard_normal((n + 200, 2)), 0)[200:]


def _series(phi: float) -> Callable[[int, Rng], Drawn]:
    return lambda n, rng: _curves(*(_autoregression(n, phi, rng) for _ in "ze"), "series")


def _trends(n: int, rng: Rng) -> Drawn:
    time, errors = np.linspace(-2, 2, n), _autoregression(n, 0.5, rng)
    return time + errors[:, 0], np.sin(2 * time) + time + errors[:, 1], time[:, None], "series"


def _rare_flags(n: int, rng: Rng) -> Drawn:
    z = rng.standard_normal((n, 3))
    x, y = rng.random((2, n)) < 0.03 * np.exp(0.7 * z[:, 0])
    return x, y, z, None


def _many_levels(n: int, rng: Rng) -> Drawn:
    site, z = rng.integers(n // 12, size=n), rng.standard_normal(n)
    x, y = rng.standard_normal(n // 12)[site] + z**2 + rng.standard_normal((2, n))
    return x, y, pd.DataFrame({0: z, 1: pd.Categorical(site)}), None


def _own_slopes(n: int, rng: Rng) -> Drawn:
    site, z = rng.integers(25, size=n), rng.standard_normal(n)
    x, y = rng.standard_normal(25)[site] * z + rng.standard_normal((2, n))
    return x, y, pd.DataFrame({0: z, 1: pd.Categorical(site)}), None


def _own_means(n: int, rng: Rng) -> Drawn:
    first, second = rng.integers(10, size=(2, n))
    x, y = rng.standard_normal((10, 10))[first, second] + rng.standard_normal((2, n))
    return x, y, pd.DataFrame({0: first, 1: second}).astype("category"), None


def _weekends(n: int, rng: Rng) -> Drawn:
    days = pd.date_range("2020", periods=n)
    x, y = (days.day_of_week > 4) + rng.standard_normal((2, n))
    return x, y, pd.DataFrame({0: days}), None


def _working_hours(n: int, rng: Rng) -> Drawn:
    times = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(200 * 86_400, size=n), "s")
    working = (times.hour >= 9) & (times.hour < 18) & (times.day_of_week < 5)
    x, y = 2 * working + rng.standard_normal((2, n))
    return x, y, pd.DataFrame({0: times}), None


def _both(shape: Callable[[np.ndarray], np.ndarray], noise: float) -> Callable[[int, Rng], Drawn]:
    def draw(n: int, rng: Rng) -> Drawn:
        z = rng.standard_normal((n, 3))
        x, y = shape(z) + noise * rng.standard_normal((2, n))
        return x, y, z, None

    return draw


_CASES: dict[str, Callable[[int, Rng], Drawn]] = {
    "30 clusters": _clusters(30, 0.5),
    "30 clusters, with covariates of whole clusters": _clusters(30, 1),
    "100 clusters, with covariates of whole clusters": _clusters(100, 1),
    "AR(1), φ = 0.5": _series(0.5),
    "AR(1), φ = 0.9": _series(0.9),
    "trends and AR(1), given the time": _trends,
    "two flags, each in 4% of the rows": _rare_flags,
    "a covariate with a level for every 12 rows": _many_levels,
    "a slope for each of 25 levels": _own_slopes,
    "a mean for each of 10 × 10 levels": _own_means,
    "weekends, given the date": _weekends,
    "working hours, given the time": _working_hours,
    "a jump of 4 standard deviations": _both(lambda z: 1.0 * (z[:, 0] > 0.3), 0.25),
    "the largest of three covariates, R² = 0.86": _both(lambda z: z.max(axis=1), 0.3),
    "the largest of three covariates, R² = 0.98": _both(lambda z: z.max(axis=1), 0.1),
    "the product of three covariates": _both(lambda z: z.prod(axis=1), 1),
    "the sign of that product": _both(lambda z: np.sign(z.prod(axis=1)), 1),
    "a jump of 2 along a hyperbola": _both(lambda z: np.sign(z[:, 0] * z[:, 1] + 0.2), 1),
}
CELLS: list[Row] = [{"case": case, "n": 600, "samples": 300} for case in _CASES]


def measure(case: str, n: int, samples: int) -> Row:
    """Percentages of null samples at the 5% level."""
    rng, outcomes = np.random.default_rng([crc32(case.encode()), n]), []
    for _ in range(samples):
        x, y, z, rows = _CASES[case](n, rng)
        frame = pd.DataFrame(z).add_prefix("z")
        hypothesis = edfcore.get_hypothesis("conditional_independence", given=list(frame))
        with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
            found = edfcore.edf_test(
                frame.assign(x=x, y=y), hypothesis, rows=rows, rng=rng, workers=1
            )
        rejected, warned = found.edf.pvalue <= 0.05 + 1e-12, bool(found["notes"].item())
        outcomes.append([rejected, warned, rejected and not warned])
    return dict(zip(("level", "warned", "silent"), 100 * np.mean(outcomes, axis=0), strict=True))


def summarize(table: pd.DataFrame) -> str:
    lines = [
        [row.case, f"{row.level:.1f}", f"{row.warned:.0f}", f"{row.silent:.1f}"]
        for row in table.itertuples()
    ]
    return markdown(["Case", "Level", "Warned", "Rejected with no warning"], lines)


STUDY = Study("conditional_limits", CELLS, measure, summarize)
