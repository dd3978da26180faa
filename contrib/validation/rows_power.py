"""What allowing for dependent rows costs in power, and the power that is left on such rows."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

import edfcore
from validation import published
from validation.dependent import DATA, Rng
from validation.study import Row, Study, markdown

SAMPLES = 60  # for each of the panel's rows, of which only the mean is reported
_DEPENDENT = {
    "AR(1), φ = 0": 300,
    "AR(1), φ = 0.5": 300,
    "AR(1), φ = 0.9": 300,
    "30 clusters, share 0.5": 300,
    "100 clusters, share 0.5": 300,
}
_DEPARTURES = {
    "independence": "one pair has a correlation of 0.25",
    "normality": "one column is skewed",
    "hypercube": "one column is shifted by 0.25 sd",
}
_PANEL = published.rows().query("panel == 1 and hypothesis in ['independence', 'normality']")
CELLS: list[Row] = [
    *(
        {"hypothesis": row.hypothesis, "data": f"panel row {row.Index}", "samples": SAMPLES}
        for row in _PANEL.itertuples()
    ),
    *(
        {"hypothesis": hypothesis, "data": data, "samples": 100}
        for hypothesis in _DEPARTURES
        for data in _DEPENDENT
        if hypothesis != "hypercube" or "AR" in data
    ),
]


def measure(hypothesis: str, data: str, samples: int) -> Row:
    if data in _DEPENDENT:
        return {"dependent": _on_dependent_rows(hypothesis, data, samples)}
    row = _PANEL.loc[int(data.split()[-1])]
    sampler = published.sampler_of(hypothesis, row.alternative)
    parameter = published.parameter_of(hypothesis, row.alternative, row.parameter)
    rng = np.random.default_rng(row.name)
    drawn = [sampler(row.n, row.p, parameter, rng) for _ in range(samples)]
    batch = xr.DataArray(np.stack(drawn), dims=("sample", "row", "column"))
    return {
        "plain": _rejected(batch, hypothesis, "independent"),
        "series": _rejected(batch, hypothesis, "series"),
    }


def _rejected(batch: xr.DataArray, hypothesis: str, rows: str) -> float:
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        result = edfcore.edf_test(
            batch, hypothesis, rows=rows, sample_dim="row", feature_dim="column", rng=0, workers=1
        )
    return 100 * float((result["pvalue"].sel(rule="adaptive") <= 0.05 + 1e-12).mean())


def _on_dependent_rows(hypothesis: str, data: str, samples: int) -> float:
    def sampler(n: int, p: int, _: None, rng: Rng) -> pd.DataFrame:
        x, rows = DATA[data](n, p, rng)
        if hypothesis == "independence":
            x[:, 0] = 0.25 * x[:, 1] + np.sqrt(1 - 0.25**2) * x[:, 0]
        else:
            x[:, 0] += 0.25 if hypothesis == "hypercube" else 0.1 * x[:, 0] ** 2
        frame = pd.DataFrame(ndtr(x) if hypothesis == "hypercube" else x)
        return frame if rows == "series" else frame.assign(cluster=rows.labels)

    rows = "series" if "AR" in data else edfcore.Clusters("cluster")
    settings = {"n": _DEPENDENT[data], "p": 3, "n_samples": samples, "n_resamples": 199}
    study = edfcore.power_study(
        hypothesis, {"data": sampler}, rows=rows, rng=0, workers=1, progress=False, **settings
    )
    return 100 * study["rejection_rate"].sel(rule="adaptive").item()


def summarize(table: pd.DataFrame) -> str:
    panel = [
        [name, len(part), f"{part['plain'].mean():.1f}", f"{part['series'].mean():.1f}"]
        for name, part in table.dropna(subset="plain").groupby("hypothesis", sort=False)
    ]
    rates = table.set_index(["hypothesis", "data"])["dependent"]
    dependent = [
        [
            f"{name}: {what}",
            *(f"{rates[name, data]:.0f}" if (name, data) in rates else "" for data in _DEPENDENT),
        ]
        for name, what in _DEPARTURES.items()
    ]
    return "\n\n".join(
        [
            markdown(["Hypothesis", "Panel rows", "Plain test", 'With `rows="series"`'], panel),
            markdown(["Departure, n = 300, p = 3", *_DEPENDENT], dependent),
        ]
    )


STUDY = Study("rows_power", CELLS, measure, summarize)
