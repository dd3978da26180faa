"""Ties, rounding and duplicated rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore import EdfWarning, edf_test, get_hypothesis
from edfcore.authoring import duplicate_notes, thinning_size
from edfcore.authoring.rounding import grid_step, spread_normally
from edfcore.study import samplers
from support import HYPOTHESES, Exponential, assert_level, null_sample, quiet


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def notes(data, hypothesis):
    with quiet():
        return edf_test(data, hypothesis, n_resamples=9, rng=0, rows="independent").notes.item()


@pytest.mark.parametrize("variant", ["default", "published"])
def test_independence_is_exact_with_ties(variant, rng):
    test = get_hypothesis("independence", variant=variant)
    found = [
        edf_test(
            rng.integers(0, [2, 5, 3], (60, 3)), test, n_resamples=19, rng=rng, rows="independent"
        ).pvalue.values
        for _ in range(200)
    ]
    assert_level(found)
    assert_level(found, alpha=0.5)


def test_a_two_by_two_table_gets_the_exact_permutation_pvalue():
    table = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [7, 3, 3, 7], axis=0)
    exact = stats.fisher_exact([[7, 3], [3, 7]]).pvalue
    result = edf_test(table, "independence", n_resamples=9999, rng=0, rows="independent")
    for found in (result.pvalue, result.subset_pvalue, result.adjusted_pvalue):
        np.testing.assert_allclose(found, exact, atol=3.3 * np.sqrt(exact * (1 - exact) / 9999))


def test_one_coincidence_of_rare_values_is_not_overrated_at_large_n():
    x = np.zeros((2000, 2))
    x[:10, 0] = x[9:19, 1] = 1
    result = edf_test(x, "independence", n_resamples=499, rng=0, rows="independent")
    exact = stats.hypergeom.sf(0, 2000, 10, 10)  # 0.049; the normal limit would say 0.00002
    assert result.edf.pvalue == pytest.approx(exact, abs=3.3 * np.sqrt(exact / 499))


def test_binary_columns_get_a_miniature_with_a_fine_lattice(rng):
    m = thinning_size(rng.integers(0, 2, (40_000, 2)), 400)
    # The tail at z = 1.96 moves by under a point from one atom of the statistic to the next.
    law = stats.hypergeom(m, m // 2, m // 2)
    assert 2 * law.pmf(round(law.mean() + 1.96 * law.std())) < 0.011
    assert thinning_size(rng.integers(0, 5, (40_000, 2)), 400) == 400


def test_a_coincidence_that_no_resample_shows_is_evidence():
    x = np.zeros((400, 2))
    x[0] = 1
    with quiet():
        result = edf_test(x, "independence", n_resamples=19, rng=0)
    assert result.edf.pvalue <= 0.1


ROUNDED = {
    "normality": (lambda rng: samplers.equicorrelated(300, 2, 0.8, rng), 0.5, {}),
    "hypercube": (lambda rng: rng.random((300, 2)), 0.2, {}),
    "sphere": (lambda rng: rng.uniform(0, 360, (300, 1)), 45, {"input": "degrees"}),
    "sphere, seam": (lambda rng: rng.uniform(0, 2 * np.pi, (300, 1)), 0.8, {"input": "radians"}),
}


@pytest.mark.parametrize("case", ROUNDED)
def test_coarse_rounding_warns_and_resolution_restores_the_level(case, rng):
    draw, step, options = ROUNDED[case]
    name = case.split(",")[0]
    samples = [np.round(draw(rng) / step) * step for _ in range(150)]
    with pytest.warns(EdfWarning, match=r"rounding of col.*'0'.*too small.*resolution=\"auto\""):
        assert (
            edf_test(samples[0], get_hypothesis(name, **options), n_resamples=99).edf.pvalue < 0.05
        )
    test = get_hypothesis(name, resolution=step, **options)
    null = edfcore.simulate_null(test, *samples[0].shape, rng=rng)
    with quiet():
        found = [edf_test(x, test, null=null, rng=rng).pvalue.values for x in samples]
    assert_level(found, low=0.04, high=0.06)
    assert_level(found, alpha=0.5, low=0.47, high=0.53)
    auto = get_hypothesis(name, resolution="auto", **options)
    first, second = (edf_test(samples[0], h, n_resamples=9, rng=1) for h in (test, auto))
    np.testing.assert_allclose(first.statistic, second.statistic, rtol=1e-5)


def test_resolution_keeps_the_power(rng):
    x = np.round(rng.exponential(size=(200, 2)) * 2) / 2
    assert edf_test(x, get_hypothesis("normality", resolution=0.5), rng=0).edf.pvalue < 0.01


def test_unrounded_values_stay_in_their_cells_and_other_columns_stay_put(rng):
    x = np.column_stack([rng.normal(size=200).round(), rng.normal(size=200)])
    x[0, 0] = 80
    spread = spread_normally(x, np.array([1.0, 0.0]), rng)
    assert np.abs(spread - x).max(axis=0) == pytest.approx([0.5, 0], abs=0.01)


def test_resolution_can_name_columns(rng):
    frame = pd.DataFrame({"a": rng.normal(size=300), "b": rng.normal(size=300).round()})
    assert "'b' (in steps of 1)" in notes(frame, "normality")
    assert not notes(frame, get_hypothesis("normality", resolution={"b": 1}))
    for resolution, message in [({"c": 1}, "names the column 'c'"), (1, "'a' are not multiples")]:
        with pytest.raises(edfcore.InputError, match=message):
            edf_test(frame, get_hypothesis("normality", resolution=resolution))


@pytest.mark.parametrize("name", HYPOTHESES)
def test_harmless_rounding_is_not_mentioned(name, rng):
    x = rng.random((300, 3)) if name == "hypercube" else rng.normal(size=(300, 3))
    x = x / np.linalg.norm(x, axis=1, keepdims=True) if name == "sphere" else x
    assert not notes(x.round(3 if name == "sphere" else 2), name)


def test_the_penguins_rounding_is_harmless():
    assert not notes(edfcore.datasets.load_penguins().iloc[:, 2:6].dropna(), "normality")


@pytest.mark.parametrize("name", ["normality", "isotropy", "ellipticity"])
def test_harm_depends_on_n(name, rng):
    x = (np.floor(rng.normal(size=(20_000, 2)) * 10) + 0.5) / 10
    assert not notes(x[:40], name)
    coarser = (np.floor(x[:2000] * 2) + 0.5) / 2
    assert "rounding of columns '0' and '1'" in notes(coarser, name)


def test_a_die_needs_a_box_half_a_step_wider():
    die = np.repeat(np.arange(1, 7), 100)
    assert "lower=0.5 and upper=6.5" in notes(
        die, get_hypothesis("hypercube", lower=1, upper=6, resolution=1)
    )
    wider = get_hypothesis("hypercube", lower=0.5, upper=6.5, resolution=1)
    assert edf_test(die, wider, n_resamples=99, rng=0, rows="independent").edf.pvalue > 0.5


def test_a_binary_column_does_not_pass_for_normal_in_silence():
    test = get_hypothesis("normality", resolution="auto")
    assert "fewer than 4 distinct values" in notes(np.repeat([0, 1], 50), test)
    assert test.claim.startswith("before rounding")


def test_a_plugin_without_checks_is_warned_of_ties_that_its_null_lacks(rng):
    waits = rng.exponential(3, (200, 2))
    assert "tied in columns '0' and '1'" in notes(np.ceil(waits), Exponential())
    assert not notes(waits.round(2), Exponential())
    whole = edfcore.make_hypothesis(
        lambda x: x / x.max(), lambda x, rng: np.ceil(rng.exponential(3, x.shape))
    )
    assert not notes(np.ceil(waits), whole)


def test_ties_off_any_grid_are_mentioned(rng):
    x = np.column_stack([np.log(rng.poisson(20, 300)), rng.normal(size=300)])
    assert "tied in column '0', though not on an even grid" in notes(x, "normality")


@pytest.mark.parametrize("name", HYPOTHESES)
def test_duplicated_rows_are_named(name, rng):
    x = null_sample(name, 60, 3, rng)
    assert "2 duplicated rows (rows 60 and 61)" in notes(np.vstack([x, x[:2]]), name)


def test_repeated_rows_of_discrete_data_are_no_duplicates(rng):
    x = rng.integers(0, 5, (300, 1))
    assert not notes(np.hstack([x, x, rng.integers(0, 2, (300, 1))]), "independence")


def related(n, p, correlation, rng):
    shared, own = rng.normal(size=(n, 1)), rng.normal(size=(n, p))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def answers(n, p, correlation, rng):
    return np.digitize(related(n, p, correlation, rng), [-1.2, -0.4, 0.4, 1.2]).astype(float)


def duplicate_note(x):
    table = edfcore.Table(x, list(map(str, range(x.shape[1]))), range(len(x)))
    return "".join(duplicate_notes(table))


TIED = {
    "questionnaire": lambda rng: answers(2400, 25, 0.7, rng),
    "small questionnaire": lambda rng: answers(300, 15, 0.9, rng),
    "one box throughout": lambda rng: np.vstack([answers(2400, 25, 0.2, rng), np.zeros((3, 25))]),
    "with a total": lambda rng: np.c_[(x := answers(2400, 12, 0.7, rng)).sum(axis=1), x],
    "rounded": lambda rng: related(1000, 5, 0.99, rng).round(1),
    "two scales": lambda rng: np.c_[(x := rng.normal(size=300).round(3)), np.exp(-x)],
}


@pytest.mark.parametrize("kind", TIED)
def test_rows_that_repeat_because_columns_are_dependent_are_no_duplicates(kind, rng):
    x = TIED[kind](rng)
    assert len(np.unique(x, axis=0)) < len(x)
    assert not duplicate_note(x)


@pytest.mark.parametrize(
    "hypothesis",
    [
        get_hypothesis("homogeneity", groups=np.arange(600) % 2),
        get_hypothesis("independence", blocks=[[0], list(range(1, 14))]),
    ],
    ids=["homogeneity", "blocks"],
)
def test_a_hypothesis_that_allows_dependent_answers_does_not_warn_of_them(hypothesis, rng):
    assert not notes(answers(600, 14, 0.85, rng), hypothesis)


@pytest.mark.parametrize(
    ("draw", "copied"),
    [
        (lambda rng: answers(2400, 25, 0.5, rng), range(24)),
        (lambda rng: answers(2400, 12, 0.5, rng), range(240)),
        (lambda rng: answers(400, 25, 0.2, rng), [0] * 40),
        (lambda rng: related(200, 5, 0.3, rng).round(2), range(2)),
        (lambda rng: related(2000, 3, 0.999, rng), range(1)),
        (lambda rng: np.vstack([related(60, 3, 0, rng), [np.inf, 0, 0]]), [0, 60]),
    ],
    ids=["25 answers", "12 answers", "one row", "rounded", "continuous", "infinite"],
)
def test_copies_are_warned_of_among_dependent_columns_too(draw, copied, rng):
    x = draw(rng)
    assert "more than the ties in its columns explain" in duplicate_note(np.vstack([x, x[copied]]))


@pytest.mark.parametrize("step", [1, 0.1, 0.25, 2.54, 25])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_step_of_a_grid_is_found(step, dtype, rng):
    column = ((rng.normal(size=80) * 8).round() * step + 3.3).astype(dtype).astype(float)
    assert grid_step(column) == pytest.approx(step, rel=1e-4)
    assert grid_step(rng.normal(size=80)) == 0
