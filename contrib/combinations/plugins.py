"""Hypotheses and a calibrator such as a user would write from the manual."""

import attrs
import numpy as np
from scipy.special import ndtr

import edfcore
from edfcore.authoring import Floats


class Waits:
    """Independent exponential columns, with the two methods and nothing else."""

    name = "waits"

    def transform(self, samples: Floats) -> Floats:
        sizes = np.abs(samples) / np.abs(samples).max(axis=1, keepdims=True)
        return -np.expm1(-sizes / sizes.mean(axis=1, keepdims=True))

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return rng.exponential(size=(size, *observed.shape))


class FittedNormals(edfcore.FittedHypothesis[Floats]):
    """Independent normal columns, which are fitted one sample at a time."""

    name = "fitted_normals"
    columnwise = True

    def fit(self, sample: Floats) -> Floats:
        with np.errstate(over="raise", under="raise"):  # which the core takes for a failed fit
            model = np.array([sample.mean(axis=0), sample.std(axis=0)])
        if not model[1].all():
            raise edfcore.FitError("A column is constant.")
        return model

    def transform(self, sample: Floats, model: Floats) -> Floats:
        return ndtr((sample - model[0]) / model[1])

    def simulate(self, observed: Floats, model: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(*model, size=observed.shape)

    def restrict(self, positions: tuple[int, ...]) -> "FittedNormals":
        return self


def empty_subclass(parent: type) -> type:
    """A subclass that changes nothing."""
    return type(f"My{parent.__name__}", (parent,), {})


def checking_subclass(parent: type) -> type:
    """A subclass whose `check` only calls its parent's."""

    def check(self: object, table: edfcore.Table) -> object:
        return parent.check(self, table)

    return type(f"Checking{parent.__name__}", (parent,), {"check": check})


@attrs.frozen
class Delegating:
    """A calibrator that hands its work to ``monte_carlo``."""

    name = "delegating"

    def calibrate(self, statistics: Floats, null: edfcore.NullModel) -> edfcore.Calibration:
        return edfcore.get_calibrator("monte_carlo").calibrate(statistics, null)
