"""Kernels of a few low frequencies, whose statistics cost O(n)."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import sqrt

import attrs
import numpy as np
from scipy.special import ndtri

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError, choices
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiles import sum_over_points
from edfcore.engine.tiling import Term, Tiling, make_tiling

_BASES = ("legendre", "hermite", "fourier")
_FEATURES_AT_ONCE = 2**20


@attrs.frozen
class Series:
    """A kernel that keeps only the components of one total degree, as Neyman's smooth test does.

    With orthonormal functions φ₁, φ₂, … on [0, 1], the statistic of a subset H is

        T_H = Σ_ν (n^(-1/2) Σ_i Π_{j∈H} φ_{ν_j}(U_ij))²,

    over the ν ≥ 1 whose sum is `degree`, or over ν = (1, …, 1) where H is larger than that.

    Parameters
    ----------
    basis
        ``"legendre"`` for polynomials in u, ``"hermite"`` for polynomials in Φ⁻¹(u), or
        ``"fourier"``, where each degree has a cosine and a sine.
    degree
        The total degree.
    centered
        Give each function mean 0 and variance 1 in the sample, as ranked columns with ties need.
    periodic_last
        Use the Fourier basis for the last coordinate, as a longitude needs.
    """

    basis: str
    degree: int
    centered: bool = attrs.field(default=False, kw_only=True)
    periodic_last: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.basis not in _BASES:
            raise InputError(f"Unknown basis {self.basis!r}. Choose {choices(_BASES)}.")
        if not isinstance(self.degree, int) or not 1 <= self.degree <= 8:
            raise InputError(f"degree must be a whole number from 1 to 8; got {self.degree!r}.")


def series_statistics(columns: Floats, subsets: Subsets, kernel: Series) -> Floats:
    """T_H shaped (batch, subset), for columns shaped (batch, d, n)."""
    tiling, starts = series_tiling(subsets, kernel)
    batch, width, n = columns.shape
    step = max(1024, _FEATURES_AT_ONCE // (width * kernel.degree))
    pieces = [columns[..., start : start + step] for start in range(0, n, step)]
    sums = np.zeros((batch, len(tiling.slots)))
    # Long columns are standardised by a first pass, so that no piece has to be kept.
    moments = None
    if kernel.centered and len(pieces) > 1:
        moments = _moments(_features(piece, kernel) for piece in pieces)
    for piece in pieces:
        features = _features(piece, kernel)
        if kernel.centered:
            mean, scale = moments or _moments([features])
            features -= mean
            features *= scale
        sums += sum_over_points(features, tiling)
    return np.add.reduceat(sums * sums, starts, axis=1) / n


def _moments(pieces: Iterable[Floats]) -> tuple[Floats, Floats]:
    """Each function's mean, and 1 / its standard deviation, or 0 where it is constant."""
    totals = [(f.shape[-1], f.sum(-1), np.einsum("...i,...i->...", f, f)) for f in pieces]
    n, first, second = (np.sum(part, axis=0) for part in zip(*totals, strict=True))
    mean = first[..., None] / n
    variance = second[..., None] / n - mean**2
    return mean, np.where(variance > 1e-12, np.maximum(variance, 1e-12) ** -0.5, 0.0)


def series_features(columns: Floats, kernel: Series) -> Floats:
    """The functions that `series_terms` multiplies, shaped (function, n) for (d, n) columns."""
    features = _features(columns[None], kernel)
    if kernel.centered:
        mean, scale = _moments([features])
        features = (features - mean) * scale
    return features[0]


def series_terms(subsets: Subsets, kernel: Series) -> Iterator[list[Term]]:
    """Each subset's components, as the functions that each is the product of."""
    periodic = subsets.width - _polynomial_width(subsets.width, kernel)
    plain = subsets.width - periodic

    def functions(j: int, degree: int) -> Term:
        if j < plain:
            return ((degree - 1) * plain + j,)
        cosine = kernel.degree * plain + 2 * (degree - 1) * periodic + j - plain
        return cosine, cosine + periodic

    def components(subset: Term, spare: int) -> Iterator[Term]:
        last = len(subset) == 1
        for extra in [spare] if last else range(spare + 1):
            rests = [()] if last else list(components(subset[1:], spare - extra))
            for function in functions(subset[0], 1 + extra):
                yield from ((function, *rest) for rest in rests)

    for subset in subsets.members:
        yield list(components(subset, max(0, kernel.degree - len(subset))))


@lru_cache(maxsize=32)
def series_tiling(subsets: Subsets, kernel: Series) -> tuple[Tiling, Ints]:
    """The tiling for every component, and where each subset's components start."""
    by_subset = list(series_terms(subsets, kernel))
    starts = np.cumsum([0, *map(len, by_subset[:-1])], dtype=np.intp)
    return make_tiling([term for terms in by_subset for term in terms]), starts


def _polynomial_width(width: int, kernel: Series) -> int:
    return 0 if kernel.basis == "fourier" else width - kernel.periodic_last


def _features(columns: Floats, kernel: Series) -> Floats:
    """The functions' values, shaped (batch, function, n): polynomials by degree, then waves."""
    plain = _polynomial_width(columns.shape[1], kernel)
    parts: list[Floats] = []
    if plain:
        parts += _polynomials(columns[:, :plain], kernel)
    if plain < columns.shape[1]:
        angle = 2 * np.pi * columns[:, plain:]
        for k in range(1, kernel.degree + 1):
            parts += [sqrt(2) * np.cos(k * angle), sqrt(2) * np.sin(k * angle)]
    return np.concatenate(parts, axis=1)


def _polynomials(u: Floats, kernel: Series) -> list[Floats]:
    """Orthonormal polynomials of degree 1 and up, by their three-term recurrence."""
    degrees = range(1, kernel.degree + 1)
    if kernel.basis == "hermite":
        x = ndtri(np.clip(u, 1e-9, 1 - 1e-9))  # Φ saturates, so both tails stop at 6 sd
        steps = [sqrt(k) for k in degrees]
    else:
        x = 2 * u - 1
        steps = [k / sqrt(4 * k * k - 1) for k in degrees]
    values = [x / steps[0]]
    for k in range(1, kernel.degree):
        before = values[k - 2] if k > 1 else 1.0
        values.append((x * values[k - 1] - steps[k - 1] * before) / steps[k])
    return values
