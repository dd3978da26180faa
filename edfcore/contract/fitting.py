"""A hypothesis that fits one sample at a time, made to work on batches."""

import hashlib
import inspect
from collections import OrderedDict
from collections.abc import Callable, Container, Mapping
from typing import TypeGuard

import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.base.errors import FitError, listing
from edfcore.base.locks import ProcessLock
from edfcore.contract import answers
from edfcore.contract.capabilities import declared
from edfcore.contract.hypothesis import FittedHypothesis
from edfcore.contract.protocols import AnyHypothesis

_MODELS_KEPT = 64  # at least one for each thread that may be testing a sample of its own


def is_fitted(plugin: AnyHypothesis) -> TypeGuard[FittedHypothesis]:
    """Whether it has `fit`, and a `transform` that needs the model."""
    if isinstance(plugin, FittedHypothesis):
        return True
    if not callable(getattr(plugin, "fit", None)):
        return False
    try:
        inspect.signature(plugin.transform).bind("samples")
    except TypeError:
        return True
    except ValueError:  # a compiled function may have no signature to look at
        pass
    return False


def _argument_names(function: Callable[..., object]) -> Container[str]:
    try:
        return inspect.signature(function).parameters
    except ValueError:
        return ()


class Batched:
    """A `FittedHypothesis` as a `HypothesisMap`, which remembers the models of observed samples."""

    def __init__(self, plugin: FittedHypothesis) -> None:
        self.name = plugin.name
        self._plugin = plugin
        self._has_maps = "maps" in declared(plugin)
        self._models: OrderedDict[bytes, object] = OrderedDict()
        self._lock = ProcessLock()
        if "size" in _argument_names(plugin.simulate):
            fault = "with fit, simulate(observed, model, rng) draws one sample, and takes no size"
            raise answers.broken(plugin, fault)

    def transform(self, samples: Floats) -> Floats:
        """Fit and map each sample."""
        points = [self._plugin.transform(sample, self._fit(sample)) for sample in samples]
        return answers.stacked(self._plugin, "transform", list(points))

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw from the observed sample's model."""
        model = self._remembered(observed)
        drawn = [self._plugin.simulate(observed, model, rng) for _ in range(size)]
        return answers.stacked(self._plugin, "simulate", list(drawn))

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        """Each map's points, for samples that will not be seen again."""
        return self._maps(samples, names, self._fit)

    def observed_maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        """The same for the user's samples, whose models `simulate` will need."""
        return self._maps(samples, names, self._remembered)

    def _maps(
        self, samples: Floats, names: tuple[str, ...], model_of: Callable[[Floats], object]
    ) -> dict[str, Floats]:
        found = [self._map_one(sample, model_of(sample), names) for sample in samples]
        method = "maps" if self._has_maps else "transform"
        points = {
            name: answers.stacked(self._plugin, method, [each[name] for each in found])
            for name in names
        }
        for values in points.values():
            if len(rows := np.flatnonzero(np.isnan(values).any(axis=(0, -1)))):
                raise self._unfit(f"{method} returned NaN at the row positions {listing(rows)}")
        return points

    def _map_one(
        self, sample: Floats, model: object, names: tuple[str, ...]
    ) -> Mapping[str, object]:
        if self._has_maps:
            return answers.keyed(self._plugin, self._plugin.maps(sample, model, names), names)
        return dict.fromkeys(names, self._plugin.transform(sample, model))

    def _fit(self, sample: Floats) -> object:
        try:
            return self._plugin.fit(sample)
        except (ValueError, ArithmeticError, RuntimeError) as error:
            raise self._unfit(f"{type(error).__name__}: {str(error).rstrip('.')}") from error

    def _remembered(self, sample: Floats) -> object:
        key = hashlib.sha256(repr(sample.shape).encode() + sample.tobytes()).digest()
        with self._lock():
            if key not in self._models:
                self._models[key] = self._fit(read_only(sample))
                if len(self._models) > _MODELS_KEPT:
                    self._models.popitem(last=False)
            self._models.move_to_end(key)
            return self._models[key]

    def _unfit(self, cause: str) -> FitError:
        return FitError(
            f"The model of {self.name!r} can't be fitted ({cause}). Check that the values lie in "
            "its support, or choose a simpler model. If you wrote it, the cause may be a bug."
        )
