"""A column's quantiles beside those of the null, in the user's units."""

import numpy as np
from scipy.fft import dct
from scipy.special import betaincinv, ndtr, ndtri

from edfcore.authoring import thinned
from edfcore.base.arrays import Floats, binary_units
from edfcore.contract.resampling import Resampler
from edfcore.diagnosis.kinds import normal_scores
from edfcore.diagnosis.sets import Alone
from edfcore.results.findings import QUANTILES, quantile_ranks

_NULL_SAMPLES = 99
_MOST_ROWS = 200  # of a null sample
_LEVELS = 20  # quantiles at which sums measure the spread


def narrowing(alone: Alone, rng: np.random.Generator) -> Floats:
    """How much of the spread of uniform order statistics the null points have, by quantile.

    Estimation makes them less variable. That hardly depends on n, so small samples measure it.
    """
    observed, first = alone.accepted.observed, alone.design.views[0]
    hypothesis, row_null = alone.design.hypothesis, alone.accepted.row_null
    if row_null is None:
        size = min(len(observed), _MOST_ROWS)
        small = observed if hypothesis.has_covariates else thinned(observed, size)
    elif row_null.resampler.draw is None:
        return _from_sums(alone.to_cube(observed[None])[0, :, 0], row_null.resampler)
    else:  # dependent rows make them more variable, in a way that a short sample may not show
        hypothesis = hypothesis.with_row_null(row_null)
        miniature = hypothesis.miniature(observed, _MOST_ROWS, rng)
        small = observed if miniature is None else miniature
    points, _ = hypothesis.null_points(small, _NULL_SAMPLES, rng, [first], 1)
    spread = np.sort(points[first.map][..., 0], axis=1).std(axis=0)
    t = np.arange(1, len(small) + 1) / (len(small) + 1)
    return _smoothed(t, spread / np.sqrt(t * (1 - t) / (len(small) + 2)))


def _from_sums(points: Floats, resampler: Resampler) -> Floats:
    """The `narrowing` of a null without samples, from the shares below some quantiles."""
    t = (np.arange(_LEVELS) + 0.5) / _LEVELS
    below = (points <= np.quantile(points, t)[:, None]).astype(np.float64)
    below -= below.mean(axis=1, keepdims=True)
    if resampler.flip is not None:
        variance = np.array([np.square(np.bincount(resampler.flip, own)).sum() for own in below])
    else:
        slow = dct(below, norm="ortho")[:, 1:][:, : resampler.cosines]
        variance = len(points) * np.square(slow).mean(axis=1)
    return _smoothed(t, np.sqrt(variance / (len(points) * t * (1 - t))))


def _smoothed(t: Floats, ratio: Floats) -> Floats:
    smooth = np.polynomial.Legendre.fit(t, ratio, min(4, len(t) - 1))
    return np.maximum(smooth(np.linspace(t[0], t[-1], QUANTILES)), 0)


def null_band(n: int, narrowed: Floats) -> Floats:
    """The median and the pointwise 95% range of the null points' quantiles, shaped (3, rank)."""
    rank = quantile_ranks(n) + 1
    uniform = ndtri(betaincinv(rank, n + 1 - rank, np.array([[0.5], [0.025], [0.975]])))
    share = np.interp(rank / (n + 1), np.linspace(0, 1, QUANTILES), narrowed)
    return ndtr(uniform[0] + share * (uniform - uniform[0]))


def in_units(values: Floats, points: Floats, band: Floats) -> Floats:
    """The observed quantiles, and then the `band` carried back through the map, shaped (4, rank).

    The map is known at the data alone. It is carried on beyond that as a straight line, in the
    points or in their normal scores, whichever it is nearer to. NaN if the map is not increasing.
    """
    order = np.argsort(values, kind="stable")
    x, u = values[order], points[order]
    if (np.diff(u) < -1e-12).any():
        return np.full((4, QUANTILES), np.nan)
    inside = (u > 1e-12) & (u < 1 - 1e-12)  # where Φ has not saturated
    if len(np.unique(u[inside])) < 2:
        return np.full((4, QUANTILES), np.nan)
    unit = binary_units(x[inside])
    small = x[inside] / unit
    known = small - small.mean()
    scales = [(u[inside], band), (normal_scores(u[inside]), normal_scores(band))]
    at, wanted = max(scales, key=lambda scale: np.corrcoef(scale[0], known / np.ptp(known))[0, 1])
    slope = np.ptp(known) / np.ptp(at)
    beyond = wanted - np.clip(wanted, at[0], at[-1])
    with np.errstate(over="ignore"):  # the band may pass the largest float, and ends there
        expected = np.nan_to_num((np.interp(wanted, at, small) + slope * beyond) * unit)
    return np.vstack([x[quantile_ranks(len(x))], expected])
