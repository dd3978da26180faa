"""A plugin written for release e86723b keeps running, and gets what it was promised."""

import runpy

import numpy as np
import pint
import pytest

import edfcore
from tests.releases import tables
from tests.releases.answers import DATA
from tests.releases.release2 import commands
from tests.releases.release2.calls import diagnosed, given
from tests.releases.tables import N, frame


@pytest.fixture
def seen(fresh_registry):
    plugin = runpy.run_path(str(DATA / "release2" / "plugin.py"))
    edfcore.register(plugin["edfcore_hypotheses"])
    return plugin["SEEN"]


def at_fault(found):
    return found["subset"].values[found["at_fault"].values].tolist()


@pytest.mark.parametrize("groups", ["site", 0])
def test_compared_groups_come_as_the_last_column(seen, groups):
    data = frame("site", "moved", "colour")
    found = diagnosed(data, given("same_groups", groups=groups))
    table = seen["check"]
    assert tuple(table.columns) == ("moved", "colour", "site")
    np.testing.assert_array_equal(table.values[:, 0], data["moved"])
    np.testing.assert_array_equal(table.values[:, 2], data["site"] != data["site"][0])
    assert seen["shuffled_groups"] == 2
    assert found["subset"].values.tolist() == ["moved", "colour", "moved:colour"]
    assert found.attrs["coordinate_meaning"] == "the pooled ranks"
    assert at_fault(found) == ["moved"]


def test_an_option_named_groups_takes_several_files(seen, tmp_path):
    commands.write_files(tmp_path)
    report = commands.printed("same_groups north.csv south.csv --resamples 99 --seed 0", tmp_path)
    assert report["at_fault"] == ["moved"]
    assert seen["check"].values[:, -1].tolist() == [0] * (N // 2) + [1] * (N // 2)


def test_for_columns_chooses_and_categories_come_as_codes(seen):
    data = frame("c", "subject", "colour", "grade")
    found = diagnosed(data, given("unrelated", without="subject"))
    table = seen["check"]
    assert tuple(table.columns) == ("c", "colour", "grade")
    codes = data["colour"].map({"blue": 0, "green": 1, "red": 2})  # the commonest first
    np.testing.assert_array_equal(table.values[:, 1], codes)
    assert found["subset"].values.tolist() == ["c:colour", "c:grade", "colour:grade"]
    assert found["view"].values.tolist() == ["cvm", "linear", "shown"]
    assert at_fault(found) == ["c:colour"]


def test_for_series_draws_the_null_and_warns(seen):
    with pytest.warns(edfcore.EdfWarning, match="shifted around a circle"):
        found = diagnosed(frame("a", "linked"), "unrelated", rows="series")
    assert seen["draw"] == N
    assert found.edf.pvalue < 0.1


def test_for_clusters_gets_numbers_from_zero(seen):
    data = frame("a", "linked", "subject")
    found = diagnosed(data, "unrelated", rows=edfcore.Clusters("subject"))
    clusters, labels = seen["for_clusters"], data["subject"].to_numpy()
    assert set(clusters.tolist()) == set(range(16))
    np.testing.assert_array_equal(clusters[:, None] == clusters, labels[:, None] == labels)
    assert at_fault(found) == ["a:linked"]


def test_for_residuals_gets_those_of_least_squares(seen):
    data = frame("a", "linked", "age")
    found = diagnosed(data, "unrelated", rows=edfcore.Residuals("age"))
    design, responses = np.column_stack([np.ones(N), data["age"]]), data[["a", "linked"]].to_numpy()
    hat = design @ np.linalg.pinv(design)
    residuals, leverage = seen["for_residuals"]
    np.testing.assert_allclose(residuals, responses - hat @ responses, atol=1e-9)
    np.testing.assert_allclose(leverage, np.diag(hat), atol=1e-9)
    assert at_fault(found) == ["a:linked"]


def test_a_fitted_hypothesis_is_restricted_and_tells_its_pattern(seen):
    u = (tables.uniform().rank() - 0.5) / N
    data = {"a": -np.log1p(-u["a"]), "b": 3 + u["b"]}
    found = diagnosed(data, given("waits", origin=[0, 1]))
    assert seen["restrict"] >= {(0,), (1,)}
    assert at_fault(found) == ["b"]
    assert found["whole_sample"].values.tolist() == [False, False, True]
    assert found["pattern"].item() == "too regular"
    assert found["pattern_where"].item() == f"in {N} rows"


def test_wanted_units_are_delivered(seen):
    a, b, _ = tables.uniform().to_numpy().T
    data = {"a": pint.Quantity(a, "s"), "b": pint.Quantity(b, "min")}
    edfcore.edf_test(data, "waits", n_resamples=19, rng=0)
    np.testing.assert_allclose(seen["check"].values, np.column_stack([a, 60 * b]))


def test_a_fit_that_fails_on_the_data_is_a_refusal(seen):
    with pytest.raises(edfcore.InputError, match="below the origin"):
        edfcore.edf_test(frame(), "waits", n_resamples=19, rng=0)


def test_three_functions_make_a_fitted_hypothesis(seen):
    result = edfcore.edf_test(frame("a", "skewed"), "centred_normal", n_resamples=99, rng=0)
    assert result.edf.significant()["subset"].values[0] == "skewed"


def test_a_subclass_of_homogeneity_still_gets_the_groups_last():
    class Spreads(type(given("homogeneity", groups="site"))):
        def transform(self, samples):
            assert set(np.unique(samples[..., -1])) == {0, 1}
            return super().transform(np.abs(samples))

    data = frame("site", "moved", "colour")
    found = diagnosed(data, Spreads(groups="site"))
    plain = diagnosed(data.assign(moved=data["moved"].abs()), given("homogeneity", groups="site"))
    np.testing.assert_allclose(found["statistic"], plain["statistic"])


def test_a_subclass_of_independence_keeps_its_input_and_loses_the_shuffle():
    class Whitened(type(given("independence"))):
        def transform(self, samples):
            return super().transform(edfcore.transforms.whiten(samples))

    assert Whitened().takes_categories and Whitened().ranks_only(0)
    assert (Whitened().shuffled_groups(2), given("independence").shuffled_groups(2)) == (
        None,
        [[0], [1]],
    )
