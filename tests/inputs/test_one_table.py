"""A table of mixed kinds with gaps gives one result in every container and every file format."""

import gzip
from itertools import combinations

import astropy.table
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from reading import outcome, report, reported, run
from support import quiet

QUICK = settings(deadline=None, derandomize=True, database=None, phases=[Phase.generate])
ROWS = 48
WORDS = np.array(["red", "dark green", "Blåbær", "a,b", "日本"], dtype=object)
KINDS = {
    "measured": lambda rng: rng.normal(0, 10.0 ** rng.integers(-3, 5), ROWS),
    "tenths": lambda rng: rng.integers(-3, 9, ROWS) / 10,
    "thirds": lambda rng: rng.integers(1, 6, ROWS) / 3,
    "counted": lambda rng: pd.array(rng.poisson(3, ROWS), "Int64"),
    "flag": lambda rng: pd.array(rng.random(ROWS) < rng.uniform(0.3, 0.7), "boolean"),
    "text": lambda rng: rng.choice(WORDS, ROWS),
    "category": lambda rng: pd.Categorical(rng.choice(WORDS[:3], ROWS), WORDS[::-1]),
    "day": lambda rng: (
        pd.Timestamp("2024-02-20") + pd.to_timedelta(rng.integers(15, size=ROWS), "D")
    ),
    "wait": lambda rng: pd.to_timedelta(rng.integers(1, 9, ROWS) * 17, "min"),
}
GRADES = ["low", "middle", "high"]


@st.composite
def tables(draw, ordered=False):
    """Two to four columns of different kinds, each with a few gaps or none."""
    kinds = draw(st.lists(st.sampled_from(list(KINDS)), min_size=2, max_size=4, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    table = pd.DataFrame({kind: KINDS[kind](rng) for kind in kinds})
    if ordered:
        table["grade"] = pd.Categorical(rng.choice(GRADES, ROWS), GRADES, ordered=True)
    gaps = rng.random(table.shape) < rng.choice([0, 0.06], table.shape[1])
    gaps[gaps.all(axis=1)] = False  # a line with nothing in it is no row
    return table.mask(gaps)


def lists(table):
    return {name: [None if pd.isna(x) else x for x in column] for name, column in table.items()}


def masked(column):
    """In the NumPy type of its kind."""
    known = column.dropna()
    values = (
        np.array(column.fillna(known.iloc[0]).tolist()) if column.dtype.kind not in "mM" else column
    )
    return np.ma.array(np.asarray(values), mask=column.isna().to_numpy())


def arrays(table):
    return {name: masked(column) for name, column in table.items()}


def records(table):
    columns = arrays(table)
    found = np.ma.masked_all(ROWS, [(name, array.dtype) for name, array in columns.items()])
    for name, array in columns.items():
        found[name] = array
    return found


def enums(table):
    return pl.from_pandas(table).with_columns(pl.col("grade").cast(pl.String).cast(pl.Enum(GRADES)))


KEEP_AN_ORDER = {
    "arrow": pa.table,
    "pandas on arrow": lambda table: pa.table(table).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": enums,
    "dask": lambda table: dd.from_pandas(table, npartitions=3),
    "dict of series": lambda table: dict(table.items()),
    "dataset": lambda table: table.to_xarray(),
}
CONTAINERS = {
    "objects": lambda table: table.astype(object),
    "array of objects": lambda table: table.to_numpy(object),
    "lists of rows": lambda table: list(map(list, zip(*lists(table).values(), strict=True))),
    "dict of lists": lists,
    "dict of masked arrays": arrays,
    "structured": records,
    "lazy polars": lambda table: pl.from_pandas(table).lazy(),
    "astropy": lambda table: astropy.table.Table(arrays(table)),
    "data array": lambda table: xr.DataArray(table.to_numpy(object), dims=("row", "column")),
}


def result_of(data):
    with quiet():
        return outcome(run(data, nan_policy="omit", rows="independent"))


@settings(QUICK, max_examples=12)
@given(tables(ordered=True))
def test_every_container_gives_one_result(table):
    wanted = result_of(table)
    for name, container in KEEP_AN_ORDER.items():
        assert result_of(container(table)) == wanted, name
    table = table.drop(columns="grade")
    wanted = result_of(table)
    for name, container in CONTAINERS.items():
        assert result_of(container(table)) == wanted, name


def unmasked(table):
    """For formats that have gaps in floats and times alone, empty text, and no categories."""
    blanks = {"U": "", "m": np.timedelta64("NaT"), "M": np.datetime64("NaT")}
    columns = {}
    for name, array in arrays(table).items():
        if array.dtype.kind not in blanks and np.ma.is_masked(array):
            array = array.astype(float)
        columns[name] = (
            array.filled(blanks.get(array.dtype.kind, np.nan)) if array.mask.any() else array.data
        )
    return columns


def netcdf(table, path, **encoding):
    columns = unmasked(table)
    dataset = xr.Dataset({name: ("row", values) for name, values in columns.items()})
    floats = [name for name in table if table[name].dtype == float]
    dataset.to_netcdf(path, engine="h5netcdf", encoding=dict.fromkeys(floats, encoding))


def npy(table, path):
    columns = unmasked(table)
    with path.open("wb") as file:
        np.save(file, np.rec.fromarrays(columns.values(), names=list(columns)))


def xlsx(table, path):
    """pandas would write a duration as a number of days."""
    durations = {
        name: c.astype(str).where(c.notna()) for name, c in table.items() if c.dtype.kind == "m"
    }
    table.assign(**durations).to_excel(path, engine="openpyxl", index=False)


def single(table):
    return table.astype({name: "float32" for name in table if table[name].dtype == float})


def packed(table, path):
    """In 16 bits, as climate models write it."""
    largest = table.select_dtypes(float).abs().max().max()
    netcdf(table, path, dtype="int16", scale_factor=largest / 30011, _FillValue=-32768)


FORMATS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "european csv": lambda table, path: table.to_csv(
        path, sep=";", decimal=",", na_rep="NA", encoding="utf-16", date_format="%d.%m.%Y"
    ),
    "gzip": lambda table, path: path.write_bytes(gzip.compress(table.to_csv(sep="\t").encode())),
    "xlsx": xlsx,
    "parquet": lambda table, path: table.to_parquet(path),
    "netcdf": netcdf,
    "npy": npy,
}
COARSER = {
    "csv of singles": lambda table, path: single(table).to_csv(path, index=False),
    "parquet of singles": lambda table, path: single(table).to_parquet(path),
    "packed netcdf": packed,
}


def written(table, formats, folder):
    for name, write in formats.items():
        write(table, folder / name)
    return {name: folder / name for name in formats}


@settings(QUICK, max_examples=12)
@given(tables())
def test_every_format_gives_that_result(tmp_path_factory, table):
    has_gappy_flag = "flag" in table and table["flag"].hasnans
    wanted = result_of(table)
    for name, path in written(table, FORMATS, tmp_path_factory.mktemp("files")).items():
        found = reported(
            "independence", path, "--columns", ",".join(table), "--rows", "independent"
        )
        if has_gappy_flag and name in ("netcdf", "npy"):  # numbers, whose null is drawn otherwise
            assert found[::2] == wanted[::2], name
        else:
            assert found == wanted, name


@pytest.mark.parametrize("seed", range(2))
def test_a_table_does_not_differ_from_its_copy_in_any_other_format(seed, tmp_path):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({kind: draw(rng) for kind, draw in KINDS.items()})
    table["measured"] /= table["measured"].abs().max()  # so that one packing suits every column
    table = table.mask(rng.random(table.shape) < 0.02 * seed)
    paths = written(table, FORMATS | COARSER, tmp_path)
    for pair in combinations(paths.values(), 2):
        found = report("homogeneity", *pair, "--columns", ",".join(table), "--orders", "1")
        statistics = [x for subset in found["subsets"] for x in subset["statistic"].values()]
        assert found["n"] == 2 * len(table), pair
        assert max(statistics) < 1e-3, pair  # a difference by chance would be about 0.1
        assert found["pvalue"] == 1, pair
