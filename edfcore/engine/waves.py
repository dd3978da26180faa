"""Cosines and sines of whole frequencies, in double precision."""

from math import factorial, sqrt

import numpy as np

from edfcore.base.arrays import Floats, plain
from edfcore.base.compiling import compiled

_SINE, _COSINE = (np.array([1 / factorial(k) for k in range(top, -1, -2)]) for top in (17, 16))


def waves(
    values: Floats, count: int, *, periodic: bool, weighted: bool, centered: bool = False
) -> Floats:
    """The first `count` orthonormal waves of (..., n) values in [0, 1], shaped (..., count, n).

    They are √2 cos(πau), or if `periodic` the cosine and the sine of each 2πau in turn. `weighted`
    ones are divided by πa or 2πa, so that their products add up to the kernel of Cramér and von
    Mises, or Watson's.
    """
    j, n = np.arange(count), values.shape[-1]
    frequencies = 2 * np.pi * (j // 2 + 1) if periodic else np.pi * (j + 1)
    weights = sqrt(2) / frequencies if weighted else np.full(count, sqrt(2))
    out = np.empty((*values.shape[:-1], count, n))
    _fill(plain(values).reshape(-1, n), periodic, weights, centered, out.reshape(-1, count, n))
    return out


@compiled
def _fill(columns: Floats, periodic: bool, weights: Floats, centered: bool, out: Floats) -> None:
    n = columns.shape[1]
    sine, cosine, real, imaginary = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for j in range(len(columns)):
        for i in range(n):
            x = np.pi * (0.5 - columns[j, i])
            square, odd, even = x * x, 0.0, 0.0
            for k in range(len(_SINE)):  # Taylor's series vectorise, and the library's sine doesn't
                odd, even = _SINE[k] - square * odd, _COSINE[k] - square * even
            c, s = x * odd, even  # of πu
            cosine[i], sine[i] = (c * c - s * s, 2 * c * s) if periodic else (c, s)
            real[i], imaginary[i] = cosine[i], sine[i]
        for f in range(len(weights)):
            is_cosine = not periodic or f % 2 == 0
            for i in range(n if f and is_cosine else 0):  # on to the next frequency
                turned = real[i] * cosine[i] - imaginary[i] * sine[i]
                imaginary[i] = real[i] * sine[i] + imaginary[i] * cosine[i]
                real[i] = turned
            wave, weight, mean = real if is_cosine else imaginary, weights[f], 0.0
            for i in range(n if centered else 0):
                mean += wave[i]
            mean /= n
            for i in range(n):
                out[j, f, i] = weight * (wave[i] - mean)
