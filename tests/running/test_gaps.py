"""Leaving incomplete rows out says so when that can mislead."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore import EdfWarning, InputError
from support import HYPOTHESES, assert_level, null_sample, quiet

BY_TABLE = edfcore.get_hypothesis("homogeneity", groups="t")
OMIT = {"nan_policy": "omit", "n_resamples": 99, "rng": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


UNEVEN_GAPS = "The gaps are not at random"


def tables(rng, n=300):
    frame = pd.DataFrame(rng.normal(size=(2 * n, 2)), columns=["x", "y"])
    return frame.assign(t=np.repeat(["old", "new"], n))


def warnings_of(data, hypothesis, **options):
    with quiet():
        notes = edfcore.edf_test(data, hypothesis, **OMIT | options)["notes"]
    return [
        [line for line in text.splitlines() if line.startswith(UNEVEN_GAPS)]
        for text in notes.values.ravel()
    ]


def test_blame_for_another_columns_gaps_has_no_plain_guarantee(rng):
    frame = tables(rng)
    frame.loc[(frame["t"] == "new") & (frame["x"] > 0.5), "y"] = np.nan
    with pytest.warns(EdfWarning, match=UNEVEN_GAPS):
        found = edfcore.diagnose(frame, BY_TABLE, **OMIT)
    share = frame["y"][frame["t"] == "new"].isna().mean()
    summary = " ".join(found.edf.summary().split())
    assert f"'y' is missing in {share:.0%} of the rows of 'new' and 0% of 'old'" in summary
    assert "differ from the rest in 'x'" in summary
    assert "The chance that any set" not in summary
    assert "may be named for another's gaps" in summary


def test_gaps_that_trade_places_are_seen_column_by_column(rng):
    frame, gap = tables(rng), np.arange(600) % 5 < 2
    frame.loc[gap & (frame["t"] == "old"), "y"] = np.nan
    frame.loc[gap & (frame["t"] == "new"), "x"] = np.nan
    ((warning,),) = warnings_of(frame, BY_TABLE)
    assert "'x' is missing in 40% of the rows of 'new' and 0% of 'old'; 'y' is" in warning


def test_close_shares_get_the_digits_that_tell_them_apart(rng):
    frame = tables(rng, 100_000)
    frame.loc[:3199, "x"] = frame.loc[100_000:102_699, "x"] = np.nan
    ((warning,),) = warnings_of(frame, BY_TABLE, n_resamples=9, orders=[1])
    assert "3.2% of the rows of 'old' and 2.7% of 'new'" in warning


def test_a_column_that_is_empty_in_one_table_is_named(rng):
    frame = tables(rng)
    frame.loc[frame["t"] == "new", "x"] = np.nan
    with pytest.raises(InputError, match="'x' is missing in 100% of the rows of 'new'"):
        edfcore.edf_test(frame, BY_TABLE, **OMIT)


@pytest.mark.parametrize("name", HYPOTHESES)
@pytest.mark.parametrize("lost", ["high", "far out"])
def test_every_hypothesis_warns_of_gaps_that_follow_a_value(name, lost, rng):
    x = null_sample(name, 200, 3, rng)
    place = stats.rankdata(x[:, 0]) / 200
    x[place > 0.8 if lost == "high" else abs(place - 0.5) > 0.4, 2] = np.nan
    ((warning,),) = warnings_of(x, name, n_resamples=9)
    assert "differ from the rest in '0'" in warning


def test_gaps_that_follow_a_level(rng):
    frame = tables(rng).assign(t=rng.choice(list("abcdefghijkl"), 600))
    frame.loc[(frame["t"] == "f") & (rng.random(600) < 0.6), "y"] = np.nan
    frame.loc[rng.random(600) < 0.1, "y"] = np.nan
    ((warning,),) = warnings_of(frame, "independence", n_resamples=9)
    assert "in 't'" in warning


@pytest.mark.parametrize("share", [0.03, 0.3])
def test_gaps_at_random_hardly_ever_draw_one(share, rng):
    size, n = 1000, 80
    frame = pd.DataFrame({"x": rng.normal(size=size * n), "y": rng.poisson(1, size * n)})
    frame = frame.mask(rng.random(frame.shape) < share)
    frame = frame.assign(t=np.arange(size * n) % 4 == 0, cell=np.arange(size * n) // n)
    found = warnings_of(frame, BY_TABLE, by="cell", n_resamples=1, orders=[1])
    assert_level([0 if each else 1 for each in found], low=0, high=0.002)
