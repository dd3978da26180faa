"""Features of columns with gaps. They are 0 there, so a subset's sums run over its own rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask, plain
from edfcore.base.compiling import compiled
from edfcore.engine.subsets import FEWEST_ROWS, Subsets
from edfcore.engine.tiles import sum_over_points
from edfcore.engine.tiling import Tiling, make_tiling


def zero_in_gaps(
    features_in: Callable[[slice], Floats],
    runs: Sequence[slice],
    *,
    centred: bool,
    scaled: bool = False,
) -> Iterator[Floats]:
    """Each run's (batch, feature, n) features, centred and scaled among their own known values."""
    kept = [plain(features_in(runs[0]))] if len(runs) == 1 else []  # long columns are never held

    def pieces() -> Iterator[Floats]:
        return iter(kept) if kept else (plain(features_in(rows)) for rows in runs)

    constants = standardising(pieces(), scaled=scaled) if centred else None
    for piece in pieces():
        yield fill(piece, *(constants or (np.zeros(piece.shape[:-1]), np.ones(piece.shape[:-1]))))


def standardising(pieces: Iterable[Floats], *, scaled: bool) -> tuple[Floats, Floats]:
    """Each feature's mean outside the gaps, and if `scaled` what then gives it a variance of 1."""
    count, total, squares = sum(map(_moments, pieces), np.zeros(()))
    mean = total / np.maximum(count, 1)
    variance = squares / np.maximum(count, 1) - mean**2
    return mean, inverse_root(variance) if scaled else np.ones(mean.shape)


def inverse_root(variance: Floats) -> Floats:
    """What standardises a feature of this variance, or 0 if it is constant."""
    return np.where(variance > 1e-12, np.maximum(variance, 1e-12) ** -0.5, 0.0)


def complete_rows(gaps: Mask, subsets: Subsets) -> Floats:
    """Each subset's rows, shaped (batch, subset), for (batch, d, n) gaps."""
    known = np.ascontiguousarray(~gaps, dtype=np.float64)
    counts = np.empty((len(known), len(subsets)))
    counts[:, subsets.of_order(2)] = subsets.at_pairs(known @ known.swapaxes(1, 2))
    if subsets.sizes != (2,):
        places, tiling = _other_than_pairs(subsets)
        counts[:, places] = sum_over_points(known, tiling)
    return counts


def as_divisor(counts: Floats) -> Floats:
    """Infinity in place of too few rows, which makes a statistic 0."""
    return np.where(counts < FEWEST_ROWS, np.inf, counts)


def pairwise_coefficients(gram: Floats, *, centred: bool) -> None:
    """Turn sums of products into √n times their means, in each pair's own rows.

    `gram` is shaped (batch, feature, d, feature, d), and the last feature is 1 outside the gaps.
    """
    counts = as_divisor(gram[:, -1:, :, -1:])
    if centred:
        gram -= gram[:, :, :, -1:] * (gram[:, -1:] / counts)
    gram /= np.sqrt(counts)


@lru_cache(maxsize=32)
def _other_than_pairs(subsets: Subsets) -> tuple[Ints, Tiling]:
    return np.flatnonzero(subsets.orders != 2), make_tiling(subsets.without(2).members)


@compiled
def _moments(features: Floats) -> Floats:
    """The count, the sum and the sum of squares of each feature's known values."""
    batch, count, n = features.shape
    out = np.empty((3, batch, count))
    for sample in range(batch):
        for f in range(count):
            known = total = squares = 0.0
            for i in range(n):
                value = features[sample, f, i]
                known += 1.0 if value == value else 0.0
                value = value if value == value else 0.0
                total, squares = total + value, squares + value * value
            out[0, sample, f], out[1, sample, f], out[2, sample, f] = known, total, squares
    return out


@compiled
def fill(features: Floats, mean: Floats, scale: Floats) -> Floats:
    """The (batch, feature, n) features themselves, standardised, and with 0 in the gaps."""
    batch, count, n = features.shape
    for sample in range(batch):
        for f in range(count):
            centre, factor = mean[sample, f], scale[sample, f]
            for i in range(n):
                value = features[sample, f, i]
                features[sample, f, i] = (value - centre) * factor if value == value else 0.0
    return features
