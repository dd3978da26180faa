"""A mixture of normal laws, fitted by scikit-learn."""

from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import ndtr, softmax

import edfcore
from edfcore import InputError, Series, Table, View, authoring
from edfcore.authoring import Floats
from edfcore_models._rounding import rounding_notes
from edfcore_models._units import binary_units


class Model(NamedTuple):
    """Each component's weight, mean, and the lower triangular root of its covariance."""

    weights: Floats
    means: Floats
    roots: Floats


@attrs.frozen(kw_only=True)
class GaussianMixture(edfcore.FittedHypothesis[Model]):
    """The rows are a mixture of `components` normal laws, with any means and covariances."""

    name = "gaussian_mixture"
    coordinate_meaning = "each column, given those before it"
    views = (View("cvm", truncate=True), View("cubic", Series("legendre", 3), weight=2))

    components: int = attrs.field(default=2, validator=authoring.whole_number(1))

    @property
    def claim(self) -> str:
        laws = "laws" if self.components > 1 else "law"
        return f"the rows are a mixture of {self.components} normal {laws}"

    def fit(self, sample: Floats) -> Model:
        """The fit starts at random, so fix its seed, the rows' order and the columns' units."""
        from sklearn import mixture  # which is slow to import, and so waits until it is needed

        unit = binary_units(sample)
        center, scale = sample.mean(axis=0), (sample / unit).std(axis=0) * unit
        standard = (authoring.in_canonical_order(sample) - center) / scale
        found = mixture.GaussianMixture(self.components, random_state=0).fit(standard)
        roots = scale[:, None] * np.linalg.cholesky(found.covariances_)
        return Model(found.weights_, center + scale * found.means_, roots)

    def transform(self, sample: Floats, model: Model) -> Floats:
        """Rosenblatt's transform: the components' own, weighted by the earlier columns."""
        centred = (sample - model.means[:, None]).swapaxes(1, 2)
        white = np.linalg.solve(model.roots, centred)  # (component, column, row)
        log_density = -(white**2) / 2 - np.log(np.einsum("kjj->kj", model.roots))[..., None]
        earlier = np.cumsum(log_density, axis=1) - log_density
        posterior = softmax(np.log(model.weights)[:, None, None] + earlier, axis=0)
        return np.clip((posterior * ndtr(white)).sum(axis=0).T, 0, 1)

    def simulate(self, observed: Floats, model: Model, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(self.components, len(observed), p=model.weights)
        noise = np.einsum("ijk,ik->ij", model.roots[chosen], rng.standard_normal(observed.shape))
        return model.means[chosen] + noise

    def restrict(self, positions: tuple[int, ...]) -> "GaussianMixture":
        return self

    def check(self, table: Table) -> list[str]:
        n, p = table.values.shape
        if n < (fewest := 3 * self.components * (p + 1)):
            raise InputError(
                f"{self.components} components in {p} columns need at least {fewest} rows, and "
                f"there are {n}. Use fewer components or columns."
            )
        authoring.require_full_rank(table)
        return rounding_notes(self, table)
