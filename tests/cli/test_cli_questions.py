"""Blocks, categories, groups and margins from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import edfcore
from edfcore.cli import main


@pytest.fixture(autouse=True)
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(120, 3)).round(6), columns=list("abc"))
    frame["kind"] = rng.choice(list("xyz"), 120)
    frame["site"] = np.repeat(["007", "7"], 60)
    frame["b"] += 1.5 * (frame["site"] == "7")
    frame.to_csv("all.csv", index=False)
    frame[:60].drop(columns="site").to_csv("old.csv", index=False)
    frame[60:][["kind", "c", "b", "a"]].assign(extra=np.arange(60) % 7).to_csv(
        "new.csv", index=False
    )
    return frame


def invoke(line):
    return CliRunner().invoke(main, ["test", *line.split(), "--resamples", "99", "--seed", "0"])


def report(line):
    done = invoke(f"{line} --json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def expected(data, name, **options):
    hypothesis = edfcore.get_hypothesis(name, **options)
    result = edfcore.edf_test(data, hypothesis, n_resamples=99, rng=0, rows="independent")
    return result["subset_pvalue"].values.tolist()


def subset_pvalues(found):
    return [subset["pvalue"] for subset in found["subsets"]]


def test_text_is_tested_only_if_it_is_named(frame):
    assert "only if --columns names it" in invoke("independence old.csv").stderr
    found = report("independence all.csv --columns a,kind")
    assert subset_pvalues(found) == pytest.approx(expected(frame[["a", "kind"]], "independence"))
    assert invoke("normality all.csv --columns a,kind").exit_code == 2


@pytest.mark.parametrize("blocks", ["a:c,kind", '[["a","c"],["kind"]]', "0:2,3"])
def test_blocks_choose_the_columns(frame, blocks):
    found = report(f"independence all.csv --option blocks={blocks}")
    assert found["columns"] == ["a", "c", "kind"]
    wanted = expected(frame, "independence", blocks=[["a", "c"], ["kind"]])
    assert subset_pvalues(found) == pytest.approx(wanted)


def test_the_list_shows_the_options_that_choose_a_subclass_and_the_others():
    listed = CliRunner().invoke(main, ["list"]).stdout
    assert all(option in listed for option in ("blocks=None", "dependence='none'", "ranks=False"))


def test_groups_come_from_a_column(frame):
    found = report("homogeneity all.csv --option groups=site --columns a,b,kind")
    wanted = expected(frame[["a", "b", "kind", "site"]], "homogeneity", groups="site")
    assert subset_pvalues(found) == pytest.approx(wanted)
    assert found["at_fault"] == ["b"]
    assert found["subsets"][1]["odd_group"] == "7"


def test_two_files_are_two_groups(frame):
    done = invoke("homogeneity old.csv new.csv")
    assert "higher in 'new.csv'" in done.stdout
    assert "new.csv: Left out 'extra'" in done.stderr
    found = report("homogeneity old.csv new.csv")
    assert subset_pvalues(found) == pytest.approx(expected(frame, "homogeneity", groups="site"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("normality old.csv new.csv", "edfcore test homogeneity old.csv new.csv"),
        ("homogeneity all.csv", "needs to know the groups"),
        ("homogeneity all.csv --option groups=place", "no column 'place'"),
        ("homogeneity old.csv old.csv", "named twice"),
        ("homogeneity old.csv new.csv --output new.csv", "would overwrite"),
        ("independence all.csv --option blocks=a:b,b:c", "more than once"),
    ],
)
def test_mistakes_are_refused(line, message):
    done = invoke(line)
    assert done.exit_code == 2
    assert message in done.stderr


def test_ranks_are_tested_with_any_dependence(frame):
    ranks = frame[["a", "c"]].rank().astype(int) % 20
    ranks.to_csv("ranks.csv", index=False)
    found = report(
        "hypercube ranks.csv --option dependence=any --option ranks=true --option upper=19"
    )
    wanted = expected(ranks, "hypercube", dependence="any", ranks=True, upper=19)
    assert subset_pvalues(found) == pytest.approx(wanted)
