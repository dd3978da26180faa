"""The Gaussian copula, with a full correlation matrix."""

import numpy as np
from scipy.special import ndtr, ndtri

from edfcore import InputError
from edfcore.authoring import Floats
from edfcore_copula.family import correlation

_RIDGE = 1e-10  # a small replicate can have two columns with the same ranks


class Gaussian:
    """The parameter is the Cholesky factor of the normal scores' correlation matrix."""

    def fit(self, ranks: Floats) -> Floats:
        matrix = correlation(ndtri(ranks)) + _RIDGE * np.eye(ranks.shape[-1])
        return np.asarray(np.linalg.cholesky(matrix), dtype=np.float64)

    def rosenblatt(self, ranks: Floats, parameter: Floats) -> Floats:
        return ndtr(ndtri(ranks) @ np.linalg.inv(parameter).swapaxes(1, 2))

    def draw(self, parameter: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.standard_normal(shape) @ parameter[0].T

    def check(self, ranks: Floats) -> list[str]:
        if np.linalg.eigvalsh(correlation(ndtri(ranks)))[0, 0] < 100 * _RIDGE:
            raise InputError(
                "The ranks of one column are determined by the others, so no Gaussian copula can "
                "be fitted. Leave out a column that repeats another, or pass more rows."
            )
        return []
