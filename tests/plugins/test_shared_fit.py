"""A large sample's null samples share one fit of it."""

import numpy as np
import pytest

import edfcore
from edfcore.transforms import radii
from edfcore_plugins import _frames


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def heavy(rng):
    return rng.normal(size=(300, 30)) / np.sqrt(rng.chisquare(5, size=(300, 1))) + 2


@pytest.mark.parametrize("kind", [_frames.Whitened, _frames.Centred])
def test_null_samples_have_the_radii_that_pilots_of_their_own_give(rng, monkeypatch, kind):
    frame, x = kind("estimate"), heavy(rng)
    fit = frame.fit(x)

    def radii_of_a_null_sample():
        sample = frame.redirect(x, len(x), 1, rng)[0]
        return radii((sample - fit.center) @ np.linalg.inv(fit.whitened.root))

    shared = radii_of_a_null_sample()
    assert radii_of_a_null_sample() == pytest.approx(shared)
    monkeypatch.setattr(_frames, "_SHARED_SIZES", ())
    own = np.array([radii_of_a_null_sample() for _ in range(30)])
    # The shared pilots are four times as many, so their error is half that of one job's.
    assert np.mean(np.square((shared - own.mean(axis=0)) / own.std(axis=0))) < 1


def test_a_result_does_not_depend_on_who_fitted_first(rng):
    x = heavy(rng)
    first = edfcore.edf_test(x, "ellipticity", n_resamples=19, rng=0, workers=2)
    _frames._shared_fit.cache_clear()
    edfcore.edf_test(x, "ellipticity", n_resamples=3, rng=1)
    again = edfcore.edf_test(x, "ellipticity", n_resamples=19, rng=0, workers=1)
    np.testing.assert_array_equal(first.subset_pvalue, again.subset_pvalue)
