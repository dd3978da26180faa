"""Taking a sample's covariance out of it."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats

_TIED = 1e-9  # a gap between eigenvalues at which floating-point error starts to turn their axes


@attrs.frozen(eq=False)
class Whitening:
    """A sample with its scatter taken out.

    `points` are shaped (..., n, p), and their coordinates stay closest to the original columns.
    `axes` (..., p, p) holds the principal axes of the correlation matrix as columns, the longest
    first. Where their lengths are tied they follow the columns. `root` is the matrix for which
    ``points @ root`` gives back the centred sample.
    """

    points: Floats
    axes: Floats
    root: Floats

    @property
    def principal(self) -> Floats:
        """The whitened points, in coordinates along the principal axes."""
        return _times(self.points, self.axes)


def whitening(centred: Floats, scatter: Floats | None = None) -> Whitening:
    """Standardise the columns, then apply the inverse symmetric root of the correlation matrix.

    `scatter` (..., p, p) is by default the 1/n covariance of the centred (..., n, p) samples.
    The columns' units don't matter.
    """
    columns = np.ascontiguousarray(np.swapaxes(centred, -1, -2), dtype=np.float64)
    peak: Floats | float = 1.0
    if scatter is None:
        largest = np.abs(columns).max(axis=-1)  # squares of 1e200 or 1e-200 would not fit
        columns, peak = columns / largest[..., None], largest
        scatter = columns @ columns.swapaxes(-1, -2) / columns.shape[-1]
    scale = np.sqrt(np.diagonal(scatter, axis1=-2, axis2=-1))
    values, axes = np.linalg.eigh(scatter / scale[..., :, None] / scale[..., None, :])
    lengths = np.sqrt(np.maximum(values, 1e-15))[..., None, :]
    inverse = (axes / lengths) @ axes.swapaxes(-1, -2) / scale[..., :, None]
    root = (axes * lengths) @ axes.swapaxes(-1, -2) * (scale * peak)[..., None, :]
    points = _times(columns.swapaxes(-1, -2), inverse)
    return Whitening(points, _with_ties_settled(values, axes)[..., ::-1], root)


def _with_ties_settled(values: Floats, axes: Floats) -> Floats:
    """The eigenvectors, with those of tied eigenvalues turned towards the columns.

    Any basis of a tied eigenspace would do, so the one that `eigh` finds hangs on the order of the
    rows. The choice here depends on the scatter alone, which keeps the null law of the points.
    """
    tied = np.diff(values, axis=-1) < _TIED
    if not tied.any():
        return axes
    p = values.shape[-1]
    preference = 1 / (np.pi + np.arange(p))  # so uneven that no eigenspace is tied again
    settled = axes.copy()
    for sample in map(tuple, np.argwhere(tied.any(axis=-1))):
        for group in np.split(np.arange(p), np.flatnonzero(~tied[sample]) + 1):
            space = axes[sample][:, group]
            settled[sample][:, group] = space @ np.linalg.eigh(space.T * preference @ space)[1]
    return settled


def whiten(samples: Floats, *, center: Floats | None = None, standardize: bool = True) -> Floats:
    """Samples shaped (..., n, p), moved to mean 0 and identity 1/n covariance.

    With `center`, moments are taken about that point and not the mean. Without `standardize`, the
    symmetric root is that of the covariance itself, so the result depends on the columns' units.
    """
    columns = np.ascontiguousarray(np.swapaxes(samples, -1, -2), dtype=np.float64)
    origin = columns.mean(axis=-1, keepdims=True) if center is None else np.reshape(center, (-1, 1))
    centred = columns - origin
    if standardize:
        return whitening(centred.swapaxes(-1, -2)).points
    peaks = np.abs(centred).max(axis=-1)
    if peaks.max() < 100 * peaks.min() and 1e-100 < peaks.max() < 1e100:
        values, axes = np.linalg.eigh(centred @ centred.swapaxes(-1, -2) / centred.shape[-1])
        if (values[..., 0] > 1e-6 * values[..., -1]).all():
            inverse = (axes / np.sqrt(values)[..., None, :]) @ axes.swapaxes(-1, -2)
            return (inverse @ centred).swapaxes(-1, -2)
    # Unequal units would swamp the small eigenvalues. Whiten safely, then turn to the same frame.
    safe = whitening(centred.swapaxes(-1, -2))
    left, _, right = np.linalg.svd(safe.root)
    return _times(safe.points, left @ right)


def _times(points: Floats, matrix: Floats) -> Floats:
    """``points @ matrix``, laid out column by column as the engine reads it."""
    return (np.ascontiguousarray(matrix.swapaxes(-1, -2)) @ points.swapaxes(-1, -2)).swapaxes(
        -1, -2
    )
