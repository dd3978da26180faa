"""A result of every kind, with names that are long, look like markup or are hard to print."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import edfcore

NAMES = [
    "<script>alert(1)</script>",
    "customer_lifetime_value_in_euros_after_returns_and_discounts_2024",
    "How satisfied were you, all things considered, with the way your complaint was handled?",
    "Donaudampfschifffahrtselektrizitätenhauptbetriebswerkbauunterbeamtengesellschaft",
    '"><img src=x onerror=alert(1)> $a$ & b:c',
    "a\x0bb \u202e身長",
]
GROUPS = [
    "_b",
    "New York",
    "New  York",
    "exports/2024/quarterly_extract_of_all_regions_final_v2.csv",
]
TITLE = "<b>Deliveries</b> in quarterly_extract_of_all_regions_final_v2_corrected.csv"


def _table(rows: int, seed: int = 0) -> pd.DataFrame:
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, len(NAMES))), columns=NAMES)


def _untidy(rows: int, seed: int = 0) -> pd.DataFrame:
    """With gaps, and a category."""
    table, rng = _table(rows, seed), np.random.default_rng(seed)
    table[NAMES[0]] = table[NAMES[0]].mask(rng.random(rows) < 0.1)
    table[NAMES[4]] = rng.choice(NAMES[:4], rows)
    return table


def _diagnose(data: object, hypothesis: Any, **settings: Any) -> xr.Dataset:
    return edfcore.diagnose(data, hypothesis, n_resamples=199, rng=0, workers=1, **settings)


def _skewed() -> pd.DataFrame:
    table = _table(150).rename(lambda i: f"{NAMES[i % 2]} {i}")
    table[NAMES[1]] = np.exp(table[NAMES[1]] / 2)
    table.iloc[7, 3] = 12
    return table


def normality() -> xr.Dataset:
    return _diagnose(_skewed(), "normality", orders=[1, 2])


def plain() -> xr.Dataset:
    return edfcore.edf_test(_skewed(), "normality", n_resamples=199, rng=0, workers=1)


def pairs() -> xr.Dataset:
    table = _table(200).add(_table(200, 1)[NAMES[0]], axis=0).round()
    return _diagnose(table, "independence", orders=[2])


def links() -> xr.Dataset:
    table = _untidy(300).assign(**{NAMES[1]: _table(300).iloc[:, :3].sum(axis=1)})
    return _diagnose(table, "conditional_independence", nan_policy="omit")


def _compared(groups: list[str], **settings: Any) -> xr.Dataset:
    table = _untidy(200 * len(groups))
    table[NAMES[2] + " (site)"] = np.repeat(groups, 200)
    table.iloc[:200, 1:4] += [0.8, 0.5, 1.0]
    same = edfcore.get_hypothesis("homogeneity", groups=table.columns[-1])
    return _diagnose(table, same, nan_policy="pairwise", orders=[1], **settings)


def three_groups() -> xr.Dataset:
    return _compared(GROUPS[1:])


def many_groups() -> xr.Dataset:
    return _compared([*GROUPS, *NAMES[:4]])


def _windows(**settings: Any) -> xr.Dataset:
    log = _untidy(1200, 1).assign(
        week=pd.date_range("2024-01-01", periods=8, freq="7D").repeat(150)
    )
    log[NAMES[1]] += np.linspace(0, 1, len(log)) ** 2
    same = edfcore.get_hypothesis("homogeneity", reference=_untidy(400))
    return _diagnose(log, same, by="week", nan_policy="pairwise", orders=[1], **settings)


def windows() -> xr.Dataset:
    return _windows()


def tolerance() -> xr.Dataset:
    return _compared(GROUPS[:2], tolerance=0.2)


def windows_with_tolerance() -> xr.Dataset:
    return _windows(tolerance=0.15)


def batch() -> xr.Dataset:
    table = _skewed().iloc[:121, :3].assign(site=[GROUPS[3]] * 60 + [NAMES[0]] * 60 + ["_b"])
    return _diagnose(table, "normality", by="site")


def grid() -> xr.Dataset:
    values = np.random.default_rng(0).normal(size=(10, 12, 60, 2))
    values[:2, :3, :, 1] += values[:2, :3, :, 0]
    field = xr.DataArray(values, {"variable": NAMES[:2]}, ["lat", NAMES[1], "time", "variable"])
    dims = {"sample_dim": "time", "feature_dim": "variable"}
    return edfcore.edf_test(field, "independence", **dims, min_pvalue=1e-4, rng=0, workers=1)


def sphere() -> xr.Dataset:
    table = _table(120).iloc[:, :3] + 1
    return _diagnose(table.div(np.linalg.norm(table, axis=1), axis=0), "sphere")


_OF_ONE_SAMPLE = (normality, plain, pairs, links, three_groups, many_groups, tolerance, sphere)
CASES: dict[str, Callable[[], xr.Dataset]] = {
    case.__name__: case for case in (*_OF_ONE_SAMPLE, windows, windows_with_tolerance, batch, grid)
}
