"""The classical tests of two groups and of two blocks, as p-values."""

import numpy as np
import pandas as pd
from scipy import stats

from validation.level import Rng

RESAMPLES = 199


def as_numbers(first: pd.DataFrame, second: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Both tables, with a column for each level of a category."""
    both = pd.get_dummies(pd.concat([first, second]).rename(columns=str)).to_numpy(float)
    return both[: len(first)], both[len(first) :]


def hotelling(first: pd.DataFrame, second: pd.DataFrame) -> float:
    x, y = as_numbers(first, second)
    n = len(x) + len(y)
    centred = np.vstack([x - x.mean(axis=0), y - y.mean(axis=0)])
    p, shift = np.linalg.matrix_rank(centred), x.mean(axis=0) - y.mean(axis=0)
    precision = np.linalg.pinv(centred.T @ centred / (n - 2), rcond=1e-10)
    t2 = len(x) * len(y) / n * shift @ precision @ shift
    return float(stats.f.sf(t2 * (n - p - 1) / (p * (n - 2)), p, n - p - 1))


def box_m(first: pd.DataFrame, second: pd.DataFrame) -> float:
    """Of the numeric columns, by the χ² approximation."""
    parts = [table.select_dtypes("number").to_numpy(float) for table in (first, second)]
    p, freedom = parts[0].shape[1], np.array([len(part) - 1 for part in parts])
    own = [np.atleast_2d(np.cov(part.T)) for part in parts]
    pooled = np.average(own, axis=0, weights=freedom)
    m = freedom @ (np.linalg.slogdet(pooled)[1] - np.linalg.slogdet(own)[1])
    correction = (np.sum(1 / freedom) - 1 / freedom.sum()) * (2 * p**2 + 3 * p - 1) / (6 * (p + 1))
    return float(stats.chi2.sf(m * (1 - correction), p * (p + 1) / 2))


def of_column(first: pd.Series, second: pd.Series) -> float:
    """Pearson's χ² for a category or a flag, and else Kolmogorov and Smirnov's test."""
    both = pd.concat([first, second], ignore_index=True)
    if both.dtype.kind in "iuf" and both.nunique() > 2:
        return float(stats.ks_2samp(first, second).pvalue)
    table = pd.crosstab(both, np.arange(len(both)) < len(first))
    return float(stats.chi2_contingency(table, correction=False).pvalue)


def bonferroni(first: pd.DataFrame, second: pd.DataFrame) -> float:
    return min(of_column(first[name], second[name]) for name in first) * first.shape[1]


def energy(first: pd.DataFrame, second: pd.DataFrame, rng: Rng) -> float:
    from dcor.homogeneity import energy_test

    found = energy_test(*as_numbers(first, second), num_resamples=RESAMPLES, random_state=rng)
    return float(found.pvalue)


def canonical_correlation(x: np.ndarray, y: np.ndarray) -> float:
    """Wilks's test, by Bartlett's approximation."""
    first, second = (np.linalg.qr(block - block.mean(axis=0))[0] for block in (x, y))
    squares = np.linalg.svd(first.T @ second, compute_uv=False) ** 2
    p, q = x.shape[1], y.shape[1]
    return float(stats.chi2.sf(-(len(x) - 1 - (p + q + 1) / 2) * np.log1p(-squares).sum(), p * q))


def distance_covariance(x: np.ndarray, y: np.ndarray, rng: Rng) -> float:
    from dcor.independence import distance_covariance_test

    return float(distance_covariance_test(x, y, num_resamples=RESAMPLES, random_state=rng).pvalue)
