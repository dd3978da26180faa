"""The kind of null that a plugin's members add up to, and the combinations that mean nothing."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import View
from edfcore.authoring import MomentHypothesis, Moments, PermutationHypothesis, unit_ranks
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.null_kind import Drawn

Homogeneity = type(edfcore.get_hypothesis("homogeneity", groups="site"))
Independence = type(edfcore.get_hypothesis("independence"))


class MedianZero(MomentHypothesis):
    name, highest_order = "median_zero", 1

    def moments(self, table, clusters):
        def of(subset):
            column = table.values[:, subset]
            return Moments(points=unit_ranks(column), terms={"cvm": np.sign(column)})

        return of


class Resampled(Independence):
    def simulate(self, observed, size, rng):
        return rng.normal(size=(size, *observed.shape))


def with_gaps(n=80):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("abc"))
    table.loc[rng.choice(n, n // 8), "a"] = np.nan
    return table.assign(site=np.arange(n) % 2)


@pytest.mark.parametrize(
    ("plugin", "drawn", "points_move"),
    [
        (edfcore.get_hypothesis("normality"), Drawn.SIMULATED, False),
        (Independence(), Drawn.PERMUTED_COLUMNS, True),
        (Independence(variant="published"), Drawn.PERMUTED_COLUMNS, False),
        (Independence(blocks=[[0, 1], [2]]), Drawn.PERMUTED_BLOCKS, True),
        (Homogeneity(groups="site"), Drawn.PERMUTED_GROUPS, True),
        (Resampled(), Drawn.SIMULATED, False),
        (MedianZero(), Drawn.OF_MOMENTS, False),
    ],
)
def test_the_kind_follows_from_the_members(plugin, drawn, points_move):
    kind = CheckedHypothesis(plugin).null_kind(3)
    assert (kind.drawn, kind.points_move) == (drawn, points_move)


@pytest.mark.filterwarnings("ignore::edfcore.EdfWarning")
@pytest.mark.parametrize(
    ("n", "arguments"),
    [(80, {}), (6000, {}), (400, {"rows": edfcore.Clusters(np.arange(400) // 10)})],
)
def test_an_empty_subclass_of_homogeneity_keeps_its_gaps(n, arguments):
    class Mine(Homogeneity):
        pass

    ours, theirs = (
        edfcore.diagnose(
            with_gaps(n), cls(groups="site"), nan_policy="pairwise", rng=0, **arguments
        )
        for cls in (Homogeneity, Mine)
    )
    for name in ("statistic", "pvalue", "subset_n", "alone_pvalue", "effect"):
        xr.testing.assert_allclose(ours[name], theirs[name])


def test_the_null_samples_of_such_a_subclass_move_the_gaps_between_the_groups():
    class Mine(Homogeneity):
        pass

    observed = np.column_stack([[np.nan] * 10 + [*range(10)], [0] * 10 + [1] * 10])
    drawn = Mine(groups=1).simulate(observed, 200, np.random.default_rng(0))
    assert np.isnan(drawn[..., 0])[drawn[..., 1] == 1].mean() == pytest.approx(0.5, abs=0.04)


def test_a_subclass_with_a_check_of_its_own_is_told_what_to_declare():
    class Checking(Independence):
        def check(self, table):
            return super().check(table)

    class Declaring(Checking):
        takes_gaps = True

    table, arguments = with_gaps().drop(columns="site"), {"nan_policy": "pairwise", "rng": 0}
    with pytest.raises(edfcore.InputError, match="declare takes_gaps"):
        edfcore.edf_test(table, Checking(), **arguments)
    results = [edfcore.edf_test(table, cls(), **arguments) for cls in (Independence, Declaring)]
    xr.testing.assert_equal(*(result["pvalue"] for result in results))


def test_a_subclass_with_a_null_of_its_own_is_told_what_rows_need():
    with pytest.raises(edfcore.InputError, match="declare for_series"):
        edfcore.edf_test(np.random.default_rng(0).normal(size=(99, 2)), Resampled(), rows="series")


def test_moments_take_whole_numbers():
    x = np.random.default_rng(0).integers([-3, 0], 4, size=(200, 2))
    assert edfcore.edf_test(x, MedianZero(), rng=0).edf.significant()["subset"].item() == "1"


class OnResiduals(MedianZero):
    def for_residuals(self, residuals, leverage):
        return None


class InGroups(MedianZero):
    compared_groups = "site"


class AgainstTable(MedianZero):
    compared_reference = np.zeros((5, 4))


def viewing(*views):
    return type("Viewing", (PermutationHypothesis,), {"name": "viewing", "views": views})()


@pytest.mark.parametrize(
    ("plugin", "member"),
    [
        (OnResiduals(), "for_residuals"),
        (InGroups(), "groups"),
        (AgainstTable(), "reference"),
        *((viewing(View("s", k)), "compared_groups") for k in ("joint", "gaps", "shares", "level")),
    ],
)
def test_members_that_mean_nothing_together_are_refused(plugin, member):
    with pytest.raises(edfcore.PluginError, match=member):
        edfcore.edf_test(with_gaps().dropna(), plugin)


@pytest.mark.parametrize("kernel", ["joint", "scatter", "partial_spread"])
def test_a_further_view_of_groups_that_are_not_there_is_warned_of(kernel):
    plugin = viewing(View("cvm", "centered"), View("idle", kernel))
    with pytest.warns(edfcore.EdfWarning, match="tests nothing in the views 'idle'"):
        edfcore.edf_test(with_gaps()[["b", "c"]], plugin, n_resamples=19, rng=0)


@pytest.mark.parametrize("value", [True, False])
@pytest.mark.parametrize(
    "member", ["trust_miniature", "columnwise", "takes_gaps", "takes_categories", "groups_last"]
)
def test_numpy_booleans_count_as_their_plain_forms(member, value):
    plugin = type("Flagged", (Independence,), {member: np.bool_(value)})()
    assert getattr(CheckedHypothesis(plugin).capabilities, member) is value


@pytest.mark.parametrize(
    ("rows", "able", "unable"),
    [
        ("series", ["homogeneity", "independence", "normality"], ["ellipticity"]),
        (edfcore.Clusters("site"), ["homogeneity", "conditional_independence"], ["sphere"]),
        (edfcore.Residuals("site"), ["independence", "normality"], ["homogeneity"]),
    ],
)
def test_a_refusal_of_rows_lists_just_the_hypotheses_that_take_them(rows, able, unable):
    plain = edfcore.make_hypothesis(unit_ranks, lambda observed, rng: rng.permutation(observed))
    with pytest.raises(edfcore.InputError, match="Those that can are") as refusal:
        edfcore.edf_test(with_gaps().dropna(), plain, rows=rows)
    assert all(repr(name) in str(refusal.value) for name in able)
    assert not any(repr(name) in str(refusal.value) for name in unable)
