"""The level study: true hypotheses, each tested through `edf_test` itself."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any
from zlib import crc32

import attrs
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import binom

import edfcore
from edfcore.study import samplers
from edfcore.transforms import random_directions
from validation.study import Row, Study, markdown

Rng = np.random.Generator
Draw = Callable[[int, int, Rng], np.ndarray]
TABLE_RESAMPLES = 4999  # a shared table's error is then well below the binomial error
OWN_RESAMPLES = 99  # the fewest at which 5% and 1% are both exact
LARGE_RESAMPLES = 39
RULES = ("m", "s", "adaptive")
AT_5 = {rule: f"{rule}_at_5" for rule in RULES}
APPROXIMATE_RANGE = (3, 8)


def mixed_units(n: int, p: int, rng: Rng) -> np.ndarray:
    return samplers.equicorrelated(n, p, 0.6, rng) * 100.0 ** (np.arange(p) % 4) + 7


def t3(n: int, p: int, rng: Rng) -> np.ndarray:
    return samplers.student_t(n, p, 3, rng)


def cauchy(n: int, p: int, rng: Rng) -> np.ndarray:
    return samplers.student_t(n, p, 1, rng)


def ball(n: int, p: int, rng: Rng) -> np.ndarray:
    return random_directions(1, n, p, rng)[0] * rng.random((n, 1)) ** (1 / p)


def stretched(draw: Draw) -> Draw:
    return lambda n, p, rng: draw(n, p, rng) @ (np.eye(p) + 0.5 * np.eye(p, k=1)) + 3


def rounded_normal(n: int, p: int, rng: Rng) -> np.ndarray:
    return np.round(2 * (samplers.equicorrelated(n, p, 0.5, rng) + 0.1)) / 2


def binned_angles(n: int, p: int, rng: Rng) -> np.ndarray:
    angles = np.column_stack([np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(0, 360, n)])
    return 15 * np.round(angles / 15)


def likert(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.choice(5, (n, p), p=[0.1, 0.15, 0.3, 0.3, 0.15]) + 1


def zero_inflated(zeros: float) -> Draw:
    return lambda n, p, rng: rng.lognormal(size=(n, p)) * (rng.random((n, p)) > zeros)


@attrs.frozen
class Scenario:
    """Data for which a hypothesis holds. `table` says that one null table serves every sample."""

    hypothesis: str
    data: str
    draw: Draw
    options: dict[str, Any] = attrs.field(factory=dict)
    table: bool = True
    exact: bool = True

    @property
    def name(self) -> str:
        return f"{self.hypothesis}, {self.data}"


_RADII = {"t₃": t3, "Cauchy": cauchy, "ball": ball}
_ALL = [
    Scenario("hypercube", "uniform", lambda n, p, rng: rng.random((n, p))),
    Scenario(
        "hypercube",
        "rounded to 0.1",
        lambda n, p, rng: rng.random((n, p)).round(1),
        {"resolution": 0.1},
    ),
    Scenario("sphere", "uniform", lambda n, p, rng: random_directions(1, n, p, rng)[0]),
    Scenario("sphere", "15° bins", binned_angles, {"input": "degrees", "resolution": 15}),
    Scenario("normality", "mixed units", mixed_units),
    Scenario("normality", "rounded to ½ sd", rounded_normal, {"resolution": 0.5}),
    *(Scenario("isotropy", name, draw) for name, draw in _RADII.items()),
    Scenario("independence", "continuous", lambda n, p, rng: rng.exponential(size=(n, p))),
    Scenario("independence", "binary", lambda n, p, rng: rng.random((n, p)) < 0.4, table=False),
    Scenario("independence", "Likert", likert, table=False),
    Scenario("independence", "Poisson", lambda n, p, rng: rng.poisson(2, (n, p)), table=False),
    Scenario("independence", "half zeros", zero_inflated(0.5), table=False),
    *(
        Scenario(
            "isotropy", f"{name}, centre estimated", draw, {"center": "estimate"}, False, False
        )
        for name, draw in _RADII.items()
    ),
    Scenario("ellipticity", "mixed units", mixed_units, table=False, exact=False),
    *(
        Scenario("ellipticity", name, stretched(draw), table=False, exact=False)
        for name, draw in _RADII.items()
    ),
]
# Small samples of these would have too few values that aren't zero for any test to reach 5%.
_SPARSE = Scenario("independence", "95% zeros", zero_inflated(0.95), table=False)
SCENARIOS = {scenario.name: scenario for scenario in [*_ALL, _SPARSE]}
_FURTHER = {
    "hypercube, uniform": [(200, 50)],
    "sphere, uniform": [(200, 12)],
    "normality, mixed units": [(500, 8), (200, 50)],
    "isotropy, t₃": [(200, 50)],
    "independence, continuous": [(500, 8), (200, 100), (30, 100)],
    "independence, Likert": [(200, 25)],
    "independence, half zeros": [(200, 25)],
    _SPARSE.name: [(3000, 3)],
    **{s.name: [(100, 12)] for s in _ALL if s.hypothesis == "ellipticity"},
}


def _shapes(name: str) -> list[tuple[int, int]]:
    widths = () if name == _SPARSE.name else (2,) if "bins" in name else (2, 3, 6)
    return [*product((20, 50, 200), widths), *_FURTHER.get(name, [])]


CELLS = [
    {"scenario": name, "n": n, "p": p, "samples": 1000}
    for name in SCENARIOS
    for n, p in _shapes(name)
]


def measure(scenario: str, n: int, p: int, samples: int) -> Row:
    """Percent rejected at 5% and at 1% by each rule and by any adjusted p-value, and warned."""
    pvalues, warned = _pvalues(SCENARIOS[scenario], n, p, samples)
    rates = {
        f"{rule}_at_{percent}": 100 * float(np.mean(column <= percent / 100 + 1e-12))
        for percent in (5, 1)
        for rule, column in zip([*RULES, "familywise"], pvalues.T, strict=True)
    }
    return rates | {"warned": 100 * warned / samples}


def _pvalues(scenario: Scenario, n: int, p: int, n_samples: int) -> tuple[np.ndarray, int]:
    """Each sample's three p-values and least adjusted one, and how many samples drew a warning."""
    hypothesis = edfcore.get_hypothesis(scenario.hypothesis, **scenario.options)
    rng = np.random.default_rng([crc32(scenario.name.encode()), n, p])
    settings: dict[str, Any] = {"rng": rng, "workers": 1, "progress": False}
    if scenario.table:
        resamples = TABLE_RESAMPLES if p < 20 else 1999
        settings["null"] = edfcore.simulate_null(
            hypothesis, n, p, n_resamples=resamples, **settings
        )
    else:
        settings["n_resamples"] = OWN_RESAMPLES if n <= 500 else LARGE_RESAMPLES
    # The samples of a batch share their random draws, so only those that need none go together.
    together = max(1, 10**5 // (n * p)) if scenario.table and not scenario.options else 1
    pvalues, warned = [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        for start in range(0, n_samples, together):
            count = min(together, n_samples - start)
            samples = np.stack([_varying(scenario, n, p, rng) for _ in range(count)])
            if together == 1:
                result = edfcore.edf_test(samples[0], hypothesis, **settings)
            else:
                batch = xr.DataArray(samples, dims=("sample", "row", "column"))
                result = edfcore.edf_test(
                    batch, hypothesis, sample_dim="row", feature_dim="column", **settings
                )
            smallest = result["adjusted_pvalue"].values.min(axis=-1).reshape(-1, 1)
            pvalues.append(np.hstack([result["pvalue"].values.reshape(-1, 3), smallest]))
            warned += np.count_nonzero(result["notes"].values)
    found = np.vstack(pvalues)
    if np.isnan(found).any():
        raise RuntimeError(f"A sample of {scenario.name} at n = {n}, p = {p} could not be tested.")
    return found, int(warned)


def _varying(scenario: Scenario, n: int, p: int, rng: Rng) -> np.ndarray:
    """A sample with no constant column, which the test would refuse."""
    while True:
        sample = scenario.draw(n, p, rng).astype(float)
        if np.ptp(sample, axis=0).all():
            return sample


def binomial_range(samples: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The rates, in percent, between which an exact 5% test falls 999 times in 1,000."""
    size = samples.to_numpy()
    return 100 * binom.ppf(0.0005, size, 0.05) / size, 100 * binom.ppf(0.9995, size, 0.05) / size


def _range(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    exact = [SCENARIOS[name].exact for name in table["scenario"]]
    low, high = binomial_range(table["samples"])
    return np.where(exact, low, APPROXIMATE_RANGE[0]), np.where(exact, high, APPROXIMATE_RANGE[1])


def verdict(table: pd.DataFrame, low: np.ndarray, high: np.ndarray) -> str:
    """How many rates at 5% lie in their row's range, and which don't."""
    rates = table[list(AT_5.values())].set_axis(RULES, axis=1)
    off = rates.lt(low - 1e-9, axis=0) | rates.gt(high + 1e-9, axis=0)
    lines = [
        f"{(~off).sum().sum()} of the {off.size} rates of the three rules lie in their range, "
        f"and the highest is {rates.max().max():.1f}%."
    ]
    if off.any().any():
        lines += ["Outside the range:", ""]
    for i, cell in table[off.any(axis=1)].iterrows():
        listed = ", ".join(f"{rule} {rates.at[i, rule]:.1f}" for rule in RULES if off.at[i, rule])
        width = f", p = {cell['p']}" if "p" in cell else ""
        lines.append(f"- {cell['scenario']}, n = {cell['n']:,}{width}: {listed}")
    return "\n".join(lines)


def by_scenario(table: pd.DataFrame, columns: dict[str, str]) -> str:
    """The mean and the range over each scenario's cells. `columns` maps headings to columns."""

    def span(rates: pd.Series) -> str:
        if rates.count() < 2:
            return f"{rates.mean():.1f}" if rates.count() else ""
        return f"{rates.mean():.1f} ({rates.min():.1f}–{rates.max():.1f})"

    rows = [
        [name, *(span(cells[column]) for column in columns.values())]
        for name, cells in table.groupby("scenario", sort=False)
    ]
    return markdown(["Hypothesis, data", *columns], rows)


def summarize(table: pd.DataFrame) -> str:
    columns = AT_5 | {"adaptive at 1%": "adaptive_at_1"}
    too_few_resamples = table["scenario"] == _SPARSE.name
    table = table.assign(adaptive_at_1=table["adaptive_at_1"].mask(too_few_resamples))
    return f"{verdict(table, *_range(table))}\n\n{by_scenario(table, columns)}"


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure((8, 6.5), layout="constrained")
    ax = figure.subplots()
    table = table.assign(position=pd.factorize(table["scenario"])[0])
    first = table.drop_duplicates("scenario")
    low, high = _range(first)
    ax.barh(first["position"], high - low, 1, low, color="0.92")
    usual = table["n"].isin([20, 50, 200]) & (table["p"] <= 6)
    sizes = table["n"].map("n = {}".format).where(usual, "wider or longer")
    for shift, (label, part) in zip(
        (-0.3, -0.1, 0.1, 0.3), table.groupby(sizes, sort=False), strict=True
    ):
        ax.plot(part["adaptive_at_5"], part["position"] + shift, "o", ms=4, label=label)
    ax.axvline(5, color="0.3", linewidth=0.8)
    ax.set_yticks(first["position"], first["scenario"])
    ax.set(xlim=(0, 10), xlabel="Headline p-values at or below 5%, in percent")
    ax.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=4)
    return figure


STUDY = Study("level", CELLS, measure, summarize, draw)
