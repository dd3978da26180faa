"""Normality of clustered rows: each cluster adds a normal effect to its rows' normal errors."""

from functools import partial

import numpy as np

from edfcore import Resampler
from edfcore.authoring import Floats, Ints

_CLUSTERS_IN_MINIATURE, _ROWS_FOR_LARGEST = 200, 40


def normal_clusters(observed: Floats, clusters: Ints) -> Resampler | None:
    """The null for (n, p) rows, with both covariances from the analysis of variance."""
    n, sizes = len(observed), np.bincount(clusters)
    if len(sizes) == n:
        return None
    x = observed - observed.mean(axis=0)
    x /= np.abs(x).max(axis=0)
    means = np.column_stack([np.bincount(clusters, column) for column in x.T]) / sizes[:, None]
    rest = x - means[clusters]
    within = rest.T @ rest / (n - len(sizes))
    # The mean square between clusters is the errors' covariance, plus this many effects'.
    typical_size = (n - sizes @ sizes / n) / (len(sizes) - 1)
    between = ((means.T * sizes) @ means / (len(sizes) - 1) - within) / typical_size
    total = _root(x.T @ x / n)
    # Negative variances are cut off in whitened units, so that the columns' own don't matter.
    inverse = np.linalg.pinv(total)
    effects, errors = (_root(inverse.T @ part @ inverse) @ total for part in (between, within))
    fewest = max(_CLUSTERS_IN_MINIATURE * n // len(sizes), _ROWS_FOR_LARGEST * int(sizes.max()))
    return Resampler(draw=partial(_draw, np.sort(sizes), effects, errors), fewest_rows=fewest)


def _root(covariance: Floats) -> Floats:
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(values, 0))) @ axes.T


def _draw(
    sizes: Ints, between: Floats, within: Floats, size: int, n: int, rng: np.random.Generator
) -> Floats:
    """A miniature has fewer clusters, with the same spread of sizes."""
    count = max(1, round(len(sizes) * n / sizes.sum()))
    chosen = sizes[((np.arange(count) + 0.5) * len(sizes) / count).astype(int)]
    clusters = np.repeat(np.arange(count), chosen)[np.arange(n) * chosen.sum() // n]
    effects = rng.standard_normal((size, count, len(between))) @ between
    return effects[:, clusters] + rng.standard_normal((size, n, len(within))) @ within
