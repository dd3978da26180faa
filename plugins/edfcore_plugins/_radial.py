"""What isotropy and ellipticity share: once standardised, a row is a radius and a direction.

The hypothesis is that the directions are uniform, whatever the radii. So each radius is replaced
by the χ quantile of its rank, which makes the rows normal, and the points are Φ of those. A null
sample keeps the radii and takes new directions.
"""

from abc import abstractmethod
from functools import partial

import numpy as np

from edfcore import Table, authoring
from edfcore.authoring import Floats, Ints, Numbers
from edfcore.transforms import (
    RobustFit,
    gaussianize,
    normal_cdf,
    polar_map,
    radii,
    radius_ranks,
    random_directions,
)
from edfcore_plugins._checks import radii as checks
from edfcore_plugins._variants import WithVariants

_PILOTS = 6
_CORRECTED_UP_TO = 2000  # rows; beyond, estimation hardly moves the radii


class Radial(WithVariants):
    """A hypothesis under which the standardised directions are uniform, whatever the radii."""

    center: Numbers | str
    _fewest_columns = 2

    @abstractmethod
    def _fit(self, samples: Floats) -> RobustFit:
        """The default standardisation."""

    @abstractmethod
    def _by_moments(self, samples: Floats) -> Floats:
        """The published standardisation."""

    def transform(self, samples: Floats) -> Floats:
        return self.maps(samples, ("main",))["main"]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        white = self._fit(samples).whitened
        normal = gaussianize(white.points)
        return {
            name: normal_cdf(normal @ white.axes if name == "principal" else normal)
            for name in names
        }

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._redirect(observed, len(observed), size, rng)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._redirect(observed, size, 1, rng)[0]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        return np.zeros(observed.shape[1], dtype=int)

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        return list(columns)

    def check(self, table: Table) -> list[str]:
        authoring.require_columns(table.columns, self.name, self._fewest_columns)
        notes = [] if self._exact else checks.few_rows_notes(len(table.values))
        notes += self._check_standardised(table)
        simulate = partial(self._redirect, table.values, len(table.values))
        return notes + authoring.tie_notes(table, None, simulate, self.transform, can_unround=False)

    def _check_standardised(self, table: Table) -> list[str]:
        fit = self._fit(table.values)
        checks.require_converged(fit, self.name)
        checks.require_directions(table, fit.whitened.points, estimated=self.center == "estimate")
        return []

    @property
    def _exact(self) -> bool:
        """Whether nothing is estimated."""
        return False

    def _known_center(self, p: int) -> Floats | None:
        return None if self.center == "estimate" else authoring.per_column("center", self.center, p)

    def _kept_radii(self, observed: Floats, fit: RobustFit, rng: np.random.Generator) -> Floats:
        """The radii that replicates get, shaped (n, 1)."""
        n, p = observed.shape
        lengths = np.sort(radii(fit.whitened.points), axis=0)
        if n > _CORRECTED_UP_TO or self._exact:
            return lengths
        # Estimation has spread these radii out, and would do so again in each null sample, which
        # inflates the level. So measure that effect on a few, and divide it out beforehand.
        pilot = self._fit(lengths * random_directions(_PILOTS, n, p, rng))
        return lengths**2 / np.sort(radii(pilot.whitened.points), axis=1).mean(axis=0)

    def _redirect(self, observed: Floats, n: int, size: int, rng: np.random.Generator) -> Floats:
        """Samples of n rows with the observed radii, centre and scatter, in new directions."""
        fit = self._fit(observed)
        lengths = authoring.thinned(self._kept_radii(observed, fit, rng), n)
        points = lengths * random_directions(size, n, observed.shape[1], rng)
        return fit.center + (fit.whitened.root.T @ points.swapaxes(1, 2)).swapaxes(1, 2)


class PublishedRadial(Radial):
    """The paper's tests: polar angles and the radius's rank, calibrated on normal samples."""

    coordinate_meaning = "the polar angles and the radius of the standardised rows"
    alike_coordinates = None  # type: ignore[assignment]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        points = self._by_moments(samples)
        ranks = radius_ranks(points) / (samples.shape[-2] + 1)
        return {"main": np.concatenate([polar_map(points), ranks], axis=-1)}

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        center = self._known_center(p)
        normal = rng.standard_normal((size, p, n)).swapaxes(1, 2)
        return normal if center is None else center + normal * (1 + np.abs(center).max())

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        return [*(f"angle{j}" for j in range(1, len(columns))), "radius"]

    def _check_standardised(self, table: Table) -> list[str]:
        points = self._by_moments(table.values)
        checks.require_directions(table, points, estimated=self.center == "estimate")
        return [] if self._exact else checks.heavy_tail_notes(points)
