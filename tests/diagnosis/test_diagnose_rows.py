"""Effects and kinds for series and clusters, and the short cuts of long tables."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import edfcore
from edfcore.contract.table import Table
from edfcore.diagnosis import cosine_basis, dependent_errors, grades, influence, kinds
from edfcore.diagnosis.categorical import CategoricalSample
from edfcore.diagnosis.dependent_errors import Directions, Memory
from edfcore.diagnosis.members import Members
from edfcore.diagnosis.sizes import Category, Dependence
from validation import rows_effects, sizes

LEVELS = {2: tuple("abc"), 3: tuple("abcd")}
SETS = [(0,), (2,), (0, 1), (0, 2), (2, 3), (0, 1, 3)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def mixed(n, rng):
    """Two numbers and two categories, all related."""
    z = rng.normal(size=(n, 4)) + rng.normal(size=(n, 1))
    return np.column_stack(
        [z[:, :2], np.digitize(z[:, 2], [0, 1]), np.digitize(z[:, 3], [-1, 0, 1])]
    )


def compared(values, groups, memory=None, levels=None):
    rows = range(len(values))
    labels = Table(1.0 * groups[:, None], ["t"], rows, {"t": ("old", "new")})
    return CategoricalSample(
        Table(values, "abcd"[: values.shape[1]], rows), levels or {}, labels, memory
    )


def indicators(category):
    centred = np.equal.outer(np.arange(len(category.shares)), category.codes).T - category.shares
    return (centred / np.sqrt(category.shares)).T


@pytest.mark.parametrize("positions", SETS)
@pytest.mark.parametrize("few_products", [0, 2**17])
def test_cluster_errors_are_the_sandwich_of_explicit_features(
    positions, few_products, rng, monkeypatch
):
    monkeypatch.setattr(dependent_errors, "_FEW_PRODUCTS", few_products)
    groups, clusters = rng.choice(3, 300, p=[0.5, 0.3, 0.2]), rng.integers(0, 20, 300)
    members = Members(mixed(300, rng), LEVELS, groups, Memory(clusters))
    strata, columns = members.strata(positions), members.of(positions)
    factors = [indicators(c) if isinstance(c, Category) else c.features() for c in columns]
    rows = cosine_basis.products([*factors, indicators(Category(strata.codes, strata.shares))]).T
    frame, keys = pd.DataFrame(rows), [clusters[strata.rows], strata.codes]
    part = frame.groupby(keys)[0].transform("size") / strata.sizes[strata.codes]
    residuals = frame - frame.groupby(strata.codes).transform("mean")
    errors = residuals.mul(strata.weights / np.sqrt(1 - part), axis=0).groupby(keys[0]).sum().values
    means = strata.weights @ rows

    gram = Dependence(columns, strata)._gram(strata.directions)
    assert gram[0, 0] == pytest.approx(means @ means)
    assert np.sort(gram[0, 1:]) == pytest.approx(np.sort(errors @ means))
    assert np.linalg.eigvalsh(gram[1:, 1:]) == pytest.approx(np.linalg.eigvalsh(errors @ errors.T))


@pytest.mark.parametrize("lengths", [(1000,), (600, 3100)])
def test_cosines_measure_the_long_run_variance(lengths, rng):
    lengths = np.array(lengths)
    found = Directions.of_series(lengths, np.full(len(lengths), 1 / len(lengths)))
    series = lfilter([1], [1, -0.7], rng.normal(size=(400, lengths.sum())))
    errors = found.project([series]).sum(axis=0)[1:]
    expected = np.sum(1 / lengths) / len(lengths) ** 2 / (1 - 0.7) ** 2
    assert np.square(errors).sum(axis=0).mean() == pytest.approx(
        expected, rel=3 * (2 / 3200) ** 0.5
    )


@pytest.mark.parametrize("rows", ["AR(1), 0.9", "30 clusters", "200 clusters"])
@pytest.mark.parametrize("shift", [0, 1])
def test_intervals_cover_a_shift_between_groups(rows, shift, rng):
    truth, covered = sizes.of_normals(shift, 1) if shift else 0, 0
    for _ in range(120):
        z, groups, given = rows_effects.ROWS[rows](rng)
        memory = Memory(None if given == "series" else np.asarray(given.labels))
        found = compared(z[:, :1] + shift * groups[:, None], groups, memory).effects([(0,)], [])[0,]
        covered += found.low <= truth <= found.high
    assert covered >= stats.binom.ppf(0.001, 120, 0.94)


@pytest.mark.parametrize("data", rows_effects.DATA)
def test_diagnose_gives_the_intervals_that_the_study_measures(data, rng):
    for rows in ["AR(1), 0.5"] + ["30 clusters"] * (data != "slope"):
        sample = rows_effects.ROWS[rows](rng)
        expected = rows_effects.sized(data, 1, *sample)
        assert rows_effects.diagnosed(data, 1, *sample) == pytest.approx(expected)


def test_a_small_group_sets_the_freedom_and_one_cluster_gives_no_interval(rng):
    clusters = np.repeat(np.arange(505), 10)
    x = rng.normal(size=(len(clusters), 1))
    few = compared(x, clusters % 101 == 0, Memory(clusters)).effects([(0,)], [])[0,]
    assert few.squares[0].freedom == pytest.approx(4, abs=1)
    one = compared(x, clusters == 0, Memory(clusters)).effects([(0,)], [])[0,]
    assert np.isfinite(one.size)
    assert np.isnan([one.low, one.high]).all()


def test_an_effect_gives_bounds_at_any_quantile(rng):
    groups = np.arange(2000) >= 1000
    found = compared(rng.normal(size=(2000, 1)) + groups[:, None], groups).effects([(0,)], [])[0,]
    assert found.at(0.975) == found.ends
    assert found.at(0.999)[1] < found.low < found.at(0.9)[1] < found.size < found.at(0.9)[2]


def test_slow_wandering_is_not_called_a_shift(rng):
    groups, said = np.arange(2000) >= 1000, {None: [], Memory(): []}
    for _ in range(40):
        slow = lfilter([0.2], [1, -0.98], rng.normal(size=2000))
        x = slow + rng.normal(size=2000) * np.where(groups, 1.3, 1)
        for memory, kinds_said in said.items():
            kinds_said.append(compared(x[:, None], groups, memory).departure((0,))[0])
    ignoring, allowing = (sum(k.startswith(("higher", "lower")) for k in s) for s in said.values())
    assert allowing <= stats.binom.ppf(0.999, 40, 0.05) < ignoring


@pytest.mark.parametrize("given", ["series", edfcore.Clusters(np.arange(300) // 6)])
def test_outliers_among_dependent_rows_stand_out(given, rng):
    z = lfilter([1], [1, -0.5], rng.normal(size=(300, 2)), axis=0)
    z[[100, 200], 0], z[5, 1] = 9, np.nan
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        found = edfcore.diagnose(
            z, "normality", rows=given, nan_policy="omit", n_resamples=199, rng=0
        )
    assert np.flatnonzero(found.stands_out).tolist() == [100, 200]
    assert found.edf.pvalue <= 0.05
    assert found.pvalue_without > 0.01
    assert found.departure.values[0] == "outliers"
    assert found.effect_low[0] <= found.effect[0] < found.effect_high[0]


@pytest.mark.parametrize(
    "values",
    [[3.0, -0.0, 0.0, -2.0, 3.0, 5e-324, -1e308], 1e15 + np.arange(5000.0)[::-1] % 700, [1.0]],
)
def test_grades_are_dense_ranks(values):
    found = grades.graded(np.array(values))
    assert found.tolist() == (stats.rankdata(values, "dense") - 1).tolist()
    assert grades.unit_ranks(found) == pytest.approx(stats.rankdata(values) / (len(values) + 1))


def test_long_tables_have_the_findings_of_their_single_rows(rng, monkeypatch):
    values, groups = mixed(24_000, rng), np.arange(24_000) % 2 == 1
    values[groups, 0] *= -1.2
    curved = np.column_stack([values[:, 0], values[:, 0] ** 2 + 3 * values[:, 1]])

    def findings():
        contrasts = compared(values, groups, levels=LEVELS)
        ends = [effect.ends for effect in contrasts.effects(SETS, []).values()]
        points = stats.rankdata(curved, axis=0) / (len(curved) + 1)
        gains = kinds._best_gains(stats.norm.ppf(points), stats.zscore(curved))
        parts = influence.row_parts(points, [(0, 1)], centred=True)
        return np.array(ends), contrasts.row_parts(SETS), parts, gains, influence.distances(curved)

    quick = findings()
    for module, name in (cosine_basis, "LONG"), (kinds, "_FEW_ROWS"), (influence, "_FITTED_ROWS"):
        monkeypatch.setattr(module, name, 30_000)
    for found, exact, error in zip(quick, findings(), (1e-3, 0.01, 0.01, 0.01, 0.03), strict=True):
        assert found == pytest.approx(exact, abs=error * np.abs(exact).max())
