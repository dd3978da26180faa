"""Comparing groups whose rows are a series or clusters."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import edfcore
from dependent_rows import run, series
from edfcore import Clusters, EdfWarning, InputError, get_hypothesis
from edfcore.authoring import PermutationHypothesis
from edfcore.cli import main
from support import quiet
from validation import drift

SAME = get_hypothesis("homogeneity", groups="group")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def table(x, sizes):
    return pd.DataFrame(x).assign(group=np.repeat(np.arange(len(sizes)), sizes))


class Means(PermutationHypothesis):
    """One statistic for each subset, so that its p-value has a textbook form."""

    name, compared_groups = "means", "group"
    views = (edfcore.View("linear", edfcore.Series("hermite", 1, centered=True)),)


def scores(x):
    return stats.zscore(stats.norm.ppf(stats.rankdata(x, axis=0) / (len(x) + 1)))


def assert_pvalue(frame, rows, expected, subset="0", error=0.0):
    found = run(frame, Means(), rows, n_resamples=3999).subset_pvalue.sel(subset=subset).item()
    assert found == pytest.approx(expected, abs=error + 4 * np.sqrt(expected / 4000))


@pytest.mark.parametrize("groups", [2, 3, 14])
def test_a_series_gets_the_f_test_on_its_cosines(groups, rng):
    x = series(rng, 0.5, (groups * 192, 1))
    x[:192] += 0.25
    z = scores(x).reshape(groups, 192)
    waves = np.cos(np.pi * np.outer(np.arange(192) + 0.5, np.arange(1, 9)) / 192) / np.sqrt(96)
    ratio = 192 * z.mean(axis=1).var(ddof=1) / np.square(z @ waves).mean()
    expected = stats.f.sf(ratio, groups - 1, 8 * groups)
    assert_pvalue(table(x, [192] * groups), "series", expected, error=0.01)


def test_clusters_that_span_the_groups_get_the_paired_sign_test(rng):
    x = np.tile(3 * rng.normal(size=20), 2) + rng.normal(size=40) + np.repeat([0, 0.5], 20)
    differences = np.subtract(*scores(x).reshape(2, 20))
    expected = stats.permutation_test([differences], np.mean, permutation_type="samples", rng=0)
    assert_pvalue(table(x, [20, 20]), Clusters(np.arange(40) % 20), expected.pvalue, error=0.01)


def test_a_strong_correlation_is_compared_as_sharply_as_by_fishers_z(rng):
    """Without the effect of ranking, the null would be ten times too wide."""
    noise = np.repeat([0.3, 0.33], [3000, 600])[:, None] * rng.normal(size=(3600, 2))
    x = rng.normal(size=(3600, 1)) + noise
    z = [np.arctanh(np.corrcoef(scores(part).T)[0, 1]) for part in (x[:3000], x[3000:])]
    score = abs(z[0] - z[1]) / np.sqrt(1 / 3000 + 1 / 600)
    found = run(table(x, [3000, 600]), Means(), Clusters(np.arange(3600)), n_resamples=3999)
    assert stats.norm.isf(found.subset_pvalue.sel(subset="0:1") / 2) == pytest.approx(
        score, rel=0.35
    )


@pytest.mark.parametrize("scenario", ["AR(0.9)", "30 clusters that span the groups"])
def test_the_level(scenario):
    found = drift.measure(scenario, 25, shifted=1)
    assert 0.25 * found["level"] <= stats.binom.ppf(0.999, 25, 0.07)


def test_a_small_group_that_lacks_a_rare_flag_is_not_blamed_for_it():
    flag = np.zeros(4400)
    flag[np.arange(20) * 200] = 1  # two would be expected in the small group
    found = run(table(flag, [4000, 400]), SAME, Clusters(np.arange(4400) // 20), n_resamples=499)
    assert found.edf.pvalue > 0.05


def test_what_every_cluster_has_in_both_groups_does_not_differ(rng):
    frame = table(np.tile(rng.normal(size=(30, 2)), (2, 1)), [30, 30])
    frame[2] = rng.normal(size=60)
    found = run(frame, SAME, Clusters(np.arange(60) % 30))
    assert found.subset_pvalue.sel(subset=["0", "1", "0:1"]).min() > 0.4


@pytest.mark.parametrize("rows", ["series", Clusters("day")])
def test_windows_with_gaps_and_a_category_are_diagnosed(rows, rng):
    frame = drift.untidy(drift.series(drift.autoregression(0.5, 0.8), (1200, 400, 400)))(rng, 2)
    frame = frame if rows == "series" else frame.assign(day=np.arange(2000) // 25)
    same = get_hypothesis("homogeneity", reference=frame[:1200].drop(columns="group"))
    with quiet():
        found = edfcore.diagnose(
            frame[1200:], same, by="group", rows=rows, nan_policy="pairwise", n_resamples=199, rng=0
        )
    assert found.subset[found.at_fault.sel(group=2)].values.tolist() == ["0"]
    assert found.adjusted_pvalue.sel(group=1).min() > 0.01


def test_the_command_compares_series(tmp_path, rng):
    frame = table(series(rng, 0.5, (600, 2)), [300, 300]).rename(columns={0: "a", 1: "b"})
    frame.to_csv(tmp_path / "log.csv", index=False)
    options = "--option groups=group --rows series --seed 0 --resamples 99 --json"
    ran = CliRunner().invoke(
        main, ["test", "homogeneity", str(tmp_path / "log.csv"), *options.split()]
    )
    assert json.loads(ran.stdout)["pvalue"] == run(frame, SAME, "series").edf.pvalue


@pytest.mark.parametrize("noise", [drift.autoregression(0.99), drift.slow_under_noise(0.998)])
def test_a_series_too_short_for_its_memory_is_told_how_many_rows_it_needs(noise, rng):
    with pytest.warns(EdfWarning, match=r"It has 1,000 rows, and each group needs about [\d,]{5}"):
        run(table(noise(4000, 2, rng), [3000, 1000]), SAME, "series")


def test_short_cycles_shifts_gaps_and_interleaved_groups_get_no_warning(rng):
    frame = table(drift.daily_cycle(1000, 2, rng), [500, 500])
    frame[0] += 10 * frame.group
    frame[2] = np.sin(np.arange(1000) * np.pi / 12) + 0.01 * rng.normal(size=1000)
    frame.index = pd.date_range("2024", periods=500, freq="h")[np.arange(1000) % 500]
    for ordered in (frame, frame.sort_index(), frame.drop(frame.index[100:130])):
        assert run(ordered, SAME, "series").notes == ""


def test_a_column_that_is_empty_or_constant_in_a_group_has_no_long_memory(rng):
    frame = table(rng.normal(size=(600, 3)), [300, 300])
    frame.loc[:299, [0, 1]] = np.nan, 1.0
    with quiet():
        assert "memory" not in run(frame, SAME, "series", nan_policy="pairwise").notes.item()


def test_a_shuffled_reference_is_warned_of(rng):
    same = get_hypothesis("homogeneity", reference=rng.permutation(series(rng, 0.7, (2000, 2))))
    with pytest.warns(EdfWarning, match="more alike in group 'data' than in the larger 'refer"):
        run(series(rng, 0.7, (500, 2)), same, "series")


def test_times_out_of_order_are_warned_of(rng):
    frame = table(rng.normal(size=(200, 2)), [100, 100])
    frame.index = pd.date_range("2024", periods=200)[[*range(100), *rng.permutation(100)]]
    with pytest.warns(EdfWarning, match="rows of '1' are not in the order"):
        run(frame, SAME, "series")
    values = frame.drop(columns="group")
    with pytest.warns(EdfWarning, match="rows of 'data' are not in the order"):
        run(values[100:], get_hypothesis("homogeneity", reference=values[:100]), "series")


def test_each_group_needs_rows_and_clusters_of_its_own(rng):
    frame = table(rng.normal(size=(215, 2)), [200, 15])
    with pytest.raises(InputError, match="Group '1' is a series of 15 rows"):
        run(frame, SAME, "series")
    with pytest.raises(InputError, match="Group '1' lies in 2 clusters"):
        run(frame, SAME, Clusters(np.arange(215) // 10))
    with pytest.warns(EdfWarning, match="fewer than 6 equal ones in group '1'"):
        run(frame, SAME, Clusters(np.arange(215) // 5))
