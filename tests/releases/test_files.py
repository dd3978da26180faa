"""What each release since e86723b saved keeps opening, and serves as it did."""

import pytest
import xarray as xr

import edfcore
from tests.releases import saved
from tests.releases.answers import answer, assert_same, recorded
from tests.releases.release2 import files as files2
from tests.releases.release3 import files as files3

FILES = {"release2": files2, "release3": files3}
RECORDED = {release: recorded(release, "files") for release in FILES}
DIAGNOSES = [(release, name) for release in FILES for name in FILES[release].DIAGNOSES]
TABLES = [(release, name) for release in FILES for name in FILES[release].TABLES]
each_diagnosis = pytest.mark.parametrize(("release", "name"), DIAGNOSES)


def load(release, name):
    return edfcore.load(saved.path(release, name))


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
def test_a_diagnosis_opens_whole(release, name):
    found, before = load(release, name), RECORDED[release][name]
    assert_same(answer(found), before["answer"])
    now = saved.contents(found)
    assert {key: now["variables"].get(key) for key in before["variables"]} == before["variables"]
    assert set(before["attributes"]) <= set(now["attributes"])
    totals = saved.totals(found)
    assert {key: totals[key] for key in before["totals"]} == pytest.approx(before["totals"])


@each_diagnosis
def test_a_diagnosis_saves_again_identically(release, name, tmp_path):
    found = load(release, name)
    found.edf.save(tmp_path / "again.nc")
    again = edfcore.load(tmp_path / "again.nc")
    xr.testing.assert_identical(again, found)
    assert saved.contents(again) == saved.contents(found)


@each_diagnosis
def test_a_diagnosis_has_its_summary_and_frame(release, name):
    found, before = load(release, name), RECORDED[release][name]["answer"]
    summary, frame = found.edf.summary(), found.edf.to_frame()
    assert found.attrs["hypothesis"] in summary
    assert all(label in summary for label in faults(found))
    assert frame["at_fault"].tolist() == before["at_fault"]
    assert frame["departure"].tolist() == before["departure"]


@each_diagnosis
def test_a_diagnosis_draws_its_pictures(release, name, pyplot):
    found = load(release, name)
    for kind in [(), *((kind,) for kind in RECORDED[release][name]["kinds"])]:
        figure = found.edf.plot(*kind).figure
        assert any(ax.has_data() for ax in figure.axes), kind
        pyplot.close(figure)


@each_diagnosis
def test_a_diagnosis_writes_its_report(release, name, pyplot, tmp_path):
    found = load(release, name)
    found.edf.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert found.attrs["hypothesis"].replace("_", " ") in page
    assert "<svg" in page or "<img" in page


@pytest.mark.parametrize(("release", "name"), TABLES)
def test_a_null_table_gives_its_pvalues_also_when_saved_again(release, name, tmp_path):
    table = load(release, name)
    assert (table.hypothesis, table.n, table.p) == FILES[release].TABLES[name]
    assert table.n_resamples == 49
    result = saved.run_with(table)
    assert_same(answer(result), RECORDED[release][name])
    table.save(tmp_path / "again.nc")
    xr.testing.assert_identical(saved.run_with(edfcore.load(tmp_path / "again.nc")), result)
