"""The seeded calls whose answers release e86723b fixes. Each case is a function of nothing."""

import warnings

import astropy.table
import astropy.units
import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa

import edfcore
from edfcore import Clusters, Counts, Residuals
from tests.releases import tables
from tests.releases.samples import sample
from tests.releases.tables import (
    ABC,
    N,
    array,
    columns,
    dataset,
    frame,
    grid,
    holed,
    holes,
    numbers,
)

DIMS = {"sample_dim": "obs", "feature_dim": "feature"}
OBS = {"sample_dim": "obs"}
OMIT = {"nan_policy": "omit"}
MIXED = ("c", "colour", "flag")
ORDERED = ("a", "grade", "day")

given = edfcore.get_hypothesis


def tested(data, hypothesis="independence", **settings):
    return edfcore.edf_test(data, hypothesis, n_resamples=49, rng=7, **settings)


def diagnosed(data, hypothesis="independence", **settings):
    return edfcore.diagnose(data, hypothesis, n_resamples=99, rng=7, **settings)


def groups(labels):
    return given("homogeneity", groups=labels)


def blocks(*lists):
    return given("independence", blocks=lists)


def _masked():
    return np.ma.array(holed(99.0), mask=holes())


def _holed_frame():
    return pd.DataFrame(holed(), columns=ABC)


def _without(table, **rows):
    """The table with one cell missing in each of these columns."""
    return table.assign(**{k: table[k].where(np.arange(N) != i) for k, i in rows.items()})


def _shuffled(values):
    """The rows in another order, under their own labels."""
    return values.iloc[np.arange(N) * 11 % N]


def _packed():
    attributes = {"scale_factor": 0.001, "add_offset": 1.0, "_FillValue": np.int16(-32000)}
    stored = np.where(holes(), -32000, np.rint((numbers() - 1) * 1000)).astype("int16")
    return array().copy(data=stored).assign_attrs(attributes)


def _lengths(metre, centimetre):
    a, b, c = numbers().T
    return {"a": a * metre, "b": 100 * b * centimetre, "c": c * metre}


def _pint_lengths():
    units = pint.get_application_registry()
    return _lengths(units.m, units.cm)


def _polars_ordered():
    grades = pl.col("grade").cast(pl.Enum(["low", "middle", "high"]))
    return pl.DataFrame(columns(*ORDERED)).with_columns(grades, pl.col("day").cast(pl.Date))


# Normality sees every value, where a test of ranks would see only their order.
_NUMBERS = {
    "ndarray": lambda: tested(numbers(), "normality"),
    "Fortran order": lambda: tested(np.asfortranarray(numbers()), "normality"),
    "lists": lambda: tested(numbers().tolist(), "normality"),
    "Dask array": lambda: tested(dask.array.from_array(numbers(), (20, 2)), "normality"),
    "pint array": lambda: tested(pint.Quantity(numbers(), "m"), "normality"),
    "one column": lambda: tested(numbers()[:, 0], "normality"),
    "Series": lambda: tested(frame()["a"], "normality"),
    "float32": lambda: tested(numbers().astype("float32"), "normality"),
    "pandas": lambda: tested(frame(), "normality"),
    "dict": lambda: tested(columns(), "normality"),
    "structured": lambda: tested(tables.structured(), "normality"),
    "lazy Polars": lambda: tested(pl.LazyFrame(columns()), "normality"),
    "DataArray": lambda: tested(array(), "normality", **DIMS),
    "DataArray, transposed": lambda: tested(array().T, "normality", **DIMS),
    "Dataset": lambda: tested(dataset(*ABC), "normality", **OBS),
}
_HOLES = {
    "ndarray": lambda: tested(holed(), "normality", **OMIT),
    "masked": lambda: tested(_masked(), "normality", **OMIT),
    "lists": lambda: tested(_masked().tolist(), "normality", **OMIT),
    "masked Dask array": lambda: tested(dask.array.from_array(_masked(), 20), "normality", **OMIT),
    "pandas": lambda: tested(_holed_frame(), "normality", **OMIT),
    "pandas, nullable": lambda: tested(_holed_frame().astype("Float64"), "normality", **OMIT),
    "pandas, Arrow types": lambda: tested(
        _holed_frame().astype("float64[pyarrow]"), "normality", **OMIT
    ),
    "Polars": lambda: tested(pl.from_pandas(_holed_frame()), "normality", **OMIT),
    "Arrow": lambda: tested(pa.Table.from_pandas(_holed_frame()), "normality", **OMIT),
    "Dask frame": lambda: tested(
        dask.dataframe.from_pandas(_holed_frame(), 3), "normality", **OMIT
    ),
    "astropy": lambda: tested(astropy.table.Table(_masked(), names=ABC), "normality", **OMIT),
    "DataArray with a fill value": lambda: tested(
        array().copy(data=holed(-999)).assign_attrs(_FillValue=-999), "normality", **DIMS, **OMIT
    ),
    "DataArray, packed": lambda: tested(_packed(), "normality", **DIMS, **OMIT),
}
_KINDS = {
    "text and booleans, pandas": lambda: diagnosed(frame(*MIXED)),
    "text and booleans, category": lambda: diagnosed(frame(*MIXED).astype({"colour": "category"})),
    "text and booleans, structured": lambda: diagnosed(tables.structured(*MIXED)),
    "text and booleans, Polars": lambda: diagnosed(pl.DataFrame(columns(*MIXED))),
    "text and booleans, Arrow": lambda: diagnosed(pa.table(columns(*MIXED))),
    "text and booleans, astropy": lambda: diagnosed(astropy.table.Table(columns(*MIXED))),
    "text and booleans, Dataset": lambda: diagnosed(dataset(*MIXED), **OBS),
    "nullable, with holes": lambda: diagnosed(
        _without(frame("score", "colour", "flag").convert_dtypes(), score=2, colour=9, flag=30),
        **OMIT,
    ),
    "a category of numbers": lambda: tested(frame("b", "score").astype({"score": "category"})),
    "an array of text": lambda: tested(frame("colour", "site").to_numpy(dtype=str)),
    "booleans as numbers": lambda: tested(frame("a", "flag"), "product"),
    "order and dates, pandas": lambda: tested(frame(*ORDERED)),
    "order and dates, Polars": lambda: tested(_polars_ordered()),
    "order and dates, Arrow": lambda: tested(pa.Table.from_pandas(frame(*ORDERED))),
    "durations and zoned dates": lambda: tested(
        _without(frame("a", "wait"), wait=4).assign(
            month=frame("month")["month"].dt.tz_localize("UTC")
        ),
        **OMIT,
    ),
    "row labels": lambda: diagnosed(frame("a", "skewed", "day").set_index("day"), "normality"),
    "units, astropy": lambda: tested(
        astropy.table.QTable(_lengths(astropy.units.m, astropy.units.cm)), "isotropy"
    ),
    "units, pint": lambda: tested(_pint_lengths(), "isotropy"),
    "units of angles": lambda: tested(
        np.radians(tables.angles().to_numpy()) * astropy.units.rad, given("sphere", input="degrees")
    ),
}
_BATCHES = {
    "DataArray": lambda: tested(grid(), "normality", **DIMS, **OMIT),
    "DataArray, samples first": lambda: tested(
        grid().transpose("obs", "lat", "feature", "start"), "normality", **DIMS, **OMIT
    ),
    "Dataset": lambda: tested(grid().to_dataset("feature"), "normality", **OBS, **OMIT),
    "lazy": lambda: tested(grid().chunk(lat=1), "normality", **DIMS, **OMIT),
    "lazy Dataset": lambda: tested(
        grid().to_dataset("feature").chunk(start=1), "normality", **OBS, **OMIT
    ),
    "diagnosis": lambda: diagnosed(grid(), **DIMS, **OMIT),
}
_HYPOTHESES = {
    "independence": lambda: diagnosed(frame("a", "b", "linked")),
    "independence, subsets": lambda: tested(frame(), subsets=[("c", "a"), (0, 1)]),
    "isotropy": lambda: tested(frame(), "isotropy"),
    "ellipticity": lambda: tested(frame(), "ellipticity", orders=[1, 2]),
    "normality, rounded": lambda: tested(
        frame().round({"b": 1}), given("normality", resolution={"b": 0.1})
    ),
    "normality, long": lambda: tested(sample("normality", 700, 2), "normality"),
    "hypercube": lambda: diagnosed(tables.uniform() ** [1, 3, 1], "hypercube"),
    "hypercube, ranks": lambda: tested(
        (10 * tables.uniform()).astype(int),
        given("hypercube", dependence="any", ranks=True, lower=0, upper=9),
    ),
    "sphere": lambda: tested(frame(), given("sphere", normalize=True)),
    "sphere, hours": lambda: tested(
        tables.uniform()["a"] * 24, given("sphere", input="degrees", period=24)
    ),
    "product": lambda: tested(
        frame("a", "skewed", "grade"), given("product", marginals=["norm", "gamma(floc=0)", None])
    ),
}
_BY = {
    "name": lambda: tested(frame("a", "site", "b"), by="site"),
    "values of a column": lambda: tested(frame("a", "site", "b"), by=frame("site")["site"]),
    "Series to align": lambda: tested(frame("a", "b"), by=_shuffled(frame("site")["site"])),
    "index level": lambda: tested(
        frame("a", "b", "site", "day").set_index(["site", "day"]), by="site"
    ),
    "Polars": lambda: tested(pl.DataFrame(columns("a", "b", "site")), by="site"),
    "coordinate": lambda: tested(array("a", "b", coords=["site"]), by="site", **DIMS),
    "variable": lambda: tested(dataset("a", "b", "site"), by="site"),
    "values": lambda: tested(numbers()[:, :2], by=columns("site")["site"].tolist()),
    "list of names": lambda: tested(frame("a", "b", "year", "flag"), by=["year", "flag"]),
    "ordered category": lambda: tested(frame("a", "b", "grade"), by="grade"),
    "dates": lambda: tested(frame("a", "b", "month"), by="month"),
    "long IDs with a hole": lambda: tested(
        _without(frame("a", "b", "serial").astype({"serial": "Int64"}), serial=6, a=9),
        by="serial",
        **OMIT,
    ),
    "DataArray of labels": lambda: tested(
        array("a", "b", coords=["month"]),
        by=array(coords=["month"])["month"].dt.month.rename("number"),
        **DIMS,
    ),
    "within a batch": lambda: tested(grid().isel(lat=0), by="site", **DIMS, **OMIT),
    "within a lazy batch": lambda: tested(
        grid().isel(lat=0).chunk(start=1), by="site", **DIMS, **OMIT
    ),
    "diagnosis": lambda: diagnosed(frame("c", "colour", "year"), by="year"),
}
_ROWS = {
    "independent": lambda: tested(tables.series(), rows="independent"),
    "series": lambda: tested(tables.series(), rows="series"),
    "series, normality": lambda: tested(tables.series(), "normality", rows="series"),
    "series, hypercube": lambda: tested(tables.uniform(), "hypercube", rows="series"),
    "series, batch": lambda: tested(grid().isel(lat=0), rows="series", **DIMS, **OMIT),
    "clusters": lambda: tested(frame(*ABC, "subject"), rows=Clusters("subject")),
    "clusters, coordinate": lambda: tested(
        array(coords=["subject"]), rows=Clusters("subject"), **DIMS
    ),
    "clusters, Series to align": lambda: tested(
        frame(), rows=Clusters(_shuffled(frame("subject")["subject"]))
    ),
    "clusters, values": lambda: tested(numbers(), "normality", rows=Clusters(np.arange(N) // 3)),
    "clusters, two names and a hole": lambda: diagnosed(
        _without(frame("a", "linked", "subject", "year"), subject=8),
        rows=Clusters(["subject", "year"]),
        **OMIT,
    ),
    "residuals": lambda: tested(frame(*ABC, "age"), "normality", rows=Residuals("age")),
    "residuals, Dataset": lambda: tested(dataset(*ABC, "age"), "normality", rows=Residuals("age")),
    "residuals, values": lambda: tested(
        numbers(), "normality", rows=Residuals(frame("age", "score").to_numpy())
    ),
    "residuals, text": lambda: diagnosed(
        frame("a", "linked", "moved", "site", "age"), rows=Residuals(["site", "age"])
    ),
    "residuals, dates": lambda: tested(frame(*ABC, "day"), "normality", rows=Residuals("day")),
    "residuals, dates in Arrow": lambda: tested(
        pa.table(columns(*ABC, "day")), "normality", rows=Residuals("day")
    ),
    "residuals, frame to align": lambda: tested(
        frame(), rows=Residuals(_shuffled(frame("grade", "flag")))
    ),
    "residuals, by": lambda: tested(
        _without(frame("a", "b", "age", "site"), age=1), rows=Residuals("age"), by="site", **OMIT
    ),
    "counts": lambda: diagnosed(tables.frequencies(), rows=Counts("Freq")),
    "counts, values": lambda: tested(
        frame("score", "colour"), rows=Counts(columns("times")["times"])
    ),
    "counts, coordinate": lambda: tested(
        array("score", "year", coords=["times"]), rows=Counts("times"), **DIMS
    ),
    "counts, by and a hole": lambda: tested(
        _without(frame("score", "colour", "times", "site"), score=3),
        rows=Counts("times"),
        by="site",
        **OMIT,
    ),
}
_GROUPS = {
    "name": lambda: diagnosed(frame("a", "site", "moved"), groups("site")),
    "position": lambda: diagnosed(frame("a", "site", "moved"), groups(1)),
    "Series to align": lambda: diagnosed(
        frame("a", "moved"), groups(_shuffled(frame("site")["site"]))
    ),
    "Polars": lambda: diagnosed(pl.DataFrame(columns("a", "site", "moved")), groups("site")),
    "coordinate": lambda: diagnosed(array("a", "moved", coords=["site"]), groups("site"), **DIMS),
    "variable": lambda: diagnosed(dataset("a", "site", "moved"), groups("site"), **OBS),
    "values": lambda: diagnosed(frame("a", "moved").to_numpy(), groups(columns("site")["site"])),
    "numbers": lambda: tested(frame("a", "year", "b"), groups("year")),
    "feature": lambda: tested(array("a", "year", "b"), groups("year"), **DIMS),
    "feature, transposed": lambda: tested(array("a", "year", "b").T, groups(1), **DIMS),
    "column of an array": lambda: tested(frame("a", "b", "year").to_numpy(), groups(-1)),
    "three, of categories": lambda: tested(frame("c", "flag", "grade", "colour"), groups("colour")),
    "a missing label": lambda: tested(
        _without(frame("a", "b", "site"), site=5), groups("site"), **OMIT
    ),
    "position, with by": lambda: tested(frame("year", "a", "site", "b"), groups(2), by="year"),
    "counts": lambda: tested(tables.frequencies(), groups("outcome"), rows=Counts("Freq")),
    "lazy batch": lambda: tested(
        grid().isel(start=1).dropna("obs").chunk(lat=1), groups("site"), **DIMS
    ),
}
_BLOCKS = {
    "names": lambda: diagnosed(
        frame("a", "subject", "b", "linked"), blocks(["a", "b"], ["linked"])
    ),
    "positions": lambda: diagnosed(frame("a", "subject", "b", "linked"), blocks([0, 2], [3])),
    "DataArray": lambda: diagnosed(
        array("a", "age", "b", "linked"), blocks(["a", "b"], ["linked"]), **DIMS
    ),
    "ndarray": lambda: tested(numbers(), blocks([2], [1, 0])),
    "Dataset with text": lambda: tested(
        dataset("a", "day", "colour", "b"), blocks(["colour"], ["a", "b"]), **OBS
    ),
    "positions, with by": lambda: tested(frame("site", *ABC), blocks([1], [2, 3]), by="site"),
}

_TOPICS = {
    "numbers": _NUMBERS,
    "holes": _HOLES,
    "kinds": _KINDS,
    "batch": _BATCHES,
    "hypothesis": _HYPOTHESES,
    "by": _BY,
    "rows": _ROWS,
    "groups": _GROUPS,
    "blocks": _BLOCKS,
}
CASES = {f"{topic}: {name}": call for topic, of in _TOPICS.items() for name, call in of.items()}


def run(name):
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return CASES[name]()
