"""The rows of Cabaña and Cabaña's power tables, and the sampler behind each."""

from pathlib import Path
from typing import Any

import pandas as pd

import edfcore
from edfcore.study import samplers

COPULAS = ("normal_copula", "clayton", "gumbel")


def rows() -> pd.DataFrame:
    """Percent rejected at 5%, as the paper prints it. ``columns`` is the data's width."""
    table = pd.read_csv(Path(__file__).with_name("published_power.csv"), dtype={"parameter": str})
    return table.fillna({"parameter": ""}).rename(columns={"columns": "p"})


def sampler_of(hypothesis: str, alternative: str) -> samplers.Sampler:
    """The sampler of a row. Copulas go through Φ⁻¹, or through the inverse polar map."""
    if alternative == "true_null":
        return samplers.projected(samplers.normal) if hypothesis == "sphere" else samplers.normal
    if alternative.startswith("projected_"):
        return samplers.projected(getattr(samplers, alternative.removeprefix("projected_")))
    sampler = getattr(samplers, alternative)
    if alternative in COPULAS:
        return (samplers.on_sphere if hypothesis == "sphere" else samplers.normal_margins)(sampler)
    return sampler


def parameter_of(hypothesis: str, alternative: str, text: str) -> Any:
    """The sampler's parameter, from the table's."""
    values = tuple(float(part) for part in text.split(";") if part)
    if (hypothesis, alternative) == ("ellipticity", "location_mixture"):
        return (3.0, *values)
    return values if len(values) > 1 else next(iter(values), None)


def measure_published(hypothesis: str, n: int, p: int, n_samples: int) -> dict[str, list[float]]:
    """For each row of one table: m and s over all orders, then over the orders from 2 up."""
    variant = "municands" if hypothesis == "normality" else "published"
    test = edfcore.get_hypothesis(hypothesis, variant=variant)
    partial = range(2, p + (hypothesis != "sphere"))
    found = {}
    for row in _table(hypothesis, n, p).itertuples():
        rates = _power(test, row, n_samples, orders=partial)[:2]
        whole = rates if hypothesis == "independence" else _power(test, row, n_samples)[:2]
        found[str(row.Index)] = whole + rates
    return found


def measure_panel(hypothesis: str, n: int, p: int, n_samples: int) -> dict[str, float]:
    """The power of the default headline p-value on the panel's rows of one table."""
    panel = _table(hypothesis, n, p).query("panel == 1")
    return {str(row.Index): _power(hypothesis, row, n_samples)[2] for row in panel.itertuples()}


def _table(hypothesis: str, n: int, p: int) -> pd.DataFrame:
    table = rows()
    return table[(table["hypothesis"] == hypothesis) & (table["n"] == n) & (table["p"] == p)]


def _power(test: Any, row: Any, n_samples: int, orders: Any = None) -> list[float]:
    study = edfcore.power_study(
        test,
        sampler_of(row.hypothesis, row.alternative),
        parameters=[parameter_of(row.hypothesis, row.alternative, row.parameter)],
        n=row.n,
        p=row.p,
        orders=orders,
        n_samples=n_samples,
        n_resamples=4 * n_samples - 1,
        warp_speed=True,
        rng=0,
        workers=1,
        progress=False,
    )
    return (100 * study["rejection_rate"].values.ravel()).tolist()
