"""Samples for the records of every release. Changing a value here voids them."""

import numpy as np
from scipy.special import ndtri


def sample(hypothesis, n, p=3, start=0):
    """Data that departs mildly, made without a random generator, whose stream could change."""
    state, values = 12345 + start, []
    for _ in range(n * p):
        state = (6364136223846793005 * state + 1442695040888963407) % 2**64
        values.append(((state >> 12) + 0.5) / 2**52)
    u = np.reshape(values, (n, p))
    if hypothesis == "hypercube":
        return u ** (1 + 1 / np.sqrt(n))
    z = ndtri(u)
    z[:, 0] += z[:, -1] ** 2 / np.sqrt(n)
    return z / np.linalg.norm(z, axis=1, keepdims=True) if hypothesis == "sphere" else z
