"""A quick pass over every hypothesis, the command line and storage, with no test library.

`.ci/oldest` runs it on the oldest libraries that the project allows.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import edfcore
from tests.releases.release1 import calls as released

DATA = Path(__file__).parent / "data"
FAULTY = released.sample("normality", 120)
FAULTY[:, 1] = np.exp(FAULTY[:, 0] + FAULTY[:, 1])
FRAME = pd.DataFrame(FAULTY, columns=["a", "b", "c"])
SETTINGS = {"n_resamples": 99, "rng": 0}


def hypotheses():
    for name in edfcore.list_hypotheses():
        data = {
            "hypercube": np.abs(np.tanh(FAULTY)),
            "sphere": FAULTY / np.linalg.norm(FAULTY, axis=1, keepdims=True),
        }
        options = {"groups": FAULTY[:, 0] > 0} if name == "homogeneity" else {}
        hypothesis = edfcore.get_hypothesis(name, **options)
        found = edfcore.diagnose(data.get(name, FRAME), hypothesis, **SETTINGS)
        assert found.edf.pvalue <= 0.05, name
        assert "Rejected" in found.edf.summary()
    long = edfcore.edf_test(released.sample("hypercube", 20_000), "hypercube", **SETTINGS)
    assert long["method"] == "surrogate"
    blocks = edfcore.get_hypothesis("independence", blocks=[["a", "c"], ["third"]])
    mixed = FRAME.assign(third=pd.qcut(FRAME["b"], 3, labels=list("xyz")).astype(str))
    assert edfcore.diagnose(mixed, blocks, **SETTINGS).edf.pvalue <= 0.05
    labels = np.arange(120) // 4
    for rows in ("series", edfcore.Clusters(labels), edfcore.Residuals(labels)):
        for name in ("independence", "normality"):
            assert edfcore.edf_test(FRAME, name, rows=rows, **SETTINGS).edf.pvalue <= 0.05


def batches():
    grid = xr.DataArray([FAULTY, FAULTY[::-1]], dims=("cell", "i", "j"))
    settings = {"sample_dim": "i", "feature_dim": "j", **SETTINGS}
    lazy = edfcore.edf_test(grid.chunk(cell=1), "normality", **settings)
    xr.testing.assert_identical(lazy.compute(), edfcore.edf_test(grid, "normality", **settings))


def storage(folder):
    found = edfcore.diagnose(FRAME.assign(g=list("xy") * 60), "normality", by="g", **SETTINGS)
    found.edf.save(folder / "found.nc")
    xr.testing.assert_identical(edfcore.load(folder / "found.nc"), found)
    recorded = json.loads((DATA / "release" / "pvalues.json").read_text("utf-8"))
    for name in released.TABLES:
        result = released.run_with(name, edfcore.load(DATA / "format1" / f"{name}.nc"))
        np.testing.assert_allclose(
            result["pvalue"].values.ravel(), recorded[f"table {name}"]["pvalue"]
        )
    assert "Rejected" in edfcore.load(DATA / "format1" / "batch.nc").edf.summary()


def command(folder):
    FRAME.to_csv(folder / "data.csv", index=False)
    FRAME.to_excel(folder / "data.xlsx", index=False)
    FRAME.to_parquet(folder / "data.parquet")
    FRAME.to_xarray().to_netcdf(folder / "data.nc", engine="h5netcdf")
    expected = edfcore.edf_test(FRAME, "independence", **SETTINGS)["statistic"].values[0, 0]
    for ending in ("csv", "xlsx", "parquet", "nc"):
        arguments = ["test", "independence", f"data.{ending}", "--json", "--resamples", "99"]
        if ending == "csv":
            arguments += ["--output", "out.nc", "--plot", "out.png", "--report", "out.html"]
        printed = subprocess.check_output([sys.executable, "-m", "edfcore", *arguments], cwd=folder)
        np.testing.assert_allclose(json.loads(printed)["subsets"][0]["statistic"]["cvm"], expected)
    assert all((folder / f"out.{ending}").stat().st_size for ending in ("nc", "png", "html"))


if __name__ == "__main__":
    warnings.simplefilter("error", edfcore.EdfWarning)
    with tempfile.TemporaryDirectory() as scratch:
        hypotheses()
        batches()
        storage(Path(scratch))
        command(Path(scratch))
    libraries = ("numba", "numpy", "pandas", "scipy", "xarray")
    print("The smoke test passed with", ", ".join(f"{name} {version(name)}" for name in libraries))
