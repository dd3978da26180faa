"""With gaps, each subset's statistics are the plain formulas on its own complete rows."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from support import naive, quiet

H = edfcore.get_hypothesis


def statistics(data, hypothesis, **settings):
    with quiet():
        return edfcore.edf_test(data, hypothesis, nan_policy="pairwise", n_resamples=1, **settings)


def with_gaps(values, rng, share=0.25):
    return (
        pd.DataFrame(values)
        .rename(columns=dict(enumerate("abcd")))
        .mask(rng.random(np.shape(values)) < share)
    )


def normal_scores(frame):
    return (frame.rank() / (frame.count() + 1)).apply(stats.norm.ppf)


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


def test_uniformity_has_the_leading_terms_of_the_complete_rows(rng):
    frame = with_gaps(rng.random((150, 3)) ** 1.5, rng)
    result = statistics(frame, "hypercube")
    for label, most, largest in (("a", 16, 16), ("a:c", 8, 64), ("a:b:c", 6, 6)):
        rows = frame[label.split(":")].dropna().to_numpy()
        waves = np.pi * np.array(list(product(range(1, most + 1), repeat=rows.shape[1])))
        waves = waves[(waves / np.pi).prod(axis=1) < largest + 0.5]
        sums = (2**0.5 * np.cos(waves * rows[:, None]) / waves).prod(axis=2).sum(axis=0)
        found = result.sel(subset=label)
        assert found["subset_n"] == len(rows)
        assert found["statistic"][0] == pytest.approx(sums @ sums / len(rows), rel=0.01)


def test_a_pair_is_centred_in_its_own_rows(rng):
    frame = with_gaps(rng.normal(size=(200, 1)) + rng.normal(size=(200, 3)), rng)
    found = statistics(frame, "independence")["statistic"].sel(subset="a:b")
    scores = normal_scores(frame)
    pair = (scores / scores.std(ddof=0))[["a", "b"]].dropna()
    assert found.sel(view="linear") == pytest.approx(len(pair) * pair.cov(ddof=0).iloc[0, 1] ** 2)
    ranks = (frame.rank() / (frame.count() + 1))[["a", "b"]].dropna().to_numpy()
    assert found.sel(view="cvm") == pytest.approx(naive(ranks, [(0, 1)], "centered")[0], rel=0.05)


def test_two_categories_have_pearsons_statistic(rng):
    frame = with_gaps(rng.choice(list("xyz"), (200, 2)), rng)
    expected = stats.chi2_contingency(pd.crosstab(frame["a"], frame["b"])).statistic
    assert statistics(frame, "independence")["statistic"][0, 0] == pytest.approx(expected)


def test_groups_have_the_classical_statistics(rng):
    frame = with_gaps(rng.normal(size=(600, 2)), rng).assign(site=np.arange(600) < 200)
    frame["a"] += 0.6 * frame["site"]
    frame["c"] = pd.Series(rng.choice(list("xyz"), 600)).mask(rng.random(600) < 0.3 * frame["site"])
    frame["d"] = (1.0 * (frame["a"] > 0.5)).where(frame["b"].notna())
    found = statistics(frame, H("homogeneity", groups="site"))["statistic"]

    def ratio(first, second):
        table = pd.crosstab(first, second)
        return stats.chi2_contingency(table, correction=False, lambda_=0).statistic

    old, new = (part.dropna() for _, part in frame.groupby("site")["a"])
    known = frame.dropna(subset="c")
    expected = {
        ("c", "cvm"): stats.chi2_contingency(pd.crosstab(known["c"], known["site"])).statistic,
        ("c", "gaps"): ratio(frame["c"].isna(), frame["site"]),
        ("c", "shares"): ratio(known["c"], known["site"]),
        ("d", "shares"): ratio(frame["d"], frame["site"]),
        ("a", "shares"): 0,
        ("c", "level"): max(ratio(known["c"] == level, known["site"]) for level in "xyz"),
    }
    for (subset, view), value in expected.items():
        assert found.sel(subset=subset, view=view) == pytest.approx(value)
    cramer = stats.cramervonmises_2samp(old, new).statistic
    assert found.sel(subset="a", view="cvm") == pytest.approx(cramer, rel=0.02)


def test_a_pair_of_groups_compares_the_products_in_its_own_rows(rng):
    frame = with_gaps(rng.normal(size=(300, 1)) + rng.normal(size=(300, 2)), rng)
    site = np.arange(300) < 100
    scores = frame.groupby(site, group_keys=False).apply(normal_scores)
    products = ((scores - scores.mean()) / scores.std(ddof=0)).prod(axis=1, skipna=False).dropna()
    by_site = products.groupby(site[products.index])
    expected = by_site.size() @ (by_site.mean() - products.mean()) ** 2
    found = statistics(frame, H("homogeneity", groups=site))["statistic"]
    assert found.sel(subset="a:b", view="linear") == pytest.approx(expected)


def test_long_columns_are_read_in_pieces_with_the_same_result(monkeypatch):
    rng = np.random.default_rng(0)
    frame = with_gaps(rng.normal(size=(2500, 1)) + rng.normal(size=(2500, 3)), rng)
    hypotheses = "independence", H("homogeneity", groups=np.arange(2500) % 2)
    whole = [statistics(frame, each)["statistic"] for each in hypotheses]
    for name in ("low_frequencies._FEATURES", "truncated._FEATURES", "columns._SCORES"):
        monkeypatch.setattr(f"edfcore.engine.{name}_AT_ONCE", 1)
    for each, expected in zip(hypotheses, whole, strict=True):
        np.testing.assert_allclose(statistics(frame, each)["statistic"], expected, 1e-7, 1e-9)
