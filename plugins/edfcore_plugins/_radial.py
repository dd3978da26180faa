"""What isotropy and ellipticity share: once standardised, a sample is a radius and a direction."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from edfcore import InputError, Table, View
from edfcore.transforms import (
    RobustFit,
    gaussianize,
    polar_map,
    radii,
    radius_ranks,
    random_directions,
)
from edfcore_plugins import _checks, _options, _rounding
from edfcore_plugins._options import Floats, Numbers
from edfcore_plugins._thinning import thinned

_FEWEST_ROWS = 20
_PILOTS = 6
_BLURRED_UP_TO = 2000  # rows


class Radial(ABC):
    """A hypothesis under which the standardised directions are uniform, whatever the radii."""

    name: ClassVar[str]
    default_views: ClassVar[tuple[View, ...]]
    variant: str
    center: Numbers | str

    @abstractmethod
    def _by_moments(self, samples: Floats) -> Floats:
        """The published standardisation."""

    @abstractmethod
    def _fit(self, samples: Floats) -> RobustFit:
        """The default standardisation."""

    @abstractmethod
    def _check_rank(self, table: Table) -> None:
        """Refuse a sample that can't be standardised."""

    @property
    def views(self) -> tuple[View, ...]:
        return (View("cvm"),) if self.variant == "published" else self.default_views

    def coordinates(self, columns: tuple[str, ...]) -> list[str]:
        if self.variant == "default":
            return list(columns)
        return [*(f"angle{j}" for j in range(1, len(columns))), "radius"]

    def transform(self, samples: Floats) -> Floats:
        return self.maps(samples, ("main",))["main"]

    def maps(self, samples: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        if self.variant == "published":
            points = self._by_moments(samples)
            ranks = radius_ranks(points) / (samples.shape[-2] + 1)
            return {"main": np.concatenate([polar_map(points), ranks], axis=-1)}
        white = self._fit(samples).whitened
        normal = gaussianize(white.points)
        return {
            name: ndtr(normal @ white.axes if name == "principal" else normal) for name in names
        }

    def shape_only(self, observed: Floats) -> bool:
        return self.variant == "published"

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        n, p = observed.shape
        if self.variant == "default":
            return self._redirect(observed, n, size, rng)
        center = self._known_center(p)
        normal = rng.standard_normal((size, p, n)).swapaxes(1, 2)
        return normal if center is None else center + normal * (1 + np.abs(center).max())

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if self.variant == "published":
            return observed[:size]
        return self._redirect(observed, size, 1, rng)[0]

    def check(self, table: Table) -> list[str]:
        _checks.require_columns(table, self.name)
        values = table.values
        self._check_rank(table)
        notes = []
        if len(values) < _FEWEST_ROWS and not self._exact:
            notes.append(
                f"With {len(values)} rows the estimates are rough, and the level of this test is "
                f"known to hold only from {_FEWEST_ROWS}. Read its p-values as approximate."
            )
        if self.variant == "published":
            points = self._by_moments(values)
        else:
            fit = self._fit(values)
            if not fit.converged:
                raise InputError(
                    "Most of the rows lie on one point, line or plane, so no robust centre and "
                    f"scatter exist, and {self.name} with a continuous radius can't hold. Look for "
                    "a column that mostly repeats one value, and leave it out."
                )
            points = fit.whitened.points
        lengths = radii(points)[:, 0]
        central = lengths <= (0 if self.center != "estimate" else 1e-12 * np.median(lengths))
        if central.any():
            raise InputError(
                f"The data has a point at the centre, in {table.name_rows(central)}, which has no "
                "direction. Leave it out, or set the option center to another point."
            )
        if self.variant == "published" and not self._exact:
            notes += _heavy_tail_notes(lengths, values.shape[1])

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            return self._redirect(values, len(values), size, rng)

        return notes + _rounding.tie_notes(
            table, None, lambda: (simulate, self.transform), can_unround=False
        )

    @property
    def _exact(self) -> bool:
        """Whether nothing is estimated."""
        return False

    def _known_center(self, p: int) -> Floats | None:
        return None if self.center == "estimate" else _options.per_column("center", self.center, p)

    def _kept_radii(self, observed: Floats, fit: RobustFit, rng: np.random.Generator) -> Floats:
        """The radii that replicates get, shaped (n, 1)."""
        n, p = observed.shape
        lengths = np.sort(radii(fit.whitened.points), axis=0)
        if n > _BLURRED_UP_TO or self._exact:
            return lengths
        # Estimation has blurred these radii, and would blur them again in each replicate, which
        # inflates the level. So measure that blur, and take it out beforehand.
        pilot = self._fit(lengths * random_directions(_PILOTS, n, p, rng))
        return lengths**2 / np.sort(radii(pilot.whitened.points), axis=1).mean(axis=0)

    def _redirect(self, observed: Floats, n: int, size: int, rng: np.random.Generator) -> Floats:
        """Samples of n rows with the observed radii, centre and scatter, in new directions."""
        fit = self._fit(observed)
        lengths = thinned(self._kept_radii(observed, fit, rng), n)
        points = lengths * random_directions(size, n, observed.shape[1], rng)
        return fit.center + (fit.whitened.root.T @ points.swapaxes(1, 2)).swapaxes(1, 2)


def _heavy_tail_notes(lengths: Floats, p: int) -> list[str]:
    """A warning if Mardia's kurtosis is three standard errors above that of normal data."""
    n = len(lengths)
    squares = (lengths / lengths.max()) ** 2
    kurtosis = p * p * np.mean(squares**2) / np.mean(squares) ** 2
    if kurtosis - p * (p + 2) * (n - 1) / (n + 1) < 3 * np.sqrt(8 * p * (p + 2) / n):
        return []
    return [
        "The data has heavy tails. The published variant is calibrated on normal samples, so it "
        'rejects such data far too often. Use variant="default", which keeps the observed radii.'
    ]
