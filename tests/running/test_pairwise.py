"""nan_policy="pairwise": each subset is tested on the rows that are complete in its columns."""

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError, PluginError
from edfcore.authoring import permuted_blocks
from edfcore.study import samplers
from support import assert_level, quiet

H = edfcore.get_hypothesis
BY_TABLE = H("homogeneity", groups="t")
BLOCKS = H("independence", blocks=[[0, 1], [2]])
DIMS = {"sample_dim": "dim_1", "feature_dim": "dim_2"}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(data, hypothesis, function=edfcore.edf_test, **settings):
    settings = {"nan_policy": "pairwise", "n_resamples": 99, "rng": 0} | settings
    return function(data, hypothesis, **settings)


def stacked(old, new):
    parts = pd.DataFrame(old).assign(t="old"), pd.DataFrame(new).assign(t="new")
    return pd.concat(parts, ignore_index=True)


def named(old, new):
    found = run(stacked(old, new), BY_TABLE, edfcore.diagnose, n_resamples=199)
    return set(found["subset"].values[found["at_fault"].values])


def blanked(values, rng, share=0.3):
    """The gaps of different columns go together."""
    chance = share * 2 * (rng.random((*values.shape[:-1], 1)) < 0.5)
    return np.where(rng.random(values.shape) < chance, np.nan, values)


def blocks_sample(rng):
    return np.c_[samplers.equicorrelated(60, 2, 0.9, rng).round(), rng.normal(size=60)]


@pytest.mark.parametrize(
    ("hypothesis", "draw"),
    [
        ("independence", lambda rng: rng.normal(size=(60, 3)).round()),
        (BLOCKS, blocks_sample),
        (H("homogeneity", groups=np.arange(60) < 15), blocks_sample),
        (H("hypercube", resolution=0.1), lambda rng: rng.random((60, 3)).round(1)),
        (H("product", marginals=["norm", None, "expon(0, 1)"]), lambda rng: np.c_[
            rng.normal(5, 2, (60, 2)), rng.exponential(size=60)
        ]),
    ],
    ids=["independence", "blocks", "homogeneity", "hypercube", "product"],
)  # fmt: skip
def test_the_level_holds(hypothesis, draw, rng):
    samples = xr.DataArray(blanked(np.array([draw(rng) for _ in range(100)]), rng))
    with quiet():
        result = run(samples, hypothesis, n_resamples=9, orders=[2], rows="independent", **DIMS)
    assert_level(result["pvalue"], alpha=0.3)


def test_without_gaps_it_changes_nothing_but_counts_the_rows(rng):
    x = rng.normal(size=(40, 3))
    result = run(x, "independence")
    assert (result["subset_n"] == 40).all()
    xr.testing.assert_identical(
        result.drop_vars("subset_n"), run(x, "independence", nan_policy="raise")
    )


def test_a_column_is_not_blamed_for_the_gaps_of_another(rng):
    old, new = (pd.DataFrame(rng.normal(size=(300, 2)), columns=["x", "y"]) for _ in range(2))
    assert named(old, new.assign(y=new["y"].mask(new["x"] > 0.5))) == {"y"}


def test_changed_shares_of_gaps_are_findings(rng):
    old, new = (pd.DataFrame(rng.normal(size=(100, 3)), columns=list("xyz")) for _ in range(2))
    old.loc[:39, "y"] = new.loc[:39, "x"] = np.nan
    shuffled = [table.sample(frac=1, random_state=0) for table in (old, new)]
    assert named(*shuffled) == {"x", "y"}


@pytest.mark.parametrize("values", [np.arange(50) % 7, ["a", "b", "c", "d", "e"] * 10, 1.0])
def test_a_column_that_is_empty_in_one_table_is_named(values, rng):
    old = pd.DataFrame({"x": values, "y": rng.normal(size=50)}).sample(frac=1, random_state=0)
    assert named(old, {"y": rng.normal(size=50)}) == {"x"}


def test_a_subset_with_too_few_rows_is_left_out_with_a_note(rng, tmp_path):
    frame = pd.DataFrame(rng.normal(size=(60, 3)), columns=list("abc"))
    frame.loc[3::2, "a"] = frame.loc[2::2, "b"] = np.nan
    result = run(frame, "independence")
    assert result["subset_n"].values.tolist() == [2, 31, 31, 2]
    assert result["subset_pvalue"].isnull().values.tolist() == [True, False, False, True]
    assert (
        "Left out 2 subsets with too few complete rows: 'a:b' and 'a:b:c'" in result.edf.summary()
    )
    result.edf.save(tmp_path / "result.nc")
    xr.testing.assert_identical(edfcore.load(tmp_path / "result.nc"), result)
    with pytest.raises(InputError, match="No subset has enough complete rows"):
        run(frame[["a", "b"]], "independence")


def test_a_lazy_batch_has_the_results_of_its_samples(rng):
    samples = xr.DataArray(blanked(rng.random((3, 40, 2)), rng))
    samples[0] = rng.random((40, 2))
    lazy = run(samples.chunk(dim_0=2), "hypercube", **DIMS).compute()
    for i, sample in enumerate(samples.values):
        for name, values in run(sample, "hypercube")[["pvalue", "subset_n", "n"]].items():
            np.testing.assert_array_equal(lazy[name][i], values)


def test_null_samples_keep_the_gaps_and_each_blocks_rows(rng):
    observed = blanked(rng.normal(size=(50, 3)), rng)
    (drawn,) = permuted_blocks(observed, [[0, 1], [2]], 1, rng)
    np.testing.assert_array_equal(np.isnan(drawn), np.isnan(observed))
    rows = [sorted(np.nan_to_num(each[:, :2]).tolist()) for each in (drawn, observed)]
    assert rows[0] == rows[1] and not np.array_equal(drawn, observed, equal_nan=True)


def test_gaps_that_follow_another_column_are_warned_of(rng):
    frame = pd.DataFrame(rng.normal(size=(200, 3)), columns=list("abc"))
    with pytest.warns(EdfWarning, match="whether 'c' is missing goes with the value of 'a'"):
        run(frame.assign(c=frame["c"].mask(frame["a"].abs() > 1)), "independence", n_resamples=9)


def test_blocks_whose_rows_cannot_swap_are_warned_of(rng):
    x = np.where(rng.random((60, 20)) < 0.4, np.nan, rng.normal(size=(60, 20)))
    with pytest.warns(EdfWarning, match="Few rows have the same gaps"):
        run(x, H("independence", blocks=[range(10), range(10, 20)]), n_resamples=1)


@pytest.mark.parametrize(
    ("hypothesis", "settings"),
    [
        ("normality", {}),
        (H("independence", variant="published"), {}),
        (H("hypercube", variant="published"), {}),
        ("independence", {"rows": edfcore.Residuals(np.arange(30))}),
    ],
)
def test_what_cannot_honour_it_refuses_it_and_does_not_offer_it(hypothesis, settings, rng):
    x = blanked(rng.random((30, 2)), rng)
    with pytest.raises(InputError, match="can't test pairwise"):
        run(x, hypothesis, **settings)
    with pytest.raises(InputError, match='Pass nan_policy="omit"'):
        run(x, hypothesis, nan_policy="raise", **settings)


def test_the_errors_of_missing_values_offer_it(rng):
    x = np.where(rng.random((40, 12)) < 0.4, np.nan, rng.random((40, 12)))
    for policy in ("raise", "omit"):
        with pytest.raises(InputError, match='Pass nan_policy="pairwise"'):
            run(x, "independence", nan_policy=policy)


def test_no_shortcut_for_whole_rows_serves(rng):
    x = rng.random((30, 2))
    x[0, 0] = np.nan
    table = edfcore.simulate_null("hypercube", 30, 2, n_resamples=99, rng=0)
    with pytest.raises(InputError, match="depends on this data"):
        run(x, "hypercube", null=table)
    with pytest.raises(InputError, match="limit law"):
        run(x, "hypercube", calibrator="asymptotic")


@attrs.frozen
class Exponentials(edfcore.Hypothesis):
    name = "exponentials"
    columnwise = takes_gaps = True

    def transform(self, samples):
        return -np.expm1(-samples / np.nanmean(samples, axis=1, keepdims=True))

    def simulate(self, observed, size, rng):
        return rng.exponential(size=(size, *observed.shape))


def test_a_plugin_can_honour_it(rng):
    x = blanked(np.c_[rng.exponential(size=100), rng.random(100)], rng)
    assert run(x, Exponentials()).edf.significant()["subset"][0] == "1"


def test_a_plugin_that_fills_the_gaps_is_at_fault_and_a_subclass_must_ask_again(rng):
    class Filling(Exponentials):
        def transform(self, samples):
            return np.nan_to_num(super().transform(samples))

    x = blanked(rng.exponential(size=(40, 2)), rng)
    with pytest.raises(InputError, match="can't test pairwise"):
        run(x, Filling())
    Filling.takes_gaps = True
    with pytest.raises(PluginError, match="must return NaN in the sample's gaps"):
        run(x, Filling())
