"""The largest eigenvalue of a covariance of features, whose spectrum falls fast."""

import numpy as np

from edfcore.base.arrays import Floats

_SMALL = 100  # rows of a matrix for which LAPACK is as fast
_KEPT, _STEPS = 12, 4  # the vectors that are iterated together, and how often
_RESIDUAL = 1e-5  # of an eigenvector. The eigenvalue's relative error is about its square.


def largest_eigenvalue(matrix: Floats) -> float:
    """The largest eigenvalue of a covariance, by subspace iteration or, in doubt, by LAPACK."""
    if len(matrix) > _SMALL and (trace := np.trace(matrix)) > 0:
        vectors = matrix[:, np.argsort(np.diagonal(matrix))[-_KEPT:]] / trace
        for _ in range(_STEPS):
            vectors = matrix @ vectors / trace
        basis = np.linalg.qr(vectors)[0]
        moved = matrix @ basis
        values, axes = np.linalg.eigh(basis.T @ moved)
        residual = np.linalg.norm((moved - values[-1] * basis) @ axes[:, -1])
        # The square of an eigenvalue that the subspace missed is at most what is left of them all.
        missed = np.vdot(matrix, matrix) - values @ values
        if residual <= _RESIDUAL * values[-1] and missed <= values[-1] ** 2:
            return float(values[-1])
    return float(np.linalg.eigvalsh(matrix)[-1])
