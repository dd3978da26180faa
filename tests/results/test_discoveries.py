"""A batch is read with its size in mind: its discoveries, and the warnings that chance explains."""

import warnings
from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import edfcore
from edfcore import EdfWarning
from edfcore.authoring import Note
from edfcore.results.discoveries import Alarms, Discoveries

SETTINGS = {"sample_dim": "t", "feature_dim": "v", "n_resamples": 199, "rng": 0, "workers": 1}


def noise(*shape):
    return xr.DataArray(np.random.default_rng(0).normal(size=shape), dims=["cell", "t", "v"])


@cache
def white():
    """Two cells are in an order that sets off the check on rows, and leaves their p-values."""
    grid = noise(900, 40, 2)
    for cell in (3, 500):
        grid[cell] = grid[cell].values[np.argsort(grid[cell].values[:, 0])]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return edfcore.edf_test(grid, "normality", **SETTINGS)


def with_pvalues(pvalues, floor):
    headline = xr.DataArray(pvalues, dims="cell")
    return white().assign(pvalue=0 * white().pvalue + headline).assign_attrs(min_pvalue=floor)


def flowing(result):
    return " ".join(result.edf.summary().split())


@pytest.mark.parametrize("method", ["bh", "by"])
def test_the_adjustment_is_scipys_and_the_cutoff_parts_the_discoveries(method):
    pvalues = np.random.default_rng(0).random((10, 20)).round(2) ** 4
    pvalues[0, :3] = np.nan
    found, tested = Discoveries(pvalues, 0.05, method), ~np.isnan(pvalues)
    expected = stats.false_discovery_control(pvalues[tested], method=method)
    np.testing.assert_allclose(found.adjusted[tested], expected)
    assert np.isnan(found.adjusted[~tested]).all() and found.found.any()
    np.testing.assert_array_equal(found.found, pvalues <= found.cutoff)


def test_a_summary_leads_with_the_discoveries_and_lists_no_other():
    pvalues = np.r_[np.linspace(0.002, 1, 895), [1e-5] * 5]
    text = flowing(with_pvalues(pvalues, 1e-5))
    assert text.index("false discovery rate of 5%: 5 of 900") < text.index("level in 48 of 900")
    assert "Chance alone would reject about 45." in text and "min_pvalue" not in text
    assert text.count(" 40 ") == text.count(" yes ") == 5


def test_a_summary_names_the_floor_only_where_it_may_hold_a_sample_back():
    pvalues = np.linspace(0.02, 1, 900)
    assert "min_pvalue" not in flowing(with_pvalues(pvalues, 0.001))
    pvalues[:5] = 0.001
    text = flowing(with_pvalues(pvalues, 0.001))
    assert "0 of 900" in text and "at least 18 samples" in text and "min_pvalue=5e-05" in text


def test_white_noise_has_no_warning_and_keeps_its_notes():
    noted = np.flatnonzero(white().notes != "")
    assert len(noted) and "Warning" not in flowing(white())
    assert f"chance explains among 900. See the result's 'notes' at ({noted[0]})" in flowing(
        white()
    )
    assert "far too small" in white().isel(cell=noted[0]).edf.summary()


def test_one_wandering_cell_is_warned_of_where_it_is_the_lead():
    grid = noise(200, 100, 2)
    grid[7] = np.exp(grid[7].cumsum("t") / 3)
    with pytest.warns(EdfWarning, match="1 of 200 samples.*Neighbouring rows are correlated"):
        result = edfcore.edf_test(grid, "normality", **SETTINGS)
    assert "Warning: 7: Neighbouring rows are correlated" in flowing(result)


@pytest.mark.parametrize("code", ["alike_rows", "uneven_gaps", "trend", "cycle"])
def test_a_checks_alarms_stand_when_they_are_too_many_for_chance(code):
    def standing(count, size):
        notes = [[Note(code, "Seen."), Note("caveat", "A caveat.")]] * count + [[]] * (size - count)
        return [
            x for own in Alarms.of(notes, Discoveries(np.full(size, 0.5))).standing for x in own
        ]

    assert standing(2, 900) == ["A caveat."] * 2
    assert len(standing(10, 900)) == 20 and len(standing(1, 9)) == 2
