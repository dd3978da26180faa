"""How directions depart from uniformity: one mode, an axis, a girdle, or several modes."""

from collections.abc import Callable

import numpy as np

from edfcore import Pattern
from edfcore.authoring import Floats, in_canonical_order

_MOST_ROWS = 2000
_CLEAR = 3.2  # standard errors by which a mode must rise above the way to a higher one
_OPPOSITE = -0.9  # the cosine below which two modes are the ends of an axis


def describe(directions: Floats, in_words: Callable[[Floats], str]) -> Pattern:
    """The pattern of (n, q) unit vectors."""
    kind, places = _classify(in_canonical_order(directions))
    texts = [in_words(place) for place in places]
    where = {"an axis": "through", "a girdle": "around the pole"}.get(kind, "at")
    return Pattern(kind, f"{where} {' and '.join(texts[:4])}", directions, places)


def _classify(x: Floats) -> tuple[str, Floats]:
    n, q = x.shape
    mean = x.mean(axis=0)
    values, axes = np.linalg.eigh(x.T @ x / n)
    # Rayleigh's and Bingham's statistics, less their null means.
    first = n * q * (mean @ mean) - q
    second = n * q * (q + 2) / 2 * np.sum((values - 1 / q) ** 2) - (q - 1) * (q + 2) / 2
    modes = _modes(x[:: -(-n // _MOST_ROWS)])
    flat = q > 2 and values[1] - values[0] > values[-1] - values[-2]
    girdle = flat and second > first and not _clumped(x, axes[:, 0])
    ends_of_an_axis = len(modes) == 2 and modes[0] @ modes[1] < _OPPOSITE and second > first
    if len(modes) > 1 and not girdle and not ends_of_an_axis:
        return "several modes", modes
    if first >= second / 2 or mean @ mean > 0.25:  # one tight mode has large second moments too
        return "one mode", (mean / np.linalg.norm(mean))[None] if mean.any() else modes[:1]
    axis = axes[:, 0] if flat else axes[:, -1]
    return "a girdle" if flat else "an axis", axis[None] * np.sign(axis[np.argmax(np.abs(axis))])


def _clumped(x: Floats, pole: Floats) -> bool:
    """Whether the directions have several modes even around the girdle of this pole."""
    around = x @ np.linalg.svd(pole[None])[2][1:].T
    around /= np.maximum(np.linalg.norm(around, axis=1, keepdims=True), 1e-300)
    return len(_modes(around[:: -(-len(x) // _MOST_ROWS)], clear=1.5 * _CLEAR)) > 1


def _modes(x: Floats, clear: float = _CLEAR) -> Floats:
    """The clear peaks of a smoothed density, highest first, at the smoothing that shows most."""
    found = [_peaks(x, concentration, clear) for concentration in (4.0, 10.0, 25.0)]
    return max(found, key=len)


def _peaks(x: Floats, concentration: float, clear: float) -> Floats:
    def weights(at: Floats) -> Floats:
        return np.exp(concentration * (at @ x.T - 1))

    tops = x[:: -(-len(x) // 100)]
    for _ in range(30):  # mean shift
        tops = weights(tops) @ x
        tops /= np.maximum(np.linalg.norm(tops, axis=1, keepdims=True), 1e-300)
    heights = weights(tops).sum(axis=1)
    peaks = [tops[np.argmax(heights)]]
    for top in tops[np.argsort(-heights, kind="stable")]:
        if max(top @ peak for peak in peaks) > 1 - 1 / concentration:
            continue
        if all(_rise(weights, top, peak) > clear for peak in peaks):
            peaks.append(top)
    return np.array(peaks)


def _rise(weights: Callable[[Floats], Floats], top: Floats, other: Floats) -> float:
    """By how many standard errors the density at `top` exceeds the least on the way to `other`."""
    share = np.linspace(0.1, 0.9, 8)[:, None]
    way = (1 - share) * top + share * other
    if top @ other < -0.99:  # opposite points have no shortest way, so any will do
        way = np.linalg.svd(top[None])[2][1:2]
    along = weights(way / np.linalg.norm(way, axis=1, keepdims=True))
    gaps = weights(top[None])[0] - along[np.argmin(along.sum(axis=1))]
    return float(gaps.sum() / np.sqrt(max(gaps @ gaps, 1e-300)))
