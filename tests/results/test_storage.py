"""Saved results and null tables come back whole, and bad files are refused."""

import datetime
import os
import stat
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import InputError

FORMAT1 = Path(__file__).parents[1] / "data" / "format1"
PUBLISHED = edfcore.get_hypothesis("normality", variant="published")
VALUES = np.random.default_rng(0).normal(size=(40, 3))


def run(data, hypothesis="normality", **options):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 19, "rng": 1, **options})


def cube(**coords):
    return xr.DataArray(VALUES.reshape(2, 20, 3), dims=("site", "time", "var"), coords=coords)


def run_cube(data):
    return run(data, sample_dim="time", feature_dim="var")


def assert_comes_back(result, folder):
    path = folder / "result.nc"
    result.edf.save(path)
    loaded = edfcore.load(path)
    xr.testing.assert_identical(loaded, result)
    for name, variable in result.variables.items():
        assert loaded.variables[name].dtype == variable.dtype, name
    assert list(loaded.data_vars) == list(result.data_vars)
    assert list(map(type, loaded.attrs.values())) == list(map(type, result.attrs.values()))
    assert loaded.edf.summary() == result.edf.summary()
    with xr.open_dataset(path) as plain:
        np.testing.assert_array_equal(plain.load().pvalue, result.pvalue)
    return loaded


@pytest.fixture(scope="module")
def result():
    return run(pd.DataFrame(VALUES, columns=["Größe µm", "a:b", "体重/kg"]), rng=2**63 - 1)


@pytest.fixture
def saved(result, tmp_path):
    result.edf.save(tmp_path / "result.nc")
    return tmp_path / "result.nc"


@pytest.mark.parametrize(
    "select",
    [
        lambda r: r,
        lambda r: r.edf.sel("a:b", "Größe µm"),
        lambda r: r.isel(subset=[3]),
        lambda r: r.isel(subset=[]),
        lambda r: r.drop_indexes("view").set_xindex("order"),
    ],
    ids=["whole", "one subset", "a list of one", "none", "other indexes"],
)
def test_a_result_and_its_selections_come_back(result, select, tmp_path):
    assert_comes_back(select(result), tmp_path)


def test_plain_xarray_reads_the_same_values_and_labels(result, saved):
    with xr.open_dataset(saved) as plain:
        xr.testing.assert_equal(plain, result)
        assert plain.members.dtype == bool
        assert plain.attrs.items() >= result.attrs.items()
        assert plain.edf.summary() == result.edf.summary()


KEYS = {
    "text": ["Adélie", ""],
    "integer": [3, 2**40],
    "boolean": [True, False],
    "datetime": pd.to_datetime(["2020-01-01 00:00", "2021-06-01 12:30"]),
    "categorical": pd.Categorical(["low", "high"], ["low", "mid", "high"], ordered=True),
    "bins": pd.cut([1, 9], [0, 5, 10]),
    "zoned": pd.to_datetime(["2020-01-01", "2021-06-01"]).tz_localize("Europe/Paris"),
    "duration": pd.to_timedelta([1, 2], unit="h"),
    "date": [datetime.date(2020, 1, 1), datetime.date(1500, 1, 1)],
    "period": pd.period_range("2020-01", periods=2, freq="M"),
    "nullable": pd.array([1, 2], dtype="Int64"),
    "bytes": [b"a", b"\xff"],
    "control": ["a\0b", "c"],
}


@pytest.mark.parametrize("kind", list(KEYS)[:8])
def test_groups_come_back(kind, tmp_path):
    frame = pd.DataFrame(VALUES).assign(key=pd.Series(KEYS[kind]).repeat(20).array)
    assert_comes_back(run(frame, by="key"), tmp_path)


def test_every_kind_of_batch_coordinate_comes_back(tmp_path):
    labels = {kind: ("site", pd.Index(values)) for kind, values in KEYS.items()}
    batch = assert_comes_back(run_cube(cube(site=KEYS["categorical"], **labels)), tmp_path)
    assert_comes_back(batch.isel(site=1), tmp_path)


@pytest.mark.parametrize("name", ["kg/m2", " (été: 1) "])
def test_a_grouping_column_may_have_any_name(name, tmp_path):
    frame = pd.DataFrame(VALUES).assign(**{name: ["a", "b"] * 20})
    grouped = assert_comes_back(run(frame, by=name), tmp_path)
    assert_comes_back(grouped.isel({name: 0}), tmp_path)


def test_untested_cells_come_back(tmp_path):
    data = cube(site=["a", "b"]).copy()
    data[1] = np.nan
    with pytest.warns(edfcore.EdfWarning):
        batch = run_cube(data)
    assert "missing" in assert_comes_back(batch, tmp_path).reason.sel(site="b").item()


def test_a_multiindex_comes_back(tmp_path):
    data = cube(site=["a", "b"]).expand_dims(depth=[5, 1]).stack(cell=["site", "depth"])
    loaded = assert_comes_back(run_cube(data), tmp_path)
    assert loaded.sel(site="b").depth.values.tolist() == [5, 1]
    assert_comes_back(loaded.isel(cell=2), tmp_path)


def test_a_model_calendar_comes_back(tmp_path):
    pytest.importorskip("cftime")
    days = xr.date_range("2001-02-29", periods=2, calendar="360_day", use_cftime=True)
    assert_comes_back(run_cube(cube(site=days)), tmp_path)


def test_attributes_come_back_and_change_no_values(tmp_path):
    notes = {"units": "days since 2000-01-01", "scale_factor": 2.0, "valid_range": np.arange(2)}
    batch = run_cube(cube(site=("site", [1, 2], notes)))
    batch.attrs |= {"who": None, "done": True, "tags": ["a"], "more": {"k": (1, 2**70)}}
    assert_comes_back(batch, tmp_path)


def test_a_lazy_result_is_saved_computed(tmp_path):
    pytest.importorskip("dask")
    run_cube(cube().chunk(site=1)).edf.save(tmp_path / "lazy.nc")
    xr.testing.assert_identical(edfcore.load(tmp_path / "lazy.nc"), run_cube(cube()))


def test_an_object_is_refused_and_never_pickled(result, saved):
    before = saved.read_bytes()
    with pytest.raises(InputError, match="values of 'thing': a set has no form"):
        result.assign_coords(thing=np.array({1})).edf.save(saved)
    with pytest.raises(InputError, match="attributes: a range has no form"):
        result.assign_attrs(thing=range(2)).edf.save(saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize(
    ("hypothesis", "n", "options"),
    [("normality", 40, {}), ("independence", 40, {"subsets": [(0, 2)]}), ("normality", 900, {})],
    ids=["views", "one subset", "miniature"],
)
def test_a_loaded_table_gives_the_same_bits(hypothesis, n, options, tmp_path):
    table = edfcore.simulate_null(hypothesis, n, 3, n_resamples=19, rng=1, **options)
    table.save(tmp_path / "null.nc")
    loaded = edfcore.load(tmp_path / "null.nc")
    np.testing.assert_equal(attrs.asdict(loaded), attrs.asdict(table))
    data = np.random.default_rng(2).normal(size=(n, 3))
    xr.testing.assert_identical(
        run(data, hypothesis, null=loaded, **options), run(data, hypothesis, **options)
    )


def test_format_1_still_opens():
    result, table = (edfcore.load(FORMAT1 / name) for name in ("result.nc", "null.nc"))
    assert result.attrs["format_version"] == 1
    assert result.site.values.tolist() == ["Île", "empty"]
    assert result.subset.values.tolist() == ["x", "a\\:b", "x:a\\:b"]
    assert result.members.values.tolist() == [[True, False], [False, True], [True, True]]
    assert "1 could not be tested" in result.edf.summary()
    assert (table.hypothesis, table.n, table.p, table.n_resamples) == ("normality", 30, 2, 99)

    sample = np.column_stack([np.sin(np.arange(30.0)), np.exp(np.sin(2.3 * np.arange(30.0)))])
    again = edfcore.edf_test(sample, PUBLISHED, null=table)
    for name in ("statistic", "subset_pvalue", "adjusted_pvalue", "pvalue"):
        np.testing.assert_allclose(again[name], result[name].sel(site="Île"), rtol=1e-8)


def test_a_file_cut_anywhere_is_damaged(saved):
    whole = saved.read_bytes()
    for size in [0, 4, *range(8, len(whole), 997), len(whole) - 80, len(whole) - 1]:
        saved.write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            edfcore.load(saved)


def test_one_changed_bit_anywhere_is_damage(result, saved):
    whole = saved.read_bytes()
    in_the_data = whole.index(result.statistic.values.tobytes())
    for at in [in_the_data, *range(0, len(whole), 211), *range(len(whole) - 81, len(whole), 8)]:
        saved.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        with pytest.raises(InputError, match="damaged"):
            edfcore.load(saved)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_text("a,b\n1,2\n"),
        lambda path: pd.DataFrame(VALUES).to_pickle(path),
        lambda path: cube().to_netcdf(path, engine="scipy"),
        lambda path: xr.Dataset(attrs={"format_version": 7}).to_netcdf(path, engine="h5netcdf"),
    ],
    ids=["text", "pickle", "netCDF 3", "netCDF 4"],
)
def test_a_foreign_file_is_refused(write, tmp_path):
    write(tmp_path / "other.nc")
    with pytest.raises(InputError, match="not a result or a null table"):
        edfcore.load(tmp_path / "other.nc")


def test_a_newer_format_asks_for_an_upgrade(result, saved, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("edfcore.archive.files.FORMAT_VERSION", 99)
        result.edf.save(saved)
    with pytest.raises(InputError, match=r"format 99, which is newer.*Upgrade"):
        edfcore.load(saved)


def test_a_file_rewritten_by_another_program_points_to_xarray(saved, tmp_path):
    xr.load_dataset(saved).to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=r"no checksum.*xarray.open_dataset"):
        edfcore.load(tmp_path / "copy.nc")


def test_bad_paths_are_named(result, tmp_path):
    for act, path, message in [
        (edfcore.load, tmp_path / "absent.nc", "There is no file .*absent.nc"),
        (edfcore.load, tmp_path, "Can't read"),
        (edfcore.load, 3, "path must be"),
        (result.edf.save, tmp_path / "absent" / "result.nc", "folder does not exist"),
        (result.edf.save, tmp_path, "not a regular file"),
    ]:
        with pytest.raises(InputError, match=message):
            act(path)


@pytest.mark.parametrize("step", ["edfcore.archive.netcdf._encode", "os.fsync", "os.replace"])
def test_an_interrupted_save_leaves_the_old_file(result, saved, step, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(step, interrupt)
        result.isel(subset=[0]).edf.save(saved)
    xr.testing.assert_identical(edfcore.load(saved), result)
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_or_a_dying_process_leaves_the_old_file(result, saved):
    script = """
import os, resource, sys, edfcore
part = edfcore.load(sys.argv[1]).isel(subset=[0])
usual = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, usual[1]))
try:
    part.edf.save(sys.argv[1])
except edfcore.EdfError as error:
    print(error, flush=True)
resource.setrlimit(resource.RLIMIT_FSIZE, usual)
os.fsync = lambda _: os._exit(9)
part.edf.save(sys.argv[1])
"""
    done = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, text=True)
    assert done.returncode == 9, done.stderr
    assert "Nothing was changed" in done.stdout
    xr.testing.assert_identical(edfcore.load(saved), result)


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
def test_permissions_and_links_are_those_of_a_plain_write(result, tmp_path):
    path, link = tmp_path / "result.nc", tmp_path / "latest.nc"
    usual = os.umask(0o027)
    try:
        result.edf.save(path)
    finally:
        os.umask(usual)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    path.chmod(0o600)
    link.symlink_to(path)
    result.isel(subset=[0]).edf.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert edfcore.load(path).sizes["subset"] == 1
