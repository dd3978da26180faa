"""The marginals of `product`: samplers that follow the cdf, settings that last, and rounding."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore import EdfWarning, InputError, Table
from support import assert_level, quiet
from validation import families


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def product(marginals, **options):
    return edfcore.get_hypothesis("product", marginals=marginals, **options)


def run(data, hypothesis, **arguments):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 99, "rng": 0, **arguments})


def points(hypothesis, values):
    return hypothesis.transform(np.reshape(values, (1, -1, 1))).ravel()


def test_null_samples_follow_the_cdf_in_a_slice_of_the_families():
    cells = [
        cell | {"draws": 60 if cell["family"] == "levy_stable" else cell["draws"] // 40}
        for cell in families.CELLS
        if cell["draws"] > 1000
    ]
    table = pd.DataFrame([cell | families.measure(**cell) for cell in cells])
    assert {"vonmises_line", "wrapcauchy", "levy_stable", "kappa4"} <= set(table["family"])
    assert families.failing(table).empty


@pytest.mark.parametrize("law", [stats.vonmises_line(2), stats.wrapcauchy(0.5)])
def test_a_wrapped_law_gives_one_pvalue_wherever_it_lies(law, rng):
    x = rng.uniform(*law.support(), 120)
    moved = law.dist(*law.args, loc=np.pi, scale=2)
    assert run(np.pi + 2 * x, product(moved)).edf.pvalue == run(x, product(law)).edf.pvalue == 0.01


@pytest.mark.parametrize("alpha", [1, 1.5])
@pytest.mark.parametrize("form", ["S0", "S1"])
def test_a_stable_law_keeps_its_parameterization(form, alpha, monkeypatch):
    law, x = stats.levy_stable(alpha, 0.8, loc=3, scale=4), np.array([-2.0, 3.5, 9.0])
    law.parameterization = form
    made = product(law)
    copies = [made, product(made.options["marginals"]), pickle.loads(pickle.dumps(made))]
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0" if form == "S1" else "S1")
    for hypothesis in copies:
        np.testing.assert_allclose(points(hypothesis, x), law.cdf(x), atol=1e-9)
    assert ("S0" in made.options["marginals"]) == (form == "S0")


def test_settings_on_scipys_shared_object_are_taken_and_recorded(monkeypatch):
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")
    monkeypatch.setattr(stats.levy_stable, "quad_eps", 1e-8)
    text = "levy_stable(parameterization='S0', quad_eps=1e-08)"
    assert product(stats.levy_stable).options == product(text).options == {"marginals": text}


@pytest.mark.parametrize(
    ("text", "message"),
    [("levy_stable(falpha=1)", "shifts it too"), ("levy_stable(parameterization='S2')", "'S2'")],
)
def test_a_stable_law_that_cannot_be_tested_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        product(text)


def test_a_users_sampler_that_strays_from_its_cdf_gets_a_warning(rng):
    class Careless(stats.rv_continuous):
        def _cdf(self, x):
            return x**2

        def _rvs(self, size=None, random_state=None):
            return random_state.random(size)

    with pytest.warns(EdfWarning, match="stray from its own cdf by 0.2"):
        run(rng.random(30), product(Careless(a=0, b=1)()))


def test_a_law_that_floats_cannot_follow_gets_a_warning(rng):
    with pytest.warns(EdfWarning, match="closer to an end of its support"):
        run(7.5 + rng.random(30), product(stats.gamma(0.05, loc=7.5)))
    run(rng.random(30), product(stats.gamma(0.05)))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("expon(0, 2)", stats.expon(0, 2)),
        ("expon", stats.expon(0.2, 2)),
        ("lognorm(floc=0)", stats.lognorm(0.8, scale=1.5)),
    ],
)
def test_resolution_restores_the_level(text, law, rng):
    samples = law.rvs((80, 200), random_state=rng).round()
    test = product(text, resolution=1)
    null = edfcore.simulate_null(test, 200, 1, n_resamples=1999, rng=rng)
    with quiet():
        found = [edfcore.edf_test(x, test, null=null, rng=rng).edf.pvalue for x in samples]
    assert_level(found, low=0.04, high=0.06)
    assert_level(found, alpha=0.5, low=0.47, high=0.53)


def test_rounding_names_resolution_as_the_remedy(rng):
    x = rng.exponential(2, 300).round()
    with pytest.warns(EdfWarning, match='rounding of column .*resolution="auto"'):
        assert run(x, product("expon")).edf.pvalue == 0.01
    with pytest.raises(InputError, match='resolution="auto"'):
        run(x, product("gamma(floc=0)"))
    result = run(x, product("gamma(floc=0)", resolution="auto"))
    assert result.attrs["claim"].startswith("before rounding")


def test_resolution_keeps_the_power(rng):
    x = rng.gamma(3, size=300).round()
    assert run(x, product("expon", resolution=1)).edf.pvalue == 0.01


def test_values_stay_in_their_rows_and_cells_and_ranked_columns_stay_put(rng):
    x = np.c_[rng.normal(size=(200, 2)).round(), rng.normal(size=200)]
    x[0, :2] = 80
    test = product(["norm(0, 1)", "norm", None], resolution=1)
    redrawn = test.prepare(Table(x, "abc", range(200)), rng)
    assert np.abs(redrawn - x).max(axis=0) == pytest.approx([0.5, 0.5, 0], abs=0.02)


def test_a_diagnosis_carries_the_resolution(rng):
    frame = pd.DataFrame({"a": rng.exponential(2, 300), "b": rng.gamma(4, size=300)}).round()
    test = product("expon", resolution={"a": 1, "b": 1})
    found = edfcore.diagnose(frame, test, alpha=0.02, n_resamples=199, rng=0)
    assert found.subset[found.at_fault].values.tolist() == ["b"]
    part = product("norm", resolution=[1, 0, 2]).restrict((0, 2))
    assert part == product("norm", resolution=[1, 2])


@pytest.mark.parametrize(
    ("values", "message"), [([0, 1, 2.5, 3], "not multiples"), ([-1, 0, 1, 2], "is outside")]
)
def test_values_that_rounding_does_not_explain_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        run(values, product("expon(0, 1)", resolution=1))
