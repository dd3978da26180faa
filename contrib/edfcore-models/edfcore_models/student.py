"""The multivariate t, with its centre, scatter and degrees of freedom fitted."""

from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import gammaln, stdtr

import edfcore
from edfcore import Series, Table, View, authoring
from edfcore.authoring import Floats
from edfcore_models._rounding import rounding_notes
from edfcore_models._units import binary_units

_DEGREES = np.geomspace(1, 256, 65)  # to choose from; the last is as good as normal
_MOST_STEPS, _TOLERANCE = 200, 1e-3


class Model(NamedTuple):
    """`root` is the scatter's lower triangular root."""

    center: Floats
    root: Floats
    degrees: float


@attrs.frozen
class StudentT(edfcore.FittedHypothesis[Model]):
    """The rows are multivariate t, with any centre, scatter and degrees of freedom."""

    name = "student_t"
    claim = "the rows are multivariate t"
    coordinate_meaning = "each column, given those before it"
    views = (View("cvm", truncate=True), View("cubic", Series("legendre", 3), weight=2))

    def fit(self, sample: Floats) -> Model:
        """By maximum likelihood: reweight the rows, and choose the degrees anew at each step."""
        n, p = sample.shape
        unit = binary_units(sample)
        sample = sample / unit
        weights = np.ones(n)
        for _ in range(_MOST_STEPS):
            center = weights @ sample / weights.sum()
            centred = sample - center
            root = np.linalg.cholesky(weights * centred.T @ centred / weights.sum())
            squares = np.square(np.linalg.solve(root, centred.T)).sum(axis=0)
            likelihood = (
                gammaln((_DEGREES + p) / 2) - gammaln(_DEGREES / 2) - p / 2 * np.log(_DEGREES)
            )
            likelihood -= (_DEGREES + p) / 2 * np.log1p(squares / _DEGREES[:, None]).mean(axis=1)
            degrees = float(_DEGREES[np.argmax(likelihood)])
            before, weights = weights, (degrees + p) / (degrees + squares)
            if np.abs(weights - before).max() < _TOLERANCE:
                break
        return Model(center * unit, root * unit[:, None], degrees)

    def transform(self, sample: Floats, model: Model) -> Floats:
        """Rosenblatt's transform. Given j others, a column is t with j more degrees of freedom."""
        white = np.linalg.solve(model.root, (sample - model.center).T).T
        earlier = np.cumsum(white**2, axis=1) - white**2
        degrees = model.degrees + np.arange(sample.shape[1])
        return stdtr(degrees, white * np.sqrt(degrees / (model.degrees + earlier)))

    def simulate(self, observed: Floats, model: Model, rng: np.random.Generator) -> Floats:
        scales = np.sqrt(rng.chisquare(model.degrees, (len(observed), 1)) / model.degrees)
        return model.center + rng.standard_normal(observed.shape) @ model.root.T / scales

    def restrict(self, positions: tuple[int, ...]) -> "StudentT":
        return self

    def check(self, table: Table) -> list[str]:
        authoring.require_full_rank(table, spare=3)
        return rounding_notes(self, table)
