"""Labels of any dtype that a save accepts come back the same."""

import sys
import zoneinfo
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import InputError

pa = pytest.importorskip("pyarrow")

from indexes import COUNTS, PARIS, arrow, diagnosis, every_kind, labelled  # noqa: E402

FAULTS = Path(__file__).parents[1] / "data" / "faults"
KINDS = every_kind()
MORE = {
    "sparse": pd.Index(pd.arrays.SparseArray(COUNTS, fill_value=3)),
    "zoned objects": pd.Index(PARIS.to_pydatetime(), dtype=object),
    "categories in UTC": pd.CategoricalIndex(PARIS.tz_convert(zoneinfo.ZoneInfo("UTC"))),
    "map": arrow([[("a", i)] for i in COUNTS], pa.map_(pa.string(), pa.int8())),
    "pairs": arrow([[i, 1] for i in COUNTS], pa.list_(pa.int64(), 2)),
}


def saved_and_loaded(result, folder):
    result.edf.save(folder / "result.nc")
    return edfcore.load(folder / "result.nc")


def assert_same_labels(loaded, result):
    rows = {name: labels for name, labels in result.coords.items() if labels.dims == ("row",)}
    assert rows
    for name, labels in rows.items():
        assert loaded[name].to_index().equals(labels.to_index()), name
        assert loaded[name].dtype == labels.dtype, name


@pytest.mark.parametrize("kind", ["dateutil", "parsed offset", "decimal"])
def test_a_diagnosis_comes_back_with_its_index(kind, tmp_path):
    found = diagnosis(KINDS[kind])
    loaded = saved_and_loaded(found, tmp_path)
    xr.testing.assert_identical(loaded, found)
    assert loaded["row"].dtype == KINDS[kind].dtype


@pytest.mark.parametrize("kind", KINDS | MORE)
def test_labels_come_back(kind, tmp_path):
    result = labelled({kind: (KINDS | MORE)[kind]})
    assert_same_labels(saved_and_loaded(result, tmp_path), result)


def test_arrow_keeps_nan_apart_from_a_missing_value(tmp_path):
    result = labelled({"x": arrow([np.nan, None], pa.float32())})
    first, second = pa.array(saved_and_loaded(result, tmp_path)["x"].to_index().array).to_pylist()
    assert np.isnan(first) and second is None


def test_what_the_release_saved_opens():
    rows = edfcore.load(FAULTS / "zoned_diagnosis.nc").indexes["row"]
    assert rows.equals(PARIS) and rows.dtype == PARIS.dtype
    assert_same_labels(edfcore.load(FAULTS / "labels.nc"), labelled(KINDS))


@pytest.mark.parametrize(
    "labels",
    [arrow(COUNTS, pa.time64("ns")), pd.Index([timedelta.max], dtype=object)],
    ids=["nanoseconds of the day", "a very long time"],
)
def test_what_would_not_come_back_is_refused(labels, tmp_path):
    with pytest.raises(InputError, match=r"Can't save the values of 'x'.*Convert"):
        labelled({"x": labels}).edf.save(tmp_path / "result.nc")
    assert not list(tmp_path.iterdir())


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"need a package.*pyarrow"):
        edfcore.load(FAULTS / "labels.nc")
