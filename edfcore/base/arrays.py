"""Names for the array types used throughout."""

from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = Sequence[Hashable] | np.ndarray | pd.Index  # one for each row


def read_only(values: Floats) -> Floats:
    """A view that a plugin can't write through."""
    view = values.view()
    view.flags.writeable = False
    return view


def plain(values: Floats) -> Floats:
    """A contiguous, writable array, so that a compiled loop needs only one version."""
    return np.require(values, np.float64, ["C", "W"])


def binary_units(values: Floats) -> Floats:
    """A power of two near the largest size along the first axis.

    In these units no sum or square overflows or vanishes, and dividing by them changes no digit.
    """
    return np.ldexp(0.5, np.frexp(np.abs(values).max(axis=0))[1])


def by_columns(samples: Floats) -> Floats:
    """Contiguous (..., p, n) columns of (..., n, p) samples. A long one is turned in the cache."""
    turned, step = samples.swapaxes(-1, -2), 1024
    if turned.flags.c_contiguous or turned.shape[-1] <= step:
        return np.ascontiguousarray(turned, dtype=np.float64)
    out = np.empty(turned.shape)
    for start in range(0, turned.shape[-1], step):
        out[..., start : start + step] = turned[..., start : start + step]
    return out


def labels_at(labels: Labels, positions: Ints) -> Labels:
    """The labels of some of the rows."""
    if isinstance(labels, range):
        return labels.start + labels.step * positions
    return labels[positions] if isinstance(labels, np.ndarray) else pd.Index(labels)[positions]


def has_gaps(values: Floats) -> bool:
    """Whether any value is NaN."""
    return bool(np.isnan(values.min(initial=0)))


def gap_patterns(values: Floats) -> Ints:
    """For (n, p) values, a number from 0 for each row, which is equal where the gaps are."""
    if not has_gaps(values):
        return np.zeros(len(values), dtype=np.intp)
    packed = np.ascontiguousarray(np.packbits(np.isnan(values), axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
