"""How rows are standardised, so that each is a radius and a direction."""

from abc import ABC, abstractmethod
from functools import lru_cache

import attrs
import numpy as np

from edfcore.authoring import Floats, Numbers, per_column, thinned
from edfcore.transforms import RobustFit, Whitening, radii, random_directions, robust_fit, whiten

_PILOTS = 6
_CORRECTED_UP_TO = 2000  # rows; beyond, estimation hardly moves the radii
# A sample of this many values has only a few null samples in each job, which would spend most of
# its time on fitting the data and the pilots again. So its jobs share one fit, and more pilots.
_SHARED_SIZES, _SHARED_PILOTS = range(2**13, 2**20), 24


@attrs.frozen
class Frame(ABC):
    """A standardisation about a `center`, which is a point or ``"estimate"``."""

    center: Numbers | str

    @abstractmethod
    def fit(self, samples: Floats) -> RobustFit:
        """The default standardisation."""

    @abstractmethod
    def by_moments(self, samples: Floats) -> Floats:
        """The published standardisation."""

    @property
    def estimated(self) -> bool:
        """Whether the centre is estimated."""
        return self.center == "estimate"

    @property
    def exact(self) -> bool:
        """Whether nothing is estimated."""
        return False

    def known_center(self, p: int) -> Floats | None:
        """The centre's p coordinates, unless it is estimated."""
        return None if self.estimated else per_column("center", self.center, p)

    def kept_radii(
        self, observed: Floats, fit: RobustFit, rng: np.random.Generator, pilots: int = _PILOTS
    ) -> Floats:
        """The radii that replicates get, shaped (n, 1)."""
        n, p = observed.shape
        lengths = np.sort(radii(fit.whitened.points), axis=0)
        if n > _CORRECTED_UP_TO or self.exact:
            return lengths
        # Estimation has spread these radii out, and would do so again in each null sample, which
        # inflates the level. So measure that effect on a few, and divide it out beforehand.
        pilot = self.fit(lengths * random_directions(pilots, n, p, rng))
        return lengths**2 / np.sort(radii(pilot.whitened.points), axis=1).mean(axis=0)

    def redirect(self, observed: Floats, n: int, size: int, rng: np.random.Generator) -> Floats:
        """Samples of n rows with the observed radii, centre and scatter, in new directions."""
        if n == len(observed) and observed.size in _SHARED_SIZES:
            center, root, kept = _shared_fit(self, np.asarray(observed, float).tobytes(), n)
        else:
            fit = self.fit(observed)
            center, root, kept = fit.center, fit.whitened.root, self.kept_radii(observed, fit, rng)
        points = random_directions(size, n, observed.shape[1], rng)
        points *= thinned(kept, n)
        columns = root.T @ points.swapaxes(1, 2)
        columns += center[:, None]
        return columns.swapaxes(1, 2)


@lru_cache(maxsize=4)
def _shared_fit(frame: Frame, values: bytes, n: int) -> tuple[Floats, Floats, Floats]:
    """A sample's centre, the root of its scatter, and its kept radii.

    The pilots have their own seed, so that no result depends on which job asked first.
    """
    observed = np.frombuffer(values).reshape(n, -1)
    fit = frame.fit(observed)
    kept = frame.kept_radii(observed, fit, np.random.default_rng(0), _SHARED_PILOTS)
    return fit.center, fit.whitened.root, kept


class Centred(Frame):
    """The rows less their centre."""

    def fit(self, samples: Floats) -> RobustFit:
        p = samples.shape[-1]
        center = self.known_center(p)
        if center is None:
            return robust_fit(samples, spherical=True)
        return RobustFit(center, Whitening(samples - center, np.eye(p), np.eye(p)), np.array(True))

    def by_moments(self, samples: Floats) -> Floats:
        center = self.known_center(samples.shape[-1])
        return samples - (samples.mean(axis=-2, keepdims=True) if center is None else center)

    @property
    def exact(self) -> bool:
        return not self.estimated


class Whitened(Frame):
    """The rows less their centre, and whitened."""

    def fit(self, samples: Floats) -> RobustFit:
        return robust_fit(samples, center=self.known_center(samples.shape[-1]))

    def by_moments(self, samples: Floats) -> Floats:
        return whiten(samples, center=self.known_center(samples.shape[-1]), standardize=False)

    def kept_radii(
        self, observed: Floats, fit: RobustFit, rng: np.random.Generator, pilots: int = _PILOTS
    ) -> Floats:
        """The radii that null samples keep.

        With light tails the robust fit is poor, and its error both raises the statistics and
        narrows their null law. So the radii then come from a fit that weights the outer points.
        """
        n, p = observed.shape
        points = whiten(fit.whitened.points, center=None if self.estimated else np.zeros(p))
        # Mardia's kurtosis of normal data. That of a ball is (p + 2) / (p + 4) times as much.
        normal = p * (p + 2) * (n - 1) / (n + 1)
        if np.mean(radii(points) ** 4) > normal * (p + 3) / (p + 4):
            return super().kept_radii(observed, fit, rng, pilots)
        for _ in range(4):  # Newton steps towards the least sum of fourth powers
            weights = radii(points) ** 2 / np.sum(points**2)
            if self.estimated:
                points = points - np.sum(weights * points, axis=0) * p / (p + 2)
            values, axes = np.linalg.eigh((weights * points).T @ points)
            points = points @ axes * values ** (-(p + 2) / (p + 4) / 2)
        return radii(points) * np.mean(radii(fit.whitened.points)) / np.mean(radii(points))
