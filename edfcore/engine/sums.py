"""Each cluster's sum of every subset's features, of which T_H is a sum of squares."""

from collections.abc import Iterator
from functools import partial, reduce
from math import prod

import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import UNIT, rounded_cosines
from edfcore.engine.dependence import Spread
from edfcore.engine.kernels import Edf
from edfcore.engine.levels import Plain, all_features, numeric_terms
from edfcore.engine.series import Series, series_features, series_terms
from edfcore.engine.subsets import Subsets
from edfcore.engine.waves import waves

_FREQUENCIES = {1: 32, 2: 8, 3: 4}  # by order. The rest of the kernel hardly varies.
_VALUES_AT_ONCE = 2**22


def cluster_sums(
    columns: Columns, subsets: Subsets, kernel: Edf | Series | Spread, clusters: Ints
) -> Iterator[Floats]:
    """For each subset, sums shaped (cluster, feature), from one sample's columns.

    Their total's squared length is T_H: exactly, or for an `Edf` but for high frequencies.
    """
    n = columns.n
    adding = sparse.csc_array((np.full(n, n**-0.5), (clusters, np.arange(n))))
    if isinstance(kernel, Series):
        features = series_features(columns, kernel)
        for terms in series_terms(subsets, kernel):
            yield adding @ np.stack([features[list(term)].prod(axis=0) for term in terms], axis=1)
        return
    if isinstance(kernel, Spread):
        squares = kernel.features(columns)[0]
        for subset in subsets.members:
            yield adding @ (squares[list(subset)].prod(axis=0) * (len(subset) == 2))[:, None]
        return
    counts = {order: _FREQUENCIES.get(order, 2) for order in set(subsets.orders.tolist())}
    eigenfunctions = partial(waves, periodic=kernel.watson, weighted=True, centered=kernel.centered)
    by_column = [eigenfunctions(column, max(counts.values())).T for column in columns.values[0]]
    for subset in subsets.members:
        yield _summed_products(adding, [by_column[j][:, : counts[len(subset)]] for j in subset])


def level_sums(
    columns: Columns, subsets: Subsets, kernel: Plain, nominal: tuple[int, ...], clusters: Ints
) -> Iterator[Floats]:
    """The same for subsets that each hold a `nominal` coordinate, exactly."""
    n = columns.n
    adding = sparse.csc_array((np.full(n, n**-0.5), (clusters, np.arange(n))))
    features, indicators = all_features(columns, kernel), {}
    for j, codes in zip(nominal, columns.codes(nominal)[0], strict=True):
        shares = np.bincount(codes) / n
        indicators[j] = ((codes[:, None] == np.arange(len(shares))) - shares) / np.sqrt(shares)
    for subset in subsets.members:
        numeric = tuple(j for j in subset if j not in nominal)
        terms = numeric_terms(subsets.width, numeric, kernel, len(subset))
        products = [features[list(term)].prod(axis=0) for term in terms] or [np.zeros(n)]
        factors = [np.stack(products, axis=1), *(indicators[j] for j in subset if j in nominal)]
        yield _summed_products(adding, factors)


def _summed_products(adding: sparse.csc_array, factors: list[Floats]) -> Floats:
    step = max(1, _VALUES_AT_ONCE // prod(factor.shape[1] for factor in factors))
    pieces = (slice(start, start + step) for start in range(0, len(factors[0]), step))
    return reduce(
        np.add, (adding[:, rows] @ _products([f[rows] for f in factors]) for rows in pieces)
    )


def cluster_coefficients(columns: Columns, pairs: Ints, count: int, clusters: Ints) -> Floats:
    """Each cluster's part of the pairs' centred cosine coefficients, as (cluster, a, b, pair)."""
    width, n = columns.values.shape[1:]
    features = rounded_cosines(columns.values, count).reshape(width * count, n).T
    mean = features.mean(axis=0, dtype=np.float64)
    out = np.empty((clusters.max() + 1, count, count, len(pairs)))
    for cluster, part in enumerate(out):
        own = features[clusters == cluster] - mean
        gram = (own.T @ own).reshape(count, width, count, width).swapaxes(1, 2)
        part[...] = gram[..., pairs[:, 0], pairs[:, 1]]
    return out * (UNIT**2 / np.sqrt(n))


def _products(factors: list[Floats]) -> Floats:
    return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), factors)
