"""How often the check of neighbouring rows warns."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import edfcore
from validation.dependent import Rng, filtered
from validation.study import Row, Study, markdown

_MARGINS = {
    "normal": lambda z: z,
    "correlated columns": lambda z: 0.3 * z + 0.95 * z[..., :1],
    "five-point scales": lambda z: np.clip(np.round(z), -2, 2),
    "95% zeros": lambda z: np.maximum(z - 1.645, 0),
}
CELLS: list[Row] = [
    {"phi": phi, "data": data, "n": n, "p": p, "samples": 2000 if p < 100 else 500}
    for phi, data, n, p in [
        *(("0", data, 100, p) for data in _MARGINS for p in (1, 3, 20, 200)),
        *(("0", "normal", n, 3) for n in (20, 2000)),
        *(("0.5", data, 100, p) for data in list(_MARGINS)[:2] for p in (1, 3, 20)),
        ("0.9", "normal", 100, 3),
    ]
]


class _FirstColumn:
    """A hypothesis that costs nothing at any width. The check is the same for all."""

    name, shape_only = "first column", True
    views = (edfcore.View("mean", edfcore.Series("legendre", 1)),)

    def transform(self, samples: np.ndarray) -> np.ndarray:
        return 0.5 + np.tanh(samples[..., :1]) / 2

    def simulate(self, observed: np.ndarray, size: int, rng: Rng) -> np.ndarray:
        return rng.normal(size=(size, *observed.shape))

    def check(self, table: edfcore.Table) -> None:
        return None


def measure(phi: str, data: str, n: int, p: int, samples: int) -> Row:
    rng = np.random.default_rng([list(_MARGINS).index(data), n, p])
    values = _MARGINS[data](filtered(rng.normal(size=(n + 50, samples, p)), float(phi))[50:])
    values[0] += np.ptp(values, axis=0) == 0  # a constant column would be refused
    batch = xr.DataArray(values, dims=("row", "sample", "column"))
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        result = edfcore.edf_test(
            batch,
            _FirstColumn(),
            sample_dim="row",
            feature_dim="column",
            n_resamples=19,
            rng=0,
            workers=1,
        )
    return {"warned": 100 * float(np.mean(result["notes"].values != ""))}


def summarize(table: pd.DataFrame) -> str:
    rows = [
        [phi, len(part), f"{part['warned'].min():.1f}", f"{part['warned'].max():.1f}"]
        for phi, part in table.groupby("phi")
    ]
    return markdown(["Lag-one correlation", "Cells", "Least warned", "Most warned"], rows)


STUDY = Study("alarms", CELLS, measure, summarize)
