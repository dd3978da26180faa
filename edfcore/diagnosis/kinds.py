"""The kind of a departure, in a few words, from the normal scores of a set's points.

These describe sets that are already known to be at fault. They are not tests.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from edfcore.base.arrays import Floats, Ints, binary_units
from edfcore.contract.ties import lumpiness
from edfcore.diagnosis.dependent_errors import Directions
from edfcore.diagnosis.grades import graded, sorting, unit_ranks

_CLEAR = 2.5  # standard errors
_SATURATED = 1e-15
# The L-moment ratios of a normal law, and their variances times n.
_NORMAL_TAILS, _VARIANCE_OF_SKEW, _VARIANCE_OF_TAILS = 0.1226, 0.187, 0.088
_MONOTONE = 0.6  # the share of the best model's gain that a straight line must have
_MOST_ROWS = 20_000
_FEW_ROWS, _STEP = 5000, 1 / 64  # beyond so many, normal scores this near are fitted together
_TIED = 0.1  # the share of the rows at one value from which a column's spread follows its mean
_CUTS = np.linspace(0.05, 0.95, 10)
_INDEPENDENT = np.ones(4)  # the `_widening` of such rows

Evidence = dict[str, float]  # for each kind, in standard errors


def normal_scores(u: Floats) -> Floats:
    """Φ⁻¹ of the points, which stops at about 8."""
    return ndtri(np.clip(u, _SATURATED, 1 - _SATURATED))


def of_column(u: Floats, directions: Directions | None = None, *, redrawn: bool = False) -> str:
    """The kind for one coordinate's points, which may have been `redrawn` within their cells."""
    if not np.ptp(u):
        return "one value only"
    scores = np.sort(normal_scores(u))
    gaps = np.sort(u) - (np.arange(len(u)) + 0.5) / len(u)
    if lumpiness(u[:, None])[0] > max(0.03, np.square(gaps).sum() / 2):
        return "tied values"
    if count := _outliers(scores):
        return "an outlier" if count == 1 else "outliers"
    widening = _widening(normal_scores(u), directions)
    kind = _strongest(_of_margin(scores, widening))
    if redrawn and kind == "too spread out":  # the two end cells fill up, which are no modes
        return kind
    return "two modes" if _two_modes(scores, widening) else kind


def of_pair(points: Floats, values: Floats | None, directions: Directions | None = None) -> str:
    """The kind for (n, 2) points.

    Given the `values` that they came from column by column, only their dependence counts.
    Otherwise the coordinates' own laws count as well.
    """
    rows = sorting(points @ [1e-7, 1])[0][:: max(1, len(points) // _MOST_ROWS)]
    evidence = _of_dependence(normal_scores(points[rows]) if values is None else values[rows])
    if values is None:
        lines = normal_scores(points) @ np.array([[1, 0, 1, 1], [0, 1, 1, -1]])
        widenings = [_widening(line, directions) for line in lines.T]
        lines = np.sort(lines[rows], axis=0).T
        if any(map(_two_modes, lines, widenings)):
            return "two modes"
        first, second = map(_of_margin, lines[:2], widenings)
        for kind, name in (
            ("right skew", "skew"),
            ("left skew", "skew"),
            ("heavy tails", "heavy tails"),
            ("light tails", "light tails"),
        ):
            evidence[name] = max(evidence.get(name, 0), first[kind], second[kind])
        evidence["unequal spreads"] = (
            abs(first["too spread out"] - second["too spread out"]) / 2**0.5
        )
    return _strongest(evidence)


def _strongest(evidence: Evidence) -> str:
    kind = max(evidence, key=lambda name: evidence[name])
    return kind if evidence[kind] > _CLEAR else ""


def _widening(scores: Floats, directions: Directions | None) -> Floats:
    """What dependent rows multiply the standard errors of place, spread, skew and tails by."""
    if directions is None:
        return _INDEPENDENT
    # Normal scores of the ranks, since a departure's own skew would pass for the error of a place.
    z = ndtri(unit_ranks(graded(scores)))
    polynomials = np.polynomial.hermite_e.hermevander(np.clip(z, -2.5, 2.5), 4).T[1:]
    return np.sqrt([directions.inflation(values) for values in polynomials])


def _l_moments(ordered: Floats) -> Floats:
    """The first six L-moments, which an outlier moves far less than it does plain moments."""
    edges = np.linspace(-1, 1, len(ordered) + 1)
    integrals = np.polynomial.legendre.legint(np.eye(6))
    return np.diff(np.polynomial.legendre.legval(edges, integrals)) @ ordered / 2


def _of_shape(ordered: Floats, widening: Floats = _INDEPENDENT) -> Evidence:
    if ordered[0] == ordered[-1]:  # one value has no shape
        return dict.fromkeys(("right skew", "left skew", "heavy tails", "light tails"), 0.0)
    n, moments = len(ordered), _l_moments(ordered)
    skew = moments[2] / moments[1] * np.sqrt(n / _VARIANCE_OF_SKEW) / widening[2]
    tails = (
        (moments[3] / moments[1] - _NORMAL_TAILS) * np.sqrt(n / _VARIANCE_OF_TAILS) / widening[3]
    )
    return {"right skew": skew, "left skew": -skew, "heavy tails": tails, "light tails": -tails}


def _of_margin(ordered: Floats, widening: Floats) -> Evidence:
    """The evidence that sorted scores are not standard normal, in place, spread or shape."""
    n, shift = len(ordered), ordered.mean() / widening[0]
    spread = np.log(max(ordered.std(), 1e-300)) * np.sqrt(2 * n) / widening[1]
    place = {"too high": shift * np.sqrt(n), "too low": -shift * np.sqrt(n)}
    scale = {"too spread out": spread, "too concentrated": -spread}
    return place | scale | _of_shape(ordered, widening)


def _outliers(ordered: Floats) -> int:
    """How many scores lie far beyond the rest, if they are few and the rest has a normal shape."""
    n = len(ordered)
    low, middle, high = np.quantile(ordered, [0.25, 0.5, 0.75])
    sizes = np.abs(ordered - middle)
    far = sizes > -ndtri(0.01 / n) * (high - low) / 1.349
    if not 0 < far.sum() <= max(2, n / 50) or sizes[far].min() < 1.25 * sizes[~far].max():
        return 0
    return int(far.sum()) if max(_of_shape(ordered[~far]).values()) < _CLEAR else 0


def _two_modes(ordered: Floats, widening: Floats) -> bool:
    """Whether a smoothed density has a clear valley, or a slight one in a shape that suits it."""
    if ordered[0] == ordered[-1]:
        return False
    depth = max(_valley(ordered, width) for width in (0.15, 0.22, 0.3)) / widening[3]
    moments = _l_moments(ordered)
    # Flat-topped laws have a sixth ratio of under a third of their fourth. Two humps have more.
    humps = (moments[5] - moments[3] / 3) / moments[1] * np.sqrt(len(ordered) / 0.04)
    flat = _of_shape(ordered, widening)["light tails"] > _CLEAR
    return bool(depth > 3 or (depth > 1 and humps > 1.8 * widening[3] and flat))


def _valley(ordered: Floats, width: float) -> float:
    """How far the density falls between two peaks, in standard errors."""
    low, high = np.quantile(ordered, [0.005, 0.995])
    spread = np.clip(ordered, low, high).std()
    if not spread:
        return 0.0
    counts, edges = np.histogram(ordered, 200, (low - 1e-9, high + 1e-9))
    steps = np.diff(np.unique(ordered))
    bandwidth = max(width * spread, np.median(steps))  # a grid's own gaps are no valleys
    kernel = np.exp(-0.5 * np.square((edges[:-1, None] - edges[:-1]) / bandwidth))
    density = kernel @ counts
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float(np.max((peaks - density) / np.sqrt((peaks + density) / 2**0.5 + 1)))


def _of_dependence(values: Floats) -> Evidence:
    """Compare models of each column given the other, by their gain in log-likelihood.

    A curve in one column's mean and a trend in the other's spread look alike in the ranks, but in
    the columns' own units the one that is true fits better.
    """
    values = np.asfortranarray(values / binary_units(values))
    scores = _standardised(ndtri([unit_ranks(graded(column)) for column in values.T]).T)
    n, correlation = len(scores), float(np.mean(scores[:, 0] * scores[:, 1]))
    straight = -n / 2 * np.log(max(1 - correlation**2, 1e-12))
    curved, spread = _best_gains(scores, scores)
    if straight >= _MONOTONE * max(curved, spread) or _tied_and_ordered(scores, correlation):
        return {f"monotone, {'rising' if correlation > 0 else 'falling'}": np.sqrt(2 * straight)}
    strength = np.sqrt(2 * max(curved, spread, 0))
    if spread > curved / 2:
        tamed = np.clip(values, *np.quantile(values, [0.002, 0.998], axis=0))
        curved, spread = _best_gains(scores, _standardised(tamed))
    return {"curved, not monotone" if curved > spread else "changing spread": strength}


def _tied_and_ordered(scores: Floats, correlation: float) -> bool:
    """Whether a column has heavy ties, and the pair goes one way wherever the two are cut.

    A flag or a count can't rise without changing its variance, which is no change of spread.
    """
    n = len(scores)
    if max(np.unique(x, return_counts=True)[1].max() for x in scores.T) < max(_TIED * n, 2):
        return False
    first, second = ((x <= np.quantile(x, _CUTS)[:, None]).astype(float) for x in scores.T)
    a, b = first.mean(axis=1), second.mean(axis=1)
    errors = np.sqrt(np.maximum(np.outer(a * (1 - a), b * (1 - b)) / n, 1e-300))
    agreement = np.sign(correlation) * (first @ second.T / n - np.outer(a, b)) / errors
    return bool(abs(correlation) * np.sqrt(n) > _CLEAR and agreement.min() > -_CLEAR)


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
    return centred / np.maximum(centred.std(axis=0), 1e-300)


def _best_gains(scores: Floats, responses: Floats) -> tuple[float, float]:
    """The gain of each model, in the better of the two directions."""
    (first, second) = (_gains(scores[:, j], responses[:, 1 - j]) for j in (0, 1))
    return max(first[0], second[0]), max(first[1], second[1])


def _gains(x: Floats, y: Floats) -> tuple[float, float]:
    """The gains of a curve in the mean of y and in its log variance, less Akaike's penalty."""
    n, places = len(x), _cells(x)
    counts = np.bincount(places)

    def means(values: Floats) -> Floats:
        return np.bincount(places, values) / counts

    at, heights, roots = means(x), means(y), np.sqrt(counts)
    within = means(np.square(y - heights[places]))
    waves = np.cos(np.pi * np.arange(1, 8) * ndtr(at)[:, None])
    basis = np.column_stack([at**0, at, np.abs(at) * np.minimum(np.abs(at), 2.5), waves])

    def squares(size: int) -> Floats:
        fit = np.linalg.lstsq(basis[:, :size] * roots[:, None], heights * roots)[0]
        return within + np.square(heights - basis[:, :size] @ fit)

    variances = {k: max(float(counts @ squares(k)) / n, 1e-12) for k in (3, 5, 7, 10)}
    curved = max(-n / 2 * np.log(variance) - (k - 2) for k, variance in variances.items())
    left = squares(2) + 1e-12
    return curved, max(_spread_gain(basis[:, :k], left, counts) - (k - 1) for k in (2, 3, 5))


def _cells(scores: Floats) -> Ints:
    """Codes of the rows that a curve takes together. In a short column, each row has its own."""
    if len(scores) <= _FEW_ROWS:
        return np.arange(len(scores))
    steps = ((scores - scores.min()) / _STEP).astype(np.intp)
    return (np.cumsum(np.bincount(steps) > 0) - 1)[steps]


def _spread_gain(basis: Floats, squares: Floats, counts: Ints) -> float:
    """The gain of a log variance that is linear in the basis, by Fisher's scoring."""
    roots = np.sqrt(counts)
    inverse = np.linalg.pinv(basis * roots[:, None]) * roots
    log_variance = np.full(len(squares), np.log(np.average(squares, weights=counts)))
    for _ in range(10):
        step = basis @ (inverse @ (squares * np.exp(-log_variance) - 1))
        log_variance += np.clip(step, -1, 1)
    return float(counts @ (1 - log_variance - squares * np.exp(-log_variance)) / 2)
