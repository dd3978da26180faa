"""A reduction over a batch's samples is no test's result, and `.edf` refuses it."""

import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore import InputError

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # of xarray's defaults for joins

FIELD = xr.DataArray(
    np.random.default_rng(0).normal(size=(30, 2, 2, 6)),
    dims=("time", "var", "lat", "lon"),
    coords={"lat": [0, 1], "lon": np.arange(6)},
)
REDUCTIONS = {
    **{
        name: lambda result, name=name: getattr(result, name)("lon")
        for name in ("min", "max", "mean", "median", "sum", "prod", "std", "count", "all", "any")
    },
    "both dimensions": lambda result: result.min(["lat", "lon"]),
    "cumsum": lambda result: result.cumsum("lon"),
    "reduce": lambda result: result.reduce(np.min, "lon"),
    "coarsen": lambda result: result.coarsen(lon=3).reduce(np.max),
    "groupby": lambda result: result.groupby((result["lon"] % 2).rename("odd")).min(),
}
READINGS = [
    lambda edf: edf.summary(),
    lambda edf: edf.verdict,
    lambda edf: edf.fdr(),
    lambda edf: edf.plot(),
    lambda edf: edf.report(),
]


def run(field=FIELD, function=edfcore.edf_test):
    return function(field, "normality", sample_dim="time", feature_dim="var", n_resamples=99, rng=0)


@pytest.fixture(scope="module", params=[edfcore.edf_test, edfcore.diagnose])
def result(request):
    return run(function=request.param)


@pytest.mark.parametrize("name", REDUCTIONS)
def test_every_reduction_is_refused(result, name):
    reduced = REDUCTIONS[name](result)
    for read in (*READINGS, lambda edf: edf.pvalue, lambda edf: edf.to_frame()):
        with pytest.raises(InputError, match="not a whole result"):
            read(reduced.edf)


@pytest.mark.parametrize("read", READINGS)
def test_a_lazy_reduction_is_refused(read):
    reduced = run(FIELD.chunk(lat=1)).reduce(np.min, "lon")
    with pytest.raises(InputError, match="reduction"):
        read(reduced.edf)


def test_a_reduction_of_joined_or_saved_results_is_refused(result, tmp_path):
    result.edf.save(tmp_path / "result.nc")
    singles = [run(FIELD.isel(lat=0, lon=k, drop=True)) for k in range(3)]
    for batch in (edfcore.load(tmp_path / "result.nc"), xr.concat(singles, "lon")):
        with pytest.raises(InputError, match="reduction"):
            batch.min("lon").edf.summary()


def test_selections_are_not_taken_for_reductions(result):
    for selection, samples in [
        (result.isel(lon=0, drop=True), 2),
        (result.isel(lon=[4, 4, 1], subset=[0]), 6),
        (result.stack(cell=["lat", "lon"]), 12),
        (result.sortby("lon", ascending=False).transpose(), 12),
        (result.where(result["lon"] < 2), 4),
    ]:
        assert f"of {samples} samples" in selection.edf.summary()
