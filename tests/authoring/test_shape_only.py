"""The base for a null that depends on the shape alone, and the options of the built-in classes."""

import pickle

import attrs
import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore import InputError, edf_test, get_hypothesis
from edfcore.authoring import ShapeOnlyHypothesis
from edfcore.calibration.cache import CACHE
from edfcore.testing import check_hypothesis
from support import null_sample


class Waits(ShapeOnlyHypothesis):
    name = "waits"

    def transform(self, samples):
        return -np.expm1(-samples / samples.mean(axis=1, keepdims=True))

    def draw(self, size, n, p, rng):
        return rng.exponential(size=(size, n, p))


def waits(*shape, seed=0):
    return np.random.default_rng(seed).exponential(3.0, size=shape)


def run(data, hypothesis, **arguments):
    return edf_test(data, hypothesis, **{"n_resamples": 99, "rng": 0, **arguments})


@pytest.fixture
def drawn(monkeypatch):
    """The shape of each batch of null samples that the test simulates."""
    shapes, simulate = [], ShapeOnlyHypothesis.simulate

    def noted(self, observed, size, rng):
        shapes.append((size, *observed.shape))
        return simulate(self, observed, size, rng)

    CACHE.clear()
    monkeypatch.setattr(ShapeOnlyHypothesis, "simulate", noted)
    return shapes


def test_a_subclass_must_write_draw():
    class Undrawn(ShapeOnlyHypothesis):
        name, transform = "undrawn", Waits.transform

    with pytest.raises(TypeError, match="draw"):
        Undrawn()


def test_a_second_sample_of_the_shape_takes_the_cached_null(drawn):
    run(waits(40, 2), Waits())
    assert sum(size for size, *_ in drawn) >= 99
    drawn.clear()
    run(7 * waits(40, 2, seed=1), Waits())
    assert not drawn


def test_a_null_simulated_beforehand_gives_the_same_test():
    table = edfcore.simulate_null(Waits(), 40, 2, n_resamples=99, rng=0)
    CACHE.clear()
    x = waits(40, 2)
    xr.testing.assert_equal(edf_test(x, Waits(), null=table).pvalue, run(x, Waits()).pvalue)


def test_a_batch_shares_one_null(drawn):
    samples = waits(5, 40, 2)
    singles = [run(x, Waits()).pvalue for x in samples]
    for_one = sum(size for size, *_ in drawn)
    drawn.clear()
    CACHE.clear()
    grid = xr.DataArray(samples, dims=("site", "time", "kind"))
    batch = run(grid, Waits(), sample_dim="time", feature_dim="kind")
    np.testing.assert_array_equal(batch.pvalue, singles)
    assert sum(size for size, *_ in drawn) == for_one


def test_a_long_sample_is_calibrated_on_a_miniature(drawn):
    result = run(waits(20_000, 2), Waits())
    assert result.attrs["calibrator"] == "surrogate"
    assert max(n for _, n, _ in drawn) < 20_000


def test_a_subclass_passes_the_kit():
    check_hypothesis(Waits(), lambda n, rng: rng.exponential([1, 50], (n, 2)), n_samples=200)


def test_only_untied_samples_of_an_unchecked_hypothesis_are_routine():
    class Checked(Waits):
        def check(self, table):
            return "Always a warning."

    samples = np.stack([waits(40, 2), waits(40, 2).round()])
    assert Waits().routine(samples).tolist() == [True, False]
    assert not Checked().routine(samples).any()


def test_coordinates_are_alike_only_if_they_are_the_columns():
    class Named(Waits):
        def coordinates(self, columns):
            return ["first", "second"]

    class Fewer(Waits):
        def transform(self, samples):
            return super().transform(samples)[..., 1:]

    x = waits(40, 2)
    assert Waits().alike_coordinates(x).tolist() == [0, 0]
    assert Named().alike_coordinates(x) is None
    assert Fewer().alike_coordinates(x) is None


OPTIONS = [
    ("hypercube", {"variant": "published"}),
    ("hypercube", {"dependence": "any"}),
    ("hypercube", {"lower": -1, "upper": [1, 2, 3]}),
    ("sphere", {"variant": "published"}),
    ("normality", {"variant": "published"}),
    ("normality", {"variant": "municands"}),
    ("isotropy", {"variant": "published"}),
    ("isotropy", {"center": "estimate"}),
    ("isotropy", {"variant": "published", "center": "estimate"}),
    ("ellipticity", {"variant": "published"}),
    ("ellipticity", {"center": 5}),
    ("product", {"marginals": "norm"}),
]


@pytest.mark.parametrize(("name", "options"), OPTIONS, ids=str)
def test_a_built_in_class_honours_its_options_however_it_is_made(name, options):
    default, chosen = get_hypothesis(name), get_hypothesis(name, **options)
    cls = type(default)
    x = null_sample(name if name == "sphere" else "hypercube", 40, 3, np.random.default_rng(0))
    expected, plain = run(x, chosen), run(x, default)
    assert not expected.statistic.equals(plain.statistic)
    for made in (
        cls(**options),
        attrs.evolve(default, **options),
        pickle.loads(pickle.dumps(chosen)),
    ):
        assert type(made) is type(chosen) is cls
        xr.testing.assert_identical(run(x, made), expected)
    xr.testing.assert_equal(run(x, type("Mine", (cls,), {})(**options)), expected)
    back = attrs.evolve(chosen, **{option: getattr(default, option) for option in options})
    xr.testing.assert_identical(run(x, back), plain)


def test_any_dependence_rules_out_a_variant_and_a_table():
    margins = attrs.evolve(get_hypothesis("hypercube"), dependence="any")
    with pytest.raises(InputError, match="default test alone"):
        attrs.evolve(margins, variant="published")
    with pytest.raises(InputError, match="depends on"):
        edfcore.simulate_null(margins, 40, 2)
