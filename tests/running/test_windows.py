"""A reference, and many windows against it. The oracle is the two tables stacked by hand."""

import pickle
import warnings

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError
from edfcore.authoring import PermutationHypothesis
from edfcore.results.plots.canvas import offscreen

QUICK = {"n_resamples": 99, "rng": 3, "workers": 1}
TESTED = ["pvalue", "statistic", "subset_pvalue", "adjusted_pvalue", "n", "n_dropped"]
FOUND = [*TESTED, "at_fault", "effect", "effect_low", "alone_pvalue"]


def against(reference):
    return edfcore.get_hypothesis("homogeneity", reference=reference)


def table(n, seed, levels="ab"):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=n), rng.choice([0.1, 0.2, 0.3], n)
    return pd.DataFrame({"x": x, "y": y, "kind": rng.choice(list(levels), n)})


def by_hand(run, reference, data, **options):
    both = pd.concat([reference.assign(t="reference"), data.assign(t="data")], ignore_index=True)
    return run(both, edfcore.get_hypothesis("homogeneity", groups="t"), **QUICK, **options)


def assert_same(found, wanted, names):
    """A subset that only other windows have must be blank."""
    others = found.drop_sel(subset=wanted["subset"].values)
    assert others["subset_pvalue"].isnull().all()
    found = found.sel(subset=wanted["subset"].values, view=wanted["view"].values)
    for name in names:
        np.testing.assert_array_equal(found[name], wanted[name], err_msg=name)


@pytest.fixture(scope="module")
def old():
    return table(60, 0).assign(flat=1.0)


@pytest.fixture(scope="module")
def log():
    weeks = [
        table(40, 1).assign(x=lambda t: t.x + 3, flat=1.0),
        table(90, 2, "abc").assign(flat=[1.0, 2.0] * 45),  # a new level, and more rows
        table(30, 3, "b").assign(y=lambda t: t.y.astype("f4").astype("f8"), flat=1.0),
        table(450, 4, "abd").assign(flat=1.0),  # so long that the default orders change
    ]
    days = pd.date_range("2024-01-01", periods=4, freq="7D")
    return pd.concat([t.assign(week=day) for t, day in zip(weeks, days, strict=True)]).reset_index(
        drop=True
    )


@pytest.fixture(scope="module")
def weeks(old, log):
    with pytest.warns(EdfWarning, match="came with a warning"):
        return edfcore.diagnose(log, against(old), by="week", **QUICK)


@pytest.mark.filterwarnings("ignore::edfcore.EdfWarning")
@pytest.mark.parametrize("i", range(4))
def test_a_window_is_tested_as_if_it_were_alone(old, log, weeks, i):
    window = log[log.week == weeks["week"].values[i]].drop(columns="week")
    stacked = by_hand(edfcore.diagnose, old, window)
    assert_same(weeks.isel(week=i), stacked, [*FOUND, "departure"])
    np.testing.assert_array_equal(
        weeks["influence"].sel(row=window.index), stacked["influence"][len(old) :]
    )
    alone = edfcore.edf_test(window.iloc[:, ::-1], against(old), **QUICK)
    assert list(alone["subset"].values) == list(stacked["subset"].values)
    assert_same(alone, stacked, TESTED)


def test_each_row_is_held_once_and_survives_saving(old, log, weeks, tmp_path):
    for name, variable in weeks.variables.items():
        assert not {"week", "row"} <= set(variable.dims), name
    np.testing.assert_array_equal(weeks["reference_values"].sel(column="x"), old.x)
    np.testing.assert_array_equal(weeks["observed"].sel(column="x"), log.x)
    weeks.edf.save(tmp_path / "weeks.nc")
    xr.testing.assert_identical(edfcore.load(tmp_path / "weeks.nc"), weeks)
    assert weeks.attrs["options"] == '{"reference": "60 rows of 4 columns"}'


@offscreen()
def test_a_selected_window_is_described_and_drawn(weeks, log):
    first = weeks.isel(week=0)
    assert "Rows: 40 in the data and 60 in the reference" in first.edf.summary()
    assert "higher in 'data'" in first.edf.summary()
    curves = {line.get_label(): line.get_xdata() for line in first.edf.plot(subset="x").lines}
    assert curves["data"].max() == log.x[:40].max()
    ticks = weeks.isel(week=1).edf.plot(subset="kind").get_xticklabels()
    assert {tick.get_text() for tick in ticks} == {"a", "b", "c"}  # and not another week's "d"
    with pytest.raises(InputError, match="taken out"):
        first.isel(row=slice(10, None)).edf.summary()


@offscreen()
def test_the_picture_of_the_windows_marks_what_is_at_fault(weeks):
    ax = weeks.edf.plot()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names[:4] == ["x", "y", "kind", "flat"]
    shown = weeks.sel(subset=names).transpose("subset", ...)
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), shown["effect"])
    dots = {(int(y), int(x)) for x, y in ax.collections[0].get_offsets()}
    assert (0, 0) in dots
    assert dots == set(zip(*np.nonzero(shown["at_fault"].values), strict=True))
    assert ax.get_xticklabels()[1].get_text() == "2024-01-08"
    with pytest.raises(InputError, match="along one dimension"):
        weeks.isel(week=0).edf.plot("windows")


def test_the_reference_is_a_copy_that_pickles():
    values, new = np.random.default_rng(0).normal(size=(2, 30, 2))
    wanted = by_hand(edfcore.edf_test, pd.DataFrame(values), pd.DataFrame(new))
    same = against(values)
    values += 5
    assert_same(edfcore.edf_test(new, pickle.loads(pickle.dumps(same)), **QUICK), wanted, TESTED)


def test_a_lazy_batch_stays_lazy_and_gives_the_same():
    import dask

    rng = np.random.default_rng(0)
    old = pd.DataFrame(rng.normal(size=(40, 2)), columns=["u", "v"])
    dims, coords = ("time", "site", "variable"), {"variable": ["v", "u"], "site": list("pqr")}
    field = xr.DataArray(rng.normal(size=(25, 3, 2)), coords, dims)
    field[:, 2, 0] = np.nan
    options = QUICK | {"sample_dim": "time", "feature_dim": "variable", "nan_policy": "omit"}
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = edfcore.edf_test(field.chunk(site=2, time=10), against(old), **options)
    with pytest.warns(EdfWarning, match="Left out column 'v': no values in data"):
        found = edfcore.diagnose(field, against(old), **options)
    xr.testing.assert_equal(lazy[[*TESTED, "notes"]].compute(), found[[*TESTED, "notes"]])
    wanted = by_hand(edfcore.edf_test, old, field.sel(site="q").to_pandas())
    assert_same(found.sel(site="q"), wanted, TESTED)
    assert found["reference_values"].dims == ("reference_row", "column")
    assert "25 in the data and 40 in the reference" in found.sel(site="r").edf.summary()


def test_a_column_that_one_table_lacks_is_reported():
    old, new = table(30, 0).assign(gone=1.5, week=0), table(30, 1).assign(new=2.5, week=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = edfcore.edf_test(new.rename(columns={"x": "X"}), against(old), by="week", **QUICK)
    said = [
        "Left out column 'gone': only in the reference.",
        "Left out column 'new': only in the data.",
    ]
    assert [str(warning.message) for warning in caught] == said
    assert found["notes"].item().splitlines() == [
        *said,
        "Note: Took 'X' in data for the column 'x'.",
    ]
    assert list(found["coordinate"].values) == ["x", "y", "kind"]


def test_an_id_is_left_out_and_does_not_stop_the_rest():
    old, new = table(30, 0), table(20, 1)
    named = [t.assign(name=[f"{x:.6f}!" for x in t.x]) for t in (old, new)]
    with pytest.warns(EdfWarning, match="'name': text with too many different values"):
        found = edfcore.diagnose(named[1], against(named[0]), **QUICK)
    assert_same(found, by_hand(edfcore.diagnose, old, new), FOUND)


@pytest.mark.parametrize("run", [edfcore.edf_test, edfcore.diagnose])
def test_an_id_is_left_out_between_groups_too(run):
    old, new = table(30, 0), table(20, 1)
    named = [t.assign(name=[f"{x:.6f}!" for x in t.x]) for t in (old, new)]
    said = "Left out column 'name': text with too many different values."
    with pytest.warns(EdfWarning) as caught:
        found = by_hand(run, *named)
    assert [str(warning.message) for warning in caught] == [said]
    assert found.edf.summary().count(said) == 1
    assert_same(found, by_hand(run, old, new), TESTED)


def test_a_lazy_batch_keeps_the_subsets_that_no_window_has():
    old = table(30, 0)[["x"]].assign(fixed=1.0)
    field = xr.Dataset({name: (("site", "time"), old[name].values.reshape(2, 15)) for name in old})
    options = QUICK | {"sample_dim": "time"}
    lazy = edfcore.edf_test(field.chunk(site=1), against(old), **options).compute()
    with pytest.warns(EdfWarning, match="'fixed': the same value"):
        found = edfcore.edf_test(field, against(old), **options)
    assert list(lazy["subset"].values) == ["x", "fixed", "x:fixed"]
    xr.testing.assert_equal(
        lazy.dropna("subset", how="all", subset=["subset_pvalue"])[TESTED], found[TESTED]
    )


def test_a_summary_gives_each_kind_of_warning_of_gaps_once():
    old, new = table(200, 0), table(600, 1)
    weeks = np.repeat([1, 2, 3], 200)
    new.loc[(new.x > 0) & (weeks > 1), "y"] = np.nan
    with pytest.warns(EdfWarning, match="2 of 3 samples came with a warning"):
        found = edfcore.edf_test(new, against(old), by=weeks, nan_policy="omit", **QUICK)
    summary = " ".join(found.edf.summary().split())
    assert summary.count("2, and likewise 1 other sample: The gaps are not at random") == 2
    assert summary.count("'y' is missing in") == summary.count("differ from the rest in") == 1


def test_a_word_among_one_windows_numbers_stops_only_that_window():
    old, new = table(40, 0)[["x"]], table(60, 1)[["x"]].astype(object)
    new.loc[45, "x"] = "broken"
    with pytest.warns(EdfWarning, match="1 of 2 samples could not be tested"):
        found = edfcore.diagnose(new, against(old), by=np.repeat([0, 1], 30), **QUICK)
    assert_same(found.isel(group=0), by_hand(edfcore.diagnose, old, new[:30].astype(float)), FOUND)
    assert "'x'" in found["reason"].values[1]
    np.testing.assert_array_equal(found["observed"][:30, 0], new.x[:30].astype(float))


def test_gaps_follow_the_policy_in_both_tables():
    old, new = table(40, 0), table(30, 1)
    holed = old.assign(x=old.x.mask(old.index == 4))
    with pytest.raises(InputError, match=r"reference has gaps.*'x'.*row 4"):
        edfcore.edf_test(new, against(holed))
    with pytest.raises(InputError, match="row data:4"):
        edfcore.edf_test(holed, against(new))
    found = edfcore.diagnose(new, against(holed), nan_policy="omit", **QUICK)
    assert_same(found, by_hand(edfcore.diagnose, holed, new, nan_policy="omit"), FOUND)
    assert "30 in the data and 39 in the reference (1 left out)" in found.edf.summary()


def test_omit_leaves_out_a_column_that_the_reference_has_no_values_in():
    old, new = table(40, 0), table(30, 1)
    with pytest.warns(EdfWarning, match="'y': no values in reference"):
        found = edfcore.edf_test(new, against(old.assign(y=None)), nan_policy="omit", **QUICK)
    assert_same(found, by_hand(edfcore.edf_test, old[["x", "kind"]], new[["x", "kind"]]), TESTED)


def test_days_that_were_diagnosed_apart_can_be_joined():
    same = against(table(40, 0))
    days = [edfcore.diagnose(table(n, n), same, **QUICK) for n in (20, 30)]
    joined = xr.concat(days, "day", data_vars="all", join="outer")
    assert joined.isel(day=0).edf.summary() == days[0].edf.summary()


def test_pairwise_compares_the_gaps_and_names_a_column_that_a_window_lacks():
    old, new = table(50, 0), table(60, 1)
    old.loc[::7, "x"], new.loc[30:, "kind"], new.loc[3] = np.nan, None, np.nan
    days = np.repeat([0, 1], 30)
    found = edfcore.diagnose(new, against(old), by=days, nan_policy="pairwise", **QUICK)
    for day in (0, 1):
        wanted = by_hand(edfcore.diagnose, old, new[days == day], nan_policy="pairwise")
        assert_same(found.isel(group=day), wanted, [*FOUND, "subset_n", "departure"])
        assert "30 in the data and 50 in the reference" in found.isel(group=day).edf.summary()
    assert found["at_fault"].sel(subset="kind").values.tolist() == [False, True]


def test_counts_stand_for_rows_in_both_tables():
    old = pd.DataFrame({"answer": list("abc"), "n": [20, 10, 5]})
    new = pd.DataFrame({"answer": list("abab"), "n": [4, 16, 9, 0], "day": [1, 1, 2, 2]})
    found = edfcore.diagnose(new, against(old), by="day", rows=edfcore.Counts("n"), **QUICK)
    wanted = by_hand(edfcore.diagnose, old, new[:2].drop(columns="day"), rows=edfcore.Counts("n"))
    assert_same(found.sel(day=1), wanted, FOUND)
    assert "9 in the data and 35 in the reference" in found.sel(day=2).edf.summary()


def test_any_permutation_hypothesis_can_have_a_reference():
    @attrs.frozen(eq=False)
    class Drift(PermutationHypothesis):
        name = "drift"
        compared_groups: object = None
        compared_reference: object = attrs.field(
            default=None, converter=edfcore.authoring.as_reference
        )

    old, new = table(30, 0), table(20, 1)
    found = edfcore.edf_test(new, Drift(compared_reference=old), **QUICK)
    wanted = edfcore.edf_test(pd.concat([old, new]), Drift([0] * 30 + [1] * 20), **QUICK)
    assert_same(found, wanted, TESTED)
    with pytest.raises(InputError, match="both groups and a reference"):
        edfcore.edf_test(new, Drift("kind", old))


def in_unit(unit):
    return xr.Dataset({"x": ("i", np.arange(9.0), {"units": unit})})


@pytest.mark.parametrize(
    ("reference", "data", "options", "message"),
    [
        (np.ones((9, 3)), np.ones((9, 2)), {}, "has 3 columns and the data has 2"),
        (table(9, 0), np.ones((9, 2)), {}, "match by position"),
        (table(9, 0), {"z": range(9)}, {}, "no column to test in common"),
        (in_unit("m"), in_unit("km"), {}, "in 'm' in reference and in 'km' in data"),
        (np.ones((9, 3, 2)), None, {}, "must be one table"),
        (table(0, 0), None, {}, "has no rows"),
        ("old.csv", None, {}, "Read the file first"),
        (table(9, 0), table(9, 1), {"rows": edfcore.Counts([2] * 9)}, "both tables have"),
        (table(9, 0), table(9, 1).assign(x="a"), {"by": "kind"}, "No sample of the batch"),
    ],
)
def test_refusals(reference, data, options, message):
    with pytest.raises(InputError, match=message):
        edfcore.edf_test(data, against(reference), **options)


def test_lazy_dates_are_refused():
    days = pd.date_range("2024-01-01", periods=18).values
    dates = xr.Dataset({"day": (("site", "i"), days.reshape(2, 9))})
    with pytest.raises(InputError, match=r"'day' holds lazy dates.*Compute that variable"):
        edfcore.edf_test(dates.chunk(), against(dates.isel(site=0)), sample_dim="i")


def test_a_sampler_cannot_serve_a_reference():
    same, refusal = against(np.eye(9, 2)), "A sampler must draw both tables"
    with pytest.raises(InputError, match=refusal):
        edfcore.power_study(same, lambda n, p, _, rng: rng.random((n, p)), n=20, p=2)
    with pytest.raises(AssertionError, match=refusal):
        edfcore.testing.check_hypothesis(same, lambda n, rng: rng.random((n, 2)))


def test_groups_and_a_reference_exclude_each_other():
    with pytest.raises(InputError, match="either groups or reference"):
        edfcore.get_hypothesis("homogeneity", groups="kind", reference=table(9, 0))
