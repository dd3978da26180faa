"""The multivariate t M-estimator of centre and scatter."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask
from edfcore.base.compiling import compiled
from edfcore.base.errors import InputError
from edfcore.transforms.whitening import Whitening, whitening

_DEGREES_OF_FREEDOM = 3.0
_TOLERANCE = 1e-6
_MOST_STEPS = 200
_FAR, _FARTHEST = 1e6, 1e100  # in median distances from the centre


@attrs.frozen(eq=False)
class RobustFit:
    """The `center` (..., p) of each sample, and the sample whitened about it."""

    center: Floats
    whitened: Whitening
    converged: Mask


def robust_fit(
    samples: Floats, *, center: Floats | None = None, spherical: bool = False
) -> RobustFit:
    """Fit a t distribution with 3 degrees of freedom to each (..., n, p) sample.

    A given `center` is kept. With `spherical`, the scatter is a multiple of the identity. The fit
    does not converge when most of the points lie in one hyperplane. A row that is over 1e100
    spreads away is whitened as if it lay at that distance, in its own direction.
    """
    columns = np.ascontiguousarray(np.swapaxes(samples, -1, -2), dtype=np.float64)
    *batch, p, n = columns.shape
    across = (-2, -1) if spherical else -1
    with np.errstate(over="ignore", invalid="ignore"):
        start = columns.mean(axis=-1) if center is None else np.broadcast_to(center, (*batch, p))
        columns, given = columns - start[..., None], columns
        unit = np.abs(columns).mean(axis=across, keepdims=True)
    if not np.isfinite(unit).all() and np.isfinite(given).all():
        raise InputError("The values are too large to add up. Divide them by a power of ten.")
    unit[unit == 0] = 1  # a column may be constant, as in a null sample of a few equal radii
    columns /= unit
    shift, root, converged = _fitted(columns.reshape(-1, p, n), center is None, spherical)
    start = np.array(start)
    # Means lose the digits of every other row beside a far one, so such a sample starts anew.
    for k in np.flatnonzero(~converged).tolist():
        at = np.unravel_index(k, batch)
        middle = np.median(given[at], axis=-1) if center is None else start[at]
        offsets = given[at] - middle[:, None]
        spread = np.median(np.abs(offsets), axis=across, keepdims=True)
        if spread.all() and (np.abs(offsets) / _FAR > spread).any():
            start[at], unit[at], columns[at] = middle, spread, _within_reach(offsets, spread)
            own = _fitted(columns[at][None], center is None, spherical)
            shift[k], root[k], converged[k] = (each[0] for each in own)
    scatter = root @ root.swapaxes(-1, -2)
    # A scatter that has collapsed to nothing in a column can't whiten, and has not converged.
    collapsed = ~(np.diagonal(scatter, axis1=1, axis2=2) > 0).all(axis=1)
    shift[collapsed], scatter[collapsed] = 0, np.eye(p)
    shift = shift.reshape(*batch, p, 1)
    white = whitening((columns - shift).swapaxes(-1, -2), scatter.reshape(*batch, p, p))
    return RobustFit(
        center=start + (shift * unit)[..., 0],
        whitened=attrs.evolve(white, root=white.root * unit.swapaxes(-1, -2)),
        converged=converged.reshape(batch),
    )


def _within_reach(offsets: Floats, spread: Floats) -> Floats:
    """The (p, n) offsets in units of `spread`, with rows pulled in whose squares overflow."""
    with np.errstate(divide="ignore", over="ignore"):
        room = (_FARTHEST / np.abs(offsets) * spread).min(axis=0)
    return offsets * np.minimum(room, 1) / spread


def _fitted(columns: Floats, move: bool, spherical: bool) -> tuple[Floats, Floats, Mask]:
    """The centres of (batch, p, n) samples, their scatters' roots, and which fits converged."""
    batch, p, n = columns.shape
    shift, root = np.zeros((batch, p)), np.tile(np.eye(p), (batch, 1, 1))
    converged = np.zeros(batch, dtype=bool)
    scratch = (np.empty(n), np.empty(p), np.empty((p, p)))
    _iterate(columns.copy(), move, spherical, shift, root, converged, *scratch)
    # A scatter that collapses onto a hyperplane stops only at the size of the rounding errors.
    converged &= np.diagonal(root, axis1=1, axis2=2).min(axis=1) > 1e-13
    return shift, root, converged


@compiled
def _iterate(
    work: Floats, move: bool, spherical: bool, shift: Floats, root: Floats, converged: Mask,
    weights: Floats, mean: Floats, factor: Floats,
) -> None:  # fmt: skip
    """Whiten `work` (batch, p, n) by its weighted moments until they are 0 and the identity.

    Dividing by the sum of the weights, not by n, has the same fixed point and reaches it faster
    (Kent, Tyler and Vardi, 1994). Throughout, the input equals ``shift + root @ work``.
    """
    batch, p, n = work.shape
    for sample in range(batch):
        z = work[sample]
        for _ in range(_MOST_STEPS):
            for i in range(n):
                weights[i] = _DEGREES_OF_FREEDOM
            for j in range(p):
                for i in range(n):
                    weights[i] += z[j, i] * z[j, i]
            total = 0.0
            for i in range(n):
                weights[i] = 1.0 / weights[i]
                total += weights[i]
            change = trace = 0.0
            for j in range(p):
                first = 0.0
                for i in range(n if move else 0):
                    first += weights[i] * z[j, i]
                mean[j] = first / total
                change = max(change, abs(mean[j]))
                for k in range(j if spherical else 0, j + 1):
                    second = 0.0
                    for i in range(n):
                        second += weights[i] * z[j, i] * z[k, i]
                    factor[j, k] = second / total - mean[j] * mean[k]
                trace += factor[j, j]
            for j in range(p):  # Cholesky, in place
                for k in range(j + 1):
                    rest = (trace / p if j == k else 0.0) if spherical else factor[j, k]
                    for m in range(k):
                        rest -= factor[j, m] * factor[k, m]
                    factor[j, k] = rest / factor[k, k] if k < j else max(rest, 1e-14 * trace) ** 0.5
                    change = max(change, abs(factor[j, k] - (j == k)))
            for j in range(p):
                for k in range(j + 1):
                    shift[sample, j] += root[sample, j, k] * mean[k]
                    entry = 0.0
                    for m in range(k, j + 1):
                        entry += root[sample, j, m] * factor[m, k]
                    root[sample, j, k] = entry
            if change < _TOLERANCE:
                converged[sample] = True
                break
            for j in range(p):
                for k in range(j):
                    pull = factor[j, k]
                    for i in range(0 if spherical else n):
                        z[j, i] -= pull * z[k, i]
                offset, inverse = mean[j], 1.0 / factor[j, j]
                for i in range(n):
                    z[j, i] = (z[j, i] - offset) * inverse
