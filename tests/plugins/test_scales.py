"""Angles on another scale, columns in a guessed role, and whole numbers in the wrong box."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from edfcore import EdfWarning, InputError, Table, get_hypothesis
from support import assert_level, quiet


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def sphere(**options):
    return get_hypothesis("sphere", **{"input": "degrees", **options})


def run(data, hypothesis, **arguments):
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 99, "rng": 0, **arguments})


def notes(values, hypothesis):
    values = np.reshape(values, (len(values), -1)).astype(float)
    names = [str(j) for j in range(values.shape[1])]
    return " ".join(hypothesis.check(Table(values, names, range(len(values)))))


@pytest.mark.parametrize(
    ("unit", "period"),
    [*(("degrees", p) for p in (7, 12, 24, 60, 100, 180, 400)), ("radians", np.pi), ("radians", 1)],
)
def test_another_scale_warns_and_period_gives_the_rescaled_pvalue(unit, period, rng):
    shares = rng.random(120)
    with pytest.warns(EdfWarning, match=f"period={period}"):
        run(shares * period, sphere(input=unit))
    found = run(shares * period, sphere(input=unit, period=period))
    np.testing.assert_array_equal(found.pvalue, run(shares * 360, sphere()).pvalue)


@pytest.mark.parametrize(
    ("low", "high", "period"), [(0, 6, 7), (1, 12, 12), (0, 23, 24), (1, 366, 365), (-90, 89, 180)]
)
def test_whole_numbers_on_another_scale_warn(low, high, period, rng):
    assert f"period={period}." in notes(rng.integers(low, high + 1, 500), sphere())


@pytest.mark.parametrize("n", [20, 100])
def test_concentrated_directions_rarely_draw_the_warning(n, rng):
    laws = zip(rng.uniform(0, 2 * np.pi, 500), np.geomspace(0.5, 200, 500), strict=True)
    angles = [np.degrees(rng.vonmises(mean, kappa, n)) for mean, kappa in laws]
    warned = ["period" in notes(x % 360 if k % 2 else x, sphere()) for k, x in enumerate(angles)]
    assert sum(warned) <= stats.binom.ppf(0.9995, 500, 0.02 if n == 20 else 0.005)


def test_rounding_past_the_seam_is_no_other_scale(rng):
    assert "period" not in notes(
        (rng.uniform(0, 2 * np.pi, 300) / 0.8).round() * 0.8, sphere(input="radians")
    )


def test_the_whole_circle_as_the_period_silences_it(rng):
    assert not notes(rng.random(120) * 24, sphere(period=360))


def test_months_hold_the_level_with_period_and_resolution(rng):
    months = sphere(period=12, resolution=1)
    null = edfcore.simulate_null(months, 200, 1, rng=rng)
    with quiet():
        found = [
            edfcore.edf_test(rng.integers(1, 13, 200), months, null=null, rng=rng).edf.pvalue
            for _ in range(150)
        ]
    assert_level(found, low=0.04, high=0.06)
    assert_level(found, alpha=0.5, low=0.47, high=0.53)


def test_a_period_one_level_short_is_corrected(rng):
    hours = rng.integers(0, 24, 500)
    assert "period=24 and resolution=1" in notes(hours, sphere(period=23, resolution=1))
    assert not notes(hours, sphere(period=24, resolution=1))


def test_the_pattern_is_in_the_users_units(rng):
    hours = rng.normal(18, 2, 300) % 24
    found = edfcore.diagnose(hours, sphere(period=24), n_resamples=99, rng=0)
    assert found["pattern"].item() == "one mode"
    assert float(found["pattern_where"].item().removeprefix("at ")) == pytest.approx(18, abs=0.5)
    assert "a cycle of 24" in found.edf.summary()


@pytest.mark.parametrize(
    ("options", "width", "message"),
    [
        *(({"period": bad}, 1, "positive number") for bad in (0, -1, np.inf, "day", True, [24])),
        ({"period": 24, "input": "cartesian"}, 2, "period is for angles"),
        ({"period": 24}, 2, "period is for one column"),
        ({"period": 7}, 1, "beyond ±14.*set the option period"),
        ({"input": "radians"}, 1, "set the option period"),
    ],
)
def test_a_period_that_cannot_be_is_refused(options, width, message, rng):
    with pytest.raises(InputError, match=message):
        run(rng.random((30, width)) * 24, sphere(**options))


def test_a_guessed_role_is_told(rng):
    wind = pd.DataFrame({"speed": rng.gamma(4, 2, 80), "direction": rng.random(80) * 360})
    with pytest.warns(EdfWarning, match="'speed' is taken as the latitude.*'direction' as the lon"):
        summary = " ".join(run(wind, sphere()).edf.summary().split())
    assert "the first as latitude and the second as longitude" in summary
    with pytest.warns(EdfWarning, match="x and y of a vector. If 'direction' holds angles"):
        run(wind, sphere(input="cartesian", normalize=True))
    for names in (["lat", "lon"], ["decimalLatitude", "decimalLongitude"], ["dec", "ra"], [0, 1]):
        run(wind.set_axis(names, axis=1), sphere())


@pytest.mark.parametrize("resolution", ["auto", 1, None])
@pytest.mark.parametrize(("low", "high"), [(0, 19), (1, 20), (0, 20), (1, 19)])
def test_whole_numbers_in_the_wrong_box_get_the_right_one(low, high, resolution, rng):
    x = rng.integers(low, high + 1, 500)
    with pytest.warns(EdfWarning) as caught:
        run(x, get_hypothesis("hypercube", upper=20, resolution=resolution))
    remedy = "." if resolution else ", with resolution=1."
    assert f"lower={low - 0.5} and upper={high + 0.5}{remedy}" in str(caught[0].message)
    run(x, get_hypothesis("hypercube", lower=low - 0.5, upper=high + 0.5, resolution=1))


def test_each_column_gets_its_own_box(rng):
    x = np.c_[rng.integers(0, 20, 500), rng.random(500) * 20]
    said = notes(x, get_hypothesis("hypercube", upper=20))
    assert "lower=[-0.5, 0] and upper=[19.5, 20], with resolution=[1, 0]" in said


def test_so_does_a_uniform_marginal(rng):
    uniform = get_hypothesis("product", marginals="uniform(0, 20)", resolution=1)
    assert '"uniform(-0.5, 20)"' in notes(rng.integers(0, 20, 500), uniform)


@pytest.mark.parametrize("n", [100, 500])
def test_values_that_were_truly_rounded_rarely_draw_that_warning(n, rng):
    box = get_hypothesis("hypercube", upper=20, resolution=1)
    warned = sum("levels" in notes((rng.random(n) * 20).round(), box) for _ in range(300))
    assert warned <= stats.binom.ppf(0.9995, 300, 0.1 if n == 100 else 0.01)
