"""Whether the effects of a comparison depend on the sizes of its groups."""

import warnings
from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd
from scipy import stats

import edfcore
from validation.study import Row, Study, markdown

SMALL, RATIOS = 200, (1, 5, 50)
_AT_ONCE, _RESAMPLES = 25, 1  # no p-value is read
_GRID = (np.arange(1000) + 0.5) / 1000

Draw = Callable[[int, np.random.Generator], dict[str, np.ndarray]]


def _normal(mean: float = 0, sd: float = 1, gaps: float = 0) -> Draw:
    return lambda n, rng: {"x": np.where(rng.random(n) < gaps, np.nan, rng.normal(mean, sd, n))}


def _flag(rate: float) -> Draw:
    return lambda n, rng: {"x": 1.0 * (rng.random(n) < rate)}


def _category(shares: np.ndarray) -> Draw:
    return lambda n, rng: {
        "x": pd.Categorical.from_codes(rng.choice(len(shares), n, p=shares), range(len(shares)))
    }


def _pair(correlation: float) -> Draw:
    def draw(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        x, noise = rng.normal(size=(2, n))
        return {"x": x, "y": correlation * x + np.sqrt(1 - correlation**2) * noise}

    return draw


def of_normals(mean: float, sd: float) -> float:
    """Against N(0, 1): √90 / 4 times the mean square gap of the two laws, under their mixture."""
    x = np.concatenate([stats.norm.ppf(_GRID), stats.norm.ppf(_GRID, mean, sd)])
    gaps = stats.norm.cdf(x) - stats.norm.cdf(x, mean, sd)
    return float(np.sqrt(90**0.5 / 4 * np.mean(gaps**2)))


def of_shares(first: np.ndarray, second: np.ndarray) -> float:
    """Tschuprow's T of the table of equal groups, with at most four degrees of freedom."""
    chi2 = stats.chi2_contingency(np.array([first, second]) / 2, correction=False).statistic
    return float(np.sqrt(chi2 / min(len(first) - 1, 4) ** 0.5))


def of_rates(first: float, second: float) -> float:
    """The same for a flag."""
    return of_shares(np.array([first, 1 - first]), np.array([second, 1 - second]))


def of_correlations(first: float, second: float) -> float:
    """√90 / 2 times the root mean square gap of two normal copulas, by Mehler's series."""
    z, total = stats.norm.ppf(_GRID[2::5]), 0.0
    before, hermite = np.zeros_like(z), stats.norm.pdf(z)
    for k in range(1, 60):
        total = total + (first**k - second**k) / k * np.outer(hermite, hermite)
        before, hermite = hermite, (z * hermite - np.sqrt(k - 1) * before) / np.sqrt(k)
    return float(np.sqrt(90 / 4 * np.mean(np.square(total))))


_THREE, _MOVED = np.array([0.5, 0.3, 0.2]), np.array([0.3, 0.3, 0.4])
_FORTY, _WITH_NEW = np.r_[np.full(40, 1 / 40), 0], np.r_[np.full(40, 1 / 60), 1 / 3]
_MANY = np.full(100, 0.01)
# The large group, the small one, and the true effect.
DATA: dict[str, tuple[Draw, Draw, float]] = {
    "a shift of 0.5": (_normal(), _normal(0.5), of_normals(0.5, 1)),
    "a shift of 2": (_normal(), _normal(2), of_normals(2, 1)),
    "twice the spread": (_normal(), _normal(sd=2), of_normals(0, 2)),
    "half the spread": (_normal(), _normal(sd=0.5), of_normals(0, 0.5)),
    "a flag, 70% to 90%": (_flag(0.7), _flag(0.9), of_rates(0.7, 0.9)),
    "a flag, 2% to 10%": (_flag(0.02), _flag(0.1), of_rates(0.02, 0.1)),
    "three levels' shares": (_category(_THREE), _category(_MOVED), of_shares(_THREE, _MOVED)),
    "a third at a 41st level": (
        _category(_FORTY),
        _category(_WITH_NEW),
        of_shares(_FORTY, _WITH_NEW),
    ),
    "correlation 0 to 0.5": (_pair(0), _pair(0.5), of_correlations(0, 0.5)),
    "correlation 0.8 to 0.4": (_pair(0.8), _pair(0.4), of_correlations(0.8, 0.4)),
    "gaps, 10% to 30%": (_normal(gaps=0.1), _normal(gaps=0.3), of_rates(0.1, 0.3)),
    "no difference, a number": (_normal(), _normal(), 0.0),
    "no difference, 20% gaps": (_normal(gaps=0.2), _normal(gaps=0.2), 0.0),
    "no difference, 100 levels": (_category(_MANY), _category(_MANY), 0.0),
    "no difference, correlation 0.5": (_pair(0.5), _pair(0.5), 0.0),
}
CELLS: list[Row] = [
    {"data": name, "ratio": ratio, "samples": 1000} for name in DATA for ratio in RATIOS
]


def effects(data: str, ratio: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """(3, count) effects with their intervals, of independent sets of columns side by side."""
    large, small, _ = DATA[data]
    sets = [
        pd.concat(
            [pd.DataFrame(large(ratio * SMALL, rng)), pd.DataFrame(small(SMALL, rng))],
            ignore_index=True,
        ).add_suffix(str(k))
        for k in range(count)
    ]
    same = edfcore.get_hypothesis("homogeneity", groups=np.arange(len(sets[0])) < ratio * SMALL)
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        found = edfcore.diagnose(
            pd.concat(sets, axis=1),
            same,
            subsets=[list(columns) for columns in sets],
            nan_policy="pairwise",
            rows="independent",
            n_resamples=_RESAMPLES,
            rng=rng,
            workers=1,
        )
    return found[["effect", "effect_low", "effect_high"]].to_dataarray().values


def measure(data: str, ratio: int, samples: int) -> Row:
    rng, truth = np.random.default_rng([crc32(data.encode()), ratio]), DATA[data][2]
    found = [effects(data, ratio, _AT_ONCE, rng) for _ in range(samples // _AT_ONCE)]
    size, low, high = np.hstack(found)
    return {
        "true_times_100": 100 * truth,
        "mean_times_100": 100 * float(size.mean()),
        "covered": 100 * float(np.mean((low <= truth) & (truth <= high))),
    }


def summarize(table: pd.DataFrame) -> str:
    by_data = table.groupby("data", sort=False)
    rows = [
        [
            name,
            f"{part['true_times_100'].iloc[0] / 100:.3f}",
            *(f"{row.mean_times_100 / 100:.3f} ({row.covered:.0f})" for row in part.itertuples()),
        ]
        for name, part in by_data
    ]
    means = table[table["true_times_100"] > 0].groupby("data")["mean_times_100"]
    return (
        f"Where the groups differ, the mean effects at the {len(RATIOS)} ratios are within "
        f"{100 * (means.max() / means.min() - 1).max():.1f}% of each other. The lowest coverage is "
        f"{table['covered'].min():.1f}%.\n\n"
        + markdown(["Difference", "True effect", *(f"1:{ratio}" for ratio in RATIOS)], rows)
    )


STUDY = Study("sizes", CELLS, measure, summarize)
