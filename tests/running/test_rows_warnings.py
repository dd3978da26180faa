"""The warnings of a series that is not stationary, and of alike neighbours without ``rows=``."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy import stats

from dependent_rows import run, series
from edfcore import EdfWarning
from edfcore.cli import main
from edfcore.running.rows.neighbours import alike_columns
from support import Exponential
from validation import alarms


@pytest.fixture
def rng():
    return np.random.default_rng(0)


TIME = np.arange(300)


@pytest.mark.parametrize(
    ("added", "message"),
    [
        (lambda rng: TIME / 100, "a trend in column '1'"),
        (lambda rng: np.sin(2 * np.pi * TIME / 12), "a cycle of about 12 rows in column '1'"),
        (lambda rng: ((TIME - 150) / 20) ** 2, "too persistent for its length in column '1'"),
        (lambda rng: np.where(TIME == 40, np.nan, 0), r"1 gap \(before row 41\)"),
    ],
)
def test_a_series_that_is_not_one_stationary_stretch_is_warned_of(added, message, rng):
    x = series(rng, 0.3, (300, 2))
    x[:, 1] += added(rng)
    with pytest.warns(EdfWarning, match=message):
        run(x, "independence", "series", nan_policy="omit")


def test_times_out_of_order_are_warned_of_and_missing_ends_are_not(rng):
    frame = pd.DataFrame(series(rng), index=pd.date_range("2020-01-01", periods=200))
    frame.iloc[:3] = np.nan
    assert run(frame, "independence", "series", nan_policy="omit").notes == ""
    with pytest.warns(EdfWarning, match="order of their times"):
        run(frame.dropna().sample(frac=1, random_state=0), "independence", "series")


def test_rows_that_were_dropped_beforehand_show_in_their_labels(rng):
    frame = pd.DataFrame(series(rng))
    with pytest.warns(EdfWarning, match=r"1 gap \(before row 51\)"):
        run(frame.drop(50), "independence", "series")
    frame.index = pd.bdate_range("2020-01-01", periods=200)
    assert run(frame, "independence", "series").notes == ""
    with pytest.warns(EdfWarning, match="1 gap"):
        run(frame.drop(frame.index[50:60]), "independence", "series")


def test_without_rows_correlated_neighbours_are_warned_of_once_and_again_by_fdr(rng):
    grid = xr.DataArray(series(rng, shape=(100, 6, 2)), dims=("time", "cell", "j"))
    dims = {"sample_dim": "time", "feature_dim": "j"}
    with pytest.warns(
        EdfWarning, match='6 of 6 samples.*rows="series".*Clusters.*only sorted'
    ) as caught:
        result = run(grid, "normality", None, **dims)
    assert len(caught) == 1
    with pytest.warns(EdfWarning, match="discoveries may be false"):
        result.edf.fdr(alpha=0.2)
    with pytest.warns(EdfWarning) as single:
        run(grid.isel(cell=0), "normality", None)
    assert str(single[0].message) == result.notes[0].item()
    assert run(grid, "normality", "independent", **dims).pvalue.equals(result.pvalue)


def test_a_hypothesis_about_the_order_is_not_warned(rng):
    ordered = type("Ordered", (Exponential,), {"ordered": True})()
    assert run(np.sort(rng.exponential(size=50)), ordered, None).notes == ""


@pytest.mark.parametrize("data", ["correlated columns", "95% zeros"])
def test_the_check_is_rare_on_independent_rows(data):
    assert 10 * alarms.measure("0", data, 100, 20, 1000)["warned"] <= stats.binom.ppf(
        0.999, 1000, 0.005
    )


def test_a_column_that_is_constant_in_each_group_is_no_series():
    groups = np.repeat([0.0, 1.0], [1675, 1888])
    alike, _ = alike_columns(2014 + 2 * groups[None, :, None], groups)
    assert not alike.any()


def test_the_check_is_sure_of_a_series():
    assert 2 * alarms.measure("0.5", "normal", 100, 1, 200)["warned"] >= stats.binom.ppf(
        0.001, 200, 0.96
    )


def test_the_command_spells_the_remedies_as_flags(rng, tmp_path):
    np.savetxt(tmp_path / "series.txt", series(rng))
    command = ["test", "normality", str(tmp_path / "series.txt"), "--resamples", "19"]
    said = CliRunner().invoke(main, command).stderr
    assert all(flag in said for flag in ("--rows series", "--clusters", "--by", "--residuals-on"))
    assert "rows=" not in said
    both = CliRunner().invoke(main, [*command, "--rows", "series", "--clusters", "0"])
    assert both.exit_code == 2 and "Pass one" in both.stderr
