"""Checks of the arrays that a hypothesis returns, with errors that name it."""

from collections.abc import Mapping

import numpy as np

from edfcore.base.arrays import Floats, has_gaps
from edfcore.base.errors import PluginError
from edfcore.contract.protocols import AnyHypothesis


def broken(plugin: AnyHypothesis, fault: str) -> PluginError:
    """The error for a hypothesis that broke its contract."""
    return PluginError(
        f"The hypothesis {plugin.name!r} ({type(plugin).__module__}) is at fault: {fault}. "
        "If the data is outside what it models, choose another; if you wrote it, run "
        "edfcore.testing.check_hypothesis on it."
    )


def shaped(
    plugin: AnyHypothesis, method: str, values: object, shape: tuple[int | None, ...]
) -> Floats:
    """What `method` returned, as numbers of this shape. None stands for any size."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise broken(plugin, f"{method} did not return an array of numbers") from None
    fits = all(want in (None, got) for want, got in zip(shape, array.shape, strict=False))
    if array.ndim != len(shape) or not fits or not array.size:
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise broken(plugin, f"{method} returned shape {array.shape}, not ({wanted})")
    return array


def finite(
    plugin: AnyHypothesis, method: str, values: object, shape: tuple[int | None, ...]
) -> Floats:
    """The same, without NaN or infinity."""
    array = shaped(plugin, method, values, shape)
    if not np.isfinite(array).all():
        raise broken(plugin, f"{method} returned NaN or infinite values")
    return array


def with_gaps_of(plugin: AnyHypothesis, method: str, values: object, given: Floats) -> Floats:
    """Numbers in the shape of the `given` ones, which are finite but for just the same gaps."""
    if not has_gaps(given):
        return finite(plugin, method, values, given.shape)
    array = shaped(plugin, method, values, given.shape)
    if (np.isfinite(array) == np.isnan(given)).any():
        raise broken(plugin, f"{method} must return NaN in the sample's gaps, and nowhere else")
    return array


def null_samples(plugin: AnyHypothesis, values: object, size: int, observed: Floats) -> Floats:
    """What `simulate` returned. Samples without gaps get those of the (n, p) observed one."""
    shape = (size, *observed.shape)
    if not has_gaps(observed):
        return finite(plugin, "simulate", values, shape)
    samples = shaped(plugin, "simulate", values, shape)
    if np.isinf(samples).any():
        raise broken(plugin, "simulate returned infinite values")
    return samples if has_gaps(samples) else np.where(np.isnan(observed), np.nan, samples)


def in_cube(
    plugin: AnyHypothesis, method: str, values: object, samples: Floats, width: int
) -> Floats:
    """One point of the unit cube for each row of the (batch, n, p) samples."""
    points = shaped(plugin, method, values, (len(samples), None, None))
    if points.shape[2] != width:
        fault = f"{method} returned shape {points.shape}, but the coordinates have {width} names"
        raise broken(plugin, fault)
    low, high = points.min(), points.max()
    if has_gaps(samples):
        points = with_gaps_of(plugin, method, points, samples[..., :width])
        low, high = np.fmin.reduce(points, axis=None), np.fmax.reduce(points, axis=None)
    elif np.isnan(low):
        raise broken(plugin, f"{method} returned NaN")
    if low < 0 or high > 1:
        raise broken(plugin, f"{method} returned values from {low:g} to {high:g}, outside [0, 1]")
    if points.shape[1] != samples.shape[1]:
        raise broken(
            plugin,
            f"{method} returned shape {points.shape} for samples of shape {samples.shape}, "
            "but must return one point for each row",
        )
    return points


def stacked(plugin: AnyHypothesis, method: str, results: list[object]) -> Floats:
    """The answers for single samples as one batch. An answer shaped (n,) is one column."""
    try:
        batch = np.stack([np.asarray(result, dtype=np.float64) for result in results])
    except (TypeError, ValueError) as error:
        raise broken(
            plugin,
            f"{method} must return an array of numbers, of the same shape for every sample "
            f"({error})",
        ) from error
    return batch[..., None] if batch.ndim == 2 else batch


def keyed(plugin: AnyHypothesis, found: object, names: tuple[str, ...]) -> Mapping[str, object]:
    """What `maps` returned, which must hold every name asked for."""
    if not isinstance(found, Mapping) or not set(names) <= set(found):
        raise broken(plugin, f"maps must return a dict with the keys {list(names)}")
    return found
