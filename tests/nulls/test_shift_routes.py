"""Rare values and many levels: the subsets that shifts can't serve keep their permutation law."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore.nulls.shifts.by_rows import ByRows
from edfcore.nulls.shifts.movable_blocks import MovableBlocks
from edfcore.nulls.whole_samples import Permutations
from support import assert_level, quiet
from tests.nulls.test_shifts import N, Polynomials, null_of, untidy


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def flag(rng, ones):
    return (rng.permutation(N) < ones).astype(float)


def with_gaps(frame, rng, share):
    return frame.mask(rng.random(frame.shape) < share) if share else frame


def rare_flags(rng, gaps=0.0):
    frame = pd.DataFrame({"x": rng.normal(size=N), "f": flag(rng, 6), "g": flag(rng, 5)})
    return with_gaps(frame, rng, gaps)


def rare_values(rng, gaps=0.0):
    frame = rare_flags(rng).assign(y=rng.normal(size=N), kind=rng.choice(list("uvw"), N))
    frame["g"] *= rng.normal(size=N)
    frame["fault"] = rng.permutation(["none"] * (N - 7) + list("aaaabbc"))
    return with_gaps(frame, rng, gaps)


def many_levels(rng, gaps=0.0):
    frame = pd.DataFrame(rng.normal(size=(N, 2)), columns=["x", "y"])
    frame["shop"] = pd.Categorical(rng.zipf(1.3, N) % 150)
    return with_gaps(frame, rng, gaps)


def two_of_many_levels(rng, gaps=0.0):
    return with_gaps(many_levels(rng).assign(y=pd.Categorical(rng.integers(90, size=N))), rng, gaps)


def source_of(data, hypothesis="independence", **settings):
    return null_of(data, hypothesis, nan_policy="pairwise", **settings).source


def by_engine(source, values):
    return source.design.of_columns({"main": source.table.as_columns(values)})[0]


@pytest.mark.parametrize("gaps", [0.0, 0.1])
def test_scattered_values_have_the_engines_statistics_of_that_table(gaps, rng, monkeypatch):
    source, drawn = source_of(rare_values(rng, gaps)), {}
    table, scattered = source.table, source.routes.scattered
    assert np.flatnonzero(source.routes.rare).tolist() == [1, 2, 5]

    def among_few_rows(self, column, size, count, rng):  # so that the values often meet
        rows = np.flatnonzero(self.known[column])[:20]
        drawn[column] = np.array([rng.permutation(rows)[:count] for _ in range(size)])
        return drawn[column]

    monkeypatch.setattr(MovableBlocks, "drawn_rows", among_few_rows)
    found, _ = source.sampler()(4, np.random.default_rng(1))
    for replicate in range(4):
        values = table.permuted(np.random.default_rng(1))
        for j, rows in drawn.items():
            values[j, table.known[j]] = table.commonest[j]
            values[j, rows[replicate]] = table.values[j, table.uncommon[j]]
        expected = by_engine(source, values)[scattered]
        np.testing.assert_allclose(found[replicate, scattered], expected, 1e-7, 1e-9)


@pytest.mark.parametrize("way", ["cells", "engine"])
@pytest.mark.parametrize("gaps", [0.0, 0.2])
@pytest.mark.parametrize("hypothesis", ["independence", Polynomials()])
def test_permuted_rows_have_the_engines_statistics(way, gaps, hypothesis, rng, monkeypatch):
    frame = untidy(rng, gaps).assign(shop=pd.Categorical(rng.integers(70, size=N)))
    design = source_of(frame, hypothesis, orders=[2, 3, 4]).design
    source = attrs.evolve(source_of(frame, hypothesis, orders=[2]), design=design)
    cost = 0.0 if way == "cells" else np.inf
    monkeypatch.setattr("edfcore.nulls.shifts.by_rows.many_levels_cost", lambda *_: cost)
    found = np.zeros((1, len(design.subsets), len(design.views)))
    by_rows = ByRows(source.table, design, np.ones(len(design.subsets), dtype=bool))
    by_rows.add_to(found, np.random.default_rng(1))
    sources = source.table.shuffled_rows(np.random.default_rng(1))
    values = np.take_along_axis(source.table.values, sources, axis=1)
    np.testing.assert_array_equal(np.isnan(values), np.isnan(source.table.values))
    np.testing.assert_allclose(found[0], by_engine(source, values), 1e-7, 1e-9)


def test_every_order_of_drawn_rows_is_as_likely(rng):
    table = source_of(rare_flags(rng)).table
    few = attrs.evolve(table, columns=type(table.columns)(table.columns.values[..., :5]))
    _, counts = np.unique(few.drawn_rows(0, 6000, 3, rng), axis=0, return_counts=True)
    assert len(counts) == 5 * 4 * 3
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("make", [rare_flags, many_levels, two_of_many_levels])
def test_the_law_is_that_of_permuting_rows(make, rng):
    null = null_of(make(rng, 0.1), nan_policy="pairwise")
    assert not null.source.routes.shifted.all()
    rows = Permutations(null.source.design, null.observed, null.n)
    quick, plain = null.simulate(400), attrs.evolve(null, source=rows).simulate(150)
    pvalues = stats.ks_2samp(quick.round(8), plain.round(8), method="asymp").pvalue
    assert pvalues.min() > 1e-3 / pvalues.size


def test_rare_values_meet_as_often_as_fisher_says_and_in_all_their_subsets_at_once(rng):
    frame = rare_flags(rng)
    null = null_of(frame)
    assert null.source.routes.scattered.all()
    members = null.source.design.subsets.members
    drawn = null.simulate(10_000)[..., 0]
    pair, triple = drawn[:, members.index((1, 2))], drawn[:, members.index((0, 1, 2))]
    have_met = pair > 2 * pair.min()
    exact = stats.hypergeom.sf(0, N, 6, 5)
    assert abs(have_met.mean() - exact) < 3.5 * np.sqrt(exact / 10_000)
    assert np.median(triple[have_met]) > triple[~have_met].max()


def test_rare_values_that_meet_in_a_subset_of_many_levels_go_by_rows_together(rng, monkeypatch):
    monkeypatch.setattr("edfcore.nulls.shifts.passes._LEAST_GAIN", 0)  # the table is small
    source = source_of(rare_flags(rng).assign(shop=pd.Categorical(rng.integers(300, size=N))))
    with_a_flag = [bool({1, 2} & set(subset)) for subset in source.design.subsets.members]
    assert source.routes.by_rows[with_a_flag].all()


@pytest.mark.parametrize(
    ("n", "p", "name"), [(383, 3, "permutation"), (384, 3, "shifts"), (500, 6, "permutation")]
)
def test_a_short_table_is_shifted_if_all_its_subsets_can_be(n, p, name, rng):
    assert source_of(rng.normal(size=(n, p))).name == name


def short(rng):
    return rng.normal(size=(384, 3)).round(1)


@pytest.mark.parametrize("make", [rare_flags, many_levels, short])
def test_the_level_holds(make, rng):
    with quiet():
        results = [
            edfcore.edf_test(make(rng), "independence", n_resamples=39, rng=seed, workers=1)
            for seed in range(80)
        ]
    assert {result["null_source"].item() for result in results} == {"shifts"}
    assert_level(np.array([result["pvalue"].sel(rule="adaptive") for result in results]), 0.1)
