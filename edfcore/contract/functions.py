"""A hypothesis made of two plain functions."""

import inspect
import uuid
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, PluginError
from edfcore.contract.protocols import HypothesisMap


@attrs.frozen(eq=False)
class _Functions:
    name: str
    shape_only: bool
    _transform: Callable[..., ArrayLike]
    _simulate: Callable[..., ArrayLike]
    # Functions pickle by name, so without this a redefined one would get the old cached null.
    _identity: uuid.UUID = attrs.field(factory=uuid.uuid4, repr=False)

    def transform(self, samples: Floats) -> Floats:
        return self._stack("transform", [self._transform(sample) for sample in samples])

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._stack("simulate", [self._simulate(observed, rng) for _ in range(size)])

    @property
    def options(self) -> dict[str, Any]:
        return {}

    def _stack(self, function: str, results: list[ArrayLike]) -> Floats:
        try:
            stacked = np.stack([np.asarray(result, dtype=np.float64) for result in results])
        except (TypeError, ValueError) as error:
            raise PluginError(
                f"The hypothesis {self.name!r} is at fault: {function} must return an array of "
                f"numbers, of the same shape for every sample ({error})."
            ) from error
        return stacked[..., None] if stacked.ndim == 2 else stacked


def make_hypothesis(
    transform: Callable[[Floats], ArrayLike],
    simulate: Callable[[Floats, np.random.Generator], ArrayLike],
    *,
    name: str = "custom",
    shape_only: bool = False,
) -> HypothesisMap:
    """Make a hypothesis from two functions that each handle one sample.

    Both are called from several threads at once, and get read-only arrays. A result shaped (n,)
    stands for one column.

    Parameters
    ----------
    transform
        ``transform(sample)`` maps an (n, p) sample to (n, d) points inside [0, 1]. Estimate any
        parameters inside it, so that they are estimated again in each replicate.
    simulate
        ``simulate(observed, rng)`` draws one (n, p) sample under the null, using only `rng`.
    name
        The name that results record.
    shape_only
        Promise that the points' null law depends on n and p alone, so that it can be cached.

    Examples
    --------
    >>> import edfcore
    >>> exponential = make_hypothesis(
    ...     lambda sample: 1 - np.exp(-sample / sample.mean(axis=0)),
    ...     lambda observed, rng: rng.exponential(size=observed.shape),
    ... )
    >>> waits = np.random.default_rng(0).uniform(1, 2, size=(50, 2))
    >>> edfcore.edf_test(waits, exponential, n_resamples=99, rng=0).edf.pvalue
    0.01
    """
    for function, role, arguments in (
        (transform, "transform", ("sample",)),
        (simulate, "simulate", ("observed", "rng")),
    ):
        if not callable(function):
            raise InputError(f"{role} must be a function; got a {type(function).__name__}.")
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError as error:
            raise InputError(
                f"{role} is called as {role}({', '.join(arguments)}): {error}."
            ) from None
        except ValueError:
            pass  # a compiled function may have no signature to look at
    if not isinstance(name, str) or not name:
        raise InputError(f"name must be a string that is not empty; got {name!r}.")
    if not isinstance(shape_only, bool):
        raise InputError(f"shape_only must be True or False; got {shape_only!r}.")
    return _Functions(name, shape_only, transform, simulate)
