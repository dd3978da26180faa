"""How often the interval of an effect covers the true value, for series and clusters.

Each row has the same law however the rows depend on each other, so they all have one true effect.
The samples are sized without being tested, which takes a thirtieth of the time of `diagnose`.
"""

import warnings
from collections.abc import Callable
from functools import cache
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

import edfcore
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.table import Table
from edfcore.diagnosis import effects
from edfcore.diagnosis.categorical import CategoricalSample
from edfcore.diagnosis.dependent_errors import Memory
from edfcore.diagnosis.sets import Restrictions
from edfcore.inputs.rows.structure import INDEPENDENT
from edfcore.inputs.samples import Sample
from validation.study import Row, Study, markdown

_ROWS, _POPULATION = 1200, 300_000
Drawn = tuple[np.ndarray, np.ndarray, object]  # three standard normal columns, groups, and rows=


def series(phi: float, share: float = 0.5) -> Callable[[np.random.Generator], Drawn]:
    """AR(1), with the last `share` of the rows as the second group."""

    def draw(rng: np.random.Generator) -> Drawn:
        shocks = rng.normal(size=(_ROWS + 200, 3)) * np.sqrt(1 - phi**2)
        later = np.arange(_ROWS) >= (1 - share) * _ROWS
        return lfilter([1], [1, -phi], shocks, axis=0)[200:], later, "series"

    return draw


def clusters(count: int, *, spanning: bool) -> Callable[[np.random.Generator], Drawn]:
    """Of unequal sizes, with half of the variance. They lie in one group unless `spanning`."""

    def draw(rng: np.random.Generator) -> Drawn:
        sizes = 2 + rng.multinomial(_ROWS - 2 * count, rng.dirichlet(np.full(count, 3)))
        labels = np.repeat(np.arange(count), sizes)
        z = (rng.normal(size=(count, 3))[labels] + rng.normal(size=(_ROWS, 3))) / np.sqrt(2)
        return z, (np.arange(_ROWS) if spanning else labels) % 2 == 1, edfcore.Clusters(labels)

    return draw


ROWS = {
    "AR(1), 0.5": series(0.5, share=0.25),
    "AR(1), 0.9": series(0.9),
    "30 clusters": clusters(30, spanning=False),
    "200 clusters": clusters(200, spanning=True),
}


def _levels(z: np.ndarray) -> pd.Categorical:
    return pd.Categorical(np.digitize(z, [-0.8, 0, 0.6]))


def _linked(z: np.ndarray, r: float | np.ndarray) -> np.ndarray:
    return r * z[:, 0] + np.sqrt(1 - r**2) * z[:, 1]


def _gapped(z: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return np.where(z[:, 1] + shift > 0.8, np.nan, z[:, 0] + shift)


# The hypothesis, and its columns for normal z, the groups g, and a departure d of 0 or 1.
DATA: dict[str, tuple[str, Callable[..., dict[str, object]]]] = {
    "two numbers": ("independence", lambda z, g, d: {"a": z[:, 0], "b": _linked(z, 0.5 * d)}),
    "number and category": (
        "independence",
        lambda z, g, d: {"a": z[:, 0], "b": _levels(_linked(z, 0.5 * d))},
    ),
    "skew": ("normality", lambda z, g, d: {"a": np.exp(z[:, 0] / 2) if d else z[:, 0]}),
    "slope": ("hypercube", lambda z, g, d: {"a": ndtr(z[:, 0] + 0.5 * d)}),
    "shift": ("homogeneity", lambda z, g, d: {"a": z[:, 0] + 0.7 * d * g}),
    "shares": ("homogeneity", lambda z, g, d: {"a": _levels(z[:, 0] + 0.7 * d * g)}),
    "shift and gaps": ("homogeneity", lambda z, g, d: {"a": _gapped(z, 0.7 * d * g)}),
    "correlation": (
        "homogeneity",
        lambda z, g, d: {"a": z[:, 0], "b": _linked(z, 0.6 - 0.6 * d * g)},
    ),
}
CELLS: list[Row] = [
    {"data": data, "departs": departs, "rows": rows, "samples": 400}
    for data, (hypothesis, _) in DATA.items()
    for departs in (0, 1)
    for rows in ROWS
    if hypothesis != "hypercube" or "clusters" not in rows
]


def diagnosed(
    data: str, departs: int, z: np.ndarray, groups: np.ndarray, rows: object
) -> np.ndarray:
    """That of all the columns together, with its interval."""
    name, columns = DATA[data]
    table, options = pd.DataFrame(columns(z, groups, departs)), {}
    if name == "homogeneity":
        table["group"], options = groups, {"groups": "group"}
    gaps = "pairwise" if table.isna().any(axis=None) else "raise"
    hypothesis = edfcore.get_hypothesis(name, **options)
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        # No p-value is read here. So few resamples name no set, and a pair keeps its own effect.
        found = edfcore.diagnose(
            table,
            hypothesis,
            rows=rows,
            nan_policy=gaps,
            n_resamples=19,
            alpha=0.01,
            rng=0,
            workers=1,
        )
    return np.array([found[end].values[-1] for end in ("effect", "effect_low", "effect_high")])


def sized(data: str, departs: int, z: np.ndarray, groups: np.ndarray, rows: object) -> np.ndarray:
    """The same by the diagnosis's own steps, without the test."""
    name, columns = DATA[data]
    table, n = pd.DataFrame(columns(z, groups, departs)), len(z)
    values, names, every = table.to_numpy(float), tuple(table), tuple(range(table.shape[1]))
    memory = Memory(None if rows == "series" else np.asarray(rows.labels))
    if name in ("normality", "hypercube"):
        [(_, alone)] = _restrictions(name).alone(Sample(values, names, range(n)), [every])
        directions = memory.directions(np.arange(n), np.array([n]), np.ones(1))
        return np.array(effects.of_set(alone, np.random.default_rng(0), directions).ends)
    levels = {j: tuple("abcd") for j in every if table.dtypes.iloc[j] == "category"}
    labels = Table(1.0 * groups[:, None], ["group"], range(n), {"group": ("first", "second")})
    compared = labels if name == "homogeneity" else None
    contrasts = CategoricalSample(Table(values, names, range(n)), levels, compared, memory)
    return np.array(contrasts.effects([every], [])[every].ends)


@cache
def _restrictions(name: str) -> Restrictions:
    return Restrictions(CheckedHypothesis.given(name), INDEPENDENT, 0)


@cache
def true_effect(data: str, departs: int) -> float:
    """That of very many independent rows, which other studies check against formulas."""
    if not departs:
        return 0.0
    z = np.random.default_rng(0).normal(size=(_POPULATION, 3))
    return float(diagnosed(data, departs, z, np.arange(_POPULATION) % 2 == 1, "independent")[0])


def measure(data: str, departs: int, rows: str, samples: int) -> Row:
    rng = np.random.default_rng([crc32(f"{data} {rows}".encode()), departs])
    size, low, high = np.transpose([sized(data, departs, *ROWS[rows](rng)) for _ in range(samples)])
    truth = true_effect(data, departs)
    return {
        "true_times_100": 100 * truth,
        "mean_times_100": 100 * float(size.mean()),
        "width_times_100": 100 * float(np.mean(high - low)),
        "covered": 100 * float(np.mean((low <= truth) & (truth <= high))),
    }


def summarize(table: pd.DataFrame) -> str:
    lines = []
    for (data, _), part in table.groupby(["data", "departs"], sort=False):
        covered = dict(zip(part["rows"], part["covered"], strict=True))
        cells = (f"{covered[rows]:.0f}" if rows in covered else "" for rows in ROWS)
        lines.append([DATA[data][0], data, f"{part['true_times_100'].iloc[0] / 100:.3f}", *cells])
    header = ["Hypothesis", "Data", "True effect", *ROWS]
    return f"The lowest coverage is {table['covered'].min():.1f}%.\n\n{markdown(header, lines)}"


STUDY = Study("rows_effects", CELLS, measure, summarize)
