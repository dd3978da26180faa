"""A hypothesis that uses some columns and tests the others, in every way of calling it."""

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy import stats
from scipy.special import ndtr

import edfcore
from edfcore import InputError, authoring
from edfcore.cli import main
from reading import outcome, refusal, report, run
from support import assert_level, quiet


@attrs.frozen
class Linear(edfcore.FittedHypothesis):
    """Given the covariates, the columns are independent and normal about linear functions."""

    name = "linear"
    columnwise = True
    covariates: object = ("x", "site")
    _design: object = None

    def for_covariates(self, table):
        return attrs.evolve(self, design=authoring.design_matrix(table))

    def fit(self, sample):
        mean = self._design @ np.linalg.lstsq(self._design, sample)[0]
        return mean, (sample - mean).std(axis=0)

    def transform(self, sample, model):
        return ndtr((sample - model[0]) / model[1])

    def simulate(self, observed, model, rng):
        return rng.normal(*model)

    def restrict(self, positions):
        return self


def trial(n, rng, columns=2):
    x, site = rng.exponential(size=n), rng.choice(["north", "south", "east"], n)
    y = (5 * x + 9 * (site == "south"))[:, None] + rng.normal(size=(n, columns))
    return pd.DataFrame({"x": x, **{f"y{j + 1}": y[:, j] for j in range(columns)}, "site": site})


@pytest.fixture
def table():
    return trial(60, np.random.default_rng(0))


def test_the_statistics_are_those_of_the_residuals(table):
    design = pd.get_dummies(table[["x", "site"]]).to_numpy(float)
    y = table[["y1", "y2"]].to_numpy()
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    result = run(table, Linear())
    assert result["subset"].values.tolist() == ["y1", "y2", "y1:y2"]
    wanted = [stats.cramervonmises(r / r.std(), "norm").statistic for r in residuals.T]
    np.testing.assert_allclose(result["statistic"].values[:2, 0], wanted)
    assert result.attrs["options"] == '{"covariates": ["x", "site"]}'


def test_the_level_holds_with_other_covariates_in_each_sample():
    rng = np.random.default_rng(1)
    table = trial(300 * 15, rng).assign(g=np.arange(300 * 15) // 15)
    with quiet():
        assert_level(run(table, Linear(), by="g").edf.pvalue)


@pytest.mark.parametrize("columnwise", [True, False])
def test_a_diagnosis_names_the_response_and_never_a_covariate(columnwise):
    rng = np.random.default_rng(0)
    table = trial(200, rng, 3).sort_values("x")  # so neighbours are alike, but only through x
    table["y2"] += rng.exponential(3, 200)
    hypothesis = type("Either", (Linear,), {"columnwise": columnwise})()
    found = edfcore.diagnose(table, hypothesis, n_resamples=199, rng=0)
    faults = found.sel(subset=found["at_fault"])
    assert (faults["subset"].item(), faults["departure"].item()) == ("y2", "right skew")
    assert found["column"].values.tolist() == ["y1", "y2", "y3"]
    assert found["effect"].sel(subset=["y1", "y3"]).max() < faults["effect_low"]
    assert found["effect"].sel(subset="y1:y3") < 0.1


def test_an_outlier_stands_out_given_its_covariates(table, tmp_path):
    row = table["y1"].idxmin()
    table.loc[row, "y1"] += 12  # which is within the range of the column
    found = edfcore.diagnose(table, Linear(), n_resamples=199, rng=0)
    assert found["row"][found["stands_out"]].values.tolist() == [row]
    assert found["pvalue_without"] > 0.05
    found.edf.report(tmp_path / "page.html")
    assert "y1" in (tmp_path / "page.html").read_text("utf-8")


def test_a_row_without_a_covariate_is_incomplete(table):
    table.loc[3, "site"], table.loc[7, "y1"] = None, np.nan
    with pytest.raises(InputError, match=r"'site' has 1 missing value \(row 3\)"):
        run(table.drop(7), Linear())
    found = run(table, Linear(), nan_policy="omit")
    assert (found["n_dropped"], outcome(found)) == (2, outcome(run(table.dropna(), Linear())))


@pytest.mark.parametrize("function", [edfcore.edf_test, edfcore.diagnose])
def test_each_sample_of_a_batch_has_its_own_covariates(function):
    rng, options = np.random.default_rng(0), {"n_resamples": 39, "rng": 0}
    tables = [trial(40, rng) for _ in range(3)]
    tables[0].loc[:, "y1"] = np.nan
    tables[2].loc[5, "x"] = np.nan
    alone = [function(each, Linear(), nan_policy="omit", **options) for each in tables[1:]]
    long = pd.concat(tables, keys=range(3), names=["cell", "time"])
    grid = long.to_xarray()
    for data, how in (
        (long.reset_index("cell"), {"by": "cell"}),
        (grid, {"sample_dim": "time"}),
        (grid.chunk(cell=1), {"sample_dim": "time"}),
    ):
        with quiet():
            found = function(data, Linear(), nan_policy="omit", **how, **options)
        assert bool(found.chunks) == (
            function is edfcore.edf_test and "cell" in getattr(data, "chunks", ())
        )
        found = found.compute()
        assert "missing" in found["reason"][0].item()
        assert [outcome(found.isel(cell=k)) for k in (1, 2)] == list(map(outcome, alone))


def test_covariates_may_be_shared_by_a_grid_or_be_positions_of_an_array(table):
    wanted = outcome(run(table, Linear()))
    grid = xr.DataArray([table[["y1", "y2"]]] * 2, dims=("cell", "row", "column"))
    grid = grid.assign_coords({name: ("row", table[name].to_numpy()) for name in ("x", "site")})
    found = run(grid.chunk(cell=1), Linear(), feature_dim="column").compute()
    assert outcome(found.isel(cell=1)) == wanted
    numbers = table.drop(columns="site")
    assert outcome(run(numbers.to_numpy(), Linear(0))) == outcome(run(numbers, Linear("x")))


def test_counts_repeat_the_covariates(table):
    counts = np.arange(60) % 3
    with quiet():
        found = run(table.assign(k=counts), Linear(), rows=edfcore.Counts("k"))
        assert outcome(found) == outcome(run(table.loc[table.index.repeat(counts)], Linear()))


def test_a_null_never_serves_other_covariates(table):
    def miniature(self, observed, size, rng):
        return observed[:size]

    boastful = type("Boastful", (Linear,), {"shape_only": True, "miniature": miniature})
    other = table.assign(x=table["x"] ** 6)
    run(table, boastful())
    assert outcome(run(other, boastful())) == outcome(run(other, Linear()))
    assert run(trial(900, np.random.default_rng(0)), boastful())["method"] == "monte_carlo"
    with pytest.raises(InputError, match="groups or covariates"):
        edfcore.simulate_null(boastful(), 60, 2)
    with pytest.raises(InputError, match="depends on the covariates"):
        run(table, boastful(), null=edfcore.simulate_null("normality", 60, 2, n_resamples=19))


@pytest.mark.parametrize(
    ("change", "covariates", "message"),
    [
        ({}, "x,site", "pass a list"),
        ({}, "x", "name it among the covariates"),
        ({}, "age", "no column 'age' for covariates"),
        ({}, ["x", "y1", "y2", "site"], "no columns left to test"),
        ({"x": [np.inf, *range(59)]}, ["x", "site"], r"'x' has 1 infinite value \(row 0\)"),
        ({"site": list(map("s{}".format, range(60)))}, ["x", "site"], "nearly all different"),
    ],
)
def test_bad_covariates_are_refused(table, change, covariates, message):
    with pytest.raises(InputError, match=message):
        run(table.assign(**change), Linear(covariates))


def test_functions_get_the_covariates(table):
    def fit(sample, covariates):
        assert set(covariates.levels["site"]) == {"north", "south", "east"}
        return Linear().for_covariates(covariates).fit(sample)

    methods, names = Linear(), ["x", "site"]
    fitted = edfcore.make_hypothesis(methods.transform, methods.simulate, fit=fit, covariates=names)
    plain = edfcore.make_hypothesis(
        lambda sample, covariates: methods.transform(sample, fit(sample, covariates)),
        lambda observed, covariates, rng: rng.normal(*fit(observed, covariates)),
        covariates=names,
    )
    assert outcome(run(table, fitted)) == outcome(run(table, plain)) == outcome(run(table, methods))
    with pytest.raises(InputError, match=r"fit\(sample, covariates\)"):
        edfcore.make_hypothesis(methods.transform, methods.simulate, fit=len, covariates="x")


def test_the_command_takes_covariates(table, tmp_path, fresh_registry):
    @edfcore.hookimpl
    def edfcore_hypotheses():
        return {"linear": lambda covariates=(): Linear(covariates)}

    edfcore.register(edfcore_hypotheses)
    table.to_csv(path := tmp_path / "data", index=False)
    arguments = "linear", path, "--option", "covariates=x,site"
    found = report(*arguments)
    assert (found["columns"], found["left_out"]) == (["y1", "y2"], {})
    assert found["pvalue"] == run(table, Linear()).edf.pvalue
    assert report(*arguments, "--columns", "y2")["columns"] == ["y2"]
    assert "is a covariate" in refusal(*arguments, "--columns", "x,y2")


@pytest.mark.parametrize("warp_speed", [False, True])
def test_a_power_study_takes_covariates(warp_speed):
    def curved(n, p, size, rng):
        table = trial(n, rng)
        return table.assign(y1=table["y1"] + size * rng.exponential(size=n) ** 2)

    options = {"n": 50, "p": 2, "n_samples": 40, "n_resamples": 19, "rng": 0}
    study = edfcore.power_study(
        Linear(), curved, parameters=[0, 9], warp_speed=warp_speed, **options
    )
    level, power = study["rejection_rate"].sel(rule="adaptive").values.ravel()
    assert level < 0.25 and power > 0.9


def test_the_kit_checks_each_sample_with_its_own_covariates():
    edfcore.testing.check_hypothesis(Linear(), trial, n_samples=60)
    with pytest.raises(AssertionError, match="needs a sampler"):
        edfcore.testing.check_hypothesis(Linear())


@pytest.mark.parametrize("check", ["level", "restrict"])
def test_the_kit_finds_a_covariate_that_is_ignored(check):
    skip = {"level", "restrict", "uniform", "simulate"} - {check}
    with pytest.raises(AssertionError, match=f"{check}: .*too small"):
        edfcore.testing.check_hypothesis(
            Linear("x"), without_the_site, n=60, n_samples=50, skip=skip
        )


def without_the_site(n, rng):
    return trial(n, rng).drop(columns="site")


def test_a_pair_is_described_and_drawn_given_its_covariates():
    table = trial(300, np.random.default_rng(0))
    noise = np.random.default_rng(1).normal(size=300)
    table["y1"] += noise
    table["y2"] -= noise  # so they rise together through x, and fall together given it
    found = edfcore.diagnose(table, Linear(), n_resamples=199, rng=0)
    assert found["departure"].sel(subset="y1:y2") == "monotone, falling"
    design = pd.get_dummies(table[["x", "site"]]).to_numpy(float)
    residuals = table["y1"] - design @ np.linalg.lstsq(design, table["y1"])[0]
    np.testing.assert_allclose(
        found["observed"][:, 0], residuals / residuals.std(ddof=0), atol=1e-6
    )
    assert "quantile residuals" in found.edf.plot("qq").get_ylabel()


def test_half_of_the_two_members_is_pointed_out(table):
    numbers = table.drop(columns="site")
    with pytest.warns(edfcore.EdfWarning, match="none is named, so every column is tested"):
        run(numbers, Linear(None))
    assert run(numbers, Linear([]))["coordinate"].size == 3
    forgetful = type("Forgetful", (Linear,), {"for_covariates": None})()
    with pytest.raises(AssertionError, match=r"spelling: .*no method for_covariates"):
        edfcore.testing.check_hypothesis(forgetful, trial, n_samples=50)


def test_the_kit_names_a_sampler_without_the_covariates():
    with pytest.raises(AssertionError, match=r"The sampler must return a table.*no column 'x'"):
        edfcore.testing.check_hypothesis(Linear(), lambda n, rng: rng.normal(size=(n, 2)))


def test_what_a_sample_binds_is_no_option(fresh_registry):
    @edfcore.hookimpl
    def edfcore_hypotheses():
        return {"linear": Linear}

    edfcore.register(edfcore_hypotheses)
    assert "options: covariates=('x', 'site')\n" in CliRunner().invoke(main, ["list"]).output
