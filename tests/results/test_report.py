"""The report says what the summary does, holds its pictures, and needs nothing else."""

import os
import re
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import false_discovery_control

import edfcore
from diagnoses import FAR_ROW, ODD, curved, directions, groups, likert, outlier, skewed, sound
from edfcore import InputError
from edfcore.cli.figure import write_report
from edfcore.results.report.column_words import typical
from edfcore.results.report.drawing import Easel
from reports import QUICK, Page, sites, weeks

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the words alone, which are far quicker without the pictures."""
    monkeypatch.setattr(Easel, "gallery", lambda *arguments: "")


@pytest.fixture
def read(tmp_path):
    def written(result, **options):
        result.edf.report(tmp_path / "report.html", **options)
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return written


def test_the_page_has_the_verdict_the_sets_and_their_pictures(read):
    before = pyplot.get_fignums()
    page = read(skewed().assign(notes="Mind the rounding."))
    assert "Rejected at the 5% level: p ≤ 0.005." in page.texts["p"]
    assert "Warning: Mind the rounding." in page.texts["p"]
    name, effect, kind = page.texts["td"][:3]
    assert (name, kind) == ("income", "right skew")
    assert effect.startswith(f"{skewed().edf.sel('income').effect.item():.3f}")
    assert page.pictures == ["histogram", "qq", "distances"]
    assert pyplot.get_fignums() == before


def test_names_stay_text_and_nothing_is_fetched(read, recwarn):
    page = read(outlier().assign(notes="A \x00 and a \ud800."))
    assert not [w for w in recwarn if "Glyph" in str(w.message)]
    assert not {tag for tag, _ in page.elements} & {"script", "b", "link", "iframe", "img"}
    assert set(ODD) == set(page.tables["column"])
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
    named = int(likert(50).at_fault.sum())
    assert len(page.tables["columns"]) == named and len(page.tables["column"]) == 50
    assert page.texts["summary"] == [f"Show the other {named - 12}", "Show the other 25"]
    assert len(page.source) < 10**6


def test_groups_get_a_table_and_the_rejected_a_section(read):
    page = read(groups())
    assert {"<east>", "north", "not tested", "a (right skew)"} <= set(page.texts["td"])
    assert page.texts["h3"] == ["site = <east>"]
    assert page.pictures[:2] == ["pvalues", "histogram"]
    assert not read(groups().sel(site="tiny")).pictures


def test_the_sphere_and_a_sample_that_passes(read):
    page = read(directions(3))
    assert page.pictures == ["directions"] and "one mode" in page.prose
    page = read(sound())
    assert "Not rejected" in page.prose and "not proof" in page.prose
    assert "qq" in page.pictures and "columns" not in page.tables
    assert [row["finding"] for row in page.tables["column"].values()] == ["nothing found"] * 2
    assert "edf-banner" in page.classes("div")


def test_a_plain_result_gives_leads_at_any_level(read):
    result = edfcore.edf_test(skewed().observed.to_pandas(), "normality", n_resamples=99, rng=0)
    page = read(result, alpha=0.1)
    assert page.pictures == ["dependogram"]
    assert all(words in page.prose for words in ("10% level", "A diagnosis names"))
    assert "whitened" in page.facts["Coordinates"]
    assert read(result.expand_dims(site=2)).pictures == ["pvalues", "dependogram", "dependogram"]


def test_a_loaded_diagnosis_writes_the_same_page(read, tmp_path):
    skewed().edf.save(tmp_path / "found.nc")
    assert read(edfcore.load(tmp_path / "found.nc")).source == read(skewed()).source


@pytest.mark.parametrize("policy", ["pairwise", "omit"])
def test_every_column_has_its_values_and_gaps_in_each_group(policy, read, undrawn):
    frame, found = sites(policy)
    page = read(found)
    rows, tested = page.tables["column"], frame.dropna() if policy == "omit" else frame
    assert list(rows) == ["price", "age", "tip", "colour"]
    assert rows["price"]["finding"].startswith("at fault | ")
    assert rows["age"]["finding"] == "nothing found"
    assert page.classes("tr").count("edf-marked") == 1
    for site, part in tested.groupby("site"):
        assert f"'{site}' ({len(part)} rows)" in page.facts["Groups"]
        cells = {name: row[f"typical value in '{site}'"] for name, row in rows.items()}
        ages = np.sort(part["age"])
        low, middle, high = (ages[int(np.ceil(q * len(ages))) - 1] for q in (0.25, 0.5, 0.75))
        assert cells["age"] == f"{middle} ({low} to {high}) | gaps: none"
        assert cells["colour"].startswith(f"red ({(part['colour'] == 'red').mean():.0%})")
        gaps = frame.loc[frame["site"] == site, "tip"].isna()
        assert f"gaps: {gaps.sum()} (" in cells["tip"]
    assert page.facts.get("Left out") == {
        "omit": f"{len(frame) - len(tested)} more rows, for gaps"
    }.get(policy)


@pytest.mark.parametrize(
    ("column", "shown"),
    [
        ([-0.617, -0.0068, 0.611], "0.0 (−0.6 to 0.6)"),
        ([2013.25, 2013.5, 2013.75], "2013.50 (2013.25 to 2013.75)"),
        ([1e-9, 2.5e-9, 4e-9], "2.5e-09 (1e-09 to 4e-09)"),
        ([1, 2, np.inf], "2 (1 to inf)"),
        ([0.1, 0.1, np.nan], "0.1 (0.1 to 0.1)"),
        ([np.nan], "-"),
    ],
)
def test_a_typical_value_has_the_digits_that_matter(column, shown):
    assert typical(np.array(column, dtype=float), []) == shown


@pytest.mark.parametrize("against", ["groups", "reference"])
def test_dates_and_ordered_levels_are_shown_as_themselves(against, read, undrawn):
    sizes = pd.Categorical(list("SMML") * 10, ["XS", "S", "M", "L"], ordered=True)
    old = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=40), "size": sizes})
    new = old.assign(day=old["day"] + pd.Timedelta(days=60))
    both = pd.concat([old.assign(t="reference"), new.assign(t="data")], ignore_index=True)
    data, option = (both, "t") if against == "groups" else (new, old)
    same = edfcore.get_hypothesis("homogeneity", **{against: option})
    rows = read(edfcore.diagnose(data, same, rows="independent", **QUICK)).tables["column"]
    assert rows["day"]["typical value in 'data'"].startswith(
        "2024-03-20 (2024-03-10 to 2024-03-30)"
    )
    assert rows["size"]["typical value in 'reference'"].startswith("M (S to M)")


def test_the_padding_of_joined_results_is_not_counted_as_gaps(read, undrawn):
    frame = skewed().observed.to_pandas()
    parts = [edfcore.diagnose(part, "normality", **QUICK) for part in (frame[:75], frame[75:])]
    rows = read(xr.concat(parts, "half", join="outer")).tables["column"]
    assert [row["gaps"] for row in rows.values()] == ["none"] * 3


def test_many_groups_get_a_table_of_their_sizes(read, undrawn):
    frame, found = sites(groups=tuple("abcdefgh"))
    page = read(found)
    sizes = {name: int(row["rows"]) for name, row in page.tables["group"].items()}
    assert sizes == frame["site"].value_counts().to_dict()
    assert page.tables["column"]["tip"]["gaps"].startswith(f"{frame['tip'].isna().sum()} (")


def test_a_sample_does_not_claim_to_have_no_gaps_when_they_cannot_be_placed(read, undrawn):
    page = read(groups().sel(site="north"))
    assert "gaps" not in page.tables["column"]["b"]
    assert page.facts["Left out"] == "1 more row, for gaps"


def test_a_column_of_a_pair_is_not_blamed_alone(read, undrawn):
    rows = read(curved()).tables["column"]
    assert rows["x"]["finding"] == "at fault | together with y"
    assert rows["x"]["effect"] == f"{curved().effect.sel(subset='x:y').item():.2f} | with y"
    assert rows["z"]["finding"] == "nothing found"


@pytest.mark.parametrize("make", [skewed, outlier, groups, weeks], ids=lambda make: make.__name__)
def test_terms_are_explained_once_and_python_is_not_spoken(make, read, undrawn):
    page = read(make())
    terms = page.texts["dfn"]
    assert len(terms) == len(set(terms))
    assert {"p-value:", "At fault:", "Effect:", "95% interval:", "Gaps:"} <= set(terms)
    assert "Heavy tails:" not in terms or "heavy tails" in page.source
    assert not re.search(r"[a-z]_[a-z]|edfcore\.", " ".join([page.prose, *page.facts.values()]))


def test_the_page_is_named_by_its_title_or_its_files(read, undrawn, tmp_path):
    page = read(sound(), title="<i>Parts</i> & tools")
    assert page.texts["title"] == page.texts["h1"] == ["<i>Parts</i> & tools"]
    assert "Diagnosis of normality" in page.prose
    with pytest.raises(InputError, match="title must be text"):
        read(sound(), title=3)

    def of_command(result, *files):
        write_report(result, tmp_path / "page.html", files)
        return Page((tmp_path / "page.html").read_text("utf-8"))

    page = of_command(sound(), "/home/me/parts.csv")
    assert page.texts["h1"] == ["Diagnosis of normality in parts.csv"]
    assert "/home/me" not in page.source
    facts = of_command(weeks(), "old/log.csv", "new/log.csv").facts
    assert facts["Reference"].startswith("old/log.csv, 200 rows")
    assert facts["Data"] == "new/log.csv, 360 rows of 2 columns"


def test_names_that_are_hard_to_print_are_shown_and_stay_apart(read):
    frame, _ = sites(groups=("New York", "New  York", "_b"))
    frame = frame.rename(columns={"price": "a\x0bb\u202e", "site": "s\x0bt"})
    same = edfcore.get_hypothesis("homogeneity", groups="s\x0bt")
    found = edfcore.diagnose(frame.drop(columns="tip"), same, **QUICK)
    page = read(found)
    assert len(page.tables["column"][r"a\x0bb\u202e"]) == 6 and "groups" in page.pictures
    assert not re.search("[\x0b\u202e]", "".join([page.prose, *page.texts["td"], repr(found.edf)]))


def test_a_batch_leads_with_its_discoveries_and_lists_every_sample(read, undrawn):
    result = edfcore.edf_test(skewed().observed.to_pandas(), "normality", n_resamples=99, rng=0)
    pvalues = np.r_[0.03, np.linspace(0.02, 1, 57), 1e-4, 2e-4]
    batch = result.expand_dims(cell=np.arange(60)).drop_vars("provenance")
    batch["pvalue"] = batch.pvalue.copy(data=np.repeat(pvalues, 3).reshape(-1, 3))
    page = read(batch.assign_attrs(min_pvalue=1e-4))
    true = [f"cell = {i}" for i in np.flatnonzero(false_discovery_control(pvalues) <= 0.05)]
    assert "2 of 60" in page.texts["p"][1] and page.texts["h3"] == true
    rows = page.tables["sample"]
    assert len(rows) == 60 and [k for k, row in rows.items() if row["discovery"] == "yes"] == true
    quiet_part = read(batch.isel(cell=slice(58)).assign_attrs(min_pvalue=1e-4))
    assert "h3" not in quiet_part.texts and "edf-banner" in quiet_part.classes("div")


def test_windows_get_a_chart_of_each_effect_on_one_scale(read, undrawn):
    page = read(weeks())
    assert "Effects by week" in page.texts["h2"] and page.pictures == ["trend"] * 2
    assert "At fault in 2 of 6: first in week = 5, last in week = 6 (higher" in page.prose
    assert "At fault: drifting in 2 samples; steady in 1 sample." in page.texts["p"]
    top = float(next(text for text in page.texts["span"] if text.startswith("0.")))
    lines, faults = (
        [a["d"] for _, a in page.elements if a.get("class") == f"edf-{kind}"]
        for kind in ("line", "faults")
    )
    for name, line in zip(["drifting", "steady"], lines, strict=True):
        heights = np.array(re.findall(r" (\d+)", line), dtype=float)
        np.testing.assert_allclose(
            top * (1 - heights / 1000), weeks().effect.sel(subset=name), atol=1e-3
        )
    assert [re.findall(r"M(\d+)", dots) for dots in faults] == [["800", "1000"], ["0"]]
    rows = page.tables["column"]
    assert rows["drifting"]["at fault in"] == "2 of 6 samples"
    assert rows["steady"]["gaps in the data"] == "9 (2.5%)"
    window = read(weeks().sel(week=1)).tables["column"]["steady"]
    assert window["typical value in 'data'"].endswith("gaps: 9 (15%)")


def test_the_banner_and_the_columns_follow_a_tolerance(read, undrawn):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(800, 3)), columns=list("abc"))
    frame["site"] = np.repeat(["old", "new"], 400)
    frame.loc[400:, "a"] += 1.2
    same = edfcore.get_hypothesis("homogeneity", groups="site")
    for tolerance, banner, findings in [
        (0.25, "edf-banner edf-flagged", ["beyond", "within", "within"]),
        (0.9, "edf-banner edf-cleared", ["within"] * 3),
        ({"a": 0.9, "b": 0.01, "c": 0.9}, "edf-banner", ["within", "too", "within"]),
    ]:
        page = read(edfcore.diagnose(frame, same, tolerance=tolerance, **QUICK))
        assert banner in page.classes("div") and "Tolerance:" in page.texts["dfn"]
        assert [page.tables["column"][name]["finding"].split()[0] for name in "abc"] == findings
        assert "at fault" not in " ".join([page.prose, *page.texts["td"]]).lower()


def test_without_a_path_the_report_displays_inline(read, undrawn):
    shown = skewed().edf.report()
    assert str(shown) == read(skewed()).source and "report(path)" in repr(shown)
    page = Page(shown._repr_html_())
    assert not {"html", "body", "meta"} & {tag for tag, _ in page.elements}
    selectors = re.findall(r"([^{}]+)\{", page.texts["style"][0])
    scoped = (part.strip() for selector in selectors for part in selector.split(","))
    assert all(part.startswith((".edf-page", "@container")) for part in scoped)


def test_a_notebook_shows_the_verdict_the_findings_and_one_picture(monkeypatch):
    before = pyplot.get_fignums()
    first, second = (Page(skewed().edf._repr_html_()) for _ in range(2))
    assert "Rejected at the 5% level: p ≤ 0.005." in first.texts["p"]
    assert list(first.tables["columns"]) == ["income"] and first.pictures == ["histogram"]
    ids = [a["id"] for page in (first, second) for _, a in page.elements if "id" in a]
    assert len(ids) == len(set(ids)) and pyplot.get_fignums() == before
    assert Page(weeks().edf._repr_html_()).pictures == ["windows"]
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    bare = Page(outlier().edf._repr_html_())
    assert not bare.pictures and "edfcore[plot]" in bare.prose and "Rejected" in bare.prose
    assert not {"script", "b"} & {tag for tag, _ in bare.elements}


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
