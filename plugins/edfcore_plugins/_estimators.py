"""Maximum likelihood for many samples at once, in closed form where there is one."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import digamma, polygamma

from edfcore.authoring import Floats

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

# With the location fixed, the logarithms of these form a location-scale family.
LOG_LOCATION_SCALE = ("lognorm", "pareto", "weibull_min")


def estimate(
    key: "str | rv_continuous",
    family: "rv_continuous",
    names: list[str],
    x: Floats,
    fixed: dict[str, float],
) -> dict[str, Floats | float]:
    """Every parameter of each (..., n) sample, whose `fixed` loc is 0 and `fixed` scale is 1."""
    if key in _LOCATION_AND_SCALE and not (key == "uniform" and "scale" in fixed):
        location, scale = _LOCATION_AND_SCALE[key]
        loc = 0.0 if "loc" in fixed else location(x, axis=-1, keepdims=True)
        return {"loc": loc, "scale": scale(x - loc)} | fixed
    if key in _SHAPE_AND_SCALE and list(fixed) == ["loc"]:
        return dict(zip([names[0], "scale"], _SHAPE_AND_SCALE[key](x), strict=True)) | fixed
    held = {f"f{name}": value for name, value in fixed.items()}
    # Sorted, since on a flat likelihood the order of a sum can decide where the search stops.
    fits = np.array([family.fit(row, **held) for row in np.sort(x).reshape(-1, x.shape[-1])])
    return {name: fits[:, k].reshape(*x.shape[:-1], 1) for k, name in enumerate(names)}


def _mean(x: Floats) -> Floats:
    return x.mean(axis=-1, keepdims=True)


def _root_mean_square(x: Floats) -> Floats:
    found = np.sqrt(_mean(x * x))
    if np.isfinite(found).all():
        return found
    unit = np.exp2(np.frexp(np.abs(x).max(axis=-1, keepdims=True))[1] - 1)  # squares overflowed
    return unit * np.sqrt(_mean(np.square(x / unit)))


def _lognormal(x: Floats) -> tuple[Floats, Floats]:
    logs = np.log(x)
    return logs.std(axis=-1, keepdims=True), np.exp(_mean(logs))


def _pareto(x: Floats) -> tuple[Floats, Floats]:
    least = x.min(axis=-1, keepdims=True)
    return 1 / _mean(np.log(x / least)), least


def _gamma(x: Floats) -> tuple[Floats, Floats]:
    """Newton's method for log a - ψ(a) = gap, in 1/a, where the equation is nearly linear."""
    mean = _mean(x)
    gap = -_mean(np.log(x / mean))
    a = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(5):
        better = 1 / (1 / a + (np.log(a) - digamma(a) - gap) / (a - a * a * polygamma(1, a)))
        a = np.where(a < 1e5, better, a)  # beyond, the start is exact and the step is rounding
    return a, mean / a


def _weibull(x: Floats) -> tuple[Floats, Floats]:
    """Newton's method for b = 1/c: b equals the mean of the centred logs, weighted by x^c."""
    logs = np.log(x)
    centre = _mean(logs)
    logs -= centre
    top = logs.max(axis=-1, keepdims=True)
    b = _root_mean_square(logs) * np.sqrt(6) / np.pi
    for _ in range(50):
        weights = np.exp((logs - top) / b)
        total = _mean(weights)
        scale = np.exp(centre + top + b * np.log(total))
        first, second = _mean(weights * logs) / total, _mean(weights * logs * logs) / total
        step = (b - first) / (1 + (second - first**2) / b**2)
        b = b - step
        if not (np.abs(step) > 1e-12 * b).any():
            break
    return 1 / b, scale


_LOCATION_AND_SCALE: dict[str, tuple[Callable[..., Floats], Callable[[Floats], Floats]]] = {
    "norm": (np.mean, _root_mean_square),
    "halfnorm": (np.min, _root_mean_square),
    "expon": (np.min, _mean),
    "laplace": (np.median, lambda x: _mean(np.abs(x))),
    "uniform": (np.min, lambda x: x.max(axis=-1, keepdims=True)),
}
_SHAPE_AND_SCALE = {
    "gamma": _gamma,
    "lognorm": _lognormal,
    "pareto": _pareto,
    "weibull_min": _weibull,
}
