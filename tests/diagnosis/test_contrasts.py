"""The effects and kinds of sets with groups or categories, against formulas of their own."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats.contingency import association

from edfcore.contract.table import Table
from edfcore.diagnosis import kinds, members, pair_sizes
from edfcore.diagnosis.categorical import CategoricalSample
from validation import sizes


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def compared(old, new, names=("old", "new"), levels=None):
    """Two samples of one column or more. With `levels`, the first holds codes below that."""
    values = np.concatenate([old, new]).astype(float).reshape(len(old) + len(new), -1)
    rows, codes = range(len(values)), np.repeat([0.0, 1.0], [len(old), len(new)])
    table = Table(values, list("abcde")[: values.shape[1]], rows)
    coded = {} if levels is None else {0: tuple(f"L{k}" for k in range(levels))}
    return CategoricalSample(table, coded, Table(codes[:, None], ["t"], rows, {"t": names}))


def effect(contrasts, positions=(0,)):
    return contrasts.effects([positions], [])[positions]


def assert_same(found, expected):
    assert found.ends == pytest.approx(expected.ends)


def kind(contrasts):
    return contrasts.departure((0,))[0]


def quantiles(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def codes(*counts):
    return np.repeat(np.arange(len(counts)), counts)


@pytest.mark.parametrize(("n", "m"), [(5000, 5000), (20000, 1000), (1000, 50000)])
@pytest.mark.parametrize(("mean", "sd"), [(0.5, 1), (0, 2)])
def test_a_numbers_effect_is_the_same_at_any_sizes(n, m, mean, sd):
    found = effect(compared(quantiles(stats.norm, n), quantiles(stats.norm(mean, sd), m)))
    assert found.size == pytest.approx(sizes.of_normals(mean, sd), rel=0.02)


@pytest.mark.parametrize("ratio", [1, 20])
def test_a_categorys_effect_is_that_of_the_table_of_equal_groups(ratio):
    old, new = np.array([1000, 600, 400]), np.array([600, 600, 800])
    found = effect(compared(codes(*ratio * old), codes(*new), levels=3))
    assert found.size == pytest.approx(association([old, new], "tschuprow"), rel=0.01)


@pytest.mark.parametrize("levels", [10, 40, 1999])
def test_a_new_level_is_named_and_as_large_among_any_number(levels):
    old, new = np.arange(40000) % levels, np.r_[np.arange(20000) % levels, [levels] * 10000]
    contrasts = compared(old, new, levels=levels + 1)
    # φ² is 1/5. These samples lack the noise that is taken off, which is most for many levels.
    assert effect(contrasts).size == pytest.approx(0.1**0.5, abs=0.01 + 0.03 * (levels > 1000))
    assert kind(contrasts) == f"new level 'L{levels}' in 'new'"


def test_rare_levels_give_a_small_group_no_effect(rng):
    samples = (rng.integers(500, size=10200) for _ in range(40))
    found = [effect(compared(x[200:], x[:200], levels=500)) for x in samples]
    assert sum(each.low > 0 for each in found) <= stats.binom.ppf(0.9995, 40, 0.05)


def test_a_group_of_one_row_does_not_drown_the_others():
    x = np.r_[quantiles(stats.norm, 500), quantiles(stats.norm(1), 500), 10]
    groups = Table(codes(500, 500, 1)[:, None] * 1.0, ["t"], range(1001), {"t": list("pqr")})
    found = effect(CategoricalSample(Table(x[:, None], ["a"], range(1001)), {}, groups))
    # That of the other two alone, on the scale of three groups.
    assert found.size == pytest.approx(sizes.of_normals(1, 1) / 2**0.25, rel=0.1)


@pytest.mark.parametrize("groups", [None, (300, 100), (250, 100, 30, 10, 5, 5)])
def test_pairs_at_once_are_the_pairs_one_by_one(rng, monkeypatch, groups):
    x = rng.normal(size=(400, 10)).cumsum(axis=1).round(1)
    x[300:, 1] *= -1
    counts = {0: 2, 3: 11, 4: 40, 6: 12, 8: 1, 9: 5}
    for j, count in counts.items():
        x[:, j] = np.abs(3 * x[:, j]).round() % count
    x[rng.random(400) < 0.2, 2] = x[rng.random(400) < 0.2, 6] = x[300:, 7] = np.nan
    levels = {j: tuple(map(str, range(count))) for j, count in counts.items()}
    table, labels = Table(x, list("abcdefghij"), range(400)), None
    if groups:
        labels = Table(codes(*groups)[:, None] * 1.0, ["t"], range(400), {"t": list("pqrstu")})
    pairs = [(j, k) for k in range(10) for j in range(k)]

    def measured():
        contrasts = CategoricalSample(table, levels, labels)
        squares = {pair: each.squares[0] for pair, each in contrasts.effects(pairs, []).items()}
        return squares, contrasts.row_parts(pairs[::2])

    monkeypatch.setattr(members, "_WIDEST_BLOCK", 3)
    monkeypatch.setattr(members, "_LEVELS_IN_A_BLOCK", 24)
    monkeypatch.setattr(pair_sizes, "_ROWS_AT_ONCE", 64)
    together, parts = measured()
    monkeypatch.setattr(members, "FEW_GROUPS", 0)
    alone, plain_parts = measured()
    assert together.keys() == alone.keys()
    for pair, square in alone.items():
        assert together[pair] == pytest.approx(square, rel=1e-8, abs=1e-14)
    assert parts == pytest.approx(plain_parts)


def test_a_pair_is_sized_on_its_own_complete_rows(rng):
    x = rng.normal(size=(600, 3)).cumsum(axis=1)
    x[400:, 1] *= -1
    x[rng.random(x.shape) < 0.2] = np.nan
    dropped = [pd.DataFrame(part[:, :2]).dropna() for part in (x[:400], x[400:])]
    assert_same(effect(compared(x[:400], x[400:]), (0, 1)), effect(compared(*dropped), (0, 1)))


def test_a_share_of_gaps_counts_as_a_flag_does():
    old = np.r_[quantiles(stats.norm, 18000), [np.nan] * 2000]
    new = np.r_[quantiles(stats.norm(0.5), 1400), [np.nan] * 600]
    both = np.hypot(sizes.of_normals(0.5, 1), sizes.of_rates(0.1, 0.3))
    assert effect(compared(old, new)).size == pytest.approx(both, rel=0.01)


NORMAL, GAPS = quantiles(stats.norm, 600), np.full(300, np.nan)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (codes(300, 700), codes(100, 900), "higher in 'new'"),
        (5 * codes(100, 900) - 2, 5 * codes(300, 700) - 2, "lower in 'new'"),
        (codes(10, 40, 150, 800), codes(0, 5, 55, 940), "higher in 'new'"),
        (codes(800, 170, 30), codes(960, 40), "lower in 'new'"),
        (np.maximum(NORMAL, 1), np.maximum(NORMAL - 0.8, 1), "lower in 'new'"),
        (codes(100, 800, 100), codes(250, 500, 250), "more spread in 'new'"),
        (NORMAL, NORMAL / 2 + 0.1, "less spread in 'new'"),
        (NORMAL, np.r_[NORMAL[::3], GAPS], "more missing in 'new'"),
        (np.r_[NORMAL, GAPS], NORMAL, "more missing in 'old'"),
        (NORMAL, GAPS, "no values in 'new'"),
    ],
)
def test_the_kind_of_a_number(old, new, expected):
    assert kind(compared(old, new)) == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (codes(300, 700), codes(100, 900), "more 'L1' in 'new'"),
        (codes(100, 100, 100), codes(150, 150), "no 'L2' in 'new'"),
        (codes(100, 100), codes(94, 94, 12), "new level 'L2' in 'new'"),
        (codes(*[20] * 40), codes(*[20] * 39, 120), "more 'L39' in 'new'"),
        (codes(*[20] * 25), 25 + codes(9, 7, *[1] * 23), "new levels 'L25', 'L26' and 23 more"),
        (codes(*[5] * 25), codes(*[4] * 25, *[1] * 25), "new levels 'L25', 'L26' and 23 more"),
    ],
)
def test_the_kind_of_a_category(old, new, expected):
    assert kind(compared(old, new, levels=50)).startswith(expected)


def test_findings_speak_of_the_data_though_the_reference_is_smaller():
    contrasts = compared(NORMAL + 1, NORMAL[::4], ("data", "reference"))
    assert contrasts.departure((0,)) == ("higher in 'data'", "data")


def test_a_pair_that_differs_only_jointly_has_its_residuals_effect(rng):
    x = 3 * rng.normal(size=(4000, 1)) + 0.5 * rng.normal(size=(4000, 3))
    x[2000:, 1] += 0.5
    contrasts, pairs = compared(x[:2000], x[2000:]), [(0, 1), (0, 2), (1, 2)]
    unnamed, found = contrasts.effects(pairs, []), contrasts.effects(pairs, [(0, 1), (1, 2)])
    old, new = np.split(x[:, 1] - x[:, 0], 2)
    shift = (new.mean() - old.mean()) / old.std()  # as it fell in this sample
    assert found[0, 1].size == pytest.approx(sizes.of_normals(shift, 1), rel=0.05)
    assert unnamed[0, 1].size < 0.05 and found[0, 2].ends == unnamed[0, 2].ends
    assert contrasts.departure((0, 1))[0] == "b is higher for its a in 'new'"
    assert contrasts.departure((1, 2))[0] == "b is higher for its c in 'new'"


def test_two_equal_categories_have_an_effect_of_one_however_many_levels():
    values = np.tile(np.arange(3000.0)[:, None] % 100, 2)
    levels = dict.fromkeys((0, 1), tuple(map(str, range(100))))
    found = effect(CategoricalSample(Table(values, ["a", "b"], range(3000)), levels, None), (0, 1))
    assert found.size == pytest.approx(1, abs=0.02)


def test_a_flag_or_a_count_that_rises_has_no_changing_spread(rng):
    x = rng.normal(size=1000)
    flag, count = rng.random(1000) < np.where(x > 0, 0.98, 0.8), rng.poisson(np.exp(x - 1.5))
    for other, expected in [
        (flag, "monotone, rising"),
        (count, "monotone, rising"),
        (np.round(np.exp(x) * rng.normal(size=1000)), "changing spread"),
    ]:
        values = np.column_stack([x, other])
        assert kinds.of_pair(stats.rankdata(values, axis=0) / 1001, values) == expected


def test_a_slice_of_the_study():
    found = sizes.measure("gaps, 10% to 30%", 5, 25)
    assert found["mean_times_100"] == pytest.approx(found["true_times_100"], rel=0.1)
    assert found["covered"] >= 4 * stats.binom.ppf(0.0005, 25, 0.95)


def test_a_change_in_a_correlation_near_1_has_its_kind(rng):
    old, new = (rng.multivariate_normal([0, 0], [[1, r], [r, 1]], 500) for r in (0.98, 0.99))
    assert compared(old, new).departure((0, 1))[0] == "higher correlation in 'new'"
