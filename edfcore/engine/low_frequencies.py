"""Kernels of a few low frequencies, whose statistics cost O(n)."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.base.errors import InputError, choices
from edfcore.engine.columns import Columns
from edfcore.engine.gaps import inverse_root, zero_in_gaps
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiles import sum_over_points
from edfcore.engine.tiling import Term, Tiling, make_tiling
from edfcore.engine.waves import waves

_BASES = ("legendre", "hermite", "fourier")
_FEATURES_AT_ONCE, _FEATURES_OF_A_RUN = 2**20, 2**16  # if there must be runs, they fit the cache
_WIDE = 16  # coordinates from which BLAS is the faster way to the pairs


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
        The total degree, from 1 to 8.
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


def series_statistics(columns: Columns, subsets: Subsets, kernel: Series) -> Floats:
    """T_H shaped (batch, subset)."""
    of_scores = kernel.basis == "hermite" and kernel.centered and not kernel.periodic_last
    if not of_scores or kernel.degree > 3 or 2 not in subsets.sizes:
        return _from_features(columns, subsets, kernel)
    if subsets.sizes == (2,):  # other kernels share these
        return _of_pairs(columns, subsets, kernel)
    found = _from_features(columns, subsets, kernel)
    if columns.has_gaps:  # which centres each pair in its own rows
        found[:, subsets.of_order(2)] = _of_pairs(columns, subsets, kernel)
    return found


def _of_pairs(columns: Columns, subsets: Subsets, kernel: Series) -> Floats:
    products = columns.score_products
    cubic = kernel.degree == 3
    return subsets.at_pairs(products[:, 0, 1] + products[:, 1, 0] if cubic else products[:, 0, 0])


def _from_features(columns: Columns, subsets: Subsets, kernel: Series) -> Floats:
    tiled, batch = _tiled_part(subsets, kernel), len(columns.values)
    by_blas, degree = len(tiled) < len(subsets), max(2, kernel.degree)
    # A pair's components of degrees (a, b) and (b, a) lie in one matrix.
    splits = [(a, degree - a) for a in range(1, degree // 2 + 1)] if by_blas else []
    grams = np.zeros((len(splits), batch, subsets.width, subsets.width))
    sums = np.zeros((batch, len(_tiling(tiled, kernel)[0].slots) if len(tiled) else 0))
    for features in feature_pieces(columns, _enough(subsets, kernel)):
        if len(tiled):
            sums += sum_over_points(features, _tiling(tiled, kernel)[0])
        for gram, (a, b) in zip(grams, splits, strict=True):
            by_degree = features.reshape(batch, -1, subsets.width, features.shape[-1])
            gram += by_degree[:, a - 1] @ by_degree[:, b - 1].swapaxes(1, 2)
    out = np.zeros((batch, len(subsets)))
    if len(tiled):
        places = subsets.orders != 2 if by_blas else slice(None)
        out[:, places] = np.add.reduceat(sums * sums, _tiling(tiled, kernel)[1], axis=1)
    for squares, (a, b) in zip(np.square(grams, out=grams), splits, strict=True):
        both = squares if a == b else squares + squares.swapaxes(1, 2)
        out[:, subsets.of_order(2)] += subsets.at_pairs(both)
    return out / columns.rows(subsets)


def series_cost(n: int, subsets: Subsets, kernel: Series) -> float:
    """The work that one sample takes."""
    tiled = _tiled_part(subsets, kernel)
    each: float = 100 * subsets.width * kernel.degree
    if len(tiled):
        each += _tiling(tiled, kernel)[0].cost
    if len(tiled) < len(subsets):
        each += kernel.degree * subsets.width**2 / 6
    return n * each


@lru_cache(maxsize=32)
def _tiled_part(subsets: Subsets, kernel: Series) -> Subsets:
    """The subsets that are not left to BLAS, which takes the pairs if they are many."""
    polynomial = _polynomial_width(subsets.width, kernel) == subsets.width
    dense = subsets.width >= _WIDE and 8 * len(subsets.pairs) >= subsets.width**2
    return subsets.without(2) if polynomial and dense else subsets


def _enough(subsets: Subsets, kernel: Series) -> Series:
    """The kernel with only the degrees that one member of a subset can have."""
    if _polynomial_width(subsets.width, kernel) < subsets.width:
        return kernel  # the waves' places depend on the degree
    return attrs.evolve(kernel, degree=max(1, kernel.degree + 1 - subsets.sizes[0]))


def feature_pieces(columns: Columns, kernel: Series) -> Iterator[Floats]:
    """The features of one run of rows after another, standardised if the kernel is centred."""
    each = columns.values.shape[1] * kernel.degree
    fits = each * columns.n <= _FEATURES_AT_ONCE
    step = max(1024, columns.n if fits else _FEATURES_OF_A_RUN // each)
    runs = [slice(start, start + step) for start in range(0, columns.n, step)]
    if columns.has_gaps:
        of = partial(raw_features, columns, kernel=kernel)
        yield from zero_in_gaps(of, runs, centred=kernel.centered, scaled=True)
        return
    # Long columns are standardised by a first pass, so that no piece has to be kept.
    moments = None
    if kernel.centered and len(runs) > 1:
        moments = _moments(raw_features(columns, rows, kernel) for rows in runs)
    for rows in runs:
        features = raw_features(columns, rows, kernel)
        if kernel.centered:
            mean, scale = moments or _moments([features])
            features -= mean
            features *= scale
        yield features


def _moments(pieces: Iterable[Floats]) -> tuple[Floats, Floats]:
    """Each function's mean, and 1 / its standard deviation, or 0 where it is constant."""
    totals = [(f.shape[-1], f.sum(-1), np.einsum("...i,...i->...", f, f)) for f in pieces]
    n, first, second = (np.sum(part, axis=0) for part in zip(*totals, strict=True))
    mean = first[..., None] / n
    variance = second[..., None] / n - mean**2
    return mean, inverse_root(variance)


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
def _tiling(subsets: Subsets, kernel: Series) -> tuple[Tiling, Ints]:
    """The tiling for every component, and where each subset's components start."""
    by_subset = list(series_terms(subsets, kernel))
    starts = np.cumsum([0, *map(len, by_subset[:-1])], dtype=np.intp)
    return make_tiling([term for terms in by_subset for term in terms]), starts


def _polynomial_width(width: int, kernel: Series) -> int:
    if kernel.basis == "fourier":
        return 0
    return width - 1 if kernel.periodic_last else width


def raw_features(columns: Columns, rows: slice, kernel: Series) -> Floats:
    """The functions' values, shaped (batch, function, n): polynomials by degree, then waves."""
    u = columns.values[..., rows]
    plain = _polynomial_width(u.shape[1], kernel)
    periodic = u.shape[1] - plain
    out = np.empty((len(u), kernel.degree * (plain + 2 * periodic), u.shape[2]))
    if plain:
        degrees = np.arange(kernel.degree + 1)
        if kernel.basis == "hermite":
            x, steps = columns.normal_scores(rows), np.sqrt(degrees)
        else:
            x, steps = 2 * u - 1, degrees / np.sqrt(np.abs(4 * degrees**2 - 1))
        _polynomials(np.ascontiguousarray(x[:, :plain]), steps, out)
    if periodic:
        found = waves(u[:, plain:], 2 * kernel.degree, periodic=True, weighted=False)
        out[:, kernel.degree * plain :] = found.swapaxes(1, 2).reshape(len(u), -1, u.shape[2])
    return out


@compiled
def _polynomials(x: Floats, steps: Floats, out: Floats) -> None:
    """Orthonormal polynomials of degree 1 and up, by their three-term recurrence."""
    batch, width, n = x.shape
    for sample in range(batch):
        for j in range(width):
            for k in range(len(steps) - 1):
                now, back, forward = out[sample, k * width + j], steps[k], 1 / steps[k + 1]
                last, before = (
                    out[sample, max(k - 1, 0) * width + j],
                    out[sample, max(k - 2, 0) * width + j],
                )
                if k == 0:
                    for i in range(n):
                        now[i] = x[sample, j, i] * forward
                elif k == 1:
                    for i in range(n):
                        now[i] = (x[sample, j, i] * last[i] - back) * forward
                else:
                    for i in range(n):
                        now[i] = (x[sample, j, i] * last[i] - back * before[i]) * forward
