"""The m, s and adaptive rules, and stage two's comparison of them with their null values."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.calibration.pools import Pools
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.scale import Scale
from edfcore.contract.views import View, is_whole

SMALLEST_PVALUE = 1e-300
_SHARE_OF_M = 0.1  # in the adaptive rule, whose sums would drown one subset among many
_VALUES_AT_ONCE = 2**18
_TIE = 1e-6  # scores this close are equal; wide enough for null scores kept as float32


@attrs.frozen(eq=False)
class Scores:
    """Evidence, larger for stronger: `rule` is (batch, rule) and `subset` is (batch, subset).

    The rules are m, s and adaptive, and m is the largest of the subsets' scores.
    The null replicates of a very wide test keep `subset` for only the first of them.
    """

    rule: Floats
    subset: Floats

    @classmethod
    def concatenate(cls, parts: Sequence["Scores"]) -> "Scores":
        """Join batches."""
        return cls(
            np.concatenate([p.rule for p in parts]), np.concatenate([p.subset for p in parts])
        )

    def reaches(self, observed: Floats) -> Mask:
        """Where these rule scores are as extreme as `observed` ones, near-ties included."""
        return self.rule >= lowered(observed)

    def calibrate(self, observed: "Scores") -> Calibration:
        """Monte Carlo p-values of `observed`, taking these scores for the null replicates."""
        size = len(self.rule)
        null = np.sort(self.rule, axis=0)

        def pvalue(rule: int, scores: Floats) -> Floats:
            return (1 + size - np.searchsorted(null[:, rule], lowered(scores))) / (size + 1)

        subset = np.empty(observed.subset.shape)
        step = max(1, _VALUES_AT_ONCE // max(len(self.subset), len(subset)))
        for start in range(0, observed.subset.shape[1], step):
            some = slice(start, start + step)
            replicates = np.sort(np.ascontiguousarray(self.subset[:, some].T), axis=1)
            subset[:, some] = _continuous(replicates, observed.subset[:, some])
        return Calibration(
            pvalue=np.stack([pvalue(k, scores) for k, scores in enumerate(observed.rule.T)], 1),
            subset_pvalue=subset,
            adjusted_pvalue=pvalue(0, observed.subset),
        )


def lowered(scores: Floats) -> Floats:
    """The scores, less the difference that counts as a tie."""
    return scores - _TIE * (1 + np.abs(scores))


def _continuous(null: Floats, scores: Floats) -> Floats:
    """The Monte Carlo p-value, interpolated between replicates and extrapolated past the last.

    `null` is sorted and shaped (subset, replicate), and `scores` is (batch, subset).
    """
    subset, size = np.arange(len(null)), null.shape[1]
    below, wanted = np.zeros(scores.shape, dtype=np.intp), lowered(scores)
    for bit in reversed(range(size.bit_length())):  # one binary search for all
        trial = np.minimum(below + 2**bit, size)
        below = np.where(null[subset, trial - 1] < wanted, trial, below)
    lower, upper = null[subset, np.maximum(below - 1, 0)], null[subset, np.minimum(below, size - 1)]
    clear = (below > 0) & (lowered(upper) > scores)  # strictly between two replicates
    share = np.divide(upper - scores, upper - lower, out=np.ones(scores.shape), where=clear)
    past = below == size
    share[past] = np.exp((lower[past] - scores[past]) / 2)  # the tail of χ²₁
    return np.maximum((size - below + share) / (size + 1), SMALLEST_PVALUE)


@attrs.frozen(eq=False, slots=False)
class Sums:
    """The first half of stage one: from statistics to the subsets' scores, and the rules' sums."""

    starts: Ints  # (order,): where each order's subsets begin
    attributable: Mask  # (view,)
    members: Mask  # (sum, order * view): what each sum adds up; none stands for the m statistic
    largest: Mask  # (sum,): whether it takes the largest score of its members, and not their sum
    offsets: Floats  # (2, sum): the log-weights of the sums in s and adaptive; -inf leaves one out
    pool_of: Ints  # (subset,)
    scale: Scale  # for each pool and view

    @classmethod
    def of(cls, pools: Pools, views: Sequence[View], scale: Scale) -> "Sums":
        """The sums that these views ask for."""
        sizes, starts = np.unique(pools.orders, return_index=True)
        attributable = np.array([view.attributable for view in views])
        return cls(starts, attributable, *_sums(sizes, views), pools.pool_of, scale)

    def __call__(self, statistics: Floats) -> tuple[Floats, Floats]:
        """Each subset's best score, and the sums, for statistics shaped (batch, subset, view)."""
        rows = self.scale_rows.reshape(-1, len(self.attributable))
        subset, *by_order = self.scale.gathered(statistics, rows, self.starts, self.attributable)
        totals, strongest = (each.reshape(len(statistics), -1) for each in by_order)
        sums = []
        for members, largest in zip(self.members, self.largest, strict=True):
            if largest:
                sums.append(strongest[:, members].max(axis=1))
            else:
                sums.append(totals[:, members].sum(axis=1) if members.any() else subset.max(axis=1))
        return subset, np.stack(sums, axis=1)

    @cached_property
    def scale_rows(self) -> Ints:
        """For each subset and view, its map in the scale."""
        views = len(self.attributable)
        return (self.pool_of[:, None] * views + np.arange(views)).ravel()


@attrs.frozen(eq=False)
class Scorer:
    """Stage one, fitted: turns statistics shaped (batch, subset, view) into `Scores`."""

    sums: Sums
    sum_scale: Scale

    @classmethod
    def fit(cls, null: Floats, pools: Pools, views: Sequence[View], folds: int = 1) -> "Scorer":
        """Fit to null statistics shaped (replicate, subset, view).

        A replicate scores less on a scale that it helped to fit than a new one would. With few
        replicates and many scales, that lets the largest score drown the sums. With several
        `folds`, the sums' scale is fitted to scores that each fold gets from the others.
        """
        places = pools.sample(len(null), len(views))
        some, enough = pools.among(places), null[:, places] if len(places) < null.shape[1] else null
        sums = Sums.of(pools, views, some.fit(enough))
        if folds == 1:
            step = max(1, _VALUES_AT_ONCE // null[0].size)
            found = [sums(null[i : i + step])[1] for i in range(0, len(null), step)]
        else:
            fold = np.arange(len(null)) % folds
            others = (attrs.evolve(sums, scale=some.fit(enough[fold != k])) for k in range(folds))
            found = [without(null[fold == k])[1] for k, without in enumerate(others)]
        return cls.of(sums, np.vstack(found))

    @classmethod
    def of(cls, sums: Sums, null: Floats) -> "Scorer":
        """Fit the scale of the sums to their null values, shaped (replicate, sum)."""
        return cls(sums, Scale.fit(null.T.copy(), 1.0))

    def __call__(self, statistics: Floats) -> Scores:
        """Score a batch."""
        subset, sums = self.sums(statistics)
        s, adaptive = (self.sum_scale(sums) + self.sums.offsets[:, None]).max(axis=-1)
        return Scores(np.stack([subset.max(axis=1), s, adaptive], axis=1), subset)


def _sums(sizes: Ints, views: Sequence[View]) -> tuple[Mask, Mask, Floats]:
    """Every sum that the s or the adaptive rule looks at."""
    tested = tuple(int(h) for h in sizes)
    wanted = [_order_sets(view, tested) for view in views]
    wanted[0] = wanted[0] or [tested]  # so the rule exists whichever orders are tested
    weights = [view.weight if sets else 0.0 for view, sets in zip(views, wanted, strict=True)]
    if not any(weights):
        weights = [float(view.attributable) for view in views]
    found: dict[tuple[int, tuple[int, ...]], list[float]] = {}
    for v, (view, sets) in enumerate(zip(views, wanted, strict=True)):
        if sets or not is_whole(view):
            found[v, tested] = [0.0, -np.inf]
        for orders in sets if weights[v] else ():
            # A score is about -2 log p, so this multiplies the sum's p-value by 1 / weight.
            found.setdefault((v, orders), [-np.inf, -np.inf])[1] = 2 * np.log(weights[v])
    if any(weight and view.attributable for view, weight in zip(views, weights, strict=True)):
        total = sum(np.exp(offsets[1] / 2) for offsets in found.values())
        found[0, ()] = [-np.inf, 2 * np.log(_SHARE_OF_M * total)]
    strongest = {
        (v, (order,)): [-np.inf, 2 * np.log(weight)]
        for v, view in enumerate(views)
        for order, weight in view.largest
        if order in tested and not is_whole(view)
    }
    members = np.zeros((len(found) + len(strongest), len(tested), len(views)), dtype=bool)
    for i, (v, orders) in enumerate([*found, *strongest]):
        members[i, np.isin(sizes, orders), v] = True
    offsets = np.array([*found.values(), *strongest.values()]).T
    return members.reshape(len(members), -1), np.arange(len(members)) >= len(found), offsets


def _order_sets(view: View, tested: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The sets of tested orders that the adaptive rule adds up in this view."""
    wanted = (tested[:1], tested[:2], tested) if view.sums is None else view.sums
    present = [tuple(h for h in tested if orders == "all" or h in orders) for orders in wanted]
    present = [orders for orders in present if orders]
    # A statistic of the whole sample is one number, so all of its sums are the same.
    return [tested] if present and is_whole(view) else present
