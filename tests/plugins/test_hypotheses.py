"""Each hypothesis rejects a plain alternative, and has its invariances."""

import numpy as np
import pandas as pd
import pytest

import edfcore
from edfcore import edf_test, get_hypothesis
from edfcore.study import samplers
from support import HYPOTHESES, assert_level, null_sample, pvalues


@pytest.fixture
def rng():
    return np.random.default_rng(0)


ALTERNATIVES = {
    "hypercube": lambda rng: rng.beta(2, 2, (150, 3)),
    "sphere": lambda rng: samplers.vmf(150, 3, 1.5, rng),
    "normality": lambda rng: rng.exponential(size=(150, 3)),
    "isotropy": lambda rng: samplers.equicorrelated(150, 3, 0.7, rng),
    "ellipticity": lambda rng: rng.exponential(size=(150, 3)),
    "independence": lambda rng: samplers.clayton(150, 3, 1, rng),
}


@pytest.mark.parametrize("variant", ["default", "published"])
@pytest.mark.parametrize("name", HYPOTHESES)
def test_a_plain_alternative_is_rejected(name, variant, rng):
    found = pvalues(get_hypothesis(name, variant=variant), [ALTERNATIVES[name](rng)], rng, 199)
    assert np.max(found) <= 0.01


def test_a_three_way_dependence_is_named(rng):
    frame = pd.DataFrame(samplers.modular_sum_mixture(200, 5, 1.0, rng), columns=list("abcde"))
    result = edf_test(frame, "independence", rng=rng)
    assert result.subset_pvalue.idxmin().item() == "a:b:c"
    assert result.edf.sel("c", "a", "b").adjusted_pvalue < 0.01
    assert "a:b:c" in result.edf.summary()


def test_the_headline_sees_one_dependent_pair_among_many(rng):
    x = rng.normal(size=(100, 30))
    x[:, 3] += x[:, 7]
    assert edf_test(x, "independence", n_resamples=99, rng=rng).edf.pvalue == 0.01


def test_two_clusters_across_all_columns_are_seen(rng):
    samples = [samplers.location_mixture(100, 6, 3, rng) for _ in range(5)]
    assert np.max(pvalues("normality", samples, rng, 99), axis=0)[2] <= 0.05


@pytest.mark.parametrize("name", ["normality", "ellipticity"])
def test_units_and_origin_do_not_matter(name, rng):
    x = null_sample(name, 80, 3, rng)
    plain = edf_test(x, name, n_resamples=199, rng=1)
    for moved in (x * [1e9, 1, 1], x * [1, 1e-150, 1e150], x + 1e6 * x.std(axis=0)):
        result = edf_test(moved, name, n_resamples=199, rng=1)
        np.testing.assert_array_equal(result.pvalue, plain.pvalue)
        np.testing.assert_allclose(result.statistic, plain.statistic, rtol=1e-4)


@pytest.mark.parametrize("name", HYPOTHESES)
def test_row_order_does_not_matter(name, rng):
    x = null_sample(name, 40, 3, rng)
    first, second = (edf_test(y, name, n_resamples=99, rng=1) for y in (x, x[::-1]))
    np.testing.assert_array_equal(first.pvalue, second.pvalue)


def test_angles_give_the_result_of_their_unit_vectors(rng):
    latitude, longitude = rng.uniform(-80, 80, 50), rng.uniform(-180, 180, 50)
    phi, lam = np.radians(latitude), np.radians(longitude)
    vectors = np.column_stack([np.sin(phi), np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam)])
    expected = edf_test(vectors, "sphere", n_resamples=9).statistic
    assert list(expected.subset.values) == ["angle1", "angle2", "angle1:angle2"]
    for data, options in [
        (np.column_stack([latitude, longitude]), {"input": "degrees"}),
        (np.column_stack([phi, lam]), {"input": "radians"}),
        (vectors * rng.uniform(1, 9, (50, 1)), {"normalize": True}),
    ]:
        found = edf_test(data, get_hypothesis("sphere", **options), n_resamples=9).statistic
        np.testing.assert_allclose(found, expected)


def test_a_box_and_a_centre_move_the_data(rng):
    u, z = rng.random((40, 2)), rng.normal(size=(40, 2))
    for name, plain, moved, options in [
        ("hypercube", u, u * [2, 10] - [1, 0], {"lower": [-1, 0], "upper": [1, 10]}),
        ("isotropy", z, np.add(z, [5, -1e6]), {"center": [5, -1e6]}),
    ]:
        found = edf_test(moved, get_hypothesis(name, **options), n_resamples=99, rng=0)
        expected = edf_test(plain, name, n_resamples=99, rng=0)
        np.testing.assert_array_equal(found.pvalue, expected.pvalue)


def test_isotropy_is_exact_when_the_radii_are_tied(rng):
    samples = [null_sample("sphere", 30, 3, rng) * rng.integers(1, 3, (30, 1)) for _ in range(150)]
    assert_level(pvalues("isotropy", samples, rng), alpha=0.5)


@pytest.mark.parametrize("center", ["estimate", 0])
def test_light_tails_keep_their_sharp_edge_in_the_null_of_ellipticity(center, rng):
    # The robust fit's own radii are blurred enough to take the level to 9%.
    def error(found, true):
        return np.std(np.log(np.sort(found, axis=0)[25:] / np.sort(true, axis=0)[25:]))

    frame, kept, fitted = get_hypothesis("ellipticity", center=center)._frame, [], []
    for _ in range(60):
        true = np.sqrt(rng.random((50, 1)))
        x = null_sample("sphere", 50, 2, rng) * true
        fit = frame.fit(x)
        kept.append(error(frame.kept_radii(x, fit, rng), true))
        fitted.append(error(edfcore.transforms.radii(fit.whitened.points), true))
    assert np.mean(kept) < 0.75 * np.mean(fitted)


def test_the_published_ellipticity_warns_of_heavy_tails(rng):
    published = get_hypothesis("ellipticity", variant="published")
    with pytest.warns(edfcore.EdfWarning, match='heavy tails.*variant="default"'):
        edf_test(samplers.student_t(100, 3, 3, rng), published, n_resamples=9)
    assert not edf_test(rng.normal(size=(100, 3)), published, n_resamples=9).notes.item()
