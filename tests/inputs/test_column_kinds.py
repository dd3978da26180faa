"""Each type is read for what it means, and a column is refused only if it can't be tested."""

import datetime
import re
import warnings
from decimal import Decimal

import cftime
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import edfcore
from edfcore import Counts, EdfWarning, InputError, Residuals, get_hypothesis
from reading import outcome, run
from support import assert_level, quiet

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 2)), columns=["a", "b"])
STEPS = np.arange(60) // 2
WORDS = RNG.choice(["x", "y", "z"], 60)
SAME = get_hypothesis("homogeneity", groups="t")


def on_arrow(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


@pytest.mark.parametrize(
    "covariate",
    [
        pd.period_range("2024-01-01", periods=30, freq="D")[STEPS],
        [cftime.Datetime360Day(2024, 2, 1 + k) for k in STEPS.tolist()],
        [datetime.date(2024, 1, 1 + k) for k in STEPS.tolist()],
        [datetime.time(9, k) for k in STEPS.tolist()],
        [datetime.timedelta(hours=k) for k in STEPS.tolist()],
        on_arrow(pa.array([Decimal(k) / 10 for k in STEPS.tolist()])),
        on_arrow(pa.array(STEPS.astype("i4")).cast(pa.date32())),
        on_arrow(pa.array(STEPS).cast(pa.duration("s"))),
    ],
    ids=range(8),
)
def test_a_covariate_in_time_is_one_slope(covariate):
    found = run(X.assign(t=covariate), "normality", rows=Residuals("t"))
    assert outcome(found) == outcome(run(X, "normality", rows=Residuals(STEPS)))


@pytest.mark.parametrize("labels", [WORDS, RNG.choice([5, 1, 3], 60)], ids=["text", "integers"])
@pytest.mark.parametrize("ordered", [False, True])
def test_an_arrow_dictionary_is_a_category(labels, ordered):
    category = pd.Categorical(labels, pd.unique(labels), ordered)
    for rows in (None, Residuals("c")):
        found = run(X.assign(c=on_arrow(pa.array(category))), rows=rows)
        assert outcome(found) == outcome(run(X.assign(c=category), rows=rows))


def test_numpy_strings_and_mixed_labels_are_text():
    strings = WORDS.astype(np.dtypes.StringDType())
    mixed = [7 if word == "z" else word for word in WORDS.tolist()]
    for labels in (strings, mixed):
        assert outcome(run({**X, "c": labels})) == outcome(run(X.assign(c=WORDS)))
    assert outcome(run(X, by=strings)) == outcome(run(X, by=WORDS))
    assert run(X, by=mixed)["group"].values.tolist() == [7, "x", "y"]
    gappy = np.array([None, *WORDS[1:]], np.dtypes.StringDType(na_object=None))
    assert run({**X, "c": gappy}, nan_policy="omit")["n"] == 59


def test_stacked_dimensions_draw_no_warning():
    coords = {"y": [1, 2], "x": list("abc"), "year": range(10), "month": range(4)}
    grid = xr.DataArray(RNG.normal(size=(2, 3, 10, 4, 2)), coords, (*coords, "column"))
    grid = grid.stack(cell=["y", "x"], row=["year", "month"])
    with warnings.catch_warnings(action="error"):
        for data, options in ((grid, {"feature_dim": "column"}), (grid.to_dataset("column"), {})):
            for function in (edfcore.edf_test, edfcore.diagnose):
                found = function(
                    data, "independence", sample_dim="row", rng=0, n_resamples=39, **options
                )
                assert found["n"].unstack().shape == (2, 3)
            assert run(data.isel(cell=0), by="month", **options)["n"].values.tolist() == [10] * 4


@pytest.mark.parametrize("constant", [3.5, "x", True, pd.Timestamp(0), [None, *[1] * 59]])
@pytest.mark.parametrize(
    ("hypothesis", "rest"),
    [
        ("independence", "independence"),
        (SAME, SAME),
        (
            get_hypothesis("independence", blocks=[["c", "a"], ["b", "t"]]),
            get_hypothesis("independence", blocks=[["a"], ["b", "t"]]),
        ),
    ],
    ids=["independence", "homogeneity", "blocks"],
)
def test_a_constant_column_is_left_out_of_a_test_of_ranks(constant, hypothesis, rest):
    table = X.assign(t=WORDS)
    with pytest.warns(EdfWarning, match="Left out column 'c': the same value"):
        found = run(pd.DataFrame({"c": constant, **table}), hypothesis)
    assert "'c'" in found["notes"].item()
    notes = ["notes", "note_records"]
    xr.testing.assert_identical(found.drop_vars(notes), run(table, rest).drop_vars(notes))


def test_a_constant_column_is_refused_if_too_little_remains():
    blocks = get_hypothesis("independence", blocks=[["a", "b"], ["c"]])
    for data, hypothesis in (
        (X[["a"]].assign(c=1), "independence"),
        (X.assign(c=1), blocks),
        (pd.DataFrame({"c": 1, "t": WORDS}), SAME),
    ):
        with pytest.raises(InputError, match="constant in column 'c'"):
            run(data, hypothesis)


def test_positions_in_subsets_count_a_constant_column():
    with pytest.warns(EdfWarning, match="'c', which has no part"):
        found = run(pd.DataFrame({"c": 0, **X}), subsets=[(1, 2)])
    assert found["subset"].item() == "a:b"


@pytest.mark.parametrize("hypothesis", ["independence", SAME], ids=["independence", "homogeneity"])
def test_a_column_that_is_constant_in_some_samples_keeps_the_level(hypothesis):
    rng, g = np.random.default_rng(1), np.arange(200 * 24) // 24
    table = pd.DataFrame(
        {"a": rng.normal(size=len(g)), "t": rng.permuted(np.arange(len(g)) % 2), "g": g}
    )
    table["b"], table["c"] = rng.normal(size=len(g)), np.where(g, 5.0, rng.normal(size=len(g)))
    table.loc[g == 1, "b"] = table["a"] + 9 * table["t"]
    with quiet():
        found = run(table, hypothesis, by="g", n_resamples=39)
        faulty = edfcore.diagnose(table[g < 2], hypothesis, by="g", rng=0).sel(g=1)
    assert_level(found.edf.pvalue[2:])
    named = faulty["subset"].values[faulty["at_fault"]].tolist()
    assert named and not any("c" in name for name in named)
    assert "constant in column 'c'" in faulty.edf.summary()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hypercube", {"ranks": True, "upper": 19}),
        ("hypercube", {"ranks": True, "upper": 19, "dependence": "any"}),
        ("hypercube", {"upper": 19}),
        ("product", {"marginals": "uniform(-1, 21)"}),
        ("sphere", {"input": "degrees"}),
    ],
)
def test_a_constant_is_evidence_against_a_known_law(name, options, tmp_path):
    ranks = pd.DataFrame({"a": np.zeros(60), "b": RNG.integers(20, size=60)})
    for table in (ranks, ranks[["a"]]):
        with quiet():
            found = edfcore.diagnose(table, get_hypothesis(name, **options), n_resamples=199, rng=0)
        assert found.edf.pvalue == 0.005
        assert name == "sphere" or found["at_fault"].sel(subset="a")
        found.edf.report(tmp_path / "page.html")
        assert "Rejected" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("hypothesis", ["independence", SAME], ids=["independence", "homogeneity"])
def test_infinity_is_the_last_value_in_a_test_of_ranks(hypothesis):
    infinite, large = (
        X.mask(X.abs() > 1.5, far * np.sign(X)).assign(t=STEPS % 2) for far in (np.inf, 99)
    )
    assert outcome(run(infinite, hypothesis)) == outcome(run(large, hypothesis))
    lazy = infinite.to_xarray().expand_dims(cell=2).chunk(cell=1)
    found = run(lazy, hypothesis, sample_dim="index").compute().isel(cell=0)
    assert outcome(found) == outcome(run(large, hypothesis))
    assert "Not rejected" in edfcore.diagnose(infinite, hypothesis, rng=0).edf.summary()


def test_blocks_count_only_the_subsets_that_they_test():
    blocks = get_hypothesis("independence", blocks=[[0], range(1, 1001)])
    assert run(RNG.normal(size=(30, 1001)), blocks, rows="independent").sizes["subset"] == 1000


def survey(n, columns):
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.integers(5, size=(n, columns))), rng.integers(20, 90, n)


@pytest.mark.parametrize(
    ("table", "counts", "name", "sign"),
    [
        (X, STEPS + 1, "weight", "their name"),
        (X, STEPS + 1, "WTINT2YR", "their name"),
        (X, STEPS + 1, "n", "too finely measured"),
        (*survey(200, 8), "n", "too finely measured"),
        (*survey(300, 2), "n", "come in many rows"),
    ],
    ids=range(5),
)
def test_weights_are_not_taken_for_counts_in_silence(table, counts, name, sign):
    with quiet():
        found = run(table.assign(**{name: counts}), rows=Counts(name), orders=[2], n_resamples=1)
    assert re.search(f"look like weights, since .*{sign}", found["notes"].item())


@pytest.mark.parametrize(("n", "columns", "kept"), [(5000, 3, 3), (5000, 3, 2), (300, 8, 8)])
def test_true_counts_are_not_taken_for_weights(n, columns, kept):
    table = survey(n, columns)[0].value_counts().reset_index(name="freq_weight")
    table = table[[*range(kept), "freq_weight"]].sample(frac=1, random_state=0)
    assert run(table, rows=Counts("freq_weight"), orders=[2], n_resamples=1)["notes"] == ""
