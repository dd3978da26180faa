"""What the tests of ``rows=`` share."""

from edfcore import edf_test
from validation.dependent import filtered


def run(data, hypothesis, rows, **settings):
    return edf_test(data, hypothesis, rows=rows, **{"n_resamples": 99, "rng": 0} | settings)


def series(rng, phi=0.6, shape=(200, 2)):
    return filtered(rng.normal(size=shape), phi)
