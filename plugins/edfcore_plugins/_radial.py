"""What isotropy and ellipticity share: once standardised, a row is a radius and a direction.

The hypothesis is that the directions are uniform, whatever the radii. Each variant is a map and a
null for that, given the frame that standardises the rows.
"""

from abc import abstractmethod
from functools import partial

import attrs
import numpy as np

from edfcore import Hypothesis, Table, authoring
from edfcore.authoring import Floats, Ints
from edfcore.transforms import gaussianize, normal_cdf, polar_map, radius_ranks
from edfcore_plugins._checks import radii as checks
from edfcore_plugins._frames import Frame


@attrs.frozen
class Gaussianized:
    """The default variant.

    Each radius is replaced by the χ quantile of its rank, which makes the rows normal, and the
    points are Φ of those. A null sample keeps the radii and takes new directions.
    """

    frame: Frame
    shape_only = False

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        white = self.frame.fit(samples).whitened
        normal = attrs.evolve(white, points=gaussianize(white.points))
        return {
            name: normal_cdf(normal.principal if name == "principal" else normal.points)
            for name in names
        }

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self.frame.redirect(observed, len(observed), size, rng)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self.frame.redirect(observed, size, 1, rng)[0]

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        return list(columns)

    def alike_coordinates(self, p: int) -> Ints | None:
        return np.zeros(p, dtype=int)

    def check(self, table: Table, name: str) -> list[str]:
        fit = self.frame.fit(table.values)
        checks.require_converged(fit, name)
        checks.require_directions(table, fit.whitened.points, estimated=self.frame.estimated)
        return []


@attrs.frozen
class Polar:
    """The published variant: polar angles and the radius's rank, calibrated on normal samples."""

    frame: Frame
    shape_only = True
    meaning = "the polar angles and the radius of the standardised rows"

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        points = self.frame.by_moments(samples)
        ranks = radius_ranks(points) / (samples.shape[-2] + 1)
        return {"main": np.concatenate([polar_map(points), ranks], axis=-1)}

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        center = self.frame.known_center(p)
        normal = rng.standard_normal((size, p, n)).swapaxes(1, 2)
        return normal if center is None else center + normal * (1 + np.abs(center).max())

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed[:size]

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        return [*(f"angle{j}" for j in range(1, len(columns))), "radius"]

    def alike_coordinates(self, p: int) -> Ints | None:
        return None

    def check(self, table: Table, name: str) -> list[str]:
        points = self.frame.by_moments(table.values)
        checks.require_directions(table, points, estimated=self.frame.estimated)
        return [] if self.frame.exact else checks.heavy_tail_notes(points)


VARIANTS: dict[str, type[Gaussianized | Polar]] = {"default": Gaussianized, "published": Polar}


class Radial(Hypothesis):
    """A hypothesis under which the standardised directions are uniform, whatever the radii."""

    variant: str
    _fewest_columns = 2

    @property
    @abstractmethod
    def _frame(self) -> Frame:
        """How the rows are standardised."""

    @property
    def _test(self) -> Gaussianized | Polar:
        return VARIANTS[self.variant](self._frame)

    def transform(self, samples: Floats) -> Floats:
        return self.maps(samples, ("main",))["main"]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        return self._test.maps(samples, names)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._test.simulate(observed, size, rng)

    def shape_only(self, observed: Floats) -> bool:
        return self._test.shape_only

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._test.miniature(observed, size, rng)

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        return self._test.coordinates(columns)

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        return self._test.alike_coordinates(observed.shape[1])

    def check(self, table: Table) -> list[str]:
        authoring.require_columns(table.columns, self.name, self._fewest_columns)
        notes = [] if self._frame.exact else checks.few_rows_notes(len(table.values))
        notes += self._test.check(table, self.name)
        simulate = partial(self._frame.redirect, table.values, len(table.values))
        return notes + authoring.tie_notes(table, None, simulate, self.transform, can_unround=False)
