"""A seed gives the results and the warnings of release 830547f, on every route to a null."""

import pytest

import edfcore
from tests.releases import saved
from tests.releases.answers import recorded
from tests.releases.release3 import commands, files
from tests.releases.release3.calls import CASES
from tests.releases.whole import differences, whole, with_warnings

RECORDED, PRINTED = recorded("release3", "results"), recorded("release3", "commands")
LOST_EFFECTS = "simulated: redraws"  # a case whose fit fails in the jackknife
LONG_GROUPS = {name for name in CASES if "buckets" in name}  # whose pairs are no longer ranked
SHORT_GROUPS = {
    *(name for name in CASES if name.startswith("shuffles") and "groups" in name),
    *("windows: one", "windows: diagnosis, a category and gaps", "windows: lazy"),
    *(f"tolerance: {name}" for name in ("beyond", "within", "undecided", "windows")),
}
DRAWN = {"pvalue", "subset_pvalue", "adjusted_pvalue", "alone_pvalue"}
OF_THE_METHOD = {"method", "attribute calibrator"}


def test_every_record_has_its_case():
    assert {*RECORDED} == {*CASES}
    assert {*PRINTED} == {*commands.CASES}


@pytest.mark.parametrize("name", sorted({*CASES} - {LOST_EFFECTS} - LONG_GROUPS))
def test_a_call_gives_the_released_result(name, groups_by_rows):
    assert differences(with_warnings(CASES[name]), RECORDED[name]) == {}


@pytest.mark.parametrize("name", sorted(LONG_GROUPS | SHORT_GROUPS))
def test_groups_from_sums_change_only_the_pvalues(name):
    changed = differences(with_warnings(CASES[name]), RECORDED[name])
    assert changed.keys() <= (DRAWN if name in LONG_GROUPS else DRAWN | OF_THE_METHOD)


def test_effects_that_the_release_left_out_in_silence_gain_only_a_note():
    changed = differences(with_warnings(CASES[LOST_EFFECTS]), RECORDED[LOST_EFFECTS])
    assert list(changed) == ["notes"]
    now, before = (changed["notes"][when]["exact"][0].splitlines() for when in ("now", "released"))
    assert now[: len(before)] == before
    assert [line.partition(" could not be computed")[0] for line in now[len(before) :]] == [
        "Note: The effect of 'a'",
        "Note: The effect of 'b'",
    ]


@pytest.mark.parametrize("name", ["simulated: shared", "shuffles: columns", "miniature: tried"])
def test_a_call_gives_it_again_from_the_cache(name):
    with_warnings(CASES[name])
    assert differences(with_warnings(CASES[name]), RECORDED[name]) == {}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("input")
    commands.write_files(path)
    return path


@pytest.mark.parametrize("name", commands.CASES)
def test_a_command_gives_the_released_json_and_status(name, folder, groups_by_rows):
    assert differences(commands.run(name, folder), PRINTED[name]) == {}


@pytest.mark.parametrize(("name", "case"), (files.DIAGNOSES | files.TESTS).items())
def test_a_saved_result_holds_what_its_call_gave(name, case):
    loaded = edfcore.load(saved.path("release3", name))
    expected = {key: value for key, value in RECORDED[case].items() if key != "warnings"}
    assert differences(whole(loaded), expected) == {}


@pytest.mark.parametrize("name", files.TESTS)
def test_the_summary_of_a_saved_result_has_its_notes(name):
    loaded = edfcore.load(saved.path("release3", name))
    summary = " ".join(loaded.edf.summary().split())
    assert "ejected" in summary
    for notes in loaded["notes"].values.ravel():
        for note in filter(None, notes.splitlines()):
            assert note.removeprefix("Note: ") in summary
