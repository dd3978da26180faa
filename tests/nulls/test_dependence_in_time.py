"""Independence, blocks and uniform margins, where the rows are a series or clusters."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr

import edfcore
from edfcore import Clusters, EdfWarning, InputError, Resampler, get_hypothesis
from edfcore.authoring import slow_cosines
from edfcore.authoring.series import independent_series
from edfcore.engine.columns import Columns
from edfcore.engine.low_frequencies import Series
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import Subsets
from edfcore.engine.sums import Clustered
from edfcore.nulls.flips import Flips
from validation.dependent import DATA, autoregression

BLOCKS = get_hypothesis("independence", blocks=[[0, 1], [2, 3]])
MARGINS = get_hypothesis("hypercube", dependence="any")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(x, hypothesis, rows, **settings):
    settings = {"n_resamples": 199, "rng": 0, "workers": 1} | settings
    with warnings.catch_warnings(action="ignore", category=EdfWarning):
        return edfcore.edf_test(x, hypothesis, rows=rows, **settings)


def in_blocks(data, n, rng):
    x, rows = DATA[data](n, 4, rng)
    x[:, 1::2] = 0.8 * x[:, ::2] + 0.6 * x[:, 1::2]
    return x, rows


def test_two_short_series_get_a_pvalue_far_below_one_over_n(rng):
    x = autoregression(0.6)(120, 2, rng)[0]
    x[:, 1] = x[:, 0] + 0.1 * x[:, 1]
    assert run(x, "independence", "series", n_resamples=1999).edf.pvalue <= 2 / 2000


def test_null_series_keep_their_values_blocks_gaps_and_memory(rng):
    x = autoregression(0.9)(300, 3, rng)[0]
    x[40:50, 2] = np.nan
    drawn = independent_series(x, [[0, 1], [2]], centred=True).draw(200, 300, rng)
    assert (np.isnan(drawn) == np.isnan(x)).all()
    for sample in drawn[:5]:
        assert {*map(tuple, sample[:, :2])} == {*map(tuple, x[:, :2])}
        np.testing.assert_array_equal(np.sort(sample[:, 2]), np.sort(x[:, 2]))
    # A cut at random would add 2 to the squared steps, which are 0.2 on average: 27% in all.
    steps = [np.square(z - np.roll(z, 1, axis=-1)).mean() for z in (drawn[..., 0], x[:, 0])]
    assert steps[0] == pytest.approx(steps[1], rel=0.1)


def test_series_with_a_cycle_are_only_shifted_and_say_so(rng):
    x = DATA["daily cycle"](480, 2, rng)[0]
    null = independent_series(x, [[0], [1]], centred=True)
    column = null.draw(1, 480, rng)[0, :, 0]
    np.testing.assert_array_equal(np.roll(column, -np.argmax(column == x[0, 0])), x[:, 0])
    assert "below 1/480" in null.notes[0]


def test_a_product_within_a_block_is_centred_and_its_mean_is_kept(rng):
    x, clusters = in_blocks("AR(1), φ = 0", 60, rng)[0], np.arange(60) // 5
    ranks = stats.rankdata(x, axis=0) / 61
    sample = Clustered(Columns.of(ranks[None]), clusters, [[0, 1], [2, 3]])
    kernel = Series("hermite", 1, centered=True)
    (sums,) = sample.of_numbers(Subsets(4, ((0, 1, 2, 3),)), get_kernel(kernel).expansion)
    z = stats.zscore(stats.norm.ppf(ranks))
    left, right = z[:, 0] * z[:, 1], z[:, 2] * z[:, 3]
    naive = np.bincount(clusters, (left - left.mean()) * (right - right.mean()))
    np.testing.assert_allclose(sums[:, 0] * 60**0.5, [*naive, 60 * left.mean() * right.mean()])
    (across,) = sample.across(get_kernel("canonical"), ())
    bases = [np.linalg.qr(block)[0] for block in (z[:, :2], z[:, 2:])]
    canonical = 60 * np.square(bases[0].T @ bases[1]).sum()
    assert np.square(across.sum(axis=0)).sum() == pytest.approx(canonical, rel=0.02)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("blocks", [None, [["a", "b", "kind"], ["c", "d"]]])
def test_the_sums_add_up_to_the_engines_statistics(blocks, gaps, rng, monkeypatch):
    x, rows = in_blocks("30 clusters, share 0.5", 200, rng)
    frame = pd.DataFrame(x, columns=[*"abcd"]).assign(kind=np.where(x[:, 0] > 0.3, "up", "down"))
    frame, made, sampler = frame.mask(rng.random(frame.shape) < gaps), [], Flips.sampler
    monkeypatch.setattr(Flips, "sampler", lambda self: made.append(self) or sampler(self))
    hypothesis = get_hypothesis("independence", blocks=blocks)
    run(frame, hypothesis, rows, nan_policy="pairwise", orders=[2, 3, 4], n_resamples=19)
    exact = [v for v, view in enumerate(made[0].design.views) if view.name not in ("cvm", "watson")]
    np.testing.assert_allclose(made[0].sums.rest[:, exact], 0, atol=2e-3)


def test_mixed_cosines_give_students_test(rng, monkeypatch):
    class Mean(edfcore.Hypothesis):
        name, views = "mean", (edfcore.View("linear", Series("legendre", 1)),)

        def transform(self, samples):
            return samples

        def simulate(self, observed, size, rng):
            return rng.random((size, *observed.shape))

        def for_series(self, observed):
            return Resampler(cosines=8)

    u = ndtr(autoregression(0.5)(480, 1, rng)[0] + 0.1)
    waves = 2**0.5 * np.cos(np.pi * np.outer(np.arange(1, 9), (np.arange(480) + 0.5) / 480))
    t = (u - 0.5).sum() / np.sqrt(np.mean((waves @ u) ** 2))
    found = run(u, Mean(), "series", n_resamples=9999, calibrator="monte_carlo")
    assert found.edf.pvalue == pytest.approx(2 * stats.t.sf(abs(t), 8), abs=0.025)


@pytest.mark.parametrize(
    ("hypothesis", "data", "gaps"),
    [
        (BLOCKS, "AR(1), φ = 0.9", 0),
        (BLOCKS, "30 clusters, share 0.5", 0.1),
        (MARGINS, "AR(1), φ = 0.9", 0.1),
        (MARGINS, "30 clusters, share 0.5", 0),
    ],
)
def test_the_level_holds(hypothesis, data, gaps, rng):
    rejected = 0
    for _ in range(20):
        x, rows = in_blocks(data, 400, rng)
        x = np.where(rng.random(x.shape) < gaps, np.nan, ndtr(x))
        found = run(x, hypothesis, rows, nan_policy="pairwise", n_resamples=19, rng=rng)
        rejected += found.edf.pvalue <= 0.05
    assert rejected <= stats.binom.isf(1e-3, 20, 0.05)  # for independent rows, over half would be


@pytest.mark.parametrize(
    ("data", "n", "gaps"),
    [("AR(1), φ = 0.5", 400, 0), ("AR(1), φ = 0", 800, 0.1), ("100 clusters, share 0.2", 400, 0.1)],
)
def test_a_departure_is_found_and_named(data, n, gaps, rng):
    x, rows = DATA[data](n, 4, rng)
    x[rng.random(x.shape) < gaps] = np.nan
    settings = {"rows": rows, "nan_policy": "pairwise", "n_resamples": 199, "rng": 0}
    linked, shifted = x.copy(), ndtr(x + np.array([0, 1, 0, 0]))
    linked[:, 2] += 1.5 * x[:, 0]
    for values, hypothesis, name in [(linked, BLOCKS, "0:2"), (shifted, MARGINS, "1")]:
        with warnings.catch_warnings(action="ignore", category=EdfWarning):
            found = edfcore.diagnose(values, hypothesis, alpha=0.02, **settings)
        assert found.subset[found.at_fault].values.tolist() == [name]


def test_a_series_that_is_short_for_its_memory_is_told_the_rows_it_needs(rng):
    u = ndtr(autoregression(0.97)(300, 2, rng)[0])
    assert not slow_cosines(autoregression(0.5)(300, 2, rng)[0]).notes
    with pytest.warns(EdfWarning) as caught:
        edfcore.edf_test(u, MARGINS, rows="series", n_resamples=19, rng=0)
    assert any("has only 300" in str(w.message) and "It needs" in str(w.message) for w in caught)


def test_the_whole_box_refuses_gaps_in_a_series_and_clusters(rng):
    u = rng.random((100, 2))
    with pytest.raises(InputError, match="can't allow for rows=Clusters"):
        run(u, "hypercube", Clusters(np.arange(100) // 4))
    u[3, 0] = np.nan
    with pytest.raises(InputError, match='Pass dependence="any"'):
        run(u, "hypercube", "series", nan_policy="pairwise")
