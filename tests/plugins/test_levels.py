"""Categories in the test of independence."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats

import edfcore
from edfcore import InputError
from support import assert_level, kernel_matrix


def run(data, **settings):
    return edfcore.edf_test(data, "independence", **{"n_resamples": 99, "rng": 0, **settings})


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    colour = rng.permutation(np.repeat(["red", "green", "blue", "grey"], [40, 40, 25, 15]))
    return pd.DataFrame(
        {
            "colour": colour,
            "size": rng.normal(size=120) + 1.5 * (colour == "blue"),
            "shape": rng.choice(["round", "flat", "long"], 120),
            "ripe": rng.random(120) < 0.3,
        }
    )


def level_matrix(labels):
    labels = np.asarray(labels)
    same = labels[:, None] == labels
    return same / same.mean(axis=1) - 1


def test_two_categories_give_pearsons_chi_square(frame):
    expected = stats.chi2_contingency(pd.crosstab(frame["colour"], frame["shape"])).statistic
    found = run(frame)["statistic"].sel(subset="colour:shape", view=["cvm", "linear"])
    np.testing.assert_allclose(found, expected)


def test_a_category_and_a_number_give_van_der_waerdens_statistic(frame):
    scores = pd.Series(stats.zscore(stats.norm.ppf(frame["size"].rank() / 121)))
    by_level = scores.groupby(frame["colour"])
    found = run(frame)["statistic"].sel(subset="colour:size", view="linear")
    assert found.item() == pytest.approx((by_level.size() * by_level.mean() ** 2).sum())


@pytest.mark.parametrize("subset", ["colour:size", "colour:size:shape"])
@pytest.mark.parametrize(("view", "kernel"), [("cvm", "centered"), ("watson", "centered_watson")])
def test_mixed_subsets_nearly_equal_the_naive_formula(frame, subset, view, kernel):
    product = kernel_matrix(frame["size"].rank().to_numpy() / 121, kernel)
    for name in {"colour", "shape"} & set(subset.split(":")):
        product = product * level_matrix(frame[name])
    found = run(frame)["statistic"].sel(subset=subset, view=view).item()
    assert 0.75 * product.sum() / 120 < found <= product.sum() / 120  # less the high frequencies


def test_renaming_or_reordering_the_levels_changes_nothing(frame):
    expected = run(frame)
    renamed = frame.assign(
        colour=frame["colour"].map({"red": "z", "green": "a", "blue": "m", "grey": "b"}),
        shape=pd.Categorical(frame["shape"], ["unused", "long", "round", "flat"]),
        ripe=~frame["ripe"],
    )
    numbered = frame.assign(
        shape=frame["shape"].map({"round": 7, "flat": 1, "long": 3}).astype("category")
    )
    polars = pl.DataFrame({name: column.tolist() for name, column in frame.items()})
    others = [renamed, numbered, polars, frame.to_xarray(), frame.to_records(index=False)]
    for other in [*others, polars.with_columns(pl.col("shape").cast(pl.Categorical))]:
        xr.testing.assert_equal(run(other), expected)


def test_an_array_of_text_is_taken(frame):
    labels = frame[["colour", "shape"]]
    expected = run(labels).edf.pvalue
    assert run(labels.to_numpy(str)).edf.pvalue == expected
    assert run(xr.DataArray(labels.to_numpy(str))).edf.pvalue == expected


def test_a_missing_label_is_missing(frame):
    frame.loc[3, "shape"] = None
    with pytest.raises(InputError, match=r"'shape' has 1 missing value \(row 3\)"):
        run(frame)
    assert run(frame, nan_policy="omit")["n"] == 119


def test_a_column_of_nearly_all_different_values_is_refused(frame):
    with pytest.raises(InputError, match=r"'name' is text with 100 different values in 120 rows"):
        run(frame.assign(name=[f"item {i % 100}" for i in range(120)]))


@pytest.mark.parametrize(
    "hypothesis", ["normality", edfcore.get_hypothesis("independence", variant="published")]
)
def test_other_tests_still_refuse_text(frame, hypothesis):
    with pytest.raises(InputError, match="not numeric"):
        edfcore.edf_test(frame, hypothesis)


def test_the_diagnosis_names_the_level(frame, tmp_path):
    found = edfcore.diagnose(frame, "independence", n_resamples=199, rng=0)
    named = found.sel(subset=found["at_fault"])
    assert named["subset"].values.tolist() == ["colour:size"]
    assert named["departure"].item() == "size is higher where colour is 'blue'"
    found.edf.save(tmp_path / "found.nc")
    ticks = edfcore.load(tmp_path / "found.nc").edf.plot("scatter").get_xticklabels()
    assert {tick.get_text() for tick in ticks} == set(frame["colour"])
    legend = found.edf.plot().get_legend()
    assert {text.get_text() for text in legend.get_texts()} == set(frame["colour"])


def test_numbers_that_were_read_as_text_get_a_warning(frame):
    ages = [*map(str, np.arange(119) % 30), "unknown"]
    with pytest.warns(edfcore.EdfWarning, match="'age' holds numbers as text, and 'unknown'"):
        run(frame.assign(age=ages), orders=2, rows="independent")
    run(frame.assign(age=pd.Categorical(ages)), orders=2, rows="independent")


def test_a_frequency_table_of_labels_is_its_rows(frame):
    table = frame.groupby(["colour", "shape"]).size().reset_index(name="Freq")
    found = run(table, rows=edfcore.Counts("Freq"))["statistic"]
    np.testing.assert_allclose(found, run(frame[["colour", "shape"]])["statistic"])
    with pytest.warns(edfcore.EdfWarning, match="frequency table"):
        run(table)


def test_groups_that_lack_a_level_are_tested_as_they_would_be_alone(frame):
    frame["half"] = (frame["colour"] == "grey") | (np.arange(120) < 50)
    together = run(frame, by="half", orders=2)["statistic"].sel(half=False)
    alone = run(frame[~frame["half"]].drop(columns="half"), orders=2)["statistic"]
    np.testing.assert_allclose(together, alone)


def test_sparse_combinations_are_left_out_by_default():
    labels = np.random.default_rng(0).choice(list("abcdefgh"), (100, 3))
    assert run(labels)["order"].values.tolist() == [2, 2, 2]
    assert run(labels, orders=[2, 3]).sizes["subset"] == 4


def test_the_level_holds_for_clusters():
    rng, clusters, pvalues = np.random.default_rng(0), np.arange(150) // 5, []
    for _ in range(200):
        x = rng.normal(size=(30, 2))[clusters] + rng.normal(size=(150, 2)) / 2
        data = {"a": np.array(list("xyz"))[np.digitize(x[:, 0], [-0.5, 0.5])], "b": x[:, 1]}
        pvalues.append(
            run(data, rows=edfcore.Clusters(clusters), n_resamples=39, rng=rng).edf.pvalue
        )
    assert_level(pvalues)


def test_categories_pass_the_kit():
    def sampler(n, rng):
        return {"a": rng.choice(list("wxyz"), n), "b": rng.random(n), "c": rng.random(n) < 0.4}

    edfcore.testing.check_hypothesis("independence", sampler, n=60, n_samples=100)
