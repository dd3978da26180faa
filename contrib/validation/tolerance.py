"""The verdicts of a diagnosis with a tolerance, and what effects mean in familiar sizes."""

import warnings
from collections.abc import Callable
from functools import cache
from zlib import crc32

import numpy as np
import pandas as pd
from scipy import optimize, stats

import edfcore
from validation import sizes
from validation.dependent import filtered
from validation.study import Row, Study, markdown

TOLERANCE, RESAMPLES = 0.05, 59
_WIDTH = 3
_GRID = (np.arange(2000) + 0.5) / 2000


def of_law(law: stats.rv_continuous) -> float:
    """The root mean square gap between a law and the normal one with its mean and variance."""
    return float(
        np.sqrt(np.mean((law.cdf(stats.norm.ppf(_GRID, law.mean(), law.std())) - _GRID) ** 2))
    )


# For each familiar size: its effect, and the range in which to look for it.
FAMILIAR: dict[str, tuple[Callable[[float], float], float, float]] = {
    "A shift, in standard deviations": (lambda shift: sizes.of_normals(shift, 1), 0, 3),
    "A ratio of spreads": (lambda ratio: sizes.of_normals(0, ratio), 1, 20),
    "A share that was 50%, in percent": (lambda share: sizes.of_rates(0.5, share / 100), 50, 99),
    "A share that was 5%, in percent": (lambda share: sizes.of_rates(0.05, share / 100), 5, 99),
    "A correlation that was 0": (lambda r: sizes.of_correlations(0, r), 0, 0.9),
    "A correlation": (lambda r: 2 * sizes.of_correlations(0, r), 0, 0.9),
    "The degrees of freedom of a t": (lambda df: of_law(stats.t(df)), 2.01, 500),
    "The skewness of a gamma law": (lambda skew: of_law(stats.gamma(4 / skew**2)), 0.01, 20),
}


@cache
def familiar(name: str, effect: float) -> float:
    """The size that has this effect."""
    effect_of, low, high = FAMILIAR[name]
    return optimize.brentq(lambda size: effect_of(size) - effect, low, high, xtol=1e-5)


def _sample(
    hypothesis: str, rows: str, n: int, effect: float, rng: np.random.Generator
) -> tuple[np.ndarray, object]:
    """Every column has this effect, or in `independence` every pair."""

    def noise(width: int) -> np.ndarray:
        values = rng.normal(size=(n + 50, width))
        return (filtered(values, 0.5) if rows == "series" else values)[50:]

    if hypothesis == "homogeneity":
        shift = familiar("A shift, in standard deviations", effect)
        same = edfcore.get_hypothesis(hypothesis, groups=np.repeat([0, 1], n))
        return np.vstack([noise(_WIDTH), noise(_WIDTH) + shift]), same
    if hypothesis == "independence":
        r = familiar("A correlation", effect)
        return r**0.5 * noise(1) + (1 - r) ** 0.5 * noise(_WIDTH), hypothesis
    shape = 4 / familiar("The skewness of a gamma law", effect) ** 2
    return rng.gamma(shape, size=(n, _WIDTH)), hypothesis


_BOUNDARY = [
    *(
        (name, "independent", n)
        for name in ("homogeneity", "independence", "normality")
        for n in (500, 5000, 100_000)
    ),
    ("homogeneity", "series", 5000),
    ("independence", "series", 5000),
]
CELLS: list[Row] = [
    *(
        {
            "hypothesis": name,
            "rows": rows,
            "n": n,
            "percent": 5,
            "samples": 500 if n < 10**5 else 200,
        }
        for name, rows, n in _BOUNDARY
    ),
    *(
        {
            "hypothesis": "homogeneity",
            "rows": "independent",
            "n": 10_000,
            "percent": percent,
            "samples": 100,
        }
        for percent in (2, 9)
    ),
]


def measure(hypothesis: str, rows: str, n: int, percent: int, samples: int) -> Row:
    """The percent of samples with each verdict, and of the sets with that effect called within."""
    rng = np.random.default_rng([crc32(f"{hypothesis} {rows}".encode()), n, percent])
    orders = {"homogeneity": [1, 2] if percent != 5 else [1], "independence": [2], "normality": [1]}
    counts = np.zeros(3)
    for _ in range(samples):
        values, tested = _sample(hypothesis, rows, n, percent / 100, rng)
        with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
            found = edfcore.diagnose(
                values,
                tested,
                tolerance=TOLERANCE,
                rows=rows,
                orders=orders[hypothesis],
                n_resamples=RESAMPLES,
                rng=rng if hypothesis != "normality" else 0,  # whose null is then shared
                workers=1,
                progress=False,
            )
        within = found["within_tolerance"].values
        counts += found["at_fault"].any().item(), within[:_WIDTH].mean(), within.all()
    return dict(zip(("beyond", "set_within", "all_within"), 100 * counts / samples, strict=True))


def summarize(table: pd.DataFrame) -> str:
    def named(cell: dict) -> list[str]:
        series = ", AR(1) with φ = 0.5" * (cell["rows"] == "series")
        return [cell["hypothesis"] + series, f"{cell['n']:,}", f"{cell['percent'] / 100:g}"]

    rows = [
        [*named(cell), *(f"{cell[name]:.1f}" for name in ("beyond", "set_within", "all_within"))]
        for cell in table.to_dict("records")
    ]
    header = [
        "Hypothesis",
        "Rows",
        "True effect",
        "Any set beyond",
        "A given set within",
        "All within",
    ]
    return markdown(header, rows)


def familiar_table(effects: tuple[float, ...] = (0.02, 0.05, 0.1, 0.2)) -> list[list[str]]:
    """The rows of the manual's table of familiar sizes."""
    rows = []
    for name, (effect_of, *ends) in FAMILIAR.items():
        most = max(map(effect_of, ends))
        found = (familiar(name, effect) if effect < most else None for effect in effects)
        digits = 0 if "percent" in name else 1 if "The " in name else 2
        rows.append([name, *("" if size is None else f"{size:.{digits}f}" for size in found)])
    return rows


STUDY = Study("tolerance", CELLS, measure, summarize)
