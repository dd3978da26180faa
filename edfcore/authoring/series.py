"""Nulls for a stationary series that need no model of it.

For independence, each column is cut at rows whose pasts foretell nearly the same future, and the
excursions between them are shuffled. A Markov chain that is cut in one state loses none of its
dependence. So even a short series can have several cuts, and far more outcomes than its n shifts.
"""

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from edfcore.authoring.ranks import unit_ranks
from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.notes import Note
from edfcore.contract.resampling import Resampler

_CUTS = 8
_ECHO = 5  # times what chance gives to the squared correlations at long lags
_MOST_ANCHORS, _DISTANCES_AT_ONCE = 64, 2**22
_SPANS, _ROWS_FOR_SPAN = (1, 3, 9, 27, 81), 12  # of the local means that make up a state
_LOST = 0.04  # the share of a statistic's variance that may reach across the flipped stretches
_FLIPPED, _SHORTEST_FLIPPED = 40, 15
_FEWEST_FLIPPED, _MOST_FLIPPED = 16, 64  # where there is no other way
_FEWEST_COSINES, _MOST_COSINES = 8, 24
_MEMORIES_FOR_COSINE = 4  # with fewer, the fastest cosines have plainly less variance than the sum


def independent_series(
    observed: Floats, together: Sequence[Sequence[int]], *, centred: bool
) -> Resampler:
    """The null under which the blocks of an (n, p) series are independent.

    If the statistics are `centred`, their sums can stand in for the rows.
    """
    n, shortest = len(observed), _FLIPPED * _SHORTEST_FLIPPED
    if centred and n >= shortest and n >= _FLIPPED * _reach(_traits(observed)) / _LOST:
        return Resampler(flip=np.arange(n) * _FLIPPED // n)
    gaps = [np.isnan(observed[:, list(block)]) for block in together]
    if any((each != each[:, :1]).any() for each in gaps):
        return slow_cosines(observed)  # such rows can't move and leave their gaps behind
    blocks = [_Excursions.of(observed, list(block)) for block in together]
    uncut = sum(block.cuts.shape[1] == 1 for block in blocks)
    note = Note(
        "repeating_series",
        "The series repeats itself, so its columns are only shifted against each other. A "
        f"pair then can't get a p-value much below 1/{n}.",
        "Take out the cycle.",
    )
    return Resampler(draw=partial(_shuffled, observed, blocks), notes=[note] if uncut > 1 else [])


def signs_or_cosines(observed: Floats) -> Resampler:
    """The null of sums of products of an (n, p) series's columns, which have mean 0.

    Signs for whole stretches have more power, if enough stretches are longer than the memory.
    """
    n, reach = len(observed), max(_reach(_traits(observed)), 1e-9)
    count = int(min(_MOST_FLIPPED, n // _SHORTEST_FLIPPED, n * _LOST / reach))
    if count < _FEWEST_FLIPPED:
        return slow_cosines(observed)
    return Resampler(flip=np.arange(n) * count // n)


def slow_cosines(observed: Floats) -> Resampler:
    """The null of an (n, p) series whose subsets' features all have mean 0.

    It has a warning if the series is too short for its memory. The number of cosines follows n
    alone, since no estimate of the memory is safe enough to lean on.

    >>> slow_cosines(np.random.default_rng(0).random((1000, 2))).cosines
    10
    """
    n, memory = len(observed), _memory(_traits(observed))
    needed = n
    while needed < _MEMORIES_FOR_COSINE * _cosines_for(needed) * memory:
        step = 10 ** (len(str(needed)) - 1)
        needed = (needed // step + 1) * step  # the next round number
    note = Note(
        "long_memory",
        f"The series takes about {memory:.0f} rows to forget, and has only {n:,}, so the "
        "p-values may be too small.",
        f"It needs {needed:,} rows or more.",
    )
    return Resampler(cosines=_cosines_for(n), notes=[note] if needed > n else [])


def _cosines_for(n: int) -> int:
    return int(np.clip(round(n ** (1 / 3)), _FEWEST_COSINES, _MOST_COSINES))


def _traits(observed: Floats) -> Floats:
    """Standardised ranks, then their magnitudes, which show volatility: (2p, n), 0 in the gaps."""
    ranks = unit_ranks(observed).T - 0.5
    traits = np.vstack([ranks, np.abs(ranks)])
    known = np.maximum(np.sum(traits == traits, axis=1, keepdims=True), 1)
    traits = np.nan_to_num(traits - np.nansum(traits, axis=1, keepdims=True) / known)
    return traits / np.maximum(traits.std(axis=1, keepdims=True), 1e-6)


def _autocorrelations(traits: Floats) -> Floats:
    """Shaped (lag, trait), from lag 1 to a third of the rows."""
    n = traits.shape[1]
    spectrum = np.abs(np.fft.rfft(traits, 2 * n)) ** 2
    return np.fft.irfft(spectrum)[:, 1 : n // 3].T / n


def _mean_lag(weights: Floats, faint: Mask) -> float:
    """The largest over the traits, from the (lag, trait) weights before the first faint lag."""
    weights = weights * (np.cumsum(faint, axis=0) == 0)
    lags = np.arange(1, len(weights) + 1)
    return float(np.max(2 * lags @ weights / np.maximum(1 + 2 * weights.sum(axis=0), 1)))


def _reach(traits: Floats) -> float:
    """The mean lag, weighted by how much each adds to the variance of a product of two columns."""
    squares = np.square(_autocorrelations(traits))
    noise = squares < 4 / traits.shape[1]
    return _mean_lag(squares[:-1], noise[:-1] & noise[1:])


def _memory(traits: Floats) -> float:
    """The same for the variance of a column's own sum."""
    correlations = _autocorrelations(traits)
    in_pairs = (correlations[:-1] + correlations[1:]) / 2
    return _mean_lag(correlations[:-1], in_pairs < 2 / np.sqrt(traits.shape[1]))


def _repeats(traits: Floats) -> bool:
    """Whether the correlations come back at long lags. Any cut would then blur a cycle's phase."""
    n, squares = traits.shape[1], np.square(_autocorrelations(traits))
    early = squares * (np.cumsum(squares < 4 / n, axis=0) == 0)
    by_chance = (1 + 2 * early.sum(axis=0)) / n  # Bartlett's formula
    return bool(np.any(squares[len(squares) // 2 :].mean(axis=0) > _ECHO * by_chance))


@attrs.frozen(eq=False)
class _Excursions:
    """One block's known rows, and the sets of places at which they may be cut."""

    columns: list[int]
    rows: Ints
    cuts: Ints  # (set, cut): places among `rows`, in order

    @classmethod
    def of(cls, observed: Floats, columns: list[int]) -> "_Excursions":
        rows = np.flatnonzero(~np.isnan(observed[:, columns[0]]))
        if len(rows) <= _CUTS:
            return cls(columns, rows, np.arange(len(rows))[None])
        traits = _traits(observed[:, columns][rows])
        if _repeats(traits):
            return cls(columns, rows, np.zeros((1, 1), dtype=np.intp))
        states = _states(traits)
        count = int(np.clip(_DISTANCES_AT_ONCE // len(rows), 4, _MOST_ANCHORS))
        anchors = states[:, np.arange(count) * len(rows) // count]
        distances = np.square(states).sum(axis=0) - 2 * anchors.T @ states  # but for a constant
        return cls(columns, rows, np.sort(np.argpartition(distances, _CUTS)[:, :_CUTS]))

    def sources(self, size: int, rng: np.random.Generator) -> Ints:
        """Where each known row of `size` null samples comes from. The series is a circle."""
        n, cuts = len(self.rows), self.cuts[rng.integers(len(self.cuts), size=size)]
        order = rng.random(cuts.shape).argsort(axis=1)
        starts = np.take_along_axis(cuts, order, axis=1)
        lengths = np.take_along_axis(np.diff(cuts, append=cuts[:, :1] + n), order, axis=1)
        moves = starts - (np.cumsum(lengths, axis=1) - lengths)
        joined = np.arange(n) + np.repeat(moves.ravel(), lengths.ravel()).reshape(size, n)
        shifts = np.lib.stride_tricks.sliding_window_view(np.tile(joined, 2), n, axis=1)
        return np.tile(self.rows, 2)[shifts[np.arange(size), rng.integers(n, size=size)]]


def _states(traits: Floats) -> Floats:
    """What the rows before each one foretell of the traits' local means from it on: (state, n)."""
    n = traits.shape[1]
    spans = np.array([span for span in _SPANS if span == 1 or span * _ROWS_FOR_SPAN <= n])[:, None]
    fading = np.fft.rfft((1 - 1 / spans) ** np.arange(n) / spans)
    spectra = np.fft.rfft(traits)[:, None]
    past = np.roll(np.fft.irfft(spectra * fading, n), 1, axis=-1)  # (trait, span, n)
    future = np.fft.irfft(spectra * fading.conj(), n)
    gram = past @ past.swapaxes(1, 2) + 1e-6 * np.eye(len(spans))
    slopes = np.linalg.solve(gram, past @ future.swapaxes(1, 2))
    return (slopes.swapaxes(1, 2) @ past).reshape(-1, n)


def _shuffled(
    observed: Floats, blocks: list[_Excursions], size: int, n: int, rng: np.random.Generator
) -> Floats:
    """Gaps stay where they are, since those of different columns often go together."""
    out = np.full((size, observed.shape[1], n), np.nan)
    for block in blocks:
        if len(block.rows):
            sources = block.sources(size, rng)
            places = block.rows if len(block.rows) < n else slice(None)
            for j in block.columns:
                out[:, j, places] = observed[:, j][sources]
    return out.swapaxes(1, 2)
