"""The command with a reference, and with gaps."""

import json

import numpy as np
import pandas as pd
import pytest

import edfcore
from reading import command, refusal, report, run


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    old, new = (
        pd.DataFrame({"x": rng.normal(size=n).round(3), "kind": rng.choice(list("ab"), n)})
        for n in (40, 60)
    )
    new["week"] = np.repeat([9, 10], 30)
    new.loc[[35, 36], "kind"] = "c"
    return old, new


def written(*tables):
    names = ["old.csv", "new.csv"][-len(tables) :]
    for name, table in zip(names, tables, strict=True):
        table.to_csv(name, index=False)
    return names


def statistics(found):
    return [[*subset["statistic"].values()] for subset in found["subsets"]]


def stacked(old, new, **options):
    both = pd.concat([old.assign(t="old"), new.assign(t="new")], ignore_index=True)
    return run(both, edfcore.get_hypothesis("homogeneity", groups="t"), **options)


def test_a_first_file_without_the_column_of_by_is_the_reference(tables):
    old, new = tables
    files = written(old.assign(gone=0.5), new)
    done = command("homogeneity", *files, "--by", "week", "--json", "--output", "r.nc")
    assert "each 'week' of new.csv with the whole of old.csv" in done.stderr
    assert done.stderr.count("'gone'") == 1
    for found, (week, window) in zip(json.loads(done.stdout), new.groupby("week"), strict=True):
        wanted = stacked(old, window.drop(columns="week"), nan_policy="pairwise")
        assert (found["group"], found["n"], found["n_reference"]) == (week, 70, 40)
        assert found["pvalue"] == wanted.edf.pvalue
        np.testing.assert_allclose(statistics(found), wanted["statistic"])
        assert "'gone'" in found["notes"]
    assert edfcore.load("r.nc").attrs["options"] == '{"reference": "40 rows of 2 columns"}'


def test_files_that_both_have_the_column_are_compared_group_with_group(tables):
    old, new = tables
    files = written(old.assign(week=[9, 10] * 20), new)
    done = command("homogeneity", *files, "--by", "week", "--json")
    assert "Both files have the column 'week'" in done.stderr
    assert [(g["n"], g["options"]) for g in json.loads(done.stdout)] == [
        (50, {"groups": "file"})
    ] * 2


def test_the_note_of_rows_left_out_is_true_under_each_policy(tables):
    old, new = tables
    files = written(old, new.drop(columns="week").assign(x=new.x.mask(new.index < 2)))
    done = command("homogeneity", *files, "--json")
    found = json.loads(done.stdout)
    assert (found["n"], found["n_dropped"]) == (100, 0)
    assert [subset["subset_n"] for subset in found["subsets"]] == [98, 100, 98]
    assert "Left out" not in done.stderr
    done = command("homogeneity", *files, "--missing", "omit", "--json")
    assert json.loads(done.stdout)["n_dropped"] == 2
    assert "Left out 2 rows with no value in 'x'" in done.stderr
    assert "subset_n" not in done.stdout


def test_other_hypotheses_omit_unless_told_and_lose_only_empty_rows_then(tables):
    x = tables[1].x
    (file,) = written(pd.DataFrame({"a": x.mask(x.index < 3), "b": x.mask(x.index < 1), "c": "z"}))
    assert report("independence", file)["n_dropped"] == 3
    done = command("independence", file, "--missing", "pairwise", "--json")
    assert json.loads(done.stdout)["n_dropped"] == 1
    assert "Left out 1 row with no value in any tested column: line 2." in done.stderr
    message = refusal("normality", file, "--missing", "pairwise")
    assert "Pass --missing omit." in message
    assert "nan_policy" not in message


@pytest.mark.parametrize("column", ["x", "kind"])
def test_a_column_that_is_empty_in_one_file_is_kept_unless_rows_are_omitted(tables, column):
    old, new = tables
    files = written(old, new.drop(columns="week").assign(**{column: None}))
    found = report("homogeneity", *files)
    assert found["columns"] == ["x", "kind"]
    assert {s["subset"]: s["pvalue"] for s in found["subsets"]}[column] < 0.001
    omitted = report("homogeneity", *files, "--missing", "omit")
    assert omitted["left_out"] == {column: "no values in new.csv"}
