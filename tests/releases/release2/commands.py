"""The seeded commands whose answers release e86723b fixes, and the files that they read."""

import contextlib
import json

import numpy as np
import pandas as pd
from click.testing import CliRunner

import edfcore
from edfcore.cli import main
from tests.releases import tables
from tests.releases.answers import answer

CASES = {
    "CSV": "normality holes.csv --no-diagnose",
    "CSV with decimal commas": "normality commas.csv --no-diagnose",
    "xlsx": "normality holes.xlsx --no-diagnose",
    "Parquet": "normality holes.parquet --no-diagnose",
    "netCDF": "normality holes.nc --no-diagnose",
    "npy": "normality holes.npy --no-diagnose",
    "default columns, CSV": "independence kinds.csv --orders 2 --no-diagnose",
    "default columns, Parquet": "independence kinds.parquet --orders 2 --no-diagnose",
    "--columns, CSV": "independence all.csv --columns c,colour,day --diagnose",
    "--columns, xlsx": "independence all.xlsx --columns c,colour,day --diagnose",
    "--columns, Parquet": "independence all.parquet --columns c,colour,day --diagnose",
    "--by text": "independence all.csv --columns a,b --by site --no-diagnose",
    "--by long IDs": "independence all.csv --columns a,b --by serial --no-diagnose",
    "--by, netCDF": "independence all.nc --columns a,b --by site --no-diagnose",
    "--rows": "independence series.csv --rows series --no-diagnose",
    "--clusters": "independence all.csv --columns a,b,c --clusters subject --no-diagnose",
    "--residuals-on": "normality all.csv --columns a,skewed --residuals-on age,site --diagnose",
    "--residuals-on dates": "normality all.parquet --columns a,b,c --residuals-on day",
    "--counts": "independence counts.csv --columns dose,outcome --counts Freq --diagnose",
    "groups": "homogeneity sites.csv --option groups=site --diagnose",
    "blocks": "independence all.csv --option blocks=a:b,linked --diagnose",
    "two files": "homogeneity north.csv south.csv --diagnose",
    "two files of two formats": "homogeneity north.csv south.parquet --diagnose",
    "penguins": "independence --orders 2 --no-diagnose",
}


def write_files(folder):
    """Write every file that a case reads."""
    every = tables.frame(
        *tables.ABC, "skewed", "linked", "site", "colour", "day", "serial", "subject", "age"
    )
    sites = tables.frame("a", "moved", "colour", "site")
    north, south = (part.drop(columns="site") for _, part in sites.groupby("site"))
    holes = pd.DataFrame(tables.holed(), columns=tables.ABC)
    frames = {
        "all": every,
        "holes": holes,
        "kinds": tables.frame("a", "colour", "score", "flag", "grade", "day"),
        "series": tables.series(),
        "counts": tables.frequencies(),
        "sites": sites,
        "north": north,
        "south": south[["colour", "moved", "a"]],
    }
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
        frame.to_parquet(folder / f"{name}.parquet", index=False)
    holes.to_csv(folder / "commas.csv", index=False, sep=";", decimal=",", na_rep="NA")
    holes.to_excel(folder / "holes.xlsx", index=False)
    every.drop(columns="serial").to_excel(folder / "all.xlsx", index=False)
    np.save(folder / "holes.npy", tables.holed())
    filled = {name: {"_FillValue": -999.0} for name in holes}
    variables = holes.to_xarray().drop_vars("index")
    variables.to_netcdf(folder / "holes.nc", engine="h5netcdf", encoding=filled)
    tables.dataset(*tables.ABC, "site").to_netcdf(folder / "all.nc", engine="h5netcdf")


def printed(arguments, folder):
    """The JSON of ``edfcore test``. It runs in the folder, since files name their groups."""
    with contextlib.chdir(folder):
        outcome = CliRunner().invoke(main, ["test", *arguments.split(), "--json"])
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)


def run(name, folder):
    """The answer that the command saves, with what only its JSON says."""
    reports = printed(f"{CASES[name]} --resamples 99 --seed 7 --output out.nc", folder)
    reports = reports if isinstance(reports, list) else [reports]
    result = edfcore.load(folder / "out.nc")
    assert [report["pvalue"] for report in reports] == np.ravel(result.edf.pvalue).tolist()
    labels = {key: [report.get(key) for report in reports] for key in ("columns", "group")}
    return answer(result) | labels
