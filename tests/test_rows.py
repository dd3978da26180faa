"""``rows=``: series, clusters, residuals, and the check without it."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy import stats
from scipy.special import ndtr, ndtri

import edfcore
from edfcore import Clusters, EdfWarning, InputError, Residuals, edf_test, get_hypothesis
from edfcore.calibration.flips import Flips
from edfcore.cli import main
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.views import exactly
from edfcore.running.plan import make_design
from edfcore.testing import check_hypothesis
from edfcore.testing.running import _HYPOTHESIS
from support import Exponential, kernel_matrix, quiet
from validation import alarms, rows
from validation.dependent import DATA, filtered


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(data, hypothesis, rows, **settings):
    return edf_test(data, hypothesis, rows=rows, **{"n_resamples": 99, "rng": 0} | settings)


def series(rng, phi=0.6, shape=(200, 2)):
    return filtered(rng.normal(size=shape), phi)


@pytest.mark.parametrize(
    ("hypothesis", "data", "n"),
    [
        ("independence", "AR(1), φ = 0.9", 200),
        ("independence", "AR(1), φ = 0.5", 1000),
        ("independence", "30 clusters, share 0.5", 200),
        ("independence", "10 predictors", 25),
        ("normality", "AR(1), φ = 0.9", 200),
        ("normality", "30 clusters, share 0.5", 200),
        ("normality", "10 predictors", 25),
        ("hypercube", "AR(1), φ = 0.5", 100),
    ],
)
def test_the_level_is_held(hypothesis, data, n):
    assert rows.measure(hypothesis, data, n, 2, 100)["adaptive"] <= stats.binom.ppf(
        0.999, 100, 0.06
    )


def test_the_null_of_a_uniform_series_is_as_persistent_as_the_data(rng):
    points = ndtr(series(rng, 0.9, (400, 1000))[100:])
    drawn = ndtri(get_hypothesis("hypercube").for_series(points).draw(1, 2000, rng)[0])
    assert np.mean(drawn[1:] * drawn[:-1]) / drawn.var() == pytest.approx(0.9, abs=0.007)


@pytest.mark.parametrize("data", ["AR(1), φ = 0.5", "30 clusters, share 0.2", "small groups"])
@pytest.mark.parametrize("hypothesis", ["independence", "normality"])
def test_a_departure_is_found_and_its_columns_named(hypothesis, data, rng):
    x, given = DATA[data](300, 3, rng)
    x[:, 2] = (
        x[:, 1] + 0.3 * x[:, 2]
        if hypothesis == "independence"
        else x[:, 2] + rng.lognormal(1, 1, 300)
    )
    found = edfcore.diagnose(x, hypothesis, rows=given, n_resamples=199, rng=0, alpha=0.02)
    assert found.edf.pvalue <= 0.01
    assert found.subset[found.at_fault].item() == ("1:2" if hypothesis == "independence" else "2")
    assert found.effect_low.isnull().all() == (data != "small groups")
    assert "nan" not in found.edf.summary()


def test_flipped_statistics_are_the_signed_kernel_sums(rng):
    x, clusters = rng.normal(size=(60, 3)), np.arange(60) // 5
    design = make_design(CheckedHypothesis.given("independence"), "abc", 60, None, None, None)
    design = design.with_views(map(exactly, design.views))
    flips, signs = Flips.of(design, x, clusters), rng.choice([-1.0, 1.0], (50, 12))
    np.testing.assert_allclose(
        flips.signed(np.ones((1, 12))), design.statistics(x[None]), rtol=1e-5
    )
    ranks, weights = stats.rankdata(x, axis=0) / 61, signs[:, clusters]
    for v, kernel in enumerate(["centered", "centered_watson"]):
        product = kernel_matrix(ranks[:, 0], kernel) * kernel_matrix(ranks[:, 2], kernel)
        naive = np.einsum("ri,il,rl->r", weights, product, weights) / 60
        np.testing.assert_allclose(flips.signed(signs)[:, 1, v], naive, atol=0.3 * naive.std())
    scores = stats.zscore(stats.norm.ppf(ranks))
    naive = (weights @ (scores[:, 0] * scores[:, 2])) ** 2 / 60
    np.testing.assert_allclose(flips.signed(signs)[:, 1, 2], naive, atol=1e-4)


def test_a_flipped_scan_has_the_size_of_a_permuted_one_for_independent_rows(rng):
    x = rng.normal(size=(600, 3))
    design = make_design(CheckedHypothesis.given("independence"), "abc", 600, None, None, None)
    scans = design.with_views(view for view in design.views if view.name == "scan")
    flipped, _ = Flips.of(scans, x, np.arange(600) // 3)(2000, rng)
    permuted, _ = scans.null_statistics(x, 2000, rng)
    assert flipped[:, :3].mean() == pytest.approx(permuted[:, :3].mean(), rel=0.15)
    assert not flipped[:, 3].any()


@pytest.fixture
def people(rng):
    frame = pd.DataFrame(rng.normal(size=(90, 3)), columns=["y", "z", "age"], index=range(100, 190))
    return frame.assign(sex=rng.choice(["f", "m"], 90), ward=np.tile(list("abcdefghijklmnopqr"), 5))


def test_residuals_are_those_of_least_squares(people):
    design = pd.get_dummies(people[["age", "sex", "ward"]]).to_numpy(float)
    y = people[["y", "z"]].to_numpy()
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    ours = run(people, "normality", Residuals(["age", "sex", "ward"]))
    np.testing.assert_allclose(ours.statistic, run(residuals, "normality", "independent").statistic)
    assert ours.attrs["rows"] == "residuals on age, sex and ward"
    shifted = people.assign(y=people["y"] + 1e3 * people["age"] + 5 * (people["sex"] == "f"))
    assert run(shifted, "normality", Residuals(["age", "sex", "ward"])).pvalue.equals(ours.pvalue)


@pytest.mark.parametrize("hypothesis", ["independence", "normality"])
def test_names_values_and_containers_give_one_result(people, hypothesis):
    frame, labels = people[["y", "z", "ward"]], people["ward"]
    dataset = xr.Dataset({name: ("visit", frame[name].to_numpy()) for name in frame})
    ways = [
        (frame, "ward"),
        (frame, labels),
        (frame[["y", "z"]], labels.iloc[::-1]),
        (frame.set_index("ward"), "ward"),
        (frame[["y", "z"]].to_numpy(), labels.tolist()),
        (frame.sample(frac=1, random_state=0), "ward"),
        (dataset, "ward"),
        (dataset, dataset["ward"]),
    ]
    found = [run(data, hypothesis, Clusters(given)).pvalue.values for data, given in ways]
    assert (np.array(found) == found[0]).all()


def test_a_missing_label_makes_its_row_incomplete(people):
    frame = people[["y", "z", "ward"]].copy()
    frame.loc[103, "ward"] = None
    with pytest.raises(InputError, match=r"row 103 \(column 'ward'\)"):
        run(frame, "independence", Clusters("ward"))
    result = run(frame, "independence", Clusters("ward"), nan_policy="omit")
    assert result.n_dropped == 1
    assert result.pvalue.equals(run(frame.dropna(), "independence", Clusters("ward")).pvalue)


@pytest.mark.parametrize(
    ("hypothesis", "given", "settings", "message"),
    [
        ("isotropy", "series", {}, "can are 'hypercube', 'independence' and 'normality'"),
        ("hypercube", Clusters(np.arange(90) // 3), {}, "can are 'independence' and 'normality'"),
        ("normality", "time", {}, "rows must be"),
        ("normality", Clusters("subject"), {}, "no column 'subject'"),
        ("normality", Clusters(np.arange(80)), {}, "80 rows, but the data has 90"),
        ("normality", Clusters(np.arange(90) % 3), {}, "3 clusters"),
        ("normality", Residuals(np.eye(90)[:, :86]), {}, "3 degrees of freedom"),
        ("normality", Residuals(np.r_[np.inf, 1:90]), {}, "infinite"),
        ("independence", "series", {"calibrator": "asymptotic"}, "draws no resamples"),
        (
            get_hypothesis("independence", variant="published"),
            Clusters(np.arange(90) // 3),
            {},
            "centred",
        ),
    ],
)
def test_what_can_not_be_honoured_is_refused(people, hypothesis, given, settings, message):
    with pytest.raises(InputError, match=message):
        run(ndtr(people[["y", "z"]]), hypothesis, given, **settings)


def test_no_null_table_serves_dependent_rows(rng):
    x = series(rng)
    table = edfcore.simulate_null("normality", 200, 2, n_resamples=99, rng=0)
    with pytest.raises(InputError, match="made for independent rows"):
        run(x, "normality", "series", null=table)
    own, cached = (
        run(x, "normality", kind, calibrator="monte_carlo") for kind in ("series", "independent")
    )
    assert not own.subset_pvalue.equals(cached.subset_pvalue)


def test_designs_and_clusters_that_say_little_are_warned_of(people):
    with pytest.warns(EdfWarning, match="singular: 'months'"):
        run(
            people[["y", "z", "age"]].assign(months=12 * people["age"]),
            "normality",
            Residuals(["age", "months"]),
        )
    with pytest.warns(EdfWarning, match="count as 2 equal ones"):
        run(people[["y", "z"]], "independence", Clusters(np.maximum(np.arange(90), 70)))
    with pytest.raises(InputError, match="determine column 'y'"):
        run(people[["y", "z"]], "independence", Residuals(2 * people["y"].to_numpy()))
    with pytest.raises(InputError, match="determine column 'y'"):
        run(people[["y", "z"]].round(3), "normality", Residuals(people["y"].to_numpy()))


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


@pytest.mark.parametrize("kind", ["series", "clusters", "residuals"])
def test_a_cell_is_its_single_test_with_any_workers_and_chunks(kind, rng):
    grid = xr.DataArray(series(rng, shape=(80, 8, 2)), dims=("time", "cell", "j"))
    grid = grid.assign_coords(week=("time", np.arange(80) // 4), dose=("time", rng.random(80)))
    given = {"series": "series", "clusters": Clusters("week"), "residuals": Residuals("dose")}[kind]
    dims = {"sample_dim": "time", "feature_dim": "j"}
    with quiet():
        whole = run(grid, "normality", given, workers=2, **dims)
        lazy = run(grid.chunk(cell=3), "normality", given, **dims).compute()
        one = run(grid.isel(cell=5), "normality", given, workers=1, **dims)
    assert whole.identical(lazy)
    assert whole.pvalue[5].equals(one.pvalue)
    assert "stopped_early" in whole.method


def test_groups_keep_their_own_covariates(people):
    frame = people[["y", "z", "age", "sex"]]
    groups = run(frame, "independence", Residuals("age"), by="sex")
    alone = run(frame[frame["sex"] == "m"].drop(columns="sex"), "independence", Residuals("age"))
    assert groups.pvalue.sel(sex="m", drop=True).equals(alone.pvalue)


def test_rounding_is_undone_without_losing_the_order(rng):
    x = series(rng, 0.8, (300, 1)).round(1)
    table = edfcore.Table(x, ["x"], range(300))
    assert np.abs(get_hypothesis("normality", resolution=0.1).prepare(table, rng) - x).max() <= 0.05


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


def test_the_check_is_sure_of_a_series():
    assert 2 * alarms.measure("0.5", "normal", 100, 1, 200)["warned"] >= stats.binom.ppf(
        0.001, 200, 0.96
    )


def test_a_power_study_takes_rows():
    def sampler(n, p, phi, rng):
        return series(rng, phi, (n, p))

    settings = {"parameters": [0.9], "n": 200, "p": 2, "n_samples": 40, "n_resamples": 39, "rng": 0}
    plain, allowed = (
        edfcore.power_study("independence", sampler, rows=kind, **settings)
        for kind in (None, "series")
    )
    assert plain.warning_rate == 1 and plain.rejection_rate.min() > 0.4
    assert allowed.rejection_rate.max() <= stats.binom.ppf(0.999, 40, 0.06) / 40


class Waits(Exponential, edfcore.Hypothesis):
    """A third party's support for clusters: the rows of each are copies."""

    def for_clusters(self, observed, clusters):
        def draw(size, n, rng):
            return rng.exponential(size=(size, clusters.max() + 1, observed.shape[1]))[:, clusters]

        return edfcore.Resampler(draw=draw)


def copies(n, rng):
    labels = np.arange(n) // 4
    return rng.exponential(size=(n // 4, 1))[labels], labels


def test_the_kit_checks_a_third_partys_level():
    others = set(_HYPOTHESIS) - {"for_clusters"}
    check_hypothesis(Waits(), p=1, n_samples=50, skip=others, rows={"clusters": copies})
    with pytest.raises(AssertionError, match="can't be checked without such rows"):
        check_hypothesis(Waits(), p=1, n_samples=50, skip=others, rows={})


@pytest.mark.parametrize(
    ("flags", "given", "columns"),
    [
        (["--rows", "series"], "series", ["y", "z", "age"]),
        (["--clusters", "ward"], Clusters("ward"), ["y", "z", "age", "ward"]),
        (["--residuals-on", "age,sex"], Residuals(["age", "sex"]), ["y", "z", "age", "sex"]),
    ],
)
def test_the_command_agrees_with_the_function(people, flags, given, columns, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)
    command = ["test", "independence", str(tmp_path / "people.csv"), "--json", "--seed", "0"]
    report = json.loads(CliRunner().invoke(main, [*command, "--resamples", "99", *flags]).stdout)
    result = run(people[columns], "independence", given)
    assert (report["pvalue"], report["rows"]) == (result.edf.pvalue, result.attrs["rows"])


def test_the_command_spells_the_remedies_as_flags(rng, tmp_path):
    np.savetxt(tmp_path / "series.txt", series(rng))
    command = ["test", "normality", str(tmp_path / "series.txt"), "--resamples", "19"]
    said = CliRunner().invoke(main, command).stderr
    assert all(flag in said for flag in ("--rows series", "--clusters", "--by", "--residuals-on"))
    assert "rows=" not in said
    both = CliRunner().invoke(main, [*command, "--rows", "series", "--clusters", "0"])
    assert both.exit_code == 2 and "Pass one" in both.stderr


def test_few_clusters_can_not_give_a_pvalue_below_their_sign_patterns(rng):
    x = rng.normal(size=(80, 1)) + 0.01 * rng.normal(size=(80, 2))
    with pytest.warns(EdfWarning, match="rough"):
        result = run(x, "independence", Clusters(np.arange(80) // 10), n_resamples=4999)
    assert 5000 * result.pvalue.min() >= stats.binom.ppf(0.0005, 4999, 2 / 2**8)


def test_tied_residuals_stay_tied_in_any_order_of_the_rows(rng):
    frame = pd.DataFrame(rng.integers(1, 6, (90, 2)) / 10).assign(
        g=np.repeat(np.arange(30), 3).astype(str)
    )
    first, second = (
        run(f, "independence", Residuals("g")) for f in (frame, frame.iloc[rng.permutation(90)])
    )
    np.testing.assert_allclose(first.statistic, second.statistic)


def test_rows_that_were_dropped_beforehand_show_in_their_labels(rng):
    frame = pd.DataFrame(series(rng))
    with pytest.warns(EdfWarning, match=r"1 gap \(before row 51\)"):
        run(frame.drop(50), "independence", "series")
    frame.index = pd.bdate_range("2020-01-01", periods=200)
    assert run(frame, "independence", "series").notes == ""
    with pytest.warns(EdfWarning, match="1 gap"):
        run(frame.drop(frame.index[50:60]), "independence", "series")
