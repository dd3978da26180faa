"""The report says what the summary does, holds its pictures, and needs nothing else."""

import os
import re
import sys
from html.parser import HTMLParser

import pytest

import edfcore
from diagnoses import FAR_ROW, ODD, directions, groups, likert, outlier, skewed, sound
from edfcore import InputError

pyplot = pytest.importorskip("matplotlib.pyplot")


class Page(HTMLParser):
    """The elements of a page, and the text of each kind of them."""

    def __init__(self, path):
        super().__init__()
        self.source, self.elements, self.texts = path.read_text("utf-8"), [], {}
        self.feed(self.source)
        self.pictures = [a["aria-label"].split(":")[0] for tag, a in self.elements if tag == "svg"]
        self.prose = " ".join(self.texts["p"])

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.elements[-1][0], []).append(data)


@pytest.fixture
def read(tmp_path):
    def written(result, **options):
        result.edf.report(tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return written


def test_the_page_has_the_verdict_the_sets_and_their_pictures(read):
    before = pyplot.get_fignums()
    page = read(skewed().assign(notes="Mind the rounding."))
    assert "Rejected at the 5% level: p ≤ 0.005." in page.texts["p"]
    assert "Warning: Mind the rounding." in page.texts["p"]
    name, effect, kind = page.texts["td"][:3]
    assert (name, kind) == ("income", "right skew")
    assert effect.startswith(f"{skewed().edf.sel('income').effect.item():.3f}")
    assert page.pictures == ["qq", "distances"]
    assert pyplot.get_fignums() == before


def test_names_stay_text_and_nothing_is_fetched(read, recwarn):
    page = read(outlier().assign(notes="A \x00 and a \ud800."))
    assert not [w for w in recwarn if "Glyph" in str(w.message)]
    assert not {tag for tag, _ in page.elements} & {"script", "b", "link", "iframe", "img"}
    assert all(name.strip() in page.prose for name in ODD)
    assert {FAR_ROW, f"{ODD[1]} = 9"} <= set(page.texts["td"])
    assert {FAR_ROW, ODD[1], ODD[2]} <= set(page.texts["text"])
    assert "second test" in page.prose and page.pictures[0] == "distances"
    ids = [attributes["id"] for _, attributes in page.elements if "id" in attributes]
    assert len(ids) == len(set(ids))
    links = [a[key] for _, a in page.elements for key in a if key.endswith(("href", "src"))]
    links += re.findall(r"url\((.*?)\)", page.source)
    assert links and all(link.startswith("data:") or link[1:] in ids for link in links)


def test_fifty_columns_make_a_short_page(read):
    page = read(likert(50))
    assert page.pictures[:5] == ["effects", *["scatter"] * 4] and len(page.pictures) <= 6
    assert re.search(r"and \d+ more pairs", page.prose)
    assert len(page.texts["td"]) <= 100 and len(page.source) < 10**6


def test_groups_get_a_table_and_the_rejected_a_section(read):
    page = read(groups())
    assert {"<east>", "north", "not tested", "a (right skew)"} <= set(page.texts["td"])
    assert page.texts["h2"] == ["site = <east>"]
    assert page.pictures[:2] == ["pvalues", "qq"]
    assert not read(groups().sel(site="tiny")).pictures


def test_the_sphere_and_a_sample_that_passes(read):
    page = read(directions(3))
    assert page.pictures == ["directions"] and "one mode" in page.prose
    page = read(sound())
    assert "Not rejected" in page.prose and "not proof" in page.prose
    assert "qq" in page.pictures and "td" not in page.texts


def test_a_plain_result_gives_leads_at_any_level(read):
    result = edfcore.edf_test(skewed().observed.to_pandas(), "normality", n_resamples=99, rng=0)
    page = read(result, alpha=0.1)
    assert page.pictures == ["dependogram"]
    assert all(words in page.prose for words in ("10% level", "whitened", "edfcore.diagnose"))
    assert read(result.expand_dims(site=2)).pictures == ["pvalues", "dependogram", "dependogram"]


def test_a_loaded_diagnosis_writes_the_same_page(read, tmp_path):
    skewed().edf.save(tmp_path / "found.nc")
    assert read(edfcore.load(tmp_path / "found.nc")).source == read(skewed()).source


def test_bad_paths_are_refused(tmp_path):
    for path, message in [
        (tmp_path / "absent" / "a.html", "folder does not exist"),
        (tmp_path, "not a regular file"),
        (3, "path must be"),
    ]:
        with pytest.raises(InputError, match=message):
            sound().edf.report(path)


def test_a_failure_leaves_the_old_page(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        directions(2).edf.report(path)
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(InputError, match=r"edfcore\[plot\]"):
        directions(2).edf.report(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
