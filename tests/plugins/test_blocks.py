"""The independence of blocks of columns."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import InputError
from edfcore.study import samplers
from support import assert_level

NAMED = [["a", "b"], ["c", "d", "e"]]


def blocks(*given):
    return edfcore.get_hypothesis("independence", blocks=list(given))


def two_blocks(n, rng):
    parts = [samplers.equicorrelated(n, p, 0.9, rng) for p in (2, 3)]
    return pd.DataFrame(np.hstack(parts), columns=list("abcde"))


def run(data, hypothesis, **settings):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 99, "rng": 0, **settings})


@pytest.fixture
def frame():
    return two_blocks(80, np.random.default_rng(0))


def test_blocks_pass_the_kit():
    edfcore.testing.check_hypothesis(blocks(*NAMED), two_blocks, n_samples=100)


def test_the_level_holds_in_a_batch_of_tied_samples():
    rng = np.random.default_rng(0)
    samples = xr.DataArray([two_blocks(40, rng).round() for _ in range(200)])
    settings = {"sample_dim": "dim_1", "feature_dim": "dim_2", "rows": "independent"}
    assert_level(run(samples, blocks([0, 1], [2, 3, 4]), n_resamples=39, **settings)["pvalue"])


def test_the_subsets_span_the_blocks_and_keep_their_statistics(frame):
    found = run(frame, blocks(["a", "b"], "c", ["d", "e"]))
    assert found.sizes["subset"] == 26 - 2
    assert not {"a:b", "d:e"} & set(found["subset"].values)
    by_subset = found["statistic"].drop_sel(view=["canonical", "partial", "principal"])
    plain = run(frame, "independence")["statistic"]
    np.testing.assert_allclose(by_subset, plain.sel(subset=found["subset"], view=by_subset["view"]))
    with pytest.raises(InputError, match="does not test the subset 'a:b'"):
        run(frame, blocks(*NAMED), subsets=["a:b"])


def test_names_positions_and_labels_are_the_same(frame):
    expected = run(frame, blocks(*NAMED))
    for same in (
        blocks([0, 1], range(2, 5)),
        blocks("a:b", "c:d:e"),
        blocks(["b", 0], [4, "c", "d"]),
    ):
        xr.testing.assert_identical(run(frame, pickle.loads(pickle.dumps(same))), expected)
    xr.testing.assert_equal(run(frame.to_xarray(), blocks(*NAMED)), expected)
    assert (
        run(frame.sample(frac=1, random_state=0), blocks(*NAMED)).edf.pvalue == expected.edf.pvalue
    )


def test_positions_count_the_columns_that_by_takes_out(frame):
    frame.insert(0, "site", np.arange(80) % 2)
    assert run(frame, blocks(1, 3), by="site")["subset"].values.tolist() == ["a:c"]
    groups = edfcore.get_hypothesis("homogeneity", groups=1)
    frame.insert(1, "arm", np.arange(80) // 40)
    assert run(frame, groups, by="site")["coordinate"].values.tolist() == list("abcde")


def test_columns_in_no_block_are_not_read(frame):
    frame = frame.assign(name=[f"row {i}" for i in frame.index], hole=np.nan)
    expected = run(frame[["b", "d"]], blocks("b", "d"))
    found = run(frame, blocks("b", "d"))
    notes = ["notes", "note_records"]
    xr.testing.assert_identical(found.drop_vars(notes), expected.drop_vars(notes))
    assert "'a', 'c', 'e', 'name' and 'hole': not named by the hypothesis" in found["notes"].item()
    assert run(frame.iloc[:, :5].to_numpy(), blocks(1, 3)).edf.pvalue == expected.edf.pvalue


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([["a", "b"], ["b", "c"]], "'b' is in the blocks more than once"),
        ([["a"], [0, "c"]], "'a' is in the blocks more than once"),
        ([["a"], ["z"]], "name 'z', but there is no such column"),
        ([[0], [5]], "name 5, but there is no such column"),
        ([["a", "b"]], "two or more lists"),
        ([["a"], []], "empty"),
    ],
)
def test_bad_blocks_are_refused(frame, given, message):
    with pytest.raises(InputError, match=message):
        run(frame, blocks(*given))


def test_what_blocks_cannot_honour_is_refused(frame):
    with pytest.raises(InputError, match="default test alone"):
        edfcore.get_hypothesis("independence", blocks=NAMED, variant="published")
    with pytest.raises(InputError, match="With these options, 'independence' can't allow"):
        run(frame, blocks(*NAMED), rows=edfcore.Residuals(np.arange(len(frame))))
    with pytest.raises(InputError, match="limit law"):
        run(frame, blocks(*NAMED), calibrator="asymptotic")
    with pytest.raises(InputError, match="depends on the data"):
        edfcore.simulate_null(blocks([0], [1, 2]), 30, 3)


def test_the_diagnosis_names_the_link():
    rng = np.random.default_rng(0)
    frame = two_blocks(300, rng)
    frame["a"] = rng.normal(size=300)
    frame["e"] = frame["a"] ** 2 + rng.normal(size=300)
    found = edfcore.diagnose(frame, blocks(*NAMED), n_resamples=199, rng=0)
    assert found.subset[found.at_fault].values.tolist() == ["a:e"]


def test_a_statistic_that_grows_with_n_grows_in_the_null_too():
    frame = two_blocks(9000, np.random.default_rng(0))
    result = run(frame, blocks(*NAMED), subsets=["a:b:c:d"], n_resamples=199)
    assert result["method"] == "shifts"
    assert result.edf.pvalue > 0.005


def test_a_power_study_takes_blocks():
    study = edfcore.power_study(
        blocks([0], [2]),
        samplers.equicorrelated,
        parameters=[0.8],
        n=30,
        p=3,
        n_samples=10,
        n_resamples=39,
        rng=0,
    )
    assert study["rejection_rate"].sel(rule="adaptive").item() == 1
