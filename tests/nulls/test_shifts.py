"""Long tables: the null of independence comes from shifts of sums, and not from the rows."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore.authoring import PermutationHypothesis, unit_ranks
from edfcore.engine.features import NONE, numbered
from edfcore.engine.lags import Lagged
from edfcore.nulls.whole_samples import Permutations
from support import quiet

N = 640


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def null_of(data, hypothesis="independence", **settings):
    class Recording(type(edfcore.get_calibrator("auto"))):
        def calibrate(self, statistics, null):
            seen.append(null)
            return super().calibrate(statistics, null)

    seen = []
    with quiet():
        edfcore.edf_test(data, hypothesis, calibrator=Recording(), n_resamples=1, rng=0, **settings)
    return seen[0]


def untidy(rng, gaps=0.0):
    frame = pd.DataFrame(rng.normal(size=(N, 3)) + rng.normal(size=(N, 1)), columns=list("xyz"))
    frame["y"] = frame["y"].round()
    frame["rare"] = rng.permutation(["a"] * (N - 103) + ["b"] * 100 + ["c"] * 2 + ["d"])
    frame["kind"] = rng.choice(list("uvw"), N)
    frame.loc[rng.random(N) < gaps, ["x", "kind"]] = None
    frame.loc[rng.random(N) < gaps, "z"] = None
    return frame


def blocks(*columns):
    return edfcore.get_hypothesis("independence", blocks=columns)


class Polynomials(PermutationHypothesis):
    name = "polynomials"
    views = tuple(
        edfcore.View(basis, edfcore.Series(basis, 4, centered=True))
        for basis in ("legendre", "fourier", "hermite")
    )


def test_each_shift_has_the_sums_of_its_own_permutation(rng):
    values, rows = rng.random((3, 170)), rng.permutation(170)
    slots, rest = [rows[:128].reshape(2, 64), rows[128:160].reshape(2, 16)], rows[160:]
    terms = numbered("legendre", 0, np.array([[0, 1, 2], [0, 0, 2]]), 3)
    terms[1, 1] = NONE
    lagged = Lagged.of(terms, np.array([[False, False, True]] * 2), values)
    found = np.concatenate(list(lagged.sums(values, slots, rest)))
    x, y, z = stats.zscore(values, axis=1)
    for shift, sums in enumerate(found):
        moved = z.copy()
        for each in slots:
            moved[each] = z[each[:, np.arange(each.shape[1]) ^ shift % each.shape[1]]]
        np.testing.assert_allclose(sums, [x * y @ moved, x @ moved], atol=1e-9)


CASES = {
    "two numbers": lambda rng: (rng.normal(size=(N, 2)), "independence"),
    "many numbers": lambda rng: (rng.normal(size=(N, 22)), "independence"),
    "ties and levels": lambda rng: (untidy(rng), "independence"),
    "gaps": lambda rng: (untidy(rng, 0.2), "independence"),
    "blocks": lambda rng: (untidy(rng), blocks(["x", "y", "rare"], ["z", "kind"])),
    "three blocks, gaps": lambda rng: (untidy(rng, 0.2), blocks(["x", "y"], "z", "kind")),
    "a plugin's views": lambda rng: (untidy(rng, 0.2), Polynomials()),
}


@pytest.mark.parametrize("name", CASES)
def test_the_first_shift_has_the_engines_statistics_of_a_permuted_table(name, rng):
    shifts = null_of(*CASES[name](rng), nan_policy="pairwise").source
    found = shifts.sampler()(1, np.random.default_rng(1))[0][0]
    columns = shifts.table.as_columns(shifts.table.permuted(np.random.default_rng(1)))
    expected = shifts.design.of_columns({"main": columns})[0]
    assert shifts.routes.shifted.mean() > 0.7
    np.testing.assert_allclose(
        found[shifts.routes.shifted], expected[shifts.routes.shifted], 1e-7, 1e-10
    )


@pytest.mark.parametrize("name", ["gaps", "blocks"])
def test_the_law_is_that_of_permuting_rows(name, rng):
    null = null_of(*CASES[name](rng), nan_policy="pairwise")
    rows = Permutations(null.source.design, null.observed, null.n)
    shifted, by_rows = null.simulate(1000), attrs.evolve(null, source=rows).simulate(120)
    pvalues = stats.ks_2samp(shifted.round(8), by_rows.round(8), method="asymp").pvalue
    assert pvalues.min() > 1e-3 / pvalues.size


def test_rare_values_coincide_as_often_as_they_do_by_chance():
    flags = np.zeros((N, 2))
    flags[:4, 0] = flags[3:6, 1] = 1
    with quiet():
        result = edfcore.edf_test(flags, "independence", n_resamples=9999, rng=0)
    exact = stats.fisher_exact(pd.crosstab(*flags.T)).pvalue
    assert result["method"] == "shifts"
    assert abs(result["pvalue"].sel(rule="m") - exact) < 3.5 * np.sqrt(exact / 9999)


def test_the_order_of_the_rows_changes_nothing(rng):
    frame = untidy(rng, 0.2)
    with quiet():
        first, second = (
            edfcore.edf_test(each, "independence", nan_policy="pairwise", n_resamples=49, rng=0)
            for each in (frame, frame.sample(frac=1, random_state=0))
        )
    np.testing.assert_allclose(first["subset_pvalue"], second["subset_pvalue"], rtol=1e-4)


@pytest.mark.parametrize("kernel", ["centered", "centered_watson"])
def test_a_grid_of_tied_values_gives_the_naive_statistics(kernel, rng):
    from edfcore.engine import grids

    points = unit_ranks((rng.normal(size=(90, 3)) + rng.normal(size=(90, 1))) * [1, 2, 4] // 1).T
    matrices = []
    for u in points:
        matrix = -np.maximum.outer(u, u) - np.outer(u, u) * (kernel == "centered_watson")
        matrices.append(matrix - matrix.mean(0) - matrix.mean(1)[:, None] + matrix.mean())
    for order in (2, 3):
        found = grids.on_grid(list(map(grids.Axis.of, points[:order])), kernel != "centered")
        assert found == pytest.approx(np.prod(matrices[:order], axis=0).sum() / 90)
