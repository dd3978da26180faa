"""The conformance kit: sound hypotheses pass, and each check has a broken one that fails it."""

import itertools

import numpy as np
import pytest
from scipy import stats

import edfcore
from edfcore import View
from edfcore.authoring import Moments, unit_ranks
from edfcore.testing import check_hypothesis, parametrize_with_checks, uniformity
from edfcore.testing.running import HYPOTHESIS_CHECKS
from support import Exponential

NAMES = set(HYPOTHESIS_CHECKS)


def waits(n, rng):
    return rng.exponential([1, 300], size=(n, 2))


class Sound(Exponential):
    """Declares everything, truthfully."""

    claim = "the columns are independent and exponential"
    views = (View("cvm"), View("flipped", "watson", map="flipped"))
    shape_only, uniform_limit, lowest_order = True, False, 1

    def maps(self, samples, names):
        points = self.transform(samples)
        return {name: points if name == "main" else 1 - points for name in names}

    def check(self, table):
        return "A note."

    def coordinates(self, columns):
        return columns

    def informative(self, subset):
        return True

    def prepare(self, table, rng):
        return table.values * rng.uniform(1, 2)

    def miniature(self, observed, size, rng):
        return observed[:size]


@parametrize_with_checks([Sound()], waits, n=20, n_samples=50)
def test_a_sound_hypothesis_passes(check):
    check()


def normal(n, rng):
    return rng.normal(size=(n, 3))


def elliptical(n, rng):
    return 5 + rng.multivariate_normal([0, 0], [[1, 8], [8, 100]], n)


SAMPLERS = {
    "hypercube": lambda n, rng: rng.random((n, 2)),
    "sphere": lambda n, rng: stats.uniform_direction(3).rvs(n, random_state=rng),
    "normality": elliptical,
    "isotropy": lambda n, rng: normal(n, rng) * rng.lognormal(size=(n, 1)),
    "ellipticity": elliptical,
    "independence": waits,
    "product": None,
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_every_built_in_passes(name):
    check_hypothesis(name, SAMPLERS[name], n=25, n_samples=80)


def broken(**members):
    return type("Broken", (Exponential,), members)()


SOUND = Exponential()
BUFFER = np.empty((8, 20, 2))
CALLS = itertools.count()


def in_place(self, samples):
    samples /= samples.mean(axis=1, keepdims=True)
    return -np.expm1(-samples)


def into_buffer(self, samples):
    BUFFER[:] = SOUND.transform(samples)
    return BUFFER


def pooled(samples):
    return -np.expm1(-samples / samples.mean(axis=(1, 2), keepdims=True))


def unit_mean(samples):
    return -np.expm1(-samples)


def refuse(self, table):
    raise ValueError("no")


def permute(self, observed, size, rng):
    return rng.permuted(np.tile(observed, (size, 1, 1)), axis=1)


def draws(function):
    return broken(simulate=lambda _, x, size, rng: function(x, (size, *x.shape), rng))


def maps_to(function, **members):
    return broken(transform=lambda _, x: function(x), **members)


def of_known(samples):
    return -np.expm1(-samples / np.nanmean(samples, axis=1, keepdims=True))


def with_gaps(function=of_known, **members):
    return maps_to(function, **{"columnwise": True, "takes_gaps": True} | members)


def at_the_mean(self, observed, size, rng):
    return observed.mean(axis=0) * rng.exponential(size=(size, *observed.shape))


def first_gaps_for_all(samples):
    return of_known(samples) ** (1 + np.isnan(samples[0]))


def test_a_plugin_that_takes_gaps_passes():
    check_hypothesis(with_gaps(), waits, n=20, n_samples=50, skip=NAMES - {"takes_gaps"})


class Forgetful(Exponential):
    power = 1

    def transform(self, samples):
        return SOUND.transform(samples) ** self.power

    def __reduce__(self):
        return Exponential, ()


class Squared(Forgetful):
    power = 2


def repeated(n, rng):
    return np.repeat(waits(n // 5, rng), 5, axis=0)


# Rows for which the ordinary null is far off.
ROW_SAMPLERS = {
    "series": repeated,
    "clusters": lambda n, rng: (repeated(n, rng), np.arange(n) // 2),
    "residuals": lambda n, rng: (waits(n, rng), np.arange(n)),
}
TWO_MAPS = (View("a"), View("b", map="other"))


def no_terms(self, table, clusters):
    return lambda subset: Moments(points=unit_ranks(table.values[:, subset]))


BROKEN = [
    ("spelling", "'chek'.*meant to be 'check'", broken(chek=refuse)),
    ("spelling", "'shape_olny'.*meant to be 'shape_only'", broken(shape_olny=True)),
    ("near_uniform", "'0' is far from uniform", maps_to(lambda x: SOUND.transform(x) ** [4, 1])),
    ("near_uniform", "randomised", maps_to(lambda x: np.ceil(3 * SOUND.transform(x)) / 3)),
    ("near_uniform", "Rosenblatt", maps_to(lambda x: SOUND.transform(x)[..., [0, 0]])),
    (
        "retired_views",
        "can't be computed",
        broken(retired_views=TWO_MAPS[1:], maps=lambda _, x, k: {"main": SOUND.transform(x)}),
    ),
    ("shapes", "transform returned", maps_to(lambda x: SOUND.transform(x)[:, 1:])),
    ("shapes", "simulate returned", draws(lambda x, shape, rng: rng.random(x.shape))),
    ("range", "outside", maps_to(lambda x: x)),
    ("range", "NaN", maps_to(lambda x: x * np.nan)),
    ("batch", "one by one", maps_to(lambda x: -np.expm1(-x / x.mean(axis=(0, 1))))),
    ("seeding", "equal gen", draws(lambda x, shape, rng: np.random.default_rng().random(shape))),
    ("seeding", "different", draws(lambda x, shape, rng: np.random.default_rng(0).random(shape))),
    ("seeding", "repeats", draws(lambda x, shape, rng: np.ones(shape) * rng.random(x.shape))),
    ("seeding", "two calls", maps_to(lambda x: np.random.default_rng().random(x.shape))),
    ("unchanged_input", "map changed", broken(transform=in_place)),
    ("unchanged_input", "simulate changed", draws(lambda x, shape, rng: rng.shuffle(x))),
    ("row_order", "declare ordered", maps_to(lambda x: x / (x + np.roll(x, 1, axis=1)))),
    ("row_order", "changes no", broken(ordered=True)),
    ("threads", "no buffer", broken(transform=into_buffer)),
    ("pickling", "can't be pickled", broken()),
    ("pickling", "differently", Squared()),
    ("check", "refused", broken(check=refuse)),
    ("check", "returned True", broken(check=lambda _, table: True)),
    ("coordinates", "1 names", broken(coordinates=lambda _, columns: ["a"])),
    ("ranks_only", "replaced by its ranks", broken(ranks_only=lambda _, position: True)),
    ("wanted_units", "a string for each", broken(wanted_units=lambda _, units: "m")),
    ("wanted_units", "for others", broken(wanted_units=lambda _, units: units[::-1])),
    ("views", "same name", broken(views=(View("a"), View("a")))),
    ("views", "same statistics", maps_to(lambda x: 0 * x, views=(View("a"),))),
    (
        "maps",
        "alone",
        broken(views=TWO_MAPS, maps=lambda _, x, k: dict.fromkeys(k, 0 * x + 1 / len(k))),
    ),
    ("maps", "none of", broken(maps=lambda _, x, names: dict.fromkeys(names, 0 * x))),
    ("lowest_order", "from 1 to 2", broken(lowest_order=3)),
    ("highest_order", "1 or more", broken(highest_order=0)),
    ("alike_coordinates", "alike_coordinates returned", broken(alike_coordinates=lambda _, x: [0])),
    ("shuffled_groups", "each coordinate once", broken(shuffled_groups=lambda _, width: [[0]])),
    ("shuffled_groups", "another null law", broken(shuffled_groups=lambda _, width: [[0], [1]])),
    ("informative", "True or False", broken(informative=lambda _, subset: None)),
    ("informative", "does not test", broken(informative=lambda _, subset: False)),
    (
        "routine",
        "routine passed",
        broken(routine=lambda _, x: np.ones(len(x)), check=lambda _, t: "odd"),
    ),
    ("prepare", "changed", broken(prepare=lambda _, table, rng: table.values.sort(axis=0))),
    (
        "prepare",
        "equal gen",
        broken(prepare=lambda _, table, rng: np.random.default_rng().permutation(table.values)),
    ),
    ("options", "memory address", broken(options={"link": refuse})),
    ("options", "changed", broken(options=property(lambda _: {"calls": next(CALLS)}))),
    ("coordinate_meaning", "full stop", broken(coordinate_meaning="They are.")),
    # It forgets that its second column has another mean than its first.
    ("restrict", r"columns \(1,\).*too small", broken(restrict=lambda _, k: maps_to(unit_mean))),
    (
        "restrict",
        "to be the columns",
        maps_to(lambda x: SOUND.transform(x)[..., :1], restrict=lambda own, _: own),
    ),
    ("columnwise", "needs restrict", broken(columnwise=True)),
    ("columnwise", "change with", maps_to(pooled, columnwise=True, restrict=lambda own, _: own)),
    (
        "kind_of_departure",
        "text or None",
        broken(restrict=lambda self, _: self, kind_of_departure=lambda _, table: 1),
    ),
    ("takes_gaps", "only with columnwise", with_gaps(columnwise=False)),
    ("takes_gaps", "nowhere else", with_gaps(SOUND.transform)),
    ("takes_gaps", "nowhere else", with_gaps(lambda x: np.nan_to_num(of_known(x)))),
    ("takes_gaps", "outside", with_gaps(lambda x: of_known(x) / np.isfinite(x).mean())),
    ("takes_gaps", "one by one", with_gaps(first_gaps_for_all, simulate=permute)),
    ("takes_gaps", "values in every column", with_gaps(simulate=at_the_mean)),
    ("takes_gaps", "too small with gaps", with_gaps(unit_mean)),
    ("pattern", "unit", broken(pattern=lambda _, table: edfcore.Pattern("", "", table.values))),
    *(
        (
            f"for_{kind}",
            "too small",
            maps_to(lambda x: unit_mean(np.abs(x)), **{f"for_{kind}": lambda *_: None}),
        )
        for kind in ROW_SAMPLERS
    ),
    ("moments", "No subset has any terms", broken(moments=no_terms)),
    ("claim", "full stop", broken(claim="It is so.")),
    ("shape_only", "cached table", broken(shape_only=True, simulate=permute)),
    (
        "miniature",
        "differs from",
        maps_to(lambda x: SOUND.transform(x) ** 2, miniature=lambda _, x, size, rng: x[:size]),
    ),
    ("uniform_limit", "not uniform", broken(uniform_limit=True)),
    # The replicates have one scale, which the map relies on, but the sampler's columns have two.
    ("level", "too small", maps_to(pooled)),
    ("level", "too small", maps_to(pooled, shape_only=True)),
    ("uniform", "too large", draws(lambda x, shape, rng: rng.gamma(0.2, size=shape))),
    ("simulate", "different laws", draws(lambda x, shape, rng: rng.gamma(2, size=shape))),
]


@pytest.mark.parametrize(("name", "fault", "hypothesis"), BROKEN, ids=[b[0] for b in BROKEN])
def test_a_broken_hypothesis_fails(name, fault, hypothesis):
    with pytest.raises(AssertionError, match=f"'exponential' fails 1 check:\n  {name}: .*{fault}"):
        check_hypothesis(
            hypothesis, waits, n=20, n_samples=50, skip=NAMES - {name}, rows=ROW_SAMPLERS
        )


def test_every_check_has_a_broken_hypothesis():
    assert {name for name, _, _ in BROKEN} == NAMES


def test_checks_that_fail_in_the_same_words_share_a_line():
    with pytest.raises(AssertionError, match=r"level, uniform: PluginError") as caught:
        check_hypothesis(maps_to(lambda x: x), waits)
    assert isinstance(caught.value.__cause__, AssertionError)


def test_the_parametriser_has_a_test_for_each_check_that_applies():
    mark = parametrize_with_checks([SOUND, "auto"], skip=["pickling"])
    ids = {case.id for case in mark.args[1]}
    assert {"exponential-level", "auto-adapt", "auto-level"} <= ids
    assert not {"exponential-miniature", "exponential-pickling"} & ids


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"skip": ["rnage"]}, "no check 'rnage'"), ({"sampler": waits, "p": 2}, "leave p out")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(edfcore.InputError, match=message):
        check_hypothesis(SOUND, **arguments)


@pytest.mark.parametrize(
    ("resamples", "law"), [(None, stats.binom(2000, 0.05)), (199, stats.betabinom(2000, 10, 190))]
)
def test_the_bounds_are_the_quantiles_of_the_count(resamples, law):
    assert uniformity.count_bounds(2000, 0.05, 1e-4, resamples) == (law.ppf(1e-4), law.isf(1e-4))
