"""The level, the blame and the power of comparisons whose rows are a series or clusters."""

import warnings
from collections.abc import Callable
from zlib import crc32

import attrs
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import edfcore
from edfcore.base.notes import note_of
from validation.level import Rng
from validation.study import Row, Study, markdown

Noise = Callable[[int, int, Rng], np.ndarray]  # n rows of p columns, each with variance about 1

_SAME = edfcore.get_hypothesis("homogeneity", groups="group")
_BURN_IN = 300
_RESAMPLES, _SAMPLES, _MANY, _SAMPLES_FOR_POWER = 199, 250, 500, 50


@attrs.frozen
class Scenario:
    """`draw(rng, shift)` moves column 0 of the last group. Thinning keeps one row in `thin`.

    Of clusters it keeps one row of each.
    """

    draw: Callable[[Rng, float], pd.DataFrame]
    shift: float
    thin: int = 0
    samples: int = _SAMPLES


def autoregression(phi: float, correlation: float = 0.0) -> Noise:
    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        shocks = np.sqrt(1 - correlation) * rng.standard_normal((n + _BURN_IN, p))
        shocks += np.sqrt(correlation) * rng.standard_normal((n + _BURN_IN, 1))
        return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[_BURN_IN:]

    return draw


def _garch(n: int, p: int, rng: Rng) -> np.ndarray:
    x, variance = rng.standard_normal((n + _BURN_IN, p)), np.ones(p)
    for row in x:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return x[_BURN_IN:]


def daily_cycle(n: int, p: int, rng: Rng) -> np.ndarray:
    angles = 2 * np.pi * (np.arange(n)[:, None] / 24 + rng.random(p))
    return np.sin(angles) + np.sqrt(0.5) * autoregression(0.5)(n, p, rng)


def slow_under_noise(phi: float) -> Noise:
    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        return 0.5 * autoregression(phi)(n, p, rng) + np.sqrt(0.75) * rng.standard_normal((n, p))

    return draw


def _table(x: np.ndarray, group: np.ndarray, shift: float) -> pd.DataFrame:
    x[:, 0] += shift * (group == group.max())
    return pd.DataFrame(x).assign(group=group)


def series(
    noise: Noise, sizes: tuple[int, ...] = (500, 500), width: int = 3
) -> Callable[[Rng, float], pd.DataFrame]:
    """One series, cut into groups."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return lambda rng, shift: _table(noise(len(group), width, rng), group, shift)


def clusters(
    counts: tuple[int, ...], *, spanning: bool = False, correlation: float = 0.0
) -> Callable[[Rng, float], pd.DataFrame]:
    """Lognormal sizes that give a group 500 rows or more. A cluster holds 30% of the variance."""
    noise = autoregression(0, correlation)

    def draw(rng: Rng, shift: float) -> pd.DataFrame:
        sizes = np.ceil(rng.lognormal(0, 0.7, sum(counts)) * 400 / min(counts)).astype(int)
        cluster = np.repeat(np.arange(len(sizes)), sizes)
        group = np.repeat(np.arange(len(counts)), counts)[cluster]
        effects = noise(len(sizes), 3, rng)[cluster]
        if spanning:  # unevenly, and each cluster differs between the groups in its own way
            group = (rng.random(len(cluster)) < rng.beta(2, 2, len(sizes))[cluster]).astype(int)
            own = noise(2 * len(sizes), 3, rng)[2 * cluster + group]
            effects = np.sqrt(0.8) * effects + np.sqrt(0.2) * own
        x = np.sqrt(0.3) * effects + np.sqrt(0.7) * noise(len(cluster), 3, rng)
        return _table(x, group, shift).assign(cluster=cluster)

    return draw


def untidy(draw: Callable[[Rng, float], pd.DataFrame]) -> Callable[[Rng, float], pd.DataFrame]:
    """Column 1 becomes a rare flag and column 2 a category with a rare level. 15% are gaps."""

    def changed(rng: Rng, shift: float) -> pd.DataFrame:
        frame = draw(rng, shift)
        frame[1] = 1.0 * (frame[1] > 2.5)
        frame[2] = np.array(list("abcd"))[np.digitize(frame[2], [-2.3, -0.6, 0.5])]
        for j in range(3):
            frame[j] = frame[j].mask(rng.random(len(frame)) < 0.15)
        return frame

    return changed


_AR = autoregression(0.7)
SCENARIOS = {
    "independent rows as a series": Scenario(series(autoregression(0)), 0.25, 1),
    "AR(0.5)": Scenario(series(autoregression(0.5)), 0.4, 4),
    "AR(0.9)": Scenario(series(autoregression(0.9)), 1.0, 22, _MANY),
    "GARCH": Scenario(series(_garch), 0.25, 20, _MANY),
    "a daily cycle": Scenario(series(daily_cycle), 0.3, 7, _MANY),
    "AR(0.95) under noise": Scenario(series(slow_under_noise(0.95)), 0.7, 18, _MANY),
    "AR(0.7), 5,000 rows against 500": Scenario(series(_AR, (5000, 500)), 0.4, 7),
    "AR(0.7), five groups": Scenario(series(_AR, (500,) * 5), 0.5, 7),
    "AR(0.7), untidy, 2,000 against 500": Scenario(untidy(series(_AR, (2000, 500))), 0.5, 7),
    "AR(0.7), correlations of 0.9": Scenario(series(autoregression(0.7, 0.9)), 0.25, 7, 1000),
    "AR(0.7), 20 columns": Scenario(series(_AR, width=20), 0.7, 7, samples=150),
    "15 + 15 clusters": Scenario(clusters((15, 15)), 0.9, 0, _MANY),
    "100 + 100 clusters": Scenario(clusters((100, 100)), 0.4, 0, 1000),
    "30 clusters that span the groups": Scenario(clusters((15, 15), spanning=True), 0.45, 0, _MANY),
    "40 + 10 clusters": Scenario(clusters((40, 10)), 0.9),
    "10 + 10 + 10 clusters": Scenario(clusters((10, 10, 10)), 1.1),
    "40 + 10 clusters, untidy": Scenario(untidy(clusters((40, 10))), 0.9),
    "15 + 15 clusters, correlations of 0.9": Scenario(clusters((15, 15), correlation=0.9), 0.4),
}


def _thinned(frame: pd.DataFrame, step: int, rng: Rng) -> pd.DataFrame:
    if step:
        return frame.iloc[::step]
    return frame.sample(frac=1, random_state=rng).drop_duplicates("cluster").drop(columns="cluster")


def _test(frame: pd.DataFrame, rows: object, rng: Rng) -> tuple[bool, bool, bool]:
    """Whether it rejects, blames any set but column 0, and warns of memory."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = edfcore.edf_test(
            frame,
            _SAME,
            rows=rows,
            nan_policy="pairwise",
            n_resamples=_RESAMPLES,
            rng=rng,
            workers=1,
        )
    blamed = (result.adjusted_pvalue.drop_sel(subset="0") <= 0.05).any()
    warned = any(note_of(each.message).code == "long_memory" for each in said)
    return result.edf.pvalue <= 0.05, bool(blamed), warned


def measure(scenario: str, samples: int, shifted: int = _SAMPLES_FOR_POWER) -> Row:
    """Percentages, from so many samples with no shift and with one."""
    rng, chosen = np.random.default_rng(crc32(scenario.encode())), SCENARIOS[scenario]
    rows = "series" if chosen.thin else edfcore.Clusters("cluster")
    null = np.mean([_test(chosen.draw(rng, 0), rows, rng) for _ in range(samples)], axis=0)
    found = []
    for _ in range(shifted):
        frame = chosen.draw(rng, chosen.shift)
        rejects, blames, _ = _test(frame, rows, rng)
        found.append(
            (rejects, blames, _test(_thinned(frame, chosen.thin, rng), "independent", rng)[0])
        )
    power, blame, thinned = 100 * np.mean(found, axis=0)
    return {
        "level": 100 * null[0],
        "warned": 100 * null[2],
        "power": power,
        "power_thinned": thinned,
        "wrong_blame": blame,
    }


def _summarize(table: pd.DataFrame) -> str:
    header = [
        "Rows",
        "Samples",
        "Level",
        "Warned",
        "Power",
        "Power if thinned",
        "Another set named",
    ]
    return markdown(
        header,
        (
            [row.scenario, row.samples, f"{row.level:.1f}"]
            + [f"{x:.0f}" for x in (row.warned, row.power, row.power_thinned, row.wrong_blame)]
            for row in table.itertuples()
        ),
    )


STUDY = Study(
    "drift",
    [{"scenario": name, "samples": each.samples} for name, each in SCENARIOS.items()],
    measure,
    _summarize,
)
