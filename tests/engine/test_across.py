"""The views across the columns are the classical statistics of the normal scores."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore import InputError, View
from edfcore.study import samplers

H = edfcore.get_hypothesis


def scores_of(values):
    return stats.zscore(stats.norm.ppf(stats.rankdata(values, axis=0) / (len(values) + 1)))


def statistics(data, hypothesis):
    return edfcore.edf_test(data, hypothesis, n_resamples=1, rows="independent")["statistic"]


def residuals(scores, j):
    others = np.delete(scores, j, axis=1)
    return scores[:, j] - others @ np.linalg.lstsq(others, scores[:, j])[0]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_groups_have_pillais_trace(rng):
    x, groups = np.exp(samplers.equicorrelated(600, 4, 0.7, rng)), np.arange(600) % 3
    x[groups == 1, 0] *= 1.3
    found, scores = statistics(x, H("homogeneity", groups=groups))[0], scores_of(x)
    means = pd.DataFrame(scores).groupby(groups).transform("mean").to_numpy()
    pillai = np.trace(means.T @ means @ np.linalg.inv(scores.T @ scores))
    assert found.sel(view="canonical") == pytest.approx(600 * pillai, rel=0.01)

    def evidence(column):
        ratio = stats.f_oneway(*(column[groups == g] for g in range(3))).statistic * 2 / 597
        return 600 * ratio / (1 + ratio)

    partial = max(evidence(residuals(scores, j)) for j in range(4))
    assert found.sel(view="partial") == pytest.approx(partial, rel=0.01)
    spreads = max(evidence(residuals(scores, j) ** 2) for j in range(4))
    assert found.sel(view="partial_spread") == pytest.approx(spreads, rel=0.02)
    distances = np.sum(scores @ np.linalg.inv(np.cov(scores.T)) * scores, axis=1)
    assert found.sel(view="scatter") == pytest.approx(evidence(distances), rel=0.02)
    principal = scores @ np.linalg.svd(scores, full_matrices=False)[2][0]
    assert found.sel(view="principal") == pytest.approx(evidence(principal), rel=0.01)


def test_blocks_have_their_canonical_correlations(rng):
    x, y = (samplers.equicorrelated(300, p, 0.7, rng) for p in (2, 3))
    y[:, 0] += x[:, 0] - x[:, 1]
    found = statistics(np.c_[x, y], H("independence", blocks=[[0, 1], [2, 3, 4]]))[0]
    x, y = scores_of(x), scores_of(y)
    correlations = np.linalg.svd(np.linalg.qr(x)[0].T @ np.linalg.qr(y)[0], compute_uv=False)
    assert found.sel(view="canonical") == pytest.approx(300 * np.sum(correlations**2), rel=0.01)
    partial = max(
        stats.pearsonr(residuals(x, j), residuals(y, k)).statistic ** 2
        for j in range(2)
        for k in range(3)
    )
    assert found.sel(view="partial") == pytest.approx(300 * partial, rel=0.01)


def test_a_shift_across_the_thin_direction_is_found_and_named(rng):
    x = 3 * rng.normal(size=(200, 1)) + 0.5 * rng.normal(size=(200, 4))
    x[100:, 0] += 0.5
    same = H("homogeneity", groups=np.arange(200) >= 100)
    found = edfcore.diagnose(pd.DataFrame(x, columns=list("abcd")), same, n_resamples=199, rng=0)
    named = found["subset"].values[found["at_fault"].values]
    assert found.edf.pvalue <= 0.01
    assert len(named) and set(named) <= {"a:b", "a:c", "a:d"}


def test_a_plainly_shifted_column_does_not_show_in_its_pairs(rng):
    x, groups = samplers.equicorrelated(400, 3, 0.9, rng), np.arange(400) % 2
    x[:, 0] += groups
    joint = statistics(x, H("homogeneity", groups=groups)).sel(view="joint")
    assert joint["subset"][joint > 0].values.tolist() == ["1:2"]


def test_a_new_level_in_a_few_rows_is_found(rng):
    kind = np.where(np.arange(400) < 388, rng.choice(list("xyz"), 400), "new")
    frame = pd.DataFrame(rng.normal(size=(400, 2))).assign(kind=kind)
    same = H("homogeneity", groups=np.arange(400) >= 200)
    assert edfcore.edf_test(frame, same, n_resamples=199, rng=0).edf.pvalue <= 0.02


def test_copied_and_many_columns_do_no_harm(rng):
    x = rng.normal(size=(30, 40))
    x[:, 1] = 2 * x[:, 0]
    assert np.isfinite(statistics(x, H("homogeneity", groups=np.arange(30) % 2))).all()


def test_bad_views_are_refused():
    with pytest.raises(InputError, match="must be positive"):
        View("cvm", largest={1: 0})
    with pytest.raises(InputError, match="compares groups or blocks"):
        edfcore.decompose([[0.2], [0.7]], kernel="canonical")
