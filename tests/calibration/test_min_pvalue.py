"""min_pvalue=: further null samples wherever a p-value is small."""

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import edfcore
from edfcore import InputError
from edfcore.calibration.small_pvalues import sequential_pvalues
from edfcore.cli import main
from support import assert_level

DIMS = {"sample_dim": "dim_1", "feature_dim": "dim_2"}


def run(data, hypothesis="hypercube", function=edfcore.edf_test, **settings):
    usual = {"n_resamples": 99, "min_pvalue": 2e-4, "rows": "independent", "rng": 0}
    return function(data, hypothesis, **usual | settings)


@pytest.fixture
def grid():
    powers = np.array([1, 1, 1.6, 2, 9])[:, None, None]
    return xr.DataArray(np.random.default_rng(0).random((5, 25, 2)) ** powers)


def test_the_rule_is_that_of_besag_and_clifford():
    null = np.random.default_rng(0).exponential(size=3000).round(1)

    def naive(score):
        reaching = np.flatnonzero(null >= score)
        if len(reaching) < 10:
            return (1 + len(reaching)) / 3001
        return (1 + np.sum(reaching < 99)) / 100 if reaching[9] < 99 else 10 / (reaching[9] + 1)

    scores = np.arange(100) / 10
    np.testing.assert_allclose(sequential_pvalues(null, scores, 99), list(map(naive, scores)))


@pytest.mark.parametrize("alpha", [0.2, 0.03, 0.005])
def test_the_rule_holds_its_level_below_the_first_floor(alpha):
    draws = np.random.default_rng(0).random((2000, 400))
    assert_level([sequential_pvalues(each[1:], each[:1], 19)[0] for each in draws], alpha)


def test_only_small_pvalues_change_and_they_agree_with_many_resamples(grid):
    plain, fine = run(grid, min_pvalue=None, **DIMS), run(grid, **DIMS)
    large = plain["pvalue"].values > 0.1
    np.testing.assert_array_equal(fine["pvalue"].values[large], plain["pvalue"].values[large])
    assert fine.attrs["min_pvalue"] == fine.edf.pvalue[-1] == pytest.approx(2e-4)
    assert (fine["adjusted_pvalue"].min("subset") == fine["pvalue"].sel(rule="m")).all()
    many = run(grid, n_resamples=4999, **DIMS)["pvalue"].sel(rule="m")
    assert (np.abs(np.log(fine["pvalue"].sel(rule="m") / many)) < np.log(5)).all()
    assert "99 resamples and more for small p-values" in fine.edf.summary()


def test_a_cell_has_its_own_result_in_any_batch(grid):
    lazy = run(grid.chunk(dim_0=2), **DIMS).compute()
    for i, sample in enumerate(grid.values):
        for name in ("pvalue", "adjusted_pvalue"):
            np.testing.assert_array_equal(lazy[name][i], run(sample)[name])


def test_it_serves_a_reference_a_diagnosis_and_dependent_rows():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 1)) + 0.2 * rng.normal(size=(60, 2))
    same = edfcore.get_hypothesis("homogeneity", reference=x + 3)
    clusters = edfcore.Clusters(np.arange(60) // 2)
    assert run(x, same, edfcore.diagnose, min_pvalue=1e-3).edf.pvalue < 0.01
    assert run(x, "independence", rows=clusters, min_pvalue=1e-3).edf.pvalue < 0.01


def test_the_command_takes_it():
    flags = "test independence penguins --resamples 99 --min-pvalue 0.002 --no-diagnose --seed 0"
    assert "p <= 0.002" in CliRunner().invoke(main, flags.split()).output


@pytest.mark.parametrize("value", [0, 1, 1e-9, "small", True, float("nan")])
def test_a_bad_value_is_refused(value, grid):
    with pytest.raises(InputError, match="min_pvalue must lie"):
        run(grid[0], min_pvalue=value)


def test_what_cannot_honour_it_refuses_it(grid):
    class Own:
        name = "own"

        def calibrate(self, statistics, null):
            return null.table().calibrate(statistics)

    table = edfcore.simulate_null("hypercube", 25, 2, n_resamples=99, rng=0)
    with pytest.raises(InputError, match="n_resamples=4999"):
        run(grid[0], null=table)
    with pytest.raises(InputError, match="'own' can't honour min_pvalue"):
        run(grid[0], calibrator=Own())
    assert run(grid[0], null=table, min_pvalue=0.01).attrs["min_pvalue"] == 0.01


def test_the_floor_of_a_null_with_few_outcomes_is_recorded_and_warned_of():
    x = np.random.default_rng(0).normal(size=(8, 2))
    same = edfcore.get_hypothesis("homogeneity", groups=[0] * 3 + [1] * 5)
    assert edfcore.edf_test(x, same, rng=0).attrs["min_pvalue"] == pytest.approx(1 / 56)
    with pytest.warns(edfcore.EdfWarning, match="no true p-value is below 0.017"):
        result = edfcore.edf_test(x[:5], "independence", min_pvalue=1e-4, rng=0)
    assert result.attrs["min_pvalue"] == pytest.approx(2 / 120)  # a reversed order ties


def test_fdr_does_not_offer_min_pvalue_where_the_clusters_are_too_few():
    grid = xr.DataArray(np.random.default_rng(0).normal(size=(20, 40, 2)))
    dims = {"sample_dim": "dim_1", "feature_dim": "dim_2"}
    with pytest.warns(edfcore.EdfWarning, match="p-values are rough"):
        rows = edfcore.Clusters(np.arange(40) // 5)
        result = edfcore.edf_test(grid, "independence", rows=rows, rng=0, **dims)
    assert result.attrs["min_pvalue"] == 2**-7
    with pytest.warns(edfcore.EdfWarning, match="only more rows, or more clusters"):
        result.edf.fdr()
