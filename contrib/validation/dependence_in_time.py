"""Blocks and uniform margins on dependent rows, and small p-values for short independent series."""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

import edfcore
from validation.dependent import DATA, Drawn, Rng, autoregression
from validation.study import Row, Study, markdown

_TESTS = {
    "blocks": edfcore.get_hypothesis("independence", blocks=[[0, 1], [2, 3]]),
    "margins": edfcore.get_hypothesis("hypercube", dependence="any"),
}
_CYCLE, _CLUSTERS, _GAPS = "daily cycle", "30 clusters, share 0.5", " with gaps"
_KEPT = {  # thinning keeps one row in so many, which leaves a correlation of about 0.1 or less
    "AR(1), φ = 0": 1,
    "AR(1), φ = 0.5": 4,
    "AR(1), φ = 0.9": 22,
    "GARCH": 20,
    _CYCLE: 7,
    "slow series under noise": 22,
    _CLUSTERS: 0,  # one from each
}
_LEVEL_ONLY = [("AR(1), φ = 0.5" + _GAPS, 500), (_CLUSTERS + _GAPS, 500), ("AR(1), φ = 0.9", 5000)]
_POWER_SAMPLES, _CORRELATION, _SHIFT = 60, 0.3, 0.35
_GRID, _LINKED, _SHORT = 900, 5, 120
CELLS: list[Row] = [
    *(
        {"test": test, "data": data, "n": n, "samples": samples}
        for test, samples in [("blocks", 400), ("margins", 600)]
        for data, n in [*((data, 500) for data in _KEPT), *_LEVEL_ONLY]
        if n == 500 or test == "margins"
    ),
    *({"test": "grid", "data": f"grid {k}", "n": _SHORT, "samples": _GRID} for k in range(1, 7)),
]


def measure(test: str, data: str, n: int, samples: int) -> Row:
    """Percentages rejected at 5%, or for a grid the counts of small p-values and discoveries."""
    rng = np.random.default_rng([crc32(f"{test} {data}".encode()), n])
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        if test == "grid":
            return _grid(rng)
        nulls = [_tested(test, *_drawn(test, data, n, rng), 39, rng) for _ in range(samples)]
        found = dict(zip(("level", "warned"), (100 * np.mean(nulls, axis=0)).tolist(), strict=True))
        return found | ({} if (data, n) in _LEVEL_ONLY else _power(test, data, n, rng))


def _drawn(test: str, data: str, n: int, rng: Rng, *, departs: bool = False) -> Drawn:
    """Four columns, of which the first two have a correlation of 0.6, and so have the last two."""
    x, rows = DATA[data.removesuffix(_GAPS)](n, 4, rng)
    if data == _CYCLE and test == "blocks":  # one cycle in both blocks would be a link between them
        x[:, 2:] = autoregression(0.5)(n, 2, rng)[0]
    if departs and test == "blocks":
        x[:, 2] = _CORRELATION * x[:, 0] + np.sqrt(1 - _CORRELATION**2) * x[:, 2]
    if data != _CYCLE or test == "blocks":  # the law of two waves' sum would follow their phases
        x[:, 1::2] = 0.6 * x[:, ::2] + 0.8 * x[:, 1::2]
    if test == "margins":
        x[:, 0] += _SHIFT * departs
        x = _uniform(data, x)
    if data.endswith(_GAPS):
        x[rng.random(x.shape) < 0.1] = np.nan
    return x, rows


_MARGINS: dict[str, np.ndarray] = {}


def _uniform(data: str, x: np.ndarray) -> np.ndarray:
    """Through each column's own law. One that is not normal comes from 400,000 simulated rows."""
    if data not in ("GARCH", _CYCLE):
        return ndtr(x)
    if data not in _MARGINS:
        many = DATA[data](1000, 400, np.random.default_rng(0))[0]
        both = np.stack([many, 0.6 * many + 0.8 * np.roll(many, 1, axis=1)]).reshape(2, -1)
        _MARGINS[data] = np.sort(np.hstack([both, -both]))
    laws = _MARGINS[data]
    below = [
        np.searchsorted(laws[j % 2 * (data != _CYCLE)], column) for j, column in enumerate(x.T)
    ]
    return (np.column_stack(below) + 0.5) / (laws.shape[1] + 1)


def _tested(test: str, x: np.ndarray, rows: object, resamples: int, rng: Rng) -> tuple[bool, bool]:
    policy = "pairwise" if np.isnan(x).any() else "raise"
    result = edfcore.edf_test(
        x, _TESTS[test], rows=rows, nan_policy=policy, n_resamples=resamples, rng=rng, workers=1
    )
    return result.edf.pvalue <= 0.05 + 1e-12, bool(result["notes"].item())


def _power(test: str, data: str, n: int, rng: Rng) -> Row:
    rejected = []
    for _ in range(_POWER_SAMPLES):
        x, rows = _drawn(test, data, n, rng, departs=True)
        clustered = isinstance(rows, edfcore.Clusters)
        thin = x[np.unique(rows.labels, return_index=True)[1]] if clustered else x[:: _KEPT[data]]
        ways = [(x, rows), (thin, "independent")]
        rejected.append([_tested(test, *way, 99, rng)[0] for way in ways])
    return dict(zip(("power", "thinned"), (100 * np.mean(rejected, axis=0)).tolist(), strict=True))


def _grid(rng: Rng) -> Row:
    x = autoregression(0.6)(_SHORT, 2 * _GRID, rng)[0].reshape(_SHORT, _GRID, 2)
    x[:, :_LINKED, 1] = 0.8 * x[:, :_LINKED, 0] + 0.6 * x[:, :_LINKED, 1]
    result = edfcore.edf_test(
        xr.DataArray(x, dims=("time", "cell", "column")),
        "independence",
        rows="series",
        sample_dim="time",
        feature_dim="column",
        min_pvalue=1e-4,
        rng=rng,
        workers=1,
    )
    pvalues = result["pvalue"].sel(rule="adaptive").values[_LINKED:]
    discovered = result.edf.fdr().values <= 0.05
    return {
        "level": 100 * float(np.mean(pvalues <= 0.05 + 1e-12)),
        "below_0.01": int(np.sum(pvalues <= 0.01 + 1e-12)),
        "below_0.001": int(np.sum(pvalues <= 0.001 + 1e-12)),
        "found": int(discovered[:_LINKED].sum()),
        "false": int(discovered[_LINKED:].sum()),
    }


def summarize(table: pd.DataFrame) -> str:
    grids, rest = table[table["test"] == "grid"], table[table["test"] != "grid"]
    lines = [
        [
            *(row.test, row.data, f"{row.n:,}", f"{row.level:.1f}", f"{row.warned:.0f}"),
            *("" if np.isnan(rate) else f"{rate:.0f}" for rate in (row.power, row.thinned)),
        ]
        for row in rest.itertuples()
    ]
    nulls = len(grids) * (_GRID - _LINKED)
    false_share = (grids["false"] / (grids["false"] + grids["found"]).clip(lower=1)).mean()
    verdict = (
        f"{rest['level'].between(3, 8).sum()} of the {len(rest)} levels lie from 3 to 8. Of the "
        f"grids' {nulls:,} independent cells, {grids['level'].mean():.1f}% were rejected at 5%, "
        f"{grids['below_0.01'].sum() / nulls:.2%} at 1%, and "
        f"{grids['below_0.001'].sum() / nulls:.2%} at 0.1%. `fdr` at 5% found "
        f"{grids['found'].sum():.0f} of the {len(grids) * _LINKED} dependent cells, and on average "
        f"{false_share:.1%} of its discoveries were false."
    )
    header = ["Test", "Rows", "n", "Level", "Warned", "Power", "Power by thinning"]
    return f"{verdict}\n\n{markdown(header, lines)}"


STUDY = Study("dependence_in_time", CELLS, measure, summarize)
