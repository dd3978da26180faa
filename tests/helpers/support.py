"""Oracles and bounds that several test files share."""

import warnings
from contextlib import contextmanager

import attrs
import numpy as np
from scipy import stats

import edfcore

HYPOTHESES = ["hypercube", "sphere", "normality", "isotropy", "ellipticity", "independence"]


def kernel_matrix(u, kernel="cvm"):
    """The n × n kernel matrix, straight from its definition."""
    matrix = (u[:, None] ** 2 + u**2) / 2 - np.maximum(u[:, None], u) + 1 / 3
    if "watson" in kernel:
        matrix = matrix - np.outer(u - 0.5, u - 0.5)
    if "centered" in kernel:
        matrix = matrix - matrix.mean(axis=0) - matrix.mean(axis=1)[:, None] + matrix.mean()
    return matrix


def naive(points, members, kernel="cvm"):
    matrices = np.array([kernel_matrix(u, kernel) for u in points.T])
    return np.array([matrices[list(h)].prod(axis=0).sum() / len(points) for h in members])


def null_sample(name, n, p, rng):
    """Data for which the hypothesis holds, drawn without its own `simulate`."""
    if name in ("hypercube", "independence"):
        return rng.random((n, p))
    z = rng.standard_normal((n, p))
    if name == "sphere":
        return z / np.linalg.norm(z, axis=1, keepdims=True)
    if name != "normality":
        z /= np.sqrt(rng.chisquare(3, (n, 1)))
    return (
        z
        if name == "isotropy"
        else z @ (np.eye(p) + 0.5 * np.eye(p, k=1)) * 10.0 ** np.arange(p) + 5
    )


def assert_level(pvalues, alpha=0.05, low=None, high=None):
    """The rejections lie in the 99.9% binomial range of a rate from `low` to `high`."""
    pvalues = np.asarray(pvalues)
    assert np.isfinite(pvalues).all()
    rejected = (pvalues <= alpha + 1e-12).sum(axis=0)
    fewest = stats.binom.ppf(0.0005, len(pvalues), alpha if low is None else low)
    most = stats.binom.ppf(0.9995, len(pvalues), alpha if high is None else high)
    assert np.all((fewest <= rejected) & (rejected <= most)), (rejected, fewest, most)


@contextmanager
def quiet():
    """For many random samples, a few of which rightly draw a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        yield


def pvalues(hypothesis, samples, rng, n_resamples=19):
    """Every sample gets its own resamples, so the rejections are exactly binomial."""
    with quiet():
        return [
            edfcore.edf_test(
                x, hypothesis, n_resamples=n_resamples, rng=rng, workers=1
            ).pvalue.values
            for x in samples
        ]


@attrs.frozen
class Exponential:
    """The smallest complete plugin."""

    name = "exponential"

    def transform(self, samples):
        return -np.expm1(-samples / samples.mean(axis=1, keepdims=True))

    def simulate(self, observed, size, rng):
        return rng.exponential(size=(size, *observed.shape))
