"""The code and the severity of a note decide what becomes of it, and its words do not."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning
from edfcore.authoring import Note, option
from edfcore.base.wording import command_wording, for_the_command
from tests.results.saved import each_saved_result

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # of xarray's defaults for joins

VALUES = np.random.default_rng(0).uniform(size=(40, 2))
GRID = xr.DataArray(np.random.default_rng(1).uniform(size=(3, 40, 2)), dims=("cell", "t", "var"))
SETTINGS = {"n_resamples": 19, "rng": 0, "rows": "independent"}
OF_GRID = {**SETTINGS, "sample_dim": "t", "feature_dim": "var"}
ADVICE = Note("coarse", "The clock is coarse.", "Set " + option("step", 0.5) + ".")
REMARK = Note("clock", "The clock was read in seconds.", severity="remark")
IMPOSTOR = "Note: this is a warning."


class Talkative(edfcore.Hypothesis):
    name = "talkative"

    def __init__(self, *notes):
        self._notes = notes

    def transform(self, samples):
        return samples

    def simulate(self, observed, size, rng):
        return rng.uniform(size=(size, *observed.shape))

    def check(self, table):
        if table.values.max() > 1:
            raise edfcore.InputError("Too large. Set " + option("upper", 2) + ".")
        return list(self._notes)


def quietly(*arguments, function=edfcore.edf_test, **settings):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **settings).compute()


def kinds(sample):
    return [(note["code"], note["severity"]) for note in json.loads(sample["note_records"].item())]


def flowing(result):
    return " ".join(result.edf.summary().split())


def test_a_plain_string_is_a_warning_however_it_begins():
    with pytest.warns(EdfWarning, match=IMPOSTOR) as caught:
        result = edfcore.edf_test(VALUES, Talkative(IMPOSTOR), **SETTINGS)
    assert [each.message.note.code for each in caught] == ["other"]
    assert result["notes"].item() == IMPOSTOR and kinds(result) == [("other", "warning")]
    assert f"Warning: {IMPOSTOR}" in flowing(result)


def test_a_remark_is_recorded_without_a_warning():
    result = edfcore.edf_test(VALUES, Talkative(REMARK), **SETTINGS)
    assert result["notes"].item() == "Note: The clock was read in seconds."
    assert flowing(result).endswith("Note: The clock was read in seconds.")


def test_chance_excuses_a_warning_for_its_code_and_not_for_its_words():
    class Rarely(Talkative):
        def check(self, table):
            return list(self._notes) if table.values[0, 0] == rare else []

    grid = xr.DataArray(np.random.default_rng(2).uniform(size=(300, 20, 1)), dims=GRID.dims)
    pvalues = quietly(grid, Talkative(), **OF_GRID).edf.pvalue
    rare = grid.values[np.argmax(pvalues.values), 0, 0]
    by_words = quietly(grid, Rarely("The data has heavy tails."), **OF_GRID)
    by_code = quietly(grid, Rarely(Note("heavy_tails", "Far out.")), **OF_GRID)
    assert "Warning: 1 sample: The data has heavy tails." in flowing(by_words)
    assert "Warning" not in flowing(by_code) and "saw heavy tails in 1 sample" in flowing(by_code)


@pytest.mark.parametrize("lazy", [False, True])
def test_notes_survive_selection_joining_and_saving(lazy, tmp_path):
    grid = GRID.copy()
    grid[2] += 1
    hypothesis = Talkative(REMARK, IMPOSTOR, ADVICE)
    batch = quietly(grid.chunk(cell=1) if lazy else grid, hypothesis, **OF_GRID)
    joined = xr.concat([batch.isel(cell=k) for k in (2, 0)], "cell")
    joined.edf.save(tmp_path / "joined.nc")
    for each in (joined, edfcore.load(tmp_path / "joined.nc"), pickle.loads(pickle.dumps(joined))):
        refused, tested = each.isel(cell=0), each.isel(cell=1)
        assert kinds(tested) == [("clock", "remark"), ("other", "warning"), ("coarse", "warning")]
        assert kinds(refused) == [("other", "error")]
        assert tested["notes"].item() == f"Note: {REMARK}\n{IMPOSTOR}\n{ADVICE}"
        assert refused["reason"].item() == "Too large. Set upper=2."
        assert f"Warning: {IMPOSTOR} Warning: The clock is coarse. Set step=0.5." in flowing(tested)
        with for_the_command():
            assert "Set --option step=0.5." in flowing(each)
            assert "Set --option upper=2." in flowing(each)
    assert {type(text) for name in ("notes", "reason") for text in batch[name].values} == {str}


def test_a_window_keeps_the_codes_of_its_own_notes():
    rng = np.random.default_rng(0)
    reference = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    data = pd.DataFrame(rng.normal(size=(400, 2)), columns=["a", "b"]).assign(day=[0, 1] * 200)
    data.loc[data["day"] == 1, "a"] = np.sort(rng.normal(size=200))
    same = edfcore.get_hypothesis("homogeneity", reference=reference)
    result = quietly(data, same, by="day", n_resamples=19, rng=0)
    assert [kinds(result.sel(day=day)) for day in (0, 1)] == [[], [("alike_rows", "warning")]]
    with for_the_command():
        assert "--rows series" in flowing(result)


def test_notes_that_the_user_rewrote_are_shown_as_they_are():
    result = quietly(VALUES, Talkative(ADVICE), **SETTINGS)
    assert "Warning" not in flowing(result.assign(notes=""))


def test_the_loader_gives_an_old_results_notes_their_codes(tmp_path):
    series = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=0)
    frame = pd.DataFrame(series).assign(constant=1.0)
    new = quietly(frame, "independence", n_resamples=19, rng=0)
    assert {severity for _, severity in kinds(new)} == {"remark", "warning"}
    old = new.drop_vars(["note_records", "provenance_mark", "provenance_countermark"])
    old.edf.save(tmp_path / "old.nc")
    loaded = edfcore.load(tmp_path / "old.nc")
    assert kinds(loaded) == [("other", "remark"), ("alike_rows", "warning")]
    assert loaded["provenance_mark"] == new["provenance_mark"]
    assert flowing(loaded) == flowing(old) == flowing(new)


@each_saved_result
def test_a_released_file_has_a_record_for_each_line_of_its_notes(path):
    result = edfcore.load(path)
    names = ("notes", "reason", "note_records")
    for notes, reason, records in zip(*(result[name].values.flat for name in names), strict=True):
        expected = ["remark" if x.startswith("Note: ") else "warning" for x in notes.splitlines()]
        expected += ["error"] if reason else []
        assert [record["severity"] for record in json.loads(records)] == expected


def test_a_note_is_its_python_wording_and_keeps_its_parts_in_another_process():
    assert ADVICE == "The clock is coarse. Set step=0.5." and type(str(ADVICE)) is str
    alone, warning = pickle.loads(pickle.dumps([ADVICE, EdfWarning(ADVICE)]))
    for note in (alone, warning.note):
        assert (note.code, note.severity, note.facts) == ("coarse", "warning", ADVICE.facts)
        assert command_wording(note.remedy) == "Set --option step=0.5."
