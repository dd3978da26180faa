"""Calling a hypothesis: its optional capabilities, their defaults, and checks of its answers."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError, PluginError
from edfcore.contract.protocols import HypothesisMap, Table, View
from edfcore.engine.subsets import Subsets, label

_PLAIN_VIEWS = (View("cvm"),)


def views(hypothesis: HypothesisMap) -> tuple[View, ...]:
    """The hypothesis's views; by default the Cramér-von Mises kernel on `transform`."""
    found = tuple(getattr(hypothesis, "views", _PLAIN_VIEWS))
    if not found or not all(isinstance(view, View) for view in found):
        raise _broken(hypothesis, "views must be one or more edfcore.View objects")
    if len({view.name for view in found}) < len(found):
        raise _broken(hypothesis, "two views have the same name")
    if not found[0].attributable:
        raise _broken(hypothesis, "the first view must be attributable")
    if len({view.map for view in found}) > 1 and not hasattr(hypothesis, "maps"):
        raise _broken(hypothesis, "its views name several maps, but it has no maps method")
    return found


def lowest_order(hypothesis: HypothesisMap) -> int:
    """The smallest subset size that carries evidence."""
    return int(getattr(hypothesis, "lowest_order", 1))


def informative(
    hypothesis: HypothesisMap, family: Subsets, names: Sequence[str], *, listed: bool
) -> Subsets:
    """The subsets that carry evidence. Any other is an error if the caller `listed` it."""
    if not hasattr(hypothesis, "informative"):
        return family
    kept = tuple(filter(hypothesis.informative, family.members))
    if not kept or (listed and len(kept) < len(family)):
        first = next(subset for subset in family.members if subset not in kept)
        raise InputError(
            f"The hypothesis {hypothesis.name!r} does not test the subset "
            f"{label(names[j] for j in first)!r}, whose statistic is constant or repeats "
            "another's. Choose other subsets or orders."
        )
    return Subsets(family.width, kept)


def declares(hypothesis: HypothesisMap, capability: str, observed: Floats) -> bool:
    """A yes-or-no capability, given as a constant or as a method of the observed sample."""
    answer = getattr(hypothesis, capability, False)
    return bool(answer(observed) if callable(answer) else answer)


def coordinates(
    hypothesis: HypothesisMap, columns: Sequence[str], example: Callable[[], Floats]
) -> tuple[str, ...]:
    """The names of the cube's coordinates. Only a map that doesn't name them sees the example."""
    if hasattr(hypothesis, "coordinates"):
        names = tuple(map(str, hypothesis.coordinates(tuple(columns))))
        if not names or len(set(names)) < len(names):
            raise _broken(hypothesis, f"coordinates must be distinct names, but are {names}")
        return names
    shape = np.shape(hypothesis.transform(example()[None]))
    if len(shape) != 3 or shape[2] == 0:
        raise _broken(hypothesis, f"transform returned shape {shape}, not (batch, n, d)")
    return tuple(columns) if shape[2] == len(columns) else tuple(map(str, range(shape[2])))


def check(hypothesis: HypothesisMap, table: Table) -> list[str]:
    """Let the hypothesis refuse the sample, and return its warnings."""
    if not hasattr(hypothesis, "check"):
        return _unexpected_ties(hypothesis, table)
    notes = hypothesis.check(table)
    return [notes] if isinstance(notes, str) else list(notes or ())


def _unexpected_ties(hypothesis: HypothesisMap, table: Table) -> list[str]:
    """For a hypothesis with no check of its own: warn of heavy ties that its null samples lack."""

    def lumpiness(values: Floats) -> Floats:
        """What each column's ties add to its Cramér-von Mises statistic."""
        counts = [np.unique(column, return_counts=True)[1] * 1.0 for column in values.T]
        return np.array([np.sum(c * (c - 1) * (c - 2)) for c in counts]) / (12 * len(values) ** 2)

    tied = lumpiness(table.values) > 0.02
    if tied.any():
        tied &= lumpiness(simulate(hypothesis, table.values, 1, np.random.default_rng(0))[0]) == 0
    if not tied.any():
        return []
    return [
        f"Many values are tied in {table.name_columns(tied)}, but not in the null samples of "
        f"{hypothesis.name!r}, so the test may reject for the ties alone. Use finer measurements, "
        "or a hypothesis whose null samples are rounded as the data is."
    ]


def routine(hypothesis: Any, samples: Floats) -> Mask:
    """Which samples the hypothesis would accept in silence, leave as they are, and share a null."""
    return (
        _shaped(hypothesis, "routine", hypothesis.routine(read_only(samples)), (len(samples),)) > 0
    )


def prepare(hypothesis: HypothesisMap, table: Table, rng: Callable[[], Any]) -> Floats:
    """The sample to test in place of the observed one, such as one with its rounding undone."""
    prepared = hypothesis.prepare(table, rng()) if hasattr(hypothesis, "prepare") else table.values
    if prepared is table.values:
        return prepared
    return read_only(_checked(hypothesis, "prepare", prepared, table.values.shape))


def miniature(
    hypothesis: HypothesisMap, observed: Floats, size: int, rng: np.random.Generator
) -> Floats | None:
    """A sample of at least `size` rows with nearly the same null law, if there is one."""
    small = hypothesis.miniature(observed, size, rng) if hasattr(hypothesis, "miniature") else None
    if small is None:
        return None
    shape = (max(size, len(small)), observed.shape[1])
    return read_only(_checked(hypothesis, "miniature", small, shape))


def simulate(
    hypothesis: HypothesisMap, observed: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Null samples shaped (size, n, p)."""
    samples = hypothesis.simulate(observed, size, rng)
    return _checked(hypothesis, "simulate", samples, (size, *observed.shape))


def maps(
    hypothesis: HypothesisMap, samples: Floats, names: Sequence[str], width: int
) -> dict[str, Floats]:
    """Each named map's points, shaped (batch, n, d), checked to lie in the cube."""
    samples = read_only(samples)
    if hasattr(hypothesis, "maps"):
        method, found = "maps", hypothesis.maps(samples, tuple(names))
        if not isinstance(found, Mapping) or not set(names) <= set(found):
            raise _broken(hypothesis, f"maps must return a dict with the keys {list(names)}")
    else:
        method, found = "transform", dict.fromkeys(names, hypothesis.transform(samples))
    checked = {}
    for name in names:
        points = _shaped(hypothesis, method, found[name], (len(samples), None, width))
        low, high = points.min(), points.max()
        if np.isnan(low):
            raise _broken(hypothesis, f"{method} returned NaN")
        if low < 0 or high > 1:
            raise _broken(
                hypothesis, f"{method} returned values from {low:g} to {high:g}, outside [0, 1]"
            )
        if points.shape[1] != samples.shape[1]:
            raise _broken(
                hypothesis,
                f"{method} returned shape {points.shape} for samples of shape {samples.shape}, "
                "but must return one point for each row",
            )
        checked[name] = points
    return checked


def options(plugin: Any) -> str:
    """The plugin's settings as JSON: its `options` mapping, or else its public fields."""
    found = getattr(plugin, "options", None)
    if not isinstance(found, Mapping):
        if attrs.has(type(plugin)):
            found = attrs.asdict(plugin, recurse=False)
        elif dataclasses.is_dataclass(plugin):
            found = {item.name: getattr(plugin, item.name) for item in dataclasses.fields(plugin)}
        else:
            found = getattr(plugin, "__dict__", {})
    public = {key: value for key, value in found.items() if not key.startswith("_")}
    return json.dumps(_plain(public), sort_keys=True)


def read_only(values: Floats) -> Floats:
    """A view that a plugin can't write through."""
    view = values.view()
    view.flags.writeable = False
    return view


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def _shaped(
    hypothesis: HypothesisMap, method: str, values: Any, shape: tuple[int | None, ...]
) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise _broken(hypothesis, f"{method} did not return an array of numbers") from None
    fits = all(want in (None, got) for want, got in zip(shape, array.shape, strict=False))
    if array.ndim != len(shape) or not fits or not array.size:
        wanted = ", ".join("n" if size is None else str(size) for size in shape)
        raise _broken(hypothesis, f"{method} returned shape {array.shape}, not ({wanted})")
    return array


def _checked(hypothesis: HypothesisMap, method: str, values: Any, shape: tuple[int, ...]) -> Floats:
    array = _shaped(hypothesis, method, values, shape)
    if not np.isfinite(array).all():
        raise _broken(hypothesis, f"{method} returned NaN or infinite values")
    return array


def _broken(hypothesis: HypothesisMap, fault: str) -> PluginError:
    return PluginError(
        f"The hypothesis {hypothesis.name!r} ({type(hypothesis).__module__}) is at fault: {fault}. "
        "If the data is outside what it models, choose another; if you wrote it, run "
        "edfcore.testing.check_hypothesis on it."
    )
