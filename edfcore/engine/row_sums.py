"""Sums of products of features over segments of rows, where each column has its own order of rows.

Each row's features lie side by side. So a permuted row is gathered by a few copies, and four terms
that differ only in their last factor are one vector operation, which is called a *strip*.
"""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.features import NONE, Features
from edfcore.engine.simd import LANES, add, fma, load, mul, prefetch, splat, store

_ONE = 0  # the place in a row that holds the constant 1
_ROWS_OF_A_TILE, _ROWS_AT_ONCE, _STRIPS_AT_ONCE = 32, 2048, 4
_CACHE_LINE = 8  # places


@attrs.frozen(eq=False)
class RowFeatures:
    """Where each feature lies in a row: after the constant, by column, in whole vectors."""

    features: Features
    numbers: Ints  # rising from `NONE`
    places: Ints  # of each number
    column_of_vector: Ints  # -1 for that of the constant

    @classmethod
    def of(cls, terms: Ints, values: Floats) -> "RowFeatures":
        """The features of (term, factor) products, for (column, n) points."""
        numbers = np.unique(np.append(NONE, terms))
        columns = np.where(numbers == NONE, -1, numbers % len(values))
        places, column_of_vector = np.full(len(numbers), _ONE), [-1]
        for column in np.unique(columns[1:]).tolist():
            own = np.flatnonzero(columns == column)
            places[own] = LANES * len(column_of_vector) + np.arange(len(own))
            column_of_vector += [column] * -(-len(own) // LANES)
        return cls(Features.of(numbers[1:], values), numbers, places, np.array(column_of_vector))

    @property
    def width(self) -> int:
        """The places in a row."""
        return LANES * len(self.column_of_vector)

    def table(self, values: Floats) -> Floats:
        """The (row, place) features of (column, row) points."""
        out = np.zeros((values.shape[1], self.width))
        if len(self.numbers) > 1:
            for start in range(0, len(out), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                out[rows, self.places[1:]] = self.features(values[:, rows]).T
        return out


@attrs.frozen(eq=False)
class RowSums:
    """Some terms, as strips of a `RowFeatures` table.

    In both methods, row i of a sample is row ``sources[j, i]`` of the `table` in column j. The
    sample's rows are taken in an `order`, which is cut into segments at the `ends`.
    """

    spans: Ints  # (span, 3): a column that the terms need, and where its places start and stop
    leading: Ints  # (product, factor): the places of products that are appended to a row
    strips: Ints  # (strip, 2): the place of a scalar, and that of a vector
    lane: Ints  # (term,): its place among the strips' lanes

    @classmethod
    def of(cls, features: RowFeatures, terms: Ints) -> "RowSums":
        """The strips of (term, factor) products."""
        places = features.places[np.searchsorted(features.numbers, terms)]
        places = np.sort(np.pad(places, [(0, 0), (2, 0)], constant_values=_ONE), axis=1)
        scalar, last = places[:, -2].copy(), places[:, -1]
        several = places[:, -3] != _ONE
        leading, which = np.unique(places[several, 2:-1], axis=0, return_inverse=True)
        scalar[several] = features.width + which.ravel()
        wanted = np.column_stack([scalar, last - last % LANES])
        strips, strip = np.unique(wanted, axis=0, return_inverse=True)
        strips = np.pad(strips, [(0, -len(strips) % _STRIPS_AT_ONCE), (0, 0)], constant_values=_ONE)
        of_vector = features.column_of_vector
        columns = np.unique(of_vector[places[places != _ONE] // LANES])
        bounds = (LANES * np.searchsorted(of_vector, columns, side) for side in ("left", "right"))
        spans, lane = np.column_stack([columns, *bounds]), strip.ravel() * LANES + last % LANES
        return cls(spans, np.ascontiguousarray(leading), np.ascontiguousarray(strips), lane)

    def by_segment(self, table: Floats, sources: Ints, order: Ints, ends: Ints) -> Floats:
        """The (segment, term) sums."""
        sums, unweighted = np.zeros((len(ends), LANES * len(self.strips))), np.zeros((1, len(ends)))
        self._add(table, sources, order, ends, unweighted, np.zeros_like(self.lane), sums)
        return sums[:, self.lane]

    def squares(
        self, table: Floats, sources: Ints, order: Ints, ends: Ints, weights: Floats, kind: Ints
    ) -> tuple[Floats, Floats]:
        """For each term, the weighted squares of the segments' sums, and the sum of all the rows.

        A term has the (kind, segment) `weights` of its `kind`, which must follow from its columns.
        """
        totals = np.zeros((1, LANES * len(self.strips)))
        squares = self._add(table, sources, order, ends, weights, kind, totals)
        return squares[self.lane], totals[0, self.lane]

    def _add(
        self, table: Floats, sources: Ints, order: Ints, ends: Ints, weights: Floats, kind: Ints,
        sums: Floats,
    ) -> Floats:  # fmt: skip
        kind_of_strip = np.zeros(len(self.strips), np.intp)
        kind_of_strip[self.lane // LANES] = kind
        layout = self.spans, self.leading, self.strips
        return _add_segments(table, sources, order, ends, *layout, weights, kind_of_strip, sums)


@compiled
def _add_segments(
    table: Floats, sources: Ints, order: Ints, ends: Ints, spans: Ints, leading: Ints,
    strips: Ints, weights: Floats, kind: Ints, sums: Floats,
) -> Floats:  # fmt: skip
    """Add each segment to its row of `sums`, or to the only one. Return the weighted squares."""
    width = table.shape[1] + len(leading) + -len(leading) % LANES
    tile = np.zeros(_ROWS_OF_A_TILE * width)
    tile[_ONE::width] = 1.0
    running, squares = np.zeros(sums.shape[1]), np.zeros(sums.shape[1])
    starts = np.empty((len(spans), _ROWS_OF_A_TILE), np.intp)
    lines = np.empty(_ROWS_OF_A_TILE * table.shape[1], np.intp)
    _locate(sources, order[:_ROWS_OF_A_TILE], spans, table.shape[1], starts, lines)
    fours, segment = strips.reshape(-1, 2 * _STRIPS_AT_ONCE), 0
    for first in range(0, len(order), _ROWS_OF_A_TILE):
        rows = min(_ROWS_OF_A_TILE, len(order) - first)
        _gather(table, starts, rows, spans, leading, width, tile)
        # The next tile's rows lie all over the memory, so they are fetched during this one's sums.
        following = order[first + rows : first + 2 * rows]
        unfetched = _locate(sources, following, spans, table.shape[1], starts, lines)
        per_row = unfetched / (len(fours) * rows)
        start = 0
        while start < rows:
            stop = min(rows, ends[segment] - first)
            quota = int(per_row * (stop - start)) + 1
            for four in range(len(fours)):
                for _ in range(min(quota, unfetched)):
                    unfetched -= 1
                    prefetch(table, lines[np.uintp(unfetched)])
                at = four * _STRIPS_AT_ONCE * LANES
                a, b = load(running, at), load(running, at + LANES)
                c, d = load(running, at + 2 * LANES), load(running, at + 3 * LANES)
                xa, xb, xc, xd = fours[four, 0], fours[four, 2], fours[four, 4], fours[four, 6]
                ya, yb, yc, yd = fours[four, 1], fours[four, 3], fours[four, 5], fours[four, 7]
                row = start * width
                while row < stop * width:
                    a = fma(splat(tile[np.uintp(row + xa)]), load(tile, row + ya), a)
                    b = fma(splat(tile[np.uintp(row + xb)]), load(tile, row + yb), b)
                    c = fma(splat(tile[np.uintp(row + xc)]), load(tile, row + yc), c)
                    d = fma(splat(tile[np.uintp(row + xd)]), load(tile, row + yd), d)
                    row += width
                store(running, at, a)
                store(running, at + LANES, b)
                store(running, at + 2 * LANES, c)
                store(running, at + 3 * LANES, d)
            if first + stop == ends[segment]:
                own = segment * len(running) if len(sums) > 1 else 0
                for s in range(len(strips)):
                    at, weight = s * LANES, splat(weights[np.uintp(kind[s]), np.uintp(segment)])
                    found = load(running, at)
                    store(squares, at, fma(mul(weight, found), found, load(squares, at)))
                    store(sums, own + at, add(load(sums, own + at), found))
                    store(running, at, splat(0.0))
                segment += 1
            start = stop
    return squares


@compiled
def _locate(sources: Ints, rows: Ints, spans: Ints, width: int, starts: Ints, lines: Ints) -> int:
    """Fill in where each (span, row) has its row in a flat table of this `width`.

    List a place in each of the cache `lines` that they will read, and return their number.
    """
    count = 0
    for span in range(len(spans)):
        column, first, last = np.uintp(spans[span, 0]), spans[span, 1], spans[span, 2] - 1
        for i in range(len(rows)):
            starts[span, i] = sources[column, np.uintp(rows[i])] * width
        for line in range((last - first) // _CACHE_LINE + 2):
            place = min(first + line * _CACHE_LINE, last)
            for i in range(len(rows)):
                lines[np.uintp(count + i)] = starts[span, i] + place
            count += len(rows)
    return count


@compiled
def _gather(
    table: Floats, starts: Ints, rows: int, spans: Ints, leading: Ints, width: int, tile: Floats
) -> None:
    """Copy the rows' features to a flat (row, width) tile, and append their leading products."""
    for span in range(len(spans)):
        for place in range(spans[span, 1], spans[span, 2], LANES):
            for i in range(rows):
                store(tile, i * width + place, load(table, starts[span, i] + place))
    for q in range(len(leading)):
        for i in range(rows):
            product = 1.0
            for k in range(leading.shape[1]):
                product *= tile[np.uintp(i * width + leading[q, k])]
            tile[np.uintp(i * width + table.shape[1] + q)] = product
