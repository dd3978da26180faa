"""What a bucket of rows does to the sums of products by moving the ranks, to first order.

Ranking a group's rows among themselves takes its margins out of its products. For correlated
columns, that also removes most of the noise. The same is achieved here without ranking again. Each
row's product of a feature f(u) and other factors ψ loses ∫ E[ψ | v] df(v), up to the row's own u.

E[ψ | v] is estimated between some knots of the column, from the pooled rows. No label has a part
in it, so a permutation test of the corrected sums is still exact.
"""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, plain
from edfcore.base.compiling import compiled
from edfcore.base.normal import normal_scores
from edfcore.engine.columns import Columns
from edfcore.engine.level_loops import number_cells
from edfcore.engine.levels import Layout

_FEWEST_INTERVALS, _MOST_INTERVALS = 3, 32


@attrs.frozen(eq=False)
class RankEffects:
    """The knots of each numeric column, and how far each bucket's rows have come between them."""

    probes: Columns  # the rows from which the conditional means are estimated
    codes: Ints  # (nominal, probe): their levels
    knots: Ints  # (column, interval + 1): the probes at the knots. The last one may repeat.
    slots: Ints  # (column, probe): 2k at knot k, 2k + 1 after it, and the last slot in a gap
    passed: Floats  # (column, interval, bucket): the rows' shares of each interval, centred

    @classmethod
    def of(
        cls, columns: Columns, numeric: list[int], codes: Ints, count: int, probes: Ints
    ) -> "RankEffects":
        """For one sample and some of its rows. The last `codes` are those of `count` buckets."""
        width, buckets = columns.values.shape[1], codes[-1]
        intervals = int(np.clip(np.sqrt(len(probes)) / 2, _FEWEST_INTERVALS, _MOST_INTERVALS))
        probed = Columns(columns.values.take(probes, axis=-1), columns.has_gaps)
        knots = np.zeros((width, intervals + 1), dtype=np.intp)
        slots = np.full((width, len(probes)), 2 * intervals + 1, dtype=np.intp)
        passed = np.zeros((width, intervals, count))
        for j in numeric:
            own = probed.values[0, j]
            if len(rows := _knots(own, intervals)) < 2:
                continue
            knots[j], knots[j, : len(rows)] = rows[-1], rows
            _find_slots(own, own[rows], slots[j])
            known = columns.known_scores
            scores = normal_scores(columns.values[0, j]) if known is None else known[0, j]
            _add_passed(scores, buckets, scores[probes[rows]], passed[j, : len(rows) - 1])
        return cls(probed, codes[:, probes], knots, slots, passed)

    def take_out(self, layout: Layout, sums: Floats) -> None:
        """Correct the (cell, bucket) sums of a layout that has one group."""
        marks, width = len(layout.gaps), self.probes.values.shape[1]
        terms, places = np.nonzero(layout.factors >= marks)
        if not len(terms):
            return
        moved, others = layout.factors[terms, places], layout.factors[terms]
        others[np.arange(len(terms)), places] = -1
        others.sort(axis=1)
        column = layout.expansion.locate(moved - marks, width, layout.count)[1]
        sets = np.searchsorted(layout.bounds, terms, "right") - 1
        # Terms that differ only in the moved feature share their conditional means.
        keys = np.column_stack([sets, column, others])
        order = np.lexsort(keys.T[::-1])
        keys, moved, first_cells = keys[order], moved[order], layout.cells[terms[order]]
        starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
        _take_out(
            plain(layout.features(self.probes)),
            (np.ascontiguousarray(self.codes), layout.sizes, layout.nominal),
            (self.knots, self.slots, self.passed),
            (keys[starts], np.append(starts, len(keys)), moved, first_cells),
            sums,
        )


def _knots(column: Floats, intervals: int) -> Ints:
    """The rows at rising quantiles, which lie closer in the tails. Tied ones count once."""
    order = np.argsort(column)[: np.count_nonzero(column == column)]
    if not len(order):
        return order
    shares = (1 - np.cos(np.linspace(0, np.pi, intervals + 1))) / 2
    rows = order[np.rint(shares * (len(order) - 1)).astype(np.intp)]
    return rows[np.append(True, np.diff(column[rows]) > 0)]


@compiled
def _find_slots(column: Floats, knots: Floats, out: Ints) -> None:
    for i in range(len(column)):
        if column[i] == column[i]:
            slot = -1
            for k in range(len(knots)):
                slot += (knots[k] <= column[i]) + (knots[k] < column[i])
            out[i] = slot


@compiled
def _add_passed(scores: Floats, buckets: Ints, knots: Floats, out: Floats) -> None:
    """Add up the share of each interval that lies below a row, less its mean over the rows."""
    intervals, count = out.shape
    inside, inner_knots = np.zeros((intervals, count)), np.full(_MOST_INTERVALS, np.inf)
    inner_knots[: intervals - 1] = knots[1:intervals]
    for i in range(len(scores)):
        score, k = scores[i], 0
        if score == score:
            for inner in range(_MOST_INTERVALS):  # a fixed number, so that it vectorises
                k += inner_knots[inner] <= score
            inside[k, buckets[i]] += 1.0
            out[k, buckets[i]] += (score - knots[k]) / (knots[k + 1] - knots[k])
    above = np.zeros(count)
    for k in range(intervals - 1, -1, -1):
        out[k] += above
        above += inside[k]
    for k in range(intervals):
        out[k] -= above * (out[k].sum() / above.sum())


@compiled
def _take_out(
    features: Floats,
    levels: tuple[Ints, Ints, Ints],
    columns: tuple[Ints, Ints, Floats],
    jobs: tuple[Ints, Ints, Ints, Ints],
    sums: Floats,
) -> None:
    """Each job is a set of nominal members, a moved column and the other factors of some terms."""
    (codes, sizes, nominal), (knots, slots, passed) = levels, columns
    keys, starts, moved, first_cells = jobs
    n, intervals = features.shape[1], passed.shape[1]
    cell, others, means = np.zeros(n, np.intp), np.empty(n), np.empty(intervals)
    rows = np.zeros((len(slots), 2 * intervals + 2))
    for j in range(len(slots)):
        for i in range(n):
            rows[j, slots[j, i]] += 1.0
    size = 1
    for job in range(len(keys)):
        s, j = keys[job, 0], keys[job, 1]
        if job == 0 or s != keys[job - 1, 0]:
            size = number_cells(codes, sizes, nominal[s], cell)
        others[:] = 1.0
        for f in keys[job, 2:]:
            for i in range(n if f >= 0 else 0):
                others[i] *= features[f, i]
        totals, squares = _by_slot(others, cell, slots[j], size, rows.shape[1])
        for level in range(size):
            _conditional_means(totals[level], squares[level], rows[j], means)
            for term in range(starts[job], starts[job + 1]):
                feature, out = features[moved[term]], sums[first_cells[term] + level]
                for k in range(intervals):
                    weight = means[k] * (feature[knots[j, k + 1]] - feature[knots[j, k]])
                    for b in range(len(out) if weight else 0):
                        out[b] -= weight * passed[j, k, b]


@compiled
def _by_slot(
    values: Floats, cell: Ints, slots: Ints, size: int, count: int
) -> tuple[Floats, Floats]:
    """The (cell, slot) sums of the values, and each cell's sum of squares outside the gaps."""
    totals, squares = np.zeros((size, count)), np.zeros(size)
    if size == 1:  # as most are, and its squares vectorise
        total = 0.0
        for i in range(len(values)):
            total += values[i] * values[i] * (slots[i] < count - 1)
        for i in range(len(values)):
            totals[0, np.uintp(slots[i])] += values[i]
        squares[0] = total
        return totals, squares
    for i in range(len(values)):
        totals[np.uintp(cell[i]), np.uintp(slots[i])] += values[i]
        squares[np.uintp(cell[i])] += values[i] * values[i] * (slots[i] < count - 1)
    return totals, squares


@compiled
def _conditional_means(totals: Floats, squares: float, rows: Floats, out: Floats) -> None:
    """Each interval's mean, drawn towards the overall mean as far as noise explains their spread.

    Without that, the correction would add noise to a pair of unrelated columns.
    """
    n = rows[:-1].sum()
    mean = totals[:-1].sum() / max(n, 1.0)
    between, used = 0.0, 0
    for k in range(len(out)):
        count = rows[2 * k + 1] + (rows[2 * k] + rows[2 * k + 2]) / 2
        total = totals[2 * k + 1] + (totals[2 * k] + totals[2 * k + 2]) / 2
        out[k] = total / count - mean if rows[2 * k + 2] else 0.0
        between += count * out[k] ** 2
        used += rows[2 * k + 2] > 0
    noise = max(squares - n * mean**2 - between, 0.0) / max(n - used, 1.0) * (used - 1)
    kept = 1 - noise / between if between > noise else 0.0
    for k in range(len(out)):
        out[k] = mean + kept * out[k]
