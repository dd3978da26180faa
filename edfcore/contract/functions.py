"""A hypothesis made of plain functions."""

import inspect
import uuid
from collections.abc import Callable
from typing import overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.contract import answers
from edfcore.contract.hypothesis import FittedHypothesis, Hypothesis, Model
from edfcore.contract.protocols import AnyHypothesis, HypothesisMap
from edfcore.contract.table import Table


@attrs.frozen(eq=False)
class _Named:
    name: str
    shape_only: bool
    _transform: Callable[..., ArrayLike]
    _simulate: Callable[..., ArrayLike]
    # One that is made again gets a new null, even after a change that `identity` can't see.
    _identity: uuid.UUID = attrs.field(factory=uuid.uuid4, repr=False, kw_only=True)

    @property
    def options(self) -> dict[str, object]:
        return {}


@attrs.frozen(eq=False)
class _Functions(_Named, Hypothesis):  # type: ignore[misc]
    def transform(self, samples: Floats) -> Floats:
        return answers.stacked(self, "transform", [self._transform(sample) for sample in samples])

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        drawn: list[object] = [self._simulate(observed, rng) for _ in range(size)]
        return answers.stacked(self, "simulate", drawn)


@attrs.frozen(eq=False)
class _FittedFunctions(_Named, FittedHypothesis[object]):  # type: ignore[misc]
    _fit: Callable[..., object]

    def fit(self, sample: Floats) -> object:
        return self._fit(sample)

    def transform(self, sample: Floats, model: object) -> ArrayLike:
        return self._transform(sample, model)

    def simulate(self, observed: Floats, model: object, rng: np.random.Generator) -> ArrayLike:
        return self._simulate(observed, model, rng)


@attrs.frozen(eq=False)
class _OnCovariates(_FittedFunctions):  # type: ignore[misc]
    covariates: object
    _table: Table | None = attrs.field(default=None, repr=False)

    @property
    def options(self) -> dict[str, object]:
        return {"covariates": self.covariates}

    def for_covariates(self, table: Table) -> "_OnCovariates":
        return attrs.evolve(self, table=table)

    def fit(self, sample: Floats) -> object:
        return self._fit(sample, self._table)


def _covariates_as_model(sample: Floats, covariates: Table) -> Table:
    return covariates


@overload
def make_hypothesis(
    transform: Callable[[Floats], ArrayLike],
    simulate: Callable[[Floats, np.random.Generator], ArrayLike],
    *,
    name: str = ...,
    shape_only: bool = ...,
) -> HypothesisMap: ...


@overload
def make_hypothesis(
    transform: Callable[[Floats, Model], ArrayLike],
    simulate: Callable[[Floats, Model, np.random.Generator], ArrayLike],
    *,
    fit: Callable[[Floats], Model],
    name: str = ...,
    shape_only: bool = ...,
) -> FittedHypothesis[Model]: ...


@overload
def make_hypothesis(
    transform: Callable[[Floats, Model], ArrayLike],
    simulate: Callable[[Floats, Model, np.random.Generator], ArrayLike],
    *,
    covariates: object,
    fit: Callable[[Floats, Table], Model] | None = ...,
    name: str = ...,
) -> FittedHypothesis[Model]: ...


def make_hypothesis(
    transform: Callable[..., ArrayLike],
    simulate: Callable[..., ArrayLike],
    *,
    fit: Callable[..., object] | None = None,
    covariates: object = None,
    name: str = "custom",
    shape_only: bool = False,
) -> AnyHypothesis:
    """Make a hypothesis from functions that each handle one sample.

    They are called from several threads at once, and get read-only arrays. A result shaped (n,)
    stands for one column.

    Parameters
    ----------
    transform
        ``transform(sample)`` maps an (n, p) sample to (n, d) points inside [0, 1]. Estimate any
        parameters inside it, or in `fit`, so that they are estimated again in each null sample.
    simulate
        ``simulate(observed, rng)`` draws one (n, p) sample under the null, using only `rng`.
    fit
        ``fit(sample)`` returns a model, once for each sample. The other two are then called as
        ``transform(sample, model)`` and ``simulate(observed, model, rng)``. See
        `FittedHypothesis` for fits that fail.
    covariates
        The name of a column, or a list of names, to use and not to test. Each sample's come as a
        `Table`, in ``fit(sample, covariates)``. Without `fit`, they take the place of the model.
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
    given = () if covariates is None else ("covariates",)
    model = given if fit is None else ("model",)
    _check_call(transform, "transform", ("sample", *model))
    _check_call(simulate, "simulate", ("observed", *model, "rng"))
    if not isinstance(name, str) or not name:
        raise InputError(f"name must be a string that is not empty; got {name!r}.")
    if not isinstance(shape_only, bool):
        raise InputError(f"shape_only must be True or False; got {shape_only!r}.")
    if fit is not None:
        _check_call(fit, "fit", ("sample", *given))
    if covariates is not None:
        if shape_only:
            raise InputError("A null with covariates depends on them. Leave shape_only out.")
        fit = fit or _covariates_as_model
        return _OnCovariates(name, False, transform, simulate, fit, covariates)
    if fit is None:
        return _Functions(name, shape_only, transform, simulate)
    return _FittedFunctions(name, shape_only, transform, simulate, fit)


def _check_call(function: object, role: str, arguments: tuple[str, ...]) -> None:
    if not callable(function):
        raise InputError(f"{role} must be a function; got a {type(function).__name__}.")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # a compiled function may have no signature to look at
    try:
        signature.bind(*arguments)
    except TypeError as error:
        lacks_model = "model" in signature.parameters and "model" not in arguments
        hint = " If it takes a model, pass fit= too." if lacks_model else ""
        call = f"{role}({', '.join(arguments)})"
        raise InputError(f"{role} is called as {call}: {error}.{hint}") from None
