"""The short cuts that a diagnosis of many sets takes, each against the plain way."""

import numpy as np
import pytest

import edfcore
from edfcore.diagnosis import alone, blame, cosine_basis, pair_moments, sets, subject
from edfcore.diagnosis.spectrum import largest_eigenvalue


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("count", [1, 2, 32])
def test_the_recurrence_gives_the_cosines(rng, count):
    u = rng.random((50, 3, 2)).T
    plain = 2**0.5 * np.cos(np.pi * np.arange(1, count + 1)[:, None] * u[..., None, :])
    assert cosine_basis.cosines(u, count) == pytest.approx(plain, abs=1e-11)


@pytest.mark.parametrize("subsets", [[(0,), (1,), (0, 1)], [(0, 1)], [(1,)]])
def test_a_pairs_moments_are_those_of_its_rows_features(rng, subsets):
    points = rng.random((200, 2)).cumsum(axis=1) / 2
    factors = (
        [3 * cosine_basis.features(points[:, j], cosine_basis.frequencies(len(s))) for j in s]
        for s in subsets
    )
    features = np.vstack([cosine_basis.products(each) for each in factors])
    means, covariance = pair_moments.of_features(points, subsets, 3.0)
    assert means == pytest.approx(features.mean(axis=1), abs=1e-12)
    assert covariance == pytest.approx(np.cov(features, bias=True), abs=1e-12)


def _spectra(rng):
    falling = rng.normal(size=(150, 400)) / np.arange(1, 151)[:, None]
    hidden = np.diag(np.r_[1.0, np.full(11, 0.1), np.zeros(138)])
    hidden[12:, 12:] = 0.01  # the largest eigenvalue, behind the smallest diagonal
    flat, thin = np.cov(rng.normal(size=(150, 400))), np.cov(falling[:, :3])
    return np.cov(falling), flat, hidden, thin, np.zeros((150, 150))


def test_the_largest_eigenvalue_is_lapacks(rng):
    for matrix in _spectra(rng):
        assert largest_eigenvalue(matrix) == pytest.approx(np.linalg.eigvalsh(matrix)[-1], rel=1e-8)


def test_the_step_down_is_that_of_one_set_after_another(rng, monkeypatch):
    scores, null = 2 * rng.normal(size=30), rng.normal(size=(99, 30))
    places = list(range(3, 30, 2))
    monkeypatch.setattr(blame, "_SCORES_AT_ONCE", 100)
    left, plain, last = sorted(places, key=lambda i: -scores[i]), {}, 0
    while left:
        last = max(last, (1 + np.sum(null[:, left].max(axis=1) >= scores[left[0]])) / 100)
        plain[left.pop(0)] = last
    found = blame.step_down(scores, null, places, 0.05).adjusted
    assert found == pytest.approx([plain[i] for i in places])


def _with_a_bad_pair(rng):
    x = rng.normal(size=(300, 8))
    x[:, 5] = np.abs(x[:, 5]) * np.sign(x[:, 2])
    return x


@pytest.mark.parametrize("name", ["normality", "ellipticity"])
def test_many_sets_stop_sooner_and_name_the_same(rng, monkeypatch, name):
    x, taken, pvalue = _with_a_bad_pair(rng), [], alone._Replicates.pvalue

    def counted(*arguments):
        found = pvalue(*arguments)
        taken.append(found[1])
        return found

    monkeypatch.setattr(alone._Replicates, "pvalue", counted)
    named, draws = [], []
    for many in (alone._MANY, 10):
        monkeypatch.setattr(alone, "_MANY", many)
        result = edfcore.diagnose(x, name, orders=[1, 2], n_resamples=99, rng=0)
        named.append(result.subset.values[result.at_fault.values].tolist())
        draws.append(sum(taken) - sum(draws))
    assert named[0] == named[1] and len(named[0]) == 1
    assert draws[1] < draws[0]


def test_a_set_is_screened_once_and_to_the_same_end(rng, monkeypatch):
    x, seen, screened = _with_a_bad_pair(rng)[:, 2:6], [], sets.Restrictions._screened

    def recorded(self, hypothesis, whole, some):
        seen.extend(some)
        return screened(self, hypothesis, whole, some)

    monkeypatch.setattr(sets.Restrictions, "_screened", recorded)
    kept = edfcore.diagnose(x, "ellipticity", orders=[1, 2], n_resamples=39, rng=0)
    assert len(seen) == len(set(seen))
    monkeypatch.setattr(subject, "_KEPT_ROWS", 900)
    again = edfcore.diagnose(x, "ellipticity", orders=[1, 2], n_resamples=39, rng=0)
    for name in ("alone_pvalue", "effect", "effect_high"):
        np.testing.assert_array_equal(kept[name], again[name])
