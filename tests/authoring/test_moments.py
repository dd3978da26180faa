"""The contract for a hypothesis of moments, on a plugin small enough to work out by hand."""

import itertools

import numpy as np
import pytest
from scipy import stats

import edfcore
from edfcore.authoring import MomentHypothesis, Moments, unit_ranks
from edfcore.testing import check_hypothesis


class MedianZero(MomentHypothesis):
    name, highest_order = "median_zero", 1

    def signs(self, column):
        return np.sign(column)

    def of(self, column):
        signs = self.signs(column)
        return Moments(points=unit_ranks(column), terms={"cvm": signs}, effect=signs)

    def moments(self, table, clusters):
        return lambda subset: self.of(table.values[:, subset])


def skewed(n, rng):
    return rng.exponential(size=(n, 2)) - np.log(2)


def test_it_is_the_sign_test():
    x = np.random.default_rng(0).normal(0.25, size=(60, 1))
    found = edfcore.edf_test(x, MedianZero(), n_resamples=9999, rng=0)
    assert found["statistic"].item() == pytest.approx(np.sign(x).sum() ** 2 / 60)
    exact = stats.binomtest(int((x > 0).sum()), 60).pvalue
    assert found.edf.pvalue == pytest.approx(exact, abs=3.3 * (exact * (1 - exact) / 9999) ** 0.5)


def test_whole_clusters_get_one_sign():
    rng = np.random.default_rng(1)
    centres = rng.normal(0.3, size=30)
    x = (np.repeat(centres, 8) * rng.uniform(1, 2, 240))[:, None]
    rows = edfcore.Clusters(np.repeat(np.arange(30), 8))
    found = edfcore.edf_test(x, MedianZero(), rows=rows, n_resamples=9999, rng=0).edf.pvalue
    assert found == pytest.approx(stats.binomtest(int((centres > 0).sum()), 30).pvalue, rel=0.3)


def test_the_effect_is_the_length_of_the_mean():
    x = np.random.default_rng(2).normal([0, 0.5], size=(4000, 2))
    found = edfcore.diagnose(x, MedianZero(), rng=0)
    assert found["at_fault"].values.tolist() == [False, True]
    assert found["effect"][1] == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=0.05)


def test_a_sound_one_passes_the_kit():
    check_hypothesis(MedianZero(), skewed, n=200, n_samples=50)


class OfMeans(MedianZero):
    def signs(self, column):
        return column


class Random(MedianZero):
    calls = itertools.count()

    def signs(self, column):
        return np.sign(column) * np.random.default_rng(next(self.calls)).random(column.shape)


class ByPlace(MedianZero):
    def signs(self, column):
        return np.sign(column) * np.arange(len(column))[:, None]


@pytest.mark.parametrize(
    ("hypothesis", "sampler", "fault"),
    [
        (OfMeans(), skewed, "level: .* The terms must have mean 0"),
        (Random(), skewed, "moments: The terms differ between calls"),
        (ByPlace(), skewed, "moments: Shuffling the rows"),
        (MedianZero(), None, "needs a sampler"),
    ],
)
def test_the_kit_finds_a_fault(hypothesis, sampler, fault):
    skip = () if isinstance(hypothesis, OfMeans) else ("level", "uniform")
    with pytest.raises(AssertionError, match=fault):
        check_hypothesis(hypothesis, sampler, n=100, n_samples=50, skip=skip)


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (lambda x: x, "must return Moments"),
        (lambda x: Moments(points=unit_ranks(x), terms={"other": x}), "no view"),
        (lambda x: Moments(points=unit_ranks(x), terms={"cvm": x[1:]}), "shape"),
        (lambda x: Moments(points=unit_ranks(x), terms={"cvm": x * np.nan}), "NaN|finite"),
        (lambda x: Moments(points=x, terms={"cvm": x}), r"\[0, 1\]"),
    ],
)
def test_a_bad_answer_names_the_plugin(answer, fault):
    class Broken(MedianZero):
        of = staticmethod(answer)

    with pytest.raises(edfcore.PluginError, match=fault) as error:
        edfcore.edf_test(skewed(30, np.random.default_rng(0)), Broken(), rng=0)
    assert "median_zero" in str(error.value)


def test_what_needs_null_samples_is_refused():
    with pytest.raises(edfcore.InputError, match=r"no null samples|depends on the"):
        edfcore.simulate_null(MedianZero(), 30, 2)
    study = {"samplers": lambda n, p, _, rng: skewed(n, rng), "n": 30, "p": 2, "n_samples": 3}
    with pytest.raises(edfcore.InputError, match="no null samples"):
        edfcore.power_study(MedianZero(), **study, warp_speed=True)
    assert edfcore.power_study(MedianZero(), **study, rng=0)["rejection_rate"].notnull().all()
