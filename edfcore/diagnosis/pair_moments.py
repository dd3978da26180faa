"""The mean and the covariance of a pair's features, without any row's products of features.

A product of two cosines is half the sum of two others. So the mean of any product of two features
is a sum of four entries in one small table, the means of cos(πju) cos(πkv).
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.diagnosis import cosine_basis
from edfcore.diagnosis.sets import Positions


def of_features(points: Floats, subsets: Sequence[Positions], unit: float) -> tuple[Floats, Floats]:
    """The mean and the 1/n covariance of these subsets' features, for (n, 2) points.

    Each factor of a feature is `unit` times one of `cosine_basis.features`.
    """
    frequencies = _frequencies(tuple(subsets))
    u, v = cosine_basis.cosines(points.T, 2 * int(frequencies.max()))
    table = np.ones((len(u) + 1, len(v) + 1))
    table[1:, 0], table[0, 1:] = u.mean(axis=1) / np.sqrt(2), v.mean(axis=1) / np.sqrt(2)
    table[1:, 1:] = u @ v.T / (2 * len(points))
    factors = np.sqrt(2) * unit / (np.pi * np.maximum(frequencies, 1))
    weights = np.where(frequencies > 0, factors, 1).prod(axis=0)
    covariance = np.empty((len(weights), len(weights)))
    _fill_covariance(covariance, table, frequencies, weights)
    return weights * table[tuple(frequencies)], covariance


@cache
def _frequencies(subsets: tuple[Positions, ...]) -> Ints:
    """Each feature's frequency in both coordinates, shaped (2, feature). One it lacks has 0."""
    found = []
    for subset in subsets:
        own = np.indices([cosine_basis.frequencies(len(subset))] * len(subset)) + 1
        both = np.zeros((2, own[0].size), np.intp)
        both[list(subset)] = own.reshape(len(subset), -1)
        found.append(both)
    return np.hstack(found)


@compiled
def _fill_covariance(out: Floats, table: Floats, frequencies: Ints, weights: Floats) -> None:
    for f in range(len(out)):
        a, b = frequencies[0, f], frequencies[1, f]
        for h in range(f + 1):
            c, d = frequencies[0, h], frequencies[1, h]
            four = table[a + c, b + d] + table[a + c, abs(b - d)]
            four += table[abs(a - c), b + d] + table[abs(a - c), abs(b - d)]
            out[f, h] = out[h, f] = weights[f] * weights[h] * (four / 4 - table[a, b] * table[c, d])
