"""Conditional independence with each kind of input and argument, and its pictures."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import edfcore
from edfcore.cli import main

NAME = "conditional_independence"


def table(n=200, seed=0):
    rng = np.random.default_rng(seed)
    age, e, f, g = rng.standard_normal((4, n))
    columns = {"x": age**2 + e, "y": np.cos(age) + f / 2, "w": age + e + g / 2, "age": age}
    return pd.DataFrame(columns | {"site": rng.choice(list("abc"), n)})


def run(frame, given=("age", "site"), call=edfcore.edf_test, cache=None, **settings):
    hypothesis = edfcore.get_hypothesis(NAME, given=given, cache=cache)
    return call(frame, hypothesis, **{"n_resamples": 199, "rng": 0} | settings)


def assert_same(first, second):
    for name in ("statistic", "pvalue"):
        np.testing.assert_allclose(first[name], second[name], rtol=1e-5)


@pytest.fixture(scope="module")
def plain():
    return run(table())


@pytest.fixture(scope="module")
def links():
    return run(table(400), None, edfcore.diagnose)


def test_constant_and_repeated_covariates_change_nothing(plain):
    frame = table()
    more = frame.assign(one=1.0, months=12 * frame["age"] + 5, town=frame["site"].str.upper())
    assert_same(run(more, ["age", "site", "one", "months", "town"]), plain)


def test_positions_threads_units_and_the_order_of_rows_change_nothing(plain):
    assert_same(run(table(), [3, 4], workers=1), plain)
    assert_same(run(table().sample(frac=1, random_state=0)), plain)
    assert_same(run(table().eval("x = 1e6 * x + 1e9\nage = age / 1e4")), plain)


def test_dates_and_ordered_categories_are_numbers():
    frame = table().assign(age=lambda x: (100 * x["age"]).round(), y=lambda x: x["y"].round())
    dates = pd.Timestamp("2020") + pd.to_timedelta(frame["age"], "D")
    typed = frame.assign(age=dates, y=pd.Categorical(frame["y"], ordered=True))
    assert_same(run(typed), run(frame))


def test_a_gap_in_a_covariate_leaves_its_row_out():
    gappy = table().assign(site=lambda x: x["site"].mask(x.index < 7))
    assert_same(run(gappy, nan_policy="omit"), run(table()[7:]))


def test_without_given_a_pair_is_given_the_rest(links):
    alone = run(table(400), ["w", "age", "site"])["statistic"]
    np.testing.assert_allclose(links["statistic"].sel(subset=["x:y"]), alone, rtol=1e-5)


def test_groups_and_lazy_batches_are_their_own_tests():
    frame = table(300).assign(site=np.repeat(["a", "b"], 150))
    grouped = run(frame, "age", by="site")["statistic"]
    np.testing.assert_allclose(grouped[1], run(frame.iloc[150:, :4], "age")["statistic"])
    values, names = frame.iloc[:, :4].to_numpy().reshape(2, 150, 4), {"variable": frame.columns[:4]}
    grid = xr.DataArray(values, names, ["site", "time", "variable"]).chunk(site=1)
    lazy = run(grid, "age", sample_dim="time", feature_dim="variable")
    np.testing.assert_allclose(lazy["statistic"], grouped)


def test_min_pvalue():
    assert run(table(), min_pvalue=1e-4).edf.pvalue == pytest.approx(1e-4)


def test_a_cache_is_filled_once_and_knows_other_data(plain):
    cache = {}
    run(table(), cache=cache)
    before = dict(cache)
    assert_same(run(table(), cache=cache), plain)
    assert len(cache) == 3 and all(cache[key] is kept for key, kept in before.items())
    assert_same(run(table(seed=1), cache=cache), run(table(seed=1)))


@pytest.mark.parametrize(
    ("frame", "warning"),
    [
        (table(40), "there are 40 rows. With fewer than 50"),
        (table().eval("x = age**2 + 0.01 * y"), "determine 'x', or nearly so"),
        (pd.concat([table()] * 2, ignore_index=True), "200 duplicated rows"),
    ],
)
def test_warnings(frame, warning):
    with pytest.warns(edfcore.EdfWarning) as caught:
        run(frame)
    assert any(warning in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("frame", "settings", "error"),
    [
        (table(12), {}, "too few to test"),
        (table(), {"given": "agee"}, "no column 'agee'"),
        (table(), {"given": table()["age"]}, "Put the covariates in the table"),
        (table()[["x", "age", "site"]], {}, "2 columns beside the covariates"),
        (table(), {"cache": []}, "cache must be a mapping"),
        (table(), {"orders": [3]}, "above order 2"),
        (table(), {"nan_policy": "pairwise"}, "needs whole rows"),
        (table(), {"calibrator": "asymptotic"}, "limit law"),
        (table(), {"rows": edfcore.Residuals("w")}, "can't allow for rows=Residuals"),
    ],
)
def test_refusals(frame, settings, error):
    with pytest.raises(edfcore.InputError, match=error):
        run(frame, **settings)


def test_a_frequency_table_is_pointed_out_and_can_be_counted():
    cells = pd.MultiIndex.from_product([list("ab"), list("xy"), list("pqr")], names=list("uvw"))
    counts = cells.to_frame(index=False).assign(Freq=[9, 14, 30, 7, 12, 25, 20, 5, 8, 31, 16, 11])
    with pytest.warns(edfcore.EdfWarning) as caught:
        run(counts, [])
    assert any("looks like a frequency table" in str(each.message) for each in caught)
    rows = counts.loc[counts.index.repeat(counts["Freq"]), list("uvw")]
    expected = run(rows, "w", rows="independent")["statistic"]
    found = run(counts, "w", rows=edfcore.Counts("Freq"))["statistic"]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_the_graph_says_what_was_given_and_what_was_not_tested():
    found = run(table(), call=edfcore.diagnose, subsets=["x:w", "x:y"])
    caption = " ".join(" ".join(text.get_text().split()) for text in found.edf.plot("graph").texts)
    plt.close("all")
    assert "Not tested: 1 pair." in caption and "given age and site." in caption


def test_the_command(tmp_path):
    table().to_csv(path := tmp_path / "table.csv", index=False)
    options = ["--option", "given=age,site", "--seed", "0", "--report", str(tmp_path / "r.html")]
    done = CliRunner().invoke(main, ["test", NAME, str(path), *options])
    assert done.exit_code == 0, done.output
    assert "x:w " in done.output and "x:y" not in done.output
    assert "monotone, rising" in (tmp_path / "r.html").read_text("utf-8")


def test_the_command_keeps_text_since_the_answer_depends_on_it(tmp_path):
    frame = table().drop(columns=["w", "age"]).assign(id=[f"p{i}" for i in range(200)])
    frame[["x", "y"]] = np.random.default_rng(1).standard_normal((200, 2))
    frame[["x", "y"]] += 1.5 * (frame[["site"]] == "a").to_numpy()
    frame.to_csv(path := tmp_path / "table.csv", index=False)
    done = CliRunner().invoke(main, ["test", NAME, str(path), "--seed", "0"])
    assert "x:site" in done.output and "y:site" in done.output


def test_the_graph_of_a_saved_diagnosis(links, tmp_path):
    links.edf.save(tmp_path / "links.nc")
    loaded = edfcore.load(tmp_path / "links.nc")
    xr.testing.assert_identical(loaded, links)
    ax = loaded.edf.plot()
    places = {text.get_text(): text.xy for text in ax.texts if text.get_text() in table().columns}
    drawn = {
        frozenset(name for name, xy in places.items() for end in ends if np.allclose(xy, end))
        for ends in (line.get_xydata()[[0, -1]] for line in ax.lines)
    }
    named = links["subset"].values[links["at_fault"].values]
    assert drawn == {frozenset(pair.split(":")) for pair in named} and len(named) > 1
    assert "no causal graph" in " ".join(" ".join(t.get_text().split()) for t in ax.texts)
    assert "residuals" in loaded.edf.plot("scatter").get_xlabel()
    plt.close("all")


def test_the_graph_is_for_tests_of_independence():
    numbers = table().iloc[:, :3]
    found = edfcore.diagnose(numbers, "independence", n_resamples=199, rng=0)
    assert found.edf.plot("graph").get_title() == "Dependent pairs"
    plt.close("all")
    with pytest.raises(edfcore.InputError, match="draw 'effects'"):
        edfcore.diagnose(numbers, "normality", n_resamples=99, rng=0).edf.plot("graph")
