"""The diagnosis of tables with gaps, and its pictures."""

import numpy as np
import pandas as pd
import pytest

import edfcore
from support import quiet


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(data, hypothesis, **settings):
    with quiet():
        return edfcore.diagnose(data, hypothesis, n_resamples=99, rng=0, **settings)


def kinds(found):
    return found["departure"][found["at_fault"]].to_series().to_dict()


def test_two_tables_differ_in_their_gaps_and_levels(rng):
    frame = pd.DataFrame(rng.normal(size=(600, 2)), columns=["x", "y"])
    frame = frame.assign(c=[f"L{k % 20}" for k in range(600)], t=np.repeat(["old", "new"], 300))
    frame.loc[300:, "x"], frame.loc[:119, "y"], frame.loc[585:, "c"] = np.nan, np.nan, "rare"
    found = run(frame, edfcore.get_hypothesis("homogeneity", groups="t"), nan_policy="pairwise")
    assert kinds(found) == {
        "x": "no values in 'new'",
        "y": "more missing in 'old'",
        "c": "new level 'rare' in 'new'",
    }
    assert found["effect"].sel(subset="x") == pytest.approx(1)
    assert found["influence"].sum(skipna=False) == pytest.approx(1)
    legend = found.edf.plot(subset="x").get_legend().get_texts()
    assert [text.get_text() for text in legend] == ["old (0% missing)", "new (100% missing)"]
    assert "rare" in [tick.get_text() for tick in found.edf.plot(subset="c").get_xticklabels()]


def test_a_set_is_described_by_its_own_complete_rows(rng):
    frame = pd.DataFrame(rng.random((300, 4)), columns=list("abcd"))
    frame["a"], frame["c"] = frame["a"] ** 2, (frame["b"] + frame["c"] / 2) / 1.5
    frame["c"] = frame["c"].rank() / 301
    frame = frame.mask(rng.random(frame.shape) < 0.2).assign(d=[0.2, 0.7] + [np.nan] * 298)
    found = run(frame, "hypercube", nan_policy="pairwise", orders=[1, 2])
    assert kinds(found) == {"a": "too low", "b:c": "monotone, rising"}
    for columns in (["a"], ["b", "c"]):
        name, alone = ":".join(columns), run(frame[columns].dropna(), "hypercube")
        assert found["effect"].sel(subset=name) == pytest.approx(alone["effect"].sel(subset=name))
    assert found["qq"].sel(column="a", qq_curve="observed").max() == frame["a"].max()
    assert found[["effect", "alone_pvalue"]].sel(subset="d").to_dataarray().isnull().all()
    tested = frame[found["influence"].notnull().values]
    assert len(tested) == len(frame.dropna(how="all"))
    assert found["distance"].count() == len(frame[list("abc")].dropna())
    dots = found.edf.plot(subset=["b", "c"]).collections[0]
    assert np.isfinite(dots.get_array()).sum() == len(frame[["b", "c"]].dropna())
    ax = found.edf.plot("dependogram")
    assert "d (left out)" in [tick.get_text() for tick in ax.get_yticklabels()]
    assert "warning" not in ax.get_title()  # what was left out is only a note


def test_a_row_with_a_gap_can_explain_a_rejection(rng, tmp_path):
    frame = pd.DataFrame(rng.normal(size=(80, 2)), columns=["a", "b"])
    frame.loc[5] = [12, np.nan]
    found = run(frame, edfcore.get_hypothesis("product", marginals="norm"), nan_policy="pairwise")
    assert found["row"][found["stands_out"]].item() == 5 and found["pvalue_without"] > 0.05
    found.edf.report(tmp_path / "found.html")
    assert "a = 12" in (tmp_path / "found.html").read_text("utf-8")
