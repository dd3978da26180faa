"""Whether groups have one distribution."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import edfcore
from edfcore import InputError
from edfcore.engine.columns import Columns
from edfcore.engine.mixed import Mixed
from edfcore.engine.named import get_kernel
from edfcore.engine.statistics import gather
from edfcore.engine.subsets import Subsets
from edfcore.study import samplers
from support import assert_level

BY_SITE = edfcore.get_hypothesis("homogeneity", groups="site")


def sites(n, rng, p=3, correlation=0.8):
    frame = pd.DataFrame(
        samplers.equicorrelated(n, p, correlation, rng), columns=list("abcdef")[:p]
    )
    return frame.assign(site=np.where(np.arange(n) < 0.7 * n, "old", "new"))


def run(data, hypothesis=BY_SITE, **settings):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 99, "rng": 0, **settings})


def named(frame):
    found = edfcore.diagnose(frame, BY_SITE, n_resamples=199, rng=0)
    found = found.sel(subset=found["at_fault"])
    return dict(zip(found["subset"].values, found["departure"].values, strict=True))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_it_passes_the_kit_on_mixed_columns():
    def sampler(n, rng):
        frame = sites(n, rng)
        return frame.assign(
            a=np.array(list("xyz"))[np.digitize(frame["a"], [-0.5, 0.5])], b=frame["b"].round()
        )

    edfcore.testing.check_hypothesis(BY_SITE, sampler, n=60, n_samples=100)


def test_the_level_holds_for_a_tiny_group(rng):
    groups = edfcore.get_hypothesis("homogeneity", groups=np.arange(50) < 3)
    samples = xr.DataArray([np.exp(samplers.equicorrelated(50, 2, 0.9, rng)) for _ in range(200)])
    settings = {"sample_dim": "dim_1", "feature_dim": "dim_2", "rows": "independent"}
    assert_level(run(samples, groups, n_resamples=39, **settings)["pvalue"])


def test_a_column_has_the_classical_statistics(rng):
    frame = sites(2000, rng).assign(c=rng.choice(list("xyz"), 2000))
    frame["a"] += 0.5 * (frame["site"] == "new")
    statistic = run(frame, n_resamples=1)["statistic"]
    old, new = (frame.loc[frame["site"] == site, "a"] for site in ("old", "new"))
    expected = stats.cramervonmises_2samp(old, new).statistic
    assert statistic.sel(subset="a", view="cvm").item() == pytest.approx(expected, rel=0.01)
    expected = stats.chi2_contingency(pd.crosstab(frame["c"], frame["site"])).statistic
    assert statistic.sel(subset="c", view="cvm").item() == pytest.approx(expected)


def test_a_pair_compares_the_correlations_of_normal_scores_within_groups(rng):
    frame = sites(200, rng).round(1)
    by_site = frame.groupby("site")[["a", "b"]]
    scores = stats.zscore(stats.norm.ppf(by_site.rank() / (by_site.transform("count") + 1)))
    products = pd.Series(scores.prod(axis=1))
    products = (products - products.mean()).groupby(frame["site"])
    found = run(frame)["statistic"].sel(subset="a:b", view="linear")
    assert found.item() == pytest.approx((products.size() * products.mean() ** 2).sum())


@pytest.mark.parametrize("kernel", ["centered", edfcore.Series("hermite", 2, centered=True)])
def test_replicates_that_share_their_columns_equal_those_taken_one_by_one(kernel, rng):
    numbers = np.vstack([rng.random((2, 60)), rng.integers(1, 5, 60) / 5])
    values = np.array([np.vstack([numbers, rng.permutation(60) % 3]) for _ in range(4)])
    subsets = Subsets(3, ((0,), (1,), (2,), (0, 1), (0, 2), (1, 2)))

    def statistics(columns):
        jobs = Mixed(compare=True).jobs(columns, subsets, get_kernel(kernel))
        return gather((job() for job in jobs), len(columns.values), len(subsets))

    shared = statistics(Columns(values, still=dict(enumerate(np.argsort(numbers)))))
    alone = np.vstack([statistics(Columns(sample[None])) for sample in values])
    np.testing.assert_allclose(shared, alone)
    assert len(np.unique(shared)) == shared.size


def test_changed_margins_do_not_show_in_their_pair(rng):
    frame = sites(300, rng)
    changed = frame.copy()
    changed.loc[frame["site"] == "new", ["a", "b"]] = np.exp(frame[["a", "b"]]) + 2
    before, after = (run(each)["statistic"].sel(subset="a:b") for each in (frame, changed))
    dependence = ["cvm", "linear", "quadratic"]
    np.testing.assert_allclose(before.sel(view=dependence), after.sel(view=dependence))
    others = after.sel(view=~after["whole_sample"]).drop_sel(view=dependence)
    assert others.to_series().to_dict() == dict.fromkeys(["joint", "shares", "level", "gaps"], 0)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda x: x.assign(b=x["b"] - 1), {"b": "lower in 'new'"}),
        (lambda x: x.assign(c=2 * x["c"]), {"c": "more spread in 'new'"}),
        (lambda x: x.assign(b=0.6 * x["a"] + 0.8 * x["b"]), {"a:b": "higher correlation in 'new'"}),
    ],
)
def test_the_diagnosis_says_where_and_how(change, expected, rng):
    frame = sites(800, rng, correlation=0)
    assert named(frame.where(frame["site"] == "old", change(frame), axis=0)) == expected


def test_a_small_group_far_off_is_higher_and_no_error(rng):
    frame = pd.DataFrame({"x": rng.normal(size=300), "site": ["big"] * 294 + ["small"] * 6})
    frame.loc[294:, "x"] += 4
    found = edfcore.diagnose(frame, BY_SITE, n_resamples=199, rng=0)
    assert found["departure"].item() == "higher in 'small'"
    assert not found["stands_out"].any()
    assert "Columns: x\n" in found.edf.summary()


def test_groups_that_differ_in_their_gaps_get_a_warning(rng):
    frame = sites(300, rng)
    run(frame.assign(a=frame["a"].mask(rng.random(300) < 0.2)), nan_policy="omit")
    frame.loc[210::2, "a"] = np.nan
    with pytest.warns(edfcore.EdfWarning, match="'a' is missing in 50% of the rows of"):
        run(frame, nan_policy="omit")


def test_the_diagnosis_says_for_which_group(rng, tmp_path):
    frame = sites(600, rng).assign(site=np.tile(list("PQRS"), 150), c=rng.choice(list("xyz"), 600))
    frame.loc[frame["site"] == "R", "a"] += 1
    frame.loc[(frame["site"] == "Q") & (rng.random(600) < 0.6), "c"] = "y"
    found = edfcore.diagnose(frame, BY_SITE, n_resamples=199, rng=0)
    table = found.edf.to_frame().query("at_fault")
    assert table["odd_group"].to_dict() == {"a": "R", "c": "Q"}
    assert table.loc["c", "departure"] == "more 'y' in 'Q'"
    found.edf.save(tmp_path / "found.nc")
    loaded = edfcore.load(tmp_path / "found.nc")
    for subset in ("a", "c", "a:b"):
        legend = loaded.edf.plot(subset=subset).get_legend()
        assert sorted(text.get_text() for text in legend.get_texts()) == list("PQRS")
    loaded.edf.report(tmp_path / "found.html")
    assert "higher in" in (tmp_path / "found.html").read_text("utf-8")


def test_every_way_to_give_the_groups_is_the_same(rng):
    frame = sites(60, rng)
    values, labels = frame[list("abc")], frame["site"]
    coded = np.column_stack([labels == "new", values])
    array = xr.DataArray(values, dims=("row", "column")).assign_coords(
        site=("row", labels.to_numpy(str))
    )
    ways = [
        (frame[["site", *"abc"]], 0),
        (frame.set_index("site"), "site"),
        (frame.assign(site=(labels == "new") * 2.5), "site"),
        (frame, labels),
        (values, labels.tolist()),
        (values.to_numpy(), labels.to_numpy()),
        (coded, 0),
        (frame.to_xarray(), "site"),
        (array, "site"),
    ]
    expected = run(frame)["subset_pvalue"].values
    for data, groups in ways:
        found = run(data, edfcore.get_hypothesis("homogeneity", groups=groups))
        np.testing.assert_array_equal(found["subset_pvalue"], expected)


def test_a_lazy_batch_and_by_agree_with_single_tests(rng):
    frames = [sites(40, rng) for _ in range(2)]
    expected = [run(frame).edf.pvalue for frame in frames]
    grid = xr.DataArray([frame[list("abc")] for frame in frames], dims=("cell", "row", "column"))
    grid = grid.assign_coords(site=("row", frames[0]["site"].to_numpy(str))).chunk(cell=1)
    lazy = run(grid, sample_dim="row", feature_dim="column")
    assert lazy["pvalue"].chunks
    assert lazy.edf.pvalue.values.tolist() == expected
    stacked = pd.concat(frames, keys=[0, 1], names=["year", None]).reset_index("year")
    assert run(stacked, by="year").edf.pvalue.values.tolist() == expected


@pytest.mark.parametrize(
    ("change", "groups", "message"),
    [
        ({}, None, "needs to know the groups"),
        ({}, "place", "no column 'place' for groups"),
        ({}, [0, 1] * 10, "20 rows, but the data has 30"),
        ({"site": "old"}, "site", "only one label"),
        ({"site": np.arange(30.0)}, "site", "nearly all different"),
        ({"site": [None, *"xy" * 14, "x"]}, "site", r"'site' has 1 missing value \(row 0\)"),
    ],
)
def test_bad_groups_are_refused(change, groups, message, rng):
    with pytest.raises(InputError, match=message):
        run(sites(30, rng).assign(**change), edfcore.get_hypothesis("homogeneity", groups=groups))


def test_dependent_rows_are_refused_or_warned_of(rng):
    frame = sites(200, rng)
    with pytest.raises(InputError, match="can't allow for rows"):
        run(frame, rows=edfcore.Residuals("a"))
    with pytest.warns(edfcore.EdfWarning, match="correlated in column 'a'.*Pass rows=.series"):
        run(frame.assign(a=frame["a"].cumsum()))
    with pytest.warns(edfcore.EdfWarning, match="duplicated rows"):
        run(pd.concat([frame, frame.assign(site="copy")], ignore_index=True))


@pytest.mark.parametrize("function", [edfcore.edf_test, edfcore.diagnose])
def test_an_option_passed_to_the_test_is_pointed_to_its_place(function, rng):
    with pytest.raises(TypeError, match=r"get_hypothesis\('homogeneity', groups=\.\.\.\)"):
        function(sites(30, rng), "homogeneity", groups="site")
    with pytest.raises(TypeError, match="unexpected keyword argument 'grups'"):
        function(sites(30, rng), "homogeneity", grups="site")
