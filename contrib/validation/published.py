"""The rows of Cabaña and Cabaña's power tables, and the sampler behind each."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import edfcore
from edfcore.study import samplers
from validation.study import Row

COPULAS = ("normal_copula", "clayton", "gumbel")
KEY = ["hypothesis", "n", "p", "alternative", "parameter"]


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


def cells(table: pd.DataFrame, samples: int) -> list[Row]:
    """One cell for each of these rows."""
    return table[KEY].assign(samples=samples).to_dict("records")


def row_of(hypothesis: str, n: int, p: int, alternative: str, parameter: str) -> pd.Series:
    """One row of the paper's tables."""
    table = rows().set_index(KEY, drop=False).sort_index()
    return table.loc[hypothesis, n, p, alternative, parameter]


def warp_speed_study(test: Any, sampler: Any, *, samples: int, **cell: Any) -> xr.Dataset:
    """One cell's power, estimated as docs/validation.md says."""
    return edfcore.power_study(
        test,
        sampler,
        n_samples=samples,
        n_resamples=4 * samples - 1,
        warp_speed=True,
        rng=0,
        workers=1,
        progress=False,
        **cell,
    )


def power(test: Any, row: pd.Series, samples: int, orders: range | None = None) -> dict[str, float]:
    """The percent of a row's samples that each rule of `test` rejects at 5%."""
    study = warp_speed_study(
        test,
        sampler_of(row["hypothesis"], row["alternative"]),
        parameters=[parameter_of(row["hypothesis"], row["alternative"], row["parameter"])],
        n=int(row["n"]),
        p=int(row["p"]),
        orders=orders,
        samples=samples,
    )
    return (100 * study["rejection_rate"].squeeze()).to_series().to_dict()
