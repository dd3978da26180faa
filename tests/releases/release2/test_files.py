"""What release e86723b saved keeps opening, and serves as it did."""

import pytest
import xarray as xr

import edfcore
from tests.releases.answers import answer, assert_same, recorded
from tests.releases.release2 import files

RECORDED = recorded("files")
each_diagnosis = pytest.mark.parametrize("name", files.DIAGNOSES)


def load(name):
    return edfcore.load(files.SAVED / f"{name}.nc")


def faults(found):
    named = found["at_fault"].any(found["n"].dims)
    return found["subset"].values[named.values].tolist()


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


@each_diagnosis
def test_a_diagnosis_opens_whole(name):
    found, before = load(name), RECORDED[name]
    assert_same(answer(found), before["answer"])
    now = files.contents(found)
    assert {key: now["variables"].get(key) for key in before["variables"]} == before["variables"]
    assert set(before["attributes"]) <= set(now["attributes"])
    totals = files.totals(found)
    assert {key: totals[key] for key in before["totals"]} == pytest.approx(before["totals"])


@each_diagnosis
def test_a_diagnosis_saves_again_identically(name, tmp_path):
    found = load(name)
    found.edf.save(tmp_path / "again.nc")
    again = edfcore.load(tmp_path / "again.nc")
    xr.testing.assert_identical(again, found)
    assert files.contents(again) == files.contents(found)


@each_diagnosis
def test_a_diagnosis_has_its_summary_and_frame(name):
    found, before = load(name), RECORDED[name]["answer"]
    summary, frame = found.edf.summary(), found.edf.to_frame()
    assert found.attrs["hypothesis"] in summary
    assert all(label in summary for label in faults(found))
    assert frame["at_fault"].tolist() == before["at_fault"]
    assert frame["departure"].tolist() == before["departure"]


@each_diagnosis
def test_a_diagnosis_draws_its_pictures(name, pyplot):
    found = load(name)
    for kind in [(), *((kind,) for kind in RECORDED[name]["kinds"])]:
        figure = found.edf.plot(*kind).figure
        assert any(ax.has_data() for ax in figure.axes), kind
        pyplot.close(figure)


@each_diagnosis
def test_a_diagnosis_writes_its_report(name, pyplot, tmp_path):
    found = load(name)
    found.edf.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert found.attrs["hypothesis"] in page
    assert "<svg" in page or "<img" in page


@pytest.mark.parametrize("name", files.TABLES)
def test_a_null_table_gives_its_pvalues_also_when_saved_again(name, tmp_path):
    table = load(f"null_{name}")
    assert (table.hypothesis, table.n, table.p, table.n_resamples) == (name, *files.SHAPE, 49)
    result = files.run_with(name, table)
    assert_same(answer(result), RECORDED[f"null_{name}"])
    table.save(tmp_path / "again.nc")
    xr.testing.assert_identical(files.run_with(name, edfcore.load(tmp_path / "again.nc")), result)
