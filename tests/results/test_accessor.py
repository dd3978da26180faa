"""Reading a result through ``.edf``."""

import pickle
from html import unescape

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError
from edfcore.results.summary.phrases import format_pvalue

PUBLISHED = edfcore.get_hypothesis("independence", variant="published")


def sample(seed, dependent):
    values = np.random.default_rng(seed).normal(size=(60, 3))
    values[:, 2] += 3 * dependent * values[:, 0]
    return pd.DataFrame(values, columns=["length", "a:b", "mass"])


def run(data, **options):
    return edfcore.edf_test(data, PUBLISHED, **{"n_resamples": 99, "rng": 0, **options})


@pytest.fixture(scope="module")
def result():
    return run(sample(0, True))


@pytest.fixture(scope="module")
def batch():
    parts = [sample(0, True).assign(site="linked"), sample(0, False).assign(site="free")]
    with pytest.warns(EdfWarning):
        return run(pd.concat([*parts, parts[0][:1].assign(site="tiny")]), by="site")


def with_pvalues(batch, pvalues, floor=0.001):
    """The batch with these p-values in every rule."""
    cells = batch.isel(site=[0] * len(pvalues)).assign_coords(site=range(len(pvalues)))
    cells["pvalue"] = cells.pvalue.copy(data=np.repeat(pvalues, 3).reshape(-1, 3))
    return cells.assign_attrs(min_pvalue=floor)


def test_the_headline_is_a_float_or_has_the_batch_dimensions(result, batch):
    assert type(result.edf.pvalue) is float
    assert result.edf.pvalue == result.pvalue.sel(rule="adaptive")
    assert batch.edf.pvalue.dims == ("site",)
    assert batch.sel(site="linked").edf.pvalue == result.edf.pvalue


@pytest.mark.parametrize(
    "members", [("a:b", "length"), (["length", "a:b"],), ("length:a\\:b",), (1, 0)]
)
def test_a_subset_is_found_by_names_positions_or_label(result, members):
    one = result.edf.sel(*members)
    xr.testing.assert_identical(one, result.isel(subset=0))
    xr.testing.assert_identical(one.edf.sel(*members), one)


def test_an_absent_subset_is_explained(result):
    with pytest.raises(InputError, match="'mass' was not tested"):
        result.edf.sel("mass")
    with pytest.raises(InputError, match=r"no coordinate 'width'.*'length'"):
        result.edf.sel("width", "mass")


def test_significant_lists_the_lowest_order_first_and_then_the_strongest(result):
    made = result.assign(
        adjusted_pvalue=("subset", [0.05, 0.06, 0.05, 0.01]),
        subset_pvalue=("subset", [0.02, 0.03, 0.01, 1e-9]),
    )
    assert made.edf.significant().subset.values.tolist() == result.subset[[2, 0, 3]].data.tolist()
    assert made.edf.significant(np.float32(0.005)).sizes["subset"] == 0


def test_significant_reads_a_batch_and_one_subset(result, batch):
    for read in (result, batch, result.edf.sel("mass", "length")):
        assert read.edf.significant().subset.values.tolist() == ["length:mass"]


def test_a_frame_has_a_row_for_each_subset(result, batch):
    frame = result.edf.to_frame()
    assert list(frame) == ["order", "statistic", "subset_pvalue", "adjusted_pvalue"]
    assert frame.statistic.tolist() == result.statistic[:, 0].values.tolist()
    pd.testing.assert_frame_equal(batch.edf.to_frame().loc["linked"], frame)
    pd.testing.assert_frame_equal(result.isel(view=0).edf.to_frame(), frame)
    pd.testing.assert_frame_equal(result.isel(subset=1).edf.to_frame(), frame[1:2])


def test_a_frame_of_a_stacked_batch_has_its_levels(batch):
    stacked = batch.expand_dims(year=[2020]).stack(cell=["year", "site"])
    assert len(stacked.edf.to_frame()) == 12
    assert "2020, linked" in stacked.edf.summary()


def test_the_summary_gives_the_verdict_and_the_subsets(result):
    text = result.edf.summary()
    assert "Rejected at the 5% level: p <= 0.01." in text
    assert "length:mass  <= 0.01  <= 0.01" in text
    assert "99 resamples, seed 0" in text
    assert "not proof" in run(sample(0, False)).edf.summary()


def test_the_summary_says_when_alpha_is_out_of_reach(result, batch):
    for read in (result, batch):
        assert "No p-value can be below 0.01" in read.edf.summary(alpha=0.001)


def test_the_summary_shows_an_option_that_is_zero(result):
    options = '{"center": 0, "normalize": false, "resolution": null, "variant": "default"}'
    assert "independence (center=0)\n" in result.assign_attrs(options=options).edf.summary()


def test_the_summary_of_a_batch_lists_its_cells(batch):
    text = batch.edf.summary()
    assert "in 1 of 2 samples" in text
    assert "linked  60  <= 0.01     yes        length:mass" in text
    assert "Warning: tiny: The data has 1 row" in text
    assert "Not tested. The data has 1 row" in batch.sel(site="tiny").edf.summary()


def test_the_summary_of_a_large_batch_is_short_and_counts_its_faults(batch):
    text = batch.isel(site=[0] * 300 + [1] + [2] * 20).edf.summary()
    assert len(text.splitlines()) < 30 + 4  # with the discoveries, the floor and chance
    assert "linked" in text
    assert "20 samples: The data has 1 row" in text


def test_the_summary_is_a_string_that_displays_as_its_lines(result, batch):
    for each in (result, batch):
        summary = each.edf.summary()
        assert isinstance(summary, str) and "\n" in summary
        assert repr(summary) == repr(each.edf) == summary
    assert type(pickle.loads(pickle.dumps(summary))) is str


def test_displaying_a_lazy_result_computes_nothing(batch):
    dask = pytest.importorskip("dask")
    lazy, calls = batch.chunk(), []
    with dask.config.set(scheduler=lambda *arguments, **options: calls.append(arguments)):
        assert ".compute()" in repr(lazy.edf) and ".compute()" in lazy.edf._repr_html_()
    assert not calls


def test_displaying_never_raises(result, batch, monkeypatch):
    for dataset, words in [
        (xr.Dataset({"<b>": 1}), "not a whole result"),
        (result.sel(rule="m"), "before selecting a rule"),
        (result.where(result.order == 2), "broadcast"),
        (result.isel(subset=[]), "Rejected"),
        (batch.isel(site=[]), "0 samples"),
        (batch.sel(site="tiny"), "Not tested"),
    ]:
        for shown in (repr(dataset.edf), dataset.edf._repr_html_()):
            assert words in shown and "can't be displayed" not in unescape(shown)
    monkeypatch.setattr("edfcore.results.report.card", lambda *arguments: {}["<b>"])
    shown = result.edf._repr_html_()
    assert "Rejected" in shown and "KeyError" in shown and "<b>" not in shown


def test_a_bound_is_never_rounded_down():
    assert format_pvalue(1 / 300, 1 / 300) == "<= 0.00334"
    assert format_pvalue(0.0421, 0.001) == "0.0421"


def test_fdr_is_benjamini_hochberg_over_the_tested_cells(batch):
    made = with_pvalues(batch, [0.04, np.nan, 0.001, 0.03, 0.9])
    expected = np.array([0.04 * 4 / 3, np.nan, 0.004, 0.04 * 4 / 3, 0.9])
    np.testing.assert_allclose(made.edf.fdr(), expected)
    np.testing.assert_allclose(made.edf.fdr("m", method="by"), np.minimum(expected * 25 / 12, 1))
    assert made.edf.fdr().indexes["site"].equals(made.indexes["site"])
    assert made.pvalue[2, 0] == 0.001


def test_fdr_of_one_sample_or_none(result, batch):
    assert result.edf.fdr() == result.edf.pvalue
    assert batch.sel(site=["tiny"]).edf.fdr().isnull().all()


def test_fdr_says_when_the_floor_makes_it_powerless(batch):
    with pytest.warns(EdfWarning, match="at least 4 samples.*min_pvalue=2e-04"):
        with_pvalues(batch, [0.001] * 3 + [0.5] * 197).edf.fdr()
    assert (with_pvalues(batch, [0.001] * 4 + [0.5] * 196).edf.fdr() <= 0.05).sum() == 4
    with pytest.warns(EdfWarning, match="1 more sample may be held back.*min_pvalue=2e-04"):
        with_pvalues(batch, [0.001] * 4 + [0.002] + [0.5] * 195).edf.fdr()
    enough = with_pvalues(batch, [1 / 4001] + [0.5] * 199, floor=1 / 4001)
    assert (enough.edf.fdr() <= 0.05).sum() == 1


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda r: r.edf.summary(alpha=5), "alpha must lie"),
        (lambda r: r.edf.significant("0.05"), "alpha must lie"),
        (lambda r: r.edf.fdr("fisher"), "Unknown rule"),
        (lambda r: r.edf.fdr(method="holm"), "Unknown method"),
        (lambda r: r.sel(rule="s").edf.pvalue, "before selecting a rule"),
        (lambda r: r.sel(rule=["s"]).edf.summary(), "before selecting a rule"),
        (lambda r: r.drop_vars("n").edf.summary(), "not a whole result"),
        (lambda r: r.drop_attrs().drop_vars("provenance").edf.summary(), "not a whole result"),
        (lambda r: r.where(r.order == 2, drop=True).edf.summary(), "broadcast"),
        (lambda r: xr.Dataset().edf.to_frame(), "not a whole result"),
    ],
)
def test_misuse_is_explained(result, read, message):
    with pytest.raises(InputError, match=message):
        read(result)
