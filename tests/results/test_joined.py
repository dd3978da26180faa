"""After xarray has joined, masked, selected or transposed results, `.edf` is right or refuses."""

from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import InputError

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # of xarray's defaults for joins

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 3)), columns=["z", "b", "a"])
FRAME["b"] = np.exp(FRAME["z"] + FRAME["b"])
SITES = FRAME.assign(site=list("uv") * 40)


def run(hypothesis, data=FRAME, function=edfcore.edf_test, **settings):
    return function(data, hypothesis, **{"n_resamples": 99, "rng": 0} | settings)


@pytest.fixture(scope="module")
def results():
    return [
        run("normality"),
        run("independence", n_resamples=199),
        run(edfcore.get_hypothesis("normality", variant="published")),
        run("normality", FRAME[["b", "a"]].rename(columns={"a": "c:d"})),
        run("normality", function=edfcore.diagnose),
        run("independence", FRAME[["b", "z"]][10:], edfcore.diagnose, alpha=0.1),
    ]


def drawn(result):
    ax = result.edf.plot("dependogram")
    seen = ax.get_title(), [label.get_text() for label in ax.get_yticklabels()]
    matplotlib.pyplot.close(ax.figure)
    return seen


@pytest.mark.parametrize("pair", [(0, 1), (1, 0), (0, 2), (0, 3), (4, 5), (5, 4)])
def test_a_test_selected_from_a_join_reads_as_it_did(results, pair):
    first, second = (results[i] for i in pair)
    joined = xr.concat(
        [first, second], "test", join="outer", data_vars="all", coords="different", compat="equals"
    )
    for k, own in enumerate((first, second)):
        part = joined.isel(test=k)
        assert part.edf.summary() == own.edf.summary()
        pd.testing.assert_frame_equal(
            part.edf.to_frame(), own.edf.to_frame(), check_index_type=False
        )
    assert drawn(part) == drawn(second)
    assert joined.edf.pvalue.values.tolist() == [first.edf.pvalue, second.edf.pvalue]
    with pytest.raises(InputError, match="joins tests that differ"):
        joined.edf.summary()


@pytest.mark.parametrize("first", [0, 4])
def test_a_join_that_takes_the_first_ones_labels_is_still_right(results, first):
    joined = xr.concat(
        [results[first], results[1]], "test", join="outer", coords="minimal", compat="override"
    )
    assert joined.isel(test=1).edf.summary() == results[1].edf.summary()


def test_runs_of_one_test_make_a_batch():
    runs = [run("normality", FRAME[k::2], rng=k) for k in range(2)]
    summary = xr.concat(runs, "half").edf.summary()
    assert "in 2 of 2 samples" in summary and "seed mixed" in summary


def test_a_merge_keeps_each_samples_own_test(tmp_path):
    first, second = (run(name, SITES, by="site") for name in ("product", "independence"))
    parts = [first.sel(site=["u"]), second.sel(site=["v"])]
    xr.merge(parts, join="outer", compat="no_conflicts", combine_attrs="drop").edf.save(
        tmp_path / "both.nc"
    )
    merged = edfcore.load(tmp_path / "both.nc")
    assert merged.sel(site="v").edf.summary() == second.sel(site="v").edf.summary()
    with pytest.raises(InputError, match="differ in their hypothesis"):
        merged.edf.plot()


@pytest.mark.parametrize("function", [edfcore.edf_test, edfcore.diagnose])
def test_a_masked_sample_counts_as_not_tested_and_a_transpose_changes_nothing(function):
    batch = run("normality", SITES, function, by="site")
    masked = batch.where(batch["site"] == "v")
    assert "in 1 of 1 sample" in masked.edf.summary() and "masked" in masked.edf.summary()
    assert masked.sel(site="v").edf.summary() == batch.sel(site="v").edf.summary()
    assert masked.edf.fdr().isnull().values.tolist() == [True, False]
    assert batch.transpose().edf.summary() == batch.edf.summary()
    assert batch.transpose().edf.to_frame().equals(batch.edf.to_frame())
    assert drawn(batch.transpose().sel(site="u")) == drawn(batch.sel(site="u"))


def test_a_selection_claims_nothing_about_the_other_subsets(results):
    for result in (results[0], results[4]):
        summary = result.edf.sel("z", "a").edf.summary()
        assert "None of the selected" in summary and "1 selected subset" in summary


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda found: found.isel(row=slice(40)), "taken out of this diagnosis"),
        (lambda found: found.sel(column=["a"]), "taken out of this diagnosis"),
        (lambda found: found.sel(coordinate=["a", "b"]), "coordinates were taken out"),
        (lambda found: found.where(found.influence > 0), "broadcast"),
    ],
)
def test_what_can_not_be_read_truly_is_refused(results, change, message):
    with pytest.raises(InputError, match=message):
        change(results[4]).edf.summary()


def test_a_join_of_old_results_is_refused_since_they_do_not_say_which_is_which():
    old = edfcore.load(Path(__file__).parents[1] / "data" / "format1" / "batch.nc")
    joined = xr.concat(
        [old, old.isel(subset=[0, 1])], "test", join="outer", coords="different", compat="equals"
    )
    with pytest.raises(InputError, match="before joining"):
        joined.isel(test=1).edf.summary()


def test_a_batch_may_have_a_dimension_that_a_diagnosis_would_need():
    assert (
        "2 samples"
        in run("normality", SITES.rename(columns={"site": "place"}), by="place").edf.summary()
    )


def test_a_batch_holds_its_provenance_once_and_not_once_for_each_sample():
    first, second = run("normality", SITES, by="site")["provenance"].values
    assert first is second
